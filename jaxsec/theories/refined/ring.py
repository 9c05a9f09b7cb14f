"""The potential along the osculating orbit, as a Fourier series in the angle θ ahead of the body.

Up to degree N it is a trigonometric polynomial of degree 2N + 1 in θ, so its values on a ring of
enough nodes give its coefficients exactly. They are smooth at e = 0 and at every inclination.
"""

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxsec.batch.xla import product, stored
from jaxsec.orbits.geometry import LocalOrbit
from jaxsec.secular.powers import Pair, complex_powers, powers
from jaxsec.symbolic.refined.potential import degrees_and_orders, solid_polynomials


def ring_potential(weights: Pair, orbit: LocalOrbit, degree: int, nodes: int) -> tuple[Pair, Array]:
    """H[j] on (nodes, j, orbits), and 1/R on (nodes, orbits).

    `weights` are (orbits, j, solid harmonics): those of the harmonics' real and imaginary parts.
    """
    theta, (n, m) = 2 * np.pi * np.arange(nodes) / nodes, degrees_and_orders(degree)

    def around(first: Array, second: Array) -> Array:
        return first[:, None] * np.cos(theta) + second[:, None] * np.sin(theta)

    def times(table: Array, matrix: np.ndarray) -> Array:
        return stored(jnp.moveaxis(table, 0, -1)) @ matrix.T

    x, y = (stored(around(orbit.radial[:, axis], orbit.along[:, axis])) for axis in (0, 1))
    closeness = stored((1 + around(orbit.e_cos_f, -orbit.e_sin_f)) / orbit.p[:, None])
    # Powers are picked by matrices of ones: the derivative of a lookup is a slow scatter.
    pick = np.eye(degree + 1)
    size = times(powers(x * x + y * y, degree // 2), solid_polynomials(degree))
    size *= times(closeness * powers(closeness, degree), pick[n])
    real, imag = (
        jnp.moveaxis((size * times(part, pick[m])) @ weight.swapaxes(1, 2), 0, -1)
        for weight, part in zip(weights, complex_powers(x, y, degree), strict=True)
    )
    return (real, imag), closeness.T


def fourier(values: Array, highest: int) -> Pair:
    """The means of values · cos sθ and values · sin sθ over the first axis, s = 0 … highest."""
    cos, sin = _waves(np.arange(highest + 1), len(values))
    return product(cos, values), product(sin, values)


def complex_fourier(values: Pair, highest: int) -> Pair:
    """The coefficients of exp(i s θ), s = −highest … highest, of complex values."""
    (real, imag), (cos, sin) = values, _waves(np.arange(-highest, highest + 1), len(values[0]))
    return product(cos, real) + product(sin, imag), product(cos, imag) - product(sin, real)


def _waves(harmonics: np.ndarray, nodes: int) -> tuple[np.ndarray, np.ndarray]:
    angles = 2 * np.pi * np.outer(harmonics, np.arange(nodes)) / nodes
    return np.cos(angles) / nodes, np.sin(angles) / nodes
