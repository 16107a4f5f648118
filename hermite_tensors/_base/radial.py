"""The radial parts of the orbitals of a round trap in two dimensions:

    R_nm(r) = sqrt(2 n! / (n + m)!) r^m L_n^m(r^2) exp(-r^2 / 2),     orthonormal with r dr.

R_0m = R_0(m-1) r / sqrt(m), and

    sqrt((n + 1)(n + m + 1)) R_(n+1) = (2n + m + 1 - r^2) R_n - sqrt(n (n + m)) R_(n-1).
"""

from collections.abc import Iterator, Sequence
from math import sqrt

import numpy as np

from .oscillator import scaled_gaussian
from .types import Floats


def radial_functions(counts: Sequence[int], r: Floats) -> Iterator[Floats]:
    """For m = 0, 1, ..., the first `counts[m]` of them, as rows."""
    highest_energy = max((2 * count + m for m, count in enumerate(counts)), default=0)
    # Far out R_00 underflows although R_nm does not, so powers of two are carried apart.
    r, lowest, lowest_exponent = scaled_gaussian(r, sqrt(2 * highest_energy))
    for m, count in enumerate(counts):
        lowest, growth = np.frexp(lowest * (r / sqrt(m) if m else sqrt(2)))
        lowest_exponent = lowest_exponent + growth
        R = np.empty((count, len(r)))
        before, now, exponent = np.zeros_like(r), lowest, lowest_exponent
        for n, row in enumerate(R):
            np.ldexp(now, exponent, out=row)
            following = (2 * n + m + 1 - r**2) * now - sqrt(n * (n + m)) * before
            following /= sqrt((n + 1) * (n + m + 1))
            growth = np.maximum(np.frexp(following)[1], 0)
            before, now = np.ldexp(now, -growth), np.ldexp(following, -growth)
            exponent = exponent + growth
        yield R
