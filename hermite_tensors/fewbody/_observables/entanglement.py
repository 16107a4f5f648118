"""The entropy S = -sum_a p_a ln p_a of one species with all the others.

Write the state as a matrix psi[u, v], with u the state of that species and v of the others. The p_a
are the eigenvalues of psi psi^+.
"""

import numpy as np
from scipy.sparse import csr_array

from ..._base.resources import require_memory
from ..._base.threads import slices
from ..._base.types import Amplitudes, Floats, Ints
from .._operators.system import System
from .._space.basis import SMALLER, Basis
from .._space.species import ground_degrees


def entanglement(system: System, states: Amplitudes, s: int) -> Floats:
    basis = system.basis
    others = [t for t in range(len(basis.species)) if t != s]
    short, long = sorted([_ranks(basis, [s]), _ranks(basis, others)], key=np.max)
    rows, columns = int(long.max()) + 1, int(short.max()) + 1
    require_memory(4 * states.itemsize * columns**2, f"the entanglement in {basis}", SMALLER)
    entropies = []
    for psi in states:
        matrix, gram = (
            csr_array((psi, (long, short)), (rows, columns)),
            np.zeros((columns,) * 2, psi.dtype),
        )
        for part in slices(rows, max(2**20 // columns, 64)):
            dense = matrix[part].toarray()
            gram += dense.conj().T @ dense
        p = np.linalg.eigvalsh(gram)
        p = p[(p > 0) & (p < 1)]
        entropies.append(np.sum(p * np.log(1 / p)))
    return np.array(entropies)


def _ranks(basis: Basis, chosen: list[int]) -> Ints:
    """For each state, the place of what these species do among all that they can do."""
    species = [basis.species[s] for s in chosen]
    owners = np.repeat(range(len(basis.species)), [s.n for s in basis.species])
    max_level = basis.max_level
    if max_level is not None:
        max_level += sum(ground_degrees(species)) - basis.floor
    part = Basis(species, basis.max_degree, max_level, None)
    ranks = part.rank(basis.degrees[np.isin(owners, chosen)]) if part.size > 1 else 0
    return np.broadcast_to(ranks, basis.size)
