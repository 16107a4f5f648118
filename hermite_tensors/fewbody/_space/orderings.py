"""The orders in which impenetrable particles of several species can stand in a row.

They are listed lexicographically. Changing some places in the same way keeps the order of the
states that allow it, so the n-th of those becomes the n-th of its images, and nothing is searched.
"""

from collections.abc import Sequence
from functools import cached_property
from math import factorial, prod

import numpy as np

from ..._base.resources import require_memory
from ..._base.types import Ints

FEWER = "use fewer particles; `exchange` needs no basis"


class Orderings:
    """Of `counts[s]` particles of species s. Making it counts them and does not list them."""

    def __init__(self, counts: Sequence[int]) -> None:
        self.counts, self.length = tuple(counts), sum(counts)
        self.size = factorial(self.length) // prod(map(factorial, counts))

    def __str__(self) -> str:
        size = f"{self.size:,}" if self.size < 10**15 else f"about 1e{len(str(self.size)) - 1}"
        return f"a chain of {size} states"

    @property
    def bytes_to_list(self) -> int:
        return self.size * (2 * self.length + 4 * len(self.counts) + 40)

    @cached_property
    def places(self) -> Ints:
        """places[k, n]: the species in place k of state n."""
        require_memory(self.bytes_to_list, f"listing {self}", FEWER)
        places = np.empty((self.length, self.size), np.int16)
        # For each beginning of a state: the particles that are left, and the ways to end it.
        left, endings = np.array([self.counts], np.int16), np.array([self.size], np.int64)
        for k, row in enumerate(places):
            beginnings, species = left.nonzero()
            endings = endings[beginnings] * left[beginnings, species] // (self.length - k)
            left = left[beginnings]
            left[np.arange(len(left)), species] -= 1
            row[:] = np.repeat(species, endings)
        places.flags.writeable = False
        return places

    def swapped(self, k: int) -> Ints:
        """For each state, the one in which the places k and k + 1 have changed."""
        first, second = self.places[k : k + 2]
        images = np.empty(self.size, np.intp)
        images[np.lexsort((second, first))] = np.lexsort((first, second))
        return images

    def mirrored(self) -> Ints:
        """For each state, the one that reads the same from the other end."""
        return np.lexsort(self.places)

    def renamed(self, s: int, t: int) -> Ints:
        """For each state, the one in which two species of one number have changed places."""
        names = np.arange(len(self.counts), dtype=np.int16)
        names[[s, t]] = t, s
        return np.lexsort(names[self.places[::-1]])
