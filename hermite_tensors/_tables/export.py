"""Write a stored table as text, CSV or a dense NumPy array."""

from itertools import chain
from math import prod

import numpy as np

from .._base.atomic import atomic_file
from .._base.threads import slices
from .._base.types import Advance, FilePath
from .._packing.order import Order
from .._storage.reader import Reader
from .stored import load_from, read_packed

_SEGMENT, _LINES = 2**20, 2**14
_LONGEST_FLOAT = len(repr(-1.2345678901234567e-100))


def export_text(
    reader: Reader, order: Order, path: FilePath, csv: bool, overwrite: bool, advance: Advance
) -> None:
    """One line for each packed entry, with the shortest digits that give its bits back."""
    name, N = order.kind.name, order.ndim
    if csv:
        axes = list("ijklmn"[:N]) if N <= 6 else [f"a{p + 1}" for p in range(N)]
        header, line = ",".join([*axes, name]) + "\n", "%d," * N + "%r\n"
    else:
        header, line = "", f"{name}_({', '.join(['%d'] * N)}) = %r\n"
    size = order.size * (len(line % (*[order.max_degree] * N, 0)) + _LONGEST_FLOAT)
    with (
        atomic_file(path, overwrite, size, f"text of the {order}") as temporary,
        temporary.open("x", encoding="ascii", newline="\n") as file,
    ):
        file.write(header)
        for degrees in order.segments(_SEGMENT):
            tuples, values = order.tuples(degrees), read_packed(reader, order, degrees)
            for part in slices(len(values), _LINES):
                rows = zip(*tuples[:, part].tolist(), values[part].tolist(), strict=True)
                count = part.stop - part.start
                file.write(line * count % tuple(chain.from_iterable(rows)))
                advance(count / order.size)


def export_npy(
    reader: Reader, order: Order, path: FilePath, overwrite: bool, advance: Advance
) -> None:
    """The dense array. Memory holds the packed table and one slab."""
    entries = prod(order.shape)
    with (
        atomic_file(path, overwrite, 8 * entries, f"dense {order}") as temporary,
        temporary.open("xb") as file,
    ):
        header = {"descr": np.dtype(float).str, "fortran_order": False, "shape": order.shape}
        np.lib.format.write_array_header_1_0(file, header)
        for slab in load_from(reader, order.max_degree)._flat("dense"):
            file.write(slab.data)
            advance(len(slab) / entries)
