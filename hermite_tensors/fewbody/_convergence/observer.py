"""A user's observable in the wanted levels, cutoff after cutoff."""

from collections.abc import Callable
from math import inf

import numpy as np
from numpy.typing import ArrayLike

from ..._base.types import Amplitudes, Floats
from .._hamiltonian import Hamiltonian
from .._solvers.lowest import fix_phases
from .._space.basis import Basis
from .bounds import Bounds, Level
from .following import Curve
from .observable_bars import Reading, estimate
from .problem import Problem, moved, set_in_motion

Observe = Callable[[Hamiltonian, Amplitudes], ArrayLike]

# Below this cutoff a function may find too few orbitals for what it slices.
_SMALL_CUTOFF = 20
# Levels that are this close at a cutoff are degenerate at all.
_DEGENERATE = 1e-8


class Observer:
    def __init__(self, observe: Observe, problem: Problem, parity: int | None) -> None:
        self._observe, self._problem, self._parity = observe, problem, parity
        self._readings: dict[tuple[Curve, int], list[Reading]] = {}
        self.values: Amplitudes | None = None
        self.errors: Floats = np.array(inf)
        self.has_twins = False  # whether some level's state is not settled
        self.worst_error = inf  # of those that a higher cutoff can help

    def update(self, bounds: Bounds, cutoff: int) -> None:
        """Levels that are not wanted now are forgotten, since their readings would have a gap."""
        self.values, self.worst_error = None, inf
        try:
            latest = self._read(bounds.wanted, cutoff)
        except IndexError:
            if cutoff >= _SMALL_CUTOFF:
                raise
            return
        keys = [(level.curve, level.quanta) for level in bounds.wanted]
        earlier = [readings[-1] for readings in self._readings.values()]
        shapes = sorted({reading.value.shape for reading in latest + earlier})
        if len(shapes) > 1:
            if cutoff >= _SMALL_CUTOFF:
                raise ValueError(
                    f"observe must give one shape at every cutoff, not {shapes[0]} and "
                    f"{shapes[1]}; take a fixed slice of what grows with the basis"
                )
            self._readings = {}
            return
        self._readings = {
            key: [*self._readings.get(key, []), reading]
            for key, reading in zip(keys, latest, strict=True)
        }
        self._estimate(bounds)

    def keep_the_last(self, bounds: Bounds) -> bool:
        """Estimate from the readings that there are, if each wanted level has some."""
        if all((level.curve, level.quanta) in self._readings for level in bounds.wanted):
            self._estimate(bounds)
        return self.values is not None

    def _estimate(self, bounds: Bounds) -> None:
        values, errors, self.worst_error, self.has_twins = [], [], 0.0, False
        for level in bounds.wanted:
            value, error = estimate(self._readings[level.curve, level.quanta])
            twins = _twins(bounds, level)
            if twins != [] or level.curve.estimate.error == inf:
                error = np.full(error.shape, inf)
            self.has_twins |= bool(twins)
            values.append(value)
            errors.append(error)
            if not any(_are_degenerate(level, twin) for twin in twins or ()):
                self.worst_error = max(self.worst_error, float(error.max(initial=0)))
        self.values, self.errors = np.array(values), np.array(errors)

    def _read(self, levels: list[Level], cutoff: int) -> list[Reading]:
        """A copy of a level is read in a basis with that many more quanta, which holds it."""
        readings = {}
        for quanta in {level.quanta for level in levels}:
            H = self._problem.hamiltonian(cutoff + quanta, self._parity)
            whole = self._problem.basis(cutoff + quanta, self._parity)
            for n, level in enumerate(levels):
                if level.quanta == quanta:
                    readings[n] = self._reading(H, whole, level, cutoff)
        return [readings[n] for n in range(len(levels))]

    def _reading(self, H: Hamiltonian, whole: Basis, level: Level, cutoff: int) -> Reading:
        solution = level.ladder.solution
        assert solution is not None
        row = solution.rows[level.rung]
        moving = set_in_motion(
            self._problem, row[None], cutoff, level.ladder.part.parity, level.quanta
        )
        (state,) = fix_phases(moved(*moving, whole))
        value = np.array(self._observe(H, state))
        if value.dtype.kind not in "biufc":
            raise TypeError(f"observe must give a number or an array of them, not {value.dtype}")
        quanta = level.curve.points[-1].quanta
        highest = row[solution.basis.levels > solution.basis.floor + 0.75 * quanta]
        return Reading(quanta, value.astype(np.result_type(value, float)), float(highest @ highest))


def _twins(bounds: Bounds, level: Level) -> list[Level] | None:
    """The levels that neither energy nor labels tell from this one; None if some are not known."""
    rivals = bounds.rivals(level)
    return rivals and [r for r in rivals if np.array_equal(r.labels, level.labels, equal_nan=True)]


def _are_degenerate(first: Level, second: Level) -> bool:
    gap = first.curve.last + first.quanta - second.curve.last - second.quanta
    return abs(gap) < _DEGENERATE
