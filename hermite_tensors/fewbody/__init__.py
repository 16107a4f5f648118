"""Exact diagonalisation of a few bosons and fermions in a one-dimensional harmonic trap."""

from ._hamiltonian import Hamiltonian
from ._space.species import Bosons, Fermions

__all__ = ["Bosons", "Fermions", "Hamiltonian"]
