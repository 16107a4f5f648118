"""The tensors of a round trap: their time beside a quadrature, and their errors at full size."""

import sys
from functools import partial
from pathlib import Path

import numpy as np
from measure import costs, heading, row, versus
from scipy.special import roots_hermite
from tables import entries

import hermite_tensors as ht
from hermite_tensors._base.blas import serial_blas
from hermite_tensors._base.radial import radial_functions
from hermite_tensors._base.threads import Workers
from hermite_tensors._base.types import Floats, Ints
from hermite_tensors._packing.planar import PlanarOrder

sys.path.append(str(Path(__file__).parent.parent / "tests"))
from twins import PLANAR_FORCES, planar_integrals, planar_samples

SHELL = 19


def quadrature(shell: int) -> list[tuple[Ints, Floats]]:
    """Coulomb by Gauss-Hermite in the momentum transfer, which is exact for it.

    It gives <a d|V|c b> for the rows (a, c) by (b, d) with one change of m, from 0 on.
    Sorting that into blocks of one total m is left out.
    """
    y, weights = (half[shell + 1 :] for half in roots_hermite(2 * shell + 2))
    displaced = np.zeros((shell + 1, shell + 1, len(y)))  # by the change of a degree, and the lower
    for change, R in enumerate(radial_functions(range(shell + 1, 0, -1), y / np.sqrt(2))):
        displaced[change, : len(R)] = R / np.sqrt(2)
    order, roots = PlanarOrder(shell, None), np.sqrt(np.sqrt(2) * weights * np.exp(y**2))
    changes, n = order.m[:, None] - order.m, order.modes.min(axis=0)

    def block(change: int) -> tuple[Ints, Floats]:
        pairs = np.argwhere(changes == change)
        degrees = order.modes[:, pairs]
        steps, lower = np.ptp(degrees, axis=2), degrees.min(axis=2)
        signs = (-1) ** (n[pairs].sum(axis=1) + (steps.sum(axis=0) - change) // 2)
        F = displaced[steps[0], lower[0]] * displaced[steps[1], lower[1]] * roots * signs[:, None]
        return pairs, F @ F.T.copy()

    with serial_blas(), Workers() as workers:
        return workers.each(block, range(2 * shell + 1))


def nothing() -> None:
    """For the memory of Python and its libraries."""


def times() -> None:
    heading("The tensor of a round trap")
    pairs, matrix = quadrature(6)[3]
    a, c = pairs.T
    ours = ht.planar_interaction(6, "coulomb")[a[:, None], c, c[:, None], a]
    assert np.abs(ours - matrix).max() < 1e-13

    works = [partial(ht.planar_interaction, SHELL, V) for V in ("coulomb", np.sinc)]
    works += [partial(quadrature, SHELL), partial(ht.build, "W", 180, method="factored"), nothing]
    coulomb, function, rival, factored, python = costs(*works, repeats=4, rounds=2)
    stored = PlanarOrder(SHELL, None).entries
    ratio = coulomb.seconds / factored.seconds * entries("W", 180) / stored
    row(f"Coulomb to shell {SHELL}", coulomb, f"factored W at 180, per entry: {factored}", ratio)
    versus("", coulomb, "form factors", rival)
    row("", "new memory", "the stored blocks", (coulomb.peak - python.peak) / (8 * stored))
    versus("a function of r", function, "Coulomb", coulomb)


def errors() -> None:
    heading("Its errors", "Force", "Shells to 24", "Lowest Landau level to 100", "Samples")
    found = []
    for shell, levels in ((24, None), (100, 1)):
        make = partial(ht.planar_interaction, shell, landau_levels=levels)
        V = make("contact")
        a = planar_samples(V, 300, changes=(0, 1, 2, 3, 7, 20))
        true = planar_integrals(V.orbitals[a].tolist(), [f for _, f in PLANAR_FORCES.values()])
        ours = np.transpose([make(force)[*a.T] for force, _ in PLANAR_FORCES.values()])
        found.append(np.abs(ours - true).max(axis=0))
    for name, *both in zip(PLANAR_FORCES, *found, strict=True):
        print(f"| {name} | {both[0]:.0e} | {both[1]:.0e} | 300 each |")
