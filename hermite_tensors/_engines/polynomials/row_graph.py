"""Any set of distinct rows of degrees, as the paths through a graph with a layer for each variable.

A node stands for all prefixes that can go on in the same ways. So up to a total degree d a layer
has only d + 1 nodes, one for each degree that is left. A set with no pattern is a tree of prefixes.
"""

from itertools import chain, pairwise
from typing import NamedTuple

import numpy as np

from ..._base.types import Ints


class Layer(NamedTuple):
    """Node n has `counts[n]` edges, from `firsts[n]` on.

    An edge has one of the variable's `degrees`, and leads to one of the next layer's nodes. Along a
    path, the `offsets` add up to its row's place in lexicographic order.
    """

    firsts: Ints
    counts: Ints
    degrees: Ints
    targets: Ints
    offsets: Ints


def layers_of(rows: Ints) -> list[Layer]:
    """For distinct rows in lexicographic order. Every path begins and ends at a node 0."""
    first_change = np.append(-1, (rows[1:] != rows[:-1]).argmax(axis=1))
    # Each prefix is known by the first row that has it. These are the whole rows.
    prefixes, nodes, layers = np.arange(len(rows)), [0] * len(rows), []
    for variable in reversed(range(rows.shape[1])):
        is_first = first_change[prefixes] < variable  # among those with one shorter prefix
        shorter = prefixes[is_first]
        offsets = prefixes - shorter[is_first.cumsum() - 1]
        edges = list(zip(rows[prefixes, variable].tolist(), nodes, offsets.tolist(), strict=True))
        known: dict[tuple[tuple[int, int, int], ...], int] = {}
        ends = pairwise([*np.flatnonzero(is_first).tolist(), len(edges)])
        nodes = [known.setdefault(tuple(edges[start:stop]), len(known)) for start, stop in ends]
        counts = np.array([len(own) for own in known])
        columns = np.array([*chain.from_iterable(known)]).T.copy()
        layers.append(Layer(counts.cumsum() - counts, counts, *columns))
        prefixes = shorter
    return layers[::-1]
