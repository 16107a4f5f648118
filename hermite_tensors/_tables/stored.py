"""Tables in files: load one into memory, or index it where it lies."""

import os
from collections.abc import Sequence
from typing import Any, Self

import h5py
import numpy as np

from .._base.checks import check_count
from .._base.pickles import recipe
from .._base.resources import require_memory
from .._base.types import Floats, Ints
from .._packing.order import Order
from .._storage.format import Place, TableFileError
from .._storage.planar_format import PlanarHeader
from .._storage.reader import Reader
from .dense import require_dense_memory
from .planar import PlanarInteraction
from .table import Table, smaller_order
from .tensor import Tensor, signed

# Look-ups that are sorted together, so that they share their reads.
_PIECE = 2**21


class StoredTable(Tensor):
    """A table whose values stay on disk. `open` makes one; it indexes like a `Table`.

    A table opened by its path can be pickled, and opens the file again in the other process.
    That raises `TableFileError` if the file then holds another table.
    """

    def __init__(self, source: Place) -> None:
        self._reader = Reader(source)
        self._path = None if isinstance(source, h5py.Group) else os.path.realpath(source)
        try:
            order, self._fingerprint = self._reader.table.order, self._reader.fingerprint()
        except BaseException:
            self.close()
            raise
        super().__init__(order)

    def __repr__(self) -> str:
        return f"<{self._reader.header}, on disk in {self._reader.name}>"

    def __reduce__(self) -> tuple[Any, ...]:
        if self._path is None:
            raise TypeError("a table opened from an h5py.Group cannot be pickled; load it instead")
        return recipe("StoredTable", self._path, self._fingerprint)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    def close(self) -> None:
        """Close the file. A group's file stays open: it belongs to the caller."""
        self._reader.close()

    def truncate(self, max_degree: int) -> Table:
        """Load the table up to a smaller degree into memory."""
        return load_from(self._reader, check_count("max_degree", max_degree))

    def dense(self) -> Floats:
        require_dense_memory(self._order, besides=8 * self._order.size)
        return load_from(self._reader, None).dense()

    def _many(self, indices: Sequence[Ints]) -> Floats:
        return self._in_pieces(self._look_up, indices, _PIECE)

    def _look_up(self, indices: Sequence[Ints]) -> Floats:
        positions, signs = self._order.locate(indices)
        stored, values = signs != 0, np.zeros(len(positions))
        if self._reader.table.layout == "dense":
            positions, signs = np.ravel_multi_index(tuple(indices), self.shape), np.abs(signs)
        values[stored] = self._reader.read_at(positions[stored])
        return signed(values, signs)


def reopened(path: str, fingerprint: str) -> StoredTable:
    table = StoredTable(path)
    if table._fingerprint != fingerprint:
        table.close()
        raise TableFileError(
            f"cannot read {path}: it was replaced after the pickled table was opened; it held "
            f"the {fingerprint}, and now holds the {table._fingerprint}"
        )
    return table


def open(source: Place) -> StoredTable:
    """Open a stored table without loading it, for files larger than memory.

    `source` is a path or an `h5py.Group`. Use the result in a `with` block, or close it.
    Every value is checked as it is read; damage raises `TableFileError`.
    """
    return StoredTable(source)


def load(source: Place, max_degree: int | None = None) -> Table | PlanarInteraction:
    """Read a stored table or planar tensor into memory, or a table's part up to `max_degree`.

    `source` is a path or an `h5py.Group`. Damage raises `TableFileError`.
    """
    with Reader(source) as reader:
        if isinstance(reader.header, PlanarHeader) and max_degree is None:
            return load_planar(reader, reader.header)
        return load_from(reader, max_degree)


def load_planar(reader: Reader, header: PlanarHeader) -> PlanarInteraction:
    advice = "export it as text, or build a smaller one"
    require_memory(8 * header.size, f"loading the {header} from {reader.name}", advice)
    return PlanarInteraction(header, reader.read(0, header.size), is_loaded=True)


def load_from(reader: Reader, max_degree: int | None) -> Table:
    order = smaller_order(reader.table.order, max_degree, reader.name)
    advice = "load a smaller max_degree, or leave the values on disk with ht.open"
    require_memory(8 * order.size, f"loading the {order} from {reader.name}", advice)
    return Table(order, read_packed(reader, order, order.degrees), reader.table.method)


def read_packed(reader: Reader, order: Order, degrees: range) -> Floats:
    """The packed values whose first index is in `degrees`, from either layout."""
    span = order.span(degrees)
    if reader.table.layout == "packed":
        return reader.read(span.start, span.stop)
    out = np.empty(span.stop - span.start)
    for degree in degrees:
        one = range(degree, degree + 1)
        positions = np.ravel_multi_index(tuple(order.tuples(one)), reader.table.shape)
        out[order.offset(degree) - span.start :][: len(positions)] = reader.read_at(positions)
    return out
