"""What each subcommand does. Its docstring is its line of help, and it returns the exit status."""

import os
import sys
import time
from argparse import Namespace
from math import prod
from pathlib import Path

from .._base.progress import progress_bar
from .._base.resources import format_bytes
from .._base.threads import slices
from .._checking import verify as _verify
from .._exact.integrals import closed_form
from .._storage.format import Header, TableFileError
from .._storage.reader import Reader
from .._tables import build as _build
from .._tables.export import export_npy, export_text
from .._tables.methods import checked_method
from .._tables.stored import load_from
from .._tables.table import smaller_order
from ..interop import write_fcidump

EXPORT_FORMATS = ("txt", "csv", "npy", "fcidump")


def _report(what: str, path: str, started: float) -> None:
    size, seconds = format_bytes(os.path.getsize(path)), time.perf_counter() - started
    print(f"{what}, {size}, {seconds:.2f} s, {path}")


def build(arguments: Namespace) -> int:
    """compute a table and store it in HDF5"""
    started, shown = time.perf_counter(), sys.stderr.isatty()
    order = _build.checked_order(arguments.kind, arguments.max_degree)
    header = Header(order, arguments.layout, arguments.method)
    path = (
        f"{order.kind.name}{order.max_degree}.h5" if arguments.output is None else arguments.output
    )
    checked_method(header.method, order)
    if not arguments.force and _holds(path, header, arguments.compress):
        print(f"{path} already holds the {header}; nothing to do")
        return 0
    _build.write(
        path,
        order.kind.name,
        order.max_degree,
        method=header.method,
        layout=header.layout,
        overwrite=arguments.force,
        compression="gzip" if arguments.compress else None,
        progress=shown,
    )
    _report(f"{header}: {header.size:,} entries", path, started)
    return 0


def _holds(path: str, wanted: Header, compressed: bool) -> bool:
    """Whether the file has this very table, undamaged."""
    if not os.path.isfile(path):
        return False
    try:
        with Reader(path) as reader:
            if str(reader.header) != str(wanted) or (compressed and not reader.compression):
                return False
            if wanted.method == "precise" and reader.header.method != "precise":
                raise FileExistsError(
                    f"{path} holds the {wanted} by the method {reader.header.method!r}, whose "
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
        rows = {
            "file": f"{arguments.file} ({format_bytes(os.path.getsize(arguments.file))})",
            "kind": header.order.kind.name,
            "max_degree": header.order.max_degree,
            "layout": header.layout,
            "entries": f"{header.size:,}",
            "compression": reader.compression or "none",
            "method": header.method,
        }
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
    given = [option is not None for option in (arguments.contact, arguments.particles)]
    if format_ == "fcidump" and not all(given):
        raise ValueError("an FCIDUMP needs --contact G and --particles UP DOWN")
    if format_ != "fcidump" and (any(given) or arguments.renormalize):
        raise ValueError(
            f"--contact, --particles and --renormalize apply to FCIDUMP only, not to {format_}"
        )
    with Reader(arguments.file) as reader:
        if os.path.exists(path) and os.path.samefile(path, arguments.file):
            raise ValueError(f"{path} is the table itself; export it under another name")
        order = smaller_order(reader.header.order, arguments.max_degree, reader.name)
        what = f"{order}: {prod(order.shape) if format_ == 'npy' else order.size:,} entries"
        if format_ == "fcidump":
            contact = arguments.contact
            if arguments.renormalize:
                from ..fewbody import renormalized_contact

                contact = renormalized_contact(contact, order.max_degree)
            write_fcidump(
                path,
                load_from(reader, order.max_degree),
                contact=contact,
                particles=arguments.particles,
                overwrite=overwrite,
                progress=shown,
            )
            what = f"FCIDUMP of {order.max_degree + 1} orbitals"
            what += f" with the bare contact {contact:.12g}" * arguments.renormalize
        else:
            with progress_bar("exporting", shown) as advance:
                if format_ == "npy":
                    export_npy(reader, order, path, overwrite, advance)
                else:
                    export_text(reader, order, path, format_ == "csv", overwrite, advance)
    _report(what, path, started)
    return 0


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
