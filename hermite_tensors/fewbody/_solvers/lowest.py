"""The lowest eigenpairs, to a checked tolerance, by whichever method gets there."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from ..._base.blas import serial_blas
from ..._base.resources import free_memory
from ..._base.threads import Workers
from ..._base.types import Advance, Amplitudes, Floats
from .davidson import Apply, Eigenpairs, davidson, subspace_size

MAX_STEPS = 5000
# Up to here, diagonalising the full matrix is as quick as iterating.
SMALL = 300
# Up to here it is the way out where iterating stalls, and takes minutes at most.
LARGEST_DENSE = 10_000
_DENSE_COPIES = 5
# Relative to the residual that is aimed at: how far a vector may stray from its part of the space.
STRAY = 1e-4
OVERFLOW = "the couplings are so large that the Hamiltonian overflows"


class Operator(NamedTuple):
    """A Hermitian operator, of which `apply(workers, x, out)` writes the product with x.

    `diagonal` is a rough stand-in for it at low energies, and `free` the same with no couplings.
    `confine(x, allowed)` projects x in place on a part of the space that the operator keeps.
    """

    apply: Apply
    diagonal: Floats
    free: Floats
    dtype: np.dtype[np.generic]
    confine: Callable[[Amplitudes, float], None] | None = None


class Start(NamedTuple):
    """Up to k normalised rows. They are `trusted` if they cannot hide a lower level."""

    rows: Amplitudes
    trusted: bool = False


def is_small(size: int, k: int) -> bool:
    return size <= max(SMALL, 8 * subspace_size(k))


def lowest_vectors(size: int, k: int) -> int:
    """How many vectors `lowest` holds."""
    return _DENSE_COPIES * size if is_small(size, k) else 2 * subspace_size(k) + 3 * k + 5


def lowest(
    H: Operator, k: int, tolerance: float, start: Start | None, advance: Advance
) -> tuple[Floats, Amplitudes]:
    """`k` energies, and states as rows, in the whole space."""
    size = len(H.diagonal)
    _require_finite(H)
    # From given states, a few steps take less than the `size` products of the full matrix.
    warm = start is not None and len(start.rows) == k and size > 4 * subspace_size(k)
    found = iterate(H, k, tolerance, start, advance) if warm or not is_small(size, k) else None
    if found is None and (is_small(size, k) or _dense_fits(H)):
        with Workers() as workers, np.errstate(over="ignore", invalid="ignore"):
            found = _diagonalise(partial(H.apply, workers), size, H.dtype, k, tolerance)
    if found is None or not found.residual <= tolerance:
        raise not_converged(k, tolerance, None if found is None else found.residual)
    return found.values, found.rows


def not_converged(k: int, tolerance: float, residual: float | None) -> RuntimeError:
    left = "" if residual is None else f", and rounding leaves {residual:.1e}"
    return RuntimeError(
        f"the lowest {k} states did not converge: the tolerance is {tolerance:.1e}{left}; "
        "raise it, or use weaker couplings (renormalize=True takes any contact)"
    )


def _require_finite(H: Operator) -> None:
    if not np.abs(H.diagonal).max() < 1e150:
        raise RuntimeError(OVERFLOW)


def fix_phases(rows: Amplitudes) -> Amplitudes:
    """Make the first large amplitude of each state positive."""
    for row in rows:
        sizes = np.abs(row)
        large = row[(sizes > 0.7 * sizes.max()).argmax()]
        row *= abs(large) / large
    return rows


def _dense_fits(H: Operator) -> bool:
    size = len(H.diagonal)
    return size <= LARGEST_DENSE and _DENSE_COPIES * H.dtype.itemsize * size**2 < free_memory()


def iterate(
    H: Operator, k: int, tolerance: float, start: Start | None, advance: Advance
) -> Eigenpairs | None:
    """None if the iteration stalls."""
    size = len(H.diagonal)
    _require_finite(H)
    # A lower state that is still hiding shows in the residual with the weight that it had in the
    # start, about size^(-1/2) or more. A loose tolerance must not end the search before that.
    aim = min(tolerance, 1e-4 / size**0.5)
    steps = MAX_STEPS
    if size <= LARGEST_DENSE:  # give up once the full matrix would have been quicker
        steps = min(steps, 200 + size**2 // (2000 * k))

    def apply(workers: Workers, x: Amplitudes, out: Amplitudes) -> None:
        if H.confine is not None:
            H.confine(x, STRAY * aim)
        H.apply(workers, x, out)

    with Workers() as workers, serial_blas(), np.errstate(over="ignore", invalid="ignore"):
        rows = _start_vectors(H, k, start)
        found = davidson(apply, H.diagonal, rows, aim, steps, workers, advance)
        if not found.residual <= aim:
            return None
        # Davidson's residuals come from sums of old products, whose rounding can matter.
        if 1e-13 * found.norm > aim:
            residuals = residuals_of(partial(H.apply, workers), found.rows)[1]
            found = found._replace(residual=_largest_norm(residuals))
    return found if found.residual <= tolerance else None


def _start_vectors(H: Operator, k: int, start: Start | None) -> Amplitudes:
    """Random rows, which reach every symmetry sector and every member of a degenerate level.

    They favour the states that are low without the couplings, and those that are low with them.
    Either guess can be far off, so a third of their weight is spread evenly.
    """
    if start is not None and start.trusted and len(start.rows) == k:
        return start.rows
    weights = np.full(len(H.free), 1 / len(H.free))
    for diagonal in (H.free, H.diagonal):
        guess = 1 / (1 + diagonal - diagonal.min()).clip(1, 1e30)
        guess *= guess * guess
        guess *= guess
        weights += guess / guess.sum()
    rows = np.random.default_rng(0).standard_normal((k, len(weights))).astype(H.dtype, copy=False)
    rows *= np.sqrt(weights / 3)
    if start is not None:
        # A given state may be an exact higher one, so it keeps some of the random part.
        given = start.rows
        if np.iscomplexobj(given) and not np.iscomplexobj(rows):
            given = fix_phases(given).real  # a state of a real H is real up to its phase
        rows[: len(given)] = given + 0.01 * rows[: len(given)]
    return rows


def full_matrix(
    apply: Callable[[Amplitudes, Amplitudes], object], size: int, dtype: np.dtype[np.generic]
) -> Amplitudes:
    """The operator's matrix, by one product for each column."""
    transposed = np.empty((size, size), dtype)
    for n, row in enumerate(transposed):
        apply(np.eye(1, size, n)[0], row)
    return transposed.T


def _diagonalise(
    apply: Callable[[Amplitudes, Amplitudes], object],
    size: int,
    dtype: np.dtype[np.generic],
    k: int,
    tolerance: float,
) -> Eigenpairs:
    matrix = full_matrix(apply, size, dtype)
    if not np.isfinite(matrix).all():
        raise RuntimeError(OVERFLOW)
    all_values, vectors = np.linalg.eigh(matrix)
    # The matrix has errors of eps |H|, far more than its product with a low state. So states that
    # miss the tolerance are corrected through those far above, and sorted out among the near ones.
    noise = np.finfo(float).eps * np.abs(all_values).max()
    near = k
    for _ in range(4):
        rows = np.ascontiguousarray(vectors[:, :near].T)
        values, residuals = residuals_of(apply, rows)
        if near > k or _largest_norm(residuals) > tolerance:
            projected = np.diag(values) + rows.conj() @ residuals.T
            shifted, mixing = np.linalg.eigh(projected)
            residuals = mixing.T @ (residuals + values[:, None] * rows)
            rows, values = mixing.T @ rows, shifted
            residuals -= values[:, None] * rows
        if (worst := _largest_norm(residuals[:k])) <= tolerance:
            break
        far = int(all_values.searchsorted(all_values[k - 1] + 1e4 * noise, "right"))
        gaps = np.maximum(all_values[far:] - values[:, None], 1e4 * noise)
        corrected = rows - ((residuals @ vectors[:, far:].conj()) / gaps) @ vectors[:, far:].T
        vectors[:, :near] = corrected.T
        vectors[:, :far], near = np.linalg.qr(vectors[:, :far])[0], far
    by_value = np.argsort(values[:k], kind="stable")
    return Eigenpairs(values[by_value], rows[by_value], worst, noise / np.finfo(float).eps)


def residuals_of(
    apply: Callable[[Amplitudes, Amplitudes], object], rows: Amplitudes
) -> tuple[Floats, Amplitudes]:
    """E = <x|H|x>, and H x - E x, for each row x."""
    values, residuals = np.empty(len(rows)), np.empty_like(rows)
    for n, (row, residual) in enumerate(zip(rows, residuals, strict=True)):
        apply(row, residual)
        values[n] = np.vdot(row, residual).real
        residual -= values[n] * row
    return values, residuals


def _largest_norm(rows: Amplitudes) -> float:
    return float(np.linalg.norm(rows, axis=1).max())
