"""The lowering operator A of the centre of mass, whose quanta are A^T A.

A = sum_a sqrt(m_a / M) b_a, where b_a lowers the degree of particle a and M is the total mass. With
a cap on quanta, A^T A commutes with the Hamiltonian, bare or renormalised, as it does with none.
"""

import numpy as np
from scipy.sparse import csr_array

from .basis import Basis
from .species import Fermions


def basis_below(basis: Basis) -> Basis:
    """Where A leads from a basis with a cap on quanta."""
    assert basis.max_level is not None
    odd = None if basis.odd is None else 1 - basis.odd
    return Basis(basis.species, basis.max_degree, basis.max_level - 1, odd)


def lowering(basis: Basis, below: Basis) -> csr_array:
    """A, from `basis` into `below`, which must hold all that A reaches."""
    degrees, first, total = basis.degrees, 0, sum(s.n * s.mass for s in basis.species)
    rows, columns, amplitudes = [np.empty(0, np.int64)], [np.empty(0, np.int64)], [np.empty(0)]
    for species in basis.species:
        own, first = degrees[first : first + species.n], first + species.n
        for p, degree in enumerate(own):
            # Of equal degrees lower the last, so that they stay in order.
            following = own[p + 1] + isinstance(species, Fermions) if p + 1 < len(own) else 0
            states = np.flatnonzero(degree > following)
            if len(states):
                lowered, d = degrees[:, states], degree[states]
                ways = (own[:, states] == d).sum(axis=0) * (
                    (own[:, states] == d - 1).sum(axis=0) + 1
                )
                lowered[first - species.n + p] -= 1
                rows.append(below.rank(lowered))
                columns.append(states)
                amplitudes.append(np.sqrt(ways * (d * (species.mass / total))))
    places = np.concatenate(rows), np.concatenate(columns)
    return csr_array((np.concatenate(amplitudes), places), shape=(below.size, basis.size))
