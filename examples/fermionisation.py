"""Density profiles of four bosons, from no coupling to the profile of four free fermions."""

import argparse

import matplotlib.pyplot as plt
import numpy as np

from hermite_tensors.fewbody import Bosons, Fermions, Hamiltonian, converge

parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
parser.add_argument("--tolerance", type=float, default=1e-2)
parser.add_argument("--output", default="fermionisation.png")
arguments = parser.parse_args()

x = np.linspace(-4, 4, 401)
figure, axes = plt.subplots(figsize=(6, 3.6), layout="constrained")
for g, shade in zip([0, 1, 3, np.inf], [0.85, 0.6, 0.35, 0.05], strict=True):
    result = converge([Bosons(4)], contact=g, tolerance=arguments.tolerance)
    density = result.hamiltonian.density(result.states, x)
    axes.plot(x, density, color=plt.cm.viridis(shade), label=f"contact = {g}")
    print(f"contact {g}: error {result.errors[0]:.0e}, energy {result.energies[0]:.6f}")

fermions = Hamiltonian([Fermions(4)], 3)
axes.plot(x, fermions.density([1.0], x), "C3--", linewidth=1.2, label="free fermions")
axes.set(xlabel="$x$ / oscillator length", ylabel="density", title="Four bosons in a harmonic trap")
axes.legend()
figure.savefig(arguments.output, dpi=110)
