"""A state in time, under a Hamiltonian whose contact and potential may change."""

import warnings
from collections.abc import Iterator
from functools import partial
from math import hypot

import numpy as np
from numpy.typing import ArrayLike

from ..._base.blas import serial_blas
from ..._base.checks import check_reals
from ..._base.progress import progress_bar, share
from ..._base.resources import require_memory
from ..._base.threads import Workers
from ..._base.types import Advance, Amplitudes, Floats
from .._solvers.davidson import Apply
from .._solvers.evolution import KRYLOV, STATES_AT_ONCE, evolve_constant
from .._solvers.runge_kutta import Stretch, evolve_driven
from .drive import Drive
from .pieces import Fit, Piece
from .survey import Survey

# Of the tolerance, for the polynomials that stand in for the drive. The steps get the rest.
_SHARE_OF_THE_DRIVE = 0.25
_WORKING_VECTORS = KRYLOV + STATES_AT_ONCE + 10


def check_times(times: ArrayLike) -> Floats:
    checked = check_reals("times", times, (None,))
    if (np.diff(checked) < 0).any():
        n = int((np.diff(checked) < 0).argmax())
        raise ValueError(f"times must ascend, but {checked[n]} is followed by {checked[n + 1]}")
    return checked


def evolve(
    drive: Drive, psi: Amplitudes, times: Floats, breaks: Floats, tolerance: float, progress: bool
) -> Amplitudes:
    """The normalised `psi` at each of the times, as rows."""
    what = f"evolving to {len(times):,} times in {drive.system.basis}"
    needed = 16 * len(psi) * (len(times) + _WORKING_VECTORS)
    require_memory(needed, what, "take fewer times at once")
    out = np.empty((len(times), len(psi)), complex)
    out[times == 0] = psi = psi.astype(complex)
    span = np.ptp(np.append(times, 0))
    past, future = np.flatnonzero(times < 0)[::-1], np.flatnonzero(times > 0)
    with progress_bar("evolving", progress) as advance, Workers() as workers, serial_blas():
        for places in filter(len, (past, future)):
            course = _Course(drive, times[places], breaks, tolerance)
            part = share(advance, abs(times[places[-1]]) / span)
            for place, state in zip(places, course.states(psi, workers, part), strict=True):
                out[place] = state
    return out


class _Course:
    """The evolution through times that have one sign and lead away from 0."""

    def __init__(self, drive: Drive, times: Floats, breaks: Floats, tolerance: float) -> None:
        self._drive, self._times, self._tolerance = drive, times, tolerance
        self._pieces: list[Piece] = []
        if drive.changes:
            self._pieces = Survey(drive, times, _SHARE_OF_THE_DRIVE * tolerance).pieces(breaks)

    def states(self, psi: Amplitudes, workers: Workers, advance: Advance) -> Iterator[Amplitudes]:
        times, tolerance = self._times, self._tolerance
        if not self._drive.changes:
            apply = self._drive.system.operator(self._drive.steady).apply
            return evolve_constant(apply, psi, times, tolerance, workers, advance)
        tolerance *= 1 - _SHARE_OF_THE_DRIVE
        return evolve_driven(self._stretches(psi, workers), psi, times, tolerance, workers, advance)

    def _stretches(self, psi: Amplitudes, workers: Workers) -> Iterator[Stretch]:
        sign, blur = float(np.sign(self._times[-1])), 0.0
        for piece in self._pieces:
            fit = Fit(self._drive, sign, piece)
            if piece.is_rounded:  # the errors of such pieces are independent
                blur = hypot(blur, piece.width * self._noise_in(fit, psi, workers))
            yield Stretch(piece.stop, partial(self._apply_at, fit))
        if blur > self._tolerance:
            warnings.warn(
                f"the drive has few digits, as with float32, which leaves an error of about "
                f"{blur:.0e}; use float64, or raise the tolerance of {self._tolerance:g}",
                stacklevel=5,
            )

    def _apply_at(self, fit: Fit, s: float) -> Apply:
        return self._drive.system.assemble(fit.at(s)).apply

    def _noise_in(self, fit: Fit, psi: Amplitudes, workers: Workers) -> float:
        """The blur in the mean of H psi over a piece. Noise fills all coefficients alike."""
        system, product, sizes = self._drive.system, np.empty_like(psi), []
        for degree in (-1, -2, -3):
            system.assemble(fit.part(degree)).apply(workers, psi, product)
            sizes.append(float(np.linalg.norm(product - system.trap * psi)))
        return max(sizes)
