"""The spin chain: its time beside a Hamiltonian's, and its levels beside those of `converge`."""

import warnings

import numpy as np
from measure import costs, heading, row, versus

import hermite_tensors as ht
from hermite_tensors.fewbody import Bosons, Fermions, Hamiltonian, SpinChain, converge


def couplings() -> object:
    return SpinChain([Fermions(50)] * 2, contact=1e4).exchange


def ground_state() -> object:
    return SpinChain([Fermions(10)] * 2, contact=1e3).lowest()


def six_fermions() -> object:
    return Hamiltonian([Fermions(3)] * 2, 15, contact=5.0).lowest()


def times() -> None:
    heading("The spin chain")
    J, ground, rival = costs(couplings, ground_state, six_fermions, rounds=2)
    versus("the couplings of 100 atoms", J, "`lowest()`, 3+3 fermions, 313,600 states", rival)
    row(
        "the ground state of 10+10 fermions",
        ground,
        "that `lowest()`",
        ground.seconds / rival.seconds,
    )


def errors() -> None:
    for N in (10, 30, 60, 100):
        i, j = np.tril_indices(N, -1)
        total = SpinChain([Bosons(N)], contact=np.inf).exchange.sum()
        print(f"sum rule, {N} atoms: {abs(total / ht.factorize('Y', N)[i, j, i, j].sum() - 1):.0e}")
    for species in ([Fermions(2)] * 2, [Fermions(3), Fermions(1)], [Bosons(2), Fermions(2)]):
        chain = SpinChain(species, contact=1000)
        with warnings.catch_warnings(action="ignore"):
            result = converge(species, contact=1000, k=chain.shape[0], tolerance=1e-5)
        distances = np.abs(chain.lowest(chain.shape[0])[0] - result.energies)
        margin = (distances - result.errors).max()
        print(f"{species}: off by {distances.max():.0e}, beyond the bar by {margin:.0e}")
