"""The set-up that Hamiltonians with different couplings share."""

from collections import Counter
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import combinations_with_replacement
from math import comb, prod
from typing import Any, NamedTuple

import numpy as np

from ..._base.checks import NOISE, check_count, check_hermitian, check_one_body, check_reals
from ..._base.kinds import Kind, U, W, Y
from ..._base.resources import require_memory
from ..._base.types import Amplitudes, Floats
from ..._engines.half_table import HalfTable, half_table_bytes
from ..._packing.order import packed_order
from .._space.basis import SMALLER, Basis
from .._space.removal import BYTES_PER_PAIR, Removal
from .._space.species import Bosons, Fermions, ground_degrees
from .terms import Term, interaction, potential

MAX_PARTICLES, MAX_ORBITALS = 1000, 10**7
# What a term takes however small the basis.
_BYTES_PER_TERM = 10_000


class Couplings(NamedTuple):
    contact: Floats
    three_body: float
    p_wave: float
    one_body: Amplitudes | None


class System:
    """A basis, and the operators in it, each built when a coupling first needs it."""

    def __init__(self, species: Any, max_degree: int, max_quanta: int | None, parity: Any) -> None:
        self.max_degree = check_count("max_degree", max_degree)
        species = _checked_species(species, self.max_degree)
        if parity is not None and (isinstance(parity, bool) or parity not in (1, -1)):
            raise ValueError(f"parity must be +1, -1 or None, not {parity!r}")
        ground, reached, max_level = ground_degrees(species), self.max_degree, None
        if max_quanta is not None:
            quanta = check_count("max_quanta", max_quanta)
            reached = min(reached, max(ground) + quanta)
            max_level = min(sum(ground) + quanta, len(ground) * reached)
        self.basis = Basis(species, reached, max_level, None if parity is None else int(parity < 0))
        self.max_quanta, self.parity = max_quanta, parity
        if not self.basis.size:
            raise ValueError(
                f"the basis is empty: no state has parity={parity} with max_degree={max_degree} "
                f"and max_quanta={max_quanta}"
            )
        require_memory(self.basis.bytes_to_list, f"the Hamiltonian in {self.basis}", SMALLER)
        if reached >= MAX_ORBITALS:
            raise MemoryError(
                f"max_degree={max_degree} passes the limit of {MAX_ORBITALS:,} orbitals; {SMALLER}"
            )
        self._removals: dict[tuple[int, ...], Removal] = {}
        self._interactions: dict[tuple[int, ...], Term] = {}

    @cached_property
    def trap(self) -> Floats:
        trap: Floats = self.basis.levels.astype(float) + len(self.basis.degrees) / 2
        return trap

    def removal(self, taken: tuple[int, ...]) -> Removal:
        if taken not in self._removals:
            self._removals[taken] = Removal(self.basis, taken)
        return self._removals[taken]

    def checked(self, contact: Any, three_body: Any, p_wave: Any, one_body: Any) -> Couplings:
        count = len(self.basis.species)
        contact = check_reals("contact", contact, None)
        contact = check_hermitian(
            "contact", contact if contact.ndim else np.full((count, count), contact), count
        )
        if one_body is not None:
            one_body = check_one_body(one_body, self.max_degree + 1)
            mixing = np.abs(one_body[::2, 1::2]).max(initial=0)
            if self.basis.odd is not None and mixing > NOISE * max(
                np.abs(one_body).max(), len(one_body)
            ):
                raise ValueError(
                    f"one_body breaks parity: it joins even and odd degrees "
                    f"(by up to {mixing:.3g}); leave parity as None"
                )
        three_body = float(check_reals("three_body", three_body, ()))
        return Couplings(contact, three_body, float(check_reals("p_wave", p_wave, ())), one_body)

    def terms(self, couplings: Couplings) -> list[tuple[float, Term]]:
        """The terms besides the trap, each with its coupling."""
        # So many species can have so many terms that listing them would take too long.
        present = sum(s.n > 0 for s in self.basis.species)
        fewest = comb(present, 3) * bool(couplings.three_body)
        fewest += int(np.count_nonzero(np.triu(couplings.contact, 1))) * (
            present == len(couplings.contact)
        )
        if fewest > len(self._interactions):
            needed = (fewest - len(self._interactions)) * (_BYTES_PER_TERM + 12 * self.basis.size)
            require_memory(
                needed, f"{fewest:,} terms in {self.basis}", f"use fewer species, or {SMALLER}"
            )
        wanted = [found for found in self._meetings(couplings) if found[0]]
        missing = {taken: kind for _, taken, kind in wanted if taken not in self._interactions}
        singles = [] if couplings.one_body is None else list(self._choices(1))
        orders = {kind: packed_order(kind, self.basis.max_degree) for kind in missing.values()}
        removals = [taken for taken in [*missing, *singles] if taken not in self._removals]
        needed = sum(map(half_table_bytes, orders.values())) + self.basis.bytes_to_list
        needed += BYTES_PER_PAIR * self.basis.size * sum(map(self._ways_to_take, removals))
        require_memory(needed, f"the Hamiltonian in {self.basis}", SMALLER)

        halves = {kind: HalfTable(order) for kind, order in orders.items()}
        for taken, kind in missing.items():
            self._interactions[taken] = interaction(self.removal(taken), halves[kind])
        terms = [(coupling, self._interactions[taken]) for coupling, taken, _ in wanted]
        if couplings.one_body is not None:
            terms += [(1.0, potential(self.removal(s), couplings.one_body)) for s in singles]
        return terms

    def _choices(self, particles: int) -> Iterator[tuple[int, ...]]:
        """The ways to choose the species of so many particles."""
        species = self.basis.species
        for taken in combinations_with_replacement(range(len(species)), particles):
            if all(taken.count(s) <= species[s].n for s in taken):
                yield taken

    def _meetings(self, couplings: Couplings) -> Iterator[tuple[float, tuple[int, ...], Kind]]:
        """The coupling and the kind of integral for each set of species that can interact."""
        species = self.basis.species

        def like_fermions(taken: tuple[int, ...]) -> bool:
            return any(isinstance(species[s], Fermions) and taken.count(s) > 1 for s in taken)

        for pair in self._choices(2):
            if like_fermions(pair):
                yield couplings.p_wave / 4, pair, Y
            else:
                yield float(couplings.contact[pair]), pair, W
        for triple in self._choices(3) if couplings.three_body else ():
            if not like_fermions(triple):
                yield couplings.three_body, triple, U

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


def _checked_species(species: Any, max_degree: int) -> Sequence[Bosons | Fermions]:
    if not isinstance(species, Sequence) or not all(
        isinstance(s, Bosons | Fermions) for s in species
    ):
        raise TypeError(f"species must be a list of Bosons(n) and Fermions(n), not {species!r}")
    total = sum(s.n for s in species)
    if not 1 <= total <= MAX_PARTICLES:
        raise ValueError(f"species must hold 1 to {MAX_PARTICLES} particles in all, not {total}")
    for s in species:
        if isinstance(s, Fermions) and s.n > max_degree + 1:
            raise ValueError(
                f"{s.n} fermions do not fit in the {max_degree + 1} orbitals of "
                f"max_degree={max_degree}; it must be at least {s.n - 1}"
            )
    return tuple(species)
