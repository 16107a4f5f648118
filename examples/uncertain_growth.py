"""Logistic growth u' = r u (1 - u) with an uncertain rate: stochastic Galerkin, and sampling."""

import argparse

import matplotlib.pyplot as plt
import numpy as np
from scipy.integrate import solve_ivp

import hermite_tensors as ht

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--max-degree", type=int, default=10)
parser.add_argument("--output", default="uncertain_growth.png")
arguments = parser.parse_args()
START, t = 0.05, np.linspace(0, 8, 81)

# r = 1 + x / 2, with x uniform on [-1, 1]. All is a sum of Legendre's p_k, and p_1 = sqrt(3) x.
C = ht.polynomial_products("legendre", 4, arguments.max_degree)
one, p_1 = np.eye(len(C))[:2]
rate = one + p_1 / (2 * np.sqrt(3))
u = solve_ivp(
    lambda _, u: C @ rate @ u @ (one - u), t[[0, -1]], START * one, t_eval=t, rtol=1e-9, atol=1e-12
).y
mean, spread = u[0], np.linalg.norm(u[1:], axis=0)

rates = np.random.default_rng(0).uniform(0.5, 1.5, (2000, 1))
samples = 1 / (1 + (1 / START - 1) * np.exp(-rates * t[::8]))

figure, axes = plt.subplots(figsize=(6, 3.6), layout="constrained")
axes.plot(t, mean, label="Galerkin: mean and spread")
axes.fill_between(t, mean - spread, mean + spread, alpha=0.25)
axes.errorbar(t[::8], samples.mean(axis=0), samples.std(axis=0), fmt="o", label="2000 samples")
axes.set(xlabel="time", ylabel="population $u$")
axes.legend(loc="lower right")
figure.savefig(arguments.output, dpi=110)
print(f"mean at the end: {mean[-1]:.8f}")
