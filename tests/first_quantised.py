"""Many-body states as plain (anti)symmetrised wave functions: the twin of the solver's basis."""

import functools
import itertools

import numpy as np
import scipy.linalg
from twins import busch, oscillators

from hermite_tensors.fewbody import Fermions


def orbitals(M, mass, x):
    return mass**0.25 * oscillators(M, mass**0.5 * np.asarray(x))


def owners(species):
    return [s for s, kind in enumerate(species) for _ in range(kind.n)]


def all_states(species, M, max_quanta=None, parity=None):
    choices = [
        itertools.combinations(range(M, -1, -1), s.n)
        if isinstance(s, Fermions)
        else itertools.combinations_with_replacement(range(M, -1, -1), s.n)
        for s in species
    ]
    states = sorted(sum(parts, ()) for parts in itertools.product(*choices))
    ground = min(map(sum, states))
    states = [a for a in states if max_quanta is None or sum(a) - ground <= max_quanta]
    return [a for a in states if parity in (None, (-1) ** sum(a))]


def wave_functions(species, M, states):
    """The (anti)symmetrised product for each state, along the last axis."""
    owner = owners(species)
    psi = np.zeros((M + 1,) * len(owner) + (len(states),))
    for order in itertools.permutations(range(len(owner))):
        if [owner[p] for p in order] == owner:
            crossings = [p for p, q in itertools.combinations(order, 2) if p > q]
            sign = (-1) ** sum(isinstance(species[owner[p]], Fermions) for p in crossings)
            for n, a in enumerate(states):
                psi[(*(a[p] for p in order), n)] += sign
    return psi / np.linalg.norm(psi.reshape(-1, len(states)), axis=0)


def pair_rotation(M, highest, masses):
    """[i, j, n, m]: the overlap of two orbitals with the centre of mass and the relative motion."""
    y, weights = np.polynomial.hermite.hermgauss(M + highest + 2)
    weights = np.outer(*[weights * np.exp(y**2)] * 2)
    c, s = np.sqrt(np.array(masses) / sum(masses))
    centre, relative = np.add.outer(c * y, s * y), np.subtract.outer(s * y, c * y)
    first = oscillators(M, y)
    rotated = oscillators(highest, centre)[:, None] * oscillators(highest, relative) * weights
    return np.einsum("ix,jy,nmxy->ijnm", first, first, rotated, optimize=True)


@functools.cache
def effective_pair_matrices(M, highest, masses, g):
    """For each highest level of the pair, <ij|V|kl>, with the norms of Busch's states by a sum."""
    mu = 1 / (1 / masses[0] + 1 / masses[1])
    d = np.array([busch(g, j, mu) - 0.5 for j in range(highest // 2 + 1)])
    m = np.arange(0, 2_000_000, 2.0)
    at_origin = np.cumprod(np.append(np.pi**-0.25, -np.sqrt((m[1:] - 1) / m[1:])))
    U = at_origin[:, None] / (m[:, None] - d)
    U /= np.sqrt((U**2).sum(axis=0) + at_origin[-1] ** 2 / (3 * m[-1]))
    B, matrices = pair_rotation(M, highest, masses).reshape(-1, highest + 1, highest + 1), []
    for top in range(highest + 1):
        matrices.append(0)
        for n in range(top + 1):
            size = (top - n) // 2 + 1
            nearest = scipy.linalg.polar(U[:size, :size])[0]
            v = nearest * d[:size] @ nearest.T - np.diag(m[:size])
            matrices[-1] += B[:, n, : 2 * size : 2] @ v @ B[:, n, : 2 * size : 2].T
    return matrices
