"""What the integrators share: their settings, the checks of those, and the ends of an orbit."""

import math
from typing import NamedTuple, TypeAlias

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxsec.batch.rows import finite, spread
from jaxsec.batch.tracing import constant
from jaxsec.errors import InputError
from jaxsec.orbits.checks import as_number, as_states, check_single_state
from jaxsec.orbits.planets import Planets
from jaxsec.orbits.system import System
from jaxsec.shapes import ArrayLike, Mask, Numbers, States

# One number, or one for each lane.
Scalar: TypeAlias = float | Numbers

MOST_STEPS = 2**31 - 2
PERIOD = 2 * math.pi
# In a1. They define the FLI's statuses COLLISION and ESCAPE.
COLLISION_RADIUS, ESCAPE_RADIUS = 1e-6, 100.0


class Problem(NamedTuple):
    """An FLI's settings. `max_steps` is for each period."""

    mu: Scalar
    e1: Scalar
    periods: int
    rtol: float
    max_steps: int


class Orbits(NamedTuple):
    """States (rows, 6) in the user's units, each with its own binary."""

    shape: tuple[int, ...]
    states: States
    system: System
    valid: Mask

    @classmethod
    def of(cls, system: System, states: ArrayLike) -> "Orbits":
        """From what a user gives."""
        if isinstance(system, Planets):
            raise InputError(
                "direct integration here takes one binary, a System. For several planets use "
                "REBOUND: sim = js.to_rebound(system, states, t), then sim.integrate(later); its "
                "last particles are your bodies. For proper elements, run jaxsec proper --verify."
            )
        if not isinstance(system, System):
            raise InputError(f"system is a {type(system).__name__}: give one binary, a System.")
        states = as_states(states, system)
        check_single_state(states)
        try:
            shape = np.broadcast_shapes(states.shape[:-1], system.shape)
        except ValueError:
            raise InputError(
                f"the system has shape {system.shape} and states {states.shape}: give one binary, "
                "or one for each state."
            ) from None
        rows = spread(states, (*shape, 6)).reshape(-1, 6)
        each = jax.tree.map(lambda x: spread(x, shape).reshape(-1), system)
        return cls(shape, rows, each, finite(rows) & constant(each).is_valid)


def as_tolerance(value: object, least: float, most: float) -> float:
    """`value` as a tolerance that the solver can meet and that means something."""
    rtol = as_number("rtol", value)
    if not least <= rtol <= most:
        raise InputError(f"rtol = {rtol:g} must lie between {least:g} and {most:g}.")
    return rtol


def has_escaped(r_square: Array, v_square: Array, r_dot_v: Array) -> Array:
    """Whether a body is unbound and receding beyond `ESCAPE_RADIUS`, with gm = a1 = 1."""
    distance = jnp.sqrt(r_square)
    # 1/r³ bounds the energy that the binary's quadrupole can still take back.
    unbound = v_square / 2 > 1 / distance + 1 / distance**3
    return (distance > ESCAPE_RADIUS) & unbound & (r_dot_v > 0)
