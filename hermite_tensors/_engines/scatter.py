"""Store levels, listed by shape, in the packed table."""

from math import comb

import numpy as np

from .._base.types import Floats, Ints
from .._packing.order import SymmetricOrder
from .._packing.tuples import degree_dtype, sorted_rank, sorted_tuples


class Scatter:
    """Writes x_a prod_p g(a_p) to the packed position of a, and drops tuples outside the table.

    A position is a sum, and the product a product, of one look-up for the head and one for the
    tail. Their tables have a row for each last index and a column for each shape, so that
    raising all indices by one is a constant offset. The first and last rows mean "outside".
    """

    def __init__(self, order: SymmetricOrder, g: Floats) -> None:
        N, M = self._ndim, self._max_degree = order.ndim, order.max_degree
        self._values = np.empty(order.size + 1)  # the last one takes what is dropped
        self.packed = self._values[:-1]
        self._halves: list[tuple[int, Ints, Floats]] = []
        for n, position_of in ((N - N // 2, order.head_start), (N // 2, order.tail_rank)):
            half, width = sorted_tuples(n, M), comb(M + n - 1, n - 1)
            positions, scales = (
                np.full((M + 3) * width, order.size, np.int64),
                np.zeros((M + 3) * width),
            )
            cells = self._cells(half)
            positions[cells], scales[cells] = position_of(half), g[half].prod(axis=0)
            self._halves.append((width, positions, scales))

    def _cells(self, half: Ints) -> Ints:
        M, n = self._max_degree, len(half)
        rows = half[-1].astype(np.int64) + 1
        cells: Ints = rows * comb(M + n - 1, n - 1) + sorted_rank(half[:-1] - half[-1], M)
        return cells

    def aim(self, shapes: Ints) -> Ints:
        """The cells of head and tail for these shapes, shifted to a level below N."""
        N = self._ndim
        a = np.zeros((N, shapes.shape[1]), degree_dtype(N * self._max_degree))
        a[:-1] = shapes
        a -= a.sum(axis=0, dtype=a.dtype) // N
        return np.array([self._cells(half) for half in np.split(a, [N - N // 2])], np.int32)

    def _positions_and_scales(self, V: int, cells: Ints) -> tuple[Ints, Floats]:
        (head_width, starts, head_scales), (tail_width, ranks, tail_scales) = self._halves
        head = np.add(cells[0], V // self._ndim * head_width, dtype=np.intp)
        tail = np.add(cells[1], V // self._ndim * tail_width, dtype=np.intp)
        positions = starts.take(head, mode="clip")
        positions += ranks.take(tail, mode="clip")
        np.minimum(positions, self.packed.size, out=positions)
        scales = head_scales.take(head, mode="clip")
        scales *= tail_scales.take(tail, mode="clip")
        return positions, scales

    def store(self, V: int, cells: Ints, x: Floats) -> None:
        positions, values = self._positions_and_scales(V, cells)
        values *= x
        self._values[positions] = values

    def fetch(self, V: int, cells: Ints, x: Floats) -> None:
        """Undo `store`. Outside the table, `x` is left as it is."""
        positions, scales = self._positions_and_scales(V, cells)
        np.divide(self._values[positions], scales, out=x, where=scales > 0)
