"""The addition energies of a round quantum dot, by Hartree-Fock in PySCF. Needs pyscf."""

import argparse

import matplotlib.pyplot as plt
import numpy as np
from pyscf import gto, scf

import hermite_tensors as ht
from hermite_tensors.interop import pyscf_eri

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--max-shell", type=int, default=7)
parser.add_argument("--electrons", type=int, default=14, help="the most in the dot")
parser.add_argument("--coupling", type=float, default=1.0, help="trap length over Bohr radius")
parser.add_argument("--output", default="quantum_dot.png")
arguments = parser.parse_args()

V = ht.planar_interaction(arguments.max_shell, "coulomb")
eri = pyscf_eri(V, contact=arguments.coupling)


def energy(electrons: int) -> float:
    """By Hund's rule, the electrons of an open shell have parallel spins as far as they can."""
    if electrons == 1:
        return V.energies[0]
    shell = V.energies[(electrons - 1) // 2]
    in_the_shell = electrons - 2 * np.sum(V.energies < shell)
    unpaired = min(in_the_shell, 2 * np.sum(V.energies == shell) - in_the_shell)
    dot = gto.M(verbose=0)
    dot.nelectron, dot.spin, dot.incore_anyway = electrons, int(unpaired), True
    solver = scf.UHF(dot).set(init_guess="1e", max_cycle=500, _eri=eri)
    solver.get_hcore = lambda *_: np.diag(V.energies)
    solver.get_ovlp = lambda *_: np.eye(len(V))
    found = solver.kernel()
    assert solver.converged
    return found


numbers = np.arange(1, arguments.electrons + 1)
energies = [0, *(energy(int(n)) for n in numbers)]
print(f"{numbers[-1]} electrons: {energies[-1]:.8f}")

figure, axes = plt.subplots(figsize=(6, 3.6), layout="constrained")
axes.plot(numbers[:-1], np.diff(energies, 2), "o-")
axes.set(xlabel="electrons $N$", ylabel=r"$(E_{N+1} - 2 E_N + E_{N-1}) / \hbar\omega$")
axes.set(xticks=numbers[:-1], title="Peaks at full and half-full shells")
figure.savefig(arguments.output, dpi=110)
