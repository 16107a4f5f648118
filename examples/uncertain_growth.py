"""Logistic growth u' = r(t) u (1 - u) with ten random inputs: stochastic Galerkin, and sampling."""

import argparse

import matplotlib.pyplot as plt
import numpy as np
from scipy.integrate import solve_ivp

import hermite_tensors as ht

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--max-degree", type=int, default=4)
parser.add_argument("--output", default="uncertain_growth.png")
arguments = parser.parse_args()
INPUTS, SAMPLES, START, t = 10, 100_000, 0.05, np.linspace(0, 8, 81)

# r(t) = 1 + sum_v x_v sizes_v cos(frequencies_v t), with each x_v uniform on [-1, 1].
frequencies, sizes = np.pi / 8 * np.arange(INPUTS), 0.5 / np.sqrt(1 + np.arange(INPUTS))

C = ht.polynomial_products("legendre", 3, arguments.max_degree)
T = ht.multivariate_products([C] * INPUTS, ht.total_degree(INPUTS, arguments.max_degree))
one = np.eye(T.shape[0], 1).ravel()


def times(f: np.ndarray, g: np.ndarray) -> np.ndarray:
    """The coefficients of a product, from those of its factors."""
    a, b, c = T.coords
    return np.bincount(a, T.data * f[b] * g[c])


def slope(time: float, u: np.ndarray) -> np.ndarray:
    rate = one.copy()  # the functions 1 to 10 are sqrt(3) x_v
    rate[1 : INPUTS + 1] = sizes * np.cos(frequencies * time) / np.sqrt(3)
    return times(rate, times(u, one - u))


u = solve_ivp(slope, t[[0, -1]], START * one, t_eval=t, rtol=1e-6, atol=1e-8).y
mean, spread = u[0], np.linalg.norm(u[1:], axis=0)

# Each sample has a closed solution, through the integral of its rate.
x, checked = np.random.default_rng(0).uniform(-1, 1, (SAMPLES, INPUTS)), t[8::8]
integrals = checked * (1 + x * sizes @ np.sinc(np.outer(frequencies, checked) / np.pi))
samples = 1 / (1 + (1 / START - 1) * np.exp(-integrals))
misfits = np.abs(samples.mean(axis=0) - mean[8::8]) / samples.std(axis=0) * np.sqrt(SAMPLES)

figure, axes = plt.subplots(figsize=(6, 3.6), layout="constrained")
axes.plot(t, mean, label=f"Galerkin in {len(one)} functions: mean and spread")
axes.fill_between(t, mean - spread, mean + spread, alpha=0.25)
axes.errorbar(checked, samples.mean(axis=0), samples.std(axis=0), fmt="o", label="samples")
axes.set(xlabel="time", ylabel="population $u$")
axes.legend(loc="lower right")
figure.savefig(arguments.output, dpi=110)
print(f"largest gap to the sampled mean, in its standard errors: {misfits.max():.2f}")
print(f"mean at the end: {mean[-1]:.8f}")
