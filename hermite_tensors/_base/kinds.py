"""The kinds of integral."""

from typing import NamedTuple

MAX_INDICES = 12


class Kind(NamedTuple):
    """A kind under its usual name (T4 is "W", T6 is "U"), with its number of indices."""

    name: str
    ndim: int

    @property
    def has_half_tables(self) -> bool:
        return self.ndim % 2 == 0


W, Y, U = Kind("W", 4), Kind("Y", 4), Kind("U", 6)
KINDS = {f"T{n}": Kind(f"T{n}", n) for n in range(2, MAX_INDICES + 1)}
KINDS |= {"T4": W, "T6": U, "W": W, "Y": Y, "U": U}


def parse_kind(kind: object) -> Kind:
    choices = f"'W', 'Y', 'U' or 'T2' to 'T{MAX_INDICES}'"
    if not isinstance(kind, str):
        raise TypeError(f"kind must be a string ({choices}), not {kind!r}")
    if kind.upper() not in KINDS:
        raise ValueError(f"unknown kind {kind!r}: use {choices}")
    return KINDS[kind.upper()]
