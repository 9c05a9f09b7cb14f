"""A user's term of the secular Hamiltonian, as the flow takes it."""

from functools import lru_cache
from itertools import filterfalse

import equinox as eqx
import jax.numpy as jnp
import numpy as np
import sympy as sp
from jaxtyping import Array, Float

from jaxsec.errors import InputError
from jaxsec.formulas.checks import (
    as_expression,
    binary_constants,
    check_expression,
    constants_of,
    is_plain,
)
from jaxsec.formulas.evaluate import evaluate
from jaxsec.formulas.variables import SECULAR, shape_variables
from jaxsec.orbits.motion import Scene
from jaxsec.orbits.planets import Planets
from jaxsec.orbits.system import System
from jaxsec.shapes import Numbers
from jaxsec.symbolic import symbols as sym
from jaxsec.symbolic.refined.functions import Named
from jaxsec.symbolic.trees import distinct_nodes, free_symbols, printed_size, summed_terms
from jaxsec.symbolic.vectors import in_vectors

# The symbols and operations of a term. SymPy takes some seconds to rewrite this many.
LARGEST_TERM = 5000
_FAST = (sym.f, sym.ell, sym.M1, sym.E1, sym.phi1, sym.r1, sym.u, sym.f1)


class ExtraTerm(eqx.Module):
    """(√a, e, j) → the energy of one orbit, with its host's gm = 1. The numbers are leaves.

    In the formula GM is the host's. A binary's numbers are those of the orbit's `scene`.
    """

    constants: Float[Numbers, " symbols"]
    length: Float[Numbers, ""]
    symbols: tuple[sp.Symbol, ...] = eqx.field(static=True)
    expression: sp.Expr = eqx.field(static=True)

    def __call__(
        self,
        action: Float[Array, ""],
        e: Float[Array, "3"],
        j: Float[Array, "3"],
        scene: Scene | None = None,
    ) -> Float[Array, ""]:
        constants = dict(zip(self.symbols, self.constants, strict=True))
        length = self.length
        if scene is not None and scene.units is not None:
            length, n1 = scene.units
            constants = binary_constants(n1**2 * length**3, scene.mu, length, scene.e1)
        gm = constants[sym.gm] = constants[sym.gm] * (1 if scene is None else scene.share)
        values = shape_variables(gm, action**2 * length, jnp.asarray(e), jnp.asarray(j))
        return jnp.asarray(evaluate(self.expression, constants | values) * (length / gm))


def extra_term(expression: sp.Expr, system: System | Planets, length: float) -> ExtraTerm:
    """`expression`, an energy in the system's units, for gm = 1 and lengths in `length`.

    Its gradient is finite at e = 0 and at i = 0 and 180°, if the term is regular there.
    """
    constants = constants_of(system)
    if not is_plain(system):
        constants, length = dict.fromkeys(constants, np.nan), np.nan
    term = _secular(as_expression(expression), tuple(constants))
    return ExtraTerm(np.array([*constants.values()]), np.array(float(length)), (*constants,), term)


@lru_cache(maxsize=64)
def _secular(expression: sp.Expr, constants: tuple[sp.Symbol, ...]) -> sp.Expr:
    """Checked, and in the vectors."""
    expression = check_expression(expression, {*constants, *SECULAR, *_FAST})
    if fast := sorted(map(str, free_symbols(expression) & set(_FAST))):
        raise InputError(
            f"the extra term is not secular: it depends on {', '.join(fast)}. Average it over the "
            "mean anomalies first."
        )
    # A part that is in the vectors already needs no rewriting, and its copies cost nothing.
    ready = sp.Add(*filter(_is_ready, sp.Add.make_args(expression)))
    expression = sp.Add(*filterfalse(_is_ready, sp.Add.make_args(expression)))
    _check_size(len(distinct_nodes(ready)))
    _check_size(printed_size(expression) + summed_terms(expression))
    expression = expression.replace(lambda node: isinstance(node, sp.Sum), _written_out)
    expression = expression.replace(lambda node: isinstance(node, Named), lambda node: node.doit())
    _check_size(printed_size(expression))
    return ready + in_vectors(expression)


def _is_ready(part: sp.Expr) -> bool:
    angular = sym.e, sym.i, sym.g, sym.h
    return not any(x in angular or isinstance(x, sp.Sum | Named) for x in distinct_nodes(part))


def _written_out(total: sp.Sum) -> sp.Expr:
    term = total.function
    for index, low, high in total.limits:
        term = sp.Add(*(term.xreplace({index: k}) for k in sp.Range(low, high + 1)))
    return term


def _check_size(size: int) -> None:
    if size > LARGEST_TERM:
        raise InputError(
            f"the extra term has {size:,} symbols and operations: keep to {LARGEST_TERM:,}."
        )
