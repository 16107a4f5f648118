"""The spin densities of 4 + 4 fermions on both sides of 1/g = 0, from the spin chain."""

import argparse

import matplotlib.pyplot as plt
import numpy as np

from hermite_tensors.fewbody import Fermions, SpinChain

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--atoms", type=int, default=4, help="of each spin")
parser.add_argument("--gradient", type=float, default=0.03, help="of the magnetic field")
parser.add_argument("--output", default="spin_densities.png")
arguments = parser.parse_args()
species, x = [Fermions(arguments.atoms)] * 2, np.linspace(-6, 6, 241)

figure, panels = plt.subplots(1, 2, figsize=(8, 3.4), sharey=True, layout="constrained")
for axes, contact, name in zip(panels, (50, -50), ("antiferromagnet", "ferromagnet"), strict=True):
    chain = SpinChain(species, contact=contact)
    # By symmetry both spins have the same density, so a weak gradient shows the order. To first
    # order it gives each state of the basis the energy of its difference in the mean of x.
    states = np.eye(chain.shape[0])
    dipoles = (chain.density(states, x, 0) - chain.density(states, x, 1)) @ x * (x[1] - x[0])
    ground = np.linalg.eigh(chain @ states + arguments.gradient * np.diag(dipoles))[1][:, 0]
    up, down = (chain.density(ground, x, spin) for spin in (0, 1))
    axes.plot(x, up, x, down)
    axes.plot(x, up + down, "0.6")
    axes.set(xlabel="$x$", title=f"g = {contact}: {name}")
    print(f"g = {contact}, with no gradient: {chain.lowest()[0][0]:.6f}")
panels[0].set_ylabel("density")
figure.legend(["spin up", "spin down", "both"], loc="outside lower center", ncols=3)
figure.savefig(arguments.output, dpi=110)
