"""Cut the time of a drive into pieces on which it is smooth, before any state is evolved.

A piece is kept if its polynomial is close enough to the drive. If not, it is cut at a jump or a
kink, or else in the middle. So a drive that cannot be followed is refused early, with the cause.
"""

from collections.abc import Iterator
from itertools import pairwise
from math import ceil
from typing import NamedTuple

import numpy as np

from ..._base.functions import MANY_CHECKS
from ..._base.types import Floats
from .._operators.couplings import PAST_THE_RESONANCE
from .drive import Drive
from .pieces import NOISE_SCATTER, ROUNDING, SLIVER, Fit, Piece

_LONGEST_PIECE = 2.0
# Further fits are made again when they are needed.
_BYTES_OF_KEPT_FITS = 2**23
# At so many times the drive is checked for chance, and for misreading arrays.
_THOROUGH_TIMES = 5
# The drive is looked at this often, so that no longer pulse is missed.
_SCAN_STEP = 0.025
# Times closer than so many floats count as one.
_MARGIN_IN_FLOATS = 8
# A short piece may use this share of the tolerance, whatever its length.
_SHARE_OF_A_SHORT_PIECE = 1e-4
# Two estimates of one error may differ by this factor.
_LEEWAY = 3
# Jumps up to this relative size, if they are everywhere, are rounding, as that of float32.
_COARSEST_ROUNDING = 1e-5
# The search for a jump or kink starts from so many points. Among few, noise can cancel by chance.
_FIRST_POINTS = 16
# A kink is told from a curve by how far the search for it narrows, relative to the piece.
_SHARP = 1e-8
# A cut this near an end gains little, unless it is at a jump or kink.
_NEAR_AN_END = 0.1
# So many pieces in a row must not be so short that the whole would take more than the limit.
_PATIENCE, _MOST_PIECES = 200, 10**6


class _Feature(NamedTuple):
    """Where the drive bends most. `jump` is relative to its size, and 0 if it is continuous."""

    place: float
    is_sharp: bool
    jump: float

    @property
    def may_be_rounding(self) -> bool:
        return 0 < self.jump <= _COARSEST_ROUNDING

    @property
    def is_real(self) -> bool:
        return self.is_sharp and not self.may_be_rounding


class Survey:
    """`times` have one sign and lead away from 0. The pieces may cost `tolerance` in all."""

    def __init__(self, drive: Drive, times: Floats, tolerance: float) -> None:
        self._drive, self._sign, self._wanted = drive, float(np.sign(times[-1])), np.abs(times)
        self._tolerance, self._total = tolerance, float(self._wanted[-1])
        self._fits: dict[float, Fit] = {}  # by the start of their piece
        self._noise = 0.0  # the error of a fit that rounding was found to cause

    def pieces(self, breaks: Floats) -> list[Piece]:
        for n in range(_THOROUGH_TIMES):  # not at round times, where a drive tends to vanish
            self._require_repeatable((n + 0.5**0.5) / _THOROUGH_TIMES * self._total)
        ahead = self._sign * breaks
        edges = np.unique([0, self._total, *ahead[(ahead > 0) & (ahead < self._total)]]).tolist()
        return [piece for start, stop in pairwise(edges) for piece in self._between(start, stop)]

    def fit(self, piece: Piece) -> Fit:
        return self._fits.get(piece.start) or Fit(self._drive, self._sign, piece)

    def _between(self, start: float, stop: float) -> Iterator[Piece]:
        count = ceil((stop - start) / _LONGEST_PIECE)
        if count > _MOST_PIECES:
            raise RuntimeError(
                f"a drive cannot be followed for a time of {stop - start:g}; the limit is "
                f"{_LONGEST_PIECE * _MOST_PIECES:g}"
            )
        edges = np.linspace(start, stop, count + 1).tolist()
        waiting = [Piece(a, b, _MARGIN_IN_FLOATS * np.spacing(b)) for a, b in pairwise(edges)][::-1]
        tried, reached = 0, start
        while waiting:
            piece = waiting.pop()
            fit = Fit(self._drive, self._sign, piece)
            outcome = self._examined(piece, fit)
            if isinstance(outcome, Piece):
                if len(self._fits) * fit.bytes < _BYTES_OF_KEPT_FITS:
                    self._fits[piece.start] = fit
                yield outcome
            else:
                waiting += [piece._replace(start=outcome), piece._replace(stop=outcome)]
            tried += 1
            if tried % _PATIENCE == 0:
                self._require_repeatable(piece.inside[0])
                if piece.start - reached < (stop - start) * _PATIENCE / _MOST_PIECES:
                    raise self._refusal(
                        piece.start,
                        "changes too fast",
                        "smooth it if it is noisy, or mark a short burst with breaks=",
                    )
                reached = piece.start

    def _examined(self, piece: Piece, fit: Fit) -> Piece | float:
        """The piece if it will do, or else where to cut it."""
        share = max(piece.width / self._total, _SHARE_OF_A_SHORT_PIECE)
        allowed, error = self._tolerance * share / piece.width, fit.error()
        if piece.is_sliver:
            self._require_no_pole(piece, fit)
            return piece
        feature = None
        if error > max(allowed, _LEEWAY * self._noise):
            feature = self._sharpest(*piece.inside, piece)
            if not self._is_rounding(feature, piece, fit):
                return _cut(piece, feature)
            self._noise = error
        hides_a_pulse = self._error_between_nodes(piece, fit) > max(
            _LEEWAY * allowed, NOISE_SCATTER * self._noise
        )
        if hides_a_pulse:
            return _cut(piece, feature or self._sharpest(*piece.inside, piece))
        return piece._replace(is_rounded=error > allowed)

    def _error_between_nodes(self, piece: Piece, fit: Fit) -> float:
        """At that point of a fine scan, or wanted time, where a glance is fitted worst."""
        first, last = piece.inside
        nodes = piece.nodes()
        points = self._wanted[slice(*self._wanted.searchsorted([first, last]))]
        if np.diff(nodes).max() > _SCAN_STEP:
            points = np.append(points, np.arange(first + _SCAN_STEP / 2**0.5, last, _SCAN_STEP))
        if not len(points):
            return 0.0
        coefficients = piece.coefficients(np.array([self._glance(s) for s in nodes.tolist()]))
        misses = [
            np.abs(self._glance(s) - polynomials @ coefficients).max()
            for s, polynomials in zip(points.tolist(), piece.polynomials(points), strict=True)
        ]
        worst = float(points[np.argmax(misses)])
        return fit.error_at(worst, self._drive.weights(self._sign * worst))

    def _glance(self, s: float) -> Floats:
        return self._drive.glance(self._sign * s)

    def _outline(self, s: float) -> Floats:
        return self._drive.outline(self._sign * float(s))

    def _sharpest(self, first: float, last: float, piece: Piece) -> _Feature:
        """Halve the interval around its largest second difference, until that is lost."""
        points = np.linspace(first, last, _FIRST_POINTS).tolist()
        values = [self._outline(s) for s in points]
        scale = float(np.abs(values).max())
        while True:
            bends = np.abs(np.diff(values, 2, axis=0)).max(axis=1)
            n = int(bends.argmax())
            points, values = points[n : n + 3], values[n : n + 3]
            width, scale = points[2] - points[0], max(scale, float(np.abs(values).max()))
            if bends[n] <= ROUNDING * scale:
                return _Feature(points[1], width < _SHARP * piece.width, 0.0)
            if width <= piece.margin:
                return _Feature(points[1], True, float(bends[n]) / scale)
            for place in (2, 1):
                points.insert(place, (points[place - 1] + points[place]) / 2)
                values.insert(place, self._outline(points[place]))

    def _is_rounding(self, feature: _Feature, piece: Piece, fit: Fit) -> bool:
        """Rounding shows as noise in the fit, and as tiny jumps in at least two places."""
        if feature.is_real or not fit.is_noise_below(_COARSEST_ROUNDING):
            return False
        first, last = piece.inside
        middle = (first + last) / 2
        other_half = (middle, last) if feature.place < middle else (first, middle)
        edges = np.linspace(*other_half, 2 if feature.may_be_rounding else 3).tolist()
        return all(self._sharpest(a, b, piece).may_be_rounding for a, b in pairwise(edges))

    def _require_repeatable(self, s: float) -> None:
        once, again = self._drive.outline(self._sign * s, MANY_CHECKS), self._outline(s)
        if np.abs(once - again).max() > _COARSEST_ROUNDING * np.abs(once).max():
            advice = "draw the noise beforehand, and interpolate it"
            raise self._refusal(s, "gives different values for the same time", advice)

    def _require_no_pole(self, piece: Piece, fit: Fit) -> None:
        """A piece too short to cut is held constant, which must not matter."""
        for s in piece.inside:
            if piece.width * fit.error_at(s, self._drive.weights(self._sign * s)) > self._tolerance:
                raise self._refusal(s, "has a pole", "keep it finite, or raise the tolerance")

    def _refusal(self, s: float, cause: str, advice: str) -> RuntimeError:
        t = self._sign * s
        either_side = np.clip(s + self._total * np.array([-1e-9, 1e-9]), 0, self._total)
        if any(self._drive.meets_a_bound_pair(self._sign * side) for side in either_side.tolist()):
            advice = PAST_THE_RESONANCE
        return RuntimeError(
            f"the drive {cause} at t = {t:.6g}, where {self._drive.describe(t)}; {advice}"
        )


def _cut(piece: Piece, feature: _Feature) -> float:
    room = SLIVER * piece.margin / 4 if feature.is_real else _NEAR_AN_END * piece.width
    if piece.start + room < feature.place < piece.stop - room:
        return feature.place
    return piece.start + piece.width / 2
