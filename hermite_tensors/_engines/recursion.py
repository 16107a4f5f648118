"""The stable recursion over the whole tensor, level by level.

With V = sum(a) the level and e_p the unit vectors,

    N V T_a = 4 sum_{p<q} sqrt(a_p a_q) T_{a-e_p-e_q} - (N-2) sum_p sqrt(a_p (a_p-1)) T_{a-2e_p}.

This is the relation of Anh-Tai et al. (arXiv:2411.15541) for index p, weighted by a_p and summed
over p. The sum applies an orthogonal matrix, so it does not amplify rounding errors.

Put T_a = x_a prod_p g(a_p), where g(n) = g(n-1) sqrt(s n) and s is any number that keeps g in
range. The square roots cancel:

    s N V x_a = 4 sum_{p<q} x_{a-e_p-e_q} - (N-2) sum_p x_{a-2e_p}.

The coefficients are now the same for every entry, and the neighbours depend only on the shape of
a (see `shapes`). So one sparse matrix of array shifts serves every N-th level.
"""

from decimal import Context, Decimal
from itertools import accumulate, combinations
from math import comb, e, pi, sqrt

import numpy as np

from .._base.threads import Workers
from .._base.types import Advance, Floats
from .._packing.order import Order, SymmetricOrder
from .scatter import Scatter
from .sweep import PIECE, Shift, Sweep, half_sweeps

# prod_p g(a_p) spans 0.265 N M powers of two, which must fit in the 2046 of a float64.
MAX_LEVEL = 6600


def recursion_table(order: SymmetricOrder, advance: Advance) -> Floats:
    """Compute the packed table of T_a."""
    N, M = order.ndim, order.max_degree
    # A short binary fraction, so that s N V is exact and no rounded constant biases the levels.
    s = round(2**24 * e / max(M, 1)) / 2**24
    shifts = [Shift(4.0, p, q) for p, q in combinations(range(N), 2)]
    shifts += [Shift(-(N - 2.0), p, p) for p in range(N)]

    table = Scatter(order, _scales(M, s))
    table.packed[0] = sqrt(2 / (N * pi ** (N / 2 - 1)))
    with Workers() as workers:
        for levels, lists in half_sweeps(N, M, workers):
            sweep = Sweep(table, lists, shifts, workers)
            sweep.start(levels[0])
            work = 2 * sum(lists.sizes[V] for V in levels)
            for V in levels[1:]:
                sweep.step(V, divisor=s * N * V)
                advance(lists.sizes[V] / work)
            del sweep, lists  # before the next are made
    return table.packed


def recursion_bytes(order: Order) -> int:
    """The peak memory of `recursion_table` besides the table, most of it the matrix of shifts."""
    N, shapes = order.ndim, comb(order.max_degree + order.ndim - 1, order.ndim - 1)
    terms = comb(N + 1, 2)
    rows = shapes * (4 if N % 2 else 2) // 5
    return rows * (4 * terms + 8) + 5 * N * shapes + 32 * terms * min(shapes, PIECE)


def _scales(max_degree: int, s: float) -> Floats:
    """g(0), ..., g(M), each rounded once, with their range centred on 1."""
    exact = Context(prec=40)
    steps = (Decimal.from_float(s * n) for n in range(1, max_degree + 1))
    squares = accumulate(steps, exact.multiply, initial=Decimal(1))
    g = np.array([float(exact.sqrt(square)) for square in squares])
    g *= 2.0 ** (-int(np.log2(g.min()) + np.log2(g.max())) // 2)
    return g
