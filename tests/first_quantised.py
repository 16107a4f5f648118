"""Many-body states as plain (anti)symmetrised wave functions: the twin of the solver's basis."""

import itertools

import numpy as np
from twins import oscillators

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
