"""The few-body Hamiltonian as a SciPy `LinearOperator`."""

from collections.abc import Sequence
from contextlib import nullcontext
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.sparse.linalg import LinearOperator

from .._base.checks import check_count, check_numbers, check_reals, check_tolerance
from .._base.interrupts import detached
from .._base.oscillator import oscillator_functions
from .._base.pickles import recipe
from .._base.progress import silent
from .._base.resources import require_memory
from .._base.threads import Workers, serial_blas
from .._base.types import Amplitudes, Floats, Ints
from ._operators.couplings import Couplings
from ._operators.system import System
from ._solvers.lowest import Operator, lowest, lowest_vectors
from ._space.basis import SMALLER
from ._space.species import Bosons, Fermions


class Hamiltonian(LinearOperator):
    """Particles of equal mass in a harmonic trap, in the orbitals of degree 0 to `max_degree`.

    In oscillator units, with the zero-point energy included,

        H = sum_a [(p_a^2 + x_a^2) / 2 + one_body(a)]
          + sum_{a<b} contact delta(x_a - x_b)
          + sum_{a<b<c} three_body delta(x_a - x_b) delta(x_b - x_c)
          + sum_{a<b} p_wave V_ab,   with <ij|V|kl> = Y_ijkl / 4 between fermions of one species.

    `species` lists `Bosons(n)` and `Fermions(n)`. `contact` is a number, or a symmetric matrix
    with a row for each species. `one_body` is a Hermitian matrix of size `max_degree` + 1.
    `max_quanta` keeps the states at most that far above the non-interacting ground state.
    `parity`, +1 or -1, keeps those with that product of (-1)^degree.

    With `renormalize=True`, `contact` is the physical coupling and may be inf: the one in the basis
    is chosen so that two particles have their exact energy. That needs a single cutoff, and is
    best with `max_quanta` alone. `converge` also removes what is left of the cutoff's error.

    >>> from hermite_tensors.fewbody import Fermions, Hamiltonian
    >>> H = Hamiltonian([Fermions(3), Fermions(1)], max_degree=11, contact=5.0)
    >>> energies, states = H.lowest(2)
    >>> print(f"{energies[0]:.9f}")
    7.244580298
    """

    def __init__(
        self,
        species: Sequence[Bosons | Fermions],
        max_degree: int | None = None,
        *,
        contact: ArrayLike = 0,
        three_body: float = 0,
        p_wave: float = 0,
        one_body: ArrayLike | None = None,
        max_quanta: int | None = None,
        parity: int | None = None,
        renormalize: bool = False,
    ) -> None:
        self._system = System(species, max_degree, max_quanta, parity, bool(renormalize))
        self._couple(self._system.checked(contact, three_body, p_wave, one_body))

    def _couple(self, couplings: Couplings) -> None:
        self._couplings, self._sum = couplings, self._system.operator(couplings)
        self.__dict__.pop("_diagonal", None)
        size = self._system.basis.size
        super().__init__(self._sum.dtype, (size, size))  # type: ignore[call-arg]

    def with_couplings(
        self,
        *,
        contact: ArrayLike | None = None,
        three_body: float | None = None,
        p_wave: float | None = None,
        one_body: ArrayLike | None = None,
    ) -> Self:
        """A new Hamiltonian with these couplings changed, which shares this one's set-up."""
        changes = (contact, three_body, p_wave, one_body)
        values = (
            old if new is None else new for old, new in zip(self._couplings, changes, strict=True)
        )
        other = self.__copy__()
        other._couple(self._system.checked(*values))
        return other

    def __copy__(self) -> Self:
        other = object.__new__(type(self))
        vars(other).update(vars(self))
        return other

    def __reduce__(self) -> tuple[Any, ...]:
        system = self._system
        arguments = self._couplings._asdict() | {
            "species": list(system.basis.species),
            "max_degree": system.max_degree,
            "max_quanta": system.max_quanta,
            "parity": system.parity,
            "renormalize": system.renormalize,
        }
        subclass = () if type(self) is Hamiltonian else (type(self),)
        return *recipe("Hamiltonian", *subclass), (arguments, _users_own(vars(self)))

    def __setstate__(self, state: Any) -> None:
        arguments, own = (_arguments_in(state), state) if isinstance(state, dict) else state
        vars(self).update(_users_own(own))
        Hamiltonian.__init__(self, **arguments)

    def __repr__(self) -> str:
        system = self._system
        return f"<Hamiltonian of {list(system.basis.species)} in {system.basis}>"

    @property
    def basis(self) -> Ints:
        """A row for each state: the degree of each particle, species by species, descending.

        The row (a, b, ...) stands for the normalised state c_a^+ c_b^+ ... |vacuum>.
        """
        return self._system.basis.degrees.T.astype(np.int64)

    def _matvec(self, x: Amplitudes) -> Amplitudes:
        x = np.ascontiguousarray(np.asarray(x).ravel(), complex if np.iscomplexobj(x) else float)
        out = np.empty(len(x), np.result_type(x, self._sum.dtype))
        with Workers() as workers, serial_blas() if self._sum.most_threads > 1 else nullcontext():
            self._sum.apply(workers, x, out)
        return out

    def _adjoint(self) -> Self:
        return self

    @cached_property
    def _diagonal(self) -> Floats:
        return self._sum.diagonal()

    def trace(self) -> float:
        """The trace, which `expm_multiply` asks for as `traceA`."""
        return float(self._diagonal.sum())

    def tosparse(self) -> sparse.csr_array:
        """The matrix itself. It takes far more memory than the operator."""
        terms = [(1, term) for term in self._sum.real] + [
            (1j, term) for term in self._sum.imaginary
        ]
        needed = 40 * sum(term.most_entries() for _, term in terms)
        advice = "use the operator itself, as lowest() and eigsh do"
        require_memory(needed, f"the sparse matrix for {self._system.basis}", advice)
        size = self.shape[0]
        trap = sparse.csr_array((self._system.trap, np.arange(size), np.arange(size + 1)))
        matrix = detached(lambda: sum((g * term.tosparse() for g, term in terms), trap))
        return detached(lambda: sparse.csr_array((matrix + matrix.conj().T) / 2))

    def lowest(self, k: int = 1, *, tolerance: float = 1e-9) -> tuple[Floats, Amplitudes]:
        """The `k` lowest energies, ascending, and their states as columns.

        Each state has |H psi - E psi| <= `tolerance`, or RuntimeError is raised. The error of E
        is about the square of that over the gap to the next level.
        """
        k, size = check_count("k", k, minimum=1), self.shape[0]
        if k > size:
            raise ValueError(f"k={k} states were asked for, but the basis has only {size}")
        tolerance = check_tolerance(tolerance)
        needed = np.dtype(self.dtype).itemsize * size * lowest_vectors(size, k)
        what = f"finding {k} states in {self._system.basis}"
        require_memory(needed, what, f"ask for fewer, or {SMALLER}")
        operator = Operator(
            self._sum.apply, self._diagonal, self._system.trap, np.dtype(self.dtype)
        )
        energies, rows = lowest(operator, k, tolerance, None, silent)
        return energies, rows.T

    def density_matrix(self, state: ArrayLike, species: int = 0) -> Amplitudes:
        """rho[i, j] = <c_j^+ c_i> for the species at this place in the list.

        Its trace is the number of particles, and its eigenvectors are the natural orbitals.
        """
        system = self._system
        given: Any = np.asarray(state)
        psi = check_numbers(
            "state", given[:, 0] if given.shape[1:] == (1,) else given, self.shape[:1]
        )
        if not psi.any():
            raise ValueError("state must not be zero")
        if check_count("species", species) >= len(system.basis.species):
            raise ValueError(f"species must be below {len(system.basis.species)}, not {species}")
        orbitals = system.max_degree + 1
        require_memory(psi.itemsize * orbitals**2, "the density matrix", "lower max_degree")
        rho = np.zeros((orbitals, orbitals), psi.dtype)
        if system.basis.species[species].n:
            removal, psi = system.removal((int(species),)), psi / np.abs(psi).max()
            psi = psi / np.linalg.norm(psi)
            for block in removal.blocks:
                matrix, degrees = (
                    block.remove(psi),
                    removal.tuples[block.parity][0, : block.shape[1]],
                )
                rho[np.ix_(degrees, degrees)] += matrix.T @ matrix.conj()
        return rho

    def density(self, state: ArrayLike, x: ArrayLike, species: int = 0) -> Floats:
        """The density of one species at the points `x`. Its integral is the number of particles."""
        points, rho = check_reals("x", x, None), self.density_matrix(state, species).real
        require_memory(16 * len(rho) * points.size, "the density", "use fewer points")
        phi = oscillator_functions(len(rho) - 1, points.ravel())
        density: Floats = np.einsum("ix,ix->x", phi, rho @ phi).reshape(points.shape)[()]
        return density


def blank_hamiltonian(cls: type[Hamiltonian] = Hamiltonian) -> Hamiltonian:
    return object.__new__(cls)


def _users_own(attributes: dict[str, Any]) -> dict[str, Any]:
    """The attributes that a user or a subclass added."""
    ours = (
        "_system",
        "_couplings",
        "_sum",
        "_terms",
        "_diagonal",
        "dtype",
        "shape",
        "_shape",
        "_xp",
    )
    return {name: value for name, value in attributes.items() if name not in ours}


def _arguments_in(attributes: dict[str, Any]) -> dict[str, Any]:
    """What a Hamiltonian was made from, given its attributes as release 0.1.0 pickled them."""
    system, basis = attributes["_system"], attributes["_system"].basis
    names = ("contact", "three_body", "p_wave", "one_body")
    return dict(zip(names, attributes["_couplings"], strict=True)) | {
        "species": basis.species,
        "max_degree": system.max_degree,
        "max_quanta": None if basis.max_level is None else basis.max_level - basis.floor,
        "parity": None if basis.odd is None else 1 - 2 * basis.odd,
    }
