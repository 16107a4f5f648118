"""The spacings of the levels of 2 + 2 bosons in one sector, beside Poisson's and Wigner's laws."""

import argparse

import matplotlib.pyplot as plt
import numpy as np

from hermite_tensors.fewbody import Bosons, converge

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("-k", type=int, default=300, help="the number of levels")
parser.add_argument("--tolerance", type=float, default=0.05)
parser.add_argument("--output", default="level_spacings.png")
arguments = parser.parse_args()

result = converge(
    [Bosons(2), Bosons(2)],
    contact=[[5, 10], [10, 5]],
    k=arguments.k,
    tolerance=arguments.tolerance,
    parity=1,
    exchange=1,
    internal=True,
)
# Unfold: count the levels by a smooth curve, so that their mean spacing is 1 throughout.
count = np.polynomial.Polynomial.fit(result.energies, np.arange(arguments.k), 3)
spacings = np.diff(count(result.energies))

s = np.linspace(0, 4, 200)
figure, axes = plt.subplots(figsize=(6, 4), layout="constrained")
axes.hist(spacings, np.linspace(0, 4, 21), density=True, color="0.8", label=f"{arguments.k} levels")
axes.plot(s, np.exp(-s), label="Poisson")
axes.plot(s, np.pi / 2 * s * np.exp(-np.pi * s**2 / 4), label="Wigner")
axes.set(xlabel="spacing / its mean", ylabel="probability density", xlim=(0, 4))
axes.legend()
figure.savefig(arguments.output, dpi=110)
print(f"ground energy: {result.energies[0]:.6f}")
