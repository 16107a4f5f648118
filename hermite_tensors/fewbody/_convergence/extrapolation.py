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
from math import inf, log1p
from typing import NamedTuple

import numpy as np

from ..._base.types import Floats
from .._space.species import Fermions, Species
from .trap import Trap

_MOST_TERMS, _WINDOWS = 4, 4
# A basis with fewer quanta than this times the interaction energy can show a false plateau.
_QUANTA_PER_ENERGY = 1.5


class Point(NamedTuple):
    """A level in a basis with up to `quanta`. `noise` bounds what no series can describe."""

    quanta: int
    energy: float
    noise: float


class Estimate(NamedTuple):
    value: float
    error: float


class Onset(NamedTuple):
    """What is known beforehand of a system's series.

    `free` is the ground energy with no contact. No bar is given below `quanta`, and every bar is
    widened by the factor `caution` and then by `bias[Q]` / Q^3.
    """

    free: float
    quanta: float
    caution: float
    bias: Floats


def onset(species: Sequence[Species], contact: Floats, trap: Trap) -> Onset:
    # Bound states and unequal masses have slow series, so that many fits are off by much the same.
    caution = trap.caution * 2 ** (
        bool((contact < 0).any()) + (len({s.mass for s in species if s.n}) > 1)
    )
    # Two pairs that share a particle add a term like cos(angle)^Q, with the angle between their
    # relative coordinates. It lingers where the shared particle is light.
    lowest = 15.0
    for c, shared in enumerate(species):
        others = [
            s.mass
            for n, s in enumerate(species)
            if shared.n and contact[c, n] and not (n == c and isinstance(s, Fermions))
            for _ in range(min(s.n - (n == c), 2))
        ]
        if len(others) > 1:
            lowest = max(lowest, 5 / sum(log1p(shared.mass / m) for m in sorted(others)[-2:]))
    # The weight of a state's edge goes with Tan's contact, of which this is a generous bound.
    heaviest, attraction = max(s.mass for s in species), -min(contact.min(), 0)
    tan = sum(s.n for s in species) ** 2.5 * (1 + attraction * heaviest**0.5) ** 3 * contact.any()
    return Onset(trap.free_energy, lowest, caution, tan * trap.edge)


class Series:
    """One level's points, and the best estimate from them."""

    def __init__(self, onset: Onset) -> None:
        self._onset = onset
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

    def is_too_deep_for(self, quanta: int) -> bool:
        """Whether the level is bound so deeply that this cutoff will give it no bar."""
        binding = self._onset.free - self.estimate.value
        unknown = len(self.points) >= _WINDOWS and self.estimate.error == inf
        return unknown and _QUANTA_PER_ENERGY * binding > quanta

    def _best(self) -> Estimate:
        quanta, energy, noise = self.points[-1]
        if len(self.points) < _WINDOWS:
            return Estimate(energy, inf)
        rounding = 1e-12 * (1 + abs(energy))
        # At a huge energy, rounding would hide how much it still changes.
        if noise < rounding < 1e-7 and np.ptp([point.energy for point in self.points]) < rounding:
            return Estimate(energy, 2 * rounding)  # two particles, or a state that feels no contact
        if quanta < max(self._onset.quanta, _QUANTA_PER_ENERGY * abs(energy - self._onset.free)):
            return Estimate(energy, inf)
        R, noises = np.array(self._fits[: -_WINDOWS - 1 : -1]).transpose(1, 2, 0)
        best = Estimate(energy, inf)
        for n in range(_MOST_TERMS + 1):
            changes = np.abs(R - R[n, 0])
            bar = np.max([*3 * changes[n], *4 * changes[n + 1], changes[max(n - 1, 0), 0] / 2])
            bar = bar * self._onset.caution + noises[n, 0] + self._onset.bias[quanta] / quanta**3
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
