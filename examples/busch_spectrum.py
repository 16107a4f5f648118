"""The spectrum of two bosons against the coupling, beside the exact one.

The exact curve is from Busch, Englert, Rzazewski and Wilkens, Found. Phys. 28, 549 (1998).
"""

import argparse

import matplotlib.pyplot as plt
import numpy as np
from scipy.special import gamma, rgamma

from hermite_tensors.fewbody import Bosons, converge

parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
parser.add_argument("--tolerance", type=float, default=1e-3)
parser.add_argument("--output", default="busch_spectrum.png")
arguments = parser.parse_args()

couplings = np.linspace(-2, 10, 13)
results = [converge([Bosons(2)], contact=g, k=10, tolerance=arguments.tolerance) for g in couplings]
energies = np.array([result.energies for result in results])

figure, axes = plt.subplots(figsize=(6, 4), layout="constrained")
# Each branch of the relative energy lies between two poles. The centre of mass adds n + 1/2.
for low, high in [(-3, 1.5), (1.5, 3.5), (3.5, 5.5)]:
    relative = np.linspace(low, high, 400)[1:-1]
    g = -(2**1.5) * gamma(0.75 - relative / 2) * rgamma(0.25 - relative / 2)
    for n in range(8):
        (exact,) = axes.plot(g, relative + n + 0.5, color="0.6", linewidth=1)
computed = axes.plot(couplings, energies, "C0o", markersize=3)[0]
axes.legend([exact, computed], ["Busch et al.", "converge"], loc=4)
axes.set(xlim=(-2.2, 10.2), ylim=(-1, 5.2), xlabel="contact", ylabel=r"energy / $\hbar\omega$")
figure.savefig(arguments.output, dpi=110)
print(f"ground state at contact {couplings[-1]:g}: {energies[-1, 0]:.6f}")
