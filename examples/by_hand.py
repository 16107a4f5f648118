"""Load a stored table, and diagonalise two distinguishable atoms by hand.

hermite-tensors build W 180
python examples/by_hand.py W180.h5
"""

import argparse

import numpy as np

import hermite_tensors as ht

parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
parser.add_argument("file", help="a W table")
parser.add_argument("--max-degree", type=int, default=30)
parser.add_argument("--contact", type=float, default=1.0)
arguments = parser.parse_args()

W = ht.load(arguments.file, max_degree=arguments.max_degree)
# The states |i, j>, with <i, j| delta(x1 - x2) |k, l> = W[i, j, k, l].
i, j = np.indices(W.shape[:2]).reshape(2, -1)
H = np.diag(i + j + 1.0) + arguments.contact * W[i[:, None], j[:, None], i, j]
print(*np.linalg.eigvalsh(H)[:4], sep="\n")
