"""Plot the time to build W and U against the number of entries."""

from functools import partial
from pathlib import Path

import baselines
import matplotlib.pyplot as plt
from measure import costs
from tables import builders, entries

FIGURE = Path(__file__).parent.parent / "docs" / "figures" / "scaling.png"
DEGREES = {"W": [16, 32, 56, 100, 180, 320], "U": [9, 14, 22, 33, 50, 76]}


def main() -> None:
    figure, panels = plt.subplots(1, 2, figsize=(8, 3.6), sharey=True, layout="constrained")
    for axes, (kind, degrees) in zip(panels, DEGREES.items(), strict=True):
        sizes = [entries(kind, M) for M in degrees]
        curves = {
            "scalar": [partial(baselines.scalar, kind, M) for M in degrees[:3]],
            "recursion": [builders(kind, M)[0] for M in degrees],
            "quadrature": [partial(baselines.quadrature, kind, M) for M in degrees],
            "factored": [builders(kind, M)[1] for M in degrees],
        }
        styles = "C3s-", "C0o-", "C7^--", "C1o-"
        for (label, works), style in zip(curves.items(), styles, strict=True):
            seconds = [
                cost.seconds for cost in costs(*works, repeats=1 if label == "scalar" else 6)
            ]
            axes.loglog(sizes[: len(seconds)], seconds, style, label=label, markersize=4)
        axes.set(title=kind, xlabel="packed entries")
        axes.grid(alpha=0.3)
    panels[0].set_ylabel("seconds")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=4)
    figure.savefig(FIGURE, dpi=110)


if __name__ == "__main__":
    main()
