"""Plot the error of the ground energy against the cutoff: bare, renormalised and extrapolated."""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from error_bars import history
from solver import TRUE

from hermite_tensors.fewbody import Fermions, Hamiltonian

FIGURE = Path(__file__).parent.parent / "docs" / "figures" / "convergence.png"


def main() -> None:
    species = [Fermions(3), Fermions(1)]
    cutoffs, _, energies, bars = map(
        np.array, zip(*history(species, contact=5, tolerance=1e-5), strict=True)
    )
    figure, axes = plt.subplots(figsize=(6, 3.6), layout="constrained")
    for label, renormalize, style in (("bare", False, "C3s-"), ("renormalize=True", True, "C1o-")):
        options = {"contact": 5, "parity": -1, "renormalize": renormalize}
        found = [
            Hamiltonian(species, max_quanta=Q, **options).lowest(tolerance=1e-5)[0] for Q in cutoffs
        ]
        axes.loglog(cutoffs, np.abs(np.array(found) - TRUE), style, label=label, markersize=4)
    known = np.isfinite(bars[:, 0])
    axes.loglog(cutoffs[known], bars[known], "C0--", label="converge: its error bar")
    axes.loglog(
        cutoffs[known],
        np.abs(energies - TRUE)[known],
        "C0o",
        label="converge: its error",
        markersize=4,
    )
    ticks = [4, 10, 20, 40, 100]
    axes.set(
        xlabel="max_quanta", ylabel=r"error / $\hbar\omega$", title="3 + 1 fermions at contact 5"
    )
    axes.set_xticks(ticks, labels=map(str, ticks))
    axes.grid(alpha=0.3)
    axes.legend(loc="lower left")
    figure.savefig(FIGURE, dpi=110)


if __name__ == "__main__":
    main()
