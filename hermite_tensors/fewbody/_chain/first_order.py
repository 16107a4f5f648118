"""Whether first order in 1/g can be trusted. It takes the lowest N orbitals as the only filling.

With the largest 2 / g as `strength`, a filling is shifted by at most that times sum_k J_k. That sum
is the one over its pairs of orbitals of the integral of (f_a f_b' - f_a' f_b)^2.
"""

from itertools import combinations

import numpy as np

from ..._base.progress import share
from ..._base.types import Advance, Floats
from .couplings import exchange, pair_couplings
from .sea import SPARE_ORBITALS, Sea

# The largest shift, as a share of twice the kinetic energy.
_POOR = 0.1
# The largest share of the gap to another filling that their shifts may close.
_CLOSING = 0.2
# The most that mixing with the next filling may gain, as a share of the largest shift.
_MIXING = 0.1
# Of an energy. A smaller gain is of no account, however small the shifts are.
_ROUNDING = 1e-16


def doubt(sea: Sea, J: Floats, strength: float, shift: float, advance: Advance) -> str:
    """Why first order is poor, if it is. `J` is for unit mass, and `shift` is the one found."""
    twice_kinetic = sea.squared_momenta.sum()
    if not shift <= _POOR * twice_kinetic:
        return (
            f"it shifts an energy by {shift:.3g}, beside twice the kinetic energy, "
            f"{twice_kinetic:.3g}"
        )
    if not (strength and sea.spare.size):
        return ""
    if not strength * _fastest_closing(sea) <= _CLOSING:
        return "another filling of the orbitals, as with more atoms in one well, comes close"
    if not _gain_by_mixing(sea, strength, advance) <= _MIXING * strength * J.sum() + _ROUNDING:
        return "the shifts are beyond the splitting of two wells by tunnelling"
    return ""


def _fastest_closing(sea: Sea) -> float:
    """The largest change of sum J over the gap, among the fillings near the Fermi level."""
    pairs, count = pair_couplings(sea), sea.coefficients.shape[1]
    own, core = list(range(count)), max(count - SPARE_ORBITALS, 0)
    _, *others = combinations(range(core, len(pairs)), count - core)
    ratios = []
    for filling in (own[:core] + list(top) for top in others):
        change = (pairs[np.ix_(filling, filling)].sum() - pairs[:count, :count].sum()) / 2
        gap = (sea.levels[filling] - sea.levels[own]).sum()
        ratios.append(abs(change) / max(gap, 1e-300))
    return float(np.max(ratios))


def _gain_by_mixing(sea: Sea, strength: float, advance: Advance) -> float:
    """Mixing the last orbital with the next can move an atom to one well, and J along the chain."""
    count, mixed, couplings = sea.coefficients.shape[1], sea.coefficients.copy(), []
    for sign in (1, -1):
        mixed[:, -1] = (sea.coefficients[:, -1] + sign * sea.spare[:, 0]) / np.sqrt(2)
        couplings.append(exchange(sea._replace(coefficients=mixed), share(advance, 1 / 2)))
    coupling = strength * np.abs(couplings[0] - couplings[1]).sum() / 2
    gap = sea.levels[count] - sea.levels[count - 1]
    return float(np.hypot(gap / 2, coupling) - gap / 2)
