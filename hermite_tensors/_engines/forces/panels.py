"""Adaptive Gauss-Legendre panels for a user's function V, whatever it is to be integrated with.

A panel is halved until the polynomial through V at its nodes has a negligible top, and also meets V
at the panel's ends and on a fine scan. So steps and kinks are narrowed down to rounding. Only a
feature that falls between the points of the scan can be missed.
"""

import warnings
from collections.abc import Callable
from functools import cache
from math import hypot
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre
from numpy.typing import NDArray

from ..._base.types import Floats

NODES = 20
_POINTS, _WEIGHTS = legendre.leggauss(NODES)
_TO_COEFFICIENTS = np.linalg.inv(legendre.legvander(_POINTS, NODES - 1))
# The highest coefficients stand for the error. Of four, not all vanish by symmetry or chance.
_TOP = 4
# The points of the scan on a first panel. On one of 1/8 they are less than 0.001 apart.
_SCAN = 128
# On fewer than this, the nodes themselves lie closer together.
_LEAST_SCAN = 16
_MOST_PANELS = 20_000

_ACCURACY = 1e-12
# What cannot be integrated even to this share of the largest entry is singular, not just rough.
_SINGULAR = 1e-4
# A panel will do if its polynomial meets V to this share of V's size there,
_RESOLVED = 1e-13
# or if the miss adds less than this to any entry, so that a hundred such stay within the accuracy.
_NEGLIGIBLE = 1e-14
# Rounding a point moves V by its slope. A miss of so many times that is no reason to go on,
_ROUNDINGS_OF_X = 8
# unless it is more than this share of V's range: then V has a step, to be narrowed to one float.
_MOST_BLUR = 1e-6
# Near the origin, floats count as spaced as they are at this distance.
_NEAR_THE_ORIGIN = 1e-3


class Sample(NamedTuple):
    """V at the nodes of the first panels, with weight 0 where those were split, and at later nodes.

    `error` is about what the panels that could not be resolved add to any integral.
    """

    x: Floats
    weights: Floats
    values: Floats
    error: float


def nodes(lefts: Floats, width: float) -> Floats:
    return np.add.outer(lefts + width / 2, _POINTS * (width / 2))


def sample(
    V: Callable[[Floats], Floats],
    lefts: Floats,
    width: float,
    weight_of: Callable[[Floats, float], Floats],
    beside: float = 0.0,
) -> Sample:
    """From these first panels. `weight_of` bounds the integral of V's cofactor over each panel.

    V is resolved relative to its own size, or to that of what stands `beside` it.
    """
    size = beside  # about the most that one panel adds to an integral
    left_over, blur = 0.0, 0.0
    budget, scan = _MOST_PANELS, _SCAN
    parts: list[list[Floats]] = []
    while len(lefts):
        panels, weight = _examined(V, lefts, width, scan), weight_of(lefts, width)
        size = max(size, float((panels.heights * weight).max()))
        errors = panels.misses * weight
        # A large V may still have small parts that matter, so it is resolved as if it were 1.
        matters = errors > _NEGLIGIBLE * min(size, 1)
        is_rough = matters & (panels.misses > _RESOLVED * panels.heights)
        split = is_rough & ~panels.is_blurred
        budget -= 2 * int(split.sum())
        split &= budget >= 0
        left_over += float(errors[is_rough & ~split & ~panels.is_blurred].sum())
        blur = hypot(blur, *errors[is_rough & panels.is_blurred].tolist())  # these are independent
        if not parts:  # what lies beyond the outermost panels; from r = 0 on, only the last is one
            left_over += float((panels.heights * weight)[[0, -1] if lefts[0] else -1].sum())
        kept = ~split if parts else slice(None)
        weights = np.outer(~split, _WEIGHTS * width / 2)
        parts.append([a[kept].ravel() for a in (panels.x, weights, panels.values)])
        width, scan = width / 2, scan // 2
        lefts = np.append(lefts[split], lefts[split] + width)
    x, weights, values = map(np.concatenate, zip(*parts, strict=True))
    return Sample(x, weights, values, left_over + blur)


def require_integrable(sample: Sample, largest: float, name: str) -> None:
    """For a force, whose `largest` matrix element is given."""
    if not sample.error <= _SINGULAR * largest:
        place = sample.x[np.abs(sample.values).argmax()]
        raise ValueError(
            f"{name} cannot be integrated: it is singular, noisy or grows too fast, and is "
            f"largest at r = {round(abs(place), 9):.3g}; soften it, as 1 / |r| is softened to "
            "1 / sqrt(r^2 + a^2)"
        )


def warn_if_inexact(sample: Sample, unit: float, name: str) -> None:
    if not sample.error <= _ACCURACY * unit:
        warnings.warn(
            f"the matrix of {name} may be off by {sample.error:.0e}: it is singular, "
            "noisy, very steep or grows too fast",
            stacklevel=3,
        )


class _Panels(NamedTuple):
    """A row or a number for each panel."""

    x: Floats
    values: Floats
    heights: Floats  # the largest |V|
    misses: Floats  # of the polynomial
    is_blurred: NDArray[np.bool_]  # whether the rounding of x leaves nothing to gain by a split


def _examined(V: Callable[[Floats], Floats], lefts: Floats, width: float, scan: int) -> _Panels:
    fractions, to_fractions = _scan(scan if scan >= _LEAST_SCAN else 0)
    floats = np.spacing(np.maximum(np.abs(lefts), np.abs(lefts + width)).clip(_NEAR_THE_ORIGIN))
    between = np.add.outer(lefts, width * fractions)
    # Just inside the ends, so that a step on one of them needs no further work.
    ends = between[:, :2]
    ends += np.maximum(np.spacing(np.abs(ends)), width * 1e-16) * [1, -1]
    x = np.hstack([nodes(lefts, width), between])
    everywhere = V(x.ravel()).reshape(x.shape)
    values = everywhere[:, :NODES]
    misses = np.maximum(
        np.abs(values @ _TO_COEFFICIENTS[-_TOP:].T).max(axis=1),
        np.abs(values @ to_fractions - everywhere[:, NODES:]).max(axis=1),
    )
    misses[np.isnan(misses)] = np.inf  # V is so large that the polynomial overflows
    by_rounding = np.minimum(_ROUNDINGS_OF_X * floats / width, _MOST_BLUR) * np.ptp(everywhere, 1)
    is_blurred = (misses <= by_rounding) | (width <= floats)
    return _Panels(x[:, :NODES], values, np.abs(everywhere).max(axis=1), misses, is_blurred)


@cache
def _scan(count: int) -> tuple[Floats, Floats]:
    """Both ends and so many points, as fractions of a panel; and the polynomial's map to them."""
    fractions = np.append([0, 1], (np.arange(count) + 0.5) / max(count, 1))
    return fractions, (legendre.legvander(2 * fractions - 1, NODES - 1) @ _TO_COEFFICIENTS).T
