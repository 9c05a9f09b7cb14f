"""The named functions of the refined scheme's formulas.

They keep a long formula readable. Each evaluates under `evalf`, and on arrays under `lambdify`.
All but `Hansen` turn into elementary functions under `doit`.
"""

import itertools
import math
from collections.abc import Callable
from fractions import Fraction
from functools import cache
from typing import Any

import numpy as np
import sympy as sp
from numpy.typing import ArrayLike
from sympy.core.function import ArgumentIndexError
from sympy.polys.rings import PolyElement
from sympy.printing.latex import LatexPrinter

from jaxsec.symbolic import symbols as sym
from jaxsec.symbolic.multipoles import inclination_functions
from jaxsec.symbolic.refined import arrays
from jaxsec.symbolic.refined.averages import bracket_radials
from jaxsec.symbolic.series import Series, distinct_rows

_ETA, _COS = sp.ring([sym.eta], sp.QQ)[1], sp.ring("c", sp.QQ)[1]
_BASES = _ETA, 1 - _ETA, 1 + _ETA
# `evalf` asks for some guard bits beyond a float's 53. Up to here, floats answer it.
_EVALF_BITS = 80


class Named(sp.Function):
    """A function whose first `indices` arguments are integers.

    `closed_form` takes them as `int`, and gives an expression. `on_arrays` takes arrays that
    broadcast, for the indices too.
    """

    indices: int
    letter: str
    closed_form: Any
    on_arrays: Callable[..., np.ndarray]

    def doit(self, **hints: bool) -> sp.Expr:
        integers, rest = self.args[: self.indices], self.args[self.indices :]
        if not all(index.is_Integer for index in integers):
            return self
        return sp.sympify(self.closed_form(*map(int, integers), *rest))

    def _eval_derivative(self, symbol: sp.Symbol) -> sp.Expr:
        explicit = self.doit()
        return super()._eval_derivative(symbol) if explicit == self else explicit.diff(symbol)

    def _eval_evalf(self, prec: int) -> sp.Expr | None:
        if not all(x.is_number for x in self.args):
            return None
        if prec > _EVALF_BITS:
            return self.doit()._eval_evalf(prec)
        return sp.Float(float(self.on_arrays(*map(float, self.args))), precision=prec)

    @classmethod
    def _imp_(cls, *args: ArrayLike) -> np.ndarray:
        return cls.on_arrays(*args)

    def _latex(self, printer: LatexPrinter, exp: str | None = None) -> str:
        parts = [printer._print(argument) for argument in self.args]
        indices, rest = ",".join(parts[: self.indices]), ",".join(parts[self.indices :])
        text = rf"{self.letter}_{{{indices}}}\left({rest}\right)"
        return text if exp is None else f"{text}^{{{exp}}}"


class Hansen(Named):
    """Hansen(n, m, j, e): the harmonic j in the mean anomaly of (r/a)ⁿ exp(i m f), for any n."""

    indices, letter = 3, "X"
    on_arrays = staticmethod(arrays.hansen)

    @classmethod
    def eval(cls, n: sp.Expr, m: sp.Expr, j: sp.Expr, e: sp.Expr) -> sp.Expr | None:
        if e == 0:
            return sp.KroneckerDelta(m, j)
        if j == 0 and m.is_Integer and n.is_Integer and (n <= -2 or abs(m) <= n + 1):
            return _mean_hansen(int(n), abs(int(m)), e)
        if m.is_Integer and m < 0:
            return cls(n, -m, -j, e)
        return None

    @staticmethod
    def closed_form(n: int, m: int, j: int, e: sp.Expr) -> sp.Expr:
        if not e.is_number:
            return Hansen(n, m, j, e)
        return sp.Float(float(arrays.hansen(n, m, j, float(e))))

    def fdiff(self, argindex: int = 4) -> sp.Expr:
        """From ∂r/∂e = −a cos f and ∂f/∂e = (a/r + 1/η²) sin f."""
        if argindex != 4:
            raise ArgumentIndexError(self, argindex)
        n, m, j, e = self.args
        inner = (m - n) * Hansen(n - 1, m + 1, j, e) - (m + n) * Hansen(n - 1, m - 1, j, e)
        return (inner + m * (Hansen(n, m + 1, j, e) - Hansen(n, m - 1, j, e)) / (1 - e**2)) / 2


class Inclination(Named):
    """Inclination(n, k, m, i): the factor of exp i[k (f + g) + m (h − f1)] in Pₙ(cos ψ)."""

    indices, letter = 3, "F"

    @staticmethod
    @cache
    def closed_form(n: int, k: int, m: int, i: sp.Expr) -> sp.Expr:
        if (k, m) not in inclination_functions(n):
            return sp.S.Zero
        polynomial = _COS.ring.from_list(inclination_functions(n)[k, m][::-1])
        plus, minus = abs(k + m) // 2, abs(k - m) // 2
        content, rest = (polynomial // ((1 + _COS) ** plus * (1 - _COS) ** minus)).primitive()
        if rest.LC < 0:
            content, rest = -content, -rest
        both, cos = min(plus, minus), sp.cos(i)
        factors = sp.sin(i) ** (2 * both), (1 + cos) ** (plus - both), (1 - cos) ** (minus - both)
        terms = (sp.QQ.to_sympy(number) * cos**power for (power,), number in rest.items())
        return product(sp.QQ.to_sympy(content), *factors, sp.Add(*terms))

    @staticmethod
    def on_arrays(n: ArrayLike, k: ArrayLike, m: ArrayLike, i: ArrayLike) -> np.ndarray:
        def coefficients(n: int, k: int, m: int) -> tuple[Fraction, ...]:
            return inclination_functions(n).get((k, m), ())

        return arrays.polynomials(coefficients, (n, k, m), arrays.namespace(i).cos(i))


class Radial(Named):
    """Radial(p, q, e): the harmonic q of (1 + e cos f)^p."""

    indices, letter = 2, "R"
    on_arrays = staticmethod(arrays.radial)

    @staticmethod
    def closed_form(p: int, q: int, e: sp.Expr) -> sp.Expr:
        return sp.Add(
            *(
                sp.binomial(p, power) * sp.binomial(power, (power + q) // 2) * (e / 2) ** power
                for power in range(abs(q), p + 1, 2)
            )
        )


class Step(Named):
    """Step(K, n, k, s, e, eta, x): step K's harmonic s for (1 + e cos f)ⁿ⁺¹ exp(ikf); x = n/(j n1).

    Step 1 divides the harmonic by s x − 1. Each later one does so with the defect of the last.
    """

    indices, letter = 4, "Y"
    on_arrays = staticmethod(arrays.step)

    @staticmethod
    def closed_form(step: int, n: int, k: int, s: int, *arguments: sp.Expr) -> sp.Expr:
        return _step_harmonics(step, n, k, *arguments)(s)


class MeanBracket(Named):
    """MeanBracket(part, n, k, n′, k′, steps, e, eta, x): j α (part 0) or j β (part 1) at L = 1.

    They are the rational functions that `averages` defines, with x = n/(j n1).
    """

    indices, letter = 6, "B"
    on_arrays = staticmethod(arrays.mean_bracket)

    @staticmethod
    def closed_form(*args: int | sp.Expr) -> sp.Expr:
        *indices, e, eta, x = args
        return sp.Add(
            *(
                polynomial.xreplace({sym.e: e, sym.eta: eta}) * x**power * (pole * x - 1) ** times
                for (power, times, pole), polynomial in _by_divisor(*indices)
            )
        )


class FiniteSum(sp.Sum):
    """A `Sum` that `doit` writes out term by term, with no search for a closed form."""

    def doit(self, **hints: bool) -> sp.Expr:
        indices = [limit[0] for limit in self.limits]
        points = itertools.product(*(sp.Range(low, high + 1) for _, low, high in self.limits))
        terms = (self.function.xreplace(dict(zip(indices, point, strict=True))) for point in points)
        return sp.Add(*(term.doit(**hints) for term in terms))

    def _eval_evalf(self, prec: int) -> sp.Expr | None:
        return None if self.free_symbols else self.doit()._eval_evalf(prec)


def product(*factors: sp.Expr | int) -> sp.Expr:
    """The product, with no number multiplied into a sum."""
    numbers, rest = zip(*(sp.sympify(factor).as_coeff_Mul() for factor in factors), strict=True)
    number, others = sp.Mul(*numbers), sp.Mul(*rest)
    return (
        sp.Mul(number, others, evaluate=False)
        if others.is_Add and number not in (0, 1)
        else number * others
    )


def radial_expression(series: Series, k: int, k2: int) -> sp.Expr:
    """An average's terms with these labels, at L = 1: e^|k + k2| times a rational function of η."""
    own = _labelled(series, k, k2)
    if not len(own):
        return sp.S.Zero
    # e² = (1 − η)(1 + η) and w = 1/(1 + η).
    squares = (own.power("e") - abs(k + k2)) // 2
    exponents = np.stack([own.power("eta"), squares, squares - own.power("w")], 1)
    lowest, polynomial = exponents.min(0), _ETA.ring.zero
    for value, powers in zip(own.coefficients[:, 0], (exponents - lowest).tolist(), strict=True):
        polynomial += sp.QQ.convert(value) * _monomial(*powers)
    for place, base in enumerate(_BASES):
        while polynomial and not polynomial % base:
            polynomial, lowest[place] = polynomial // base, lowest[place] + 1
    content, polynomial = polynomial.primitive()
    factors = (base.as_expr() ** int(power) for base, power in zip(_BASES, lowest, strict=True))
    return product(content, sym.e ** abs(k + k2), polynomial.as_expr(), *factors)


@cache
def _step_harmonics(step: int, n: int, k: int, e: sp.Expr, eta: sp.Expr, x: sp.Expr) -> Callable:
    """Each series is a function from s to that harmonic."""
    factors = {q: int(q == 0) - Radial.closed_form(2, q, e) / eta**3 for q in range(-2, 3)}
    terms = arrays.steps_of(
        lambda s: Radial.closed_form(n + 1, s - k, e),
        lambda y: cache(lambda s: y(s) / (s * x - 1)),
        lambda y: lambda s: x * sum(size * (s - q) * y(s - q) for q, size in factors.items()),
    )
    return next(itertools.islice(terms, step - 1, None))


@cache
def _monomial(*powers: int) -> PolyElement:
    return math.prod(map(pow, _BASES, powers))


def _labelled(series: Series, k: int, k2: int) -> Series:
    return series.where((series.power("k") == k) & (series.power("k2") == k2))


@cache
def _mean_hansen(degree: int, order: int, e: sp.Expr) -> sp.Expr:
    if degree <= -2:
        return Radial.closed_form(-degree - 2, order, e) * sp.sqrt(1 - e**2) ** (2 * degree + 3)
    leading = sp.binomial(degree + order + 1, order) * (-e / 2) ** order
    terms = (
        sp.binomial(degree - order + 1, 2 * k)
        * sp.rf(k + 1, k)
        / sp.rf(order + 1, k)
        * (e / 2) ** (2 * k)
        for k in range((degree - order + 1) // 2 + 1)
    )
    return sp.factor(leading * sum(terms))


@cache
def _by_divisor(part: int, n: int, k: int, n2: int, k2: int, steps: int) -> list[tuple]:
    series = _labelled(bracket_radials(n, n2, steps, exact=True)[part], k, k2)
    places = [series.variables.index(name) for name in ("x", "A", "pole")]
    divisors, group = distinct_rows(series.exponents[:, places])
    return [
        (divisor, radial_expression(series.where(group == row), k, k2))
        for row, divisor in enumerate(divisors.tolist())
    ]
