"""The heat capacity of three bosons, from all their internal levels."""

import argparse

import matplotlib.pyplot as plt
import numpy as np

from hermite_tensors.fewbody import Bosons, Hamiltonian

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--max-quanta", type=int, default=50)
parser.add_argument("--output", default="heat_capacity.png")
arguments = parser.parse_args()

H = Hamiltonian([Bosons(3)], max_quanta=arguments.max_quanta, renormalize="spectrum")
T = np.linspace(0.05, 2, 100)
centre_of_mass = (2 * T * np.sinh(1 / (2 * T))) ** -2  # it is one free oscillator

figure, axes = plt.subplots(figsize=(6, 4), layout="constrained")
for g in (-2, -1, 0, 2, np.inf):
    energies = H.with_couplings(contact=g).spectrum(internal=True)
    weights = np.exp(-np.outer(1 / T, energies - energies[0]))
    weights /= weights.sum(axis=1, keepdims=True)
    capacity = (weights @ energies**2 - (weights @ energies) ** 2) / T**2 + centre_of_mass
    axes.plot(T, capacity, "--" if g == np.inf else "-", label=f"contact = {g}")
axes.set(xlabel=r"$k_B T / \hbar\omega$", ylabel=r"heat capacity / $k_B$")
axes.legend()
figure.savefig(arguments.output, dpi=110)
print(f"hard bosons at T = {T[-1]:g}: {capacity[-1]:.6f}")
