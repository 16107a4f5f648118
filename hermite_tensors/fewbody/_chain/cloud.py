"""Where the atoms are in a trap U(y), from finite differences on its outline."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import eigvalsh_tridiagonal

from ..._base.types import Floats

# Between the last turning point and a wall, the filled orbitals fall by so many factors of e.
_DECAYS = 30
# A higher wall is no harder to the outline's points, and its rounding would hide the levels.
_HIGHEST_WALL = 1e10


class Cloud(NamedTuple):
    """Nothing matters beyond the walls `left` and `right`. `fermi` is the last filled level, about.

    `depth` is its height above the bottom of the trap.
    """

    left: float
    right: float
    fermi: float
    depth: float


def cloud_in(y: Floats, U: Floats, filled: int, spare: int) -> Cloud:
    """The walls also enclose the wells of so many spare levels, if the trap holds those."""
    bottom, steps, widths = U.min(), np.diff(y), np.gradient(y)[1:-1]
    heights = (U - bottom).clip(max=_HIGHEST_WALL)
    diagonal = heights[1:-1] + (1 / steps[1:] + 1 / steps[:-1]) / (2 * widths)
    hops = -1 / (2 * steps[1:-1] * np.sqrt(widths[1:] * widths[:-1]))
    levels = eigvalsh_tridiagonal(diagonal, hops, "i", (filled - 1, filled - 1 + spare))
    depth, rim = levels[0], heights[[0, -1]].min()
    highest = max(depth, min(levels[-1], (depth + rim) / 2))
    first, last = np.flatnonzero(heights <= highest)[[0, -1]]
    decays = np.cumsum(np.sqrt(2 * (heights - depth).clip(0)) * np.gradient(y))  # by WKB
    left, right = np.interp([decays[first] - _DECAYS, decays[last] + _DECAYS], decays, y)
    return Cloud(float(left), float(right), float(bottom + depth), float(depth))
