"""Tan's contact, -dE / d(1/g) = <-dH / d(1/g)> by Hellmann and Feynman.

For a bare coupling that is g^2 sum <delta(x_a - x_b)>. A renormalised one depends on g through the
energy of the pair, and its derivative stays finite at g = inf.
"""

import numpy as np

from ..._base.types import Amplitudes, Floats
from .._operators.system import Slot, System


def tan_contact(system: System, states: Amplitudes, contact: Floats, s: int, t: int) -> Floats:
    pair, out = (min(s, t), max(s, t)), np.zeros(len(states))
    if contact[pair] and system.has(pair) and not system.like_fermions(pair):
        slopes = system.in_basis(pair, float(contact[pair]), slope=True)
        term = system.term(Slot("contact", pair), slopes)
        for block in term.removal.blocks:
            for n, psi in enumerate(states):
                removed = block.remove(psi)
                out[n] += np.vdot(removed, term.act(block, removed.copy())).real
    return out
