"""The tensor of a finite-range force, beside a double quadrature by BLAS."""

import tracemalloc
from functools import partial
from typing import Any

import numpy as np
from measure import costs, heading, row, versus
from scipy.special import roots_hermite

import hermite_tensors as ht
from hermite_tensors._base.blas import serial_blas
from hermite_tensors._base.threads import Workers

M = 60
FORCES = {
    "Gaussian": lambda r: np.exp(-(r**2) / 2),
    "soft Coulomb": lambda r: 1 / np.sqrt(r**2 + 1),
}


def quadrature(name: str, nodes: int) -> Any:
    """Gauss-Hermite in both coordinates, on the positive nodes only, split by parity.

    The products go straight into the layout [i, j, k, l], on this package's threads.
    """
    x = roots_hermite(nodes)[0][nodes // 2 :]
    phi = ht.oscillator_functions(nodes - 1, x)
    phi = phi[: M + 1] / np.sqrt((phi**2).sum(axis=0))  # with the root of the weight
    products = phi[:, None] * phi
    same, mirrored = (FORCES[name](np.add.outer(x, sign * x)) for sign in (-1, 1))
    kernels = 2 * (same + mirrored), 2 * (same - mirrored)
    # For each parity of j and of l, as [node, (j, l)].
    right = {
        (b, d): products[b::2, d::2].reshape(-1, len(x)).T.copy() for b in (0, 1) for d in (0, 1)
    }
    out = np.zeros((M + 1,) * 4)

    def fill(i: int) -> None:
        for c in (0, 1):
            left = products[i, c::2] @ kernels[(i + c) % 2]
            for b in (0, 1):
                d = (i + c + b) % 2
                target = out[i, b::2, c::2, d::2].swapaxes(0, 1)
                target[:] = (left @ right[b, d]).reshape(target.shape)

    with serial_blas(), Workers() as workers:
        workers.each(fill, range(M + 1))
    return out


def ours(name: str) -> Any:
    return ht.pair_interaction(M, FORCES[name])


def fewest_nodes(name: str) -> int:
    true, nodes = ours(name), M + 2
    while np.abs(quadrature(name, nodes) - true).max() > 1e-12 * np.abs(true).max():
        nodes += 2 * (nodes // 20)
    return nodes


def forces() -> None:
    heading("Forces of finite range")
    for name in FORCES:
        nodes = fewest_nodes(name)
        mine, theirs = costs(
            partial(ours, name), partial(quadrature, name, nodes), repeats=7, rounds=2
        )
        versus(f"`pair_interaction` at {M}, {name}", mine, f"{nodes} nodes", theirs)
    tracemalloc.start()
    size = ours("Gaussian").nbytes
    row("", "new memory", "the array", tracemalloc.get_traced_memory()[1] / size)
    tracemalloc.stop()
