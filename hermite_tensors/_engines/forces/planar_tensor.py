"""The tensor of a central force in a round trap, from the matrices v[|m|] of the relative motion.

The orbital (n, m) is (-1)^n times a state of two circular modes, of degrees p and q. Each mode
of a pair turns into centre of mass and relative motion by the `brackets` B. For a pair (a, b) with
P = p_a + p_b and Q = q_a + q_b, and the degrees (j, k) of its centre of mass, let

    U[ab; j, k] = (-1)^(n_a + n_b + n) B[P][p_a, P - j] B[Q][q_a, Q - k],

where (n, m) is the relative state with the degrees (P - j, Q - k). The force keeps j, k and m, so

    <a b|V|c d> = sum_jk U[ab; j, k] v[|m|][n, n'] U[cd; j, k].

Between two groups of pairs, each with one P and Q, that is one matrix product.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..._base.blas import serial_blas
from ..._base.threads import Workers, thread_count
from ..._base.types import Advance, Floats, Ints
from ..._packing.planar import PlanarOrder
from .brackets import brackets


class _Group(NamedTuple):
    """Its `rows` in the block, and U with the relative n and |m| of each column."""

    rows: slice
    U: Floats
    n: Ints
    m: Ints


def planar_tensor(order: PlanarOrder, v: Floats, advance: Advance) -> Floats:
    """The entries of all stored blocks. `v` is padded with zeros, to one array."""
    values, B = np.empty(order.entries), list(brackets(2 * order.max_shell, (1, 1)))

    def fill(block: tuple[Ints, Floats]) -> None:
        pairs, matrix = block
        groups = _groups(order, pairs, B)
        for first, low in enumerate(groups):
            for steps, high in enumerate(groups[first:]):
                if workers.stopped:
                    return
                piece = matrix[low.rows, high.rows]
                left = low.U * v[low.m, low.n, low.n + steps]
                np.matmul(left, high.U[:, : len(low.n)].T, out=piece)
                matrix[high.rows, low.rows] = piece.T if steps else piece / 2 + piece.T / 2
        advance(matrix.size / len(values))

    blocks = [order.block(values, total) for total in order.stored_totals]
    with serial_blas(), Workers() as workers:
        workers.each(fill, sorted(blocks, key=lambda block: -block[1].size))
    return values


def planar_tensor_bytes(order: PlanarOrder) -> int:
    """The peak memory of `planar_tensor`, with the lists of pairs."""
    degrees, levels = 2 * order.max_shell + 1, 2 * order.levels - 1
    of_the_groups = thread_count() * int(order.sizes.max()) * degrees * levels // 4
    of_the_force = degrees**3 // 3 + degrees * levels**2
    return 8 * (order.entries + 8 * order.count**2 + of_the_groups + of_the_force)


def _groups(order: PlanarOrder, pairs: Ints, B: list[Floats]) -> list[_Group]:
    """In ascending order. The columns of each are the first columns of all later ones."""
    (p, q), (a, b) = order.modes, pairs.T
    all_P, all_Q = p[a] + p[b], q[a] + q[b]
    signs = 1 - 2 * ((np.minimum(p, q)[a] + np.minimum(p, q)[b]) & 1)
    j, k = np.indices((all_P[-1] + 1, all_Q[-1] + 1)).reshape(2, -1)
    by_first_group = np.argsort(np.maximum(j - all_P[0], k - all_Q[0]), kind="stable")
    j, k = j[by_first_group], k[by_first_group]

    groups = []
    edges = [0, *(np.flatnonzero(np.diff(all_Q)) + 1).tolist(), len(pairs)]
    for rows in (slice(*ends) for ends in pairwise(edges)):
        P, Q = int(all_P[rows.start]), int(all_Q[rows.start])
        columns = slice((P + 1) * (Q + 1))
        first, second = P - j[columns], Q - k[columns]  # the degrees of the relative motion
        n = np.minimum(first, second)
        U = B[P][p[a[rows]]].take(first, axis=1)
        U *= (B[Q][q[a[rows]]] * signs[rows, None]).take(second, axis=1)
        U *= 1.0 - 2 * (n & 1)
        groups.append(_Group(rows, U, n, np.abs(first - second)))
    return groups
