"""The Fermi sea: the N lowest orbitals of trap plus potential, as sums of oscillator functions.

Lengths here are those of the particles' own mass.
"""

import warnings
from math import sqrt
from typing import NamedTuple

import numpy as np

from ..._base.types import Floats
from ..._engines.forces.function_matrix import Rule
from .._convergence.large_basis import LargeBasis
from .._operators.potentials import ArrayFunction, mean_squares
from .._space.cutoffs import edge_width

# The degrees of the first basis beyond the filled ones. The second is twice as large.
_SPARE_DEGREES = 320
# Missing amplitudes: one that needs no second basis, and the most that needs no warning.
_EXACT, _GOOD_ENOUGH = 1e-11, 1e-6
# Of an energy, which mixes the last filled orbital with the next by this over their gap.
_ROUNDING = 1e-13
# Smaller coefficients are rounding, and their degrees are dropped.
_NEGLIGIBLE = 1e-14


class Sea(NamedTuple):
    """`coefficients` has a column for each orbital, and `energy` is the sum of theirs."""

    coefficients: Floats
    energy: float

    @property
    def is_of_the_bare_trap(self) -> bool:
        return len(self.coefficients) == len(self.coefficients.T)

    @property
    def squared_momenta(self) -> Floats:
        """<p^2> of each orbital."""
        return mean_squares(self.coefficients)[1]


def fermi_sea(count: int, mass: float, V: ArrayFunction | None) -> Sea:
    if V is None:
        return Sea(np.eye(count), count**2 / 2)
    for degree in (count + _SPARE_DEGREES, 2 * (count + _SPARE_DEGREES)):
        rule = Rule(degree, mass)
        sample = rule.sample_potential(V)
        basis = LargeBasis(rule.matrix(sample), rule, sample, count + 1)
        weight = basis.missing_weight(degree - edge_width(degree), count - 1, np.zeros(1))[0]
        if (missing := sqrt(weight)) <= _EXACT:
            break
    gap = basis.energies[count] - basis.energies[count - 1]
    if missing > _GOOD_ENOUGH:
        _warn(f"they lack {missing:.0e} at degree {degree}; smooth V, or level it off far out")
    elif gap * _GOOD_ENOUGH < _ROUNDING:
        _warn("the last filled one is degenerate with the next, as in two separate wells")
    filled = basis.orbitals[:, :count]
    used = np.flatnonzero(np.abs(filled).max(axis=1) > _NEGLIGIBLE)[-1] + 1
    return Sea(filled[:used].copy(), float(basis.energies[:count].sum()))


def _warn(cause: str) -> None:
    warnings.warn(f"the orbitals of the potential do not converge: {cause}", stacklevel=4)
