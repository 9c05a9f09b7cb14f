"""The second averaging, over the perturber's period, with its true anomaly f1 as the time.

The multipole n then has the Hamiltonian Fₙ = (1 + e1 cos f1)ⁿ⁻¹ ⟨rⁿ Pₙ⟩, a polynomial in cos f1,
sin f1 and the vectors e and j, times the size Sₙ = −G m1 aⁿ/(a1ⁿ⁺¹ η1²ⁿ⁻¹) over n1. Lie's series
for χ1′ = F − K1 give

    K2 = ½ ⟨{F + K1, χ1}⟩,    χ2′ = ½ {F + K1, χ1} − K2,    K3 = ⅙ ⟨{{2F + K1, χ1}, χ1}⟩.

K2 is Brown's term. The flow of K over f1 − M1 then brings back the true time. χ1 has the mean zero
over that time, which fixes the gauge: mean elements are the time means of the osculating ones.

The results are polynomials in `SLOW`, without the sizes, and without a 1/(n1 L) for each bracket.
"""

from collections.abc import Callable
from functools import cache
from math import comb

import sympy as sp
from sympy.polys.groebnertools import groebner
from sympy.polys.rings import PolyRing

from jaxsec.symbolic.interior import circle, fast
from jaxsec.symbolic.interior.circle import Poly

# beta = e1/(1 + η1), phi = f1 − M1 and e2 = e·e.
SLOW, _COS, _SIN, _PHI, _E1, _BETA, *_VECTORS, _E2 = sp.ring(
    "cos sin phi e1 beta ey jy ex jx ez jz e2", sp.QQ
)
_EY, _JY, _EX, _JX, _EZ, _JZ = _VECTORS
_E, _J = (_EX, _EY, _EZ), (_JX, _JY, _JZ)
_SQUARE = _EX**2 + _EY**2 + _EZ**2
_CLOSENESS = 1 + _E1 * _COS

# A sum of products of a function of f1 and one of the orbit. Kept apart, both stay small.
Separated = list[tuple[Poly, Poly]]


@cache
def first_order(degree: int) -> Poly:
    """K1."""
    return _summed(separated(degree, integral=False))


@cache
def brown(degree: int, other: int) -> Poly:
    """The part of K2 that two multipoles make together."""
    pairs = {(degree, other), (other, degree)}
    return sum(_summed(_mean(_second_source(*pair))) for pair in pairs)


@cache
def third_order() -> Poly:
    """K3 of the quadrupole."""
    source, chi = _hamiltonian(2), _periodic(2)
    return _summed(_mean(_bracket(_bracket(2 * source + _mean(source), chi), chi))) / 6


@cache
def fourth_order() -> Poly:
    """K4 of the quadrupole, for a circular perturber. With 𝓛ₖ = {·, χₖ}, and χ3 dropping out,

    K4 = ⟨(𝓛1 𝓛2 + 𝓛2 𝓛1)(F/2 − χ1′/6) + 𝓛1³ (F/6 − χ1′/24) − (𝓛2/2 + 𝓛1²/6) χ2′⟩.
    """

    def total(*terms: tuple[int, Separated]) -> Separated:
        """Each over its divisor, with one part for each monomial in f1."""
        shapes: dict[tuple, Poly] = {}
        for divisor, parts in terms:
            for time, shape in parts:
                for powers, x in time.compose([(_E1, SLOW.zero), (_BETA, SLOW.zero)]).items():
                    shapes[powers] = shapes.get(powers, 0) + shape * x / divisor
        return [(SLOW({powers: 1}), shape) for powers, shape in shapes.items() if shape]

    def varying(parts: Separated) -> Separated:
        return total((1, parts), (-1, _mean(parts)))

    source, first = total((1, _hamiltonian(2))), total((1, _periodic(2)))
    rate = varying(total((2, _bracket(source + _mean(source), first))))
    second = varying(_in_time(circle.integral, rate))
    twice, thrice = (total((k, source), (-n, varying(source))) for k, n in ((2, 6), (6, 24)))
    cubed = _bracket(total((1, _bracket(thrice, first))), first)
    by_first = total((1, _bracket(twice, second)), (1, cubed), (-6, _bracket(rate, first)))
    by_second = total((1, _bracket(twice, first)), (-2, rate))
    return _summed(_mean(total((1, _bracket(by_first, first) + _bracket(by_second, second)))))


@cache
def fast_second_order() -> Poly:
    """The first averaging's own second order. Its size is S2² a/(G m0 η1³)."""
    return _simplest(circle.mean(_CLOSENESS**4 * _seen(fast.mean_bracket())))


@cache
def generator(degree: int) -> Poly:
    """χ1 + (f1 − M1) K1."""
    return _summed(separated(degree, integral=True))


def separated(degree: int, integral: bool) -> Separated:
    """`first_order`, or its `integral`, the `generator`. High multipoles are best left so."""
    mean = _mean(_hamiltonian(degree))
    return _periodic(degree) + _in_time(lambda x: _PHI * x, mean) if integral else mean


@cache
def second_generator() -> Poly:
    """The quadrupole's second order, with the commutator that makes one flow of the two."""
    commutator = _summed(_bracket(_periodic(2), _mean(_hamiltonian(2))))
    periodic = _summed(_in_time(circle.integral, _second_source(2, 2)))
    return periodic + _PHI * (brown(2, 2) + commutator / 2)


def _seen(mean: Poly) -> Poly:
    """A polynomial of `fast.MEANS`, with the perturber at f1."""
    along, normal = _EX * _COS + _EY * _SIN, (_JX * _COS + _JY * _SIN) ** 2
    return circle.reduced(sum(x * along**a * normal**b * _E2**c for (a, b, c), x in mean.items()))


@cache
def _hamiltonian(degree: int) -> Separated:
    """F, by the powers of the perturber's direction."""
    shapes = circle.grouped(_seen(fast.mean_multipole(degree)))
    closeness = _CLOSENESS ** (degree - 1)
    return [(_COS**a * _SIN**b * closeness, shape) for (a, b), shape in shapes.items()]


@cache
def _periodic(degree: int) -> Separated:
    """χ1."""
    integrals = _in_time(circle.integral, _hamiltonian(degree))
    return _in_time(lambda x: x - circle.by_harmonic(x, _time_mean), integrals)


@cache
def _second_source(degree: int, other: int) -> Separated:
    source = _hamiltonian(degree)
    return _in_time(lambda x: x / 2, _bracket(source + _mean(source), _periodic(other)))


def _time_mean(ring: PolyRing, cos_power: int, sin_power: int) -> Poly:
    """Over M1, from ⟨cos k f1⟩ = (−β)ᵏ (1 + k η1) and η1 = 1 − e1 β."""
    if sin_power:
        return ring.zero
    waves = ((comb(cos_power, p), abs(cos_power - 2 * p)) for p in range(cos_power + 1))
    return sum(x * (-_BETA) ** k * (1 + k - k * _E1 * _BETA) for x, k in waves) / 2**cos_power


def _in_time(operation: Callable[[Poly], Poly], parts: Separated) -> Separated:
    return [(image, shape) for time, shape in parts if (image := operation(time))]


def _mean(parts: Separated) -> Separated:
    return _in_time(circle.mean, parts)


def _bracket(first: Separated, second: Separated) -> Separated:
    pairs = ((s * t, _poisson(x, y)) for s, x in first for t, y in second)
    return [(circle.reduced(time), shape) for time, shape in pairs if shape]


@cache
def _poisson(first: Poly, second: Poly) -> Poly:
    """Milankovitch's bracket at L = 1: {j, j} and {e, e} give j, and {j, e} gives e."""
    (f_e, f_j), (g_e, g_j) = (
        ([x.diff(v) + 2 * v * x.diff(_E2) for v in _E], [x.diff(v) for v in _J])
        for x in (first, second)
    )
    triples = (_J, f_j, g_j), (_J, f_e, g_e), (_E, f_j, g_e), (_E, f_e, g_j)
    return _simplest(
        sum(
            u[k] * (v[k - 2] * w[k - 1] - v[k - 1] * w[k - 2])
            for u, v, w in triples
            for k in range(3)
        )
    )


def _summed(parts: Separated) -> Poly:
    relation = _E1 * (1 + _BETA**2) - 2 * _BETA
    return sum((time.rem(relation) * _simplest(shape) for time, shape in parts), SLOW.zero)


@cache
def _simplest(polynomial: Poly) -> Poly:
    """By e·j = 0 and e² + j² = 1. A function that is symmetric about z keeps e², ez and jz."""
    return polynomial.rem(_constraints())


@cache
def _constraints() -> list[Poly]:
    perpendicular = sum(x * y for x, y in zip(_E, _J, strict=True))
    return groebner([_SQUARE - _E2, _E2 + sum(x**2 for x in _J) - 1, perpendicular], SLOW)
