"""Read a text or CSV table in batches, however it was saved."""

import codecs
import io
import os
import warnings
from collections.abc import Iterator
from typing import BinaryIO, NamedTuple

import numpy as np

from .._base.kinds import KINDS, Kind, W
from .._base.types import Advance, Floats, Ints
from .._exact.integrals import check_exact_limit
from .._storage.format import TableFileError
from .text_lines import (
    SEPARATORS,
    BadLine,
    Entry,
    content,
    heading_kind,
    is_title,
    labelled_kind,
    parse_entry,
)

_BATCH_CHARACTERS, _LONGEST_LINE, _MOST_TITLES = 2**20, 2**16, 100
_PLAIN = str.maketrans(SEPARATORS + "dD", " " * len(SEPARATORS) + "ee")


class Batch(NamedTuple):
    kind: Kind
    tuples: Ints
    values: Floats


class TextTable:
    """The entries of a text file. `notes` gathers what had to be assumed."""

    def __init__(self, path: str, kind: Kind | None) -> None:
        self._path, self._asked, self._kind = path, kind, kind
        self._titles: dict[str, int] = {}
        self._first: Entry | None = None
        self.notes: list[str] = []

    def batches(self, advance: Advance) -> Iterator[Batch]:
        with open(self._path, "rb") as raw:
            size = os.fstat(raw.fileno()).st_size
            file = io.TextIOWrapper(raw, self._encoding(raw), errors="replace")
            number = 1
            # Line by line up to the first entry, which shows how the others are written.
            while text := file.read(_BATCH_CHARACTERS if self._first else 0) + (
                end := file.readline(_LONGEST_LINE)
            ):
                if len(end) == _LONGEST_LINE:
                    number += text.count("\n")
                    raise self._error(f"line {number} is too long to be one entry")
                quick = self._all_at_once(text)
                yield from [quick] if quick else self._line_by_line(text, number)
                number += text.count("\n")
                advance(len(text) / max(size, 1))
        if not self._first:
            raise self._error("it holds no entries (lines of indices followed by a value)")
        if self._titles:
            numbers = ", ".join(map(str, self._titles.values()))
            self.notes.append(f"taken as a title, not as an entry: line {numbers}")

    def _error(self, cause: str) -> TableFileError:
        return TableFileError(f"cannot read {self._path}: {cause}")

    def _encoding(self, raw: BinaryIO) -> str:
        head = raw.peek(512)[:512]  # type: ignore[attr-defined]
        if head.startswith((b"\x1f\x8b", b"PK\x03\x04", b"BZh", b"\xfd7zXZ", b"\xd0\xcf\x11")):
            raise self._error("it is an archive or a spreadsheet; unpack it, or save it as CSV")
        if head.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
            return "utf-32"
        if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
            return "utf-16"
        if b"\0" not in head:
            return "utf-8-sig"
        for encoding, letters, zeros in (
            ("le", head[::2], head[1::2]),
            ("be", head[1::2], head[::2]),
        ):
            if b"\0" not in letters and 2 * zeros.count(0) > len(zeros):
                return f"utf-16-{encoding}"
        raise self._error("it is neither text, nor HDF5, nor a NumPy array")

    def _all_at_once(self, text: str) -> Batch | None:
        """The quick way, for lines written like the first entry. None if one is not."""
        if not self._first:
            return None
        label = self._first.label
        kind = labelled_kind(label) or self._kind
        assert kind is not None
        if self._first.decimal_comma:
            text = text.replace(", ", " ").replace(",", ".")
        plain = (text.replace(label, " ") if label else text).translate(_PLAIN)
        try:
            with warnings.catch_warnings(action="ignore"):  # about a batch of blank lines
                numbers = np.loadtxt(plain.split("\n"), comments="#", ndmin=2)
            tuples = numbers[:, :-1].T
            if len(tuples) != kind.ndim or (label and text.count(label) != len(numbers)):
                return None
            if not ((tuples >= 0) & (tuples < 2**31) & (tuples == np.floor(tuples))).all():
                return None
            check_exact_limit(kind, int(tuples.max()), int(tuples.sum(axis=0).max()))
        except ValueError:
            return None
        return Batch(kind, tuples.astype(np.int64, order="C"), numbers[:, -1])

    def _line_by_line(self, text: str, first_number: int) -> Iterator[Batch]:
        entries: dict[Kind, list[Entry]] = {}
        for number, line in enumerate(map(content, text.split("\n")), first_number):
            if not line or line in self._titles:
                continue
            try:
                if found := self._entry(line, number):
                    entries.setdefault(found[0], []).append(found[1])
            except (BadLine, ValueError) as error:
                raise self._error(f"line {number}, {line[:60]!r}: {error}") from None
        for kind, group in entries.items():
            tuples = np.array([entry.indices for entry in group], np.int64).T
            yield Batch(kind, tuples, np.array([entry.value for entry in group]))

    def _entry(self, line: str, number: int) -> tuple[Kind, Entry] | None:
        """The entry on this line, or None for a title."""
        try:
            entry = parse_entry(line, self._kind.ndim if self._kind else None)
        except BadLine:
            if self._first or not is_title(line) or len(self._titles) == _MOST_TITLES:
                raise
            self._kind = self._agreed(heading_kind(line)) or self._kind
            self._titles[line] = number
            return None
        kind = self._agreed(labelled_kind(entry.label)) or self._kind
        if kind is None:
            kind = KINDS[f"T{len(entry.indices)}"]
            self.notes.append(assumed_kind_note(kind))
        check_exact_limit(kind, max(entry.indices), sum(entry.indices))
        self._first, self._kind = self._first or entry, self._kind or kind
        return kind, entry

    def _agreed(self, named: Kind | None) -> Kind | None:
        if named and self._asked and named != self._asked:
            raise BadLine(f"the file names kind {named.name}, not {self._asked.name}")
        return named


def assumed_kind_note(kind: Kind) -> str:
    hint = "; if it is Y, say so with --kind Y" if kind == W else ""
    return f"the file names no kind, so its {kind.ndim} indices were taken as {kind.name}{hint}"
