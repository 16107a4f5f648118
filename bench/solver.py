"""The few-body solver beside PySCF's FCI: the ground state of n + n fermions at contact 5."""

from functools import partial

from measure import costs, heading, row, versus

import hermite_tensors as ht
from hermite_tensors.fewbody import Fermions, Hamiltonian
from hermite_tensors.interop import one_body_matrix, pyscf_eri

# Both stop at this norm of the residual. PySCF takes it as the square root of `conv_tol`.
RESIDUAL = 1e-5


def ours(n: int, orbitals: int, tolerance: float = RESIDUAL) -> float:
    H = Hamiltonian([Fermions(n)] * 2, orbitals - 1, contact=5)
    return float(H.lowest(1, tolerance=tolerance)[0][0])


def pyscf(n: int, orbitals: int, expected: float) -> None:
    from pyscf.fci import direct_spin1

    solver = direct_spin1.FCI()
    solver.conv_tol, solver.max_cycle = RESIDUAL**2, 1000
    eri = pyscf_eri(ht.build("W", orbitals - 1), contact=5)
    energy, _ = solver.kernel(one_body_matrix(orbitals - 1), eri, orbitals, (n, n))
    assert solver.converged and abs(energy - expected) < 1e-8


def fewbody() -> None:
    heading("Few-body ground states")
    for n, orbitals, target in ((2, 20, 1 / 10), (2, 30, 1 / 10), (3, 16, 1 / 3)):
        works = partial(ours, n, orbitals), partial(pyscf, n, orbitals, ours(n, orbitals))
        mine, theirs = costs(*works, repeats=2)
        versus(f"{n}+{n} fermions in {orbitals} orbitals", mine, "PySCF", theirs, target)
    (cost,) = costs(partial(ours, 3, 20, 1e-9), repeats=1)
    row("3+3 in 20 (1,299,600 states), to 1e-9", cost, "4 GB", cost.peak / 4e9, 1)
