"""Raise the cutoff until the energies are known well enough, or a limit is reached."""

import warnings
from collections.abc import Sequence
from math import inf, log

import numpy as np
from numpy.typing import ArrayLike

from ..._base.checks import check_count, check_tolerance
from ..._base.progress import progress_bar
from ..._base.types import Advance
from .._operators.couplings import Scheme, check_contact
from .._operators.potentials import Potential, array_functions
from .._space.cutoffs import check_parity
from .._space.species import Bosons, Fermions, check_species
from .problem import Problem
from .result import Convergence
from .spectrum import Spectrum
from .trap import Trap

FIRST_CUTOFF, LAST_CUTOFF = 4, 240
MOST_LEVELS = 1000
# Counted, not timed, so that a result repeats. It is about a minute on two cores.
_WORK = 5e10


def converge(
    species: Sequence[Bosons | Fermions],
    *,
    contact: ArrayLike,
    potential: Potential = None,
    k: int = 1,
    tolerance: float = 1e-4,
    parity: int | None = None,
    internal: bool = False,
    max_states: int | None = None,
    progress: bool = False,
) -> Convergence:
    """The `k` lowest energies with no cutoff, each with an error bar that holds the true one.

    `species`, `contact` (which may be inf), `potential` and `parity` are as in `Hamiltonian`.
    `internal=True` leaves out the copies of a level that only excite the centre of mass.

    The cutoff rises until every error is within `tolerance`, or the next basis would pass
    `max_states` or the memory. With `max_states=None` the limit is about a minute's work. If a
    limit comes first, there is a warning and the result's `converged` is false.

    >>> from hermite_tensors.fewbody import Bosons, converge
    >>> result = converge([Bosons(3)], contact=2.0, tolerance=1e-5)
    >>> print(f"{result.energies[0]:.4f}", result.converged)
    2.9016 True
    """
    checked = check_species(species)
    couplings = check_contact(contact, len(checked), Scheme.GROUND)
    functions = array_functions(potential, len(checked))
    k, tolerance = check_count("k", k, minimum=1), check_tolerance(tolerance)
    if k > MOST_LEVELS:
        raise ValueError(f"k must be at most {MOST_LEVELS}, not {k}")
    parity = check_parity(parity)
    limit = None if max_states is None else check_count("max_states", max_states, minimum=1)
    if internal and any(V is not None for V in functions):
        raise ValueError(
            "internal=True needs the bare trap: a potential ties the centre of mass to the rest"
        )
    problem = Problem(checked, couplings, [None] * len(checked))
    first = problem.size(FIRST_CUTOFF, parity)
    if limit is not None and limit < max(first, k):
        raise ValueError(
            f"max_states={limit} is too small: the first basis needs {max(first, k):,} states"
        )
    if limit is None and problem.least_work(FIRST_CUTOFF) > _WORK:
        raise MemoryError(
            f"the first basis, of {first:,} states, is beyond the default limit for so many "
            "particles; set max_states to try all the same"
        )
    trap = Trap(checked, functions, sum(s.n for s in checked) + k, LAST_CUTOFF)
    if parity is not None and not trap.is_even:
        raise ValueError("potential breaks parity: V(-x) is not V(x); leave parity as None")
    problem = problem._replace(potential=trap.matrices)
    spectrum = Spectrum(problem, trap, k, parity, bool(internal))
    if not spectrum.sectors or (internal and k > 1 and sum(s.n for s in checked) == 1):
        raise ValueError(f"there are fewer than {k} internal levels with parity={parity}")

    with progress_bar("converging", progress) as advance:
        cutoffs, obstacle = _climb(problem, spectrum, tolerance, parity, limit, advance)
    if not spectrum.is_whole():
        raise ValueError(f"no basis within the limits holds k={k} levels: {obstacle}")
    result = _result(problem, spectrum, cutoffs, tolerance, parity)
    if not result.converged:
        worst = result.errors.max()
        state = (
            f"the largest error is {worst:.1e}" if worst < inf else "some errors are unknown (inf)"
        )
        message = f"not converged to {tolerance:g} at max_quanta={cutoffs[-1]}: {state}; {obstacle}"
        warnings.warn(message, stacklevel=2)
    return result


def _climb(
    problem: Problem,
    spectrum: Spectrum,
    tolerance: float,
    parity: int | None,
    max_states: int | None,
    advance: Advance,
) -> tuple[list[int], str]:
    """The cutoffs that were solved, and what stood in the way of the next."""
    cutoffs: list[int] = []
    cutoff, spent, shown = FIRST_CUTOFF, 0.0, 0.0
    while True:
        try:
            work = spectrum.advance(cutoff)
        except (MemoryError, RuntimeError) as error:
            if not cutoffs:
                raise
            return cutoffs, f"at the next cutoff, {str(error).split(';')[0] or 'memory ran out'}"
        cutoffs.append(cutoff)
        spent += work
        worst = float(spectrum.bounds()[1].max()) if spectrum.is_whole() else inf
        if worst <= tolerance:
            return cutoffs, ""
        if spectrum.is_whole() and all(
            w.curve.is_too_deep_for(LAST_CUTOFF) for w in spectrum.wanted()
        ):
            return (
                cutoffs,
                "the particles are bound too deeply for any cutoff; use a weaker attraction",
            )
        size = problem.size(cutoff, parity)
        used = spent / _WORK if max_states is None else size / max_states
        done = max(shown, used, log(1 + 1 / worst) / log(1 + 1 / tolerance))
        advance(done - shown)
        shown = done

        # Even cutoffs, about a tenth apart; a last step may be shorter.
        step = 2 * max(1, round(cutoff / 20))
        for following in range(cutoff + step, cutoff + (step - 1) // 2, -2):
            states = problem.size(following, parity)
            if max_states is None:
                fits = spent + work * (states / size) * (following / cutoff) <= _WORK
            else:
                fits = states <= max_states
            if fits and following <= LAST_CUTOFF:
                break
        else:
            if following > LAST_CUTOFF:
                return cutoffs, "that is the highest cutoff, so ask for a larger tolerance"
            return cutoffs, (
                f"raise the tolerance, or max_states (--max-states) well above the {states:,} "
                "states of the next basis"
            )
        spectrum.plan()
        cutoff = following


def _result(
    problem: Problem, spectrum: Spectrum, cutoffs: list[int], tolerance: float, parity: int | None
) -> Convergence:
    wanted, (energies, errors) = spectrum.wanted(), spectrum.bounds()
    history = [
        [w.curve.energies.get(cutoff, np.nan) + w.quanta for w in wanted] for cutoff in cutoffs
    ]
    sectors = {level.sector for level in wanted}
    return Convergence(
        {
            "energies": energies,
            "errors": errors,
            "converged": bool((errors <= tolerance).all()),
            "cutoffs": np.array(cutoffs),
            "cutoff_energies": np.array(history),
            "tolerance": tolerance,
            "problem": problem.up_to(cutoffs[-1])._asdict(),
            "parity": parity,
            "levels": [(sector.parity, index, quanta) for sector, index, quanta in wanted],
            "rows": {s.parity: s.solution.rows for s in sectors if s.solution},
        }
    )
