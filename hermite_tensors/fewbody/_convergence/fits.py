"""Least-squares fits of a series in the cutoff Q, read off at Q = infinity.

y(Q) = y + a Q^(-p/2) + b Q^(-(p+1)/2) + ...
"""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from ..._base.types import Floats

# The series holds in Q - 2 as it does in Q, and its higher terms are smaller.
_SHIFT = 2


@lru_cache(maxsize=4096)
def fit_weights(quanta: tuple[int, ...], half_powers: Sequence[int]) -> Floats:
    """The limit is these weights times the values at `quanta`. They add up to 1."""
    shifted = np.array(quanta) - _SHIFT
    x = np.sqrt(shifted[-1] / shifted)
    weights: Floats = np.linalg.pinv(x[:, None] ** np.array([0, *half_powers]), 1e-15)[0]
    weights[-1] += 1 - weights.sum()
    return weights


def can_fit(quanta: Sequence[int], points: int) -> bool:
    return len(quanta) >= points and quanta[-points] > _SHIFT
