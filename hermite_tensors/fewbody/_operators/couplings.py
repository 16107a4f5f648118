"""What a user may set on a Hamiltonian, checked against its basis."""

from typing import Any, NamedTuple

import numpy as np

from ..._base.checks import NOISE, check_hermitian, check_reals
from ..._base.types import Amplitudes, Floats
from .renormalization import STRONGEST_ATTRACTION


class Couplings(NamedTuple):
    contact: Floats
    three_body: float
    p_wave: float
    one_body: Amplitudes | None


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


def check_parity(parity: Any) -> int | None:
    if parity is not None and (isinstance(parity, bool) or parity not in (1, -1)):
        raise ValueError(f"parity must be +1, -1 or None, not {parity!r}")
    return None if parity is None else int(parity)


def breaks_parity(matrix: Amplitudes) -> float:
    """How strongly a one-body matrix joins even and odd degrees; 0 if that is rounding noise."""
    mixing = float(np.abs(matrix[::2, 1::2]).max(initial=0))
    return mixing if mixing > NOISE * max(np.abs(matrix).max(), len(matrix)) else 0


def require_parity(name: str, matrix: Amplitudes) -> None:
    if mixing := breaks_parity(matrix):
        raise ValueError(
            f"{name} breaks parity: it joins even and odd degrees (by up to {mixing:.3g}); "
            "leave parity as None"
        )
