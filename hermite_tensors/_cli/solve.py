"""The subcommand `solve`: converged energies for one coupling, or for a sweep."""

import json
import sys
import warnings
from argparse import Namespace
from typing import TYPE_CHECKING

import numpy as np

from .._base.atomic import atomic_file, check_target

if TYPE_CHECKING:
    from ..fewbody import Convergence

_BYTES_PER_LEVEL = 50


def solve(arguments: Namespace) -> int:
    """energies with no cutoff, and their errors; exit 1 if they did not converge"""
    from ..fewbody import Bosons, Fermions, converge  # its import would slow the other commands
    from ..fewbody._operators.couplings import check_contact

    if not arguments.species:
        raise ValueError("name the particles with --bosons N or --fermions N")
    masses = arguments.masses or [1.0] * len(arguments.species)
    if len(masses) != len(arguments.species):
        raise ValueError(
            f"--masses needs one for each of {len(arguments.species)} species, not {len(masses)}"
        )
    species = [
        (Bosons if name == "bosons" else Fermions)(n, mass)
        for (name, n), mass in zip(arguments.species, masses, strict=True)
    ]
    for contact in arguments.contact:  # before hours of work on those that come first
        check_contact(contact, 1, renormalize=True)
    size, sweep = (
        _BYTES_PER_LEVEL * arguments.k * len(arguments.contact),
        len(arguments.contact) > 1,
    )
    if arguments.output is not None:
        check_target(arguments.output, arguments.force, size, "energies")

    results = []
    for contact in arguments.contact:
        with warnings.catch_warnings(record=True, action="always") as caught:
            result = converge(
                species,
                contact=contact,
                k=arguments.k,
                tolerance=arguments.tolerance,
                parity=arguments.parity,
                internal=arguments.internal,
                max_states=arguments.max_states,
                progress=sys.stderr.isatty(),
            )
        for warning in caught or ():
            warnings.warn(f"contact {contact:g}: {warning.message}", stacklevel=1)
        results.append((contact, result))
        if not arguments.json:
            print(f"contact {contact:g}\n{result}\n" if sweep else result, flush=True)

    if arguments.output is not None:
        with atomic_file(arguments.output, arguments.force, size, "energies") as temporary:
            temporary.write_text(_csv(results), encoding="ascii", newline="\n")
    if arguments.json:
        records = [_record(*pair) for pair in results]
        # JSON has no word for infinity, but its readers take this number for it.
        print(json.dumps(records if sweep else records[0]).replace("Infinity", "1e999"))
    return 0 if all(result.converged for _, result in results) else 1


def _record(contact: float, result: "Convergence") -> dict[str, object]:
    return {
        "contact": contact,
        "energies": result.energies.tolist(),
        "errors": result.errors.tolist(),
        "converged": result.converged,
    }


def _csv(results: list[tuple[float, "Convergence"]]) -> str:
    levels = range(len(results[0][1].energies))
    rows = [["contact", *(f"{name}{n}" for n in levels for name in ("E", "error")), "converged"]]
    for contact, result in results:
        numbers = np.column_stack([result.energies, result.errors]).ravel().tolist()
        rows.append([repr(number) for number in (contact, *numbers, int(result.converged))])
    return "".join(",".join(row) + "\n" for row in rows)
