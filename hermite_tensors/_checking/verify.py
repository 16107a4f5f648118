"""Check every entry of a stored table, wherever it came from."""

import os
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from math import prod

import h5py
import numpy as np

from .._base.checks import check_count, check_reals
from .._base.interrupts import keeping_interrupts
from .._base.kinds import KINDS, Kind, parse_kind
from .._base.progress import progress_bar
from .._base.resources import require_memory
from .._base.threads import slices
from .._base.types import Advance, Floats, Ints
from .._engines.products.quadrature import Quadrature
from .._packing.order import Order, packed_order
from .._storage.format import Place, TableFileError, check_place
from .._storage.planar_format import PlanarHeader
from .._storage.reader import Reader
from .._tables.dense import flat_slabs
from .._tables.table import Table
from .planar import check_planar
from .text_file import TextTable
from .text_layout import assumed_kind_note
from .verdict import Tally, Verdict

_SEGMENT, _PIECE = 2**24, 2**16
_NPY_MAGIC, _HDF5_MAGIC = b"\x93NUMPY", b"\x89HDF\r\n\x1a\n"


def verify(
    source: Place,
    *,
    kind: str | None = None,
    tolerance: float | None = None,
    first_index: int = 0,
    progress: bool = False,
) -> Verdict:
    """Compare every entry of a table with a quadrature, and confirm the worst ones exactly.

    `source` is one of our HDF5 files or groups, a dense .npy array, or a text or CSV file with
    indices and then a value on each line. `kind` names the kind where the file does not.
    `tolerance` bounds the absolute error: by default 1e-13, and 5e-13 for Y.
    `first_index` is 1 for a text table that counts from 1; the verdict still gives degrees.

    A stored planar tensor is computed again, and by default compared to 1e-13 of its largest entry.

    Raises `TableFileError` if the file cannot be understood.
    """
    check_place(source)
    asked = None if kind is None else parse_kind(kind)
    if tolerance is not None:
        tolerance = float(check_reals("tolerance", tolerance, ()))
        if tolerance < 0:
            raise ValueError(f"tolerance must be 0 or more, not {tolerance}")
    if check_count("first_index", first_index) > 1:
        raise ValueError(f"first_index must be 0 or 1, not {first_index}")
    tally = Tally(tolerance)
    with keeping_interrupts(), progress_bar("verifying", progress) as advance:
        return _checker(source, first_index)(asked, tally, advance)


def _checker(source: Place, first_index: int) -> Callable[[Kind | None, Tally, Advance], Verdict]:
    if isinstance(source, h5py.Group):
        checker = partial(_check_hdf5, source)
    elif (signature := _signature(path := os.fspath(source))).startswith(_NPY_MAGIC):
        checker = partial(_check_npy, path)
    elif signature == _HDF5_MAGIC or h5py.is_hdf5(path):  # the latter looks behind a user block
        checker = partial(_check_hdf5, path)
    else:
        return partial(_check_text, path, first_index)
    if first_index:
        raise ValueError("first_index is for text tables; an array has no indices written in it")
    return checker


def _signature(path: str) -> bytes:
    if not os.path.isfile(path):  # a pipe can be read only once, and only as text
        return b""
    with open(path, "rb") as file:
        return file.read(len(_HDF5_MAGIC))


def _check_hdf5(source: Place, kind: Kind | None, tally: Tally, advance: Advance) -> Verdict:
    with Reader(source, strict=False) as reader:
        header = reader.header
        if kind is not None and kind.name != header.kind:
            held = header if isinstance(header, PlanarHeader) else header.order
            raise ValueError(f"{reader.name} holds a {held}, not the kind that was named")
        if isinstance(header, PlanarHeader):
            verdict = check_planar(reader, header, tally.tolerance, advance)
        else:
            reader.check_counts()
            compare = _compare_dense if header.layout == "dense" else _compare_packed
            compare(header.order, reader.read, tally, advance)
            verdict = tally.verdict([])
    if not reader.bad_blocks:
        return verdict
    changed = "values were changed after the file was written: their checksums fail"
    if verdict:
        raise TableFileError(f"cannot read {reader.name}: though within the tolerance, {changed}")
    return replace(verdict, notes=(changed, *verdict.notes))


def _check_npy(path: str, kind: Kind | None, tally: Tally, advance: Advance) -> Verdict:
    try:
        array = np.load(path, mmap_mode="r")
    except Exception as error:  # the header is Python source, and can fail in as many ways
        raise TableFileError(f"cannot read {path}: it is damaged ({error})") from error
    found = kind or KINDS.get(f"T{array.ndim}")
    if array.dtype.kind != "f" or not found or array.shape != (max(len(array), 1),) * found.ndim:
        raise TableFileError(
            f"cannot read {path}: a {array.dtype} array of shape {array.shape} is not a dense "
            f"{kind.name + ' ' if kind else ''}table"
        )
    # Reversing all axes changes no table, so the flat values may be in either order.
    flat, order = array.ravel(order="K"), packed_order(found, len(array) - 1)
    step = 1 if array.flags.c_contiguous else -1
    _compare_dense(order, lambda start, stop: flat[start:stop].astype(float), tally, advance, step)
    return tally.verdict([] if kind else [assumed_kind_note(found)])


def _check_text(
    path: str, first_index: int, kind: Kind | None, tally: Tally, advance: Advance
) -> Verdict:
    table = TextTable(path, kind, first_index)
    rule: Quadrature | None = None
    for found, tuples, values in table.batches(advance):
        degree = int(tuples.max())
        if rule is None or rule.kind != found or rule.max_degree < degree:
            rule = Quadrature(found, degree)
        tally.add(found, values, rule.at(tuples), partial(_columns, tuples))
    lowered = ["indices are given as degrees, one less than in the file"] * first_index
    return tally.verdict(table.notes + lowered)


def _columns(tuples: Ints, places: Ints) -> Ints:
    return tuples[:, places]


def _add(
    tally: Tally,
    kind: Kind,
    start: int,
    stored: Floats,
    fresh: Floats,
    tuples_at: Callable[[Ints], Ints],
) -> None:
    """Tally values that begin at flat position `start`, in pieces that stay in the cache."""

    def where(first: int, places: Ints) -> Ints:
        return tuples_at(first + places)

    for part in slices(len(stored), _PIECE) or [slice(0, 0)]:
        tally.add(kind, stored[part], fresh[part], partial(where, start + part.start))


def _compare_packed(
    order: Order, read: Callable[[int, int], Floats], tally: Tally, advance: Advance
) -> None:
    room = order.segment_room(_SEGMENT)
    require_memory(16 * room, f"verifying the {order}", "use a machine with more memory")
    rule, buffer = Quadrature(order.kind, order.max_degree), np.empty(room)
    for degrees in order.segments(room):
        span = order.span(degrees)
        fresh = rule.fill(buffer[: span.stop - span.start], order, degrees)
        _add(tally, order.kind, span.start, read(span.start, span.stop), fresh, order.tuples_at)
        advance(len(fresh) / max(order.size, 1))


def _compare_dense(
    order: Order,
    read: Callable[[int, int], Floats],
    tally: Tally,
    advance: Advance,
    axis_step: int = 1,
) -> None:
    def tuples_at(positions: Ints) -> Ints:
        return np.array(np.unravel_index(positions, order.shape)[::axis_step])

    require_memory(8 * order.size, f"verifying the dense {order}", "use a machine with more memory")
    packed = Quadrature(order.kind, order.max_degree).fill(
        np.empty(order.size), order, order.degrees
    )
    start = 0
    for fresh in flat_slabs(order, Table(order, packed, "quadrature")._many):
        _add(tally, order.kind, start, read(start, start + len(fresh)), fresh, tuples_at)
        start += len(fresh)
        advance(len(fresh) / prod(order.shape))
