"""The interior normal form's Hamiltonian and generators as SymPy expressions.

GM is the host's, and the elements are about it. μ stays the secondary's share of the total mass.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, lru_cache

import sympy as sp

from jaxsec.symbolic import symbols as sym
from jaxsec.symbolic.interior import fast
from jaxsec.symbolic.interior.circle import Poly
from jaxsec.symbolic.interior.parts import Part, generator_parts, hamiltonian_parts

# ρ = 1 + e1 cos f1, σ = e1 sin f1, `fast`'s A and B, and their derivatives by f1.
_TURNING, _RHO, _SIGMA, _A, _B, _DA, _DB = sp.ring("rho sigma A B dA dB", sp.QQ)


def summed(
    parts: Sequence[Part], numbers: Sequence, e: Sequence, j: Sequence, square: sp.Expr
) -> sp.Expr:
    """Σ size × polynomial, in units of the host's GM over a1.

    The `numbers` are the mass ratio, a/a1, and n1, e1 and η1 in those units. The vectors e and j
    are in the perturber's frame, and `square` is e·e.
    """
    ratio, alpha, n1, e1, eta1 = numbers
    given = sp.cos(sym.f1), sp.sin(sym.f1), sym.f1 - sym.M1, e1, e1 / (1 + eta1)
    orbit = e[1], j[1], e[0], j[0], e[2], j[2], square
    terms = []
    for part in parts:
        content, polynomial = part.polynomial.primitive()
        size = part.size(ratio, sp.sqrt(alpha), n1, eta1) * sp.QQ.to_sympy(content)
        terms.append(
            sp.Mul(size, *(_collected(x, given, orbit) for x in (part.factor, polynomial)))
        )
    return sp.Add(*terms)


@dataclass(frozen=True)
class Formulas:
    """For a `circular` binary e1 is 0. For a `planar` orbit i and h are, and g stands for g + h."""

    degree: int
    order: int
    about_secondary: bool
    circular: bool
    planar: bool

    def hamiltonian(self) -> sp.Expr:
        """−GM/2a + Z."""
        parts = hamiltonian_parts(self.degree, self.order)
        return self._summed(parts, sym.gm / sym.a1) - sym.gm / (2 * sym.a)

    def generator(self, step: int) -> sp.Expr:
        """A step of the first averaging, from 1. The first also holds the second averaging's χ."""
        steps = sp.Add(*(self._step(degree, step) for degree in range(2, self.degree + 1)))
        parts = generator_parts(self.degree, self.order) if step == 1 else []
        return steps + self._summed(parts, sym.gm / (sym.a1 * sym.n1))

    @property
    def _ratio(self) -> sp.Expr:
        """The perturber's mass over the host's."""
        return (sym.mu / (1 - sym.mu)) ** (-1 if self.about_secondary else 1)

    @property
    def _side(self) -> int:
        """From the secondary, the perturber's pericentre lies on the −x axis."""
        return -1 if self.about_secondary else 1

    @property
    def _shape(self) -> tuple[sp.Expr, sp.Expr]:
        return (sp.S.Zero, sp.S.One) if self.circular else (sym.e1, sym.eta1)

    def _summed(self, parts: Sequence[Part], unit: sp.Expr) -> sp.Expr:
        n1 = sym.n1 * sp.sqrt(sym.a1**3 / sym.gm)
        e, j = ([self._side * x, self._side * y, z] for x, y, z in (sym.e_vec, sym.j_vec))
        if self.planar:
            e, j = [*e[:2], 0], [0, 0, sym.eta]
        numbers = self._ratio, sym.a / sym.a1, n1, *self._shape
        return sp.Add(*(unit * summed([x], numbers, e, j, sym.e**2) for x in parts))

    def _step(self, degree: int, step: int) -> sp.Expr:
        (e1, eta1), (cos_g, sin_g) = self._shape, (sp.cos(sym.g), sp.sin(sym.g))
        cos_i, node = (1, -sym.f1) if self.planar else (sp.cos(sym.i), sym.h - sym.f1)
        towards = sp.cos(node) * cos_g - sp.sin(node) * sin_g * cos_i
        across = -sym.eta * (sp.cos(node) * sin_g + sp.sin(node) * cos_g * cos_i)
        turning = [1 + e1 * sp.cos(sym.f1), e1 * sp.sin(sym.f1), towards, across]
        turning += towards.diff(sym.f1), across.diff(sym.f1)
        factors: dict[tuple, list[sp.Expr]] = {}
        for (cos, sin, e, *powers), number in fast.integrated(degree, step).items():
            term = sp.cos(sym.u) ** cos * sp.sin(sym.u) ** sin * sym.e**e
            factors.setdefault(tuple(powers), []).append(sp.QQ.to_sympy(number) * term)
        terms = (
            sp.Add(*inner) * _changing(degree, *powers, step - 1).as_expr(*turning)
            for powers, inner in factors.items()
        )
        size = -sym.gm * self._ratio * (self._side * sym.a) ** degree / sym.n**step
        size *= (-sym.n1 / eta1**3) ** (step - 1) / (sym.a1 * eta1**2) ** (degree + 1)
        return size * sp.Add(*terms)


@cache
def _changing(degree: int, a: int, b: int, times: int) -> Poly:
    """(ρ² ∂/∂f1)^times of ρⁿ⁺¹ Aᵃ Bᵇ."""
    if not times:
        return _RHO ** (degree + 1) * _A**a * _B**b
    lower, rates = _changing(degree, a, b, times - 1), (-_SIGMA, _RHO - 1, _DA, _DB, -_A, -_B)
    return _RHO**2 * sum(lower.diff(x) * dx for x, dx in zip(_TURNING.gens, rates, strict=True))


def _collected(polynomial: Poly, given: Sequence, orbit: Sequence) -> sp.Expr:
    """A polynomial of `slow.SLOW`, as functions of the perturber times ones of the orbit."""
    groups: dict[tuple, list[sp.Expr]] = {}
    for powers, number in polynomial.items():
        term = sp.Mul(sp.QQ.to_sympy(number), _monomial(tuple(orbit), powers[len(given) :]))
        groups.setdefault(powers[: len(given)], []).append(term)
    return sp.Add(*(_monomial(tuple(given), key) * sp.Add(*x) for key, x in groups.items()))


@lru_cache(maxsize=8192)
def _monomial(bases: tuple, powers: tuple[int, ...]) -> sp.Expr:
    return sp.Mul(*(sp.Pow(x, k) for x, k in zip(bases, powers, strict=True) if k))
