"""What each subcommand does. Its docstring is its line of help, and it returns the exit status."""

import os
import sys
import time
from argparse import Namespace
from collections.abc import Sequence
from math import prod
from pathlib import Path

from .._base.progress import progress_bar
from .._base.resources import format_bytes
from .._base.threads import slices
from .._checking import verify as _verify
from .._exact.integrals import closed_form
from .._storage.format import Header, TableFileError
from .._storage.planar_format import PLANAR, PlanarHeader
from .._storage.reader import Reader
from .._tables import build as _build
from .._tables.export import Exported, export_npy, export_text, exported_planar, exported_table
from .._tables.methods import checked_method
from .._tables.planar import NAMED_FORCES, PlanarInteraction, planar_header, write_planar
from .._tables.stored import load_from, load_planar
from .._tables.table import Table, smaller_order
from ..interop import write_fcidump

EXPORT_FORMATS = ("txt", "csv", "npy", "fcidump")


def _report(what: str, path: str, started: float) -> None:
    size, seconds = format_bytes(os.path.getsize(path)), time.perf_counter() - started
    print(f"{what}, {size}, {seconds:.2f} s, {path}")


def _refuse(arguments: Namespace, flags: Sequence[str], subject: str) -> None:
    for flag in flags:
        if flag in arguments.given:
            raise ValueError(f"{flag} does not apply to {subject}")


def build(arguments: Namespace) -> int:
    """compute a table, or the tensor of a round trap, and store it in HDF5"""
    started, shown = time.perf_counter(), sys.stderr.isatty()
    header = (_planar_header if arguments.kind.lower() == PLANAR else _table_header)(arguments)
    path = (
        f"{header.kind}{arguments.max_degree}.h5" if arguments.output is None else arguments.output
    )
    if not arguments.force and _holds(path, header, arguments.compress):
        print(f"{path} already holds the {header}; nothing to do")
        return 0
    compression = "gzip" if arguments.compress else None
    if isinstance(header, PlanarHeader):
        write_planar(path, header, arguments.force, compression, shown)
    else:
        _build.write(
            path,
            header.kind,
            header.order.max_degree,
            method=header.method,
            layout=header.layout,
            overwrite=arguments.force,
            compression=compression,
            progress=shown,
        )
    _report(f"{header}: {header.size:,} entries", path, started)
    return 0


def _table_header(arguments: Namespace) -> Header:
    order = _build.checked_order(arguments.kind, arguments.max_degree)
    _refuse(arguments, ["--interaction", "--landau-levels"], f"{order.kind.name}, only to planar")
    checked_method(arguments.method, order)
    return Header(order, arguments.layout, arguments.method)


def _planar_header(arguments: Namespace) -> PlanarHeader:
    _refuse(arguments, ["--method", "--layout"], "a planar tensor")
    if arguments.interaction is None:
        raise ValueError(f"a planar tensor needs --interaction {' or '.join(NAMED_FORCES)}")
    return planar_header(arguments.max_degree, arguments.interaction, arguments.landau_levels)[0]


def _holds(path: str, wanted: Header | PlanarHeader, compressed: bool) -> bool:
    """Whether the file has this very table, undamaged."""
    if not os.path.isfile(path):
        return False
    try:
        with Reader(path) as reader:
            if str(reader.header) != str(wanted) or (compressed and not reader.compression):
                return False
            is_precise = isinstance(wanted, Header) and wanted.method == "precise"
            if is_precise and reader.table.method != "precise":
                raise FileExistsError(
                    f"{path} holds the {wanted} by the method {reader.table.method!r}, whose "
                    "tiny entries may have no right digit; --force replaces it"
                )
            for part in slices(wanted.size, 2**22):
                reader.read(part.start, part.stop)
    except TableFileError as error:
        raise FileExistsError(f"{error}; the file exists, and --force replaces it") from error
    return True


def info(arguments: Namespace) -> int:
    """describe a stored table"""
    with Reader(arguments.file) as reader:
        header = reader.header
        rows: dict[str, object] = {
            "file": f"{arguments.file} ({format_bytes(os.path.getsize(arguments.file))})",
            "kind": header.kind,
        }
        size = {"entries": f"{header.size:,}", "compression": reader.compression or "none"}
        if isinstance(header, PlanarHeader):
            order = header.order
            rows |= {"interaction": header.force, "max_shell": order.max_shell}
            rows["landau_levels"] = "all" if order.is_mirrored else order.levels
            rows |= {"orbitals": order.count, **size}
        else:
            rows |= {"max_degree": header.order.max_degree, "layout": header.layout}
            rows |= {**size, "method": header.method}
        for name in ("definition", "units", "package_version"):
            rows[name] = reader.describe(name)
    for name, text in rows.items():
        print(f"{name + ':':<17}{text}")
    return 0


def value(arguments: Namespace) -> int:
    """print one integral, right in every digit"""
    exact = closed_form(*arguments.indices, kind=arguments.kind)
    lines = [str(exact)] if arguments.exact else []
    if arguments.digits is not None:
        lines.append(f"{exact.decimal(arguments.digits):g}")
    elif not lines:
        too_small_for_a_float = exact and abs(float(exact)) < sys.float_info.min
        lines.append(f"{exact.decimal(17):g}" if too_small_for_a_float else repr(float(exact)))
    print(*lines, sep="\n")
    return 0


def export(arguments: Namespace) -> int:
    """write a stored table as text, CSV, .npy or FCIDUMP"""
    started, shown = time.perf_counter(), sys.stderr.isatty()
    path, overwrite = arguments.output, arguments.force
    format_ = arguments.format or Path(path).name.rpartition(".")[2].lower()
    if format_ not in EXPORT_FORMATS:
        raise ValueError(
            f"the name {path!r} does not tell the format; end it in .txt, .csv, .npy or .fcidump, "
            "or give --format"
        )
    if format_ != "fcidump" and arguments.given & {"--contact", "--particles", "--renormalize"}:
        raise ValueError(
            f"--contact, --particles and --renormalize apply to FCIDUMP only, not to {format_}"
        )
    with Reader(arguments.file) as reader:
        if os.path.exists(path) and os.path.samefile(path, arguments.file):
            raise ValueError(f"{path} is the table itself; export it under another name")
        if isinstance(reader.header, PlanarHeader):
            _refuse(arguments, ["--max-degree", "--renormalize"], "a planar tensor")
        if format_ == "fcidump":
            what = _export_fcidump(reader, arguments, shown)
        else:
            tensor = _exported(reader, arguments.max_degree)
            with progress_bar("exporting", shown) as advance:
                if format_ == "npy":
                    export_npy(tensor, path, overwrite, advance)
                else:
                    export_text(tensor, path, format_ == "csv", overwrite, advance)
            entries = prod(tensor.shape) if format_ == "npy" else tensor.entries
            what = f"{tensor.name}: {entries:,} entries"
    _report(what, path, started)
    return 0


def _exported(reader: Reader, max_degree: int | None) -> Exported:
    if isinstance(reader.header, PlanarHeader):
        return exported_planar(reader, reader.header.order)
    return exported_table(reader, smaller_order(reader.header.order, max_degree, reader.name))


def _export_fcidump(reader: Reader, arguments: Namespace, shown: bool) -> str:
    """Returns what it wrote."""
    header, contact = reader.header, arguments.contact
    V: Table | PlanarInteraction
    if isinstance(header, PlanarHeader):
        if arguments.particles is None:
            raise ValueError("an FCIDUMP needs --particles UP DOWN")
        V, contact = load_planar(reader, header), 1.0 if contact is None else contact
    else:
        if contact is None or arguments.particles is None:
            raise ValueError("an FCIDUMP needs --contact G and --particles UP DOWN")
        V = load_from(reader, arguments.max_degree)
    what = f"FCIDUMP of {len(V)} orbitals"
    if arguments.renormalize:
        from ..fewbody import renormalized_contact

        contact = renormalized_contact(contact, len(V) - 1)
        what += f" with the bare contact {contact:.12g}"
    write_fcidump(
        arguments.output,
        V,
        contact=contact,
        particles=arguments.particles,
        overwrite=arguments.force,
        progress=shown,
    )
    return what


def verify(arguments: Namespace) -> int:
    """check every entry of a table; exit 0 if right, 1 if wrong, 2 if unreadable"""
    verdict = _verify.verify(
        arguments.file,
        kind=arguments.kind,
        tolerance=arguments.tolerance,
        first_index=arguments.first_index,
        progress=sys.stderr.isatty(),
    )
    print(verdict)
    return 0 if verdict else 1
