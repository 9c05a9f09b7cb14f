"""Angles by the hundred. A CPU calls the library's sine for one at a time."""

from functools import reduce
from math import factorial

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike


def whole_turns(angle: ArrayLike) -> Array:
    """The nearest multiple of 2π."""
    return 2 * jnp.pi * jnp.round(angle / (2 * jnp.pi))


def cos_sin(angle: Array) -> tuple[Array, Array]:
    """Of any angle."""
    return quick_cos_sin(angle - whole_turns(angle))


@jax.jit  # One trace then serves all calls.
def quick_cos_sin(angle: Array) -> tuple[Array, Array]:
    """To rounding for |angle| <= π, from Taylor's series of half of it."""
    half = angle / 2
    cos, sin = (
        reduce(lambda total, k: 1 / factorial(k) - total * half**2, range(top, -1, -2), 0 * half)
        for top in (20, 21)
    )
    return 1 - 2 * (half * sin) ** 2, angle * sin * cos
