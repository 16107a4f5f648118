"""Four fermions with a soft Coulomb repulsion form a Wigner crystal as it grows."""

import argparse

import matplotlib.pyplot as plt
import numpy as np

from hermite_tensors.fewbody import Fermions, converge

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--strongest", type=float, default=12)
parser.add_argument("--output", default="wigner_crystal.png")
arguments = parser.parse_args()

x = np.linspace(-7, 7, 281)
figure, axes = plt.subplots(figsize=(6, 4), layout="constrained")
for strength in arguments.strongest * np.array([0, 0.25, 1]):
    result = converge(
        [Fermions(4)],
        contact=0,
        interaction=lambda r, strength=strength: strength / np.sqrt(r**2 + 0.25),
        tolerance=1e-2,
    )
    axes.plot(x, result.hamiltonian.density(result.states, x), label=f"strength {strength:g}")
    print(f"strength {strength:g}: {result.energies[0]:.6f}")
axes.set(xlabel=r"$x / \ell$", ylabel="density", xlim=(-7, 7))
axes.legend()
figure.savefig(arguments.output, dpi=110)
