"""Two particles on a grid, with no oscillator basis: the twin of `converge` and of `SpinChain`.

The centre of mass R is on evenly spaced points, joined by sinc functions. The distance r = x - y is
on Gauss-Lobatto elements. Two of them meet at r = 0, so the contact and its cusp are exact.
"""

import warnings
from functools import cache
from math import ceil, inf, pi, sqrt

import numpy as np
from numpy.polynomial import legendre
from scipy import sparse
from scipy.linalg import eigh_tridiagonal
from scipy.sparse.linalg import eigsh, lobpcg

ORDER = 10  # of the polynomials on an element
LOBATTO = np.r_[-1, np.sort(legendre.Legendre.basis(ORDER).deriv().roots().real), 1]
LOBATTO_WEIGHTS = 2 / (ORDER * (ORDER + 1) * legendre.Legendre.basis(ORDER)(LOBATTO) ** 2)
TO_LEGENDRE = np.linalg.inv(legendre.legvander(LOBATTO, ORDER))
SLOPES = legendre.legvander(LOBATTO, ORDER - 1) @ legendre.legder(TO_LEGENDRE)


def nothing(x):
    return 0 * x


class PairOnAGrid:
    """The lowest levels. `exchange` is 1 for bosons, -1 for fermions, and 0 for unlike particles.

    `step` is the spacing in R, and about the mean one in r.
    """

    def __init__(self, masses, exchange, contact, potentials, force, count, step):
        self.masses, self.exchange, self.contact = masses, exchange, contact
        total, self.mu = sum(masses), masses[0] * masses[1] / sum(masses)
        self.shares = masses[0] / total, masses[1] / total
        self.step, self.width = step, ORDER * step / 2
        reach = 5 / sqrt(total) + 1.5 / sqrt(min(*masses, 1)) + 0.1 / step
        self.R = step * np.arange(-ceil(reach / step), ceil(reach / step) + 1)
        self.elements = ceil((5 / sqrt(self.mu) + 1.5 + 0.15 / step) / self.width)
        self._set_up_the_distance()
        gaps = np.subtract.outer(*[np.arange(len(self.R))] * 2)
        curvature = np.where(gaps, 2 * (-1.0) ** gaps / np.maximum(gaps**2, 1), pi**2 / 3)
        self.kinetic_R = curvature / (2 * total * step**2)

        x = self.R[:, None] + self.shares[1] * self.r
        V = (potentials[0] or nothing)(x) + (potentials[1] or nothing)(x - self.r)
        along_R = np.linalg.eigh(self.kinetic_R + np.diag(total * self.R**2 / 2))
        self.energies, self.states = _lowest(along_R, self._along_r(force or nothing), V, count)

    def _set_up_the_distance(self):
        size = 2 * self.elements * ORDER + 1
        self.r, self.weights, stiffness = np.empty(size), np.zeros(size), np.zeros((size, size))
        for n in range(2 * self.elements):
            own = slice(n * ORDER, (n + 1) * ORDER + 1)
            self.r[own] = self.width * (n - self.elements + (LOBATTO + 1) / 2)
            self.weights[own] += LOBATTO_WEIGHTS * self.width / 2
            stiffness[own, own] += SLOPES.T * LOBATTO_WEIGHTS @ SLOPES * 2 / self.width
        self.kinetic_r = stiffness / np.sqrt(np.outer(self.weights, self.weights)) / (2 * self.mu)

    def _along_r(self, force):
        middle, unit = len(self.r) // 2, np.eye(len(self.r))
        h = self.kinetic_r + np.diag(self.mu * self.r**2 / 2 + force(self.r))
        if self.exchange:
            basis = (unit + self.exchange * unit[::-1])[:, :middle] / sqrt(2)
        else:
            basis = np.delete(unit, middle, axis=1)
        if self.contact != inf and self.exchange != -1:
            basis = np.column_stack([basis, unit[middle]])
            h[middle, middle] += self.contact / self.weights[middle]
        energies, vectors = np.linalg.eigh(basis.T @ h @ basis)
        return energies, basis @ vectors

    def level(self, n):
        return Level(self, self.states[n])


def _lowest(along_R, along_r, V, count):
    """In the eigenstates of the two motions, whose energies also precondition."""
    (energies_R, U), (energies_r, W) = along_R, along_r
    free = np.add.outer(energies_R, energies_r).ravel()
    shape = len(energies_R), len(energies_r)

    def apply(columns):
        blocks = columns.T.reshape(-1, *shape)
        coupled = U.T @ (V * (U @ blocks @ W.T)) @ W
        return free[:, None] * columns + coupled.reshape(len(blocks), -1).T

    damping = (1 / (free - free.min() + 1 + np.ptp(V[len(V) // 3 : -len(V) // 3]) / 8))[:, None]
    start = np.random.default_rng(0).standard_normal((len(free), count + 1)) * damping**3
    with warnings.catch_warnings(action="ignore"):  # the caller compares two grids
        energies, columns = lobpcg(
            apply, start, M=lambda r: damping * r, largest=False, tol=1e-7, maxiter=300
        )
    return energies[:count], U @ columns.T[:count].reshape(-1, *shape) @ W.T


class Level:
    """The observables of one state, named as in `Hamiltonian`, for the first particle."""

    def __init__(self, grid, amplitudes):
        self.grid, self.amplitudes = grid, amplitudes
        self.values = amplitudes / np.sqrt(grid.step * grid.weights)
        self.like = 2 if grid.exchange else 1
        # psi with a row for each y of the second particle, on the nodes of r.
        self.y = grid.step * np.arange(-len(grid.R), len(grid.R) + 1)
        self.by_y = self._shifted(self.y, grid.shares[0])

    def _shifted(self, points, share):
        """psi(R = point + share r, r), for evenly spaced points, by Fourier's shift theorem."""
        grid, size = self.grid, 4 * len(self.grid.R)
        k = 2 * pi * np.fft.rfftfreq(size, grid.step)
        shifts = np.exp(1j * np.outer(k, points[0] - grid.R[0] + share * grid.r))
        spectrum = np.fft.rfft(self.values, size, axis=0) * shifts
        return np.fft.irfft(spectrum, size, axis=0)[: len(points)]

    def _to_nodes(self, r):
        """The interpolation from the nodes to these distances, as a sparse matrix."""
        grid = self.grid
        place = np.clip(r / grid.width + grid.elements, 0, 2 * grid.elements - 1e-9)
        element = place.astype(int)
        weights = legendre.legvander(2 * (place - element) - 1, ORDER) @ TO_LEGENDRE
        weights *= (np.abs(r) < grid.r[-1])[:, None]
        columns = element[:, None] * ORDER + np.arange(ORDER + 1)
        starts = np.arange(len(r) + 1) * (ORDER + 1)
        return sparse.csr_array((weights.ravel(), columns.ravel(), starts), (len(r), len(grid.r)))

    def _sinc(self, R):
        return np.sinc(np.subtract.outer(R, self.grid.R) / self.grid.step)

    def psi(self, x, y):
        x, y = np.broadcast_arrays(x, y)
        R = self.grid.shares[0] * x + self.grid.shares[1] * y
        along_R = self._to_nodes((x - y).ravel()) @ self.values.T
        return (self._sinc(R.ravel()) * along_R).sum(axis=1).reshape(x.shape)

    def pair_density(self, x, y):
        return self.like * self.psi(x[:, None], y) ** 2

    def coherence(self, x, other):
        """Gauss's rule between and beside the two cusps."""
        nodes, weights = _gauss(120)
        far = self.grid.r[-1]
        ends = [min(x, other) - far, *sorted([x, other]), max(x, other) + far]
        halves = np.diff(ends)[:, None] / 2
        y = np.array(ends[:-1])[:, None] + halves * (nodes + 1)
        return self.like * np.sum(self.psi(x, y) * self.psi(other, y) * halves * weights)

    def density(self, x):
        return np.array([self.coherence(point, point) for point in x])

    def momentum_density(self, p):
        waves = self.by_y * self.grid.weights @ np.exp(1j * np.outer(self.grid.r, p))
        return self.like * self.grid.step / (2 * pi) * (np.abs(waves) ** 2).sum(axis=0)

    def density_matrix(self, orbitals):
        """`orbitals(x)` has a row for each."""
        on_the_grid = orbitals(self.y[:, None] + self.grid.r)
        parts = (on_the_grid * self.by_y) @ self.grid.weights
        return self.like * self.grid.step * parts @ parts.T

    def overlap(self, other):
        """With the function other(x, y)."""
        grid = self.grid
        x = grid.R[:, None] + grid.shares[1] * grid.r
        return grid.step * np.sum(other(x, x - grid.r) * self.values * grid.weights)

    def mean(self, f):
        """Of the sum of f(x) over both particles."""
        x = self.grid.R[:, None] + self.grid.shares[1] * self.grid.r
        return np.sum((f(x) + f(x - self.grid.r)) * self.amplitudes**2)

    def kinetic(self):
        A = self.amplitudes
        return np.sum(A * (self.grid.kinetic_R @ A + A @ self.grid.kinetic_r))

    def tan_contact(self):
        """The square of g psi at r = 0, which at inf is the jump of the slope over 2 mu."""
        grid, middle = self.grid, len(self.grid.r) // 2
        if grid.exchange == -1:
            return 0.0
        if grid.contact != inf:
            return grid.step * np.sum((grid.contact * self.values[:, middle]) ** 2)
        jumps = self.amplitudes @ grid.kinetic_r[middle] * sqrt(grid.weights[middle])
        return np.sum(jumps**2)

    def entanglement_schmidt_negativity(self):
        """The entropy, the two largest weights, and the negativity.

        psi(x, y) on a square mesh has the cusp on its diagonal. That leaves errors in powers of the
        spacing, which three meshes remove.
        """
        found = []
        for fine in (1, 2, 3):
            roots = np.linalg.svd(self._mesh(fine), compute_uv=False)
            p = roots[roots > 1e-100] ** 2 / np.sum(roots**2)
            found.append([-p @ np.log(p), *p[:2], (np.sqrt(p).sum() ** 2 - 1) / 2])
        spacings = 1 / np.arange(1, 4)[:, None]
        smooth, slow = (np.linalg.inv(spacings**n)[0] @ found for n in ([0, 2, 3], [0, 1, 2]))
        return np.append(smooth[:3], slow[3])

    def _mesh(self, fine):
        step = self.grid.step / fine
        is_used = (self.by_y**2).max(axis=1) > 1e-13
        ends = self.y[is_used][[0, -1]]
        y = np.arange(ends[0], ends[1], step)
        by_y = np.sinc(np.subtract.outer(y, self.y) / self.grid.step) @ self.by_y
        steps = np.arange(-int(self.grid.r[-1] / step), int(self.grid.r[-1] / step) + 1)
        by_steps = by_y @ self._to_nodes(step * steps).T
        mesh = np.zeros((len(y), len(y) + len(steps)))
        rows = np.arange(len(y))[:, None]
        mesh[rows, rows + np.arange(len(steps))] = by_steps
        return mesh[:, np.abs(mesh).max(axis=0) > 1e-7]


@cache
def _gauss(count):
    return legendre.leggauss(count)


def on_a_lattice(whole_trap, mass, contact, x):
    """The ground energy of two bosons, and that of two free fermions, on evenly spaced points.

    Both err as the spacing squared. Points far above the fermions are left out, as hard walls.
    """
    step, U = x[1] - x[0], whole_trap(x).clip(max=1e8)
    hop = 1 / (2 * mass * step**2)
    levels, orbitals = eigh_tridiagonal(
        U + 2 * hop, np.full(len(x) - 1, -hop), select="i", select_range=(0, 5)
    )
    used = np.flatnonzero(np.abs(orbitals).max(axis=1) > 1e-4)
    h = sparse.diags([-hop, U + 2 * hop, -hop], [-1, 0, 1], (len(x),) * 2, "csr")[used][:, used]
    size = len(used)
    H = sparse.kronsum(h, h) + sparse.diags(np.eye(size).ravel() * contact / step)
    i, j = np.tril_indices(size)
    weights, pairs = np.where(i == j, 0.5, sqrt(0.5)), np.arange(len(i))
    places = np.r_[i * size + j, j * size + i], np.r_[pairs, pairs]
    even = sparse.csc_array((np.r_[weights, weights], places))
    lowest = eigsh(even.T @ H @ even, 1, sigma=2 * levels[0] - 0.01, v0=np.ones(len(i)), tol=1e-12)
    return lowest[0][0], np.linalg.eigvalsh(h.toarray())[:2].sum()
