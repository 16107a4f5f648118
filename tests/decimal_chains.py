"""W and Y by the three terms of their recurrence, in 50 digits. It uses nothing of the package."""

from decimal import MAX_EMAX, MIN_EMIN, Decimal, localcontext
from math import prod

import mpmath


def double_factorial(odd):
    """(-1)!! = 1, (-3)!! = -1, (-5)!! = 1/3."""
    return prod(map(Decimal, range(1, odd + 1, 2)), start=Decimal(1)) / prod(
        map(Decimal, range(-1, odd, -2)), start=Decimal(1)
    )


def start(kind, i, j, k):
    """X[i, j, k, 0]."""
    with mpmath.workdps(60):
        pi = Decimal(str(+mpmath.pi))
    norms = prod(Decimal(2 * n) for degree in (i, j, k) for n in range(1, degree + 1))
    X = prod(double_factorial(i + j + k - 2 * n - 1) for n in (i, j, k)) / (2 * pi * norms).sqrt()
    if kind == "Y":
        X *= Decimal(-4 * (i - j) * k * (i + j - k + 1)) / ((i - j + k - 1) * (j - i + k - 1))
    return X


def decimal_chain(kind, i, j, k, l):
    c, sign = {"W": 1, "Y": -1}[kind], 1
    if (i + j + k + l) % 2 or (kind == "Y" and (i == j or k == l)):
        return Decimal(0)
    if min(i, j) < min(k, l):
        i, j, k, l = k, l, i, j
    if k < l:
        k, l, sign = l, k, c
    with localcontext(prec=50, Emax=MAX_EMAX, Emin=MIN_EMIN):
        d = k - l
        X, before, root = start(kind, i, j, d), 0, 0
        for n in range(l):
            D, next_root = i + j - d - 2 * n, Decimal((d + n + 1) * (n + 1)).sqrt()
            middle = 2 * (d + 2 * n + 1) * D + d**2 - (i - j) ** 2 + 1 - 2 * c
            following = (middle * X - 2 * (D + c) * root * before) / (2 * (D - c) * next_root)
            X, before, root = following, X, next_root
        return sign * X
