"""Follow the lowest internal levels of one parity from cutoff to cutoff."""

from math import inf

from ..._base.types import Floats, Ints
from .extrapolation import Point, Series
from .onset import Onset
from .problem import Problem, Solution, moved


class Curve(Series):
    """One level's energy against the cutoff."""

    def __init__(self, onset: Onset) -> None:
        super().__init__(onset)
        self.energies: dict[int, float] = {}

    @property
    def last(self) -> float:
        return self.points[-1].energy

    @property
    def drift(self) -> float | None:
        """Generously, how far it will yet move: three times what Q^(-3/2) would give."""
        if len(self.points) < 2:
            return None
        before, now = self.points[-2:]
        slope = abs(now.energy - before.energy) / (now.quanta - before.quanta)
        return 2 * now.quanta * slope + now.noise


class Sector:
    """`curves` are in the order of their last energies.

    `count` levels are solved at the next cutoff. `settled` is a floor under the true energies of
    all others, if one is known from an earlier cutoff.
    """

    def __init__(self, problem: Problem, parity: int | None, count: int) -> None:
        self.problem, self.parity, self.count = problem, parity, count
        self.curves: list[Curve] = []
        self.solution: Solution | None = None
        self.settled = -inf

    def solve(self, cutoff: int, ground: float) -> Solution | None:
        """The levels at this cutoff, if any. `ground` is about the lowest of either parity."""
        count = min(self.count, self.problem.internal_size(cutoff, self.parity))
        if not count:
            return None
        # The centre of mass's lowest copy, at ground + 1 + lift, must lie above these levels.
        lift: float | None = count + 1.0
        if len(self.curves) >= count:
            lift = max(self.curves[count - 1].last - ground - 0.7, 0)
            if count == 1 and self.curves[0].last == ground and self.settled > ground:
                lift = None  # the ground state of all is an internal one
        return self.problem.solve(cutoff, self.parity, count, self.solution, lift)

    def extend(self, cutoff: int, new: Solution, onset: Onset, noises: Floats) -> None:
        count = len(new.energies)
        curves: list[Curve | None] = [None] * count
        if self.solution is not None:
            overlaps = self.solution.rows @ moved(new.rows, new.basis, self.solution.basis).T
            for before, now in zip(*matched(overlaps), strict=True):
                curves[now] = self.curves[before]
        if None in curves and len(self.curves) >= count:
            self.settled = -inf  # a level has come down from above
        self.curves, self.solution = (
            [curve or Curve(onset) for curve in curves],
            new,
        )
        quanta = int(new.basis.levels.max()) - new.basis.floor  # one less if the parity says so
        for curve, energy, noise, row in zip(
            self.curves, new.energies.tolist(), noises.tolist(), new.rows, strict=True
        ):
            curve.energies[cutoff] = energy
            mean_quanta = float(row**2 @ new.basis.levels) - new.basis.floor
            curve.add(Point(quanta, energy, noise + 2e-13 * (1 + abs(energy)), mean_quanta))

    def keep(self, count: int) -> None:
        """Follow this many levels from now on."""
        self.count, self.curves = count, self.curves[:count]
        if self.solution is not None:
            self.solution = self.solution._replace(rows=self.solution.rows[:count])


def matched(overlaps: Floats, least: float = 0.5) -> tuple[Ints, Ints]:
    """Pair old states (rows) with new ones (columns), since levels cross between cutoffs.

    A new state stays single if less than `least` of it lies among the old ones.
    """
    from scipy.optimize import linear_sum_assignment

    weights = overlaps**2
    old, new = linear_sum_assignment(weights, maximize=True)
    known = weights.sum(axis=0)[new] >= least
    return old[known], new[known]
