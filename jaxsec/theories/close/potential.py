"""The exact perturbation, and the places at which it is sampled; gm = 1.

Positions are triples of arrays, because the derivative of a slice is slow. They are about the
body's host, of which a perturber is a part unless it is `outside`.
"""

from collections.abc import Sequence

import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from jaxsec.batch.xla import inverse_root, pointwise, stored
from jaxsec.orbits.geometry import VectorOrbit, dot
from jaxsec.orbits.kepler import anomaly_gain

Triple = Sequence[Array]


def inner(x: Triple, y: Triple) -> Array:
    """The scalar product."""
    return x[0] * y[0] + x[1] * y[1] + x[2] * y[2]


def spread(vectors: Triple, index: object) -> Triple:
    """Each component indexed, as with new axes that make a grid."""
    return [component[index] for component in vectors]


def products(body: Triple, perturber: Triple) -> tuple[Array, Array, Array]:
    """r², r1² and r · r1."""
    return stored((inner(body, body), inner(perturber, perturber), inner(body, perturber)))


def squared_distances(mu: ArrayLike, own: Array, other: Array, both: Array) -> tuple[Array, ...]:
    """From the barycentre, the primary and the perturber, whose place is about the primary."""
    return own, own + mu * (2 * both + mu * other), own - (1 - mu) * (2 * both - (1 - mu) * other)


def perturbation(
    mu: ArrayLike, body: Triple, perturber: Triple, outside: ArrayLike = False
) -> Array:
    """The sum of all multipoles, with μ the perturber's mass over the host's:

        inside the host     H1 = 1/|r| − (1 − μ)/|r + μ r1| − μ/|r − (1 − μ) r1|,
        outside it          H1 = −μ (1/|r − r1| − r·r1/r1³ − 1/r1).

    An `outside` that is a plain bool spares the other formula.
    """
    if isinstance(outside, bool):
        return stored((_of_outer if outside else _of_inner)(mu, *products(body, perturber)))
    inside = perturbation(jnp.where(outside, 0.0, mu), body, perturber)
    return jnp.where(outside, perturbation(mu, body, perturber, True), inside)


@pointwise
def _of_inner(mu: Array, *squares: Array) -> Array:
    centre, primary, secondary = map(inverse_root, squared_distances(mu, *squares))
    return centre - (1 - mu) * primary - mu * secondary


@pointwise
def _of_outer(mu: Array, own: Array, other: Array, both: Array) -> Array:
    """With w = |r − r1|/r1 the monopole and the dipole cancel in the formula, not in rounding."""
    inverse = inverse_root(other)
    u = (own - 2 * both) * inverse**2
    w = jnp.sqrt(1 + u)
    return mu * inverse * (own * inverse**2 - u**2 * (w + 2) / (w * (1 + w) ** 2)) / 2


def even_angles(count: int) -> np.ndarray:
    return 2 * np.pi * np.arange(count) / count


def ahead(state: Array, angles: ArrayLike) -> Triple:
    """The positions on the Kepler orbit of `state`, these mean anomalies further on.

    By Gauss's f and g functions. Moving so is the flow of L, and therefore canonical.
    """
    position, velocity = jnp.split(state, 2)
    r = jnp.sqrt(dot(position, position))
    a = 1 / (2 / r - dot(velocity, velocity))
    e_cos, e_sin = 1 - r / a, dot(position, velocity) / jnp.sqrt(a)
    cos, sin = anomaly_gain(e_cos, e_sin, jnp.asarray(angles))
    f, g = 1 - a / r * (1 - cos), jnp.sqrt(a) * (r * sin + a * e_sin * (1 - cos))
    return [
        stored(f * x + g * v)
        for x, v in zip(jnp.unstack(position), jnp.unstack(velocity), strict=True)
    ]


def hill_radius(mu: ArrayLike, orbit: VectorOrbit) -> Array:
    """At the perturber's apocentre."""
    return apocentre(orbit) * (mu / 3) ** (1 / 3)


def apocentre(orbit: VectorOrbit) -> Array:
    return orbit.a * (1 + jnp.linalg.norm(orbit.eccentricity))
