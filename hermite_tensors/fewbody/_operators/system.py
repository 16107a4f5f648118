"""The set-up that Hamiltonians with different couplings share."""

from collections import Counter
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import combinations_with_replacement
from math import comb, prod
from typing import Any

import numpy as np

from ..._base.checks import check_count, check_one_body, check_reals
from ..._base.kinds import Kind, U, W, Y
from ..._base.resources import require_memory
from ..._base.types import Floats
from .._space.basis import SMALLER, Basis
from .._space.removal import BYTES_PER_PAIR, Removal
from .._space.species import Bosons, Fermions, check_species, ground_degrees
from .couplings import Couplings, check_contact, check_parity, require_parity
from .half_tables import HalfTables, effective_contact
from .renormalization import Pair
from .terms import Interaction, OneBody, Sum, Term

MAX_ORBITALS = 10**7
# What a term takes however small the basis.
_BYTES_PER_TERM = 10_000


class System:
    """A basis, and the operators in it, each built when a coupling first needs it."""

    def __init__(
        self, species: Any, max_degree: Any, max_quanta: Any, parity: Any, renormalize: bool
    ) -> None:
        species, self.parity = check_species(species), check_parity(parity)
        self.max_quanta = None if max_quanta is None else check_count("max_quanta", max_quanta)
        ground = ground_degrees(species)
        reach = None if self.max_quanta is None else max(ground) + self.max_quanta
        if max_degree is None and reach is None:
            raise TypeError("the basis needs a cutoff: give max_degree or max_quanta")
        self.max_degree = check_count("max_degree", reach if max_degree is None else max_degree)
        if max(ground) > self.max_degree:
            raise ValueError(
                f"{max(ground) + 1} fermions do not fit in the {self.max_degree + 1} orbitals of "
                f"max_degree={max_degree}; it must be at least {max(ground)}"
            )
        reached, max_level = self.max_degree, None
        if reach is not None:
            reached = min(reached, reach)
            max_level = min(sum(ground) + reach - max(ground), len(ground) * reached)
        self.basis = Basis(species, reached, max_level, None if parity is None else int(parity < 0))
        if not self.basis.size:
            raise ValueError(
                f"the basis is empty: no state has parity={parity} with max_degree={max_degree} "
                f"and max_quanta={max_quanta}"
            )
        self.renormalize, self._by_quanta = renormalize, reached == reach
        if renormalize and self.basis.capped and not self._by_quanta:
            raise ValueError(
                f"renormalize=True needs one cutoff, but max_degree={max_degree} and "
                f"max_quanta={max_quanta} both remove states; leave one of them out"
            )
        require_memory(self.basis.bytes_to_list, f"the Hamiltonian in {self.basis}", SMALLER)
        if reached >= MAX_ORBITALS:
            raise MemoryError(
                f"max_degree={max_degree} passes the limit of {MAX_ORBITALS:,} orbitals; {SMALLER}"
            )
        self._removals: dict[tuple[int, ...], Removal] = {}
        self._halves: dict[tuple[int, ...], dict[int | None, Floats]] = {}

    @cached_property
    def trap(self) -> Floats:
        trap: Floats = self.basis.levels.astype(float) + len(self.basis.degrees) / 2
        return trap

    def removal(self, taken: tuple[int, ...]) -> Removal:
        if taken not in self._removals:
            self._removals[taken] = Removal(self.basis, taken)
        return self._removals[taken]

    def checked(self, contact: Any, three_body: Any, p_wave: Any, one_body: Any) -> Couplings:
        contact = check_contact(contact, len(self.basis.species), self.renormalize)
        if one_body is not None:
            one_body = check_one_body(one_body, self.max_degree + 1)
            if self.parity:
                require_parity("one_body", one_body)
        three_body = float(check_reals("three_body", three_body, ()))
        p_wave = float(check_reals("p_wave", p_wave, ()))
        if self.renormalize and (three_body or p_wave):
            raise ValueError(
                "renormalize=True covers only contact; a bare p_wave or three_body coupling has "
                "no limit at large cutoff, so the energies would not be physical"
            )
        return Couplings(contact, three_body, p_wave, one_body)

    def operator(self, couplings: Couplings) -> Sum:
        meetings = self._meetings(couplings)
        singles = [] if couplings.one_body is None else list(self._choices(1))
        self.prepare({taken: kind for _, taken, kind in meetings}, singles)
        real: list[Term] = [self.interaction(taken, g) for g, taken, _ in meetings]
        imaginary: list[Term] = []
        if (matrix := couplings.one_body) is not None:
            real += [OneBody(self.removal(s), matrix.real) for s in singles]
            if np.iscomplexobj(matrix):
                imaginary += [OneBody(self.removal(s), matrix.imag) for s in singles]
        return Sum(self.trap, real, imaginary)

    def prepare(self, kinds: dict[tuple[int, ...], Kind], singles: list[tuple[int, ...]]) -> None:
        """Build what interactions of these kinds need, unless it cannot all fit."""
        missing = {taken: kind for taken, kind in kinds.items() if taken not in self._halves}
        removals = [taken for taken in [*missing, *singles] if taken not in self._removals]
        halves = HalfTables(self.basis, missing)
        needed = halves.bytes + BYTES_PER_PAIR * self.pairs(removals)
        if removals:
            needed += self.basis.bytes_to_list
        require_memory(needed, f"the Hamiltonian in {self.basis}", SMALLER)
        for taken in missing:
            self._halves[taken] = halves.rows(taken, self.removal(taken))

    def interaction(self, taken: tuple[int, ...], g: float, slope: bool = False) -> Interaction:
        """The prepared term with coupling `g`; or with `slope`, its derivative by -1/g."""
        removal, F = self.removal(taken), self._halves[taken]
        if self.renormalize and self._by_quanta:
            # Column c of F has the centre of mass in degree n = 2 c + parity, so m <= top - n.
            values = Pair(g, 0.5).by_quanta(self.basis.max_degree)[slope]
            return Interaction(removal, F, lambda top: values[top // 2 :: -1])
        if self.renormalize:
            value = effective_contact(g, self.basis.max_degree)[slope]
        else:
            value = g * g if slope else g
        return Interaction(removal, F, lambda top: value)

    def pairs(self, removals: Sequence[tuple[int, ...]]) -> int:
        """About how many entries these removals have."""
        return self.basis.size * sum(map(self._ways_to_take, removals))

    def _choices(self, particles: int) -> Iterator[tuple[int, ...]]:
        """The ways to choose the species of so many particles."""
        species = self.basis.species
        present = [place for place, s in enumerate(species) if s.n]
        for taken in combinations_with_replacement(present, particles):
            if all(taken.count(s) <= species[s].n for s in taken):
                yield taken

    def like_fermions(self, taken: tuple[int, ...]) -> bool:
        return any(
            isinstance(self.basis.species[s], Fermions) and taken.count(s) > 1 for s in taken
        )

    def _meetings(self, couplings: Couplings) -> list[tuple[float, tuple[int, ...], Kind]]:
        """The coupling and the kind of integral for each set of species that interacts."""
        # So many species can have so many terms that listing them would take too long.
        present = [s.n > 0 for s in self.basis.species]
        fewest = int(np.count_nonzero(np.triu(couplings.contact[present][:, present], 1)))
        fewest += comb(sum(present), 3) * bool(couplings.three_body)
        needed = (fewest - len(self._halves)) * (_BYTES_PER_TERM + BYTES_PER_PAIR * self.basis.size)
        require_memory(
            needed, f"{fewest:,} terms in {self.basis}", f"use fewer species, or {SMALLER}"
        )

        meetings = []
        for pair in self._choices(2):
            if self.like_fermions(pair):
                meetings.append((couplings.p_wave / 4, pair, Y))
            else:
                meetings.append((float(couplings.contact[pair]), pair, W))
        for triple in self._choices(3) if couplings.three_body else ():
            if not self.like_fermions(triple):
                meetings.append((couplings.three_body, triple, U))
        return [meeting for meeting in meetings if meeting[0]]

    def _ways_to_take(self, taken: tuple[int, ...]) -> int:
        """About how many distinct tuples one state can lose."""
        basis, ways = self.basis, []
        for s, count in Counter(taken).items():
            ways.append(comb(basis.species[s].n, count))
            if isinstance(basis.species[s], Bosons):
                # Bosons share few orbitals: m distinct degrees cost m (m - 1) / 2 quanta.
                degrees = basis.max_degree + 1
                if basis.max_level is not None:
                    degrees = min(degrees, round((basis.max_level - basis.floor) ** 0.5) + 1)
                ways[-1] = min(ways[-1], comb(degrees + count - 1, count))
        return prod(ways)
