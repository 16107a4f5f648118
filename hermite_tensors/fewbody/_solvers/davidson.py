"""The lowest eigenpairs of a large Hermitian operator, by a block Davidson method.

It restarts from the present and the previous approximations. For a ground state Lanczos, as in
`eigsh`, needs three times as many products, and it can miss one of a degenerate pair.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import DTypeLike

from ..._base.types import Amplitudes, Floats

MAX_STEPS = 5000


def subspace_size(count: int) -> int:
    return 5 * count + 7


def davidson(
    apply: Callable[[Amplitudes], Amplitudes],
    diagonal: Floats,
    dtype: DTypeLike,
    count: int,
    tolerance: float,
) -> tuple[Floats, Amplitudes]:
    """Return `count` eigenvalues, and their eigenvectors as rows, with residuals in `tolerance`."""
    room = subspace_size(count)
    V, HV = np.empty((2, room, len(diagonal)), dtype)
    projected = np.zeros((room, room), dtype)
    # Random vectors reach every symmetry sector, and every member of a degenerate level.
    above = diagonal - diagonal.min()
    new = np.random.default_rng(0).standard_normal((count, len(diagonal))) / (1 + above) ** 3
    size, previous, worst = 0, np.zeros((0, 0)), np.inf
    for _ in range(MAX_STEPS):
        new = _orthonormal(new, V[:size])
        if not len(new):
            break
        added = slice(size, size := size + len(new))
        V[added] = new
        for vector, product in zip(V[added], HV[added], strict=True):
            product[:] = apply(vector)
        projected[added, :size] = HV[added].conj() @ V[:size].T
        energies, ritz = np.linalg.eigh(projected[:size, :size], "L")
        best = ritz[:, :count].T
        states = best @ V[:size]
        residuals = best @ HV[:size]
        residuals -= energies[:count, None] * states
        norms = np.sqrt([np.vdot(residual, residual).real for residual in residuals])
        if (worst := norms.max()) <= tolerance:
            return energies[:count], states

        # Positive, so every step leads downhill and none towards a higher level nearby.
        active = norms > tolerance
        new = residuals[active]
        new /= np.maximum(diagonal - energies[:count, None][active], above + 1)
        if size + len(new) > room:
            kept = ritz[:, : 2 * count + 2].T
            previous = np.pad(previous, ((0, 0), (0, size - previous.shape[1])))
            kept = np.vstack([kept, _orthonormal(previous, kept)])
            V[: len(kept)], HV[: len(kept)] = kept @ V[:size], kept @ HV[:size]
            size, best = len(kept), np.eye(count)
            projected[:size, :size] = HV[:size].conj() @ V[:size].T
        previous = best[active]
    raise RuntimeError(
        f"the lowest {count} states did not converge: the residual is {worst:.1e}, above the "
        f"tolerance of {tolerance:.1e}; raise the tolerance, or use weaker couplings"
    )


def _orthonormal(rows: Amplitudes, basis: Amplitudes) -> Amplitudes:
    """Orthonormal rows for what `rows` add to the orthonormal rows of `basis`."""
    for _ in range(2):  # the second pass removes what cancellation left in the first
        rows = rows - (rows.conj() @ basis.T).conj() @ basis
        overlaps = rows.conj() @ rows.T
        norms = np.sqrt(overlaps.diagonal().real).clip(1e-150)
        weights, mixing = np.linalg.eigh(overlaps / np.outer(norms, norms))
        independent = weights > 1e-12
        rows = (mixing[:, independent] / np.outer(norms, np.sqrt(weights[independent]))).T @ rows
    return rows
