"""Hand the contact interaction to PySCF, QuSpin, or any code that reads FCIDUMP.

Every function describes the same Hamiltonian, in oscillator units:

    H = sum_a [(p_a^2 + x_a^2) / 2 + one_body(a)] + contact sum_{a<b} delta(x_a - x_b).

`W` is a W table from `build`, `load`, `open` or `factorize`. Neither package is imported here.
"""

from collections.abc import Iterator
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._base import kinds
from ._base.atomic import atomic_file
from ._base.checks import check_count, check_one_body, check_reals
from ._base.progress import progress_bar
from ._base.resources import require_memory
from ._base.threads import slices
from ._base.types import Amplitudes, FilePath, Floats, Ints
from ._tables.tensor import Tensor

__all__ = ["one_body_matrix", "pyscf_eri", "quspin_bosons", "quspin_fermions", "write_fcidump"]

_PIECE = 2**18
_BYTES_PER_LISTED_TERM = 200


def one_body_matrix(max_degree: int, one_body: ArrayLike | None = None) -> Amplitudes:
    """The trap, diag(n + 1/2), plus the Hermitian matrix `one_body`."""
    size = check_count("max_degree", max_degree) + 1
    require_memory(8 * size**2, f"a one-body matrix of {size} orbitals", "use fewer orbitals")
    trap = np.diag(np.arange(size) + 0.5)
    return trap if one_body is None else trap + check_one_body(one_body, size)


def pyscf_eri(W: Tensor, *, contact: float = 1.0) -> Floats:
    """contact * W as PySCF's two-electron integrals, packed by their 8-fold symmetry.

    >>> from hermite_tensors.interop import pyscf_eri
    >>> pyscf_eri(ht.build("W", 3)).shape
    (55,)
    """
    contact = _checked_coupling(W, contact)
    size = _pairs(_pairs(len(W)))
    require_memory(8 * size, f"the eri of {len(W)} orbitals", "truncate the table first")
    eri, start = np.empty(size), 0
    for _, values in _eightfold(W):
        np.multiply(values, contact, out=eri[start : start + len(values)])
        start += len(values)
    return eri


def write_fcidump(
    path: FilePath,
    W: Tensor,
    *,
    contact: float,
    particles: tuple[int, int],
    one_body: ArrayLike | None = None,
    overwrite: bool = False,
    progress: bool = False,
) -> None:
    """Write an FCIDUMP file for `particles` = (up, down) fermions. `one_body` must be real."""
    contact, orbitals = _checked_coupling(W, contact), len(W)
    if np.shape(particles) != (2,):
        raise ValueError(f"particles must be two numbers, (up, down), not {particles!r}")
    up, down = (check_count("particles", count) for count in particles)
    if max(up, down) > orbitals:
        raise ValueError(f"{max(up, down)} fermions of one spin do not fit in {orbitals} orbitals")
    h = check_reals("one_body in an FCIDUMP", one_body_matrix(W.max_degree, one_body), None)

    def lines(indices: Ints, values: Floats) -> str:
        kept = values != 0
        rows = zip(values[kept].tolist(), *(indices[:, kept] + 1).tolist(), strict=True)
        return "%r %d %d %d %d\n" * int(kept.sum()) % tuple(chain.from_iterable(rows))

    size = _pairs(_pairs(orbitals))
    with (
        atomic_file(path, overwrite, 21 * size, f"FCIDUMP of {orbitals} orbitals") as temporary,
        temporary.open("x", encoding="ascii", newline="\n") as file,
        progress_bar("writing FCIDUMP", progress) as advance,
    ):
        # MS2 is twice the spin to Molpro, so never negative; H is the same for either sign.
        # No symmetry is declared: a solver that is told of parity would search one sector only.
        file.write(f" &FCI NORB={orbitals},NELEC={up + down},MS2={abs(up - down)},\n")
        file.write(f"  ORBSYM={'1,' * orbitals}\n  ISYM=1,\n &END\n")
        for indices, values in _eightfold(W):
            file.write(lines(indices, contact * values))
            advance(len(values) / size)
        pairs = np.array(np.tril_indices(orbitals))
        file.write(lines(np.vstack([pairs, np.full_like(pairs, -1)]), h[*pairs]))
        file.write("0.0 0 0 0 0\n")


def quspin_bosons(
    W: Tensor, *, contact: float, one_body: ArrayLike | None = None
) -> list[list[Any]]:
    """QuSpin's `static` list for one species of bosons; the sites are the orbitals."""
    contact = _checked_coupling(W, contact)
    _require_list_memory(_pairs(len(W)) ** 2)
    i, j = np.tril_indices(len(W))
    orderings = np.where(i == j, 1, 2)
    values = contact / 2 * np.outer(orderings, orderings) * W[i[:, None], j[:, None], i, j]
    left, right = values.nonzero()
    two_body = _terms(values[left, right], i[left], j[left], i[right], j[right])
    return _static({"+-": _one_body_terms(W, one_body), "++--": two_body})


def quspin_fermions(
    W: Tensor, *, contact: float, one_body: ArrayLike | None = None
) -> list[list[Any]]:
    """QuSpin's `static` list for a basis of spinful fermions; the sites are the orbitals."""
    contact = _checked_coupling(W, contact)
    _require_list_memory(len(W) ** 4)
    values = contact * W.dense()
    two_body = _terms(values[values.nonzero()], *values.nonzero())
    up, down = _one_body_terms(W, one_body), _one_body_terms(W, one_body)
    return _static({"+-|": up, "|+-": down, "+-|+-": two_body})


def _checked_coupling(W: Tensor, contact: float) -> float:
    if not isinstance(W, Tensor):
        raise TypeError(f"W must be a table, as from ht.build('W', M), not {type(W).__name__}")
    if W.kind == kinds.Y.name:
        raise ValueError(
            "Y lacks the 8-fold symmetry that this format assumes, and would be corrupted; "
            "use p_wave in hermite_tensors.fewbody, or index the table yourself"
        )
    if W.kind != kinds.W.name:
        raise ValueError(f"this format holds the two-body contact tensor W, not {W.kind}")
    return float(check_reals("contact", contact, ()))


def _pairs(count: int) -> int:
    return count * (count + 1) // 2


def _eightfold(W: Tensor) -> Iterator[tuple[Ints, Floats]]:
    """Indices and values for i >= j, k >= l, (i, j) >= (k, l), in lexicographic order."""
    pairs = np.array(np.tril_indices(len(W)))
    for rows in slices(pairs.shape[1], _PIECE // pairs.shape[1]):
        left, right = np.tri(rows.stop - rows.start, rows.stop, rows.start, dtype=bool).nonzero()
        values = W[*pairs[:, rows, None], *pairs[:, : rows.stop]][left, right]
        yield np.vstack([pairs[:, rows.start + left], pairs[:, right]]), values


def _require_list_memory(entries: int) -> None:
    needed = entries // 2 * _BYTES_PER_LISTED_TERM  # half vanish by parity
    require_memory(needed, f"a list of {entries // 2:,} terms", "truncate the table first")


def _terms(values: Amplitudes, *sites: Ints) -> list[list[Any]]:
    return [list(term) for term in zip(*(a.tolist() for a in (values, *sites)), strict=True)]


def _one_body_terms(W: Tensor, one_body: ArrayLike | None) -> list[list[Any]]:
    h = one_body_matrix(W.max_degree, one_body)
    return _terms(h[h.nonzero()], *h.nonzero())


def _static(operators: dict[str, list[list[Any]]]) -> list[list[Any]]:
    return [[name, terms] for name, terms in operators.items() if terms]
