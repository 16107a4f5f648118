"""The terms of the Hamiltonian, each of the form D^T (1 x M) D with a real M (see `removal`)."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from math import prod
from typing import Any

import numpy as np
from scipy import sparse

from ..._base.resources import require_memory
from ..._base.sparse import add_product
from ..._base.threads import Workers
from ..._base.types import Amplitudes, Floats
from .._space.removal import Block, Removal

# With fewer pairs than these, threads lose more by waking and by the GIL than they gain.
_PAIRS_PER_THREAD, _PAIRS_PER_BLOCK = 150_000, 8000
_SCREENED = 3.0


class Term(ABC):
    def __init__(self, removal: Removal) -> None:
        self.removal = removal

    @abstractmethod
    def act(self, block: Block, removed: Floats) -> Floats:
        """Apply M to each row of `removed`, which may be overwritten."""

    @abstractmethod
    def inner_diagonal(self, block: Block) -> Floats:
        """The diagonal of M."""

    def tosparse(self) -> sparse.csr_array:
        size, parts, applied = self.removal.size, [], []
        for block in self.removal.blocks:
            entries = block.amplitudes, (block.places, block.states)
            parts.append(D := sparse.csr_array(entries, shape=(prod(block.shape), size)))
            M = sparse.csr_array(self.act(block, np.eye(block.shape[1])).T)
            applied.append(sparse.kron(sparse.identity(block.shape[0]), M, "csr") @ D)
        D_transposed: Any = sparse.vstack(parts, "csr").T
        return sparse.csr_array(D_transposed.tocsr() @ sparse.vstack(applied, "csr"))

    def most_entries(self) -> int:
        """A bound on the entries that `tosparse` holds at a time."""
        pairs = spread = 0.0
        for block in self.removal.blocks:
            states = np.bincount(block.places // block.shape[1]).astype(float)  # of each rest
            pairs += states @ states
            spread += states.sum() * block.shape[1]
        return int(min(pairs, self.removal.size**2) + spread)


class Interaction(Term):
    """M = F diag(g) F^T, which is never formed.

    `F[parity]` has a row for each of the removal's tuples. `g` is one number, or one for each
    K = 0, 1, ..., where the relative motion keeps the degrees up to 2 K.
    """

    def __init__(self, removal: Removal, F: Mapping[int | None, Floats], g: Floats) -> None:
        super().__init__(removal)
        self._factors: dict[int, tuple[Floats, Floats]] = {}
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
        F, g = self._factors[block.top]
        diagonal: Floats = np.einsum("tn,tn->t", F * g, F)
        return diagonal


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
        return self._transposed[block.parity].diagonal()[: block.shape[1]]


class Sum:
    """diag(`diagonal`) + the terms `real` + i times the terms `imaginary`."""

    def __init__(
        self, diagonal: Floats, real: Sequence[Term], imaginary: Sequence[Term] = ()
    ) -> None:
        self.free, self.real, self.imaginary = diagonal, real, imaginary
        self.dtype = np.dtype(complex if imaginary else float)
        self.pairs = sum(term.removal.pairs for term in [*real, *imaginary])
        self._blocks = [
            [(term, block) for term in terms for block in term.removal.blocks]
            for terms in (real, imaginary)
        ]
        self.blocks = sum(map(len, self._blocks))
        large = self.pairs >= _PAIRS_PER_BLOCK * self.blocks
        self.most_threads = max(large * self.pairs // _PAIRS_PER_THREAD, 1)

    def apply(self, workers: Workers, x: Amplitudes, out: Amplitudes) -> None:
        """Write the product with `x` to `out`. Both are contiguous."""
        if out.dtype.kind != "c":
            np.multiply(self.free, x, out=out)
            self._add(workers, 0, partial(_add_product, x), out)
            return
        parts = [x.real.copy(), x.imag.copy()] if x.dtype.kind == "c" else [x]
        out[:] = 0
        for phase, part in zip((1, 1j), parts, strict=False):
            out += phase * self._add(workers, 0, partial(_add_product, part), self.free * part)
            if self.imaginary:
                out += 1j * phase * self._add(workers, 1, partial(_add_product, part), 0 * part)

    def tosparse(self, what: str) -> sparse.csr_array:
        terms = [(1, term) for term in self.real] + [(1j, term) for term in self.imaginary]
        needed = 40 * sum(term.most_entries() for _, term in terms)
        require_memory(needed, what, "use the operator itself, as lowest() and eigsh do")
        size = len(self.free)
        trap = sparse.csr_array((self.free, np.arange(size), np.arange(size + 1)))
        matrix = sum((phase * term.tosparse() for phase, term in terms), trap)
        return sparse.csr_array((matrix + matrix.conj().T) / 2)

    def diagonal(self) -> Floats:
        return self._diagonal_of(Term, self.free.copy())

    def guide(self) -> Floats:
        """A diagonal to precondition with.

        The diagonal of a strong repulsion says little of a low state, which avoids it by its
        cusps. So the interactions enter scaled down to a few quanta.
        """
        guide = self._diagonal_of(Interaction, np.zeros(len(self.free)))
        guide *= _SCREENED / max(float(np.abs(guide / len(guide)).sum()), _SCREENED)
        return guide + self._diagonal_of(OneBody, self.free.copy())

    def _diagonal_of(self, kind: type, total: Floats) -> Floats:
        inner: dict[tuple[Term, int], Floats] = {}

        def add(term: Term, block: Block, out: Floats) -> None:
            if not isinstance(term, kind):
                return
            # One rest and one state fix the tuple, so only the diagonal of M enters.
            if (term, block.top) not in inner:
                inner[term, block.top] = term.inner_diagonal(block)
            weights = np.tile(inner[term, block.top], block.shape[0])
            add_product(out, block.states, block.places, block.amplitudes**2, weights)

        with Workers() as workers:
            return self._add(workers, 0, add, total)

    def _add(
        self,
        workers: Workers,
        imaginary: int,
        add: Callable[[Term, Block, Floats], None],
        out: Floats,
    ) -> Floats:
        """Each thread has its own sum and a fixed share of the blocks, so the result repeats."""
        threads = min(workers.count, self.most_threads)

        def share(first: int) -> Floats:
            total = np.zeros(len(out)) if first else out
            for term, block in self._blocks[imaginary][first::threads]:
                if not workers.stopped:
                    add(term, block, total)
            return total

        for total in workers.each(share, range(threads))[1:]:
            out += total
        return out


def _add_product(x: Floats, term: Term, block: Block, out: Floats) -> None:
    block.put_back(term.act(block, block.remove(x)), out)
