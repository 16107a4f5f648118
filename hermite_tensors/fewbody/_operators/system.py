"""The set-up that Hamiltonians with different couplings share."""

from collections import Counter
from collections.abc import Iterator, Sequence
from functools import cached_property, reduce
from itertools import combinations_with_replacement
from math import comb, prod, sqrt
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np

from ..._base.checks import check_count, check_reals
from ..._base.kinds import U, W, Y
from ..._base.resources import require_memory
from ..._base.types import Floats, Ints
from .._space.basis import SMALLER, Basis
from .._space.removal import BYTES_PER_PAIR, Removal
from .._space.species import Bosons, Fermions, check_species, ground_degrees
from .couplings import (
    Couplings,
    check_contact,
    check_one_bodies,
    check_parity,
)
from .half_tables import Integral
from .potentials import PotentialMatrices, check_potentials, potential_matrices, warn_of_the_edge
from .renormalization import Pair
from .terms import Interaction, OneBody, Sum, Term

MAX_ORBITALS = 10**7
# What a term takes however small the basis.
_BYTES_PER_TERM = 10_000


class Slot(NamedTuple):
    """A term of the Hamiltonian: its kind, and the species of the particles that it acts on."""

    kind: Literal["contact", "real", "imaginary"]  # the last two are parts of a one-body matrix
    taken: tuple[int, ...]


# The Hamiltonian is the trap plus something linear in these.
Weights: TypeAlias = dict[Slot, Floats]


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
        self._even_pairs: dict[Integral, tuple[Floats, Ints]] = {}

    @cached_property
    def trap(self) -> Floats:
        trap: Floats = self.basis.levels.astype(float) + len(self.basis.degrees) / 2
        return trap

    def removal(self, taken: tuple[int, ...]) -> Removal:
        if taken not in self._removals:
            fold = not self._integral(taken).is_mixed
            self._removals[taken] = Removal(self.basis, taken, fold, by_parity=len(taken) > 1)
        return self._removals[taken]

    def checked(
        self, contact: Any, three_body: Any, p_wave: Any, one_body: Any, potential: Any
    ) -> Couplings:
        count = len(self.basis.species)
        contact = check_contact(contact, count, self.renormalize)
        one_body = check_one_bodies(one_body, self.basis, self.max_degree)
        three_body = float(check_reals("three_body", three_body, ()))
        p_wave = float(check_reals("p_wave", p_wave, ()))
        if self.renormalize and (three_body or p_wave):
            raise ValueError(
                "renormalize=True covers only contact; a bare p_wave or three_body coupling has "
                "no limit at large cutoff, so the energies would not be physical"
            )
        if not isinstance(potential, PotentialMatrices):
            potential = potential_matrices(check_potentials(potential, count), self.basis, {})
            for species, matrix in zip(self.basis.species, potential, strict=True):
                if matrix is not None:
                    warn_of_the_edge(species, matrix)
        return Couplings(contact, three_body, p_wave, one_body, potential)

    def operator(self, couplings: Couplings) -> Sum:
        return self.assemble(self.weights(couplings))

    def weights(self, couplings: Couplings) -> Weights:
        """The numbers in each term. What the terms need is built, unless it cannot all fit."""
        meetings, size = self._meetings(couplings), self.basis.max_degree + 1
        singles = {}
        for (s,) in self._choices(1):
            parts = [m for m in (couplings.one_body[s], couplings.potential[s]) if m is not None]
            if parts:
                singles[(s,)] = reduce(np.add, [matrix[:size, :size] for matrix in parts])
        self._prepare(list(meetings), list(singles))
        weights = {Slot("contact", taken): self.in_basis(taken, g) for taken, g in meetings.items()}
        for taken, matrix in singles.items():
            weights[Slot("real", taken)] = matrix.real
            if np.iscomplexobj(matrix):
                weights[Slot("imaginary", taken)] = matrix.imag
        return weights

    def assemble(self, weights: Weights) -> Sum:
        real = [self.term(slot, w) for slot, w in weights.items() if slot.kind != "imaginary"]
        imaginary = [self.term(slot, w) for slot, w in weights.items() if slot.kind == "imaginary"]
        return Sum(self.trap, real, imaginary)

    def term(self, slot: Slot, weights: Floats) -> Term:
        if slot.kind == "contact":
            return Interaction(self.removal(slot.taken), self._halves[slot.taken], weights)
        return OneBody(self.removal(slot.taken), weights)

    def strength(self, slot: Slot) -> float:
        """About the norm of a term whose largest weight is 1."""
        species = self.basis.species
        ways = prod(comb(species[s].n, count) for s, count in Counter(slot.taken).items())
        heaviest = max(1, *(species[s].mass for s in slot.taken))
        return ways * sqrt(heaviest * (self.basis.max_degree + 1))

    def _prepare(self, meetings: list[tuple[int, ...]], singles: list[tuple[int, ...]]) -> None:
        """Build what these terms need, unless it cannot all fit."""
        missing = {taken: self._integral(taken) for taken in meetings if taken not in self._halves}
        removals = [taken for taken in [*missing, *singles] if taken not in self._removals]
        M, integrals = self.basis.max_degree, set(missing.values())
        needed = sum(integral.bytes(M) for integral in integrals) + BYTES_PER_PAIR * self.pairs(
            removals
        )
        require_memory(
            needed + self.basis.bytes_to_list * bool(removals),
            f"the Hamiltonian in {self.basis}",
            SMALLER,
        )
        tables = {integral: integral.half_table(M) for integral in integrals}
        for taken, integral in missing.items():
            lists = self.removal(taken).tuples.items()
            self._halves[taken] = {parity: tables[integral](tuples) for parity, tuples in lists}

    def in_basis(self, taken: tuple[int, ...], g: float, slope: bool = False) -> Floats:
        """The weights of the coupling `g`; or with `slope`, their derivative by -1/g."""
        if not self.renormalize:
            return np.array(g * g if slope else g)
        integral = self._integral(taken)
        pair = Pair(g, integral.reduced_mass)
        if self._by_quanta:
            return pair.by_quanta(self.basis.max_degree)[slope]
        if integral not in self._even_pairs:
            self._even_pairs[integral] = integral.even_pairs(self.basis.max_degree)
        return np.array(pair.by_degree(*self._even_pairs[integral])[slope])

    def _integral(self, taken: tuple[int, ...]) -> Integral:
        kind = U if len(taken) == 3 else Y if self.like_fermions(taken) else W
        return Integral(kind, tuple(self.basis.species[s].mass for s in taken))

    def has(self, taken: tuple[int, ...]) -> bool:
        """Whether there is a particle for each of these places in the list of species."""
        return all(taken.count(s) <= self.basis.species[s].n for s in taken)

    def pairs(self, removals: Sequence[tuple[int, ...]]) -> int:
        """About how many entries these removals have."""
        return self.basis.size * sum(map(self._ways_to_take, removals))

    def _choices(self, particles: int) -> Iterator[tuple[int, ...]]:
        """The ways to choose the species of so many particles."""
        present = [place for place, s in enumerate(self.basis.species) if s.n]
        return filter(self.has, combinations_with_replacement(present, particles))

    def like_fermions(self, taken: tuple[int, ...]) -> bool:
        return any(
            isinstance(self.basis.species[s], Fermions) and taken.count(s) > 1 for s in taken
        )

    def _meetings(self, couplings: Couplings) -> dict[tuple[int, ...], float]:
        """The coupling for each set of species that interacts."""
        # So many species can have so many terms that listing them would take too long.
        present = [s.n > 0 for s in self.basis.species]
        fewest = int(np.count_nonzero(np.triu(couplings.contact[present][:, present], 1)))
        fewest += comb(sum(present), 3) * bool(couplings.three_body)
        needed = (fewest - len(self._halves)) * (_BYTES_PER_TERM + BYTES_PER_PAIR * self.basis.size)
        require_memory(
            needed, f"{fewest:,} terms in {self.basis}", f"use fewer species, or {SMALLER}"
        )

        meetings = {
            pair: couplings.p_wave / 4
            if self.like_fermions(pair)
            else float(couplings.contact[pair])
            for pair in self._choices(2)
        }
        for triple in self._choices(3) if couplings.three_body else ():
            if not self.like_fermions(triple):
                if self._integral(triple).is_mixed:
                    raise ValueError("three_body is not available between species of unequal mass")
                meetings[triple] = couplings.three_body
        return {taken: g for taken, g in meetings.items() if g}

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
