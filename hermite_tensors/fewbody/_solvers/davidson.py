"""The lowest eigenpairs of a large Hermitian operator, by a block Davidson method.

It restarts from the present and the previous approximations. For a ground state Lanczos, as in
`eigsh`, needs three times as many products, and it can miss one of a degenerate pair.

Passes over the long vectors take as long as the products. So the vectors are not orthogonalised;
the small matrices of their overlaps are. Each pass goes piece by piece, on all threads.
"""

from collections.abc import Callable
from math import log
from typing import Any, NamedTuple

import numpy as np

from ..._base.threads import Workers, slices
from ..._base.types import Advance, Amplitudes, Floats, Ints

# Columns of the subspace per call, which then stay in the cache for a second use.
_PIECE = 2**14


class Eigenpairs(NamedTuple):
    """Ascending values, their vectors as rows, and the largest norm of a residual."""

    values: Floats
    rows: Amplitudes
    residual: float


def subspace_size(count: int) -> int:
    return 5 * count + 7


def davidson(
    apply: Callable[[Amplitudes, Amplitudes], object],
    diagonal: Floats,
    start: Amplitudes,
    tolerance: float,
    steps: int,
    workers: Workers,
    advance: Advance,
) -> Eigenpairs:
    """Improve the rows of `start` until their residuals are in `tolerance`, or the steps are up.

    `apply(x, out)` writes the product with x. `diagonal` is a rough stand-in for the operator.
    """
    count, lowest = len(start), float(diagonal.min())
    space = _Subspace(start, diagonal - lowest, workers)
    del start
    new, everyone = np.arange(count), np.arange(count)
    active, previous, done = everyone, np.zeros((0, 0)), 0.0
    for step in range(steps + 1):
        space.extend(new, apply)
        energies, ritz = space.ritz()
        if space.size + count > space.room:
            ritz = space.restart(ritz[: 2 * count + 2], previous)
        # Positive, so every step leads downhill; and never so small that one state takes over.
        shifts = np.maximum(np.abs(lowest - energies[:count]), 1)
        norms = space.propose(ritz[active], energies[active], shifts[active])
        if len(active) < count and (norms.max() <= tolerance or step == steps):
            active = everyone  # those that were done may have moved
            norms = space.propose(ritz[:count], energies[:count], shifts)
        if not norms.max() > tolerance or step == steps:
            break
        new = np.flatnonzero(norms > tolerance)
        active = active[new]
        previous = ritz[active]
        reached = max(done, 1 - log(norms.max() / tolerance) / log(10 + 10 / tolerance))
        advance(reached - done)
        done = reached
    return Eigenpairs(energies[:count], space.combine(ritz[:count]), float(norms.max()))


class _Subspace:
    """Vectors V and their products HV, as rows. Rows past `size` hold the proposed vectors."""

    def __init__(self, start: Amplitudes, above: Floats, workers: Workers) -> None:
        self.size, self.room = 0, subspace_size(len(start))
        self._V, self._HV = np.empty((2, self.room, len(above)), start.dtype)
        self._V[: len(start)] = start
        # The lower triangles of <v_a|v_b> and <v_a|H|v_b>.
        self._matrices = np.zeros((2, self.room, self.room), start.dtype)
        self._above, self._workers, self._parts = above, workers, slices(len(above), _PIECE)

    def _sum(self, work: Callable[[slice], Any]) -> Any:
        return sum(self._workers.each(work, self._parts))

    def extend(self, chosen: Ints, apply: Callable[[Amplitudes, Amplitudes], object]) -> None:
        """Take these of the proposed vectors into the space."""
        V, HV, first = self._V, self._HV, self.size
        for row, proposed in enumerate(first + chosen, first):
            if row != proposed:
                V[row] = V[proposed]
            apply(V[row], HV[row])
        self.size += len(chosen)
        added = slice(first, self.size)
        self._matrices[:, added, : self.size] = self._sum(lambda part: self._overlaps(added, part))

    def _overlaps(self, rows: slice, part: slice) -> Amplitudes:
        V = self._V[: self.size, part].T
        return np.array([np.matmul(X[rows, part].conj(), V) for X in (self._V, self._HV)])

    def _full_matrices(self) -> Amplitudes:
        lower = self._matrices[:, : self.size, : self.size]
        full: Amplitudes = np.tril(lower) + np.tril(lower, -1).conj().swapaxes(1, 2)
        return full

    def ritz(self) -> tuple[Floats, Amplitudes]:
        """The best approximations in the space: energies, and coefficients as rows."""
        overlaps, projected = self._full_matrices()
        basis = _orthonormal(np.eye(self.size), overlaps)
        energies, columns = np.linalg.eigh(basis.conj() @ projected @ basis.T)
        return energies, columns.T @ basis

    def restart(self, kept: Amplitudes, previous: Amplitudes) -> Amplitudes:
        """Shrink the space to these combinations, and return `kept` in the new vectors."""
        overlaps, old = self._full_matrices()[0], self.size
        extra = np.pad(previous, ((0, 0), (0, old - previous.shape[1])))
        for _ in range(2):  # the second pass removes what cancellation left in the first
            extra = _orthonormal(extra - (kept.conj() @ overlaps @ extra.T).T @ kept, overlaps)
        mixing = np.vstack([kept, extra])
        self.size = len(mixing)

        def mix(part: slice) -> Amplitudes:
            for X in (self._V, self._HV):
                X[: self.size, part] = mixing @ X[:old, part]
            return self._overlaps(slice(self.size), part)

        self._matrices[:, : self.size, : self.size] = self._sum(mix)
        return np.eye(len(kept), self.size)

    def propose(self, ritz: Amplitudes, energies: Floats, shifts: Floats) -> Floats:
        """Propose the preconditioned residual of each approximation, and return their norms."""
        size, scaled = self.size, energies[:, None] * ritz

        def residuals(part: slice) -> Floats:
            r = np.matmul(ritz, self._HV[:size, part])
            r -= np.matmul(scaled, self._V[:size, part])
            np.divide(r, self._above[part] + shifts[:, None], out=self._V[size:][: len(r), part])
            squares: Floats = np.einsum("ax,ax->a", r.view(float), r.view(float))
            return squares

        norms: Floats = np.sqrt(self._sum(residuals))
        return norms

    def combine(self, ritz: Amplitudes) -> Amplitudes:
        out = np.empty((len(ritz), len(self._above)), self._V.dtype)
        V = self._V[: self.size]
        self._workers.each(lambda part: np.matmul(ritz, V[:, part], out=out[:, part]), self._parts)
        return out


def _orthonormal(rows: Amplitudes, overlaps: Amplitudes) -> Amplitudes:
    """Orthonormal combinations of `rows`, which are coefficients of vectors with these overlaps."""
    gram = rows.conj() @ overlaps @ rows.T
    norms = np.sqrt(gram.diagonal().real.clip(1e-300))
    weights, mixing = np.linalg.eigh(gram / norms / norms[:, None])
    # A direction of weight w carries rounding errors 1 / w times larger.
    independent = weights > 1e-8
    basis: Amplitudes = (mixing[:, independent] / np.outer(norms, np.sqrt(weights[independent]))).T
    return basis @ rows
