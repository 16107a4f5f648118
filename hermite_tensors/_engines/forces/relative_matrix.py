"""The matrix of an even V(r) in the relative motion of a pair with reduced mass mu:

v[m, m'] = integral of phi_m(r) V(r / sqrt(mu)) phi_m'(r) dr.
"""

import numpy as np

from ..._base.checks import NOISE
from ..._base.functions import UserFunction
from ..._base.types import Floats
from .function_matrix import Rule
from .panels import Sample

# What cannot be integrated even to this share of the largest entry is singular, not just rough.
_SINGULAR = 1e-4


def relative_matrix(V: UserFunction, rule: Rule) -> tuple[Floats, Sample]:
    """v, by a rule for the mass mu; and the sample that it came from."""
    sample = rule.sample(V.values)
    v = rule.integrals(sample)
    largest = float(np.abs(v).max())
    if not sample.error <= _SINGULAR * largest:
        place = sample.x[np.abs(sample.values).argmax()]
        raise ValueError(
            f"{V.name} cannot be integrated: it is singular, noisy or grows too fast, and is "
            f"largest at r = {round(abs(place), 9):.3g}; soften it, as 1 / |r| is softened to "
            "1 / sqrt(r^2 + a^2)"
        )
    if np.abs(v[::2, 1::2]).max(initial=0) > max(NOISE * largest, sample.error):
        raise ValueError(f"{V.name} must be even, but {_odd_part(V, sample)}; write it in abs(r)")
    rule.warn_if_inexact(sample, largest)
    v[::2, 1::2] = v[1::2, ::2] = 0
    return v, sample


def _odd_part(V: UserFunction, sample: Sample) -> str:
    r = np.abs(sample.x)
    right, left = V.values(r), V.values(-r)
    n = int((np.abs(right - left) * np.exp(-r)).argmax())  # rather near the centre
    return f"is {right[n]:.6g} at r = {r[n]:.3g} and {left[n]:.6g} at r = {-r[n]:.3g}"
