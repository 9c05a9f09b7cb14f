"""Means and integrals over an angle, of polynomials in its cosine and sine.

Those are the first two generators of the polynomial's ring.
"""

from collections import defaultdict
from collections.abc import Callable
from functools import cache
from math import comb
from typing import TypeAlias

from sympy.polys.rings import PolyElement, PolyRing

Poly: TypeAlias = PolyElement


def grouped(polynomial: Poly) -> dict[tuple[int, int], Poly]:
    """The factor of each cosᵃ sinᵇ."""
    groups: dict[tuple[int, int], Poly] = defaultdict(lambda: polynomial.ring.zero)
    for (a, b, *rest), number in polynomial.items():
        groups[a, b][(0, 0, *rest)] = number
    return groups


def by_harmonic(polynomial: Poly, image: Callable[[PolyRing, int, int], Poly]) -> Poly:
    """The linear map that takes cosᵃ sinᵇ to `image(ring, a, b)`."""
    ring, groups = polynomial.ring, grouped(polynomial)
    return sum((image(ring, *powers) * factor for powers, factor in groups.items()), ring.zero)


def reduced(polynomial: Poly) -> Poly:
    """With no power of the sine above the first."""
    return by_harmonic(polynomial, _reduced)


def mean(polynomial: Poly) -> Poly:
    """The mean over the angle."""
    return by_harmonic(reduced(polynomial), _mean)


def integral(polynomial: Poly) -> Poly:
    """The integral of the polynomial less its mean. It has the mean zero."""
    periodic = by_harmonic(reduced(polynomial), _integral)
    return periodic - mean(periodic)


def derivative(polynomial: Poly) -> Poly:
    """By the angle."""
    cos, sin = polynomial.ring.gens[:2]
    return cos * polynomial.diff(sin) - sin * polynomial.diff(cos)


@cache
def _reduced(ring: PolyRing, a: int, b: int) -> Poly:
    cos, sin = ring.gens[:2]
    return cos**a * sin ** (b % 2) * (1 - cos**2) ** (b // 2)


def _mean(ring: PolyRing, a: int, b: int) -> Poly:
    return ring.zero if b or a % 2 else ring(comb(a, a // 2)) / 2**a


@cache
def _integral(ring: PolyRing, a: int, b: int) -> Poly:
    cos, sin = ring.gens[:2]
    if b:
        return -(cos ** (a + 1)) / (a + 1)
    if a < 2:
        return a * sin
    return (cos ** (a - 1) * sin + (a - 1) * _integral(ring, a - 2, 0)) / a
