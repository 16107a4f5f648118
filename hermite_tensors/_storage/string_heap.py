"""Catch damage to the heap in which HDF5 keeps string attributes, before HDF5 reads it.

That heap has no checksum, and the library (up to 2.0 at least) loops for ever if a changed size
leads it into the heap's empty part. The layout is the "global heap" of the HDF5 specification.
"""

import os
import re
import struct
from typing import BinaryIO

_SIGNATURE = re.compile(rb"GCOL\x01")
_HEADER = struct.Struct("<H6xQ")  # of a heap and of each object in it: the second field is a size
# Our files have their heap at the end, and h5repack moves it to the beginning.
_WINDOW = 2**15


def heaps_are_sound(file: BinaryIO) -> bool:
    size = file.seek(0, os.SEEK_END)
    for window in {0, max(size - _WINDOW, 0)}:
        file.seek(window)
        for match in _SIGNATURE.finditer(file.read(_WINDOW)):
            if not _is_sound(file, window + match.start()):
                return False
    return True


def _is_sound(file: BinaryIO, start: int) -> bool:
    """Whether the objects fill the heap exactly. Object 0 is the free space, header included."""

    def header_at(position: int) -> tuple[int, ...]:
        file.seek(position)
        return _HEADER.unpack(file.read(_HEADER.size).ljust(_HEADER.size, b"\0"))

    position, end = start + _HEADER.size, start + header_at(start)[1]
    if header_at(start)[1] < 4096 or end > file.seek(0, os.SEEK_END):
        return True  # not a heap, or one that HDF5 itself refuses
    while position + _HEADER.size <= end:
        number, size = header_at(position)
        if number == 0 and size == 0:
            return False
        position += _HEADER.size + size + -size % 8 if number else size
    return position <= end
