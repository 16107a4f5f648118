"""Read the entries of a text or CSV table, in batches."""

import csv
import re
import warnings
from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from .._base.kinds import KINDS, Kind, W
from .._base.types import Advance, Floats, Ints
from .._exact.integrals import check_exact_limit
from .._storage.format import TableFileError
from .text_columns import Columns, is_numbered_header, read_columns
from .text_lines import (
    SEPARATORS,
    BadLine,
    Entry,
    content,
    field_width,
    heading_kind,
    is_title,
    labelled_kind,
    parse_entry,
    parted,
    refuse_spreadsheet_forms,
    undecorated,
)
from .text_source import LONGEST_LINE, BadText, TextSource

_MOST_TITLES = 100
_PLAIN = str.maketrans(SEPARATORS + "dD", " " * len(SEPARATORS) + "ee")


class Batch(NamedTuple):
    kind: Kind
    tuples: Ints
    values: Floats


class TextTable:
    """The entries of a text file. `notes` gathers what had to be assumed."""

    def __init__(self, path: str, kind: Kind | None, first_index: int) -> None:
        self._path, self._asked, self._kind, self._first_index = path, kind, kind, first_index
        self._titles: dict[str, int] = {}
        self._preamble: list[tuple[int, str]] = []
        self._columns: Columns | None = None  # None where the indices come first, then the value
        self._first: Entry | None = None
        self._width: int | None = None
        self._parentheses = False  # in the first entry
        self._unit = "line"
        self._guessed_at: int | None = None  # the line whose length gave the number of indices
        self.notes: list[str] = []

    def batches(self, advance: Advance) -> Iterator[Batch]:
        try:
            with open(self._path, "rb") as raw:
                source = TextSource(raw, advance)
                self._unit = source.unit
                yield from self._checked(self._parsed(source))
        except BadText as cause:
            raise TableFileError(f"cannot read {self._path}: {cause}") from None
        if self._titles:
            numbers = ", ".join(map(str, self._titles.values()))
            self.notes.append(f"taken as a title, not as an entry: line {numbers}")

    def _parsed(self, source: TextSource) -> Iterator[Batch]:
        number = 1
        for text in source:
            # The first entry shows how the others are written.
            quick = self._all_at_once(text) if self._first else None
            yield from [quick] if quick else self._line_by_line(text, number)
            number += text.count("\n")

    def _checked(self, batches: Iterator[Batch]) -> Iterator[Batch]:
        """Pass the batches on, and refuse a file whose last column holds indices and not values."""
        fractions = even_levels = False
        for batch in batches:
            fractions = fractions or bool((batch.values != np.floor(batch.values)).any())
            even_levels = even_levels or not (batch.tuples.sum(axis=0) % 2).all()
            yield batch
        if not self._first:
            raise BadText("it holds no entries (lines of indices followed by a value)")
        if self._guessed_at and len(self._first.indices) > 2 and even_levels and not fractions:
            raise BadText(
                f"{self._unit} {self._guessed_at} and all after it end in a whole number, so the "
                "values seem to be missing; if they are not, name the kind with --kind"
            )

    def _all_at_once(self, text: str) -> Batch | None:
        """The quick way, for lines written like the first entry. None if one is not."""
        assert self._first is not None
        kind = labelled_kind(self._first.label) or self._kind
        assert kind is not None
        with suppress(ValueError), warnings.catch_warnings(action="ignore"):  # of blank batches
            numbers = self._chosen_columns(text) if self._columns else self._all_numbers(text)
            tuples = numbers[:, :-1].T - self._first_index
            degrees = (tuples >= 0) & (tuples < 2**31) & (tuples == np.floor(tuples))
            if len(tuples) == kind.ndim and degrees.all():
                check_exact_limit(kind, int(tuples.max()), int(tuples.sum(axis=0).max()))
                return Batch(kind, tuples.astype(np.int64, order="C"), numbers[:, -1])
        return None

    def _all_numbers(self, text: str) -> Floats:
        assert self._first is not None
        label = self._first.label
        if "(" in text and not self._parentheses:
            raise ValueError
        text = undecorated(text)
        if self._first.decimal_comma:
            text = text.replace(", ", " ").replace(",", ".")
        plain = (text.replace(label, " ") if label else text).translate(_PLAIN)
        try:
            numbers = np.loadtxt(plain.split("\n"), comments="#", ndmin=2)
        except ValueError:  # Fortran's fields touch only where the value is negative
            numbers = np.loadtxt(parted(plain).split("\n"), comments="#", ndmin=2)
        if label and text.count(label) != len(numbers):
            raise ValueError
        return numbers

    def _chosen_columns(self, text: str) -> Floats:
        assert self._columns is not None
        mark, count = self._columns.delimiter, len(self._columns.names)
        numbers = np.loadtxt(
            text.split("\n"), delimiter=mark, usecols=self._columns.used, quotechar='"', ndmin=2
        )
        cells = text.count(mark) + len(numbers) if mark else len(text.split())
        if cells != count * len(numbers):
            raise ValueError
        return numbers

    def _line_by_line(self, text: str, first_number: int) -> Iterator[Batch]:
        entries: dict[Kind, list[Entry]] = {}
        for number, raw in enumerate(text.split("\n"), first_number):
            if len(raw) > LONGEST_LINE:
                raise BadText(f"{self._unit} {number} is too long to be one entry")
            try:
                refuse_spreadsheet_forms(raw)
                entry = self._later_entry(raw) if self._first else self._first_entry(raw, number)
                if entry:
                    kind = self._kind_of(entry)
                    entries.setdefault(kind, []).append(entry)
            except (BadLine, ValueError, csv.Error) as error:
                origin = ""
                if self._guessed_at not in (None, number) and "expected" in str(error):
                    origin = f" ({self._unit} {self._guessed_at} set that length; is it whole?)"
                raise BadText(
                    f"{self._unit} {number}, {raw.strip()[:60]!r}: {error}{origin}"
                ) from None
        for kind, group in entries.items():
            tuples = np.array([entry.indices for entry in group], np.int64).T - self._first_index
            yield Batch(kind, tuples, np.array([entry.value for entry in group]))

    def _later_entry(self, raw: str) -> Entry | None:
        if not (line := content(raw)) or line in self._titles:
            return None
        assert self._kind is not None
        try:
            return parse_entry(
                content(self._columns.plain(raw)) if self._columns else line, self._kind.ndim
            )
        except BadLine:
            if not self._width or self._columns:
                raise
            # Indices that fill their Fortran fields touch, and only their places part them.
            end = self._width * self._kind.ndim
            fields = re.findall(f".{{{self._width}}}", raw[:end])
            if all(re.fullmatch(r" *\d+", field) for field in fields) and raw[end:][:1] in " -":
                with suppress(BadLine):
                    return parse_entry(content(" ".join([*fields, raw[end:]])), self._kind.ndim)
            raise

    def _first_entry(self, raw: str, number: int) -> Entry | None:
        """The first entry, or None for a line before it."""
        line = content(raw)
        columns = (
            self._header(raw) if re.search(r"\d", line) and not is_numbered_header(line) else None
        )
        entry = self._entry_under(columns, raw) if columns else None
        if entry is None and line and not is_numbered_header(line):
            try:
                entry = parse_entry(line, self._kind.ndim if self._kind else None)
            except BadLine:
                if not is_title(line) or len(self._titles) == _MOST_TITLES:
                    raise
                self._kind = self._agreed(heading_kind(line)) or self._kind
        if entry is None:
            if line:
                self._titles[line] = number
            if re.search(r"\w", raw):
                self._preamble = [*self._preamble[-4:], (number, raw)]
            return None
        if self._kind is None and not entry.label:
            self._kind = KINDS[f"T{len(entry.indices)}"]
            self._guessed_at = None if columns and columns.name_the_value else number
            self.notes.append(assumed_kind_note(self._kind))
            cut_short = entry.value.is_integer() and re.search(r"\d[,;] *(#|$)", raw)
            if cut_short and not columns and len(entry.indices) > 2:
                raise BadLine("the value is missing; if it is not, name the kind with --kind")
        self._kind = self._kind or labelled_kind(entry.label)
        self._parentheses = "(" in raw
        self._first, self._width = entry, field_width(raw, len(entry.indices))
        return entry

    def _header(self, row: str) -> Columns | None:
        """The columns that the nearest line of names above this row gives, if it is a row."""
        if is_title(content(row)) and len(re.findall(r"(?<![\w.])\d+(?![\w.])", row)) < 4:
            return None
        for number, line in reversed(self._preamble):
            try:
                if columns := read_columns(line, self._asked):
                    return columns.fitted_to(row)
            except BadLine as cause:
                with suppress(BadLine):
                    if labelled_kind(parse_entry(content(row), None).label):
                        return None
                raise BadText(f"line {number}, {line[:60]!r}: {cause}") from None
        return None

    def _entry_under(self, columns: Columns, raw: str) -> Entry | None:
        """The entry in these columns, or None if they turn out to be the words of a title."""
        ndim = len(columns.indices)
        try:
            entry = parse_entry(content(raw if columns.are_plain else columns.plain(raw)), ndim)
        except BadLine as cause:
            with suppress(BadLine):
                entry = parse_entry(content(raw), None)
                if entry.label or not (entry.value.is_integer() or "missing" in str(cause)):
                    return None
            if is_title(content(raw)):
                return None
            if columns.are_plain and columns.delimiter:
                columns.plain(raw)  # it has the better words for a missing value
            raise
        self._kind = self._agreed(columns.kind) or self._kind
        if self._kind and self._kind.ndim != ndim and not entry.label:
            raise BadLine(
                f"the header names {ndim} indices, but {self._kind.name} has {self._kind.ndim}"
            )
        if not columns.are_plain:
            self._columns = columns
            self.notes.append(str(columns))
        return entry

    def _kind_of(self, entry: Entry) -> Kind:
        kind = self._agreed(labelled_kind(entry.label)) or self._kind
        assert kind is not None
        if min(entry.indices) < self._first_index:
            raise BadLine("an index is 0, so this table does not count from 1")
        degrees = [index - self._first_index for index in entry.indices]
        check_exact_limit(kind, max(degrees), sum(degrees))
        return kind

    def _agreed(self, named: Kind | None) -> Kind | None:
        if named and self._asked and named != self._asked:
            raise BadLine(f"the file names kind {named.name}, not {self._asked.name}")
        return named


def assumed_kind_note(kind: Kind) -> str:
    hint = "; if it is Y, say so with --kind Y" if kind == W else ""
    return f"the file names no kind, so its {kind.ndim} indices were taken as {kind.name}{hint}"
