"""What the integrators share: their settings, the checks of those, and the ends of an orbit."""

import math
from typing import NamedTuple, TypeAlias

import jax.numpy as jnp
from jax import Array

from jaxsec.errors import InputError
from jaxsec.orbits.checks import as_number
from jaxsec.shapes import Numbers

# One number, or one for each lane.
Scalar: TypeAlias = float | Numbers

MOST_STEPS = 2**31 - 2
PERIOD = 2 * math.pi
# In a1. They define the FLI's statuses COLLISION and ESCAPE.
COLLISION_RADIUS, ESCAPE_RADIUS = 1e-6, 100.0


class Problem(NamedTuple):
    """What all orbits of an FLI share. `max_steps` is for each period."""

    mu: float
    e1: float
    periods: int
    rtol: float
    max_steps: int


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
