"""The terms of the Hamiltonian, each of the form D^T (1 x M) D with a real M (see `removal`)."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any, Protocol

import numpy as np
from scipy import sparse

from ..._base.sparse import add_product
from ..._base.types import Floats
from .._space.removal import Block, Fill, Removal


class InBlocks(Protocol):
    """The blocks of D, and how many entries D psi has."""

    blocks: list[Block]
    pairs: int


class Term(ABC):
    def __init__(self, removal: InBlocks) -> None:
        self.removal = removal

    @abstractmethod
    def act(self, block: Block, removed: Floats) -> Floats:
        """Apply M to each row of `removed`, which may be overwritten."""

    @abstractmethod
    def inner_diagonal(self, block: Block) -> Floats:
        """The diagonal of 1 x M, as a flat array."""

    def inner_matrix(self, block: Block) -> sparse.csr_array:
        """1 x M itself."""
        M = sparse.csr_array(self.act(block, np.eye(block.shape[1])).T)
        return sparse.csr_array(sparse.kron(sparse.identity(block.shape[0]), M, "csr"))

    def add_diagonal(self, block: Block, out: Floats) -> None:
        # One rest and one state fix the tuple, so only the diagonal of M enters.
        inner = self.inner_diagonal(block)
        add_product(out, block.states, block.places, block.amplitudes**2, inner)

    def tosparse(self, size: int) -> sparse.csr_array:
        if not self.removal.blocks:
            return sparse.csr_array((size, size))
        parts, applied = [], []
        for block in self.removal.blocks:
            parts.append(D := block.matrix(size))
            applied.append(self.inner_matrix(block) @ D)
        D_transposed: Any = sparse.vstack(parts, "csr").T
        return sparse.csr_array(D_transposed.tocsr() @ sparse.vstack(applied, "csr"))

    def most_entries(self, size: int) -> int:
        """A bound on the entries that `tosparse` holds at a time."""
        return sparse_entries([block.fill() for block in self.removal.blocks], size)


def sparse_entries(fills: Sequence[Fill], size: int) -> int:
    """`Term.most_entries` for blocks that are filled so."""
    joined = sum(fill.joined_states for fill in fills)
    return int(min(joined, size**2) + sum(fill.spread for fill in fills))


class Interaction(Term):
    """M = F diag(g) F^T, which is never formed.

    `F[parity]` has a row for each of the removal's tuples. `g` is one number, or one for each
    K = 0, 1, ..., where the relative motion keeps the degrees up to 2 K.
    """

    def __init__(self, removal: Removal, F: Mapping[int | None, Floats], g: Floats) -> None:
        super().__init__(removal)
        self._factors: dict[int, tuple[Floats, Floats]] = {}
        self._diagonals: dict[int, Floats] = {}
        for block in removal.blocks:
            if block.top not in self._factors:
                K = block.top // 2
                # Column c has the centre of mass in degree n = 2 c + parity, and m <= top - n.
                columns = F[block.parity][: block.shape[1], : K + 1]
                self._factors[block.top] = columns, g[K::-1] if g.ndim else g

    def act(self, block: Block, removed: Floats) -> Floats:
        F, g = self._factors[block.top]
        met = removed @ F
        met *= g
        return np.matmul(met, F.T, out=removed)

    def inner_diagonal(self, block: Block) -> Floats:
        if block.top not in self._diagonals:
            F, g = self._factors[block.top]
            self._diagonals[block.top] = np.einsum("tn,tn->t", F * g, F)
        return np.tile(self._diagonals[block.top], block.shape[0])


class OneBody(Term):
    def __init__(self, removal: Removal, matrix: Floats) -> None:
        super().__init__(removal)
        self._transposed: dict[int | None, Floats] = {
            parity: matrix.T[np.ix_(degrees, degrees)]
            for parity, (degrees,) in removal.tuples.items()
        }

    def act(self, block: Block, removed: Floats) -> Floats:
        return removed @ self._transposed[block.parity][: block.shape[1], : block.shape[1]]

    def inner_diagonal(self, block: Block) -> Floats:
        return np.tile(self._transposed[block.parity].diagonal()[: block.shape[1]], block.shape[0])
