"""The strength of the mean-motion resonances next to an orbit, with gm = a1 = n1 = 1.

The resonance s : j is the harmonic s ℓ − j M1 of the perturbation. With its amplitude h it is a
pendulum, whose separatrix reaches δL = 2 √(h L/3n) from the centre.
"""

from functools import cache, partial
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxsec.batch.xla import product, stored
from jaxsec.orbits.angles import cos_sin, quick_cos_sin
from jaxsec.secular import method
from jaxsec.secular.powers import Pair, complex_powers, powers
from jaxsec.symbolic.refined.potential import (
    inclination_table,
    solid_index,
)
from jaxsec.theories.refined import binary

_DEGREE, _HARMONICS, _NODES = 12, 8, 48
# The line of `_hansen` lies so far above the saddle point that the integrand is exp(_LOSS/2) times
# larger than there, and at least this share of the way down. Its window ends where the integrand
# has fallen to exp(−_DECAY/2), or 2e-10. None is a fit: the integral does not depend on them.
_LOSS, _SHALLOWEST, _DECAY = 8, 0.4, 45


class Resonances(NamedTuple):
    """The nearest s : j for each j = 1, 2, …, on the axes (j, orbits)."""

    s: Array
    j: Array
    width: Array  # from the centre to the separatrix, in δa/a
    distance: Array  # from the centre to the orbit, in δa/a


def _weights(pair: method.Pair) -> Array:
    """Each orbit's `weights` on the axes (j, n, m, orbits), m = −12 … 12."""
    every = jnp.moveaxis(binary.weights(pair, _DEGREE, _HARMONICS), 0, -1)
    n, m = np.ogrid[2 : _DEGREE + 1, -_DEGREE : _DEGREE + 1]
    present = (np.abs(m) <= n) & ((n + m) % 2 == 0)
    j = _HARMONICS + np.arange(1, _HARMONICS + 1)[:, None, None] * np.where(m < 0, -1, 1)
    return stored(every[j, solid_index(n, m) * present] * present[..., None])


def nearest_resonances(pair: method.Pair, a: Array, e: Array, cos_i: Array) -> Resonances:
    """h adds up the whole multiplet in g and h, through which precession takes the orbit."""
    j = jnp.arange(1, _HARMONICS + 1)[:, None] * jnp.ones_like(a)
    s, table = jnp.round(j * a**1.5), _weights(pair)
    tilts = product(_inclination_functions(), powers(cos_i, _DEGREE))
    radial = stored(jnp.moveaxis(_hansen(a, e, s), 1, -1))
    tilts = tilts.reshape(_DEGREE - 1, 2 * _DEGREE + 1, 2 * _DEGREE + 1, -1)
    # On the axes (j, k, m, orbits). A sum that is written out needs no transposed copy.
    multiplet = sum(
        table[:, n, None] * radial[:, n, :, None] * tilts[n] for n in range(_DEGREE - 1)
    )
    h = 2 * sum(jnp.unstack(stored(sum(jnp.unstack(stored(jnp.abs(multiplet)), axis=1))), axis=1))
    return Resonances(s, j, 4 * jnp.sqrt(h * a / 3), jnp.abs((s / j) ** (2 / 3) / a - 1))


@cache
def _inclination_functions() -> np.ndarray:
    """Kaula's polynomials with a row for each (n, k, m), k and m = −12 … 12."""
    table = np.zeros((_DEGREE - 1, 2 * _DEGREE + 1, 2 * _DEGREE + 1, _DEGREE + 1))
    for n, own in enumerate(inclination_table(_DEGREE), start=2):
        orders = slice(_DEGREE - n, _DEGREE + n + 1, 2)
        table[n - 2, orders, orders] = own[: n + 1, : n + 1]
    return table.reshape(-1, _DEGREE + 1)


def _hansen(a: Array, e: Array, s: Array) -> Array:
    """The harmonic s in ℓ of exp(ikf)/Rⁿ⁺¹, on the axes (j, orbits, n, k).

    The integral over the eccentric anomaly follows a line below the real axis, near the saddle
    point. There the integrand hardly oscillates and is confined to the pericentre, so the same few
    nodes serve s = 2 and s = 10⁶.
    """
    a, e, s = a[:, None], jnp.maximum(e, 1e-9)[:, None], s[..., None]
    eta = jnp.sqrt(1 - e**2)
    saddle = jnp.arccosh(1 / e)
    # The saddle point is also a pole, from which the line keeps its distance.
    depth = jnp.clip(
        saddle - jnp.sqrt(_LOSS / (s * eta)), _SHALLOWEST * jnp.minimum(saddle, 1.0), 1.0
    )
    window = jnp.minimum(jnp.sqrt(_DECAY / (s * e * jnp.sinh(depth))), np.pi)
    # XLA does not vectorise complex arithmetic, so all that follows is in pairs of real arrays.
    along = window * (np.arange(_NODES) + 0.5) / _NODES
    cos, sin, cosh, sinh = stored((*quick_cos_sin(along), jnp.cosh(depth), jnp.sinh(depth)))
    (cos_x, cos_y), (sin_x, sin_y) = (cos * cosh, sin * sinh), (sin * cosh, -cos * sinh)
    square = stored(1 / ((1 - e * cos_x) ** 2 + (e * cos_y) ** 2))
    p, q = (1 - e * cos_x) * square, e * cos_y * square  # a/R

    def over_distance(x: Array, y: Array) -> Pair:
        return x * p - y * q, x * q + y * p

    bases = (
        (p / a, q / a),
        *(
            over_distance(cos_x - e - sign * eta * sin_y, cos_y + sign * eta * sin_x)
            for sign in (-1, 1)
        ),
    )
    (x, y), *angular = (complex_powers(*stored(base), _DEGREE) for base in bases)
    size = stored(jnp.exp(-s * (depth + e * sin_y)) * window / (np.pi * _NODES * a))
    phase = s * (e * sin_x - along)
    real, imag = (stored(size * part) for part in cos_sin(phase))
    x, y = x[2:] * real - y[2:] * imag, x[2:] * imag + y[2:] * real
    mean = partial(jnp.einsum, "njbx,kjbx->jbnk")
    behind, ahead = (mean(x, p) - mean(y, q) for p, q in angular)
    return jnp.concatenate([behind[..., :0:-1], ahead], -1)
