"""The spectrum of 2 + 1 fermions against -1/g, through the resonance into the super-Tonks gas."""

import argparse

import matplotlib.pyplot as plt
import numpy as np

from hermite_tensors.fewbody import Fermions, Hamiltonian

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--max-quanta", type=int, default=30)
parser.add_argument("--output", default="resonance.png")
arguments = parser.parse_args()

H = Hamiltonian(
    [Fermions(2), Fermions(1)],
    max_quanta=arguments.max_quanta,
    renormalize="spectrum",
    branch="upper",  # past the resonance, leave out the bound pair
)
inverses = np.arange(-30, 21) / 50  # -1 / g
contacts = [-1 / inverse if inverse else np.inf for inverse in inverses]

figure, axes = plt.subplots(figsize=(6, 4), layout="constrained")
for spin, colour in ((0.5, "C0"), (1.5, "C1")):
    levels = [H.with_couplings(contact=g).spectrum(spin=spin, internal=True)[:8] for g in contacts]
    axes.plot(inverses, levels, colour)[0].set_label(f"spin {spin}")
    print(f"spin {spin} at contact {contacts[-1]}: {levels[-1][0]:.6f}")
axes.axvline(0, color="0.7", linewidth=1)
axes.set(xlabel="-1 / g", ylabel=r"internal energy / $\hbar\omega$", ylim=(3, 7.2))
axes.legend(loc="lower right")
figure.savefig(arguments.output, dpi=110)
