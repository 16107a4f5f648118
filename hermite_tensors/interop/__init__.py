"""Hand a two-body tensor to PySCF, QuSpin, or any code that reads FCIDUMP.

Every function describes the same Hamiltonian, in oscillator units:

    H = sum_a [trap(a) + one_body(a)] + contact sum_{a<b} V(a, b).

`W` gives V and the trap. It is a W table from `build`, `load`, `open` or `factorize`; a dense, real
<ij|V|kl> of a 1D trap, as from `pair_interaction`; or a tensor from `planar_interaction`.
`one_body` is a matrix in the orbitals of `W`. Neither package is imported here.
"""

from collections.abc import Iterator
from itertools import chain
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from .._base.atomic import atomic_file
from .._base.checks import check_count, check_one_body, check_reals
from .._base.progress import progress_bar
from .._base.resources import require_memory
from .._base.threads import slices
from .._base.types import Amplitudes, FilePath, Floats, Ints
from .._tables.planar import PlanarInteraction
from .._tables.tensor import Tensor
from ._two_body import TwoBody, two_body

__all__ = ["one_body_matrix", "pyscf_eri", "quspin_bosons", "quspin_fermions", "write_fcidump"]

_AnyTensor: TypeAlias = Tensor | PlanarInteraction | ArrayLike

_PIECE = 2**20
_BYTES_PER_LISTED_TERM, _BYTES_PER_LINE = 200, 42
_FEWER = "use fewer orbitals, or truncate the table first"


def one_body_matrix(max_degree: int, one_body: ArrayLike | None = None) -> Amplitudes:
    """The trap, diag(n + 1/2), plus the Hermitian matrix `one_body`."""
    size = check_count("max_degree", max_degree) + 1
    require_memory(8 * size**2, f"a one-body matrix of {size} orbitals", "use fewer orbitals")
    return _with_trap(np.arange(0.5, size), one_body)


def pyscf_eri(W: _AnyTensor, *, contact: float = 1.0) -> Floats:
    """contact * W as PySCF's two-electron integrals, packed by their 8-fold symmetry.

    In a planar tensor, the orbitals (n, m) and (n, -m) turn into those in cos and sin(m theta).

    >>> from hermite_tensors.interop import pyscf_eri
    >>> pyscf_eri(ht.build("W", 3)).shape
    (55,)
    """
    V, contact = _checked(W, contact)
    V.require_real_orbitals()
    size = _pairs(_pairs(len(V.energies)))
    require_memory(8 * size, f"the eri of {len(V.energies)} orbitals", _FEWER)
    eri, start = np.empty(size), 0
    for _, values in _eightfold(V):
        np.multiply(values, contact, out=eri[start : start + len(values)])
        start += len(values)
    return eri


def write_fcidump(
    path: FilePath,
    W: _AnyTensor,
    *,
    contact: float,
    particles: tuple[int, int],
    one_body: ArrayLike | None = None,
    overwrite: bool = False,
    progress: bool = False,
) -> None:
    """Write an FCIDUMP file for `particles` = (up, down) fermions.

    Its orbitals are those of `pyscf_eri`, and `one_body` must come out real in them.
    """
    V, contact = _checked(W, contact)
    V.require_real_orbitals()
    orbitals = len(V.energies)
    if np.shape(particles) != (2,):
        raise ValueError(f"particles must be two numbers, (up, down), not {particles!r}")
    up, down = (check_count("particles", count) for count in particles)
    if max(up, down) > orbitals:
        raise ValueError(f"{max(up, down)} fermions of one spin do not fit in {orbitals} orbitals")
    h = np.diag(V.energies)  # the trap is the same in real orbitals
    if one_body is not None:
        turned = V.in_real_orbitals(check_one_body(one_body, orbitals))
        h += check_reals("one_body in the real orbitals of an FCIDUMP", turned, None)

    def lines(indices: Ints, values: Floats) -> str:
        kept = values != 0
        rows = zip(values[kept].tolist(), *(indices[:, kept] + 1).tolist(), strict=True)
        return "%r %d %d %d %d\n" * int(kept.sum()) % tuple(chain.from_iterable(rows))

    size = _pairs(_pairs(orbitals))
    room = _BYTES_PER_LINE * min(size // 2, V.entries)
    with (
        atomic_file(path, overwrite, room, f"FCIDUMP of {orbitals} orbitals") as temporary,
        temporary.open("x", encoding="ascii", newline="\n") as file,
        progress_bar("writing FCIDUMP", progress) as advance,
    ):
        # MS2 is twice the spin to Molpro, so never negative; H is the same for either sign.
        # No symmetry is declared: a solver that is told of parity would search one sector only.
        file.write(f" &FCI NORB={orbitals},NELEC={up + down},MS2={abs(up - down)},\n")
        file.write(f"  ORBSYM={'1,' * orbitals}\n  ISYM=1,\n &END\n")
        for indices, values in _eightfold(V):
            file.write(lines(indices, contact * values))
            advance(len(values) / size)
        pairs = np.array(np.tril_indices(orbitals))
        file.write(lines(np.vstack([pairs, np.full_like(pairs, -1)]), h[*pairs]))
        file.write("0.0 0 0 0 0\n")


def quspin_bosons(
    W: _AnyTensor, *, contact: float, one_body: ArrayLike | None = None
) -> list[list[Any]]:
    """QuSpin's `static` list for one species of bosons; the sites are the orbitals."""
    V, contact = _checked(W, contact)
    _require_list_memory(V.entries // 4)
    one, two = _one_body_terms(V, one_body), []
    for pairs, matrix in V.blocks():
        two += _like_terms(pairs, contact * matrix, sign=1)
    return _static({"+-": one, "++--": two})


def quspin_fermions(
    W: _AnyTensor, *, contact: float, one_body: ArrayLike | None = None
) -> list[list[Any]]:
    """QuSpin's `static` list for a basis of spinful fermions; the sites are the orbitals."""
    V, contact = _checked(W, contact)
    _require_list_memory(V.entries * 3 // 2)
    up, down = _one_body_terms(V, one_body), _one_body_terms(V, one_body)
    unlike, like = [], []
    for pairs, matrix in V.blocks():
        values = contact * matrix
        (i, j), (k, l) = (pairs[places].T for places in values.nonzero())
        unlike += _terms(values[values.nonzero()], i, k, j, l)
        like += _like_terms(pairs, values, sign=-1)
    like_again = [list(term) for term in like]
    return _static({"+-|": up, "|+-": down, "+-|+-": unlike, "++--|": like, "|++--": like_again})


def _checked(W: _AnyTensor, contact: float) -> tuple[TwoBody, float]:
    return two_body(W), float(check_reals("contact", contact, ()))


def _like_terms(pairs: Ints, matrix: Floats, sign: int) -> list[list[Any]]:
    """(1/2) sum <ij|V|kl> c+_i c+_j c_l c_k, with i >= j and k >= l; `sign` is -1 for fermions."""
    i, j = pairs.T
    places = np.zeros((pairs.max() + 1,) * 2, np.intp)
    places[i, j] = np.arange(len(pairs))
    kept = np.flatnonzero(i >= j if sign > 0 else i > j)
    swapped = places[j[kept], i[kept]]
    direct = matrix[np.ix_(kept, kept)] + matrix[np.ix_(swapped, swapped)]
    exchange = matrix[np.ix_(kept, swapped)] + matrix[np.ix_(swapped, kept)]
    once = np.where(kept == swapped, 0.5, 1)  # the two orderings of equal indices are one
    # The operators are listed as c_k c_l, hence the first sign.
    values = sign * np.outer(once, once) * (direct + sign * exchange) / 2
    left, right = values.nonzero()
    return _terms(values[left, right], *pairs[kept[left]].T, *pairs[kept[right]].T)


def _pairs(count: int) -> int:
    return count * (count + 1) // 2


def _eightfold(V: TwoBody) -> Iterator[tuple[Ints, Floats]]:
    """Indices and values for i >= j, k >= l, (i, j) >= (k, l), in lexicographic order."""
    pairs = np.array(np.tril_indices(len(V.energies)))
    for rows in slices(pairs.shape[1], _PIECE // pairs.shape[1]):
        left, right = np.tri(rows.stop - rows.start, rows.stop, rows.start, dtype=bool).nonzero()
        values = V.chemists(pairs[:, rows], pairs[:, : rows.stop])[left, right]
        yield np.vstack([pairs[:, rows.start + left], pairs[:, right]]), values


def _require_list_memory(terms: int) -> None:
    require_memory(terms * _BYTES_PER_LISTED_TERM, f"a list of {terms:,} terms", _FEWER)


def _terms(values: Amplitudes, *sites: Ints) -> list[list[Any]]:
    return [list(term) for term in zip(*(a.tolist() for a in (values, *sites)), strict=True)]


def _with_trap(energies: Floats, one_body: ArrayLike | None) -> Amplitudes:
    trap = np.diag(energies)
    return trap if one_body is None else trap + check_one_body(one_body, len(energies))


def _one_body_terms(V: TwoBody, one_body: ArrayLike | None) -> list[list[Any]]:
    h = _with_trap(V.energies, one_body)
    return _terms(h[h.nonzero()], *h.nonzero())


def _static(operators: dict[str, list[list[Any]]]) -> list[list[Any]]:
    return [[name, terms] for name, terms in operators.items() if terms]
