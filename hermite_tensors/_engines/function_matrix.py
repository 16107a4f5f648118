"""The matrix <i|V|j> of a function V(x), by an adaptive Gauss-Legendre rule.

A panel is halved until a polynomial through V at its nodes has a negligible top, and also meets V
at the panel's ends. So steps and kinks are narrowed down to rounding. Only a feature that falls
between the first nodes, which lie up to 0.01 apart, can be missed.
"""

import warnings
from collections.abc import Callable, Iterator
from functools import cached_property
from math import ceil, floor, log2, sqrt
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from .._base.oscillator import oscillator_functions
from .._base.resources import require_memory
from .._base.threads import slices
from .._base.types import Floats

_NODES, _WEIGHTS = legendre.leggauss(20)
_TO_COEFFICIENTS = np.linalg.inv(legendre.legvander(_NODES, 19))
# From the values at the nodes: the four highest coefficients, and the values at both ends.
_PROBES = np.vstack([_TO_COEFFICIENTS[-4:], legendre.legvander([-1, 1], 19) @ _TO_COEFFICIENTS])
_MOST_PANELS = 20_000
ACCURACY = 1e-12
# A panel will do if its polynomial meets V to this share of V's size there,
_RESOLVED = 1e-13
# or if the miss adds less than this to any entry, so that a hundred such stay within the accuracy.
_NEGLIGIBLE = 1e-14
# A panel spans at least about ten floats. At the origin, they count as spaced as at this distance.
_NARROWEST, _NEAR_THE_ORIGIN = 2e-15, 1e-3


class Sample(NamedTuple):
    """V at the nodes of the first panels, with weight 0 where those were split, and at later nodes.

    `error` bounds what the panels that could not be resolved add to any entry of the matrix.
    """

    x: Floats
    weights: Floats
    values: Floats
    error: float


class Rule:
    """The rule for the orbitals m^(1/4) phi_i(sqrt(m) x) up to `max_degree`."""

    def __init__(self, max_degree: int, mass: float, name: str = "the potential") -> None:
        self._name = name
        self._max_degree, self._root_mass = max_degree, sqrt(mass)
        turning = sqrt(2 * max_degree + 1)
        self._turning, reach = turning / self._root_mass, (turning + 7) / self._root_mass
        # A power of two, so that the ends of the panels are exact and the rule is symmetric.
        width = min(min(1 / 8, 4 / turning) / self._root_mass, max(1 / 8, reach / 1000))
        self._width = 2.0 ** floor(log2(width))
        panels = ceil(reach / self._width)
        what = f"the matrix of {name} in {max_degree + 1:,} orbitals"
        require_memory(
            8 * (max_degree + 1) * (4 * max_degree + 80 * panels), what, "lower max_degree"
        )
        self._lefts: Floats = self._width * np.arange(-panels, panels, dtype=float)
        self._phi = self._orbitals(_nodes(self._lefts, self._width).ravel())

    @cached_property
    def inner_points(self) -> Floats:
        """Points about 0.02 apart, as far out as the orbitals swing."""
        nodes = _nodes(self._lefts, self._width).ravel()[::3]
        return nodes[np.abs(nodes) <= self._turning + 1 / self._root_mass]

    def _orbitals(self, x: Floats) -> Floats:
        phi = oscillator_functions(self._max_degree, self._root_mass * x) * sqrt(self._root_mass)
        phi[np.abs(phi) < 1e-100] = 0  # products that underflow are slow
        return phi

    def sample(self, V: Callable[[Floats], Floats], unit: float = 1.0) -> Sample:
        """`V` gives finite real values for an array of points. The accuracy is in this `unit`."""
        lefts, width, left_over, budget = self._lefts, self._width, 0.0, _MOST_PANELS
        parts: list[list[Floats]] = []
        while len(lefts):
            x, values, flaws, sizes = _examined(V, lefts, width)
            weight = self._weight(lefts, width)
            is_rough = flaws > _RESOLVED * sizes
            split = is_rough & (flaws * weight > _NEGLIGIBLE * unit)
            budget -= 2 * int(split.sum())
            is_too_narrow = width < _NARROWEST * np.maximum(np.abs(lefts), _NEAR_THE_ORIGIN)
            stuck = split & (is_too_narrow | (budget < 0))
            left_over += float((flaws * weight)[stuck].sum())
            if not parts:  # what lies beyond the last panels
                left_over += float((sizes * weight)[[0, -1]].sum())
            split &= ~stuck
            kept = ~split if parts else slice(None)
            weights = np.outer(~split, _WEIGHTS * width / 2)
            parts.append([a[kept].ravel() for a in (x, weights, values)])
            width /= 2
            lefts = np.append(lefts[split], lefts[split] + width)
        x, weights, values = map(np.concatenate, zip(*parts, strict=True))
        return Sample(x, weights, values, left_over)

    def _weight(self, lefts: Floats, width: float) -> Floats:
        """A bound on the integral of phi_i phi_j over each panel. It falls past the turning point."""
        nearest = np.minimum(np.abs(lefts), np.abs(lefts + width))
        beyond = (nearest - self._turning).clip(0) * self._root_mass
        weight: Floats = width * self._root_mass * np.exp(-(beyond**2))
        return weight

    def _pieces(self, sample: Sample) -> Iterator[tuple[slice, Floats]]:
        """The orbitals on the nodes of a sample, piece by piece."""
        first = self._phi.shape[1]
        yield slice(first), self._phi
        for part in slices(len(sample.x) - first, first):
            nodes = slice(first + part.start, first + part.stop)
            yield nodes, self._orbitals(sample.x[nodes])

    def matrix(self, sample: Sample) -> Floats:
        self.warn_if_inexact(sample)
        return self.integrals(sample)

    def warn_if_inexact(self, sample: Sample, unit: float = 1.0) -> None:
        if sample.error > ACCURACY * unit:
            warnings.warn(
                f"the matrix of {self._name} may be off by {sample.error:.0e}: it is singular, "
                "noisy, very steep or grows too fast",
                stacklevel=2,
            )

    def integrals(self, sample: Sample) -> Floats:
        weighted = sample.weights * sample.values
        matrix = np.zeros((self._max_degree + 1,) * 2)
        for part, phi in self._pieces(sample):
            matrix += phi * weighted[part] @ phi.T
        return (matrix + matrix.T) / 2

    def leaks(self, sample: Sample, matrix: Floats, states: Floats) -> Floats:
        """|V psi|^2 outside these orbitals, for each column psi of `states`."""
        inside, total = matrix @ states, np.zeros(states.shape[1])
        for part, phi in self._pieces(sample):
            total += (states.T @ phi * sample.values[part] - inside.T @ phi) ** 2 @ sample.weights[
                part
            ]
        return total


def _examined(
    V: Callable[[Floats], Floats], lefts: Floats, width: float
) -> tuple[Floats, Floats, Floats, Floats]:
    """For each panel: its nodes, V there, by how much its polynomial misses V, and V's size."""
    # Just inside the ends, so that a step on one of them needs no further work.
    ends = np.add.outer(lefts, [0, width])
    ends += np.maximum(np.spacing(np.abs(ends)), width * 1e-16) * [1, -1]
    x = np.hstack([_nodes(lefts, width), ends])
    values = V(x.ravel()).reshape(x.shape)
    probes = values[:, :-2] @ _PROBES.T
    probes[:, -2:] -= values[:, -2:]
    return x[:, :-2], values[:, :-2], np.abs(probes).max(axis=1), np.abs(values).max(axis=1)


def _nodes(lefts: Floats, width: float) -> Floats:
    return np.add.outer(lefts + width / 2, _NODES * (width / 2))
