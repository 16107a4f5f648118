"""Hold the bars of `converge(observe=...)` against exact values, at every cutoff on the way.

Takes about a quarter of an hour; arguments pick rows, as in `3B 1F+1F`.
"""

import sys
import warnings
from typing import Any
from unittest import mock

import numpy as np
from observable_cases import Case, cases

from hermite_tensors.fewbody import converge
from hermite_tensors.fewbody._convergence.observer import Observer


def history(case: Case) -> tuple[int, Any, Any]:
    """The last cutoff, and a row of values and of bars for each cutoff."""
    values, bars, real = [], [], Observer.update

    def update(observer: Observer, *arguments: Any) -> None:
        real(observer, *arguments)
        values.append(observer.values[0])
        bars.append(observer.errors[0])

    with mock.patch.object(Observer, "update", update), warnings.catch_warnings(action="ignore"):
        result = converge(case.species, contact=case.contact, observe=case.observe, tolerance=1e-5)
    return result.cutoffs[-1], np.array(values), np.array(bars)


def main() -> None:
    print("| System | Contact | Observable | Last cutoff | Error | Bar | Least bar / error |")
    print("| --- " * 7 + "|")
    margins, ratios = [], []
    for case in cases(lambda name: name in sys.argv[1:] or not sys.argv[1:]):
        cutoff, values, bars = history(case)
        start = 0
        for name, true in case.true.items():
            part = slice(start, start := start + np.size(true))
            errors, own = np.abs(values[:, part] - true), bars[:, part]
            margins.append((own / (errors - case.uncertainty).clip(1e-300)).min())
            ratios += [*(own / errors.clip(1e-300))[np.isfinite(own)]]
            cells = [case.name, case.contact, name, cutoff]
            cells += [f"{errors[-1].max():.0e}", f"{own[-1].max():.0e}", f"{margins[-1]:.2g}"]
            print("|", *(f"{cell} |" for cell in cells), flush=True)
    print(f"\nObservables with a bar that misses at any cutoff: {sum(m < 1 for m in margins)}")
    print(f"Least bar / error: {min(margins):.2g}")
    print(f"Median bar / error over {len(ratios)} entries and cutoffs: {np.median(ratios):.3g}")


if __name__ == "__main__":
    main()
