"""A dense array that is exactly symmetric, from its entries at sorted indices."""

from collections.abc import Callable
from math import comb

import numpy as np

from .._base.threads import slices
from .._base.types import Floats, Ints
from .tuples import sort_descending, sorted_rank, sorted_tuples

# Entries looked up at a time: their temporaries stay in the L2 cache.
_PIECE = 2**15


def symmetric_array(ndim: int, max_degree: int, entries: Callable[[list[Ints]], Floats]) -> Floats:
    """`entries` is given an array for each axis, in descending order.

    Each distinct row along the last axis is looked up once, and then copied.
    """
    leading = sorted_tuples(ndim - 1, max_degree)
    last = np.arange(max_degree + 1, dtype=leading.dtype)
    rows = np.empty((leading.shape[1], len(last)))
    for part in slices(len(rows), _PIECE // len(last)):
        rows[part] = entries(_joined(leading[:, part], last))

    ranks = np.arange(len(last))
    for length in range(1, ndim - 1):
        ranks = sorted_rank(_joined(sorted_tuples(length, max_degree), last), max_degree)[ranks]
    return rows.take(ranks, axis=0)


def symmetric_array_bytes(ndim: int, max_degree: int) -> int:
    size = max_degree + 1
    rows = comb(max_degree + ndim - 1, ndim - 1) * size
    return int(8 * (size**ndim + rows + 4 * size ** (ndim - 1)))


def _joined(tuples: Ints, degrees: Ints) -> list[Ints]:
    """Each sorted tuple with each of the degrees, sorted again."""
    return sort_descending([*tuples[:, :, None], degrees])
