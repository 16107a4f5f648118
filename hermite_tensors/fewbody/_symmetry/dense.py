"""The levels of a sector from its full matrix."""

from typing import Any

import numpy as np

from ..._base.blas import serial_blas
from ..._base.progress import share
from ..._base.resources import require_memory
from ..._base.threads import Workers, thread_count
from ..._base.types import Advance, Amplitudes, Floats
from .._operators.pair_frame import BLOCK
from .._operators.sum import Sum
from .._solvers.lowest import OVERFLOW
from .._space.basis import SMALLER
from .matrix import COLUMNS_AT_ONCE, sector_matrix, whole_matrix
from .sector import LevelBases, Sector, Shell

# Of the progress bar: the basis, the matrix, and LAPACK.
_SHARES = 0.15, 0.6, 0.25


def shell_entries(sector: Sector) -> Floats:
    """The size of the sector's basis at each level."""
    if sector.is_whole:
        return np.zeros(1)
    states = np.bincount(sector.system.basis.levels, minlength=len(sector.sizes))
    entries: Floats = states * sector.sizes.astype(float)
    return entries


def dense_bytes(sector: Sector, itemsize: int, k: int) -> int:
    """For `k` states besides the energies."""
    entries, size = shell_entries(sector), sector.system.basis.size
    vectors = k + 2 * COLUMNS_AT_ONCE * thread_count()
    matrices = sector.size * (sector.size + 2 * k)
    transforms = 0 if sector.is_whole else (size + 2 * min(BLOCK, 20 * size)) * sector.sizes.max()
    return int(
        8 * (entries.sum() + 2 * entries.max() + transforms)
        + itemsize * (matrices + size * vectors)
    )


def dense_levels(
    terms: Sum, sector: Sector, k: int, known: LevelBases, advance: Advance
) -> tuple[Floats, Amplitudes]:
    """The lowest `k` energies and their states as rows; or for k = 0, all energies and no state."""
    from scipy.linalg import eigh

    what = f"the full matrix of {sector.size:,} states"
    advice = f"choose a smaller sector, or {SMALLER}"
    require_memory(dense_bytes(sector, terms.dtype.itemsize, k), what, advice)
    with Workers() as workers, serial_blas():
        if sector.is_whole:
            shells, matrix = None, whole_matrix(terms, workers, share(advance, sum(_SHARES[:2])))
        else:
            shells = sector.shells(known, workers, share(advance, _SHARES[0]))
            matrix = sector_matrix(
                sector.system, terms, shells, workers, share(advance, _SHARES[1])
            )
    if not all(np.isfinite(row).all() for row in matrix):
        raise RuntimeError(OVERFLOW)
    # The transpose has the lower triangle, and the order in memory that LAPACK works in.
    options: Any = {"lower": True, "overwrite_a": True, "check_finite": False}
    if not k:
        return eigh(matrix.T, eigvals_only=True, **options), np.empty((0, len(terms.free)))
    energies, vectors = eigh(matrix.T, subset_by_index=(0, k - 1), **options)
    advance(_SHARES[2])
    return energies, np.ascontiguousarray(vectors.T) if shells is None else _unfolded(
        vectors, shells, len(terms.free)
    )


def _unfolded(vectors: Amplitudes, shells: list[Shell], size: int) -> Amplitudes:
    """Rows in the whole basis, from columns in the sector's."""
    rows = np.zeros((vectors.shape[1], size), vectors.dtype)
    for shell in shells:
        rows[:, shell.places] = vectors[shell.span].T @ shell.columns.T
    return rows
