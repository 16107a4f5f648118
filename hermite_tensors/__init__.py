"""Integrals of products of harmonic-oscillator functions, for few-body exact diagonalisation.

>>> import hermite_tensors as ht
>>> W = ht.build("W", 40)
>>> bool(abs(W[26, 24, 15, 15] - ht.integral(26, 24, 15, 15)) < 5e-16)
True

`hermite_tensors.fewbody` solves trapped systems, and `hermite_tensors.interop` feeds other codes.
"""

from ._build import build, write
from ._closed_form import ClosedForm
from ._exact import closed_form, integral
from ._factors import Factors, factorize
from ._format import TableFileError
from ._stored import StoredTable, load
from ._stored import open as open
from ._table import Table
from ._verdict import Verdict
from ._verify import verify
from ._version import __version__

# `open` is public too, but `import *` must not hide the built-in one.
__all__ = [
    "ClosedForm",
    "Factors",
    "StoredTable",
    "Table",
    "TableFileError",
    "Verdict",
    "__version__",
    "build",
    "closed_form",
    "factorize",
    "integral",
    "load",
    "verify",
    "write",
]
