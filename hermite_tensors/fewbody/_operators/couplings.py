"""What a user may set on a Hamiltonian, checked against its basis."""

from typing import Any, NamedTuple

import numpy as np

from ..._base.checks import check_hermitian, check_one_body, check_reals
from ..._base.types import Amplitudes, Floats
from .._space.basis import Basis
from .potentials import PotentialMatrices, is_off, require_parity
from .renormalization import STRONGEST_ATTRACTION


class Couplings(NamedTuple):
    contact: Floats
    three_body: float
    p_wave: float
    one_body: list[Amplitudes | None]  # for each species
    potential: PotentialMatrices


def check_contact(contact: Any, count: int, renormalize: bool) -> Floats:
    """The matrix of couplings between `count` species. Only a renormalised one may be +inf."""
    given = np.asarray(contact)
    hard = np.zeros(given.shape, bool) if given.dtype.kind != "f" else given == np.inf
    if hard.any() and not renormalize:
        raise ValueError("contact must be finite, unless renormalize=True")
    values = check_reals("contact", np.where(hard, 0.0, given) if hard.any() else contact, None)
    if not values.ndim:
        values, hard = np.full((count, count), values), np.full((count, count), hard)
    matrix: Floats = check_hermitian("contact", values, count)
    if (hard != hard.T).any():
        raise ValueError("contact must be symmetric, but is inf on one side of its diagonal only")
    if renormalize and matrix.min() < STRONGEST_ATTRACTION:
        raise ValueError(f"contact must be above {STRONGEST_ATTRACTION:g}, not {matrix.min():g}")
    return np.where(hard, np.inf, matrix)


def check_one_bodies(one_body: Any, basis: Basis, max_degree: int) -> list[Amplitudes | None]:
    """One matrix for all species, or a list with one for each. None and 0 stand for none."""
    count = len(basis.species)
    # A list of rows is still one matrix.
    listed = isinstance(one_body, list | tuple) and any(
        is_off(m) or np.ndim(m) == 2 for m in one_body
    )
    if listed and len(one_body) != count:
        raise ValueError(
            f"one_body must have one item for each of {count} species, not {len(one_body)}"
        )
    matrices = [
        None if is_off(m) else check_one_body(m, max_degree + 1)
        for m in (one_body if listed else [one_body])
    ]
    for matrix in matrices:
        if matrix is not None and basis.odd is not None:
            require_parity("one_body", matrix)
    return matrices if listed else matrices * count


def check_parity(parity: Any) -> int | None:
    if parity is not None and (isinstance(parity, bool) or parity not in (1, -1)):
        raise ValueError(f"parity must be +1, -1 or None, not {parity!r}")
    return None if parity is None else int(parity)
