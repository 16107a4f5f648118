"""The drives that cannot be followed: random ones, poles, and those that need too many pieces."""

import numpy as np

from ..._base.functions import MANY_CHECKS
from .._operators.couplings import PAST_THE_RESONANCE
from .drive import Drive
from .features import COARSEST_ROUNDING
from .pieces import Fit, Piece

MOST_PIECES = 10**6
# After so many pieces, their pace is judged.
PATIENCE = 200
# At so many times the drive is checked for chance, and for misreading arrays.
_THOROUGH_TIMES = 5


class Refusals:
    """For the times `sign` * s, with s from 0 to `total`."""

    def __init__(self, drive: Drive, sign: float, total: float) -> None:
        self._drive, self._sign, self._total = drive, sign, total

    def require_repeatable(self) -> None:
        for n in range(_THOROUGH_TIMES):  # not at round times, where a drive tends to vanish
            self._require_repeatable_at((n + 0.5**0.5) / _THOROUGH_TIMES * self._total)

    def require_pace(self, piece: Piece, share_covered: float) -> None:
        """The last `PATIENCE` pieces have covered this share of their stretch of time."""
        self._require_repeatable_at(piece.inside[0])
        if share_covered < PATIENCE / MOST_PIECES:
            advice = "smooth it if it is noisy, or mark a short burst with breaks="
            raise self._refusal(piece.start, "changes too fast", advice)

    def require_no_pole(self, piece: Piece, fit: Fit, tolerance: float) -> None:
        """A piece too short to cut is held constant, which must not matter."""
        for s in piece.inside:
            if not piece.width * fit.error_at(s, self._drive.weights(self._sign * s)) <= tolerance:
                raise self._refusal(s, "has a pole", "keep it finite, or raise the tolerance")

    def _require_repeatable_at(self, s: float) -> None:
        t = self._sign * s
        once, again = self._drive.outline(t, MANY_CHECKS), self._drive.outline(t)
        if np.abs(once - again).max() > COARSEST_ROUNDING * np.abs(once).max():
            advice = "draw the noise beforehand, and interpolate it"
            raise self._refusal(s, "gives different values for the same time", advice)

    def _refusal(self, s: float, cause: str, advice: str) -> RuntimeError:
        t = self._sign * s
        either_side = np.clip(s + self._total * np.array([-1e-9, 1e-9]), 0, self._total)
        if any(self._drive.meets_a_bound_pair(self._sign * side) for side in either_side.tolist()):
            advice = PAST_THE_RESONANCE
        return RuntimeError(
            f"the drive {cause} at t = {t:.6g}, where {self._drive.describe(t)}; {advice}"
        )
