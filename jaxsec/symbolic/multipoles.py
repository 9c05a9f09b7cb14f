"""The multipoles of the binary's potential, which both schemes expand.

With ψ the angle between the body at R and the perturber at r1, the term of degree n >= 2 is

    −G(m0 + m1) · mass_factor(n, μ) · r1ⁿ Pₙ(cos ψ) / Rⁿ⁺¹.
"""

from fractions import Fraction
from functools import cache
from math import comb
from typing import Any

import numpy as np


def mass_factor(degree: Any, mu: Any) -> Any:
    """μ(1 − μ)[(1 − μ)ⁿ⁻¹ − (−μ)ⁿ⁻¹], for numbers, arrays or symbols."""
    return mu * (1 - mu) * ((1 - mu) ** (degree - 1) - (-mu) ** (degree - 1))


def quadrupole_strength(mu: Any, e1: Any) -> Any:
    """The apsidal rate of a distant coplanar orbit, over n (a1/p)²."""
    return 0.75 * mass_factor(2, mu) * (1 + 1.5 * e1**2)


@cache
def legendre_terms(degree: int) -> dict[int, Fraction]:
    """The coefficient of each power of x in Pₙ(x)."""
    return {
        degree - 2 * k: Fraction(
            (-1) ** k * comb(degree, k) * comb(2 * degree - 2 * k, degree), 2**degree
        )
        for k in range(degree // 2 + 1)
    }


@cache
def inclination_functions(degree: int) -> dict[tuple[int, int], tuple[Fraction, ...]]:
    """The polynomials F[k, m] in cos i, lowest power first, of Kaula's expansion

        Pₙ(cos ψ) = Σ F[k, m](cos i) · exp i[k (f + g) + m (h − f1)],

    where f1 is the perturber's true anomaly, and k and m run from −n to n in steps of 2.
    """
    scaled = np.zeros((2 * degree + 1, 2 * degree + 1, degree + 1), dtype=object)
    for power, coefficient in legendre_terms(degree).items():
        margin = slice(degree - power, degree + power + 1)
        weight = int(coefficient * 2**degree) * 4 ** (degree - power)
        scaled[margin, margin, : power + 1] += weight * _cosine_power(power)
    orders = range(-degree, degree + 1, 2)
    return {
        (k, m): tuple(Fraction(value, 8**degree) for value in scaled[k + degree, m + degree])
        for k in orders
        for m in orders
    }


@cache
def _cosine_power(power: int) -> np.ndarray:
    """(4 cos ψ)^power in integers, on the axes (k + power, m + power, exponent of cos i).

    With u = f + g and v = h − f1, 2 cos ψ = (1 + cos i) cos(u + v) + (1 − cos i) cos(u − v).
    """
    if power == 0:
        return np.ones((1, 1, 1), dtype=object)
    lower, size = _cosine_power(power - 1), 2 * power - 1
    result = np.zeros((size + 2, size + 2, power + 1), dtype=object)
    for k, m in [(0, 0), (2, 2), (0, 2), (2, 0)]:
        block = result[k : k + size, m : m + size]
        block[..., :-1] += lower
        block[..., 1:] += lower if k == m else -lower
    return result


@cache
def solid_harmonic(degree: int, order: int) -> tuple[Fraction, ...]:
    """The polynomial A[n, m] in |d|², lowest power first, of the same expansion on the sphere:

        Pₙ(cos ψ) = Σ A[n, |m|](|d|²) · dᵐ exp(−i m f1),    d = (x + iy)/R,

    where a negative power of d stands for that power of its conjugate.
    """
    terms = legendre_terms(degree)
    return tuple(
        terms[power] * Fraction(comb(power, (power + order) // 2), 2**power)
        for power in range(order, degree + 1, 2)
    )
