"""Exact diagonalisation of a few bosons and fermions in a one-dimensional harmonic trap."""

from ._basis import Bosons, Fermions
from ._hamiltonian import Hamiltonian

__all__ = ["Bosons", "Fermions", "Hamiltonian"]
