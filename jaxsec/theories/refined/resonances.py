"""The strength of the mean-motion resonances next to an orbit, with gm = a1 = n1 = 1.

The resonance s : j is the harmonic s ℓ − j M1 of the perturbation. With its amplitude h it is a
pendulum, whose separatrix reaches δL = 2 √(h L/3n) from the centre.
"""

from functools import cache, partial
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxsec.batch.xla import stored
from jaxsec.secular.powers import complex_powers, powers
from jaxsec.symbolic.refined.potential import degrees_and_orders, inclination_table, weights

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


def resonance_weights(mu: float, e1: float) -> np.ndarray:
    """The weights of `symbolic.refined.potential` on the axes (j, n, m), m = −12 … 12."""
    plus, minus = weights(mu, e1, _DEGREE, _HARMONICS)
    n, m = degrees_and_orders(_DEGREE)
    table = np.zeros((_HARMONICS, _DEGREE - 1, 2 * _DEGREE + 1))
    table[:, n - 2, _DEGREE - m] = minus[1:]
    table[:, n - 2, _DEGREE + m] = plus[1:]
    return table


def nearest_resonances(table: Array, a: Array, e: Array, cos_i: Array) -> Resonances:
    """h adds up the whole multiplet in g and h, through which precession takes the orbit."""
    j = jnp.arange(1, _HARMONICS + 1)[:, None] * jnp.ones_like(a)
    s = jnp.round(j * a**1.5)
    inclination = jnp.tensordot(powers(cos_i, _DEGREE), _inclination_functions(), (0, 3))
    multiplet = jnp.einsum("jnm,bnkm,jbnk->jbkm", table, inclination, _hansen(a, e, s))
    h = 2 * jnp.abs(multiplet).sum((2, 3))
    return Resonances(s, j, 4 * jnp.sqrt(h * a / 3), jnp.abs((s / j) ** (2 / 3) / a - 1))


@cache
def _inclination_functions() -> np.ndarray:
    """Kaula's polynomials on the axes (n, k, m, power of cos i), k and m = −12 … 12."""
    table = np.zeros((_DEGREE - 1, 2 * _DEGREE + 1, 2 * _DEGREE + 1, _DEGREE + 1))
    for n, own in enumerate(inclination_table(_DEGREE), start=2):
        orders = slice(_DEGREE - n, _DEGREE + n + 1, 2)
        table[n - 2, orders, orders] = own[: n + 1, : n + 1]
    return table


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
    anomaly = window * (np.arange(_NODES) + 0.5) / _NODES - 1j * depth
    cos, sin = jnp.cos(anomaly), jnp.sin(anomaly)
    closeness = 1 / (1 - e * cos)
    weight = jnp.exp(-1j * s * (anomaly - e * sin)) * window / (np.pi * _NODES * a)
    # XLA does not vectorise complex arithmetic, so the tables of powers are pairs of real ones.
    bases = (
        closeness / a,
        (cos - e - 1j * eta * sin) * closeness,
        (cos - e + 1j * eta * sin) * closeness,
    )
    (x, y), *angular = (complex_powers(*stored((z.real, z.imag)), _DEGREE) for z in bases)
    real, imag = stored((weight.real, weight.imag))
    x, y = x[2:] * real - y[2:] * imag, x[2:] * imag + y[2:] * real
    mean = partial(jnp.einsum, "njbx,kjbx->jbnk")
    behind, ahead = (mean(x, p) - mean(y, q) for p, q in angular)
    return jnp.concatenate([behind[..., :0:-1], ahead], -1)
