"""What each of SymPy's operations and functions does to arrays."""

import operator
from collections.abc import Callable
from functools import partial, reduce

import jax
import jax.numpy as jnp
import jax.scipy.special
import numpy as np
import scipy.special
import sympy as sp

from jaxsec.shapes import Numbers
from jaxsec.symbolic.refined.functions import Named

NEUTRAL = {sp.Add: 0.0, sp.Mul: 1.0}

# By their names in NumPy and in JAX. The first take any number of arguments.
_FOLDED = {sp.Max: "maximum", sp.Min: "minimum", sp.And: "logical_and", sp.Or: "logical_or"}
_SAME_NAME = (
    *(sp.sin, sp.cos, sp.tan, sp.asin, sp.acos, sp.atan, sp.atan2, sp.sinh, sp.cosh, sp.tanh),
    *(sp.asinh, sp.acosh, sp.atanh, sp.exp, sp.log, sp.sign, sp.floor),
)
_ELEMENTARY = {function: function.__name__ for function in _SAME_NAME} | {
    sp.Abs: "abs",
    sp.ceiling: "ceil",
    sp.Mod: "mod",
    sp.Not: "logical_not",
    sp.KroneckerDelta: "equal",
    sp.Eq: "equal",
    sp.Ne: "not_equal",
    sp.Lt: "less",
    sp.Le: "less_equal",
    sp.Gt: "greater",
    sp.Ge: "greater_equal",
}
_SPECIAL = {sp.erf: "erf", sp.erfc: "erfc", sp.gamma: "gamma", sp.loggamma: "gammaln"}

# Functions that are first written in terms of another.
REWRITTEN = {
    sp.sec: sp.cos,
    sp.csc: sp.sin,
    sp.cot: sp.tan,
    sp.sech: sp.exp,
    sp.csch: sp.exp,
    sp.coth: sp.tanh,
    sp.asec: sp.acos,
    sp.acsc: sp.asin,
    sp.sinc: sp.sin,
    sp.Heaviside: sp.Piecewise,
    sp.factorial: sp.gamma,
}


def is_known(node: sp.Basic) -> bool:
    """Whether `operation` has this node's."""
    tables = NEUTRAL, _FOLDED, _ELEMENTARY, _SPECIAL
    return node.is_Pow or isinstance(node, Named) or any(node.func in table for table in tables)


def operation(node: sp.Basic) -> Callable[..., Numbers]:
    """The node as a function of its arguments' values: NumPy's, unless one is a JAX array."""
    if isinstance(node, Named):
        return node.on_arrays
    if node.is_Pow:
        return _power
    if node.func in NEUTRAL:
        return partial(_combined, operator.add if node.is_Add else operator.mul)
    return partial(_function, node.func)


def _combined(combine: Callable, *parts: Numbers) -> Numbers:
    """NumPy's parts come first, and so cost JAX one operation."""
    return reduce(combine, sorted(parts, key=lambda part: isinstance(part, jax.Array)))


def _power(base: Numbers, exponent: Numbers) -> Numbers:
    if not isinstance(base, jax.Array) or isinstance(exponent, jax.Array):
        return base**exponent
    if np.ndim(exponent) == 0 and 2 * exponent % 1 == 0:
        return jnp.sqrt(base) ** int(2 * exponent) if exponent % 1 else base ** int(exponent)
    # Whole exponents have derivatives at a base of zero.
    return base ** (exponent.astype(int) if np.all(exponent % 1 == 0) else exponent)


def _function(function: type, *parts: Numbers) -> Numbers:
    is_jax = any(isinstance(part, jax.Array) for part in parts)
    library, special = (jnp, jax.scipy.special) if is_jax else (np, scipy.special)
    if function in _FOLDED:
        return reduce(getattr(library, _FOLDED[function]), parts)
    if function in _SPECIAL:
        return getattr(special, _SPECIAL[function])(*parts)
    return 1.0 * getattr(library, _ELEMENTARY[function])(*parts)
