"""How W[i, n, n, n] oscillates and then decays as i grows, up to degree 10,000."""

import argparse

import matplotlib.pyplot as plt
import numpy as np

import hermite_tensors as ht

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--max-degree", type=int, default=10_000)
parser.add_argument("--output", default="decay.png")
arguments = parser.parse_args()

figure, axes = plt.subplots(figsize=(6, 3.8), layout="constrained")
for n in (arguments.max_degree // part for part in (100, 40, 20, 16)):
    degrees = np.arange(n, arguments.max_degree + 1, 2)
    W = ht.entries("W", degrees, n, n, n)
    degrees, W = degrees[np.abs(W) > 1e-300], W[np.abs(W) > 1e-300]  # where floats end
    (line,) = axes.semilogy(degrees, np.abs(W), linewidth=1, label=f"n = {n}")
    # Classically, three particles of energy n can give a fourth at most 9 n: their momenta add.
    axes.axvline(9 * n, color=line.get_color(), linestyle=":")
axes.axhline(1e-16, color="0.5", linestyle="--", label="default noise")
axes.set(xlabel="degree $i$", ylabel="$|W_{innn}|$", ylim=(1e-300, 1e10))
figure.legend(loc="outside upper center", ncols=5, fontsize="small")
figure.savefig(arguments.output, dpi=110)
print(f"W[{degrees[-1]}, {n}, {n}, {n}] = {W[-1]:.15e}")
