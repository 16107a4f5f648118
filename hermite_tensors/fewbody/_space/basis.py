"""Species, and the list of their Fock states.

A state is the degree of each particle, species by species, descending within a species. Taking
away the degrees of the ground state leaves the *excitations*, which descend for fermions too and
add up to the state's quanta. States are listed in lexicographic order.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, SupportsIndex

import numpy as np

from ..._base.checks import check_count
from ..._base.pickles import recipe
from ..._base.resources import require_memory
from ..._base.types import Ints
from ..._packing.order import degree_dtype, ranges

# Counts stop here: beyond any memory, and still exact in a float.
_COUNTLESS = 2.0**52
SMALLER = "lower max_degree or max_quanta, or fix the parity"


@dataclass(frozen=True)
class Species:
    n: int

    def __post_init__(self) -> None:
        object.__setattr__(self, "n", check_count("the number of particles", self.n))

    def __reduce_ex__(self, protocol: SupportsIndex) -> str | tuple[Any, ...]:
        if type(self) in (Bosons, Fermions):
            return recipe(type(self).__name__, self.n)
        return super().__reduce_ex__(protocol)  # a user's subclass


class Bosons(Species):
    """`n` identical bosons."""


class Fermions(Species):
    """`n` identical fermions, all of one spin."""


def ground_degrees(species: Sequence[Species]) -> list[int]:
    """The degree of each particle in the state of lowest energy."""
    return [p * isinstance(s, Fermions) for s in species for p in reversed(range(s.n))]


class Basis:
    """The states whose level (sum of degrees) is at most `max_level`, and has parity `odd`.

    None lifts either condition. Making a basis counts its states and does not list them.
    """

    def __init__(
        self, species: Sequence[Species], max_degree: int, max_level: int | None, odd: int | None
    ) -> None:
        self.species, self.max_degree, self.max_level, self.odd = (
            species,
            max_degree,
            max_level,
            odd,
        )
        self._ground = ground_degrees(species)
        self._leads = [p == 0 for s in species for p in range(s.n)]
        highest = [max_degree - ground_degrees([s])[0] for s in species for _ in range(s.n)]
        self.floor = floor = sum(self._ground)
        quanta = (
            None if max_level is None or max_level - floor >= sum(highest) else max_level - floor
        )
        # Without a cap, only the parity of the quanta used so far matters.
        self._capped = quanta is not None
        histories = 2 if quanta is None else max(quanta + 1, 1)
        self._width = width = max_degree + 1 if quanta is None else min(max_degree + 1, histories)
        needed = 8 * (2 * len(highest) + 4) * histories * width
        require_memory(needed, "counting the states of this basis", SMALLER)

        # endings[used, x]: the ways to finish a state, if the next excitation is at most x.
        used, x = np.arange(histories + 1)[:, None], np.arange(width)
        allowed = (used < histories) & (quanta is None or quanta >= 0)
        if odd is not None:
            allowed &= (floor + used) % 2 == odd
        endings = allowed * np.ones(width)
        after = np.minimum(self._use(used, x), histories)
        self._before: list[Ints] = []
        self._possible: list[Any] = []
        for p in reversed(range(len(highest))):
            ways = endings[after, x] * (x <= highest[p]) * (used < histories)
            endings = np.cumsum(ways, axis=1).clip(max=_COUNTLESS)
            self._before.insert(0, (endings - ways).astype(np.int64))
            self._possible.insert(0, ways > 0)
            if self._leads[p]:
                endings = endings[:, -1:] * np.ones(width)
        self.size = int(endings[0, -1])

    def __str__(self) -> str:
        return f"a basis of {'more than ' * (self.size >= _COUNTLESS)}{self.size:,} states"

    def _use(self, used: Any, excitation: Any) -> Any:
        return used + excitation if self._capped else (used + excitation) & 1

    @property
    def bytes_to_list(self) -> int:
        return self.size * (4 * len(self._ground) + 64)

    @cached_property
    def degrees(self) -> Ints:
        """degrees[p, s]: the degree of particle p in state s."""
        require_memory(self.bytes_to_list, f"listing {self}", SMALLER)
        dtype = degree_dtype(self.max_degree + 1)
        states, used = np.zeros((0, min(self.size, 1)), dtype), np.zeros(min(self.size, 1), np.intp)
        for possible, leads in zip(self._possible, self._leads, strict=True):
            # Extend each beginning by just those excitations that lead to a state.
            up_to = np.cumsum(possible, axis=1)
            counts = up_to[used, -1 if leads else states[-1]]
            firsts = np.cumsum(up_to[:, -1]) - up_to[:, -1]
            x = possible.nonzero()[1][ranges(firsts[used], counts)]
            states = np.vstack([np.repeat(states, counts, axis=1), x.astype(dtype)])
            used = self._use(np.repeat(used, counts), x)
        states += np.array(self._ground, dtype)[:, None]
        states.flags.writeable = False
        return states

    @property
    def levels(self) -> Ints:
        levels: Ints = self.degrees.sum(axis=0)
        return levels

    def rank(self, degrees: Sequence[Ints]) -> Ints:
        """The place of each state in the list; nonsense for those that are not in it."""
        rank: Any = 0
        used: Any = np.zeros((), degree_dtype(self._before[0].size + self.max_degree))
        for before, ground, degree in zip(self._before, self._ground, degrees, strict=True):
            x = (degree - ground).astype(used.dtype, copy=False)
            rank = rank + before.take(used * self._width + x, mode="clip")
            used = self._use(used, x)
        return np.asarray(rank)
