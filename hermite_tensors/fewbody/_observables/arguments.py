"""Checks on the states and species that observables are given."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..._base.checks import check_count, check_numbers
from ..._base.resources import require_memory
from .._space.basis import Basis


class States:
    """One state, or several as columns, as normalised `rows` and their `norms`."""

    def __init__(self, state: ArrayLike, size: int, name: str = "state") -> None:
        given = np.asarray(state)
        given = check_numbers(name, given, (size, None) if given.ndim > 1 else (size,))
        require_memory(2 * given.nbytes, f"a copy of {name}", "pass fewer states at a time")
        self.rows = np.array(given.reshape(size, given.size // size).T, order="C")
        largest = np.abs(self.rows).max(axis=1, keepdims=True)
        if not largest.size or not largest.all():
            raise ValueError(f"{name} must not be zero or empty")
        self.rows /= largest  # so that the squares neither overflow nor vanish
        norms = np.linalg.norm(self.rows, axis=1, keepdims=True)
        self.rows /= norms
        self.norms = (largest * norms)[:, 0]


def check_place(species: Any, basis: Basis) -> int:
    place = check_count("species", species)
    if place >= len(basis.species):
        raise ValueError(f"species must be below {len(basis.species)}, not {species}")
    return place


def check_pair(species: Any, basis: Basis) -> tuple[int, int]:
    if np.shape(species) != (2,):
        raise ValueError(f"species must be two places in the list, as in (0, 1), not {species!r}")
    return check_place(species[0], basis), check_place(species[1], basis)
