"""Y from W. Since phi_i' = sqrt(2i) phi_(i-1) - x phi_i,

    phi_i' phi_j - phi_i phi_j' = sqrt(2i) phi_(i-1) phi_j - sqrt(2j) phi_i phi_(j-1).

Call this map from pairs to pairs D. Then Y = D W D^T, and the half table of Y is D F.
"""

from functools import partial

import numpy as np
from scipy.sparse import csr_array

from .._base.types import Advance, Floats, Ints
from .._packing.blocks import fill_from_blocks
from .._packing.order import Order

# Large, because a block of Y needs a block of W with a border around it.
_BLOCK_SHAPE = (256, 512)


def derivative_map(pairs: Ints, w_order: Order) -> tuple[csr_array, Ints]:
    """The rows of D for pairs i > j, and the columns of `w_order.tails` that its own stand for."""
    i, j = pairs
    lowered = [w_order.locate_tail(pair)[0] for pair in ([i - 1, j], [i, np.maximum(j - 1, 0)])]
    used, columns = np.unique(np.column_stack(lowered).ravel(), return_inverse=True)
    weights = np.column_stack([np.sqrt(2.0 * i), -np.sqrt(2.0 * j)]).ravel()
    row_starts = np.arange(0, weights.size + 1, 2)
    return csr_array((weights, columns, row_starts), shape=(len(i), len(used))), used


def y_from_w(order: Order, w_order: Order, w: Floats, advance: Advance) -> Floats:
    """Compute the packed table of Y from that of W."""

    def block(parity: int, heads: Ints, first: int, tails: slice) -> Floats:
        pairs = order.runs[parity].heads
        left, rows = derivative_map(pairs[:, heads[first:]], w_order)
        right, columns = derivative_map(pairs[:, tails], w_order)
        indices = [*w_order.tails[:, None, rows], *w_order.tails[:, columns, None]]
        values: Floats = left @ (right @ w.take(w_order.locate(indices)[0])).T
        return values

    out = np.empty(order.size)
    return fill_from_blocks(
        out, order, order.degrees, lambda *strip: partial(block, *strip), _BLOCK_SHAPE, advance
    )
