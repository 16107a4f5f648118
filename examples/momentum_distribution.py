"""The momentum distribution of three bosons, from weak coupling to hard cores, and its tail."""

import argparse

import matplotlib.pyplot as plt
import numpy as np

from hermite_tensors.fewbody import Bosons, Hamiltonian

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--max-quanta", type=int, default=120)
parser.add_argument("--output", default="momentum_distribution.png")
arguments = parser.parse_args()

p, tail = np.linspace(0, 8, 401), np.linspace(4, 8, 20)
figure, (linear, logarithmic) = plt.subplots(1, 2, figsize=(7.5, 3.3), layout="constrained")
bosons = Hamiltonian([Bosons(3)], max_quanta=arguments.max_quanta, parity=1, renormalize=True)
state = None
for g, shade in zip([0.5, 2, 8, np.inf], [0.85, 0.6, 0.35, 0.05], strict=True):
    H = bosons.with_couplings(contact=g)
    energies, state = H.lowest(start=state)  # each coupling begins from the one before
    for axes in (linear, logarithmic):
        axes.plot(p, H.momentum_density(state, p), color=plt.cm.viridis(shade), label=f"{g}")
    # Tan's relation: far out, n(p) = (-dE / d(1/g)) / (pi p^4).
    (dots,) = logarithmic.plot(tail, H.tan_contact(state) / (np.pi * tail**4), "C3:")
    print(f"contact {g}: energy {energies[0]:.6f}")
linear.set(xlim=(0, 4), xlabel="$p$", ylabel="$n(p)$")
linear.legend(title="contact")
logarithmic.set(yscale="log", ylim=(1e-5, 3), xlabel="$p$")
logarithmic.legend([dots], ["from tan_contact"])
figure.savefig(arguments.output, dpi=110)
