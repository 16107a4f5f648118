"""Apply a sum of array shifts to one level after another, in pieces and on several threads."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from .._base.threads import Workers, slices
from .._base.types import Ints
from .scatter import Scatter
from .shapes import ShapeLists, double_lowering_map

# Entries per call: long enough to hide the call, short enough that temporaries stay in cache.
# A power of two would make the rows of the index maps collide in the cache.
PIECE = 20_000


class Shift(NamedTuple):
    """The term `weight` x_{a - e_p - e_q}, with p <= q."""

    weight: float
    p: int
    q: int


class _Piece(NamedTuple):
    """Some rows of the matrix of shifts, and where their results go in the table."""

    rows: slice
    matrix: csr_array
    cells: Ints


def half_sweeps(N: int, M: int, workers: Workers) -> Iterator[tuple[range, ShapeLists]]:
    """The even levels up to the middle one and from it on, each with the lists that suit them."""
    middle = N * M // 4 * 2
    lists = ShapeLists.rising(N, M, N * M - middle, workers)
    yield range(0, middle + 1, 2), lists
    lists = lists.mirrored()  # which frees the first
    yield range(middle, N * M + 1, 2), lists


class Sweep:
    """Holds one level as a vector x, and stores each new one in the table."""

    def __init__(
        self, table: Scatter, lists: ShapeLists, shifts: Sequence[Shift], workers: Workers
    ) -> None:
        self._table, self._lists, self._workers = table, lists, workers
        self._pairs = [(shift.p, shift.q) for shift in shifts]
        self._weights = np.tile([shift.weight for shift in shifts], min(PIECE, lists.longest))
        self._row_starts = np.arange(0, self._weights.size + 1, len(shifts), dtype=np.int32)
        N = len(lists.shapes)
        self._pieces = {c: self._matrix(c) for c in {V % N for V in range(0, 2 * N, 2)}}
        # Past the end of a level, where an index would be negative, x is 0.
        self._x, self._below = np.zeros((2, lists.longest + 1))

    def start(self, V: int) -> None:
        """Take level V from the table."""
        for piece in self._pieces_of(V):
            level = self._x[: self._lists.sizes[V]][piece.rows]
            self._table.fetch(V, piece.cells[:, : len(level)], level)

    def step(self, V: int, divisor: float) -> None:
        """Go up to level V: x_a = (the sum of the shifts) / divisor."""
        self._x, self._below = self._below, self._x
        self._x[self._lists.sizes[V] :] = 0
        self._workers.each(partial(self._step_piece, V, divisor), self._pieces_of(V))

    def _step_piece(self, V: int, divisor: float, piece: _Piece) -> None:
        level = self._x[: self._lists.sizes[V]][piece.rows]
        np.divide((piece.matrix @ self._below)[: len(level)], divisor, out=level)
        self._table.store(V, piece.cells[:, : len(level)], level)

    def _pieces_of(self, V: int) -> list[_Piece]:
        pieces = self._pieces[V % len(self._lists.shapes)]
        return [piece for piece in pieces if piece.rows.start < self._lists.sizes[V]]

    def _matrix(self, c: int) -> list[_Piece]:
        """The matrix of shifts for the levels V = c mod N."""
        shapes, lower = (
            self._lists.shapes[c],
            self._workers.each(self._lists.lowering_map, [c, c - 1]),
        )
        neighbours = np.empty((shapes.shape[1], len(self._pairs)), np.int32)
        work = partial(self._piece, shapes, lower, neighbours)
        return self._workers.each(work, slices(len(neighbours), PIECE))

    def _piece(self, shapes: Ints, lower: list[Ints], neighbours: Ints, rows: slice) -> _Piece:
        columns = neighbours[rows]
        columns[:] = double_lowering_map(
            shapes[:, rows], lower[0][:, rows], lower[1], self._pairs
        ).T
        # Assigned, since the constructor would copy each of these views.
        matrix = csr_array((len(columns), self._lists.longest + 1))
        matrix.data, matrix.indices = self._weights[: columns.size], columns.ravel()
        matrix.indptr = self._row_starts[: len(columns) + 1]
        return _Piece(rows, matrix, self._table.aim(shapes[:, rows]))
