"""The divisors s n − j of the closed-form series, with gm = a1 = n1 = 1."""

import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

# A divisor over n is always too small below the first of these, and never above the second.
# They are guards, not fits: a quarter keeps all but the nearest harmonic.
_NEVER_BELOW, _ALWAYS_ABOVE = 1e-4, 0.25


def is_solvable(s: ArrayLike, j: ArrayLike, n: Array, eta: Array) -> Array:
    """Whether the divisor s n − j is large enough to divide by.

    Each step multiplies a harmonic by s n (⟨∂f/∂ℓ⟩ − 1)/(s n − j), with the mean taken over f.
    Where that exceeds 1 next to the commensurability, the harmonic stays in the remainder.
    """
    growth = jnp.abs(s) * ((3 - eta**2) / (2 * eta**3) - 1)
    return jnp.abs(s * n - j) > n * jnp.clip(growth, _NEVER_BELOW, _ALWAYS_ABOVE)
