"""The multipoles as a Fourier series in the perturber's mean anomaly, in tables.

In units with gm = a1 = 1, and with the solid harmonics S[n, m] = A[n, m] dᵐ / Rⁿ⁺¹ of
`multipoles.solid_harmonic`, the perturbation is Σⱼ H[j] exp(−i j M1), where

    H[j] = −Σ W[n, m, j] · S[n, m],    W[n, m, j] = mass_factor(n) X[n, m, j].
"""

from functools import cache
from typing import Any

import numpy as np

from jaxsec.symbolic.multipoles import inclination_functions, solid_harmonic
from jaxsec.symbolic.refined.arrays import hansen


@cache
def degrees_and_orders(degree: int) -> tuple[np.ndarray, np.ndarray]:
    """n and m >= 0 of every solid harmonic up to `degree`, by rising n."""
    pairs = np.array([(n, m) for n in range(2, degree + 1) for m in range(n % 2, n + 1, 2)])
    return pairs[:, 0], pairs[:, 1]


@cache
def solid_polynomials(degree: int) -> np.ndarray:
    """The coefficients of each A[n, m], as (solid harmonics, powers of |d|²)."""
    pairs = list(zip(*(part.tolist() for part in degrees_and_orders(degree)), strict=True))
    table = np.zeros((len(pairs), degree // 2 + 1))
    for row, (n, m) in enumerate(pairs):
        table[row, : (n - m) // 2 + 1] = solid_harmonic(n, m)
    return table


@cache
def inclination_table(degree: int) -> np.ndarray:
    """Kaula's polynomials, on the axes (n − 2, (k + n)/2, (m + n)/2, power of cos i)."""
    table = np.zeros((degree - 1, degree + 1, degree + 1, degree + 1))
    for n in range(2, degree + 1):
        for (k, m), polynomial in inclination_functions(n).items():
            table[n - 2, (k + n) // 2, (m + n) // 2, : n + 1] = polynomial
    return table


def omitted_share(e1: float, harmonics: int) -> float:
    """The part of the quadrupole's swing in the body's energy that higher harmonics carry."""
    j = np.arange(1, 4 * harmonics + 1)
    swing = np.abs(hansen(2, 2, j, e1)) / j
    return float(swing[harmonics:].sum() / swing.sum())


def solid_index(degree: Any, order: Any) -> Any:
    """The place of (n, |m|) in `degrees_and_orders`."""
    return (degree + 1) ** 2 // 4 - 2 + abs(order) // 2
