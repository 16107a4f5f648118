"""Find where a drive is not smooth, and tell a jump or a kink from rounding."""

from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..._base.types import Floats
from .pieces import ROUNDING, SLIVER, Piece

Outline = Callable[[float], Floats]

# Jumps up to this relative size, if they are everywhere, are rounding, as that of float32.
COARSEST_ROUNDING = 1e-5
# The search starts from so many points. Among few, noise can cancel by chance.
_FIRST_POINTS = 16
# A kink is told from a curve by how far the search for it narrows, relative to the piece.
_SHARP = 1e-8
# A cut this near an end gains little, unless it is at a jump. A steep curve can pass for a kink.
_NEAR_AN_END = 0.1


class Feature(NamedTuple):
    """Where the drive bends most. `jump` is relative to its size, and 0 if it is continuous."""

    place: float
    is_sharp: bool
    jump: float

    @property
    def may_be_rounding(self) -> bool:
        return 0 < self.jump <= COARSEST_ROUNDING

    @property
    def is_real(self) -> bool:
        return self.is_sharp and not self.may_be_rounding


def sharpest(outline: Outline, piece: Piece, span: tuple[float, float] | None = None) -> Feature:
    """Halve the span around its largest second difference, until that is lost."""
    points = np.linspace(*(span or piece.inside), _FIRST_POINTS).tolist()
    values = [outline(s) for s in points]
    scale = float(np.abs(values).max())
    while True:
        bends = np.abs(np.diff(values, 2, axis=0)).max(axis=1)
        n = int(bends.argmax())
        points, values = points[n : n + 3], values[n : n + 3]
        width, scale = points[2] - points[0], max(scale, float(np.abs(values).max()))
        if bends[n] <= ROUNDING * scale:
            return Feature(points[1], width < _SHARP * piece.width, 0.0)
        if width <= piece.margin:
            return Feature(points[1], True, float(bends[n]) / scale)
        for place in (2, 1):
            points.insert(place, (points[place - 1] + points[place]) / 2)
            values.insert(place, outline(points[place]))


def has_tiny_jumps_twice(outline: Outline, piece: Piece, found: Feature) -> bool:
    """As rounding has. `found` may count as one, and the other half of the piece is searched."""
    first, last = piece.inside
    middle = (first + last) / 2
    other_half = (middle, last) if found.place < middle else (first, middle)
    missing = 1 if found.may_be_rounding else 2
    spans = pairwise(np.linspace(*other_half, missing + 1).tolist())
    return all(sharpest(outline, piece, span).may_be_rounding for span in spans)


def where_to_cut(piece: Piece, feature: Feature) -> float:
    is_a_jump = feature.is_real and feature.jump > 0
    room = SLIVER * piece.margin / 4 if is_a_jump else _NEAR_AN_END * piece.width
    if piece.start + room < feature.place < piece.stop - room:
        return feature.place
    return piece.start + piece.width / 2
