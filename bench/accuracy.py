"""Print the largest error over every entry of full-size tables, and plot it against the degree.

The reference is the trapezoidal rule in long double, which is itself checked by exact arithmetic.
Takes about five minutes and 6 GB, mostly for the printed recursion.
"""

import sys
from collections.abc import Callable
from decimal import Decimal
from functools import reduce
from pathlib import Path

import baselines
import matplotlib.pyplot as plt
import numpy as np

import hermite_tensors as ht
from hermite_tensors._base.progress import silent
from hermite_tensors._base.types import Floats, Ints
from hermite_tensors._packing.blocks import Block, fill_from_blocks
from hermite_tensors._tables.build import checked_order

METHODS = ["recursion", "factored"]  # digits.py measures "precise"
FIGURE = Path(__file__).parent.parent / "docs" / "figures" / "accuracy.png"
TABLES = [("W", 180), ("U", 50), ("Y", 180), ("T2", 1000), ("T3", 300), ("T5", 60), ("T7", 24)]
TABLES += [("T8", 20), ("T9", 14), ("T10", 12), ("T11", 10), ("T12", 10)]


def long_double_rule(kind: str, M: int) -> tuple[Callable[[Ints], Floats], Floats]:
    """The integrand's factor for each column of some indices, one a row; and the weights."""
    step, count = baselines.long_double_grid(checked_order(kind, M).ndim, M)
    x = step * np.arange(count)
    phi, weights = baselines.oscillators(M, x), np.where(x > 0, 2 * step, step)
    slope = np.sqrt(np.arange(M + 1, dtype=x.dtype) * 2)[:, None] * np.roll(phi, 1, 0) - x * phi

    def factor(tuples: Ints) -> Floats:
        if kind == "Y":
            return slope[tuples[0]] * phi[tuples[1]] - phi[tuples[0]] * slope[tuples[1]]
        return reduce(np.multiply, (phi[degrees] for degrees in tuples))

    return factor, weights


def reference(kind: str, M: int) -> Floats:
    order, (factor, weights) = checked_order(kind, M), long_double_rule(kind, M)
    heads = [factor(runs.heads) * weights for runs in order.runs]
    tails = [factor(runs.tails) for runs in order.runs]

    def strip(parity: int, rows: Ints) -> Block:
        left = heads[parity][rows]
        return lambda first, columns: np.einsum("hx,tx->ht", left[first:], tails[parity][columns])

    out = np.empty(order.size, weights.dtype)
    fill_from_blocks(out, order, order.degrees, strip, (64, 64), silent)
    sample = np.random.default_rng(0).integers(0, order.size, 100)
    for value, a in zip(out[sample], order.tuples_at(sample).T, strict=True):
        error = abs(Decimal(str(value)) - ht.closed_form(*a, kind=kind).decimal(30))
        assert error < (2e-16 if kind == "Y" else 1e-17)
    return out


def largest_error(values: Floats, true: Floats) -> float:
    return float(np.abs(values - true[: len(values)]).max())


def plot(true: Floats) -> None:
    degrees = range(10, 181, 10)
    printed = baselines.scalar("W", degrees[-1])
    curves = {"recursion as printed": [printed[: checked_order("W", M).size] for M in degrees]}
    for method in METHODS:
        curves[f'method="{method}"'] = [ht.build("W", M, method=method).packed for M in degrees]
    figure, axes = plt.subplots(figsize=(6, 3.6), layout="constrained")
    for (label, tables), style in zip(curves.items(), ("C3s-", "C0o-", "C1x--"), strict=True):
        errors = [largest_error(values, true) for values in tables]
        axes.semilogy(degrees, errors, style, label=label, markersize=4)
        print(f"{label}: " + ", ".join(f"{errors[n]:.1e} at {degrees[n]}" for n in (3, 5, 9, 17)))
    axes.set(xlabel="largest degree $M$", ylabel="largest absolute error in $W$")
    axes.grid(alpha=0.3)
    axes.legend()
    figure.savefig(FIGURE, dpi=110)


def main() -> None:
    if np.finfo(np.longdouble).eps > 2e-19:
        sys.exit("long double is no wider than float64 on this platform")
    print("| Table | recursion | factored |\n| --- | --- | --- |")
    for kind, M in TABLES:
        true = reference(kind, M)
        methods = METHODS if checked_order(kind, M).kind.has_half_tables else ["recursion"]
        errors = [largest_error(ht.build(kind, M, method=m).packed, true) for m in methods]
        cells = [f"{error:.1e}" for error in errors] + ["-"]
        print(f"| {kind} at {M} | {cells[0]} | {cells[1]} |", flush=True)

    known = [*map(tuple, np.random.default_rng(0).integers(0, 1001, (2000, 4)))]
    with open(FIGURE.parents[2] / "tests" / "data" / "published_values.csv") as file:
        known += [tuple(map(int, line.split(",")[1].split())) for line in file if line[0] == "W"]
    errors = ht.factorize("W", 1000)[*np.transpose(known)] - [ht.integral(*a) for a in known]
    print(f"| W at 1000, the paper's entries and 2000 more | - | {np.abs(errors).max():.1e} |")
    plot(reference("W", 180))


if __name__ == "__main__":
    main()
