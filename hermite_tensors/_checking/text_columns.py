"""Learn from a row of column names where the indices and the value are."""

import csv
import re
from typing import NamedTuple

from .._base.kinds import MAX_INDICES, Kind
from .text_lines import BadLine, labelled_kind

_DELIMITERS = "\t;,|"
_INDEX = re.compile(r"[a-z]|[a-z]+[_ ]?\d+|\d+", re.IGNORECASE)
_VALUE = re.compile(r"values?|val|integrals?|exact|result|freq", re.IGNORECASE)
_ROW_NUMBER = re.compile(r"|#|X(\.\d)?|(?i:unnamed: \d+(\.\d)?|\.\.\.1|index|level_0|row|id|no\.?)")
_MISSING = re.compile(r"|#.*|n/?a|null|none|missing", re.IGNORECASE)


def _cells(line: str, delimiter: str | None) -> list[str]:
    if delimiter is None:
        return [cell.strip("\"'") for cell in line.split()]
    return [cell.strip() for cell in next(csv.reader([line], delimiter=delimiter))]


class Columns(NamedTuple):
    """`indices`, `value` and `label` are places in `names`. A delimiter of None is white space."""

    names: list[str]
    delimiter: str | None
    indices: list[int]
    value: int
    label: int | None

    @property
    def kind(self) -> Kind | None:
        kind = labelled_kind(self.names[self.value])
        return kind if kind and kind.ndim == len(self.indices) else None

    @property
    def used(self) -> list[int]:
        return [*([] if self.label is None else [self.label]), *self.indices, self.value]

    @property
    def name_the_value(self) -> bool:
        return not _INDEX.fullmatch(self.names[self.value])

    @property
    def are_plain(self) -> bool:
        """Whether a row reads the same without its header."""
        return self.used == list(range(len(self.names)))

    def __str__(self) -> str:
        names = [repr(name) if name else "an unnamed one" for name in self.names]
        others = ", ".join(name for place, name in enumerate(names) if place not in self.used)
        indices = ", ".join(self.names[place] for place in self.indices)
        text = f"the columns {indices} were taken as indices and {names[self.value]} as the value"
        return text + f", leaving out {others}" * bool(others)

    def fitted_to(self, row: str) -> "Columns":
        """R's write.table numbers its rows in a first column, for which it writes no name."""
        cells = _cells(row, self.delimiter)
        split_by_decimal_comma = self.delimiter == "," and "." not in row and '"' not in row
        if len(cells) != len(self.names) + 1 or not cells[-1] or split_by_decimal_comma:
            return self
        if not cells[0].isdecimal():
            return self
        label = None if self.label is None else self.label + 1
        indices = [place + 1 for place in self.indices]
        return Columns(["", *self.names], self.delimiter, indices, self.value + 1, label)

    def plain(self, row: str) -> str:
        """The row as its indices and then its value."""
        cells, count = _cells(row, self.delimiter), len(self.names)
        if any(self.names[len(cells) :]) or any(cells[count:]):
            raise BadLine(f"the header names {count} columns, but this line has {len(cells)}")
        for place in self.used:
            if _MISSING.fullmatch(cells[place]):
                raise BadLine(f"the {'value' if place == self.value else 'index'} is missing")
        return " ".join(cells[place] for place in self.used)


def is_numbered_header(line: str) -> bool:
    """Whether this is `0,1,2,3,4`, as pandas names columns. No integral is above 1."""
    fields = re.findall(r"[^\s,;|\"]+", line)
    return len(fields) > 2 and fields == [str(n) for n in range(len(fields))]


def read_columns(line: str, asked: Kind | None) -> Columns | None:
    """The columns that this line names, or None if it is some other text."""
    line = re.sub(r"^ *(#|%|!|//)+(?![,;|\t]) *", "", line)
    line = re.sub(r"(?<=[\s,;|\"])([WYU]|T\d+)[(\[][a-z, ]+[)\]]", r"\1", line)  # W(i,j,k,l)
    delimiter = next((mark for mark in _DELIMITERS if line.count(mark) > 1), None)
    names = _cells(line.rstrip(" "), delimiter)
    if any(name.count("(") != name.count(")") or "=" in name for name in names):
        return None
    label = next((n for n, name in enumerate(names) if name.lower() == "kind"), None)
    free = [n for n, name in enumerate(names) if n != label and not _ROW_NUMBER.fullmatch(name)]
    kinds = [n for n in free if labelled_kind(names[n])]
    if {"i", "j"} - {name.lower() for name in names}:
        kinds = [n for n in kinds if not re.fullmatch(r"[a-z]\d*", names[n])]  # as in u,v,w,x
    indices = [n for n in free if _INDEX.fullmatch(names[n]) and n not in kinds]
    others = [n for n in free if n not in indices]
    values = [n for n in kinds if asked in (None, labelled_kind(names[n]))] or kinds
    values = [n for n in others if names[n].lower() == "value"] or values
    values = values or [n for n in others if _VALUE.fullmatch(names[n])]
    if len(indices) < 2 and delimiter and len(values) == 1:
        indices = [n for n in free if n not in values]  # whatever their names
    if not others and indices:
        values = [indices.pop()]
    values = values or others
    if not 2 <= len(indices) <= MAX_INDICES or (len(values) > 1 and not delimiter):
        return None
    if len(values) > 1:
        choices = " or ".join(repr(names[n]) for n in values)
        raise BadLine(f"the value could be in column {choices}; name it 'value'")

    kind = labelled_kind(names[values[0]]) or asked
    usual = "ijklmn"[: kind.ndim if kind else len(indices)]
    places = {names[n].lower(): n for n in indices}
    if len(usual) == (kind.ndim if kind else len(indices)) and set(usual) <= set(places):
        indices = [places[name] for name in usual]
    return Columns(names, delimiter, indices, values[0], label)
