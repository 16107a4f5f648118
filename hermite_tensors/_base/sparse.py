"""A sparse product that adds to an array in place, which SciPy's public operators cannot."""

import importlib
from collections.abc import Callable
from contextlib import suppress

import numpy as np

from .types import Floats, Ints


def _by_numpy(
    count: int, rows: Ints, columns: Ints, weights: Floats, x: Floats, out: Floats
) -> None:
    np.add.at(out, rows, weights * x[columns])


def _quickest() -> Callable[[int, Ints, Ints, Floats, Floats, Floats], None]:
    """SciPy's kernel is several times quicker, but private, so it has to prove itself."""
    with suppress(Exception):
        kernel = importlib.import_module("scipy.sparse._sparsetools").coo_matvec
        out, (rows, columns) = np.ones(2), np.array([[1], [0]], np.int32)
        kernel(1, rows, columns, np.array([2.0]), np.array([3.0]), out)
        if out.tolist() == [1, 7]:
            return kernel  # type: ignore[no-any-return]
    return _by_numpy


_kernel = _quickest()


def add_product(out: Floats, rows: Ints, columns: Ints, weights: Floats, x: Floats) -> Floats:
    """out[rows] += weights * x[columns], for contiguous arrays and valid, unchecked indices."""
    _kernel(len(weights), rows, columns, weights, x, out)
    return out
