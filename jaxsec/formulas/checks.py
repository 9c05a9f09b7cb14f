"""What a formula may hold, and what its constants stand for."""

from collections.abc import Collection, Iterator
from numbers import Real
from typing import Any

import numpy as np
import sympy as sp

from jaxsec.errors import InputError
from jaxsec.formulas.operations import REWRITTEN, is_known
from jaxsec.orbits.planets import Planets
from jaxsec.orbits.system import System
from jaxsec.symbolic import symbols as sym
from jaxsec.symbolic.refined.functions import Hansen, Inclination, MeanBracket, Named, Radial, Step
from jaxsec.symbolic.trees import distinct_nodes, free_symbols, summed_terms

MOST_SUMMED_TERMS = 5_000_000
# The least and the largest value of each index. They bound the tables that the functions build.
_ORDER, _HARMONIC = (-200, 200), (-100_000, 100_000)
_INDEX_RANGES = {
    Hansen: (_ORDER, _ORDER, _HARMONIC),
    Inclination: ((0, 20), _ORDER, _ORDER),
    Radial: ((0, 200), _HARMONIC),
    Step: ((1, 20), (0, 20), _ORDER, _HARMONIC),
    MeanBracket: ((0, 1), (1, 20), _ORDER, (0, 20), _ORDER, (1, 20)),
}
_NAMES = {x: name for name, x in vars(sym).items() if isinstance(x, sp.Symbol)}
_PERTURBER = {sym.mu, sym.a1, sym.e1, sym.n1, sym.eta1, sym.M1, sym.E1, sym.phi1, sym.r1, sym.f1}


def constants_of(system: System | Planets) -> dict[sp.Symbol, float]:
    """The symbols that are numbers in this system."""
    check_system(system)
    if isinstance(system, System):
        return binary_constants(system.gm, system.mu, system.a1, system.e1)
    return {sym.gm: system.gm, sym.gm0: system.gm * central_share(system)}


def binary_constants(gm: Any, mu: Any, a1: Any, e1: Any) -> dict[sp.Symbol, Any]:
    """`constants_of` a binary with these numbers."""
    with np.errstate(all="ignore"):
        derived = {sym.n1: (gm / a1**3) ** 0.5, sym.eta1: (1 - e1**2) ** 0.5}
    return {sym.gm: gm, sym.gm0: gm * (1 - mu), sym.mu: mu, sym.a1: a1, sym.e1: e1} | derived


def central_share(system: System | Planets) -> float:
    """The central body's share of the total mass."""
    return 1 - (system.mu if isinstance(system, System) else sum(x.mu for x in system.perturbers))


def is_plain(system: System | Planets) -> bool:
    """Whether its numbers are floats, and neither arrays nor traced."""
    numbers = (system.gm, system.mu, system.a1, system.e1) if isinstance(system, System) else ()
    return all(isinstance(x, float) for x in numbers)


def check_system(system: object) -> None:
    """Raise unless `system` is a binary or several planets."""
    if not isinstance(system, System | Planets):
        raise InputError(f"system is a {type(system).__name__}: give a System or Planets.")


def as_expression(expression: object) -> sp.Expr:
    """One SymPy expression. Text is refused, because SymPy would run it as Python."""
    if isinstance(expression, sp.MatrixBase) and expression.shape == (1, 1):
        expression = expression[0]
    if isinstance(expression, sp.Poly):
        expression = expression.as_expr()
    if isinstance(expression, Real) and not isinstance(expression, bool | sp.Basic):
        expression = sp.Float(float(expression))
    if not isinstance(expression, sp.Expr) or expression.is_Matrix:
        raise InputError(
            f"the formula is a {type(expression).__name__}: give one SymPy expression in "
            "jaxsec.symbols, such as symbols.e**2 / symbols.a."
        )
    if expression in (sp.nan, sp.oo, -sp.oo):
        raise InputError(f"the formula is {expression}: look for a division by zero in it.")
    return expression


def check_expression(expression: sp.Expr, known: Collection[sp.Symbol]) -> sp.Expr:
    """The same formula in operations that `evaluate` has, if its symbols are among `known`."""
    if not all(map(_is_ready, distinct_nodes(expression))):
        expression = expression.replace(lambda node: not _is_ready(node), _rewritten)
    for node in distinct_nodes(expression):
        if not _is_ready(node):
            raise InputError(
                f"the formula holds {node if node.is_Atom else node.func}, which cannot be "
                "compiled: write it with real elementary functions, finite sums and jaxsec's own."
            )
    if (count := summed_terms(expression)) > MOST_SUMMED_TERMS:
        raise InputError(f"the formula's sums have {count:,} terms: keep to {MOST_SUMMED_TERMS:,}.")
    for symbol in sorted(free_symbols(expression) - set(known), key=str):
        raise InputError(_unknown(symbol))
    for function, limits in _named_functions(expression, ()):
        _check_indices(function, limits)
    return expression


def _is_ready(node: sp.Basic) -> bool:
    if isinstance(node, sp.Sum):
        return all(a.is_Integer and b.is_Integer and a <= b for _, a, b in node.limits)
    if node.is_Atom:
        return node not in (sp.I, sp.zoo)
    return isinstance(node, sp.Piecewise | sp.Tuple) or is_known(node)


def _rewritten(node: sp.Basic) -> sp.Basic:
    if node.func in REWRITTEN:
        return node.rewrite(node.func, REWRITTEN[node.func])
    if isinstance(node, sp.Sum):
        *inner, (index, low, high) = node.limits
        if low.is_Integer and high.is_Integer and inner and 0 <= high - low < 100:
            # The inner limits depend on this index.
            terms = (sp.Sum(node.function, *inner).subs(index, k) for k in range(low, high + 1))
            return sp.Add(*(x.replace(lambda y: not _is_ready(y), _rewritten) for x in terms))
        return sp.S.Zero if high == low - 1 else node
    return node.doit() if isinstance(node, sp.Derivative | sp.Subs | sp.UnevaluatedExpr) else node


def _unknown(symbol: sp.Symbol) -> str:
    if symbol in (sym.delta_L, sym.L_star, sym.n_star):
        return (
            f"{symbol} belongs to a reference orbit of the paper's scheme: give compile_formula "
            "that normal form in place of the system, or write the formula in a."
        )
    if symbol in _PERTURBER:
        return f"{symbol} belongs to one binary, not to Planets: put a number in its place."
    if symbol in _NAMES:
        return f"{symbol} has no value here: put a number in its place."
    for own, name in _NAMES.items():
        if str(symbol) in (name, own.name):
            return f"the symbol {symbol} is not jaxsec's of that name: use jaxsec.symbols.{name}."
    return f"the symbol {symbol} is unknown: put a number in its place, or use jaxsec.symbols."


def _named_functions(expression: sp.Basic, limits: tuple) -> Iterator[tuple[Named, tuple]]:
    """Each with the limits of the sums around it."""
    for node in distinct_nodes(expression, stop=sp.Sum):
        if isinstance(node, sp.Sum):
            yield from _named_functions(node.function, limits + node.limits)
        elif isinstance(node, Named):
            yield node, limits


def _check_indices(function: Named, limits: tuple) -> None:
    ranges = {index: sp.AccumBounds(low, high) for index, low, high in limits}
    whole = {index: sp.Dummy(integer=True) for index in ranges}
    for index, (least, most) in zip(function.args, _INDEX_RANGES[function.func], strict=False):
        if index.free_symbols <= set(ranges) and index.xreplace(whole).is_integer:
            span = index.xreplace(ranges)
            if least <= getattr(span, "min", span) and getattr(span, "max", span) <= most:
                continue
        raise InputError(
            f"the index {index} of {function.func} must be a whole number from {least} to {most}."
        )
