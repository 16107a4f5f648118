"""Extrapolate one renormalised level to an infinite cutoff Q, with an error bar.

    E(Q) = E + a Q^(-3/2) + b Q^(-2) + c Q^(-5/2) + ...

Let R[n, w] be E from a fit of n terms to the n + 2 cutoffs that end w steps before the last;
R[0, w] is the energy itself. The bar of R[n, 0] is the largest of

    3 |R[n, w] - R[n, 0]|  and  4 |R[n + 1, w] - R[n, 0]|  for w < 4,  and
    |R[n - 1, 0] - R[n, 0]| / 2,

and the n from 0 to 4 with the smallest bar wins. Before the series has set in, fits with more terms
scatter wildly, which keeps every bar wide. docs/convergence.md has the evidence for the factors.
"""

from collections.abc import Sequence
from math import inf
from typing import NamedTuple

import numpy as np

from ..._base.types import Floats

_MOST_TERMS, _WINDOWS = 4, 4
_LOWEST_CUTOFF = 15


class Point(NamedTuple):
    """A level in a basis with up to `quanta`. `noise` bounds what no series can describe."""

    quanta: int
    energy: float
    noise: float


class Estimate(NamedTuple):
    value: float
    error: float


class Series:
    """One level's points. `free` is the ground energy with no contact."""

    def __init__(self, free: float, attractive: bool) -> None:
        self._free, self._attractive = free, attractive
        self.points: list[Point] = []
        self._fits: list[Floats] = []  # for each point, R[n, 0] and its noise
        self._bars: list[float] = []
        self.estimate = Estimate(0, inf)

    def add(self, point: Point) -> None:
        self.points.append(point)
        self._fits.append(np.array([_fit(self.points, n) for n in range(_MOST_TERMS + 2)]).T)
        value, bar = self._best()
        self._bars.append(bar)
        # Fits can agree by chance. A bar that falls much faster than the series must not count.
        for earlier, old in zip(
            self.points[-_WINDOWS - 1 :], self._bars[-_WINDOWS - 1 :], strict=True
        ):
            if old < inf:
                bar = max(bar, old * (earlier.quanta / point.quanta) ** 6)
        self.estimate = Estimate(value, bar)

    def _best(self) -> Estimate:
        quanta, energy, noise = self.points[-1]
        if len(self.points) < _WINDOWS:
            return Estimate(energy, inf)
        rounding = 1e-12 * (1 + abs(energy))
        if noise < rounding and np.ptp([point.energy for point in self.points]) < rounding:
            return Estimate(energy, 2 * rounding)  # two particles, or a state that feels no contact
        # A basis with fewer quanta than the interaction energy can show a false plateau.
        if quanta < max(_LOWEST_CUTOFF, 1.5 * abs(energy - self._free)):
            return Estimate(energy, inf)
        R, noises = np.array(self._fits[: -_WINDOWS - 1 : -1]).transpose(1, 2, 0)
        best = Estimate(energy, inf)
        for n in range(_MOST_TERMS + 1):
            changes = np.abs(R - R[n, 0])
            bar = np.max([*3 * changes[n], *4 * changes[n + 1], changes[max(n - 1, 0), 0] / 2])
            # A bound state's series is slow, so that many of its fits are off by much the same.
            bar = bar * (2 if self._attractive else 1) + noises[n, 0]
            if bar < best.error:  # not if it is NaN, for want of points
                best = Estimate(float(R[n, 0]), float(bar))
        return best


def _fit(points: Sequence[Point], terms: int) -> tuple[float, float]:
    """E from so many terms, and how much of it may be noise."""
    if not terms:
        return points[-1].energy, points[-1].noise
    if len(points) < terms + 2 or points[-terms - 2].quanta < 3:
        return np.nan, np.nan
    quanta, energies, noises = np.array(points[-terms - 2 :]).T
    # The series holds in Q - 2 as it does in Q, and its higher terms are smaller.
    x = np.sqrt((quanta[-1] - 2) / (quanta - 2))
    weights = np.linalg.pinv(x[:, None] ** np.array([0, *range(3, 3 + terms)]), 1e-15)[0]
    return energies[-1] + weights @ (energies - energies[-1]), np.abs(weights) @ noises
