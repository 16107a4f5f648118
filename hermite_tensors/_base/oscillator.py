"""The normalised oscillator functions on a grid."""

from math import ceil, log2, pi, sqrt

import numpy as np

from .types import Floats


def oscillator_functions(max_degree: int, x: Floats) -> Floats:
    """phi[n, m] = phi_n(x[m]), from sqrt(n) phi_n = sqrt(2) x phi_(n-1) - sqrt(n-1) phi_(n-2)."""
    edge = sqrt(2 * max_degree + 1) + 40  # all is zero from here on
    x = x.clip(-edge, edge)
    # Far out phi_0 underflows although phi_n does not, so powers of two are carried apart.
    power = 2 ** ceil(log2(edge**2 / 1200))
    root, exponent = np.frexp(np.exp(-(x**2) / (2 * power)))
    before, now = np.zeros_like(x), pi**-0.25 * root**power
    exponent *= power
    phi = np.empty((max_degree + 1, len(x)))
    for n, row in enumerate(phi):
        np.ldexp(now, exponent, out=row)
        following = sqrt(2 / (n + 1)) * x * now - sqrt(n / (n + 1)) * before
        growth = np.maximum(np.frexp(following)[1], 0)
        before, now = np.ldexp(now, -growth), np.ldexp(following, -growth)
        exponent += growth
    return phi
