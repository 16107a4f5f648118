"""A system with no cutoff, and its internal levels in a basis with one."""

from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array

from ..._base.progress import silent
from ..._base.resources import require_memory
from ..._base.threads import Workers
from ..._base.types import Amplitudes, Floats
from .._hamiltonian import Hamiltonian
from .._operators.couplings import Couplings, Scheme
from .._operators.potentials import PotentialMatrices
from .._operators.sum import Sum
from .._operators.system import System
from .._solvers.lowest import Operator, lowest, lowest_vectors
from .._space.basis import SMALLER, Basis
from .._space.cutoffs import Cutoffs, basis_within, check_cutoffs
from .._space.generators import basis_below, lowering
from .._space.species import Bosons, Fermions, count_states, ground_degrees

# The energies then err by about its square, which the extrapolation multiplies by 1e4 or more.
RESIDUAL = 1e-7


class Solution(NamedTuple):
    """Levels of one parity. `work` is about the nanoseconds that they take on a modest machine."""

    basis: Basis
    energies: Floats
    rows: Floats
    work: float


class Problem(NamedTuple):
    species: tuple[Bosons | Fermions, ...]
    contact: Floats
    potential: list[Floats | None]  # its matrix for each species, in enough orbitals

    @property
    def separates(self) -> bool:
        """Whether the centre of mass does. If not, every level counts as an internal one."""
        return all(matrix is None for matrix in self.potential)

    def up_to(self, cutoff: int) -> "Problem":
        """The same, with only the orbitals that this cutoff reaches."""
        size = max(ground_degrees(self.species)) + cutoff + 1
        return self._replace(
            potential=[m if m is None else m[:size, :size] for m in self.potential]
        )

    def hamiltonian(self, cutoff: int, parity: int | None) -> Hamiltonian:
        options: dict[str, Any] = {"max_quanta": cutoff, "parity": parity, "renormalize": True}
        options["potential"] = PotentialMatrices(self.up_to(cutoff).potential)
        return Hamiltonian(self.species, contact=self.contact, **options)

    def basis(self, cutoff: int, parity: int | None) -> Basis:
        return basis_within(self.species, self._cutoffs(cutoff, parity))

    def _cutoffs(self, cutoff: int, parity: int | None) -> Cutoffs:
        return check_cutoffs(self.species, None, cutoff, parity)

    def _couplings(self) -> Couplings:
        no_one_body: list[Amplitudes | None] = [None] * len(self.species)
        return Couplings(self.contact, 0.0, 0.0, no_one_body, PotentialMatrices(self.potential))

    def size(self, cutoff: int, parity: int | None) -> int:
        ground = ground_degrees(self.species)
        odd = None if parity is None else (sum(ground) + (parity < 0)) % 2
        return count_states(self.species, max(ground) + max(cutoff, 0), cutoff, odd)

    def internal_size(self, cutoff: int, parity: int | None) -> int:
        """How many states have their centre of mass in its ground state."""
        return self.size(cutoff, parity) - self.separates * self.size(
            cutoff - 1, parity and -parity
        )

    def least_work(self, cutoff: int) -> float:
        """A guess at `Solution.work` for a low cutoff, with nothing built."""
        # A Fermi sea of n can lose any of n particles, and each hole is tried with n orbitals.
        fermions = np.array([isinstance(s, Fermions) for s in self.species])
        counts = np.array([s.n for s in self.species], float)
        ways = np.where(fermions, counts**2, counts.clip(max=3))
        meeting = (self.contact != 0) & ~np.diag(fermions | (counts < 2))
        return float(self.size(cutoff, None) * (ways @ meeting @ ways) / 2 * (counts.sum() + 200))

    def solve(
        self,
        cutoff: int,
        parity: int | None,
        count: int,
        start: Solution | None,
        lift: float | None,
    ) -> Solution:
        """The lowest internal levels, as those of H + lift A^T A. `lift` is raised if need be.

        None stands for levels that are known to be internal ones.
        """
        system = System(self.species, self._cutoffs(cutoff, parity), Scheme.GROUND)
        basis, terms = system.basis, system.operator(self._couplings())
        needed = 8 * basis.size * (lowest_vectors(basis.size, count) + 4 * len(basis.degrees[:8]))
        require_memory(needed, f"finding {count} states in {basis}", SMALLER)
        lifted = _Lifted(terms, basis, lift if self.separates else None)
        rows = None if start is None else moved(start.rows[:count], start.basis, basis)
        tolerance = max(RESIDUAL, self._rounding())
        while True:
            energies, found = lowest(lifted.operator(), count, tolerance, rows, silent)
            if lifted.are_internal(found):
                break
            lifted.lift = 2 * max(lifted.lift, float(np.ptp(energies))) + 1
        return Solution(basis, energies, found, _work(terms, basis, cutoff, len(lifted.products)))

    def _rounding(self) -> float:
        """What it leaves of a residual. A deeply bound pair has the energy -g^2 mu / 2."""
        binding = min(self.contact.min(), 0) ** 2 * max(s.mass for s in self.species)
        return float(1e-12 * binding * sum(s.n for s in self.species) ** 2)


class _Lifted:
    """H + lift A^T A, whose lowest levels are internal ones if the lift is large enough."""

    def __init__(self, terms: Sum, basis: Basis, lift: float | None) -> None:
        self._terms, self.lift = terms, lift or 0.0
        self._A = (
            csr_array((1, basis.size)) if lift is None else lowering(basis, basis_below(basis))
        )
        self._A_transposed, self._guide = self._A.T, terms.guide()
        self.products: list[None] = []  # several threads count

    def operator(self) -> Operator:
        quanta = np.bincount(self._A.indices, self._A.data**2, self._A.shape[1])
        guide = self._guide + self.lift * quanta
        return Operator(self._apply, guide, self._terms.free, self._terms.dtype)

    def are_internal(self, rows: Floats) -> bool:
        return bool(np.linalg.norm(np.asarray(self._A @ rows.T)) < 1e-3)

    def _apply(self, workers: Workers, x: Amplitudes, out: Amplitudes) -> None:
        self.products.append(None)
        self._terms.apply(workers, x, out)
        if self.lift:
            out += self._A_transposed @ (self.lift * (self._A @ x))


def _work(terms: Sum, basis: Basis, cutoff: int, products: int) -> float:
    """About the nanoseconds of a solution, from timings of each part."""
    in_the_terms = terms.pairs * (8 + cutoff / 10)
    in_the_solver = 70 * basis.size
    in_python = 2e4 * terms.blocks + 2e5
    set_up = 3 * terms.pairs * len(basis.degrees)
    return (products + 10) * (in_the_terms + in_the_solver + in_python) + set_up


def moved(rows: Floats, old: Basis, new: Basis) -> Floats:
    """States in a basis that holds `old`, or what is left of them in one that `old` holds."""
    if new.size < old.size:
        return rows[:, old.rank(new.degrees)]
    out = np.zeros((len(rows), new.size))
    out[:, new.rank(old.degrees)] = rows
    return out
