"""Search random systems of two particles for a bar that misses, or a chain that is silently wrong.

    python bench/search.py FIRST_SEED COUNT

Each seed draws statistics, masses, a contact, potentials, a force, levels and points. It checks
the energy and every built-in observable at every cutoff, against a grid. Each even seed also draws
a trap for the spin chain. A seed takes about 7 s on one core. Judge a changed rule on new seeds.
"""

import sys
from collections import Counter
from pathlib import Path

import numpy as np

sys.path.append(str(Path(__file__).parent.parent / "tests"))
from random_pairs import chain_error, history, margins, random_system, random_trap, truth

# Most bars that miss do so early, and a high cutoff takes long. So only some systems go on.
LAST_CUTOFFS = {34: 0.4, 50: 0.4, 96: 0.17, 240: 0.03}
FIRST_BAR = 16
MOST_CHAIN_ERROR = 1 / 3  # of the true shift


def least_margins(seed: int, tally: Counter[str]) -> dict[str, float]:
    """For each observable, the least bar over error."""
    system, random = random_system(seed), np.random.default_rng([seed, 2])
    last = int(random.choice(list(LAST_CUTOFFS), p=list(LAST_CUTOFFS.values())))
    names, true, uncertainty = truth(system)
    cutoffs, values, bars = history(system, last)
    bars_from_the_first = bars[cutoffs >= FIRST_BAR]
    tally["bars"] += bars_from_the_first.size
    tally["inf"] += np.isinf(bars_from_the_first).sum()
    tally["last bars"] += bars[-1].size
    tally["last inf"] += np.isinf(bars[-1]).sum()
    tally["finer than the grid"] += (bars < uncertainty).sum()
    found = margins(values, bars, true, uncertainty)
    least = {str(name): found[..., names == name].min() for name in dict.fromkeys(names)}
    worst = min(least, key=least.get)
    print(f"{seed}: Q = {cutoffs[-1]}, {least[worst]:.3g} for {worst}", flush=True)
    if least[worst] < 1:
        tally["misses"] += 1
        print(f"MISS: {system}", flush=True)
    return least


def unwarned_error(seed: int, tally: Counter[str]) -> float:
    trap = random_trap(seed)
    error, has_warned = chain_error(*trap)
    tally.update({"chains": 1, "warned": has_warned})
    print(f"{seed}: the chain errs by {error:.3g} of the shift{', and warns' * has_warned}")
    if not (has_warned or error <= MOST_CHAIN_ERROR):
        tally["wrong chains"] += 1
        print(f"WRONG: {trap}", flush=True)
    return 0 if has_warned else error


def main(first: int, count: int) -> bool:
    tally, least, chain = Counter(), {}, 0.0
    for seed in range(first, first + count):
        for name, margin in least_margins(seed, tally).items():
            least[name] = min(least.get(name, np.inf), margin)
        if seed % 2 == 0:
            chain = max(chain, unwarned_error(seed, tally))
    print(f"\nSystems with a bar that misses: {tally['misses']} of {count}")
    print("Least bar / error:", ", ".join(f"{name} {m:.3g}" for name, m in least.items()))
    print(f"Bars from Q = {FIRST_BAR} on: {tally['bars']:,}; inf: {tally['inf']:,}")
    print(f"At the last cutoff: {tally['last bars']:,}; inf: {tally['last inf']:,}")
    print(f"Bars too fine for the grid to judge: {tally['finer than the grid']:,}")
    print(f"Chains: {tally['chains']}; warned: {tally['warned']}; wrong: {tally['wrong chains']}")
    print(f"Largest unwarned error of a chain, over the true shift: {chain:.3g}")
    return not (tally["misses"] or tally["wrong chains"])


if __name__ == "__main__":
    sys.exit(not main(*map(int, sys.argv[1:])))
