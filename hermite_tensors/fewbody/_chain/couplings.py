"""The couplings J_k of the chain, and the density of the k-th particle, each from one point x.

Let A_ij be the integral of two filled orbitals up to x, a_u its eigenvalues, and f_u the orbitals
turned into its eigenvectors. Each f_u lies left of x with the chance a_u, independently. So with
P_u(z) = 1 - a_u + z a_u, the coefficient of z^(k-1) has k - 1 particles on the left:

    J_k    = the integral over x of that in   sum_{u<v} (f_u f_v' - f_u' f_v)^2 prod_{w != u,v} P_w,
    n_k(x) = that in                          sum_u f_u^2 prod_{w != u} P_w.

For oscillator functions, A_ij = (phi_i phi_j' - phi_i' phi_j) / (2 (i - j)), A_00 = erfc(-x) / 2,
and A_nn = A_(n-1)(n-1) - phi_n phi_(n-1) / sqrt(2n).
"""

from collections.abc import Callable
from math import ceil, sqrt

import numpy as np
from scipy.special import erfc

from ..._base.blas import serial_blas
from ..._base.oscillator import oscillator_functions
from ..._base.threads import Workers, slices
from ..._base.types import Floats
from .sea import Sea

# The trapezoid rule gives 1e-13 with the step _STEP / sqrt(N + _SOFTENING), in the bare trap.
_STEP, _SOFTENING = 0.5, 4
# In a potential, the step is halved until the couplings change by less than this, relative.
_SETTLED, _MOST_HALVINGS = 1e-10, 4
# How far past the turning point the orbitals count, and the density below which a point does not.
_REACH, _EMPTY = 6, 1e-20
# Entries in the matrices of the points that are taken at a time.
_PIECE = 2**18


def exchange(sea: Sea) -> Floats:
    """J_1 ... J_(N-1), for unit mass."""
    step = _STEP / sqrt(sea.squared_momenta.max() + _SOFTENING)
    points = ceil((sqrt(2 * len(sea.coefficients)) + _REACH) / step)
    if sea.is_of_the_bare_trap:  # the left half is the mirror image of the right
        half = _trapezoid(sea, step, 0.5, points)
        return half + half[::-1]
    J = _trapezoid(sea, step, -points, points)
    for _ in range(_MOST_HALVINGS):
        between = _trapezoid(sea, step, 0.5 - points, points)
        J, change = (J + between) / 2, np.abs(J - between) / 2
        if (change <= _SETTLED * J.max(initial=0)).all():
            break
        step, points = step / 2, 2 * points
    return J


def ordered_densities(sea: Sea, x: Floats) -> Floats:
    """n_k(x), with a row for each k."""
    return _at_points(sea, x, _densities).T


def _trapezoid(sea: Sea, step: float, start: float, stop: float) -> Floats:
    """The rule on the points from `start` to `stop` steps."""
    x = np.arange(start, stop, dtype=np.float64)
    x *= step
    orbitals = sea.coefficients.T @ oscillator_functions(len(sea.coefficients) - 1, x)
    total: Floats = _at_points(sea, x[(orbitals**2).sum(axis=0) > _EMPTY], _integrands).sum(axis=0)
    return step * total[:-1]


def _at_points(sea: Sea, x: Floats, polynomials: Callable[..., Floats]) -> Floats:
    """A row of N coefficients for each point."""
    C = sea.coefficients
    with serial_blas(), Workers() as workers:
        rows = workers.each(
            lambda part: polynomials(*_turned(C, x[part])), slices(len(x), _PIECE // C.size)
        )
    return np.vstack([np.empty((0, C.shape[1])), *rows])


def _turned(C: Floats, x: Floats) -> tuple[Floats, Floats, Floats]:
    """a, f and f' + x f as [u, point, 1]. The term x f cancels in every Wronskian."""
    n = np.arange(len(C))
    phi = oscillator_functions(len(C) - 1, x).T
    slopes = np.sqrt(2.0 * n) * np.roll(phi, 1, axis=1)
    steps = np.column_stack([erfc(-x) / 2, -phi[:, 1:] * phi[:, :-1] / np.sqrt(2.0 * n[1:])])
    gaps = 2.0 * np.subtract.outer(n, n)
    inverse_gaps = np.divide(1, gaps, out=np.zeros_like(gaps), where=gaps != 0)

    half = (phi[:, None] * C.T) @ (inverse_gaps @ (slopes[:, :, None] * C))
    A = half + half.swapaxes(1, 2) + (steps.cumsum(axis=1)[:, None] * C.T) @ C
    a, vectors = np.linalg.eigh(A)
    f, f_slopes = (np.einsum("xi,xiu->ux", values @ C, vectors) for values in (phi, slopes))
    return a.T.clip(0, 1)[:, :, None], f[:, :, None], f_slopes[:, :, None]


def _times_p(polynomials: Floats, a: Floats) -> Floats:
    """Multiply by 1 - a + z a. The coefficients lie along the last axis."""
    product = polynomials * (1 - a)
    product[..., 1:] += polynomials[..., :-1] * a
    return product


def _densities(a: Floats, f: Floats, _: Floats) -> Floats:
    product, total = np.zeros((2, a.shape[1], len(a)))
    product[:, 0] = 1
    for a_u, f_u in zip(a, f, strict=True):
        product, total = _times_p(product, a_u), _times_p(total, a_u) + f_u**2 * product
    return np.asarray(total)


def _integrands(a: Floats, f: Floats, slopes: Floats) -> Floats:
    """One pass over v keeps the sums over u < v of f_u^2, f_u f_u' and f_u'^2, with their P."""
    sums = np.zeros((5, a.shape[1], len(a)))
    sums[0, :, 0] = 1
    for v, (a_v, f_v, slope) in enumerate(zip(a, f, slopes, strict=True)):
        reached = sums[..., : v + 2]
        product, squares, mixed, slopes_squared, _ = reached
        with_v = slope**2 * squares - 2 * f_v * slope * mixed + f_v**2 * slopes_squared
        new = _times_p(reached, a_v)
        new[1:4] += np.array([f_v**2, f_v * slope, slope**2]) * product
        new[4] += with_v
        reached[:] = new
    return np.asarray(sums[4])
