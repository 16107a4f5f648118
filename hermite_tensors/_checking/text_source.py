"""Decode a text file, however it was saved, and hand it out in batches of whole lines."""

import codecs
import io
import os
import re
from collections.abc import Iterator
from typing import BinaryIO

from .._base.types import Advance
from .text_lists import is_list, one_entry_a_line

LONGEST_LINE = 2**16
_BATCH_CHARACTERS, _HEAD = 2**20, 2**12


class BadText(Exception):
    """Why a file is no text table."""


class TextSource:
    """`unit` says what a line of the batches is in the file: a "line", or a "list item"."""

    def __init__(self, raw: BinaryIO, advance: Advance) -> None:
        self._size, self._advance = os.fstat(raw.fileno()).st_size, advance
        self._file = io.TextIOWrapper(raw, _encoding(raw), errors="replace")
        self._head = self._file.read(_HEAD)
        if re.search(r"^\W*[&$]FCI\b", self._head, re.IGNORECASE):
            raise BadText(
                "it is an FCIDUMP, which holds a whole Hamiltonian and is not checked; "
                "verify the table that it was made from"
            )
        self.unit = "list item" if is_list(self._head.lstrip("\ufeff")) else "line"

    def __iter__(self) -> Iterator[str]:
        return self._batches() if self.unit == "line" else one_entry_a_line(self._batches())

    def _batches(self) -> Iterator[str]:
        """A batch ends in mid-line only after more than `LONGEST_LINE` characters of that line."""
        text = self._head
        while text := text + self._file.readline(LONGEST_LINE + 1):
            yield text
            self._advance(len(text) / max(self._size, 1))
            text = self._file.read(_BATCH_CHARACTERS)


def _encoding(raw: BinaryIO) -> str:
    head = raw.peek(512)[:512]  # type: ignore[attr-defined]
    if head.startswith((b"\x1f\x8b", b"PK\x03\x04", b"BZh", b"\xfd7zXZ", b"\xd0\xcf\x11")):
        raise BadText("it is an archive or a spreadsheet; unpack it, or save it as CSV")
    if head.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    if b"\0" not in head:
        return "utf-8-sig"
    for encoding, letters, zeros in (("le", head[::2], head[1::2]), ("be", head[1::2], head[::2])):
        if b"\0" not in letters and 2 * zeros.count(0) > len(zeros):
            return f"utf-16-{encoding}"
    raise BadText("it is neither text, nor HDF5, nor a NumPy array")
