"""The k lowest true energies, from the curves of both parities.

Each internal level stands for itself plus 0, 1, 2, ... quanta of the centre of mass. The levels may
still change places beyond the last cutoff. So the n-th lowest energy is bounded by the n-th lowest
of their lower bounds and the n-th lowest of their upper ones. Levels that are not followed enter by
a floor: the highest one that is, less the farthest that any may yet drift.
"""

from math import inf, isfinite
from typing import NamedTuple

import numpy as np

from ..._base.types import Floats
from .extrapolation import Estimate
from .following import Curve, Sector
from .onset import onset
from .problem import RESIDUAL, Problem
from .trap import Trap

# Below this size, following more levels costs next to nothing.
_CHEAP = 2000
# A guard is a level above the wanted ones, which is followed to show that none comes down.
_MOST_GUARDS = 40
# While a wanted level has no bar, those within this distance of it are followed too.
_NEAR_WITHOUT_A_BAR = 0.5
# Closer levels are followed together, or the solver's error would mix them.
_APART = 0.01


class Level(NamedTuple):
    """Curve number `index` of `sector`, with `quanta` in the centre of mass."""

    sector: Sector
    index_: int
    quanta: int

    @property
    def curve(self) -> Curve:
        return self.sector.curves[self.index_]

    @property
    def value(self) -> float:
        return self.curve.estimate.value + self.quanta


class Spectrum:
    def __init__(
        self, problem: Problem, trap: Trap, k: int, parity: int | None, internal: bool
    ) -> None:
        self._problem, self._k, self._parity = problem, k, parity
        self._trap, self._internal = trap, internal or not problem.separates
        self.sectors = [
            Sector(problem, p, min(k, 2 + int(2 * k**0.5)) + 1 if not self._internal else k + 1)
            for p in ((1, -1) if trap.is_even else (None,))
            # Whatever has internal levels of a parity has one within three quanta.
            if self._copies(p) and problem.internal_size(4, p)
        ]
        self._onset = onset(problem.species, problem.contact, trap)
        self.cutoff = 0

    def _copies(self, parity: int | None) -> range:
        """The quanta of the centre of mass that count, for internal levels of this parity."""
        if self._parity is None:
            return range(1 if self._internal else self._k)
        return range(int(parity != self._parity), 1 if self._internal else 2 * self._k, 2)

    def advance(self, cutoff: int) -> float:
        """Solve at this cutoff, and return the work."""
        ground = min((s.curves[0].last for s in self.sectors if s.curves), default=0)
        # Both first, so that an error leaves both at the same cutoff.
        found = [(s, new) for s in self.sectors if (new := s.solve(cutoff, ground))]
        for sector, new in found:
            sector.extend(cutoff, new, self._onset, self._trap.noise(cutoff, new.energies))
        self.cutoff = cutoff
        return sum(new.work for _, new in found)

    def _levels(self) -> list[Level]:
        return [
            Level(sector, index, quanta)
            for sector in self.sectors
            for index in range(len(sector.curves))
            for quanta in self._copies(sector.parity)
        ]

    def wanted(self) -> list[Level]:
        """The k lowest levels, or as many as there are."""
        return sorted(self._levels(), key=lambda level: level.value)[: self._k]

    def is_whole(self) -> bool:
        """Whether the present basis holds a state for each of the k levels."""
        wanted = self.wanted()
        return len(wanted) == self._k and all(
            self._problem.internal_size(self.cutoff - quanta, sector.parity) > index
            for sector, index, quanta in wanted
        )

    def _drift(self) -> float:
        drifts = [curve.drift for sector in self.sectors for curve in sector.curves]
        return max((drift for drift in drifts if drift is not None), default=inf)

    def _lower(self, curve: Curve, drift: float) -> float:
        value, error = curve.estimate
        return value - error if isfinite(error) else curve.last - drift

    def _floor(self, sector: Sector, drift: float) -> float:
        """Under all levels of this sector that are not followed, with the fewest quanta."""
        if self._problem.separates and sum(s.n for s in self._problem.species) == 1:
            return inf  # one particle is its own centre of mass
        top = sector.curves[-1].last - drift - 3 * RESIDUAL if sector.curves else -inf
        return max(top, sector.settled) + self._copies(sector.parity)[0]

    def bounds(self) -> tuple[Floats, Floats]:
        """The energies and their errors."""
        drift, levels, wanted = self._drift(), self._levels(), self.wanted()
        values = np.array([level.value for level in wanted])
        upper = sorted(level.value + level.curve.estimate.error for level in levels)
        lower = sorted(self._lower(level.curve, drift) + level.quanta for level in levels)
        floor = min(self._floor(sector, drift) for sector in self.sectors)
        errors = np.maximum(upper[: self._k] - values, values - np.minimum(lower[: self._k], floor))
        # Taking the difference must not have rounded a tiny error away.
        return values, np.maximum(errors, [level.curve.estimate.error for level in wanted])

    def plan(self) -> None:
        """Choose how many levels each sector follows at the next cutoff."""
        wanted = self.wanted()
        if len(wanted) < self._k:
            for sector in self.sectors:
                sector.keep(min(2 * sector.count, self._k + 1))
            return
        highest = wanted[-1].value
        error = max(level.value + level.curve.estimate.error for level in wanted) - highest
        drift = self._drift()
        for sector in self.sectors:
            own = 1 + max((level.index_ for level in wanted if level.sector is sector), default=-1)
            self._plan_sector(sector, own, Estimate(highest, error), drift)

    def _plan_sector(self, sector: Sector, own: int, highest: Estimate, drift: float) -> None:
        """`own` of its curves are wanted. `highest` is the last wanted level of any sector."""
        fewest_quanta, floor = self._copies(sector.parity)[0], self._floor(sector, drift)
        lows = [self._lower(curve, drift) + fewest_quanta for curve in sector.curves]
        reach = highest.value + highest.error + _APART
        if isfinite(highest.error):
            near = [low <= reach for low in lows]
        else:
            limit = highest.value + min(2 * drift + _APART, _NEAR_WITHOUT_A_BAR)
            near = [curve.last + fewest_quanta <= limit for curve in sector.curves]
        needed = max((n + 1 for n, is_near in enumerate(near) if is_near), default=0)

        others_are_out_of_reach = floor > reach
        others_widen_a_bar = floor < highest.value - highest.error
        has_a_guard = needed < len(lows)
        basis_held_all = len(lows) == sector.count
        is_cheap = self._problem.size(self.cutoff, sector.parity) < _CHEAP
        if others_are_out_of_reach:
            sector.settled = min([floor, *lows[needed:]]) - fewest_quanta
            sector.keep(needed)
        elif has_a_guard and not others_widen_a_bar:
            sector.keep(needed + 1)
        elif basis_held_all and (own == len(lows) or is_cheap or others_widen_a_bar):
            half_as_many_again = sector.count + 1 + sector.count // 2
            sector.keep(min(half_as_many_again, own + _MOST_GUARDS))
