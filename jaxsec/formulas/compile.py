"""A SymPy formula as a JAX function of states."""

from collections.abc import Callable
from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
import sympy as sp
from jaxtyping import Array, Float

from jaxsec.batch.xla import compiled
from jaxsec.errors import InputError
from jaxsec.formulas import variables
from jaxsec.formulas.checks import as_expression, check_expression, constants_of
from jaxsec.formulas.evaluate import evaluate
from jaxsec.formulas.variables import Scalar
from jaxsec.orbits.checks import as_instants, as_states, check_single_state
from jaxsec.orbits.elements import member_state
from jaxsec.orbits.geometry import LocalOrbit
from jaxsec.orbits.planets import Planets
from jaxsec.orbits.system import System, check_binary
from jaxsec.secular.normal_form import NormalForm
from jaxsec.shapes import ArrayLike, Values
from jaxsec.symbolic import symbols as sym
from jaxsec.symbolic.trees import distinct_nodes, free_symbols, summed_terms

State = Float[Array, "6"]

# Derivatives through the angles lose 1e-16/e to rounding, and likewise with sin i. Below this
# value they are taken at an orbit next to the given one, where both errors are about equal.
_NEARLY = 1e-8
# A batch is taken in parts whose nodes and terms add up to this, which bounds the memory.
_NUMBERS_AT_ONCE = 2**23


class CompiledFormula:
    """What `compile_formula` returns."""

    def __init__(self, expression: sp.Expr, system: System | Planets | NormalForm) -> None:
        if isinstance(system, NormalForm):
            self._system: System | Planets = system.system
            self._constants = constants_of(system.system) | system.parameters
        else:
            if isinstance(system, System):
                check_binary(system)
            self._system, self._constants = system, constants_of(system)
        self._about = getattr(system, "about", "barycentre")
        self._constants[sym.sigma] = 1.0
        is_paper = sym.L_star in self._constants
        self._gm = self._constants[sym.gm0 if is_paper else sym.gm]
        known = {*self._constants, *variables.SECULAR, *variables.ANOMALIES}
        known |= {*variables.PERTURBER} if isinstance(self._system, System) else set()
        known |= {sym.delta_L} if is_paper else set()
        self._expression = check_expression(as_expression(expression), known)
        self._symbols = free_symbols(self._expression)
        size = len(distinct_nodes(self._expression)) + summed_terms(self._expression)
        self._compiled = compiled(partial(_batched, self._smooth(), _NUMBERS_AT_ONCE // size))

    def __call__(self, states: ArrayLike, t: ArrayLike = 0.0) -> Values:
        """The formula at states (..., 6), and at times that broadcast against their first axes."""
        rows, times = as_states(states, self._system), as_instants("t", t, self._system)
        check_single_state(rows)
        try:
            np.broadcast_shapes(rows.shape[:-1], times.shape)
        except ValueError:
            raise InputError(
                f"t has shape {times.shape} and the states {rows.shape}: give one time, or one "
                "for each state."
            ) from None
        return self._compiled(rows, times)

    def _value(self, state: State, t: Scalar) -> Scalar:
        numbers = {symbol: np.float64(value) for symbol, value in self._constants.items()}
        if self._about != "barycentre":
            state -= member_state(self._system, self._about, t)
        values = variables.body_variables(self._gm, state)
        is_ellipse = (values[sym.a] > 0) & (values[sym.eta] > 0)
        if isinstance(system := self._system, System):
            values |= variables.perturber_variables(system.a1, system.e1, system.n1 * t)
        if sym.L_star in numbers:
            values[sym.delta_L] = jnp.sqrt(self._gm * values[sym.a]) - numbers[sym.L_star]
        # As a factor, NaN also marks the derivatives.
        return jnp.where(is_ellipse, 1.0, np.nan) * evaluate(self._expression, numbers | values)

    def _smooth(self) -> Callable[[State, Scalar], Scalar]:
        """`_value`, with first derivatives also where the formula's angles have no meaning."""
        circular = bool(self._symbols & {sym.e, sym.g, *variables.ANOMALIES})
        coplanar = bool(self._symbols & {sym.i, sym.h})
        if not (circular or coplanar):
            return self._value
        value = jax.jit(self._value)
        function = jax.custom_jvp(value)

        @function.defjvp
        def _(primals: tuple[State, Scalar], tangents: tuple[State, Scalar]) -> tuple:
            state, t = primals
            nearby = _nudged(self._gm, state, circular, coplanar)
            return value(state, t), jax.jvp(value, (nearby, t), tangents)[1]

        return function


def compile_formula(expression: sp.Expr, system: System | Planets | NormalForm) -> CompiledFormula:
    """A SymPy expression in `jaxsec.symbols`, as a JAX function of `(states, t=0)`.

    States are (..., 6) in the system's units, and the elements are theirs about the total mass. A
    state that is no ellipse gives NaN. The function works under `jit`, `vmap` and `grad`.

    A normal form may stand in for its system. The paper's formulas need that: their elements are
    about G m0, and `delta_L` is counted from the form's own `L_star`. So do the interior ones,
    whose elements and GM are those of the member that the form is `about`.
    """
    return CompiledFormula(expression, system)


def _batched(function: Callable, at_once: int, states: Array, t: Array) -> Array:
    shape = jnp.broadcast_shapes(states.shape[:-1], t.shape)
    rows = jnp.broadcast_to(states, (*shape, 6)).reshape(-1, 6), jnp.broadcast_to(t, shape).ravel()
    count, function = len(rows[1]), jax.vmap(function)
    if count <= max(at_once, 1):
        return function(*rows).reshape(shape)
    # The last part is filled up with copies, so that one shape is compiled.
    parts = -(-count // max(at_once, 1))
    index = np.minimum(np.arange(parts * -(-count // parts)), count - 1).reshape(parts, -1)
    values = jax.lax.map(jax.checkpoint(lambda part: function(*part)), [x[index] for x in rows])
    return values.ravel()[:count].reshape(shape)


def _nudged(gm: float, state: State, circular: bool, coplanar: bool) -> State:
    """A little faster if the orbit is circular, and tilted about the x axis if it is coplanar."""
    position, velocity = state[:3], state[3:]
    orbit = LocalOrbit.from_state(jnp.concatenate([position, velocity / gm**0.5]))
    faster = 2 * _NEARLY * (circular & (orbit.e < _NEARLY))
    tilt = 3 * _NEARLY * (coplanar & (jnp.hypot(*orbit.normal[:2]) < _NEARLY))
    both = jnp.stack([position, velocity * (1 + faster)])
    return (both + tilt * jnp.cross(np.array([1.0, 0.0, 0.0]), both)).ravel()
