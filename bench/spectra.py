"""The effective interaction, symmetry sectors, spectroscopy and ramps."""

import tracemalloc
from functools import partial
from typing import Any

import numpy as np
from measure import best_time, costs, duration, heading, isolated, row

from hermite_tensors.fewbody import Bosons, Fermions, Hamiltonian, converge

# The cutoffs for about 30,000 and 300,000 states.
SYSTEMS = {"3+3 fermions": ([Fermions(3)] * 2, 24, 38), "6 bosons": ([Bosons(6)], 39, 62)}


def product_times(species: Any, small: int, large: int) -> list[tuple[int, float]]:
    """The size and the time of a product: one number; the spectrum; and that in a small basis."""
    operators = [
        Hamiltonian(species, max_quanta=Q, contact=5, renormalize=renormalize)
        for Q, renormalize in ((large, True), (large, "spectrum"), (small, "spectrum"))
    ]
    works = [partial(H.matvec, np.cos(np.arange(H.shape[0]))) for H in operators]
    times = np.min([[best_time(work, 5) for work in works] for _ in range(5)], axis=0)
    return [(H.shape[0], time) for H, time in zip(operators, times, strict=True)]


def effective() -> None:
    heading('A product with `renormalize="spectrum"`')
    for name, system in SYSTEMS.items():
        (_, plain), (size, ours), (few, small) = isolated(product_times, *system)
        work = f"{name}, {size:,} states"
        row(work, duration(ours), f"`renormalize=True`: {duration(plain)}", ours / plain)
        row("", "", f"{few:,} states: {duration(small)}", ours / small)


def three_and_three() -> Hamiltonian:
    species, _, Q = SYSTEMS["3+3 fermions"]
    return Hamiltonian(species, max_quanta=Q, contact=5, renormalize="spectrum")


def ten_lowest(**sector: Any) -> None:
    three_and_three().lowest(10, **sector)


def many_levels() -> None:
    options = {"parity": 1, "exchange": 1, "internal": True, "tolerance": 0.05}
    result = converge([Bosons(2)] * 2, contact=[[5, 10], [10, 5]], k=300, **options)
    assert result.converged and result.errors[0] <= 1e-3


def sectors() -> None:
    heading("Sectors")
    works = ten_lowest, partial(ten_lowest, spin=0, internal=True), many_levels
    whole, sector, many = costs(*works, repeats=1)
    name = (
        f"`lowest(10, spin=0, internal=True)`, 3+3 fermions, {three_and_three().shape[0]:,} states"
    )
    row(name, sector, f"`lowest(10)`: {whole}", sector.seconds / whole.seconds)
    row(
        "300 levels of 2+2 bosons to 0.05",
        many,
        "that `lowest(10)` of 3+3 fermions",
        many.seconds / whole.seconds,
    )


def spectroscopy_costs() -> tuple[dict[str, float], list[int]]:
    H, free = three_and_three(), Hamiltonian([Fermions(3)] * 2, max_quanta=0)
    found = []
    times = {"`lowest`": best_time(lambda: found.extend(H.lowest()), 1)}
    (energy,), state = found
    smaller = Hamiltonian([Fermions(3)] * 2, max_quanta=36)
    times["`operator`, built and applied"] = best_time(lambda: H.operator(np.cos) @ state, 1)
    times["`embed`"] = best_time(lambda: H.embed((smaller, np.ones(smaller.shape[0]))), 1)
    start, energies = H.embed((free, [1.0])), energy + np.linspace(-2, 20, 1000)
    times["`spectral_function`, width 0.1"] = best_time(
        lambda: H.spectral_function(start, energies, 0.1), 1
    )
    peaks = []
    for count in (10, 1000):
        tracemalloc.start()
        H.evolve(start, np.linspace(0, 1, count), observe=lambda _, psi: psi[0], tolerance=1e-6)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    return times, peaks


def spectroscopy() -> None:
    heading("Spectroscopy", "The same 3+3 fermions", "Measured", "Against", "Ratio")
    times, (few, many) = isolated(spectroscopy_costs)
    lowest = times.pop("`lowest`")
    for name, seconds in times.items():
        row(name, duration(seconds), f"`lowest`: {duration(lowest)}", seconds / lowest)
    row(
        "`evolve` with `observe`, 1000 times",
        f"{many / 1e6:.0f} MB",
        f"10 times: {few / 1e6:.0f} MB",
        many / few,
    )


def ramp_times(Q: int) -> tuple[int, dict[str, tuple[float, float]]]:
    """For each drive its time, and that for the same state under the couplings at its end."""
    H = Hamiltonian([Fermions(3), Fermions(1)], max_quanta=Q, contact=2, renormalize="spectrum")
    start = H.lowest()[1]
    drives = {
        "contact": ({"contact": lambda t: 2 + 3 * np.sin(np.pi * t / 20) ** 2}, {"contact": 5}),
        "trap": ({"potential": lambda x, t: 0.01 * t * x**2}, {"potential": lambda x: 0.1 * x**2}),
    }
    found = {}
    for name, (drive, end) in drives.items():
        works = partial(H.evolve, **drive), H.with_couplings(**end).evolve
        ramp, constant = (best_time(partial(w, start, [10], tolerance=1e-6), 2) for w in works)
        found[name] = ramp, constant
    return H.shape[0], found


def ramps() -> None:
    heading("Ramps", "3+1 fermions to t = 10, tolerance 1e-6", "Measured", "Against", "Ratio")
    for Q in (20, 32, 50):
        size, found = isolated(ramp_times, Q)
        for name, (ramp, constant) in found.items():
            against = f"constant: {duration(constant)}"
            row(f"of the {name}, {size:,} states", duration(ramp), against, ramp / constant)
