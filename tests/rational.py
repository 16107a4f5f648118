"""Products of the classical polynomials in exact arithmetic, from coefficients and moments."""

import math
from fractions import Fraction
from functools import cache, reduce

import numpy as np


def rising(x, n):
    return math.prod((x + k for k in range(n)), start=Fraction(1))


class Exact:
    """Polynomials in x; or for Jacobi in (1 - x) / 2, which follows a beta distribution."""

    def __init__(self, family, alpha=0, beta=0):
        self.family, self.alpha, self.beta = family, Fraction(alpha), Fraction(beta)
        self.polynomial, self.moments = cache(self._polynomial), cache(self._moments)
        self.squared_norm = cache(lambda n: self.mean(n, n))

    def _polynomial(self, n):
        a, b, fact = self.alpha, self.beta, math.factorial
        if self.family == "hermite":
            terms = [Fraction(0)] * (n + 1)
            for m in range(n // 2 + 1):
                terms[n - 2 * m] = Fraction((-1) ** m * fact(n), fact(m) * fact(n - 2 * m) * 2**m)
        else:
            terms = [
                (-1) ** k * rising(a + k + 1, n - k) / (fact(k) * fact(n - k)) for k in range(n + 1)
            ]
            if self.family != "laguerre":
                terms = [term * rising(n + a + b + 1, k) for k, term in enumerate(terms)]
        return over_one_denominator(terms)

    def _moments(self, count):
        moments = [Fraction(1)]
        for k in range(count):
            if self.family == "hermite":
                moments.append(k * moments[-2] if k else Fraction(0))
            else:
                below = 1 if self.family == "laguerre" else self.alpha + self.beta + 2 + k
                moments.append(moments[-1] * (self.alpha + 1 + k) / below)
        return over_one_denominator(moments)

    def mean(self, *degrees):
        numerators, denominators = zip(*map(self.polynomial, degrees), strict=True)
        moments, below = self.moments(sum(degrees))
        return Fraction(reduce(np.convolve, numerators) @ moments, math.prod(denominators) * below)

    def normalised(self, *degrees):
        mean = self.mean(*degrees)
        square = mean**2 / math.prod(map(self.squared_norm, degrees))
        half = (square.numerator.bit_length() - square.denominator.bit_length()) // 2
        return math.ldexp(math.sqrt(square / Fraction(4) ** half), half) * (-1 if mean < 0 else 1)

    def worst_error(self, array, rows):
        """Relative; for Jacobi, to the larger of the entry and 1. It is inf for a missed 0."""
        true = np.array([self.normalised(*row) for row in rows])
        errors = np.abs(array[*np.transpose(rows)] - true)
        sizes = np.maximum(np.abs(true), self.family == "jacobi")
        return max(
            e / size if size else math.inf if e else 0
            for e, size in zip(errors, sizes, strict=True)
        )


def over_one_denominator(fractions):
    below = math.lcm(*(f.denominator for f in fractions))
    return np.array([int(f * below) for f in fractions], object), below


def sample_rows(order, M, count):
    """At random, and as many with one degree near the sum of the others, or all near the top."""
    random = np.random.default_rng(0)
    anywhere = random.integers(0, M + 1, (count, order))
    edge = random.integers(0, M // (order - 1) + 1, (count, order))
    edge[:, 0] = (edge[:, 1:].sum(axis=1) + random.integers(-2, 2, count)).clip(0, M)
    top = (M - random.integers(0, 4, (count // 2, order))).clip(0)
    return np.vstack([anywhere, edge, top]).tolist()


FAMILIES = [
    ("hermite", {}),
    ("legendre", {}),
    ("laguerre", {}),
    ("laguerre", {"alpha": 2.5}),
    ("laguerre", {"alpha": -0.875}),
    ("jacobi", {"alpha": 0.5, "beta": 2.0}),
    ("jacobi", {"alpha": 0.25, "beta": -0.25}),
    ("jacobi", {"alpha": -0.25, "beta": -0.75}),
    ("jacobi", {"alpha": -0.5, "beta": -0.5}),
    ("jacobi", {"alpha": -0.875, "beta": -0.75}),
    ("jacobi", {"alpha": 10.0, "beta": 10.0}),
    ("jacobi", {"alpha": 20.0, "beta": -0.5}),
]
