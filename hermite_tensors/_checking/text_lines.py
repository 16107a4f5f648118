"""Understand one line of a text table: perhaps a kind's name, then the indices, then the value."""

import re
from typing import NamedTuple

from .._base.kinds import KINDS, MAX_INDICES, Kind

SEPARATORS = ",;:=|()[]{}\"'"
_FIELD = re.compile(rf"[^\s{re.escape(SEPARATORS)}]+")
_COMMENT = re.compile(r"[#!%]|//")
_LABEL = re.compile(r"(W|Y|U|T\d+)_?(ijkl|ijklmn)?", re.IGNORECASE)
# Exponents as Python and Fortran (D, or no letter before three digits) write them.
_NUMBER = re.compile(
    r"([-+]?(?:\d+(?:\.\d*)?|\.\d+))(?:[ed]([-+]?\d+)|([-+]\d{3}))?|([-+]?(?:nan|inf|infinity))",
    re.IGNORECASE | re.ASCII,
)
_DECIMAL_COMMA = re.compile(r"(?<![\d.])([-+]?\d+),(\d+(?:[edED][-+]?\d+)?)(?=[\s\"';,)\]}]*$)")
_LOOKALIKES = str.maketrans({"\N{MINUS SIGN}": "-", "\ufeff": " ", "\u200b": " ", "\x1a": " "})
# What Mathematica and NumPy print around a number, with what stands in its place.
_DECORATIONS = [
    ("`", re.compile(r"`+(-?[\d.]+)?"), ""),
    (">", re.compile(r"[-=:|]>"), " "),
    ("\N{RIGHTWARDS ARROW}", re.compile("\N{RIGHTWARDS ARROW}"), " "),
    ("*^", re.compile(r"\*\^"), "e"),
    ("<|", re.compile(r"<\|"), " "),
    ("np.", re.compile(r"\bnp\.(float|u?int|longdouble)\d*(?=\()"), " "),
]
_TOUCHING = re.compile(r"(?<=\d)(?=[-+]\d*\.\d)")


class BadLine(Exception):
    """Why a line is no entry."""


class Entry(NamedTuple):
    label: str  # as written; empty if there is none
    indices: list[int]
    value: float
    decimal_comma: bool


def refuse_spreadsheet_forms(line: str) -> None:
    """These would pass for a comment, or lose their sign."""
    if re.match(r"\"?#(N/A|DIV/0!|VALUE!|NUM!|REF!|NAME\?)", line):
        raise BadLine("the value is missing")
    if line.count("(") == 1 and re.search(r"(?<![^,;\t\"])\(\d*[.,]\d[\deE+-]*\)", line):
        raise BadLine("a number in parentheses may be a negative one; write it with its sign")


def undecorated(text: str) -> str:
    """The text without precision marks, arrows and names of types."""
    for sign, pattern, replacement in _DECORATIONS:
        if sign in text:
            text = pattern.sub(replacement, text)
    return text


def parted(text: str) -> str:
    """The text with a space where a signed value touches the index before it, as in Fortran."""
    return _TOUCHING.sub(" ", text)


def field_width(line: str, ndim: int) -> int | None:
    """The width of the fields, if the line begins with right-aligned indices, as in Fortran."""
    ends = [match.end() for match in re.finditer(r"\d+", line)][:ndim]
    aligned = len(ends) == ndim and ends == [ends[0] * (n + 1) for n in range(ndim)]
    return ends[0] if aligned and re.fullmatch(r"[ \d]+", line[: ends[-1]]) else None


def content(line: str) -> str:
    """The line without its comment and decorations; empty if it has no field."""
    line = _COMMENT.split(line.translate(_LOOKALIKES), maxsplit=1)[0]
    line = parted(undecorated(line)).strip()
    return line if _FIELD.search(line) else ""


def labelled_kind(field: str) -> Kind | None:
    match = _LABEL.fullmatch(field)
    return KINDS.get(match[1].upper()) if match else None


def heading_kind(line: str) -> Kind | None:
    """The kind in a row of column names such as `i,j,k,l,Y`."""
    *names, last = _FIELD.findall(line)
    kind = labelled_kind(last)
    return kind if kind and len(names) == kind.ndim else None


def is_title(line: str) -> bool:
    """Whether a line that is no entry is mostly words, rather than an entry gone wrong."""
    fields = _FIELD.findall(line)
    if labelled_kind(fields[0]):
        if line[len(fields[0]) :].startswith(("(", "[")) and fields[1:] and fields[1].isdecimal():
            return False
        del fields[0]
    numbers = sum(_number(field) is not None for field in fields)
    return numbers < 2 or 2 * numbers <= len(fields)


def _number(field: str) -> float | None:
    match = _NUMBER.fullmatch(field)
    return float(match[4] or f"{match[1]}e{match[2] or match[3] or 0}") if match else None


def parse_entry(line: str, ndim: int | None) -> Entry:
    """Read `content(line)`. `ndim` is the number of indices to expect on a line with no label."""
    fields = _FIELD.findall(line)
    kind = labelled_kind(fields[0])
    label, ndim = (fields[0], kind.ndim) if kind else ("", ndim)
    comma = _DECIMAL_COMMA.search(line)
    if comma and ndim is not None:
        decimal_comma = len(fields) - bool(label) > ndim + 1
    else:
        # No integral is a long whole number, so then it must be the digits after the comma.
        decimal_comma = bool(comma and (len(comma[2]) > 3 or "," not in line[: comma.start()]))
    if decimal_comma:
        # Where commas separate nothing, an index too may be written as 1,0.
        commas_separate = not re.search(r"\d[\s;]", line)
        pattern = _DECIMAL_COMMA if commas_separate else re.compile(r"(\d),(\d)")
        fields = _FIELD.findall(pattern.sub(r"\1.\2", line))

    numbers = []
    for field in fields[bool(label) :]:
        if (number := _number(field)) is None:
            raise BadLine(f"{field[:40]!r} is not a number")
        numbers.append(number)
    count = len(numbers) - 1
    if count != ndim if ndim else not 2 <= count <= MAX_INDICES:
        wanted = ndim or f"2 to {MAX_INDICES}"
        raise BadLine(f"expected {wanted} indices and a value, but found {count + 1} numbers")
    for index in numbers[:-1]:
        if not (0 <= index < 2**31 and index.is_integer()):
            raise BadLine(
                f"{index:g} is not a degree (0, 1, 2, ...); the value must come last, "
                "unless a header names the columns"
            )
    return Entry(label, [int(index) for index in numbers[:-1]], numbers[-1], decimal_comma)
