"""The values of a table in the order of a file, computed in bounded memory.

A dense file must be exactly symmetric, so each distinct value may come from one computation only.
Where the packed table is too large to hold, it is computed again, in the same segments and so with
the same bits, for each batch of slabs. Each pass keeps what its batch needs.
"""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from .._base.progress import silent
from .._base.resources import require_memory
from .._base.threads import slices
from .._base.types import Floats, Ints
from .._engines.half_table import HalfTable, factored_table, half_table_bytes
from .._packing.order import Order
from .dense import Slabs
from .table import Table
from .tensor import signed

# Entries held at once. A segment has enough for blocks of full height.
_SEGMENT, _BATCH, _WHOLE = 2**24, 2**24, 2**26
_PIECE = 2**15


def _require_room(order: Order, layout: str, entries: int) -> None:
    what = f"writing the {layout} {order}"
    require_memory(half_table_bytes(order) + 8 * entries, what, "choose a smaller max_degree")


def packed_pieces(order: Order) -> Iterator[Floats]:
    """Each overwrites the one before."""
    _require_room(order, "packed", order.segment_room(_SEGMENT))
    yield from _segments(HalfTable(order))


def _segments(half: HalfTable) -> Iterator[Floats]:
    buffer = np.empty(half.order.segment_room(_SEGMENT))
    for degrees in half.order.segments(len(buffer)):
        span = half.order.span(degrees)
        yield half.fill(buffer[: span.stop - span.start], degrees, silent)


def dense_pieces(order: Order) -> Iterator[Floats]:
    """Each overwrites the one before."""
    if order.size <= _WHOLE:
        _require_room(order, "dense", order.size)
        yield from Table(order, factored_table(order, silent), "factored")._flat("dense")
        return
    _require_room(order, "dense", order.segment_room(_SEGMENT) + 3 * _BATCH)
    half, slabs = HalfTable(order), Slabs(order)
    leadings, out = slabs.leading(), np.empty(slabs.size)
    while batch := list(islice(leadings, max(_BATCH // max(slabs.distinct, 1), 1))):
        values = _looked_up(half, [slabs.indices(leading) for leading in batch], slabs.distinct)
        for row, leading in enumerate(batch):
            yield slabs.fill(leading, values[row], out)
        del values  # before the next ones are made


def _looked_up(half: HalfTable, slabs: list[list[Ints]], width: int) -> Floats:
    """A row of entries for the indices of each slab, in one pass through the packed table."""
    positions, signs = (
        np.zeros((len(slabs), width), np.int64),
        np.zeros((len(slabs), width), np.int8),
    )
    for row, indices in enumerate(slabs):
        flat = np.broadcast_arrays(*indices)
        for part in slices(len(flat[0]), _PIECE):
            positions[row, part], signs[row, part] = half.order.locate(
                [index[part] for index in flat]
            )
    values, start = np.zeros(positions.shape), 0
    for segment in _segments(half):
        for part in slices(values.size, _PIECE):
            places = positions.ravel()[part] - start
            inside = (places >= 0) & (places < len(segment))
            values.ravel()[part][inside] = segment[places[inside]]
        start += len(segment)
    return signed(values, signs)
