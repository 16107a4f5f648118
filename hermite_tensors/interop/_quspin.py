"""The lists of terms that QuSpin takes: a value and its sites, for each string of operators.

The lists take far more memory than any array, so the entries are looked up piece by piece.
"""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np

from .._base.resources import require_memory
from .._base.threads import slices
from .._base.types import Amplitudes, Floats, Ints
from ._two_body import FEWER, TwoBody

Terms: TypeAlias = list[list[Any]]

_PIECE = 2**17
# A list of five, its place in the outer list, and half of a float.
_BYTES_PER_TERM = 140


def require_room(terms: int) -> None:
    require_memory(terms * _BYTES_PER_TERM, f"a list of {terms:,} terms", FEWER)


def static(operators: dict[str, Terms]) -> Terms:
    return [[name, terms] for name, terms in operators.items() if terms]


def one_body_terms(h: Amplitudes) -> Terms:
    i, j = h.nonzero()
    return [list(term) for term in zip(h[i, j].tolist(), i.tolist(), j.tolist(), strict=True)]


def unlike_terms(V: TwoBody, contact: float) -> Terms:
    """sum <ij|V|kl> c+_i c_k d+_j d_l."""
    terms: Terms = []
    for pairs in V.blocks():
        terms += _hermitian_terms(pairs, lambda left, right: contact * V.between(left, right))
    for term in terms:
        term[2], term[3] = term[3], term[2]
    return terms


def like_terms(V: TwoBody, contact: float, sign: int) -> Terms:
    """(1/2) sum <ij|V|kl> c+_i c+_j c_l c_k, with i >= j and k >= l; `sign` is -1 for fermions."""

    def once(pairs: Ints) -> Floats:
        """The two orderings of equal indices are one."""
        return np.where(pairs[0] == pairs[1], 0.5, 1)

    def elements(left: Ints, right: Ints) -> Floats:
        both = V.between(left, right) + sign * V.between(left, right[::-1])
        # The operators are listed as c_k c_l, hence this sign.
        return sign * contact * np.outer(once(left), once(right)) * both

    terms: Terms = []
    for pairs in V.blocks():
        i, j = pairs
        terms += _hermitian_terms(pairs[:, i >= j if sign > 0 else i > j], elements)
    return terms


def _hermitian_terms(pairs: Ints, elements: Callable[[Ints, Ints], Floats]) -> Terms:
    """[value, i, j, k, l] between these columns. One triangle serves both, so it is exact."""
    terms: Terms = []
    sites = pairs.T.tolist()
    for rows in slices(len(sites), _PIECE // max(len(sites), 1)):
        values = np.tril(elements(pairs[:, rows], pairs[:, : rows.stop]), rows.start)
        left, right = values.nonzero()
        found = values[left, right].tolist(), (rows.start + left).tolist(), right.tolist()
        for value, row, column in zip(*found, strict=True):
            (i, j), (k, l) = sites[row], sites[column]
            terms.append([value, i, j, k, l])
            if row != column:
                terms.append([value, k, l, i, j])
    return terms
