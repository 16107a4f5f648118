"""An impurity among three fermions: the RF spectrum into its interacting state, and its residue."""

import argparse

import matplotlib.pyplot as plt
import numpy as np

from hermite_tensors.fewbody import Fermions, Hamiltonian, converge

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--max-quanta", type=int, default=30)
parser.add_argument("--tolerance", type=float, default=0.02)
parser.add_argument("--output", default="rf_spectrum.png")
arguments = parser.parse_args()

species = [Fermions(3), Fermions(1)]
free = Hamiltonian(species, max_quanta=0)
(free_energy,), free_state = free.lowest()

figure, (left, right) = plt.subplots(1, 2, figsize=(8, 3.4), layout="constrained")
detunings = np.linspace(-3, 7, 1001)
for g in (-2, 2, 8):
    H = Hamiltonian(species, max_quanta=arguments.max_quanta, contact=g, renormalize="spectrum")
    spectrum = H.spectral_function(H.embed((free, free_state)), free_energy + detunings, width=0.1)
    left.plot(detunings, spectrum, label=f"contact = {g}")
left.set(xlabel=r"detuning / $\omega$", ylabel="spectral function")
left.legend()


def residue(H, state):
    return np.vdot(H.embed((free, free_state)), state) ** 2


contacts = [8, 4, 2, 1, 0.1]
results = [
    converge(species, contact=g, observe=residue, tolerance=arguments.tolerance) for g in contacts
]
residues, errors = np.array([(r.observed[0], r.observed_errors[0]) for r in results]).T
right.errorbar(contacts, residues, errors, fmt="o-", markersize=3)
right.set(xlabel="contact", ylabel="residue", ylim=(0, 1.05))
figure.savefig(arguments.output, dpi=110)
print(f"residue at contact {contacts[-1]}: {residues[-1]:.6f}")
