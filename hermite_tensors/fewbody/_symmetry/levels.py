"""The lowest levels of a sector, with definite labels, by whichever method costs less."""

from functools import partial
from typing import NamedTuple

import numpy as np

from ..._base.blas import serial_blas
from ..._base.progress import silent
from ..._base.resources import free_memory, require_memory
from ..._base.threads import Workers
from ..._base.types import Advance, Amplitudes, Floats
from .._operators.sum import Sum
from .._solvers import lowest as solver
from .._solvers.davidson import subspace_size
from .._space.basis import SMALLER
from .costs import davidson_cost, dense_cost
from .dense import dense_bytes, dense_levels
from .labels import Labeller
from .sector import LevelBases, Sector

# If labelling has raised a residual past the tolerance, the states are found so much finer.
_FINER = 1 / 30
# A dense solution has residuals of at most this times the norm of H.
_DENSE_ROUNDING = 1e-13


class Levels(NamedTuple):
    """`work` is about the nanoseconds that they take on a modest machine."""

    energies: Floats
    rows: Amplitudes
    work: float
    is_dense: bool


class Search:
    """For the `k` lowest levels. `known` keeps the sector's basis for another cutoff."""

    def __init__(self, terms: Sum, sector: Sector, k: int, known: LevelBases | None = None) -> None:
        self._terms, self._sector, self._k = terms, sector, k
        self._known = {} if known is None else known
        self._products: list[None] = []  # several threads count
        self.labeller = Labeller(sector)

    def levels(
        self, tolerance: float, start: solver.Start | None, advance: Advance = silent
    ) -> Levels:
        found = self._solved(tolerance, start, advance)
        if not self._settle(found, tolerance):
            found = self._finer(tolerance, found) or self._solved(tolerance, start, silent)
        order = np.argsort(found.energies, kind="stable")
        if (np.diff(order) < 0).any():
            found = found._replace(energies=found.energies[order], rows=found.rows[order])
        solver.fix_phases(found.rows)
        return found

    def _finer(self, tolerance: float, found: Levels) -> Levels | None:
        """Labelled states from a finer solution; None if rounding leaves no room for that."""
        try:
            finer = self._solved(_FINER * tolerance, solver.Start(found.rows), silent)
        except RuntimeError:
            return None
        return finer if self._settle(finer, tolerance) else None

    def _settle(self, found: Levels, tolerance: float) -> bool:
        """Label the states in place, and say whether they are still within the tolerance."""
        with serial_blas():
            changed = self.labeller.settle(found.rows, solver.STRAY * tolerance)
            return self._largest_residual(found, changed) <= tolerance

    def _largest_residual(self, found: Levels, places: list[int]) -> float:
        largest = 0.0
        with Workers() as workers:
            for n in places:
                energies, residuals = solver.residuals_of(
                    partial(self._apply, workers), found.rows[n : n + 1]
                )
                found.energies[n] = energies[0]
                largest = max(largest, float(np.linalg.norm(residuals)))
        return largest

    def _solved(self, tolerance: float, start: solver.Start | None, advance: Advance) -> Levels:
        sector, k = self._sector, self._k
        tried_dense = self._prefers_dense()
        if tried_dense and (dense := self._dense(tolerance, advance)):
            return dense
        size = sector.system.basis.size
        needed = self._terms.dtype.itemsize * size * solver.lowest_vectors(size, k)
        what = f"finding {k} states in {sector.system.basis}"
        require_memory(needed, what, f"ask for fewer, or {SMALLER}")
        if sector.is_whole:
            return self._iterated(*solver.lowest(self._operator(), k, tolerance, start, advance))
        has_room = sector.size > subspace_size(k)
        if has_room and (found := solver.iterate(self._operator(), k, tolerance, start, advance)):
            return self._iterated(found.values, found.rows)
        is_a_way_out = (
            not tried_dense and sector.size <= solver.LARGEST_DENSE and self._dense_fits()
        )
        if is_a_way_out and (dense := self._dense(tolerance, advance)):
            return dense
        raise solver.not_converged(k, tolerance, None)

    def _iterated(self, energies: Floats, rows: Amplitudes) -> Levels:
        work = davidson_cost(self._terms, self._sector, self._k, len(self._products))
        return Levels(energies, rows, work, is_dense=False)

    def _prefers_dense(self) -> bool:
        if solver.is_small(self._sector.size, self._k):
            return not self._sector.is_whole  # `lowest` has a more careful dense path of its own
        iterating = davidson_cost(self._terms, self._sector, self._k)
        return dense_cost(self._terms, self._sector, self._known) < iterating and self._dense_fits()

    def _dense_fits(self) -> bool:
        return dense_bytes(self._sector, self._terms.dtype.itemsize, self._k) < free_memory()

    def _dense(self, tolerance: float, advance: Advance) -> Levels | None:
        """None if its rounding passes the tolerance."""
        work = dense_cost(self._terms, self._sector, self._known)
        energies, rows = dense_levels(self._terms, self._sector, self._k, self._known, advance)
        found = Levels(energies, rows, work, is_dense=True)
        is_safe = _DENSE_ROUNDING * np.abs(self._terms.diagonal()).max() <= tolerance
        if is_safe or self._largest_residual(found, list(range(self._k))) <= tolerance:
            return found
        return None

    def _operator(self) -> solver.Operator:
        terms = self._terms
        if self._sector.is_whole:
            return solver.Operator(self._apply, terms.guide(), terms.free, terms.dtype)
        # This guide has the symmetries of H, so only rounding leads out of the sector.
        guide = terms.single_particle_diagonal()
        return solver.Operator(
            self._apply, guide, terms.free, terms.dtype, self._sector.projector().project
        )

    def _apply(self, workers: Workers, x: Amplitudes, out: Amplitudes) -> None:
        self._products.append(None)
        self._terms.apply(workers, x, out)
