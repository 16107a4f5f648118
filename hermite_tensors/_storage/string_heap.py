"""Catch damage to the heap in which HDF5 keeps string attributes, before HDF5 reads it.

That heap has no checksum, and the library (up to 2.0 at least) loops for ever if a changed size
leads it into the heap's empty part. The layout is the "global heap" of the HDF5 specification.

Only HDF5 knows which heaps a group uses. So a second handle reads the group's strings through a
Python file, which sees each heap on its way and withholds a damaged one.
"""

import io
import os
import struct
from contextlib import suppress
from typing import Any

import h5py

from .header import STRINGS, text_attribute

_SIGNATURE = b"GCOL\x01"
_HEADER = struct.Struct("<H6xQ")  # of a heap and of each object in it: the second field is a size


def strings_are_sound(group: h5py.Group) -> bool:
    """False only on evidence: a file that cannot be read a second time passes."""
    file = group.file
    if not os.path.isfile(file.filename) or file.id.get_create_plist().get_sizes()[1] != 8:
        return True
    damaged: list[int] = []
    # Any other fault shows again, with its own words, when the first handle reads.
    with suppress(Exception), _Guard(file.filename, damaged) as raw, h5py.File(raw, "r") as again:
        twin = again[group.name]
        for name in STRINGS:
            with suppress(Exception):
                text_attribute(twin, name)
    return not damaged


class _Guard(io.FileIO):
    """A file that notes where a damaged heap begins, and reads as zeros there."""

    def __init__(self, path: str, damaged: list[int]) -> None:
        super().__init__(path)
        self._damaged = damaged

    def readinto(self, buffer: Any) -> int:
        start, count = self.tell(), super().readinto(buffer) or 0
        view = memoryview(buffer).cast("B")
        if view[: len(_SIGNATURE)] == _SIGNATURE and not self._is_sound(start):
            self._damaged.append(start)
            view[:] = bytes(len(view))
        self.seek(start + count)
        return count

    def _is_sound(self, start: int) -> bool:
        """Whether the objects fill the heap exactly. Object 0 is free space, header included."""
        self.seek(start)
        length: int = _HEADER.unpack(self.read(_HEADER.size).ljust(_HEADER.size, b"\0"))[1]
        if length < 4096 or start + length > self.seek(0, os.SEEK_END):
            return True  # HDF5 itself refuses this
        position = _HEADER.size
        while position + _HEADER.size <= length:
            self.seek(start + position)
            number, size = _HEADER.unpack(self.read(_HEADER.size))
            if number == 0 and size == 0:
                return False
            position += _HEADER.size + size + -size % 8 if number else size
        return position <= length
