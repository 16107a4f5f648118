"""Pair densities of three lithium-6 atoms and one potassium-40 atom in traps of one frequency."""

import argparse

import matplotlib.pyplot as plt
import numpy as np

from hermite_tensors.fewbody import Fermions, Hamiltonian

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--max-quanta", type=int, default=50)
parser.add_argument("--output", default="lithium_potassium.png")
arguments = parser.parse_args()

species = [Fermions(3), Fermions(1, mass=40 / 6)]
H = Hamiltonian(species, max_quanta=arguments.max_quanta, contact=3.0, renormalize=True)
state = H.lowest()[1]

x, step = np.linspace(-4, 4, 201, retstep=True)
figure, panels = plt.subplots(1, 2, figsize=(7.5, 3.3), layout="constrained")
for axes, (other, name) in zip(panels, enumerate(["Li", "K"]), strict=True):
    pairs = H.pair_density(state, x, x, species=(0, other))
    figure.colorbar(axes.pcolormesh(x, x, pairs.T, cmap="magma"))
    axes.set(xlabel="Li at $x$", ylabel=f"{name} at $y$", title=f"Li and {name}", aspect=1)
    print(f"pairs of Li and {name}: {pairs.sum() * step**2:.4f}")
figure.savefig(arguments.output, dpi=110)
