"""Least-squares fits of a series in the cutoff Q, read off at Q = infinity.

y(Q) = y + a Q^(-p/2) + b Q^(-(p+1)/2) + ...
"""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from ..._base.types import Floats

# The energy's series holds in Q - 2 as it does in Q, and its higher terms are smaller.
_SHIFT = 2


def series_terms(quanta: Sequence[int], half_powers: Sequence[int], shift: int = _SHIFT) -> Floats:
    """A row for each cutoff: 1, and the terms in Q - shift, scaled to 1 at the last."""
    shifted = np.array(quanta) - shift
    terms: Floats = np.sqrt(shifted[-1] / shifted)[:, None] ** np.array([0, *half_powers])
    return terms


@lru_cache(maxsize=4096)
def fit_weights(quanta: tuple[int, ...], half_powers: Sequence[int]) -> Floats:
    """The limit is these weights times the values at `quanta`."""
    weights: Floats = np.linalg.pinv(series_terms(quanta, half_powers), 1e-15)[0]
    return weights


def can_fit(quanta: Sequence[int], points: int) -> bool:
    return len(quanta) >= points and quanta[-points] > _SHIFT
