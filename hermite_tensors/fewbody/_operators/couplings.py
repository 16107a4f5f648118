"""What a user may set on a Hamiltonian, checked against its basis."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..._base.checks import NOISE, check_hermitian, check_one_body, check_reals
from ..._base.types import Amplitudes, Floats
from ..._engines.function_matrix import Rule
from .._space.basis import Basis
from .renormalization import STRONGEST_ATTRACTION


class Couplings(NamedTuple):
    contact: Floats
    three_body: float
    p_wave: float
    one_body: list[Amplitudes | None]  # for each species
    potential: "PotentialMatrices"


class PotentialMatrices(list[Floats | None]):
    """The matrix of V(x) in the orbitals that the basis reaches, for each species."""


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
    """One matrix for all species, or a list with one or None for each."""
    count = len(basis.species)
    # A list of rows is still one matrix.
    listed = isinstance(one_body, list | tuple) and any(
        m is None or np.ndim(m) == 2 for m in one_body
    )
    if listed and len(one_body) != count:
        raise ValueError(
            f"one_body must have one item for each of {count} species, not {len(one_body)}"
        )
    matrices = [
        None if m is None else check_one_body(m, max_degree + 1)
        for m in (one_body if listed else [one_body])
    ]
    for matrix in matrices:
        if matrix is not None and basis.odd is not None:
            require_parity("one_body", matrix)
    return matrices if listed else matrices * count


def check_functions(potential: Any, count: int) -> list[Callable[..., Any] | None]:
    """One function for all species, or a list with one or None for each."""
    if potential is None or callable(potential):
        return [potential] * count
    if not isinstance(potential, list | tuple) or not all(
        V is None or callable(V) for V in potential
    ):
        raise TypeError(
            "potential must be a function, or a list with a function or None for each species, "
            f"not {type(potential).__name__}; a matrix goes in one_body"
        )
    if len(potential) != count:
        raise ValueError(
            f"potential must have one item for each of {count} species, not {len(potential)}"
        )
    return list(potential)


def potential_matrices(
    functions: Sequence[Callable[[Floats], Any] | None], basis: Basis, rules: dict[float, Rule]
) -> PotentialMatrices:
    """`rules` keeps the rule for each mass, for a later call."""
    found: dict[tuple[int, float], Floats] = {}
    for V, species in zip(functions, basis.species, strict=True):
        if V is not None and species.n and (id(V), species.mass) not in found:
            if species.mass not in rules:
                rules[species.mass] = Rule(basis.max_degree, species.mass)
            rule = rules[species.mass]
            found[id(V), species.mass] = matrix = rule.matrix(rule.sample(V))
            if basis.odd is not None:
                require_parity("potential", matrix)
    pairs = zip(functions, basis.species, strict=True)
    return PotentialMatrices(found.get((id(V), species.mass)) for V, species in pairs)


def check_parity(parity: Any) -> int | None:
    if parity is not None and (isinstance(parity, bool) or parity not in (1, -1)):
        raise ValueError(f"parity must be +1, -1 or None, not {parity!r}")
    return None if parity is None else int(parity)


def require_parity(name: str, matrix: Amplitudes) -> None:
    """Refuse a one-body matrix that joins even and odd degrees by more than rounding noise."""
    mixing = float(np.abs(matrix[::2, 1::2]).max(initial=0))
    if mixing > NOISE * max(np.abs(matrix).max(), len(matrix)):
        raise ValueError(
            f"{name} breaks parity: it joins even and odd degrees (by up to {mixing:.3g}); "
            "leave parity as None"
        )
