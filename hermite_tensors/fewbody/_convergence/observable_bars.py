"""Extrapolate an observable to an infinite cutoff Q, with an error bar for each entry.

Observables do not all follow the series of the energy. Some fall as Q^(-1/2), and some ring slowly
in sqrt(Q) and rest at a wrong value. So both estimates look at a wide range of cutoffs:

- *Plain*: the last value. Its bar is a multiple of its whole spread since Q / 4.
- *Fitted*: the median of that value and of three fits since Q / 3, which begin at Q^(-3/2), 1/Q and
  Q^(-1/2). Its bar adds the distance to the farthest fit, a large multiple of the first one's
  misfit, and the spread since Q / 2.

The smaller bar wins. docs/convergence.md has the evidence for the factors.
"""

from collections.abc import Sequence
from math import inf, sqrt
from typing import NamedTuple

import numpy as np

from ..._base.types import Amplitudes, Floats
from .fits import series_terms

# The states are solved to this residual, and an observable has about so many times that as noise.
OBSERVED_RESIDUAL, _NOISE_PER_RESIDUAL = 1e-9, 10
# A term in Q^(-1/2) has one such spread to go, and a ringing one up to 1.7.
_PLAIN_SPAN, _SPREADS_IN_A_BAR = 4, 2.5
_FITTED_SPAN, _RECENT_SPAN, _MISFITS_IN_A_BAR = 3, 2, 20
_SERIES = (3, 4), (2, 3, 4), (1, 2, 3, 4)  # halves of the powers of 1/Q
_FEWEST_QUANTA_TO_FIT = 30
# A density beyond the reach of the basis is at most so many times its edge weight over sqrt(Q).
_BEYOND_REACH = 10


class Reading(NamedTuple):
    """An observable in a basis with up to `quanta`. `edge_weight` lies in its highest quarter."""

    quanta: int
    value: Amplitudes
    edge_weight: float


def estimate(readings: Sequence[Reading]) -> tuple[Amplitudes, Floats]:
    """The values and their errors, in the shape of one reading."""
    last = readings[-1]
    if readings[0].quanta * _PLAIN_SPAN > last.quanta or len(readings) < 2:
        return last.value, np.full(last.value.shape, inf)
    with np.errstate(invalid="ignore"):  # an entry that is not finite gets no bar
        value, error = last.value, _SPREADS_IN_A_BAR * _spread(_values_since(readings, _PLAIN_SPAN))
        if last.quanta >= _FEWEST_QUANTA_TO_FIT:
            fitted, fitted_error = _fitted(readings)
            value, error = (
                np.where(fitted_error < error, fitted, value),
                np.fmin(fitted_error, error),
            )
        error = np.maximum(error, _floor(readings))
    return value, np.where(np.isnan(error), inf, error)


def _since(readings: Sequence[Reading], span: int) -> Sequence[Reading]:
    """From the last one with at most 1 / span of the present quanta."""
    earlier = sum(reading.quanta * span <= readings[-1].quanta for reading in readings)
    return readings[earlier - 1 :]


def _values_since(readings: Sequence[Reading], span: int) -> Amplitudes:
    return np.array([reading.value for reading in _since(readings, span)])


def _spread(values: Amplitudes) -> Floats:
    spread: Floats = np.hypot(np.ptp(values.real, axis=0), np.ptp(values.imag, axis=0))
    return spread


def _fitted(readings: Sequence[Reading]) -> tuple[Amplitudes, Floats]:
    quanta = [reading.quanta for reading in _since(readings, _FITTED_SPAN)]
    values = _values_since(readings, _FITTED_SPAN)
    limits, misfits = [], []
    for half_powers in _SERIES:
        terms = series_terms(quanta, half_powers, shift=-1)
        coefficients = np.tensordot(np.linalg.pinv(terms, 1e-15), values - values[-1], 1)
        limits.append(values[-1] + coefficients[0])
        misfits.append(
            np.abs(np.tensordot(terms, coefficients, 1) - (values - values[-1])).max(axis=0)
        )
    candidates = np.array([values[-1], *limits])
    median = np.median(candidates.real, axis=0)
    if np.iscomplexobj(candidates):
        median = median + 1j * np.median(candidates.imag, axis=0)
    to_the_fits = np.abs(candidates[1:] - median).max(axis=0)
    recent = _spread(_values_since(readings, _RECENT_SPAN))
    return median, to_the_fits + _MISFITS_IN_A_BAR * misfits[0] + recent


def _floor(readings: Sequence[Reading]) -> Floats:
    """The solver's noise, and more for entries that the basis is only beginning to reach.

    Such an entry, as the momentum density far out, is tiny and grows by leaps.
    """
    last, size = readings[-1], np.abs(readings[-1].value)
    noise = _NOISE_PER_RESIDUAL * OBSERVED_RESIDUAL * (1 + size)
    unreached = _BEYOND_REACH * last.edge_weight / sqrt(last.quanta)
    largest_before = np.abs(_values_since(readings, _RECENT_SPAN)[:-1]).max(axis=0)
    is_emerging = (size < unreached) & (size >= 2 * largest_before)
    floor: Floats = noise + unreached * is_emerging
    return floor
