"""The refined scheme's Hamiltonian and generators as SymPy expressions, symbolic in the binary."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache
from itertools import product as combinations
from typing import TypeAlias

import sympy as sp

from jaxsec.symbolic import symbols as sym
from jaxsec.symbolic.multipoles import inclination_functions, mass_factor
from jaxsec.symbolic.refined import averages
from jaxsec.symbolic.refined.functions import (
    FiniteSum,
    Hansen,
    Inclination,
    MeanBracket,
    Named,
    Radial,
    Step,
    product,
    radial_expression,
)
from jaxsec.symbolic.refined.table import second_order_steps

# A whole number, or a symbol that a `Sum` runs over.
Index: TypeAlias = int | sp.Expr

# A generator with more terms than this stays a `Sum` of named functions.
_MOST_TERMS = 3000


@dataclass(frozen=True)
class Formulas:
    """For a `circular` binary e1 is 0. For a `planar` orbit i and h are, and g stands for g + h."""

    degree: int
    circular: bool
    planar: bool

    def hamiltonian(self, order: int, steps: int | None) -> sp.Expr:
        """−GM/2a + Z1, and Z2 if the order is 2. The binary's n1 J1 is left out."""
        terms = [-sym.gm / (2 * sym.a), *map(self._first_order, range(2, self.degree + 1))]
        if order == 2:
            terms += [*self._zonal_pairs(), *self._tesseral_pairs(second_order_steps(steps))]
        return sp.Add(*terms)

    def generator(self, step: int, harmonics: int) -> sp.Expr:
        """One step's part of χ. The first also holds the part that is free of M1."""
        values = 1 if self.circular else harmonics
        orders = sum((n + 1) ** (1 if self.planar else 2) for n in range(2, self.degree + 1))
        explicit = orders * values * (self.degree + 2) * 3 ** (step - 1) < _MOST_TERMS
        terms = []
        for n in range(2, self.degree + 1):
            size = multipole_size(n)
            waves = self._tesseral(n, step, n if self.circular else harmonics, explicit)
            terms.append(2 * size / (sym.n1 * sym.eta ** (2 * n + 2)) * waves)
            if step == 1:
                terms.append(size / (sym.n * sym.eta ** (2 * n - 1)) * self._zonal(n, explicit))
        return sp.Add(*terms)

    @property
    def _e1(self) -> sp.Expr:
        return sp.S.Zero if self.circular else sym.e1

    @property
    def _i(self) -> sp.Expr:
        return sp.S.Zero if self.planar else sym.i

    def _angle(self, k: Index, m: Index) -> sp.Expr:
        return k * sym.g + (0 if self.planar else m * sym.h)

    def _first_order(self, n: int) -> sp.Expr:
        """One multipole, as a common factor times a sum with whole coefficients."""
        terms = [
            product(
                1 if k == m == 0 else 2,
                Hansen(n, m, 0, self._e1),
                _factored_radial(n - 1, k),
                Inclination.closed_form(n, k, m, self._i),
                wave(sp.cos, self._angle(k, m)),
            )
            for k, m in combinations(range(n % 2, n - 1, 2), _orders(n))
            if k > 0 or m >= 0
        ]
        numbers = [term.as_coeff_Mul()[0] for term in terms if term != 0]
        if not numbers:
            return sp.S.Zero
        content = sp.Rational(math.gcd(*(x.p for x in numbers)), math.lcm(*(x.q for x in numbers)))
        if n % 2:
            content *= -sym.e * sym.e1
        size = multipole_size(n) / sym.eta ** (2 * n - 1)
        return product(content, size, sp.Add(*(product(1 / content, term) for term in terms)))

    def _zonal_pairs(self) -> Iterator[sp.Expr]:
        for n, n2, count in averages.degree_pairs(self.degree, averages.ZONAL_DEGREE_SUM):
            radials, terms = averages.bracket_radials(n, n2, None, exact=True), []
            for k, k2 in combinations(_orders(n), _orders(n2)):
                # A term and the one with all signs changed are equal.
                if (k, k2) >= (0, 0):
                    factors = self._brackets(n, k, n2, k2, 0)
                    weight = sp.Rational(count, 1 if k or k2 else 2)
                    terms += [
                        weight * radial_expression(radial, k, k2) * factor
                        for radial, factor in zip(radials, factors, strict=True)
                    ]
            yield _pair_size(n, n2) * sp.Add(*terms)

    def _tesseral_pairs(self, steps: int) -> Iterator[sp.Expr]:
        for n, n2, count in averages.degree_pairs(self.degree, averages.TESSERAL_DEGREE_SUM):

            def term(j: Index, n: int = n, n2: int = n2) -> sp.Expr:
                x = sym.n / (j * sym.n1)
                return sp.Add(
                    *(
                        x * MeanBracket(part, n, k, n2, k2, steps, sym.e, sym.eta, x) * factor
                        for k, k2 in combinations(_orders(n), _orders(n2))
                        for part, factor in enumerate(self._brackets(n, k, n2, k2, j))
                    )
                )

            harmonics = {"j": (1, averages.TESSERAL_HARMONICS)}
            yield count * _pair_size(n, n2) * _summed(term, self.circular, harmonics)

    def _brackets(self, n: int, k: int, n2: int, k2: int, j: Index) -> tuple[sp.Expr, sp.Expr]:
        """The factors of α and β in `averages`, without the masses, summed over m and m′."""
        c, alphas, betas = sp.cos(sym.i), [], []
        for m, m2 in combinations(_orders(n), _orders(n2)):
            weight = Hansen(n, m, -j, self._e1) * Hansen(n2, m2, j, self._e1)
            if weight == 0:
                continue
            (u, du), (u2, du2) = _with_slope(n, k, m), _with_slope(n2, k2, m2)
            weight *= wave(sp.cos, self._angle(k + k2, m + m2))
            alphas.append(weight * u * u2)
            betas.append(weight * ((m - k * c) * u * du2 - (m2 - k2 * c) * u2 * du))
        alpha, beta = (sp.Add(*terms) for terms in (alphas, betas))
        return (alpha.xreplace({c: 1}), beta.xreplace({c: 1})) if self.planar else (alpha, beta)

    def _zonal(self, n: int, explicit: bool) -> sp.Expr:
        def weight(p: Index, q: Index) -> sp.Expr:
            k, m = 2 * p - n, 2 * q - n
            return Hansen(n, m, 0, self._e1) * _named(Inclination, n, k, m, self._i)

        def steady(p: Index, q: Index) -> sp.Expr:
            part = (sym.f - sym.ell) * wave(sp.cos, self._angle(2 * p - n, 2 * q - n))
            return weight(p, q) * _named(Radial, n - 1, 2 * p - n, sym.e) * part

        def periodic(p: Index, q: Index, s: Index) -> sp.Expr:
            angle, mean = self._angle(2 * p - n, 2 * q - n), (-sym.e / (1 + sym.eta)) ** s
            part = wave(sp.sin, s * sym.f + angle) - mean * (1 + s * sym.eta) * wave(sp.sin, angle)
            return 2 * weight(p, q) * _named(Radial, n - 1, s - 2 * p + n, sym.e) * part / s

        orders = {"p": (0, n), "q": (0, n)}
        return _summed(steady, explicit, orders) + _summed(
            periodic, explicit, {**orders, "s": (1, 2 * n - 1)}
        )

    def _tesseral(self, n: int, step: int, harmonics: int, explicit: bool) -> sp.Expr:
        def term(p: Index, q: Index, j: Index, s: Index) -> sp.Expr:
            k, m = 2 * p - n, 2 * q - n
            return (
                Hansen(n, m, j, self._e1)
                * _named(Inclination, n, k, m, self._i)
                * _named(Step, step, n, k, s, sym.e, sym.eta, sym.n / (j * sym.n1))
                * wave(sp.sin, s * sym.f + self._angle(k, m) - j * sym.M1)
                / j
            )

        band = 2 * (n + step) - 1
        return _summed(
            term, explicit, {"p": (0, n), "q": (0, n), "j": (1, harmonics), "s": (-band, band)}
        )


def multipole_size(n: int) -> sp.Expr:
    """−GM cₙ(μ) a1ⁿ/aⁿ⁺¹."""
    return -sym.gm * _mass(n) * sym.a1**n / sym.a ** (n + 1)


def _orders(n: int) -> range:
    return range(-n, n + 1, 2)


@cache
def _mass(n: int) -> sp.Expr:
    """`mass_factor`, in the form μ (1 − μ) times a polynomial."""
    both = sym.mu * (1 - sym.mu)
    return both * sp.factor(sp.cancel(mass_factor(n, sym.mu) / both))


@cache
def _factored_radial(p: int, q: int) -> sp.Expr:
    return sp.factor(Radial.closed_form(p, q, sym.e))


def _pair_size(n: int, n2: int) -> sp.Expr:
    return sym.gm * _mass(n) * _mass(n2) * sym.a1 ** (n + n2) / sym.a ** (n + n2 + 1)


@cache
def _with_slope(n: int, k: int, m: int) -> tuple[sp.Expr, sp.Expr]:
    """An inclination function as a polynomial in cos i, and its derivative by that."""
    polynomial = sp.Poly(inclination_functions(n)[k, m][::-1], sp.cos(sym.i))
    return polynomial.as_expr(), polynomial.diff().as_expr()


def _summed(term: Callable, explicit: bool, ranges: dict[str, tuple[int, int]]) -> sp.Expr:
    """The sum of `term` over whole numbers: written out, or as a `Sum`."""
    if not explicit:
        indices = [sp.Symbol(name, integer=True) for name in ranges]
        return FiniteSum(term(*indices), *((x, *ranges[x.name]) for x in indices))
    points = combinations(*(range(low, high + 1) for low, high in ranges.values()))
    return sp.Add(*(term(*point) for point in points))


def _named(function: type[Named], *args: Index) -> sp.Expr:
    """A named function, written out as soon as its indices are numbers."""
    if all(isinstance(index, int) for index in args[: function.indices]):
        return function.closed_form(*args)
    return function(*args)


@cache
def wave(function: type[sp.Function], angle: sp.Expr) -> sp.Expr:
    """A sine or cosine, without SymPy's slow search for multiples of π."""
    return function(angle, evaluate=angle == 0)
