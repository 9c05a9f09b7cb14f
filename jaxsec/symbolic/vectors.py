"""A secular term in elements, rewritten in the vectors e and j to be smooth where it can be.

With C = cos(i/2) and S = sin(i/2), these are polynomials in e and ĥ = j/η:

    P = e C² exp i(g + h),   W = e S C exp ig,   Q = e S² exp i(g − h),   V = S C exp ih.

Their products give e^k C^|k + m| S^|k − m| exp i(k g + m h). By d'Alembert's rule, a term is
regular if the amplitude of each harmonic is that factor times a function of η and cos i.
"""

import math
from collections import defaultdict
from itertools import product

import sympy as sp

from jaxsec.errors import InputError
from jaxsec.symbolic import symbols as sym

HIGHEST_MULTIPLE = 24
# A higher power, or one that has more terms when it is multiplied out, is left whole.
_MOST_EXPANDED = 100

# The real and imaginary parts of a number, and of the amplitude of each exp i(k g + m h).
Pair = tuple[sp.Expr, sp.Expr]
Harmonics = dict[tuple[int, int], Pair]

_HALF, _COS, _C, _S = sp.symbols("half c C S", real=True, cls=sp.Dummy)
_NORMAL = sym.j_vec / sym.eta
_ACROSS = _NORMAL.cross(sym.e_vec)
_P = (sym.ex + _ACROSS[1]) / 2, (sym.ey - _ACROSS[0]) / 2
_Q = (sym.ex - _ACROSS[1]) / 2, (-sym.ey - _ACROSS[0]) / 2
_W = _ACROSS[2] / 2, sym.ez / 2
_V = -_NORMAL[1] / 2, _NORMAL[0] / 2


def in_vectors(expression: sp.Basic) -> sp.Basic:
    """The same term without g and h. It keeps e and i only where it is no rational function."""
    if not expression.has(sym.e, sym.i, sym.g, sym.h):
        return expression
    if not isinstance(expression, sp.Expr):
        return expression.func(*map(in_vectors, expression.args))
    terms = []
    for (k, m), amplitude in _harmonics(expression).items():
        # The opposite harmonic is the conjugate.
        if (k, m) >= (0, 0):
            factor = sym.e**k * _C ** abs(k + m) * _S ** abs(k - m)
            real, _ = _times(tuple(_cancelled(part, factor) for part in amplitude), _basis(k, m))
            terms.append(2 * real if k or m else real)
    return sp.Add(*terms)


def _harmonics(node: sp.Expr) -> Harmonics:
    if not node.has(sym.g, sym.h):
        return {(0, 0): (node, sp.S.Zero)}
    if node.is_Add:
        return _collected([item for part in node.args for item in _harmonics(part).items()])
    if node.is_Mul:
        return _multiplied([_harmonics(part) for part in node.args])
    if node.is_Pow and node.exp.is_Integer and 0 < node.exp <= HIGHEST_MULTIPLE:
        return _multiplied([_harmonics(node.base)] * int(node.exp))
    if isinstance(node, sp.cos | sp.sin):
        k, m = (node.args[0].diff(angle) for angle in (sym.g, sym.h))
        if all(x.is_number and float(x).is_integer() for x in (k, m)):
            phase = node.args[0].xreplace({sym.g: sp.S.Zero, sym.h: sp.S.Zero})
            cos, sin = sp.cos(phase) / 2, sp.sin(phase) / 2
            x, y = (cos, sin) if isinstance(node, sp.cos) else (sin, -cos)
            return _collected([((int(k), int(m)), (x, y)), ((-int(k), -int(m)), (x, -y))])
    if node.is_Symbol:
        raise InputError(
            f"the term is not periodic in {node}: use g and h only in sines and cosines of their "
            "whole multiples."
        )
    return {(0, 0): (node.func(*map(in_vectors, node.args)), sp.S.Zero)}


def _multiplied(factors: list[Harmonics]) -> Harmonics:
    result, *others = factors
    for other in others:
        pairs = product(result.items(), other.items())
        result = _collected(
            [((k + k2, m + m2), _times(x, y)) for ((k, m), x), ((k2, m2), y) in pairs]
        )
    return result


def _collected(items: list[tuple[tuple[int, int], Pair]]) -> Harmonics:
    groups = defaultdict(list)
    for harmonic, amplitude in items:
        if (multiple := max(map(abs, harmonic))) > HIGHEST_MULTIPLE:
            raise InputError(
                f"the term holds {multiple} times g or h: keep to {HIGHEST_MULTIPLE}, or write it "
                "in the vectors e_vec and j_vec."
            )
        groups[harmonic].append(amplitude)
    return {
        harmonic: (sp.Add(*(x for x, _ in parts)), sp.Add(*(y for _, y in parts)))
        for harmonic, parts in groups.items()
    }


def _cancelled(amplitude: sp.Expr, factor: sp.Expr) -> sp.Expr:
    """amplitude/factor. Only singular parts get a common denominator, which can cost digits."""
    regular, singular = [], []
    for term in sp.Add.make_args(amplitude):
        outside, rest = term.as_independent(sym.e, sym.i, as_Add=False)
        for part in sp.Add.make_args(rest):
            top, bottom = _lowest_terms(part, factor)
            if bottom.has(sym.e, sym.i):
                singular.append(outside * part)
            else:
                regular.append(outside * top / bottom)
    top, bottom = _lowest_terms(sp.Add(*singular), factor)
    return sp.Add(top / bottom, *regular)


def _lowest_terms(amplitude: sp.Expr, factor: sp.Expr) -> Pair:
    """The numerator and denominator of amplitude/factor, in η and cos i where that can be."""
    if amplitude == 0 or (factor == 1 and not amplitude.has(sym.e, sym.i)):
        return amplitude, sp.S.One
    outside, amplitude = amplitude.as_independent(sym.e, sym.eta, sym.i, as_Add=False)
    others: dict[sp.Expr, sp.Dummy] = {}
    parts = sp.fraction(sp.together(_rational(amplitude, others) / factor))
    top, bottom = sp.fraction(sp.cancel(sp.Mul(_in_squares(parts[0]), 1 / _in_squares(parts[1]))))
    sin, cos = sp.sin(sym.i / 2), sp.cos(sym.i / 2)
    # What vanishes must not do so by rounding. Above the line it must also stay smooth.
    above = -sym.e_vec.dot(sym.e_vec) / (1 + sym.eta), _COS - 1, _COS + 1
    below = -(sym.e**2) / (1 + sym.eta), -2 * sin**2, 2 * cos**2
    top, bottom = _with_roots_apart(top, above), _with_roots_apart(bottom, below)
    meanings = {_COS: _NORMAL[2], _S: sin, _C: cos} | {name: x for x, name in others.items()}
    return outside * top.xreplace(meanings), bottom.xreplace(meanings)


def _with_roots_apart(polynomial: sp.Expr, forms: tuple[sp.Expr, ...]) -> sp.Expr:
    """With its factors η − 1, cos i − 1 and cos i + 1 taken out, and written as `forms`."""
    factors = []
    for (x, root), form in zip([(sym.eta, 1), (_COS, 1), (_COS, -1)], forms, strict=True):
        while polynomial.has(x) and sp.expand(polynomial.xreplace({x: sp.S(root)})) == 0:
            polynomial = sp.expand(sp.quo(polynomial, x - root, x))
            factors.append(form)
    return sp.Mul(sp.factor_terms(polynomial), *factors)


def _rational(node: sp.Expr, others: dict[sp.Expr, sp.Dummy]) -> sp.Expr:
    """As a rational function of e, η, C and S, and of the names that `others` gets for the rest."""
    if node.is_Float:
        return sp.Rational(str(node))
    if node.is_Atom:
        return node
    if node.is_Add or node.is_Mul:
        return node.func(*(_rational(part, others) for part in node.args))
    if node.is_Pow and node.exp.is_number and float(node.exp).is_integer():
        power, terms = abs(int(node.exp)), len(sp.Add.make_args(node.base))
        if power <= _MOST_EXPANDED and math.comb(terms + power - 1, power) <= _MOST_EXPANDED:
            return _rational(node.base, others) ** int(node.exp)
    if not node.has(sym.e, sym.i):
        return others.setdefault(node, sp.Dummy())
    if isinstance(node, sp.tan):
        return _rational(sp.sin(*node.args), others) / _rational(sp.cos(*node.args), others)
    if isinstance(node, sp.cos | sp.sin) and (2 * node.args[0].diff(sym.i)).is_Integer:
        halves = sp.expand_trig(node.xreplace({sym.i: 2 * _HALF}))
        if halves != node:
            return _rational(halves.xreplace({sp.cos(_HALF): _C, sp.sin(_HALF): _S}), others)
    rest = node.func(*map(in_vectors, node.args))
    # √(1 − e²) has just become η.
    if rest.is_rational_function(sym.eta) and rest.free_symbols == {sym.eta} and rest != node:
        return _rational(rest, others)
    return others.setdefault(rest, sp.Dummy())


def _in_squares(polynomial: sp.Expr) -> sp.Expr:
    """With e² = 1 − η², C² = (1 + cos i)/2 and S² = (1 − cos i)/2."""
    squares = {sym.e: 1 - sym.eta**2, _C: (1 + _COS) / 2, _S: (1 - _COS) / 2}
    return sp.expand(polynomial).replace(
        lambda x: x.is_Pow and x.base in squares,
        lambda x: squares[x.base] ** (x.exp // 2) * x.base ** (x.exp % 2),
    )


def _basis(k: int, m: int) -> Pair:
    """e^k C^|k + m| S^|k − m| exp i(k g + m h), for k >= 0."""
    own, node = (_P, _V) if m >= 0 else (_Q, (_V[0], -_V[1]))
    both = min(k, abs(m))
    return _times(_times(_power(own, both), _power(_W, k - both)), _power(node, abs(m) - both))


def _power(z: Pair, power: int) -> Pair:
    terms = [
        (-1) ** (r // 2) * sp.binomial(power, r) * z[0] ** (power - r) * z[1] ** r
        for r in range(power + 1)
    ]
    return sp.Add(*terms[::2]), sp.Add(*terms[1::2])


def _times(x: tuple[sp.Expr, ...], y: Pair) -> Pair:
    return x[0] * y[0] - x[1] * y[1], x[0] * y[1] + x[1] * y[0]
