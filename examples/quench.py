"""Switch on the contact between an impurity and three fermions, and follow the Loschmidt echo."""

import argparse

import matplotlib.pyplot as plt
import numpy as np

from hermite_tensors.fewbody import Fermions, Hamiltonian

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--max-quanta", type=int, default=40)
parser.add_argument("--output", default="quench.png")
arguments = parser.parse_args()

species = [Fermions(3), Fermions(1)]
free = Hamiltonian(species, max_quanta=arguments.max_quanta, parity=-1, renormalize=True)
start = free.lowest()[1][:, 0]

times = np.linspace(0, 20, 401)
figure, (upper, lower) = plt.subplots(2, figsize=(6, 4), sharex=True, layout="constrained")
for g in (1, 4):
    H = free.with_couplings(contact=g)
    states = H.evolve(start, times, tolerance=1e-6)
    echo = np.abs(start @ states) ** 2
    upper.plot(times, echo, label=f"contact = {g}")
    lower.plot(times, H.entanglement(states, species=1))
    print(f"contact {g}: echo at the end {echo[-1]:.6f}")
upper.set(ylabel=r"$|\langle\psi(0)|\psi(t)\rangle|^2$", ylim=(0, 1.02))
lower.set(xlabel=r"$\omega t$", ylabel="entropy of the impurity")
figure.legend(loc="outside upper center", ncols=2)
figure.savefig(arguments.output, dpi=110)
