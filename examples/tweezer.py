"""Two lithium-6 atoms along the axis of a Gaussian tweezer, in laboratory units.

The coupling is that of a tight harmonic transverse trap (Olshanii, Phys. Rev. Lett. 81, 938).
"""

import argparse

import matplotlib.pyplot as plt
import numpy as np
from scipy import constants

from hermite_tensors.fewbody import Fermions, converge

parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
parser.add_argument("--points", type=int, default=9)
parser.add_argument("--output", default="tweezer.png")
arguments = parser.parse_args()

mass = 6.0151 * constants.atomic_mass
waist, wavelength, depth = 1.8e-6, 1064e-9, constants.k * 0.5e-6
rayleigh = np.pi * waist**2 / wavelength
axial = np.sqrt(2 * depth / mass) / rayleigh  # the harmonic frequency, which sets our units
radial = np.sqrt(4 * depth / mass) / waist
length, radial_length = (np.sqrt(constants.hbar / (mass * w)) for w in (axial, radial))
kilohertz = axial / (2 * np.pi * 1e3)


def tweezer(x):
    """The potential on the axis, from its bottom, less the harmonic trap that H has already."""
    z = x * length / rayleigh
    return depth / (constants.hbar * axial) * z**2 / (1 + z**2) - x**2 / 2


def contact(scattering_length):
    a = scattering_length * constants.value("Bohr radius")
    return 2 * a * length / (radial_length**2 * (1 - 1.0326 * a / radial_length))


scattering_lengths = np.linspace(8000, -2000, arguments.points)  # in Bohr radii
figure, axes = plt.subplots(figsize=(6, 4), layout="constrained")
for name, potential in (("harmonic", None), ("Gaussian tweezer", tweezer)):
    energies = [
        converge([Fermions(1)] * 2, contact=contact(a), potential=potential, spin=0).energies[0]
        for a in scattering_lengths
    ]
    axes.plot(scattering_lengths, kilohertz * np.array(energies), "o-", markersize=3, label=name)
    print(f"{name}, at contact {contact(scattering_lengths[-1]):.9f}: {energies[-1]:.6f}")
axes.set(xlabel="scattering length / Bohr radii", ylabel="axial ground energy / h kHz")
axes.set_title(f"axial frequency {kilohertz:.2f} kHz")
axes.legend()
figure.savefig(arguments.output, dpi=110)
