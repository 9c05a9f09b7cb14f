"""The exact perturbation, and the places at which it is sampled; gm = 1.

Positions are (3, ...). Nothing here asks whether the body is inside or outside the perturber.
"""

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from jaxsec.orbits.geometry import VectorOrbit, dot
from jaxsec.orbits.kepler import anomaly_lead


def squared_distances(mu: ArrayLike, body: Array, perturber: Array) -> tuple[Array, Array, Array]:
    """From the barycentre, the primary and the perturber, which is given relative to the primary."""
    own, other, both = (
        x[0] * y[0] + x[1] * y[1] + x[2] * y[2]
        for x, y in ((body, body), (perturber, perturber), (body, perturber))
    )
    return own, own + mu * (2 * both + mu * other), own - (1 - mu) * (2 * both - (1 - mu) * other)


def perturbation(mu: ArrayLike, body: Array, perturber: Array) -> Array:
    """H1 = 1/|r| − (1 − μ)/|r + μ r1| − μ/|r − (1 − μ) r1|, the sum of all multipoles."""
    centre, primary, secondary = map(jax.lax.rsqrt, squared_distances(mu, body, perturber))
    return centre - (1 - mu) * primary - mu * secondary


def ahead(state: Array, angles: ArrayLike) -> Array:
    """The positions (3, nodes) on the Kepler orbit of `state`, these mean anomalies further on.

    By Gauss's f and g functions. Moving so is the flow of L, and therefore canonical.
    """
    position, velocity = state[:3], state[3:]
    r = jnp.sqrt(dot(position, position))
    a = 1 / (2 / r - dot(velocity, velocity))
    e_cos, e_sin = 1 - r / a, dot(position, velocity) / jnp.sqrt(a)
    cos, sin = jnp.cos(angles - e_sin), jnp.sin(angles - e_sin)
    gain = angles - e_sin + anomaly_lead(e_cos * cos - e_sin * sin, e_sin * cos + e_cos * sin)
    drop = 1 - jnp.cos(gain)
    f, g = 1 - a / r * drop, jnp.sqrt(a) * (r * jnp.sin(gain) + a * e_sin * drop)
    return f * position[:, None] + g * velocity[:, None]


def hill_radius(mu: ArrayLike, orbit: VectorOrbit) -> Array:
    """At the perturber's apocentre."""
    return apocentre(orbit) * (mu / 3) ** (1 / 3)


def apocentre(orbit: VectorOrbit) -> Array:
    return orbit.a * (1 + jnp.linalg.norm(orbit.eccentricity))
