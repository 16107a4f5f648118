"""A state in time, under a Hamiltonian whose contact and potential may change."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from ..._base.checks import check_reals, check_tolerance
from ..._base.progress import progress_bar, share
from ..._base.resources import require_memory
from ..._base.types import Amplitudes, Floats
from ..._engines.function_matrix import Rule
from .._operators.couplings import Couplings, check_contact, check_functions, potential_matrices
from .._operators.system import System
from .._solvers.davidson import Apply
from .._solvers.evolution import KRYLOV, evolve_constant, evolve_driven


def evolve(
    system: System,
    couplings: Couplings,
    psi: Amplitudes,
    times: Any,
    contact: Any,
    potential: Any,
    tolerance: Any,
    progress: bool,
) -> Amplitudes:
    """The normalised `psi` at each of the times, as rows."""
    times, tolerance = check_reals("times", times, (None,)), check_tolerance(tolerance)
    if (np.diff(times) < 0).any():
        n = int((np.diff(times) < 0).argmax())
        raise ValueError(f"times must ascend, but {times[n]} is followed by {times[n + 1]}")
    what = f"evolving to {len(times):,} times in {system.basis}"
    require_memory(16 * len(psi) * (len(times) + KRYLOV + 10), what, "take fewer times at once")
    if contact is not None and not callable(contact):
        raise TypeError(
            f"contact must be a function of t, not {contact!r}; with_couplings sets a constant"
        )
    solve: Callable[..., None]
    if contact is None and potential is None:
        solve = partial(evolve_constant, system.operator(couplings).apply)
    else:
        solve = partial(evolve_driven, _drive(system, couplings, contact, potential))

    out = np.empty((len(times), len(psi)), complex)
    out[times == 0] = psi = psi.astype(complex)
    span = np.ptp(np.append(times, 0))
    with progress_bar("evolving", progress) as advance:
        if past := int(np.count_nonzero(times < 0)):
            solve(
                psi,
                times[:past][::-1],
                tolerance,
                out[:past][::-1],
                share(advance, -times[0] / span),
            )
        if future := int(np.count_nonzero(times > 0)):
            solve(psi, times[-future:], tolerance, out[-future:], share(advance, times[-1] / span))
    return out


def _drive(
    system: System, own: Couplings, contact: Any, potential: Any
) -> Callable[[float], Apply]:
    species = system.basis.species
    rules: dict[float, Rule] = {}
    functions = None if potential is None else check_functions(potential, len(species))

    def apply_at(t: float) -> Apply:
        couplings = own
        try:
            if contact is not None:
                couplings = couplings._replace(
                    contact=check_contact(contact(t), len(species), system.renormalize)
                )
            if functions is not None:
                frozen = {id(V): partial(_at, V, t) for V in functions if V is not None}
                now = [frozen.get(id(V)) for V in functions]
                couplings = couplings._replace(
                    potential=potential_matrices(now, system.basis, rules)
                )
        except Exception as error:
            error.add_note(f"at t = {t:g}")
            raise
        return system.operator(couplings).apply

    return apply_at


def _at(V: Callable[[Floats, float], Any], t: float, x: Floats) -> Any:
    return V(x, t)
