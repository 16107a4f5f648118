"""Solve i d psi / dt = H(t) psi, where H is smooth in stretches, by Dormand and Prince's DOP853.

The exact evolution keeps the norm of an error, so the errors of the steps at most add up. A step of
length h is therefore taken only if its own is below h times an allowed rate, however many there
are. SciPy's solver has a fixed bound for each step, so only its coefficients are used.
"""

from collections.abc import Callable, Iterable, Iterator
from math import ceil, hypot
from typing import Any, NamedTuple

import numpy as np

from ..._base.threads import Workers
from ..._base.types import Advance, Amplitudes, Floats
from .davidson import Apply
from .evolution import check_rounding

_STAGES = 12
# The estimated rate of error grows as this power of the step.
_ORDER = 7
# The next step aims a little short, and stays within these multiples of the last.
_SAFETY, _MOST_SHRINKING, _MOST_GROWTH = 0.9, 0.2, 4.0
# No estimate is finer than this times the size of H psi.
_ROUNDING = 10 * np.finfo(float).eps


class Stretch(NamedTuple):
    """H is smooth up to the distance `end` from time 0, and `apply_at(distance)` applies it."""

    end: float
    apply_at: Callable[[float], Apply]


def evolve_driven(
    stretches: Iterable[Stretch],
    psi: Amplitudes,
    times: Floats,
    tolerance: float,
    workers: Workers,
    advance: Advance,
) -> Iterator[Amplitudes]:
    """The state at each of these times, which all have one sign and lead away from 0."""
    stepper = _Stepper(psi, float(times[-1]), tolerance, workers, advance)
    distances, done = np.abs(times).tolist(), 0
    for end, apply_at in stretches:
        while done < len(distances) and distances[done] <= end:
            stepper.go_to(distances[done], apply_at)
            yield stepper.state()
            done += 1
        stepper.go_to(end, apply_at)


class _Stepper:
    """With its mean energy taken out the state turns slowly, so the steps can be longer.

    `_phase` keeps what was taken out. Row s of `_K` is (H - mean) times the state of stage s.
    """

    def __init__(
        self, psi: Amplitudes, last: float, tolerance: float, workers: Workers, advance: Advance
    ) -> None:
        from scipy.integrate import DOP853

        self._method: Any = DOP853
        self._psi, self._phase, self._now = psi, 0.0, 0.0
        self._sign, self._total = np.sign(last), abs(last)
        self._tolerance, self._workers, self._advance = tolerance, workers, advance
        self._K = np.empty((_STAGES, len(psi)), complex)
        self._step = 0.01

    def state(self) -> Amplitudes:
        state: Amplitudes = self._psi * np.exp(-1j * self._sign * self._phase)
        return state

    def go_to(self, end: float, apply_at: Callable[[float], Apply]) -> None:
        while self._now < end:
            mean, allowed = self._first_stage(apply_at)
            while True:
                steps_left = ceil((end - self._now) / self._step)
                following = end if steps_left == 1 else self._now + (end - self._now) / steps_left
                h = following - self._now
                if not h:
                    raise RuntimeError(
                        f"H is too large to follow at t = {self._sign * self._now:g}; use weaker "
                        "couplings, or raise the tolerance"
                    )
                rate = self._other_stages(apply_at, h, mean)
                self._choose_next_step(h, rate / allowed)
                if rate <= allowed:
                    break
            self._psi = self._moved(h, self._method.B)
            self._phase += mean * h
            self._now = following
            self._advance(h / self._total)

    def _first_stage(self, apply_at: Callable[[float], Apply]) -> tuple[float, float]:
        """The mean energy, and the rate at which a step may err."""
        product = self._K[0]
        apply_at(self._now)(self._workers, self._psi, product)
        mean = float(np.vdot(self._psi, product).real)
        size = float(np.linalg.norm(product))
        check_rounding(abs(self._phase) / self._total, self._total, self._tolerance)
        product -= mean * self._psi
        return mean, max(self._tolerance / self._total, _ROUNDING * size)

    def _other_stages(self, apply_at: Callable[[float], Apply], h: float, mean: float) -> float:
        """The estimated error of a step of length h, over h."""
        method = self._method
        with np.errstate(over="ignore", invalid="ignore"):  # a step far too long is tried again
            for s in range(1, _STAGES):
                y = self._moved(h, method.A[s, :s])
                apply_at(self._now + method.C[s] * h)(self._workers, y, self._K[s])
                y *= mean
                self._K[s] -= y
            fifth, third = (
                float(np.linalg.norm(weights[:_STAGES] @ self._K.view(float)))
                for weights in (method.E5, method.E3)
            )
        return fifth and fifth * (fifth / hypot(fifth, third / 10))

    def _moved(self, h: float, weights: Floats) -> Amplitudes:
        """psi - i h sum_s weights[s] K[s]."""
        y: Amplitudes = (weights @ self._K[: len(weights)].view(float)).view(complex)
        y *= -1j * self._sign * h
        y += self._psi
        return y

    def _choose_next_step(self, h: float, excess: float) -> None:
        if not np.isfinite(excess):
            self._step = _MOST_SHRINKING * h
            return
        ideal = _SAFETY * h / max(excess, 1e-300) ** (1 / _ORDER)
        was_cut_short = excess <= 1 and h < self._step / 2  # then it tells little of longer ones
        if not was_cut_short:
            self._step = min(max(ideal, _MOST_SHRINKING * h), _MOST_GROWTH * h)
