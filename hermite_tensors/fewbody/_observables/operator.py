"""A one-body operator sum_a f(a), over the particles of some species. It need not be Hermitian."""

from collections.abc import Callable, Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse.linalg import LinearOperator

from ..._base.checks import check_numbers, leading_block
from ..._base.functions import UserFunction
from ..._base.pickles import recipe
from ..._base.types import Amplitudes
from ..._engines.function_matrix import Rule
from .._operators.couplings import Scheme
from .._operators.potentials import parity_mixing
from .._operators.sum import Sum
from .._operators.system import System
from .._operators.terms import OneBody
from .._space.cutoffs import Cutoffs
from .._space.species import Species


class OneBodyOperator(LinearOperator):
    """`matrices` has f in the orbitals, for some places in the list of species."""

    def __init__(self, system: System, matrices: dict[int, Amplitudes]) -> None:
        self._system, self._matrices = system, matrices
        real = [OneBody(system.removal((s,)), m.real) for s, m in matrices.items()]
        imaginary = [
            OneBody(system.removal((s,)), m.imag) for s, m in matrices.items() if np.iscomplexobj(m)
        ]
        self._sum = Sum(np.zeros(system.basis.size), real, imaginary)
        super().__init__(self._sum.dtype, (system.basis.size,) * 2)  # type: ignore[call-arg]

    def _matvec(self, x: Amplitudes) -> Amplitudes:
        return self._sum.times(x)

    def _adjoint(self) -> Self:
        return type(self)(self._system, {s: m.conj().T for s, m in self._matrices.items()})

    def __reduce__(self) -> tuple[Any, ...]:
        system = self._system
        return recipe("operator", system.species, tuple(system.cutoffs), self._matrices)


def restored_operator(
    species: Sequence[Species], cutoffs: tuple[Any, ...], matrices: dict[int, Amplitudes]
) -> OneBodyOperator:
    return OneBodyOperator(System(species, Cutoffs(*cutoffs), Scheme.BARE), matrices)


def one_body_operator(
    system: System, f: Callable[..., ArrayLike] | ArrayLike, places: Sequence[int]
) -> OneBodyOperator:
    M, present = system.basis.max_degree, [s for s in places if system.species[s].n]
    masses = {system.species[s].mass for s in present}
    if callable(f):
        function = UserFunction(f, "f", real=False)
        by_mass = {mass: _matrix_of(function, Rule(M, mass, "f")) for mass in masses}
    else:
        matrix = check_numbers("f", leading_block("f", f, M + 1), (M + 1, M + 1))
        by_mass = dict.fromkeys(masses, matrix.copy())
    if system.basis.odd is not None and any(map(parity_mixing, by_mass.values())):
        raise ValueError(
            "f leaves this basis of fixed parity: it joins even and odd degrees; use a Hamiltonian "
            "with parity=None, and embed the state in it"
        )
    return OneBodyOperator(system, {s: by_mass[system.species[s].mass] for s in present})


def _matrix_of(function: UserFunction, rule: Rule) -> Amplitudes:
    real = rule.matrix(rule.sample(lambda x: function.values(x).real))
    if not function.was_complex:
        return real
    return real + 1j * rule.matrix(rule.sample(lambda x: function.values(x).imag))
