"""Solve i d psi / dt = H psi, to a tolerance on the norm of the error at every time.

A constant H is applied in Lanczos steps. After m of them, with off-diagonal entries b_1 ... b_m,
the error over a time s is at most b_1 ... b_m s^m / m!. For it is at most the integral of b_m times
the last amplitude, and that is b_1 ... b_(m-1) times a divided difference of exp(-i E s). This
gives the length of the step outright. A changing H goes to SciPy's DOP853.
"""

from collections.abc import Callable
from functools import partial
from math import exp, inf, lgamma, log
from typing import Any

import numpy as np

from ..._base.blas import serial_blas
from ..._base.threads import Workers, slices
from ..._base.types import Advance, Amplitudes, Floats
from .davidson import Apply
from .lowest import full_matrix

KRYLOV = 36
# Up to here one full diagonalisation is quicker than any but the shortest evolution.
_SMALL = 400
# The integrator looks at H about ten times a step, and must not leap over a pulse.
_LONGEST_STEP = 0.1


def evolve_constant(
    apply: Apply,
    psi: Amplitudes,
    times: Floats,
    tolerance: float,
    out: Amplitudes,
    advance: Advance,
) -> None:
    """Fill the rows of `out` for these times, which all have one sign and lead away from 0."""
    total, sign, size = abs(times[-1]), np.sign(times[-1]), len(psi)
    with Workers() as workers, serial_blas():
        if size <= _SMALL:
            whole = full_matrix(partial(apply, workers), size, np.dtype(complex))
            energies, vectors = np.linalg.eigh(whole)
            _check_rounding(np.abs(energies).max(), total, tolerance)
            _expand(energies, psi @ vectors.conj(), vectors.T, times, out)
            return
        V, now, done = np.empty((KRYLOV + 1, size), complex), 0.0, 0
        V[0] = psi
        while done < len(times):
            matrix, step = _lanczos(apply, workers, V, tolerance / (2 * total), total - now)
            energies, vectors = np.linalg.eigh(matrix)
            _check_rounding(np.abs(energies).max(), total, tolerance)
            end = total if step >= total - now else now + step
            reached = int(np.searchsorted(sign * times, end, "right"))
            later = np.append(times[done:reached], sign * end) - sign * now
            weights = (np.exp(-1j * np.outer(later, energies)) * vectors[0]) @ vectors.T
            np.matmul(weights[:-1], V[: len(matrix)], out=out[done:reached])
            V[0] = weights[-1] @ V[: len(matrix)]
            V[0] /= np.linalg.norm(V[0])
            advance((end - now) / total)
            now, done = end, reached


def _expand(
    energies: Floats, weights: Amplitudes, rows: Amplitudes, times: Floats, out: Amplitudes
) -> None:
    for part in slices(len(times), 1024):
        np.matmul(np.exp(-1j * np.outer(times[part], energies)) * weights, rows, out=out[part])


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


def _check_rounding(norm: float, time: float, tolerance: float) -> None:
    if not (least := np.finfo(float).eps * (1 + norm * time)) <= tolerance:
        raise RuntimeError(
            f"rounding leaves an error of about {least:.0e} at energies up to {norm:.3g} over a "
            f"time of {time:g}; raise the tolerance of {tolerance:g}"
        )


def evolve_driven(
    apply_at: Callable[[float], Apply],
    psi: Amplitudes,
    times: Floats,
    tolerance: float,
    out: Amplitudes,
    advance: Advance,
) -> None:
    """The same where H depends on time. Steps end at each of the times."""
    from scipy.integrate import DOP853

    total, now, step = abs(times[-1]), 0.0, None
    with Workers() as workers, serial_blas():
        apply_at(0.0)(workers, psi, product := np.empty_like(psi))
        # With its mean energy taken out the state turns slowly, so the steps can be longer.
        mean = float(np.vdot(psi, product).real)
        _check_rounding(abs(mean), total, tolerance)

        def slope(elapsed: float, y: Amplitudes) -> Amplitudes:
            apply_at(now + elapsed)(workers, np.ascontiguousarray(y), product := np.empty_like(y))
            product -= mean * y
            product *= -1j
            return product

        # Shared among the steps. SciPy's norm is a root mean square.
        local = tolerance / (10 + 30 * total) / len(psi) ** 0.5
        for time, row in zip(times.tolist(), out, strict=True):
            while now != time:
                # Time restarts from 0, where floats are finest: that gets past a jump in H.
                first = None if step is None else min(step, abs(time - now))
                options: Any = {"atol": local, "rtol": 2.3e-14, "first_step": first}
                solver = DOP853(slope, 0, psi, time - now, max_step=_LONGEST_STEP, **options)
                while solver.status == "running":
                    before = solver.t
                    solver.step()
                    advance(abs(solver.t - before) / total)
                    if solver.t != solver.t_bound:  # the last step was cut short
                        step = abs(solver.t - before) or None
                if solver.status == "failed" and now + solver.t == now:
                    raise RuntimeError(
                        f"H changes too abruptly at t = {now:g}; raise the tolerance"
                    )
                psi, now = solver.y, time if solver.status == "finished" else now + solver.t
            row[:] = psi * np.exp(-1j * mean * time)
