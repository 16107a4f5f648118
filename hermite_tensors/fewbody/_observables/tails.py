"""What some observables lack through the high momenta beyond the basis, for their error bars.

With Q quanta, a pair of reduced mass mu reaches the momentum P = sqrt(2 mu Q). What its cusp has
beyond that can rest over a wide range of Q, so no spread of readings shows it. Each function here
returns the observable as it was `found`, or about as much more as it lacks if `converge` asks so.
"""

from math import pi, sqrt

import numpy as np

from ..._base.types import Amplitudes, Floats
from .._operators.system import System
from .._space.meetings import has_like_fermions, reduced_mass
from .tan_contact import tan_contact

# Within so many times 1 / P of the cusp, a pair density does not yet ring as Q grows.
_NEAR_THE_CUSP = 3


def of_momenta(
    found: Floats, system: System, states: Amplitudes, contact: Floats, p: Floats, s: int
) -> Floats:
    """n(p) has its full tail only at twice the quanta that reach p."""
    is_far = np.abs(p) > _least_reach(system, s) / sqrt(2)
    system.lacks_a_tail |= bool(is_far.any())
    if system.weight_beyond is None:
        return found
    over_p_4 = np.where(is_far, np.abs(p), np.inf) ** -4.0
    tail = np.multiply.outer(_times_p_4(system, states, contact, s), over_p_4)
    return found + tail + is_far * system.weight_beyond


def of_coherence(
    found: Amplitudes, system: System, states: Amplitudes, contact: Floats, s: int
) -> Amplitudes:
    """Its share is that of the particles in the tail of n(p)."""
    system.lacks_a_tail |= bool(contact[s].any())
    if system.weight_beyond is None or not found.any():
        return found
    in_the_tail = 2 / 3 * _times_p_4(system, states, contact, s) / _least_reach(system, s) ** 3
    lacking: Amplitudes = (found.T * in_the_tail / system.species[s].n).T
    return found + lacking


def of_pairs(
    found: Floats,
    system: System,
    states: Amplitudes,
    contact: Floats,
    x: Floats,
    y: Floats,
    s: int,
    t: int,
) -> Floats:
    """At the cusp a pair's wave function is off by g psi times `kappa` = 2 mu / (pi P).

    That is a share of the density near it, and its square is what is left at a node.
    """
    g, P = abs(float(contact[s, t])), _reach(system, s, t)
    g = 0 if has_like_fermions(system.species, (s, t)) else g
    system.lacks_a_tail |= bool(g)
    if system.weight_beyond is None or not g:
        return found
    kappa = 2 * reduced_mass(system.species, (s, t)) / (pi * P)
    phases = P * np.abs(np.subtract.outer(x, y))
    share, is_near = 1 / (1 + 1 / kappa / g), phases < _NEAR_THE_CUSP
    falling = is_near / (1 + np.where(is_near, phases, 0) ** 2)
    square = np.multiply.outer(kappa**2 * tan_contact(system, states, contact, s, t), falling)
    with_the_tail: Floats = found * (1 + share * is_near) + square
    return with_the_tail


def of_negativity(found: Floats, system: System, contact: Floats, s: int, t: int) -> Floats:
    """The roots of a cusp's Schmidt weights fall as 1 / p^2, which leaves a share 1 / P."""
    system.lacks_a_tail |= bool(contact[s, t])
    if system.weight_beyond is None or not contact[s, t]:
        return found
    return found * (1 + 1 / _reach(system, s, t))


def _reach(system: System, s: int, t: int) -> float:
    return sqrt(2 * reduced_mass(system.species, (s, t)) * max(system.basis.max_degree, 1))


def _least_reach(system: System, s: int) -> float:
    return min(_reach(system, s, t) for t in range(len(system.species)))


def _times_p_4(system: System, states: Amplitudes, contact: Floats, s: int) -> Floats:
    """The limit of p^4 n(p) for each state, by Tan's relation."""
    total = np.zeros(len(states))
    for t in range(len(system.species)):
        mu, members = reduced_mass(system.species, (s, t)), 1 + (s == t)
        total += 2 / pi * members * mu**2 * tan_contact(system, states, contact, s, t)
    return total
