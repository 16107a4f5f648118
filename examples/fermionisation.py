"""Density profiles of four bosons, from no coupling to the profile of four free fermions."""

import argparse

import matplotlib.pyplot as plt
import numpy as np

from hermite_tensors.fewbody import Bosons, Fermions, Hamiltonian

parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
parser.add_argument("--max-degree", type=int, default=40)
parser.add_argument("--output", default="fermionisation.png")
arguments = parser.parse_args()

x = np.linspace(-4, 4, 401)
figure, axes = plt.subplots(figsize=(6, 3.6), layout="constrained")
bosons = Hamiltonian([Bosons(4)], arguments.max_degree, parity=1)
for g, shade in zip([0, 1, 3, 20], [0.85, 0.6, 0.35, 0.05], strict=True):
    H = bosons.with_couplings(contact=g)
    energies, states = H.lowest(1)
    axes.plot(x, H.density(states[:, 0], x), color=plt.cm.viridis(shade), label=f"contact = {g}")
    print(f"contact {g}: energy {energies[0]:.6f}")

fermions = Hamiltonian([Fermions(4)], 3)
axes.plot(x, fermions.density([1.0], x), "C3--", linewidth=1.2, label="free fermions")
axes.set(xlabel="$x$ / oscillator length", ylabel="density", title="Four bosons in a harmonic trap")
axes.legend()
figure.savefig(arguments.output, dpi=110)
