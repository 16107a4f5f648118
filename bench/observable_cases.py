"""Observables whose values with no cutoff are known, for `observable_bars.py`."""

import sys
from collections.abc import Callable, Iterator
from functools import cache, partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from hermite_tensors.fewbody import Bosons, Fermions, Hamiltonian, converge

sys.path.append(str(Path(__file__).parent.parent / "tests"))
from twins import hard_boson_densities, two_particle_values

X, Y = np.linspace(0, 3, 13), np.array([0, 0.5, -1.1])


class Case(NamedTuple):
    """`observe` gives the parts of `true`, joined. Each is known to `uncertainty`."""

    name: str
    species: list[Any]
    contact: float
    observe: Callable[[Hamiltonian, Any], Any]
    true: dict[str, Any]
    uncertainty: float


def densities(H: Hamiltonian, state: Any) -> Any:
    return np.append(H.density(state, X), H.pair_density(state, X, Y))


def of_two_particles(H: Hamiltonian, state: Any) -> Any:
    free = Hamiltonian([Fermions(1)] * 2, max_quanta=0)
    n = np.arange(H.basis.max() + 1)
    pairs = np.diag(np.sqrt(n[1:-1] * n[2:]), 2)
    kinetic = H.operator(np.diag(n / 2 + 1 / 4) - (pairs + pairs.T) / 4)
    residue = (H.embed((free, [1.0])) @ state) ** 2
    return H.entanglement(state), residue, state @ (kinetic @ state)


def size_and_contact(pair: tuple[int, int], H: Hamiltonian, state: Any) -> Any:
    return state @ (H.operator(np.square) @ state), H.tan_contact(state, pair)


@cache
def energy(species: tuple[Any, ...], inverse: float) -> float:
    return float(converge(species, contact=1 / inverse, tolerance=5e-7).energies[0])


def cases(wanted: Callable[[str], bool]) -> Iterator[Case]:
    for n in (2, 3, 4, 5):
        if wanted(name := f"{n}B"):
            density, pairs = hard_boson_densities(n, X, Y)
            true = {"density": density, "pair density": pairs.ravel()}
            yield Case(name, [Bosons(n)], np.inf, densities, true, 0)
    for g in (-2, 0.3, 2, 10, np.inf) if wanted("1F+1F") else ():
        true = dict(
            zip(("entanglement", "residue", "kinetic"), two_particle_values(g), strict=True)
        )
        yield Case("1F+1F", [Fermions(1)] * 2, g, of_two_particles, true, 1e-6)
    for name, species, pair, g in [
        ("3B", (Bosons(3),), (0, 0), 1.0),
        ("3B", (Bosons(3),), (0, 0), -1.0),
        ("2F+1F", (Fermions(2), Fermions(1)), (0, 1), 5.0),
    ]:
        if wanted(name):
            # Tan's contact is -dE/d(1/g), and the virial theorem reads <x^2> = E - C / (2 g).
            h = 0.02 / g
            E = {step: energy(species, 1 / g + step * h) for step in (-2, -1, 0, 1, 2)}
            tan = -(8 * (E[1] - E[-1]) - (E[2] - E[-2])) / (12 * h)
            true = {"x^2": E[0] - tan / (2 * g), "Tan's contact": tan}
            yield Case(name, list(species), g, partial(size_and_contact, pair), true, 1e-5)
