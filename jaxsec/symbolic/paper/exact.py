"""Exact coefficients: polynomials in the parameters, over the divisors, in partial fractions.

With y = n1/n*, a divisor is linear in y. Partial fractions in y are unique, so terms cancel
without the polynomial gcd that makes SymPy's own rational functions too slow for a series.
"""

from functools import cache

import sympy as sp
from sympy.external.gmpy import MPQ
from sympy.polys.rings import PolyElement

from jaxsec.symbolic import symbols

# alpha = a1/a*.
RING = sp.ring("mu, e1, eta1, alpha", sp.QQ)[0]
_PARAMETERS = (symbols.mu, symbols.e1, symbols.eta1, symbols.a1 * symbols.gm0 / symbols.L_star**2)

# (p, q, k) is (y − p/q)^−k. Only the pole at zero has k <= 0, for the polynomial part.
Pole = tuple[int, int, int]
_ONE: Pole = (0, 1, 0)


class Exact:
    """Σ polynomial(μ, e1, η1, α) · pole(y). It mixes with integers."""

    __slots__ = ("parts",)

    def __init__(self, parts: dict[Pole, PolyElement]) -> None:
        self.parts = parts

    @classmethod
    def of(cls, polynomial: PolyElement | MPQ | int, y_power: int = 0) -> "Exact":
        """A number or an element of `RING`, times a power of y."""
        return cls({(0, 1, -y_power): RING(polynomial)} if polynomial else {})

    @classmethod
    def over_divisor(cls, s1: int, s4: int) -> "Exact":
        """1/(s1 + s4 y)."""
        if not s4:
            return cls.of(sp.QQ(1, s1))
        return cls({_pole(sp.QQ(-s1, s4), 1): RING(sp.QQ(1, s4))})

    def __add__(self, other: "Exact") -> "Exact":
        parts = dict(self.parts)
        for pole, polynomial in other.parts.items():
            _accumulate(parts, pole, polynomial)
        return Exact(parts)

    def __mul__(self, other: "Exact | int") -> "Exact":
        if isinstance(other, int):
            return Exact({pole: part * other for pole, part in self.parts.items() if other})
        if not isinstance(other, Exact):
            return NotImplemented
        parts: dict[Pole, PolyElement] = {}
        for first, left in self.parts.items():
            for second, right in other.parts.items():
                product = left * right
                for pole, weight in _pole_product(first, second):
                    _accumulate(parts, pole, product if weight == 1 else product * weight)
        return Exact(parts)

    def __ne__(self, other: object) -> bool:
        """Only zero is compared with, when a series drops its cancelled terms."""
        return bool(self.parts) if other == 0 else NotImplemented

    def as_expr(self, unit: sp.Expr) -> sp.Expr:
        """In the symbols of `jaxsec.symbolic.symbols`, times `unit`."""
        return sp.Add(
            *(
                sp.QQ.to_sympy(number) * _monomial(powers, pole, unit)
                for pole, polynomial in self.parts.items()
                for powers, number in polynomial.items()
            )
        )


def _accumulate(parts: dict[Pole, PolyElement], pole: Pole, polynomial: PolyElement) -> None:
    if pole in parts:
        polynomial = polynomial + parts.pop(pole)
    if polynomial:
        parts[pole] = polynomial


def _pole(root: MPQ, order: int) -> Pole:
    return (int(root.numerator), int(root.denominator), order) if order else _ONE


@cache
def _pole_product(first: Pole, second: Pole) -> tuple[tuple[Pole, MPQ], ...]:
    """The partial fractions of a product of two poles, as (pole, weight)."""
    if first[2] > second[2]:
        return _pole_product(second, first)
    (p, j), (q, k) = ((sp.QQ(*pole[:2]), pole[2]) for pole in (first, second))
    if p == q or not j or not k:
        return ((_pole(q if k else p, j + k), sp.QQ(1)),)
    # y = (y − q) + q for a positive power of y, and otherwise p − q = (y − q) − (y − p).
    if j < 0:
        pieces = [(j + 1, k - 1, sp.QQ(1)), (j + 1, k, q)]
    else:
        pieces = [(j, k - 1, 1 / (p - q)), (j - 1, k, 1 / (q - p))]
    weights: dict[Pole, MPQ] = {}
    for left, right, factor in pieces:
        for pole, weight in _pole_product(_pole(p, left), _pole(q, right)):
            _accumulate(weights, pole, factor * weight)
    return tuple(weights.items())


@cache
def _monomial(powers: tuple[int, ...], pole: Pole, unit: sp.Expr) -> sp.Expr:
    p, q, order = pole
    fraction = (q * symbols.n_star) ** order * (q * symbols.n1 - p * symbols.n_star) ** -order
    return sp.Mul(unit, fraction, *(x**k for x, k in zip(_PARAMETERS, powers, strict=True)))
