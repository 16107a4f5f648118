"""What `converge` returns."""

from functools import cached_property
from math import ceil, floor, isfinite, log10
from typing import Any

import numpy as np

from ..._base.pickles import recipe
from ..._base.types import Floats, Ints
from .._hamiltonian import Hamiltonian
from .._solvers.lowest import fix_phases
from .._space.generators import lowering
from .following import matched
from .problem import Problem, Solution, moved


class Convergence:
    """Energies with no cutoff. `converge` makes one, and it prints as a table.

    Each true energy lies within `errors` of `energies`; an error is inf where the data support
    none. `converged` says whether all are within the tolerance. `cutoff_energies[c, n]` is level n
    with `max_quanta` = `cutoffs[c]` for its internal motion, and NaN where it was not yet followed.
    """

    energies: Floats
    errors: Floats
    converged: bool
    cutoffs: Ints
    cutoff_energies: Floats

    def __init__(self, parts: dict[str, Any]) -> None:
        self._parts = parts
        for name in ("energies", "errors", "converged", "cutoffs", "cutoff_energies"):
            setattr(self, name, parts[name])
        self._problem, self._cutoff = Problem(**parts["problem"]), int(self.cutoffs[-1])

    def __reduce__(self) -> tuple[Any, ...]:
        return recipe("Convergence", self._parts)

    @cached_property
    def hamiltonian(self) -> Hamiltonian:
        """The renormalised Hamiltonian at the last cutoff."""
        return self._problem.hamiltonian(self._cutoff, self._parts["parity"])

    @cached_property
    def states(self) -> Floats:
        """The eigenstate of `hamiltonian` for each energy, as columns; not extrapolated."""
        problem, last = self._problem, self._cutoff
        whole = problem.basis(last, self._parts["parity"])
        out = np.empty((len(self.energies), whole.size))
        levels: list[tuple[Any, int, int]] = self._parts["levels"]
        for parity, quanta in {(parity, quanta) for parity, _, quanta in levels}:
            places = [n for n, level in enumerate(levels) if level[::2] == (parity, quanta)]
            rows = self._moving(parity, quanta, [levels[n][1] for n in places])
            basis = problem.basis(last, -parity if quanta % 2 else parity)
            out[places] = moved(rows, basis, whole)
        return fix_phases(out).T

    def _moving(self, parity: int, quanta: int, indices: list[int]) -> Floats:
        """These internal states with quanta in the centre of mass, which leaves them fewer."""
        problem, rows = self._problem, self._parts["rows"][parity]
        if not quanta:
            return np.asarray(rows[indices])
        known = Solution(problem.basis(self._cutoff, parity), np.empty(0), rows, 0)
        cutoff = self._cutoff - quanta
        count = min(len(rows), problem.internal_size(cutoff, parity))
        found = problem.solve(cutoff, parity, count, known, count + 1)
        overlaps = moved(rows[:count], known.basis, found.basis) @ found.rows.T
        basis, states = found.basis, found.rows[matched(overlaps, 0)[1][indices]]
        for n in range(1, quanta + 1):
            below, basis = basis, problem.basis(cutoff + n, -parity if n % 2 else parity)
            states = states @ lowering(basis, below) / np.sqrt(n)
        return np.asarray(states)

    def _rows(self) -> list[tuple[str, str, str]]:
        pairs = zip(self.energies.tolist(), self.errors.tolist(), strict=True)
        return [(str(n), *rounded(energy, error)) for n, (energy, error) in enumerate(pairs)]

    def _verdict(self) -> str:
        word = "converged" if self.converged else "NOT converged"
        return f"{word} to {self._parts['tolerance']:g} at max_quanta={self._cutoff}"

    def __repr__(self) -> str:
        rows = [("level", "energy", "error"), *self._rows()]
        width = max(len(energy) for _, energy, _ in rows)
        lines = [f"{n:>5}  {energy:<{width}}  {error}" for n, energy, error in rows]
        return "\n".join([*lines, self._verdict()])

    def _repr_html_(self) -> str:
        body = "".join(f"<tr><td>{'</td><td>'.join(row)}</td></tr>" for row in self._rows())
        head = "<tr><th>level</th><th>energy</th><th>error</th></tr>"
        return f"<table><caption>{self._verdict()}</caption>{head}{body}</table>"


def rounded(energy: float, error: float) -> tuple[str, str]:
    """The error to two digits, and the energy to the same place. The bar still holds the truth."""
    if not isfinite(error):
        return f"{energy:.3g}", "inf"
    places = 1 - floor(log10(error))
    shown = round(energy, places)
    error = ceil((error + abs(shown - energy)) * 10.0**places) / 10.0**places
    return f"{shown:.{max(places, 0)}f}", f"{error:.1e}"
