"""Hold `pair_interaction`, and the bars of `converge` for a force of finite range, against others.

The tensor is compared with a double integral in long double. Two particles are compared with a
solution of their relative motion by shooting, and three with a far higher cutoff.
"""

import itertools
import sys
from pathlib import Path
from typing import Any

import numpy as np
from error_bars import Step, history

import hermite_tensors as ht
from hermite_tensors.fewbody import Bosons, Fermions

sys.path.append(str(Path(__file__).parent.parent / "tests"))
from twins import pair_integral, relative_energy

FORCES = {
    "Gaussian": lambda r: np.exp(-(r**2)),
    "soft Coulomb": lambda r: 1 / np.sqrt(r**2 + 0.25),
    "exp(-abs(r))": lambda r: np.exp(-np.abs(r)),
}


def tensors() -> None:
    random = np.random.default_rng(0)
    for (name, V), lengths in itertools.product(FORCES.items(), [(1, 1), (1, 0.2), (1, 5)]):
        tensor = ht.pair_interaction(60, V, lengths=lengths)
        entries = [(0, 0, 0, 0), (60, 60, 60, 60)]
        entries += [(i, j, abs(i - 3), abs(j - 1)) for i, j in random.integers(0, 61, (3, 2))]
        error = max(abs(tensor[a] - pair_integral(*a, V, lengths)) for a in entries)
        print(f"{name}, lengths {lengths}: {error / np.abs(tensor).max():.0e} of the largest entry")


def gaussian(width: float) -> Any:
    return lambda r: np.exp(-((r / width) ** 2) / 2) / (width * np.sqrt(2 * np.pi))


def report(name: str, steps: list[Step], true: float, uncertainty: float) -> None:
    errors = np.array([abs(step.energies[0] - true) for step in steps])
    bars = np.array([step.bars[0] for step in steps])
    margin = (bars / (errors - uncertainty).clip(1e-300)).min()
    last = f"Q = {steps[-1].cutoff}: error {errors[-1]:.0e}, bar {bars[-1]:.0e}"
    print(f"{name}: {last}; least bar / error {margin:.2g}", flush=True)


def bars() -> None:
    for width, contact in itertools.product([1, 0.2, 0.02], [0, 2]):
        options = {"contact": contact, "interaction": gaussian(width), "tolerance": 1e-12}
        name = f"width {width}, contact {contact}"
        true = 0.5 + relative_energy(gaussian(width), contact, width=width)
        report(f"2B, {name}", history([Bosons(2)], **options), true, 1e-11)
        for label, species in (("3B", [Bosons(3)]), ("2F+1F", [Fermions(2), Fermions(1)])):
            *_, last = steps = history(species, **options)
            early = [step for step in steps if 2 * step.cutoff <= last.cutoff]
            report(f"{label}, {name}, against Q = {last.cutoff}", early, last.energies[0], 0)


if __name__ == "__main__":
    tensors()
    bars()
