"""An added potential, and how well a cutoff resolves it.

A lattice, a narrow barrier or a distant well may act only at degrees beyond the cutoff, where no
series of energies can show it. So one particle is solved in a far larger basis. What its levels
still change from a cutoff to there, and a bound on the rest, counts as noise in the energies.
"""

from collections.abc import Sequence
from math import inf
from typing import NamedTuple

import numpy as np

from ..._base.checks import NOISE
from ..._base.types import Floats
from ..._engines.function_matrix import Rule
from .._operators.potentials import ArrayFunction, orbitals_in, warn_of_the_edge
from .._space.species import Species, ground_degrees

# The degrees of the large basis beyond the last cutoff.
_MARGIN = 80
# An orbital counts if lifting one particle to it costs no more than this times the energy to spare.
_REACH = 1.1


class _OneParticle(NamedTuple):
    species: Species
    matrix: Floats
    energies: Floats
    beyond: Floats  # what each energy may yet change outside this basis


class Trap:
    """`orbitals` is how many one-particle levels the wanted states can fill."""

    def __init__(
        self,
        species: Sequence[Species],
        functions: Sequence[ArrayFunction | None],
        orbitals: int,
        last_cutoff: int,
    ) -> None:
        self.matrices: list[Floats | None] = []
        self.free_energy = 0.0
        self._particles: list[_OneParticle] = []
        M = max(max(ground_degrees(species)) + last_cutoff, orbitals) + _MARGIN
        for s, V in zip(species, functions, strict=True):
            if V is None or not s.n:
                self.matrices.append(None)
                self.free_energy += sum(ground_degrees([s])) + s.n / 2
                continue
            rule = Rule(M, s.mass)
            matrix = rule.matrix(sample := rule.sample(V))
            warn_of_the_edge(s, matrix)
            energies, states = orbitals_in(matrix, orbitals)
            # Second order, with every other state as low as the basis allows.
            gaps = np.maximum(_lowest_outside(matrix) - energies, 1e-300)
            beyond = rule.leaks(sample, matrix, states) / gaps + sample.error
            self.matrices.append(matrix)
            self._particles.append(_OneParticle(s, matrix, energies, beyond))
            self.free_energy += float(energies[ground_degrees([s])].sum())
        self.is_even = all(_is_even(particle.matrix) for particle in self._particles)
        # V adds terms that the fits lack: x^p one in Q^(p/2 - 3), from the state's edge at the
        # cutoff. Up to x^4 they still see it fall. Beyond, or if V grows ever faster, they may not.
        self.caution, self.edge = 1, np.zeros(M + 1)
        for particle in self._particles:
            before, last = _growth(particle.matrix)
            self.caution = max(self.caution, 2 if last <= 2.1 else 4)
            if last > min(4.2, max(1.1 * before, 1.05)):
                heights = particle.matrix.diagonal()
                self.edge = np.maximum(self.edge, heights - heights.min())
        for particle in self._particles if self.is_even else ():
            particle.matrix[::2, 1::2] = particle.matrix[1::2, ::2] = 0

    def noise(self, cutoff: int, energies: Floats) -> Floats:
        """What the orbitals that they can fill may still change these many-body energies."""
        spare = _REACH * np.abs(energies - self.free_energy)
        total = np.zeros(len(energies))
        for species, matrix, true, beyond in self._particles:
            truncated = orbitals_in(matrix[: cutoff + 1, : cutoff + 1], len(true))[0]
            changes = np.full(len(true), inf)
            changes[: len(truncated)] = np.abs(truncated - true[: len(truncated)])
            fermi_level = true[max(ground_degrees([species]))]
            within_reach = true.searchsorted(fermi_level + spare, "right")
            total += 2 * species.n * np.maximum.accumulate(changes + beyond)[within_reach - 1]
        return total


def _lowest_outside(matrix: Floats) -> float:
    """A floor under the energy of any orbital beyond these, whether V rises or falls far out."""
    return len(matrix) + float(matrix.diagonal()[len(matrix) // 4 :].min())


def _growth(matrix: Floats) -> tuple[float, float]:
    """By what factor the rise of <n|V|n> grows at its last two doublings of n.

    That is 2^(p/2) for V = x^p, whatever constant is added.
    """
    heights = matrix.diagonal()[(len(matrix) - 1) // np.array([8, 4, 2, 1])]
    first, second, last = np.diff(heights).clip(1e-6)
    return second / first, last / second


def _is_even(matrix: Floats) -> bool:
    """Judged row by row, since V may be huge at degrees that do not matter."""
    scales = np.abs(matrix).max(axis=1) + 1
    return bool(
        (np.abs(matrix[::2, 1::2]) <= NOISE * np.maximum.outer(scales[::2], scales[1::2])).all()
    )
