"""All that the refined scheme needs of a binary, as functions of its mu and e1."""

from functools import cache

import jax.numpy as jnp
import numpy as np
from jax import Array
from numpy.polynomial import chebyshev

from jaxsec.batch.xla import stored
from jaxsec.secular.method import Pair
from jaxsec.secular.powers import powers
from jaxsec.symbolic.refined.arrays import hansen
from jaxsec.symbolic.refined.potential import degrees_and_orders, omitted_share

# Hansen's coefficients are entire functions of arcsin e1, so Chebyshev's series on this range gives
# them to rounding. It starts below 0, where its derivative through arccos would have no value.
_LOWEST, _HIGHEST = -0.1, np.pi / 2


def weights(pair: Pair, degree: int, harmonics: int) -> Array:
    """mass_factor(n) X[n, m, j] on the axes (..., j = −harmonics … harmonics, solid harmonics)."""
    (n, m), table = degrees_and_orders(degree), _hansen_series(degree, harmonics)
    mu, e1 = jnp.asarray(pair.mu), jnp.asarray(pair.e1)[..., None]
    angle = jnp.arccos((2 * jnp.arcsin(e1) - _LOWEST - _HIGHEST) / (_HIGHEST - _LOWEST))
    change = jnp.tensordot(stored(e1 * jnp.cos(np.arange(len(table)) * angle)), table, 1)
    # As `mass_factor`, with powers that have every derivative at mu = 0.
    masses = mu * (1 - mu) * (powers(1 - mu, degree - 1) - powers(-mu, degree - 1))
    masses = jnp.tensordot(masses, np.eye(degree)[n - 1], (0, 1))
    return masses[..., None, :] * (change + (np.arange(-harmonics, harmonics + 1)[:, None] == m))


def omitted_harmonics(e1: Array, harmonics: int) -> Array:
    """`omitted_share`, interpolated in the root in which it is nearly linear."""
    return jnp.interp(e1, *_omitted_roots(harmonics)) ** (harmonics - 1)


@cache
def _hansen_series(degree: int, harmonics: int) -> np.ndarray:
    """Of (X − X(0))/e1, so that a circular binary is exact: (terms, j, solid harmonics)."""
    (n, m), j = degrees_and_orders(degree), np.arange(-harmonics, harmonics + 1)[:, None]
    count = 20 + degree + harmonics
    nodes = chebyshev.chebpts1(count)
    e1 = np.sin((nodes * (_HIGHEST - _LOWEST) + _LOWEST + _HIGHEST) / 2)[:, None, None]
    values = (hansen(n, m, j, e1) - (j == m)) / e1
    return np.tensordot(np.linalg.inv(chebyshev.chebvander(nodes, count - 1)), values, 1)


@cache
def _omitted_roots(harmonics: int) -> tuple[np.ndarray, np.ndarray]:
    e1 = np.linspace(0, 0.99, 34)
    shares = np.maximum.accumulate([omitted_share(x, harmonics) for x in e1])
    return e1, shares ** (1 / (harmonics - 1))
