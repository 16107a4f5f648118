"""The sparse map D that takes a few particles out of every state.

For particles of given species, (D psi)[r, t] = <r| sum a_t1 a_t2 ... |psi>. Here r is the state of
the rest, t is a sorted tuple of degrees, and the sum runs over its distinct orderings, with the
signs of Y where it has two like fermions. An operator with matrix M on those particles is then

    D^T (1 x M) D / (m_1! m_2! ...),

with m_s particles from species s. The rows of D carry the square root of that last factor.
"""

from collections import Counter
from collections.abc import Iterator
from math import factorial, prod, sqrt
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array

from ..._base.resources import require_memory
from ..._base.threads import Workers, slices
from ..._base.types import Amplitudes, Floats, Ints
from ..._packing.order import degree_dtype, sort_descending, sorted_rank
from .basis import SMALLER, Basis
from .species import Fermions

_PIECE = 2**16
_MOST_RESTS_PER_STATE = 8
# Of one pair (rest, tuple): in D while it is assembled, and later in the products.
BYTES_PER_PAIR = 36


class Block(NamedTuple):
    """Some rows of D: a matrix with a row for each of some rests and a column for each tuple."""

    rows: slice
    tuples: Ints

    def of(self, vector: Amplitudes) -> Amplitudes:
        return vector[self.rows].reshape(-1, self.tuples.shape[1])


class Removal:
    """`matrix` is D for one particle from each species in the sorted list `taken`."""

    def __init__(self, basis: Basis, taken: tuple[int, ...]) -> None:
        self._basis, self._taken, self._counts = basis, taken, Counter(taken)
        species, M, max_level = basis.species, basis.max_degree, basis.max_level
        kept = [type(s)(s.n - self._counts[n]) for n, s in enumerate(species)]
        removed = [type(s)(self._counts[n]) for n, s in enumerate(species)]
        rests, tuples = (Basis(part, M, max_level, None) for part in (kept, removed))
        if max_level is not None:
            rests = Basis(kept, M, max_level - tuples.floor, None)
            tuples = Basis(removed, M, max_level - rests.floor, None)
        self._edges = np.cumsum([s.n for s in kept])[:-1]

        # Below a Fermi level, the cap on quanta admits many rests that no state leaves behind.
        wasteful = max_level is not None and rests.size > _MOST_RESTS_PER_STATE * basis.size
        left = _left_behind(basis, taken) if wasteful else rests.degrees
        groups = list(self._groups(left.sum(axis=0), tuples))
        pairs = sum(len(chosen) * added.shape[1] for chosen, added in groups)
        needed = BYTES_PER_PAIR * pairs
        require_memory(needed, f"a {len(taken)}-body operator in {basis}", SMALLER)
        self._index_type = np.int32 if max(pairs, basis.size) < 2**31 else np.int64
        self.blocks: list[Block] = []
        jobs, size = [], 0
        for chosen, added in groups:
            # The orderings of one sorted tuple lie side by side, and share a row of D.
            folded = np.array(sort_descending(added))
            ranks = sorted_rank(folded, M)
            order = np.argsort(ranks, kind="stable")
            firsts = np.flatnonzero(np.diff(ranks[order], prepend=-1))
            rows = slice(size, size := size + len(chosen) * len(firsts))
            self.blocks.append(Block(rows, folded[:, order[firsts]]))
            parts = slices(len(chosen), _PIECE // added.shape[1])
            jobs += [(left[:, chosen[part]], added[:, order], firsts) for part in parts]
        with Workers() as workers:
            pieces = workers.each(lambda job: self._rows(*job), jobs)
        amplitudes, states, lengths = map(np.concatenate, zip(*pieces, strict=True))
        starts = np.zeros(size + 1, self._index_type)
        np.cumsum(lengths, out=starts[1:])
        self.matrix: Any = csr_array((amplitudes, states, starts), shape=(size, basis.size))

    def _groups(self, levels: Ints, tuples: Basis) -> Iterator[tuple[Ints, Ints]]:
        """Sets of the rests with these levels, each with the tuples that complete them to a state.

        An interaction keeps the parity of a tuple, so then each parity gets its own set.
        """
        basis, added_levels = self._basis, tuples.levels
        rooms = np.full(len(levels), added_levels.max())
        if basis.max_level is not None:
            np.minimum(rooms, basis.max_level - levels, out=rooms)
        mixing = len(self._taken) == 1 and basis.odd is None
        for parity in [None] if mixing else [0, 1]:
            fitting = np.arange(len(levels))
            if parity is not None and basis.odd is not None:
                fitting = np.flatnonzero((levels + parity) % 2 == basis.odd)
            tops = rooms[fitting] - (0 if parity is None else (rooms[fitting] - parity) % 2)
            for top in np.unique(tops):
                allowed = (added_levels <= top) & (mixing or added_levels % 2 == parity)
                if allowed.any():
                    yield fitting[tops == top], tuples.degrees[:, allowed]

    def _rows(self, rests: Ints, added: Ints, firsts: Ints) -> tuple[Floats, Ints, Ints]:
        """Create each tuple in each rest: the amplitudes, the states, and how many in each row."""
        basis, shape = self._basis, (rests.shape[1], added.shape[1])
        occupied = [list(part[:, :, None]) for part in np.split(rests, self._edges)]
        amplitudes = np.full(shape, sqrt(prod(map(factorial, self._counts.values()))))
        for p, (s, degree) in enumerate(zip(self._taken, added, strict=True)):
            equal = np.zeros(shape, degree_dtype(len(occupied[s]) + 1))
            for other in occupied[s]:
                equal += other == degree
            if isinstance(basis.species[s], Fermions):
                signs = (equal == 0).astype(np.int8)
                for other in occupied[s]:
                    signs *= 1 - 2 * (other > degree).view(np.int8)
                amplitudes *= signs
            else:
                repeats = sum(added[q] == degree for q in range(p + 1) if self._taken[q] == s)
                amplitudes *= np.sqrt(equal + 1.0) / repeats
            for n, other in enumerate(occupied[s]):
                occupied[s][n], degree = np.maximum(other, degree), np.minimum(other, degree)
            occupied[s].append(degree)
        states = basis.rank([degree for part in occupied for degree in part])
        allowed = amplitudes != 0
        lengths = np.add.reduceat(allowed, firsts, axis=1, dtype=np.int8)
        states = np.broadcast_to(states, shape)[allowed].astype(self._index_type)
        return amplitudes[allowed], states, lengths.ravel()


def _left_behind(basis: Basis, taken: tuple[int, ...]) -> Ints:
    """The distinct rests of the states in `basis`."""
    rows, counts = basis.degrees.T, [s.n for s in basis.species]
    for s in taken:
        require_memory(3 * counts[s] * rows.nbytes, f"an operator in {basis}", SMALLER)
        places = range(sum(counts[:s]), sum(counts[: s + 1]))
        rows = np.ascontiguousarray(np.vstack([np.delete(rows, p, axis=1) for p in places]))
        whole_rows = rows.view(f"V{rows[0].nbytes}").ravel()  # these sort quickest
        rows = np.unique(whole_rows).view(rows.dtype).reshape(-1, rows.shape[1])
        counts[s] -= 1
    return rows.T
