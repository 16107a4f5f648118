"""The half table F of each interaction, with its rows in the order of a removal's tuples."""

from functools import lru_cache

import numpy as np

from ..._base.checks import check_count
from ..._base.kinds import Kind, W
from ..._base.resources import require_memory
from ..._base.types import Floats, Ints
from ..._engines.half_table import HalfTable, half_table_bytes
from ..._packing.order import packed_order
from .._space.basis import Basis
from .._space.removal import Removal
from .couplings import check_contact
from .renormalization import Pair


class HalfTables:
    """Computes each table once, for the sets of species in `kinds` with their kinds of integral."""

    def __init__(self, basis: Basis, kinds: dict[tuple[int, ...], Kind]) -> None:
        self._kinds = kinds
        self._orders = {kind: packed_order(kind, basis.max_degree) for kind in set(kinds.values())}
        self._tables: dict[Kind, HalfTable] = {}
        self.bytes = 2 * sum(map(half_table_bytes, self._orders.values()))

    def rows(self, taken: tuple[int, ...], removal: Removal) -> dict[int | None, Floats]:
        kind = self._kinds[taken]
        if kind not in self._tables:
            self._tables[kind] = HalfTable(self._orders[kind])
        return {
            parity: _rows(self._tables[kind], tuples) for parity, tuples in removal.tuples.items()
        }


def _rows(half: HalfTable, tuples: Ints) -> Floats:
    width = int(tuples.sum(axis=0).max(initial=0)) // 2 + 1
    return half.values[half.order.locate_tail(tuples)[0], :width]


@lru_cache(maxsize=1)  # for a sweep, or a ramp
def _even_pairs(max_degree: int) -> tuple[Floats, Ints]:
    """F and the level for the pairs of even level. A row stands for both of its orderings."""
    order = packed_order(W, max_degree)
    what = f"renormalising the contact for max_degree={max_degree}"
    require_memory(2 * half_table_bytes(order), what, "lower max_degree")
    i, j = order.runs[0].tails
    return HalfTable(order).values[: len(i)] * np.sqrt(1.0 + (i != j))[:, None], i + j


def effective_contact(g: float, max_degree: int) -> tuple[float, float]:
    """g_eff and its derivative by -1/g, for a cap on the degree."""
    return Pair(g, 0.5).by_degree(*_even_pairs(max_degree))


def renormalized_contact(contact: float, max_degree: int) -> float:
    """The bare coupling to use in the orbitals up to `max_degree`, for the physical `contact`.

    With it two particles have their exact ground energy, and more come far closer to theirs than
    with `contact` itself, which may be inf. For PySCF, QuSpin or your own code.

    >>> from hermite_tensors.fewbody import renormalized_contact
    >>> print(f"{renormalized_contact(5.0, max_degree=19):.10f}")
    3.9271999353
    """
    if np.ndim(contact):
        raise ValueError(f"contact must be one number, not shape {np.shape(contact)}")
    g = float(check_contact(contact, 1, renormalize=True)[0, 0])
    return effective_contact(g, check_count("max_degree", max_degree))[0]
