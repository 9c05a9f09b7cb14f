"""Hansen coefficients of the perturber: (r1/a1)ⁿ exp(i m f1) = Σⱼ X[n, m, j](e1) exp(i j M1)."""

from fractions import Fraction
from math import comb, factorial, prod
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

if TYPE_CHECKING:
    import sympy as sp


def mean_hansen(degree: int, order: int, e1: "float | sp.Expr") -> "float | sp.Expr":
    """X[n, m, 0], a polynomial in e1. It is exact for a symbol."""
    m = abs(order)
    leading = Fraction((-1) ** m * comb(degree + m + 1, m), 2**m)
    return sum(
        leading
        * Fraction(factorial(m) * prod(range(degree - m - 2 * k + 2, degree - m + 2)), 4**k)
        / (factorial(k) * factorial(m + k))
        * e1 ** (m + 2 * k)
        for k in range((degree - m + 1) // 2 + 1)
    )


def hansen(degrees: ArrayLike, orders: ArrayLike, harmonics: ArrayLike, e1: float) -> np.ndarray:
    """X[n, m, j] to rounding, of shape (pairs, harmonics), for arrays of n >= m >= 0.

    Each is the mean over the eccentric anomaly of an entire periodic function, for which the
    trapezoidal rule is exact once its nodes outnumber the harmonics.
    """
    n, m, j = np.asarray(degrees)[:, None], np.asarray(orders)[:, None], np.asarray(harmonics)
    if e1 == 0:
        return (m == j).astype(float)
    count = 3 * np.abs(j).max() + n.max() + 32
    anomaly = 2 * np.pi * np.arange(count) / count
    position = np.cos(anomaly) - e1 + 1j * np.sqrt(1 - e1**2) * np.sin(anomaly)
    waves = np.exp(-1j * np.outer(anomaly - e1 * np.sin(anomaly), j))
    return ((np.abs(position) ** (n - m + 1) * position**m) @ waves).real / count
