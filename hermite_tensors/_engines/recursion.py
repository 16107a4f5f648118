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
from functools import partial
from itertools import accumulate
from math import comb, e, pi, sqrt
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from .._base.threads import Workers, slices
from .._base.types import Advance, Floats, Ints
from .._packing.order import Order, SymmetricOrder
from .scatter import Scatter
from .shapes import ShapeLists, double_lowering_map

# prod_p g(a_p) spans 0.265 N M powers of two, which must fit in the 2046 of a float64.
MAX_LEVEL = 6600
# Entries per call: long enough to hide the call, short enough that temporaries stay in cache.
# A power of two would make the rows of the index maps collide in the cache.
_PIECE = 20_000


class _Piece(NamedTuple):
    """Some rows of the matrix of shifts, and where their results go in the table."""

    rows: slice
    shifts: csr_array
    cells: Ints


def recursion_bytes(order: Order) -> int:
    """The peak memory of `recursion_table` besides the table, most of it the matrix of shifts."""
    N, shapes = order.ndim, comb(order.max_degree + order.ndim - 1, order.ndim - 1)
    terms = comb(N + 1, 2)
    rows = shapes * (4 if N % 2 else 2) // 5
    return rows * (4 * terms + 8) + 5 * N * shapes + 32 * terms * min(shapes, _PIECE)


def recursion_table(order: SymmetricOrder, advance: Advance) -> Floats:
    """Compute the packed table of T_a."""
    N, M = order.ndim, order.max_degree
    # A short binary fraction, so that s N V is exact and no rounded constant biases the levels.
    s = round(2**24 * e / max(M, 1)) / 2**24
    table = Scatter(order, _scales(M, s))
    table.packed[0] = sqrt(2 / (N * pi ** (N / 2 - 1)))

    def sweep(first: int, last: int, lists: ShapeLists) -> None:
        """Fill the levels up to `last` from level `first`, which is in the table."""
        pieces = _pieces(lists, table, workers)
        # Past the end of a level, where an index would be negative, x is 0.
        x, below = np.zeros((2, lists.longest + 1))

        def step(V: int, piece: _Piece) -> None:
            level = x[: lists.sizes[V]][piece.rows]
            cells = piece.cells[:, : len(level)]
            if first == V:
                table.fetch(V, cells, level)
            else:
                np.divide((piece.shifts @ below)[: len(level)], s * N * V, out=level)
                table.store(V, cells, level)

        levels = range(first, last + 1, 2)
        work = sum(lists.sizes[V] for V in levels)
        for V in levels:
            x, below, size = below, x, lists.sizes[V]
            x[size:] = 0
            workers.each(partial(step, V), [p for p in pieces[V % N] if p.rows.start < size])
            advance(size / work / 2)

    middle = N * M // 4 * 2
    with Workers() as workers:
        lists = ShapeLists.rising(N, M, N * M - middle, workers)
        sweep(0, middle, lists)
        lists = lists.mirrored()
        sweep(middle, N * M, lists)
    return table.packed


def _pieces(lists: ShapeLists, table: Scatter, workers: Workers) -> dict[int, list[_Piece]]:
    """The matrix of 4 sum_{p<q} x_{a-e_p-e_q} - (N-2) sum_p x_{a-2e_p}, for each V mod N."""
    N = len(lists.shapes)
    terms = [4.0] * comb(N, 2) + [2.0 - N] * N
    coefficients = np.tile(terms, min(_PIECE, lists.longest))
    row_starts = np.arange(0, coefficients.size + 1, len(terms), dtype=np.int32)

    def piece(shapes: Ints, lower: list[Ints], neighbours: Ints, rows: slice) -> _Piece:
        columns = neighbours[rows]
        columns[:] = double_lowering_map(shapes[:, rows], lower[0][:, rows], lower[1]).T
        # Assigned, since the constructor would copy each of these views.
        shifts = csr_array((len(columns), lists.longest + 1))
        shifts.data, shifts.indices = coefficients[: columns.size], columns.ravel()
        shifts.indptr = row_starts[: len(columns) + 1]
        return _Piece(rows, shifts, table.aim(shapes[:, rows]))

    pieces = {}
    for c in {V % N for V in range(0, 2 * N, 2)}:
        shapes, lower = lists.shapes[c], workers.each(lists.lowering_map, [c, c - 1])
        neighbours = np.empty((shapes.shape[1], len(terms)), np.int32)
        work = partial(piece, shapes, lower, neighbours)
        pieces[c] = workers.each(work, slices(len(neighbours), _PIECE))
        del lower, work  # before the next ones are made
    return pieces


def _scales(max_degree: int, s: float) -> Floats:
    """g(0), ..., g(M), each rounded once, with their range centred on 1."""
    exact = Context(prec=40)
    steps = (Decimal.from_float(s * n) for n in range(1, max_degree + 1))
    squares = accumulate(steps, exact.multiply, initial=Decimal(1))
    g = np.array([float(exact.sqrt(square)) for square in squares])
    g *= 2.0 ** (-int(np.log2(g.min()) + np.log2(g.max())) // 2)
    return g
