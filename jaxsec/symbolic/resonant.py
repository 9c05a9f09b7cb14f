"""The first-order normal form of a mean-motion resonance, as a SymPy expression.

With X the Hansen coefficients and F Kaula's polynomials, the multipole of degree n is

    −GM cₙ(μ) a1ⁿ/aⁿ⁺¹ Σ X[n, m, j](e1) F[n, k, m](i) X[−n−1, k, s](e) cos(s ℓ − j M1 + k g + m h)

outside the perturber's orbit. Inside it the elements are about the primary, and the two orbits
change places:

    −GM μ aⁿ/a1ⁿ⁺¹ Σ X[−n−1, m, j](e1) F[n, k, m](i) X[n, k, s](e) cos(s ℓ − j M1 + k g + m h).

In the resonance n1 : n = p : q, the normal form keeps the harmonics (s, j) = l (p, q) for every
whole l. Those of l = 0 are the secular terms, and those of l and −l are equal.
"""

import math
from functools import lru_cache
from itertools import product as combinations

import sympy as sp

from jaxsec.errors import InputError
from jaxsec.orbits.quantities import as_count
from jaxsec.symbolic import symbols as sym
from jaxsec.symbolic.refined.formulas import Formulas, multipole_size, wave
from jaxsec.symbolic.refined.functions import FiniteSum, Hansen, Inclination

HIGHEST_DEGREE, LARGEST_P = 20, 1000
# Beyond j = n, X[n, m, j] falls by e1 exp(η1)/(1 + η1) for each harmonic: 0.40 at e1 = 0.3.
_HARMONICS_PAST_DEGREE = 40
# Above this degree the sums over k and m stay `Sum`s.
_HIGHEST_WRITTEN_OUT = 4


def resonant_hamiltonian(p: int, q: int, degree: int, circular: bool) -> sp.Expr:
    """−GM/2a, the secular terms and the harmonics of p ℓ − q M1, up to this Legendre degree.

    It is exact in e, e1 and i, in the perturber's own frame, and leaves out the binary's n1 J1.
    The angle σ = p λ − q λ1 − (p − q) ϖ is p ℓ − q M1 + q (g + h) there. A `circular` perturber has
    e1 = 0 and finitely many harmonics. Otherwise their `Sum` ends 40 harmonics of M1 past the
    degree. The series converges if one orbit's apocentre is below the other's pericentre. For p < q
    the elements are about the primary, and the first term is −GM_0/2a.
    """
    p, q = as_count("p", p, 1, LARGEST_P), as_count("q", q, 1, LARGEST_P)
    if p == q:
        raise InputError(
            "the 1:1 has no formula: no series in a/a1 converges for two orbits of one size. Use "
            "its numbers, which come from the exact potential."
        )
    common, degree = math.gcd(p, q), as_count("degree", degree, 2, HIGHEST_DEGREE)
    return _hamiltonian(p // common, q // common, degree, bool(circular))


@lru_cache(maxsize=32)
def _hamiltonian(p: int, q: int, degree: int, circular: bool) -> sp.Expr:
    interior = p < q
    # Outside, the secular terms of low degree have a shorter form.
    shorter = 0 if interior else min(degree, _HIGHEST_WRITTEN_OUT)
    terms = [
        Formulas(shorter, circular, False).hamiltonian(1, None) if shorter else -sym.gm0 / 2 / sym.a
    ]
    for n in range(2, degree + 1):
        harmonics = _circular(p, q, n) if circular else _eccentric(p, q, n, degree)
        secular = _over_orders(n, 0, 0, circular, interior) if n > shorter else 0
        size = -sym.gm * sym.mu * sym.a**n / sym.a1 ** (n + 1) if interior else multipole_size(n)
        terms.append(size * (secular + 2 * harmonics))
    return sp.Add(*terms)


def _circular(p: int, q: int, n: int) -> sp.Expr:
    """Only m = j is left."""
    multiples = [x for x in range(1, n // q + 1) if (n - x * q) % 2 == 0]
    return sp.Add(*(_over_orders(n, x * p, x * q, True, p < q) for x in multiples))


def _eccentric(p: int, q: int, n: int, degree: int) -> sp.Expr:
    multiple = sp.Symbol("l", integer=True)
    highest = math.ceil((degree + _HARMONICS_PAST_DEGREE) / q)
    terms = _over_orders(n, multiple * p, multiple * q, False, p < q)
    return FiniteSum(terms, (multiple, 1, highest))


def _over_orders(
    n: int, s: int | sp.Expr, j: int | sp.Expr, circular: bool, interior: bool
) -> sp.Expr:
    """The harmonic s ℓ − j M1 of one multipole, summed over k = 2u − n and m = 2v − n."""
    own, other = (n, -n - 1) if interior else (-n - 1, n)

    def term(k: int | sp.Expr, m: int | sp.Expr) -> sp.Expr:
        inclination = Inclination(n, k, m, sym.i)
        return sp.Mul(
            1 if circular else Hansen(other, m, j, sym.e1),
            inclination.doit() if n <= _HIGHEST_WRITTEN_OUT else inclination,
            Hansen(own, k, s, sym.e),
            wave(sp.cos, s * sym.ell - j * sym.M1 + k * sym.g + m * sym.h),
        )

    orders = range(-n, n + 1, 2)
    if circular and j not in orders:
        return sp.S.Zero
    if n <= _HIGHEST_WRITTEN_OUT:
        return sp.Add(*(term(k, m) for k, m in combinations(orders, [j] if circular else orders)))
    u, v = sp.symbols("u v", integer=True)
    if circular:
        return FiniteSum(term(2 * u - n, j), (u, 0, n))
    return FiniteSum(term(2 * u - n, 2 * v - n), (u, 0, n), (v, 0, n))
