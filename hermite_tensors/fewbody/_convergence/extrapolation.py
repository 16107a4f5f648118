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
_FEWEST_QUANTA = 15.0
# A term that falls exponentially must have fallen by so many factors of e.
_DECAYS = 2.5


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
    has_bound_states = bool((contact < 0).any())
    has_unequal_masses = len({s.mass for s in species if s.n}) > 1
    caution = trap.caution * 2**has_bound_states * 2**has_unequal_masses
    quanta = max(_FEWEST_QUANTA, _lingering_quanta(species, contact))
    return Onset(trap.free_energy, quanta, caution, _most_contact(species, contact) * trap.edge)


def _lingering_quanta(species: Sequence[Species], contact: Floats) -> float:
    """Two pairs that share a particle add a term cos(angle)^Q. This Q lets it die away.

    The angle lies between their relative coordinates, and is small if the shared one is light.
    """
    quanta = 0.0
    for c, shared in enumerate(species):
        partners = []
        for n, other in enumerate(species):
            is_blocked = n == c and isinstance(other, Fermions)
            if shared.n and contact[c, n] and not is_blocked:
                partners += [other.mass] * min(other.n - (n == c), 2)
        if len(partners) > 1:
            twice_the_decay = sum(log1p(shared.mass / mass) for mass in sorted(partners)[-2:])
            quanta = max(quanta, 2 * _DECAYS / twice_the_decay)
    return quanta


def _most_contact(species: Sequence[Species], contact: Floats) -> float:
    """A generous bound on Tan's contact, with which the weight of a state's edge goes."""
    if not contact.any():
        return 0.0
    heaviest, attraction = max(s.mass for s in species), -min(contact.min(), 0)
    return float(sum(s.n for s in species) ** 2.5 * (1 + attraction * heaviest**0.5) ** 3)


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
