"""The least energy of rotating bosons for each angular momentum, down to Laughlin's state."""

import argparse
from itertools import combinations, combinations_with_replacement
from math import factorial, prod

import matplotlib.pyplot as plt
import numpy as np

import hermite_tensors as ht

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--bosons", type=int, default=5)
parser.add_argument("--output", default="yrast_line.png")
arguments = parser.parse_args()
N = arguments.bosons
laughlin = N * (N - 1)

# In the lowest Landau level, the place of an orbital is its m.
V = ht.planar_interaction(laughlin + 2, "contact", landau_levels=1)


def levels(L: int) -> np.ndarray:
    """The interaction energies at angular momentum L. A state is the sorted m of its particles."""
    states = [s for s in combinations_with_replacement(range(L + 1), N) if sum(s) == L]
    places = {state: n for n, state in enumerate(states)}
    H = np.zeros((len(states), len(states)))
    for state in states:
        for first, second in combinations(range(N), 2):
            others = [m for n, m in enumerate(state) if n not in (first, second)]
            pairs, matrix = V.block(state[first] + state[second])
            row = pairs.tolist().index([state[first], state[second]])
            for pair, amplitude in zip(pairs.tolist(), matrix[row], strict=True):
                H[places[tuple(sorted(others + pair))], places[state]] += amplitude
    norms = np.sqrt([prod(factorial(s.count(m)) for m in set(s)) for s in states])
    return np.linalg.eigvalsh(H * norms[:, None] / norms)


figure, axes = plt.subplots(figsize=(6, 3.8), layout="constrained")
yrast = []
for L in range(laughlin + 3):
    energies = levels(L)
    axes.plot([L] * len(energies), energies, "_", color="0.7")
    yrast.append(energies[0])
axes.plot(yrast, "o-", label="yrast line")
axes.plot(laughlin, yrast[laughlin], "C3*", markersize=14, label="Laughlin's state")
axes.set(xlabel="angular momentum $L$", ylabel="interaction energy / g", title=f"{N} bosons")
axes.set(ylim=(-0.05 * yrast[0], 1.25 * yrast[0]))
axes.legend(loc="upper right", ncols=2)
figure.savefig(arguments.output, dpi=110)
print(f"Laughlin's state: {abs(yrast[laughlin]):.12f}")
print(f"one vortex, L = {N}: {yrast[N]:.12f}")
