"""Solve i d psi / dt = H psi for a constant H, to a tolerance on the norm of the error.

H is applied in Lanczos steps. After m of them, with off-diagonal entries b_1 ... b_m, the error
over a time s is at most b_1 ... b_m s^m / m!. For it is at most the integral of b_m times the last
amplitude, and that is b_1 ... b_(m-1) times a divided difference of exp(-i E s). This gives the
length of the step outright.
"""

from collections.abc import Iterator
from functools import partial
from math import exp, inf, lgamma, log

import numpy as np

from ..._base.threads import Workers, slices
from ..._base.types import Advance, Amplitudes, Floats
from .davidson import Apply
from .lowest import full_matrix

KRYLOV = 36
# Up to here one full diagonalisation is quicker than any but the shortest evolution.
_SMALL = 400
# States are formed so many at a time: one pass over the Lanczos vectors serves them all.
STATES_AT_ONCE = 4


def evolve_constant(
    apply: Apply,
    psi: Amplitudes,
    times: Floats,
    tolerance: float,
    workers: Workers,
    advance: Advance,
) -> Iterator[Amplitudes]:
    """The state at each of these times, which all have one sign and lead away from 0."""
    total, sign, size = abs(times[-1]), np.sign(times[-1]), len(psi)
    if size <= _SMALL:
        whole = full_matrix(partial(apply, workers), size, np.dtype(complex))
        energies, vectors = np.linalg.eigh(whole)
        check_rounding(np.abs(energies).max(), total, tolerance)
        amplitudes = psi @ vectors.conj()
        for time in times:
            yield vectors @ (np.exp(-1j * time * energies) * amplitudes)
        return
    V, now, done = np.empty((KRYLOV + 1, size), complex), 0.0, 0
    V[0] = psi
    while done < len(times):
        matrix, step = _lanczos(apply, workers, V, tolerance / (2 * total), total - now)
        energies, vectors = np.linalg.eigh(matrix)
        check_rounding(np.abs(energies).max(), total, tolerance)
        end = total if step >= total - now else now + step
        reached = int(np.searchsorted(sign * times, end, "right"))
        later = np.append(times[done:reached], sign * end) - sign * now
        weights = (np.exp(-1j * np.outer(later, energies)) * vectors[0]) @ vectors.T
        for part in slices(reached - done, STATES_AT_ONCE):
            yield from weights[part] @ V[: len(matrix)]
        V[0] = weights[-1] @ V[: len(matrix)]
        V[0] /= np.linalg.norm(V[0])
        advance((end - now) / total)
        now, done = end, reached


def _lanczos(
    apply: Apply, workers: Workers, V: Amplitudes, rate: float, wanted: float
) -> tuple[Floats, float]:
    """H in the space that grows from V[0], and for how long its error stays below `rate` a time."""
    matrix, logs, step = np.zeros((KRYLOV + 1,) * 2), 0.0, 0.0
    for m in range(1, KRYLOV + 1):
        w = V[m]
        apply(workers, V[m - 1], w)
        if m > 1:
            w -= matrix[m - 1, m - 2] * V[m - 2]
        matrix[m - 1, m - 1] = np.vdot(V[m - 1], w).real
        w -= matrix[m - 1, m - 1] * V[m - 1]
        b = matrix[m, m - 1] = np.sqrt(np.vdot(w, w).real)
        if b <= rate:  # H keeps this space to itself
            return matrix[:m, :m], inf
        w /= b
        logs += log(b)
        if m > 1 and (step := exp((log(rate) + lgamma(m + 1) - logs) / (m - 1))) >= wanted:
            break
    return matrix[:m, :m], step


def check_rounding(norm: float, time: float, tolerance: float) -> None:
    if not (least := np.finfo(float).eps * (1 + norm * time)) <= tolerance:
        raise RuntimeError(
            f"rounding leaves an error of about {least:.0e} at energies up to {norm:.3g} over a "
            f"time of {time:g}; raise the tolerance of {tolerance:g}"
        )
