"""The interaction tensor of a round trap in two dimensions."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._base.checks import check_choice, check_count, check_integer
from .._base.functions import UserFunction
from .._base.pickles import recipe
from .._base.progress import progress_bar, silent
from .._base.resources import format_bytes, require_memory
from .._base.types import Advance, Floats, Ints
from .._engines.forces.panels import require_integrable, warn_if_inexact
from .._engines.forces.planar_tensor import planar_tensor, planar_tensor_bytes
from .._engines.forces.radial_matrix import contact_matrices, coulomb_matrices, function_matrices
from .._packing.keys import Axes
from .._packing.planar import PlanarOrder
from .tensor import Indexed, signed

_NAMED_FORCES = {"coulomb": coulomb_matrices, "contact": contact_matrices}
# Look-ups per step: their temporaries stay in the L2 cache.
_PIECE = 2**14


class PlanarInteraction(Indexed):
    """V[a, b, c, d] = <a b|V|c d> in the orbitals of a round trap. `planar_interaction` makes one.

    It holds only the blocks of one total m, and indexes like the dense array, except that a
    negative index raises IndexError. A pickle holds the force's small radial matrices.
    """

    def __init__(
        self, order: PlanarOrder, name: str, v: list[Floats], advance: Advance = silent
    ) -> None:
        super().__init__(Axes(4, order.count - 1, "orbitals", "last orbital"))
        self._order, self._name, self._v = order, name, v
        self._values = planar_tensor(order, v, advance)
        self._values.flags.writeable = False

    def __repr__(self) -> str:
        size = format_bytes(self._values.nbytes)
        return f"<planar {self._name} tensor with {self._order}: {len(self)} orbitals, {size}>"

    def __reduce__(self) -> tuple[Any, ...]:
        order = self._order
        return recipe("PlanarInteraction", order.max_shell, order.levels, self._name, self._v)

    @property
    def orbitals(self) -> Ints:
        """A row (n, m) for each orbital, by shell and then by m."""
        return np.column_stack([self._order.modes.min(axis=0), self._order.m])

    @property
    def energies(self) -> Floats:
        """2n + |m| + 1 for each orbital."""
        energies: Floats = self._order.modes.sum(axis=0) + 1.0
        return energies

    def block(self, m: int) -> tuple[Ints, Floats]:
        """The rows (a, b) with this total m, by their sum of shells; and V between them.

        The matrix is symmetric and read-only. Both are empty if no pair has that m.
        """
        pairs, matrix = self._order.block(self._values, check_integer("m", m))
        return pairs.copy(), matrix

    def dense(self) -> Floats:
        """The whole tensor as a new NumPy array."""
        advice = f"index it, or take its blocks ({format_bytes(self._values.nbytes)})"
        require_memory(8 * len(self) ** 4, f"a dense tensor with {self._order}", advice)
        out = np.zeros((len(self) ** 2,) * 2)
        for m in self._order.totals:
            pairs, matrix = self.block(m)
            rows = np.ravel_multi_index(tuple(pairs.T), self.shape[:2])
            out[np.ix_(rows, rows)] = matrix
        return out.reshape(self.shape)

    def _many(self, indices: Sequence[Ints]) -> Floats:
        return self._in_pieces(self._look_up, indices, _PIECE)

    def _look_up(self, indices: Sequence[Ints]) -> Floats:
        positions, signs = self._order.locate(*(index.astype(np.intp) for index in indices))
        return signed(self._values.take(positions), signs)


def planar_interaction(
    max_shell: int,
    V: str | Callable[..., ArrayLike],
    *,
    landau_levels: int | None = None,
    progress: bool = False,
) -> PlanarInteraction:
    """<a b|V(|r_1 - r_2|)|c d> in the orbitals (n, m) with 2n + |m| up to `max_shell`.

    `V` is "coulomb" for 1 / r, "contact" for the delta function in the plane, or a real function of
    r that may go as 1 / r at 0. The error is within 1e-12 of the largest entry, or else there is a
    warning; a feature narrower than 0.001 can be missed. `landau_levels` keeps the orbitals with
    n + max(-m, 0) below it. `planar_functions` defines the orbitals.

    Raises MemoryError, before allocating, if the blocks cannot fit.

    >>> print(f"{ht.planar_interaction(2, 'coulomb')[0, 0, 0, 0]:.12f}")
    1.253314137316
    """
    levels = None if landau_levels is None else check_count("landau_levels", landau_levels, 1)
    order = PlanarOrder(check_count("max_shell", max_shell), levels)
    if not callable(V) and not isinstance(V, str):
        raise TypeError(f"V must be 'coulomb', 'contact' or a function of r, not {V!r:.60}")
    name = "V(r)" if callable(V) else check_choice("force", V.lower(), _NAMED_FORCES)
    _require_room(order)
    # The relative motion may have both particles' degrees in each mode.
    counts = [
        min((2 * order.max_shell - m) // 2, 2 * (order.levels - 1)) + 1
        for m in range(2 * order.max_shell + 1)
    ]
    with progress_bar("building", progress) as advance:
        if not callable(V):
            return PlanarInteraction(order, name, _NAMED_FORCES[name](counts), advance)
        v, sample = function_matrices(UserFunction(V, "V", "r"), counts)
        require_integrable(sample, max(float(np.abs(matrix).max()) for matrix in v), "V")
        tensor = PlanarInteraction(order, name, v, advance)
    warn_if_inexact(sample, float(max(tensor._values.max(), -tensor._values.min())), "V")
    return tensor


def _require_room(order: PlanarOrder) -> None:
    what, advice = f"the planar tensor with {order}", "lower max_shell, or set landau_levels"
    require_memory(8 * order.fewest_entries, what, advice)  # counting them all could take long
    require_memory(planar_tensor_bytes(order), what, advice)


def restored_planar(max_shell: int, levels: int, name: str, v: list[Floats]) -> PlanarInteraction:
    order = PlanarOrder(max_shell, levels)
    _require_room(order)
    return PlanarInteraction(order, name, v)
