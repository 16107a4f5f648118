"""The terms of the Hamiltonian, each of the form D^T (1 x M) D (see `removal`)."""

from collections.abc import Sequence
from functools import cached_property, reduce

import numpy as np
from scipy import sparse

from ..._base.types import Amplitudes, Floats
from ..._engines.half_table import HalfTable
from .._space.removal import Removal


class Term:
    """M^T is given for each block of D as a product of matrices, which are applied in turn."""

    def __init__(self, removal: Removal, factors: Sequence[Sequence[Amplitudes]]) -> None:
        self._D, self._D_transposed = removal.matrix, removal.matrix.T
        self._blocks = list(zip(removal.blocks, factors, strict=True))
        self.dtype = np.result_type(float, *(chain[0] for chain in factors))

    def apply(self, vector: Floats) -> Amplitudes:
        """The product with a real vector."""
        removed: Amplitudes = (self._D @ vector).astype(self.dtype, copy=False)
        for block, (*first, last) in self._blocks:
            matrix = block.of(removed)
            np.matmul(reduce(np.matmul, first, matrix), last, out=matrix)
        product: Amplitudes = self._D_transposed @ removed
        return product

    @cached_property
    def diagonal(self) -> Floats:
        # One rest and one state fix the tuple, so only the diagonal of M enters.
        weights = np.empty(self._D.shape[0])
        for block, (*first, last) in self._blocks:
            block.of(weights)[:] = (np.sum(first[0] * last.T, 1) if first else last.diagonal()).real
        D = self._D
        squares = sparse.csr_array((D.data**2, D.indices, D.indptr), shape=D.shape)
        diagonal: Floats = squares.T @ weights
        return diagonal

    def most_entries(self) -> int:
        """A bound on the entries that `tosparse` holds at a time."""
        lengths, pairs, spread = np.diff(self._D.indptr), 0.0, 0.0
        for block, _ in self._blocks:
            states = block.of(lengths).sum(axis=1, dtype=float)  # of each rest
            pairs += states @ states
            spread += states.sum() * block.tuples.shape[1]
        return int(min(pairs, self._D.shape[1] ** 2) + spread)

    def tosparse(self) -> sparse.csr_array:
        applied = []
        for block, factors in self._blocks:
            M = sparse.csr_array(reduce(np.matmul, factors).T)
            rests = (block.rows.stop - block.rows.start) // M.shape[0]
            applied.append(sparse.kron(sparse.identity(rests), M, "csr") @ self._D[block.rows])
        return sparse.csr_array(self._D_transposed.tocsr() @ sparse.vstack(applied, "csr"))


def interaction(removal: Removal, half: HalfTable) -> Term:
    """The term whose M is F F^T, which is never formed."""
    factors = []
    for block in removal.blocks:
        rows = half.order.locate_tail(block.tuples)[0]
        F = half.values[rows, : half.widths[rows].max()]
        factors.append((F, F.T))
    return Term(removal, factors)


def potential(removal: Removal, matrix: Amplitudes) -> Term:
    """The one-body term with this matrix."""
    orbitals = (block.tuples[0] for block in removal.blocks)
    return Term(removal, [(matrix[np.ix_(degrees, degrees)].T,) for degrees in orbitals])
