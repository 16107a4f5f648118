"""Hold the error bars of `converge` against energies that are known with no oscillator basis.

One run at a tolerance of 1e-6 passes through the cutoffs of every looser one, and all of them are
checked. Takes about half an hour; arguments pick rows, as in `3B 4B`.
"""

import sys
import time
import warnings
from pathlib import Path
from typing import Any, NamedTuple
from unittest import mock

import numpy as np

from hermite_tensors.fewbody import Bosons, Fermions, converge
from hermite_tensors.fewbody._convergence.spectrum import Spectrum

sys.path.append(str(Path(__file__).parent.parent / "tests"))
from twins import converged_energies, many_particle_energies

TOLERANCES = (1e-2, 1e-3, 1e-4, 1e-5, 1e-6)


class Step(NamedTuple):
    cutoff: int
    seconds: float
    energies: Any
    bars: Any


def history(species: Any, **options: Any) -> list[Step]:
    """What `converge` would return after each cutoff."""
    steps, real, start = [], Spectrum.advance, time.perf_counter()

    def advance(spectrum: Spectrum, cutoff: int) -> Any:
        solutions = real(spectrum, cutoff)
        if spectrum.is_whole():
            bounds = spectrum.bounds
            steps.append(Step(cutoff, time.perf_counter() - start, bounds.energies, bounds.errors))
        return solutions

    with mock.patch.object(Spectrum, "advance", advance), warnings.catch_warnings(action="ignore"):
        converge(species, **options)
    return steps


def aim(species: Any) -> float:
    return {3: 1e-5, 2: 1e-4, 4: 1e-4}.get(sum(s.n for s in species), 3e-3)


def main() -> None:
    systems = [*converged_energies(), *many_particle_energies()]
    systems += [([("B", n, 1.0)], np.inf, [n * n / 2], 0.0) for n in range(2, 13)]
    ratios, margins = [], []
    print(
        "| System | Masses | Contact | Last cutoff | Time | Ground state to | Errors | Bars |",
        "Least bar / error |",
    )
    print("| --- " * 9 + "|")
    for parts, contact, true, uncertainty in systems:
        name = "+".join(f"{n}{letter}" for letter, n, _ in parts)
        if sys.argv[1:] and name not in sys.argv[1:]:
            continue
        species = [(Bosons if letter == "B" else Fermions)(n, m) for letter, n, m in parts]
        steps = history(
            species, contact=contact, k=len(true), tolerance=TOLERANCES[-1], internal=True
        )
        errors = [np.abs(energies - true) for _, _, energies, _ in steps]
        bars = [step[3] for step in steps]
        margins.append((np.array(bars) / (np.array(errors) - uncertainty).clip(1e-300)).min())
        for tolerance in TOLERANCES:
            n = next((n for n, bar in enumerate(bars) if bar.max() <= tolerance), -1)
            known = np.isfinite(bars[n])
            ratios += [*(bars[n] / errors[n].clip(1e-300))[known]]
        ground = next((step for step in steps if step[3][0] <= aim(species)), (None, np.inf))
        cells = [name, " ".join(f"{m:.3g}" for *_, m in parts), contact, steps[-1][0]]
        cells += [f"{steps[-1][1]:.0f} s", f"{aim(species):.0e} at {ground[0]}"]
        cells += [" ".join(f"{x:.0e}" for x in last) for last in (errors[-1], bars[-1])]
        print("|", *(f"{cell} |" for cell in cells), f"{margins[-1]:.2g} |", flush=True)
    print(f"\nSystems with a bar that misses at any cutoff: {sum(m < 1 for m in margins)}")
    print(f"Least bar / error: {min(margins):.2g}")
    print(f"Median bar / error over {len(ratios)} levels and tolerances: {np.median(ratios):.3g}")


if __name__ == "__main__":
    main()
