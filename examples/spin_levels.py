"""The internal levels of 2 + 2 fermions against the contact, coloured by total spin."""

import argparse

import matplotlib.pyplot as plt
import numpy as np

from hermite_tensors.fewbody import Fermions, Hamiltonian

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--max-quanta", type=int, default=22)
parser.add_argument("--output", default="spin_levels.png")
arguments = parser.parse_args()

H = Hamiltonian([Fermions(2), Fermions(2)], max_quanta=arguments.max_quanta, renormalize="spectrum")
contacts = 15 * np.linspace(0, 1, 25) ** 2

figure, axes = plt.subplots(figsize=(6, 4), layout="constrained")
for spin in (0, 1, 2):
    levels = [H.with_couplings(contact=g).spectrum(spin=spin, internal=True)[:14] for g in contacts]
    axes.plot(contacts, levels, f"C{spin}")[0].set_label(f"spin {spin}")
    print(f"spin {spin} at contact {contacts[-1]:g}: {levels[-1][0]:.6f}")
axes.set(xlabel="contact", ylabel=r"energy / $\hbar\omega$", xlim=(0, 15), ylim=(3.8, 9))
axes.legend(loc="lower right")
figure.savefig(arguments.output, dpi=110)
