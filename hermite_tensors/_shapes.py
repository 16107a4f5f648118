"""Shapes: sorted index tuples up to a common shift, and how lowering an index changes them.

The shape of a_1 >= ... >= a_N is d = a - a_N. Raising every index by one changes neither the
shape nor the shapes of the neighbours a - e_p, so one map of neighbours serves many levels.
With M the largest degree, a shape is also given by its N gaps

    d_1 - d_2,  d_2 - d_3,  ...,  d_(N-1) - d_N,  M - d_1.

Lowering index p moves one unit from gap p to gap p - 1, cyclically.
"""

from itertools import combinations
from math import comb
from typing import NamedTuple, Self

import numpy as np

from ._order import sorted_rank, sorted_tuples
from ._types import Floats, Ints


def gaps_of(shapes: Ints, max_degree: int) -> Ints:
    """The N gaps of shapes listed by their first N - 1 indices (the last is 0)."""
    return np.vstack([shapes[:-1] - shapes[1:], shapes[-1], max_degree - shapes[0]])


def lowering_map(gaps: Ints, gaps_below: Ints) -> Ints:
    """lower[p, r]: the column of `gaps_below` that holds shape r with index p lowered by one.

    Both lists must be sorted by the same linear functions of the shape. Lowering keeps that
    order, so the n-th shape that can give a unit from gap p becomes the n-th that has one in
    gap p - 1, and nothing is searched. Shapes past the end of `gaps_below` map to its length.
    An extra last column maps "no such shape" to the same.
    """
    missing = gaps_below.shape[1]
    lower = np.full((len(gaps), gaps.shape[1] + 1), missing, np.int32)
    columns = np.arange(missing, dtype=np.int32)
    for p in reversed(range(len(gaps))):
        if p + 1 < len(gaps):
            lower[p] = lower[p + 1]  # where a_p = a_(p+1), lowering either gives the same
        sources = gaps[p] > 0
        targets = np.full(np.count_nonzero(sources), missing, np.int32)
        listed = columns[gaps_below[p - 1] > 0][: targets.size]
        targets[: listed.size] = listed
        lower[p, :-1][sources] = targets
    return lower


def double_lowering_map(gaps: Ints, lower: Ints, lower_again: Ints) -> Ints:
    """Compose two lowering maps: a row for each a - e_p - e_q with p < q, then each a - 2 e_p."""
    n, size = lower.shape
    pairs = list(combinations(range(n), 2))
    out = np.empty((len(pairs) + n, size), np.int32)
    once = lower.astype(np.intp)
    for row, (p, q) in zip(out, pairs, strict=False):
        # Lowering the later index first leaves the earlier one in its place.
        lower_again[p].take(once[q], out=row, mode="clip")
    twice = out[len(pairs) :]
    for p in reversed(range(n)):
        lower_again[p].take(once[p], out=twice[p], mode="clip")
        if p + 1 < n:
            np.copyto(twice[p], twice[p + 1], where=gaps[p] == 0)
    return out


class ShapeLists(NamedTuple):
    """Level V is the first `sizes[V]` shapes of `shapes[V % N]`, and some that lie outside.

    A prefix can follow only one of the bounds a_N >= 0 and a_1 <= M. The lists from `rising`
    follow the first and suit low levels. Their mirror image follows the second.
    """

    max_degree: int
    shapes: list[Ints]
    sizes: dict[int, int]

    @classmethod
    def rising(cls, N: int, M: int, top: int) -> Self:
        """Lists for the levels up to `top`, sorted by sum(d)."""
        shapes = sorted_tuples(N - 1, M)
        sums = shapes.sum(axis=0, dtype=shapes.dtype)
        by_sum = np.argsort(sums, kind="stable")
        groups = np.split(by_sum, np.searchsorted(sums[by_sum], np.arange(1, top + 2)))[:-1]
        sizes: dict[int, int] = {}
        for V, group in enumerate(groups):
            sizes[V] = sizes.get(V - N, 0) + len(group)
        lists = [shapes.take(np.concatenate([by_sum[:0], *groups[c::N]]), axis=1) for c in range(N)]
        return cls(M, lists, sizes)

    def mirrored(self) -> "ShapeLists":
        """The lists under a -> M - a, which turns level V into N M - V."""
        N, M = len(self.shapes), self.max_degree
        lists = [self.shapes[-c] for c in range(N)]
        lists = [np.vstack([d[0], d[0] - d[:0:-1]]) for d in lists]
        return ShapeLists(M, lists, {N * M - V: size for V, size in self.sizes.items()})

    def relist(self, V: int, values: Floats, source: "ShapeLists") -> Floats:
        """Bring the values of level V from the lists of `source` into these."""
        N, M = len(self.shapes), self.max_degree
        by_rank = np.zeros(comb(M + N - 1, N - 1))
        by_rank[sorted_rank(source.shapes[V % N][:, : len(values)], M)] = values
        return by_rank[sorted_rank(self.shapes[V % N][:, : self.sizes[V]], M)]
