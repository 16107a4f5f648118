"""Hand 2 + 1 fermions over to PySCF's FCI, and compare with our own solver. Needs pyscf."""

import argparse

from pyscf import fci

import hermite_tensors as ht
from hermite_tensors.fewbody import Fermions, Hamiltonian
from hermite_tensors.interop import one_body_matrix, pyscf_eri

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--max-degree", type=int, default=15)
M = parser.parse_args().max_degree

eri = pyscf_eri(ht.build("W", M), contact=5.0)
energy, _ = fci.direct_spin1.kernel(one_body_matrix(M), eri, M + 1, (2, 1), max_cycle=200)
print(f"PySCF           {energy:.8f}")

energies, _ = Hamiltonian([Fermions(2), Fermions(1)], M, contact=5.0).lowest(1)
print(f"hermite_tensors {energies[0]:.8f}")
