"""The whole trap U = y^2 / 2 + V, far beyond any basis. y is in the particle's own length."""

import warnings
from contextlib import suppress
from math import asinh, sqrt

import numpy as np

from ..._base.types import Floats
from ..._engines.forces.function_matrix import REACH
from .._operators.potentials import ArrayFunction

# It is looked at up to so many lengths: its own, or those of unit mass up to so many times its own.
_FARTHEST, _MOST_STRETCH = 100, 100
# They are about 0.0003 apart in the centre, and that share of |y| far out.
_POINTS = 40_001


def outline(V: ArrayFunction, mass: float, degree: int) -> tuple[Floats, Floats]:
    """y and U. V is needed as far as the orbitals up to `degree` reach, and may fail beyond."""
    reach = near = sqrt(2 * degree + 1) + REACH
    far = max(_FARTHEST * min(max(sqrt(mass), 1), _MOST_STRETCH), 2 * near)
    y = np.sinh(np.linspace(-asinh(far), asinh(far), _POINTS))
    U, is_near = y**2 / 2, np.abs(y) <= near
    U[is_near] += V(y[is_near] / sqrt(mass))
    with suppress(Exception), np.errstate(all="ignore"):
        while reach < far:
            shell = (reach < np.abs(y)) & (np.abs(y) <= 2 * reach)
            U[shell] += V(y[shell] / sqrt(mass))
            reach *= 2
    is_known = np.abs(y) <= reach
    lowest = U[is_near].min()
    falls_for_good = U[is_known][[0, -1]].min() < lowest
    if falls_for_good and lowest < U[is_near][[0, -1]].min():  # or the basis itself shows it
        warnings.warn(
            f"beyond |x| = {near / sqrt(mass):.3g}, trap plus potential falls below its minimum "
            "within, and that part is left out; level V off far from the cloud",
            stacklevel=2,
        )
    kept = is_near if falls_for_good else is_known
    return y[kept], U[kept]
