"""Shapes: sorted index tuples up to a common shift, and how lowering an index changes them.

The shape of a_1 >= ... >= a_N is d = a - a_N. Raising every index by one changes neither the
shape nor the shapes of the neighbours a - e_p, so one map of neighbours serves many levels.
With M the largest degree, a shape is also given by its N gaps

    d_1 - d_2,  d_2 - d_3,  ...,  d_(N-1) - d_N,  M - d_1.

Lowering index p moves one unit from gap p to gap p - 1, cyclically.
"""

from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from .._base.threads import Workers
from .._base.types import Ints
from .._packing.tuples import ranges, sorted_tuples


class ShapeLists(NamedTuple):
    """Level V is the first `sizes[V]` shapes of `shapes[V % N]`, and some that lie outside.

    A shape is listed by its first N - 1 indices, as the last is 0. A prefix of a list can follow
    only one of the bounds a_N >= 0 and a_1 <= M. The lists from `rising` follow the first, and
    suit the lower half of the levels. Their mirror image follows the second.
    """

    max_degree: int
    shapes: list[Ints]
    sizes: dict[int, int]

    @classmethod
    def rising(cls, N: int, M: int, top: int, workers: Workers) -> Self:
        """Lists for the levels up to `top`, sorted by sum(d) and then lexicographically."""
        # After d_1 comes any rest with the right sum and no larger index: one stretch of this list.
        rests = sorted_tuples(N - 2, M)
        keys = rests.sum(axis=0, dtype=np.int64) * (M + 1) + rests.max(axis=0, initial=0)
        by_key = np.argsort(keys, kind="stable")
        first = np.arange(M + 1).astype(np.min_scalar_type(-M - 1))  # these lists are long
        rests, keys = rests[:, by_key].astype(first.dtype), keys[by_key]
        lowest = (np.arange(top + 1)[:, None] - first) * (M + 1)
        starts = keys.searchsorted(lowest)
        lengths = keys.searchsorted(lowest + first, "right") - starts

        def listed(c: int) -> Ints:
            counts = lengths[c::N].ravel()
            firsts = np.repeat(np.resize(first, counts.size), counts)
            return np.vstack([firsts, rests.take(ranges(starts[c::N].ravel(), counts), axis=1)])

        sizes: dict[int, int] = {}
        for V, count in enumerate(lengths.sum(axis=1).tolist()):
            sizes[V] = sizes.get(V - N, 0) + count
        return cls(M, workers.each(listed, range(N)), sizes)

    @property
    def longest(self) -> int:
        return int(max(shapes.shape[1] for shapes in self.shapes))

    def mirrored(self) -> "ShapeLists":
        """The lists under a -> M - a, which turns level V into N M - V."""
        N, M = len(self.shapes), self.max_degree
        shapes = [np.vstack([d[0], d[0] - d[:0:-1]]) for d in self.shapes[:1] + self.shapes[:0:-1]]
        return ShapeLists(M, shapes, {N * M - V: size for V, size in self.sizes.items()})

    def lowering_map(self, V: int) -> Ints:
        """lower[p, r]: where shape r of level V is in the list below, once index p is lowered.

        Lowering keeps the order of the lists, so the n-th shape that can give a unit from gap p
        becomes the n-th that has one in gap p - 1, and nothing is searched. Shapes past the end of
        the list below map to its length. An extra last column maps "no such shape" to the same.
        """
        N, M = len(self.shapes), self.max_degree
        here, below = self.shapes[V % N], self.shapes[(V - 1) % N]
        missing = below.shape[1]
        lower = np.empty((N, here.shape[1] + 1), np.int32)
        columns = np.arange(missing, dtype=np.int32)
        for p in reversed(range(N)):
            # Where a_p = a_(p+1), lowering either gives the same.
            lower[p] = lower[p + 1] if p + 1 < N else missing
            sources = _has_gap(here, p) if p + 1 < N else here[0] < M
            targets = columns[_has_gap(below, p - 1) if p > 0 else below[0] < M]
            count = int(np.count_nonzero(sources))
            if count > len(targets):
                targets = np.pad(targets, (0, count - len(targets)), constant_values=missing)
            lower[p, :-1][sources] = targets[:count]
        return lower


def _has_gap(shapes: Ints, p: int) -> NDArray[np.bool_]:
    """Whether index p is above the next one."""
    return np.asarray(shapes[p] > (shapes[p + 1] if p + 1 < len(shapes) else 0))


def double_lowering_map(
    shapes: Ints, lower: Ints, lower_again: Ints, pairs: list[tuple[int, int]]
) -> Ints:
    """Compose two lowering maps: a row for a - e_p - e_q, for each of the pairs p <= q."""
    N, size = lower.shape
    out = np.empty((len(pairs), size), np.int32)
    rows, once = dict(zip(pairs, out, strict=True)), lower.astype(np.intp)
    for (p, q), row in sorted(rows.items(), key=lambda item: -item[0][0]):
        # Lowering the later index first leaves the earlier one in its place.
        lower_again[p].take(once[q], out=row, mode="clip")
        if p == q and p + 1 < N:
            np.copyto(row, rows[p + 1, p + 1], where=~_has_gap(shapes, p))
    return out
