"""A Kepler orbit in quantities that are smooth at e = 0 and at every inclination; gm = 1."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxsec.orbits.kepler import anomaly_lead, equation_of_centre
from jaxsec.shapes import Numbers


def dot(u: Numbers, v: Numbers) -> Array:
    """The scalar product over the last axis."""
    return jnp.sum(u * v, axis=-1)


def unit(v: Array) -> Array:
    """`v` over its length."""
    return v / jnp.sqrt(dot(v, v))[..., None]


def turn(v: Array, normal: Array, angle: Numbers) -> Array:
    """`v`, which is perpendicular to the unit vector `normal`, turned about it by `angle`."""
    return jnp.cos(angle)[..., None] * v + jnp.sin(angle)[..., None] * jnp.cross(normal, v)


class LocalOrbit(NamedTuple):
    """The orbit as seen from the body. Vectors are (..., 3) and of unit length."""

    a: Array
    p: Array
    e_cos_f: Array
    e_sin_f: Array
    radial: Array
    along: Array
    normal: Array

    @classmethod
    def from_state(cls, state: Array) -> "LocalOrbit":
        position, velocity = state[..., :3], state[..., 3:]
        momentum = jnp.cross(position, velocity)
        p, r = dot(momentum, momentum), jnp.sqrt(dot(position, position))
        radial, normal = position / r[..., None], unit(momentum)
        a = 1 / (2 / r - dot(velocity, velocity))
        e_sin_f = jnp.sqrt(p) * dot(radial, velocity)
        return cls(a, p, p / r - 1, e_sin_f, radial, jnp.cross(normal, radial), normal)

    @property
    def eta(self) -> Array:
        """√(1 − e²)."""
        return jnp.sqrt(self.p / self.a)

    @property
    def e(self) -> Array:
        return jnp.hypot(self.e_cos_f, self.e_sin_f)

    @property
    def centre(self) -> Array:
        """The equation of the centre, f − M."""
        return equation_of_centre(self.e_cos_f, self.e_sin_f, self.eta)


class VectorOrbit(NamedTuple):
    """The eccentricity vector, j = η ĥ, and the unit vector at the mean anomaly from pericentre."""

    a: Array
    eccentricity: Array
    momentum: Array
    mean_direction: Array

    @classmethod
    def from_state(cls, state: Array) -> "VectorOrbit":
        orbit = LocalOrbit.from_state(state)
        return cls(
            orbit.a,
            orbit.e_cos_f[..., None] * orbit.radial - orbit.e_sin_f[..., None] * orbit.along,
            orbit.eta[..., None] * orbit.normal,
            turn(orbit.radial, orbit.normal, -orbit.centre),
        )

    def to_state(self) -> Array:
        eta = jnp.sqrt(dot(self.momentum, self.momentum))
        normal = self.momentum / eta[..., None]
        across = jnp.cross(normal, self.eccentricity)
        lead = anomaly_lead(
            dot(self.eccentricity, self.mean_direction), dot(across, self.mean_direction)
        )
        direction = turn(self.mean_direction, normal, lead)
        e_cos, e_sin = dot(self.eccentricity, direction), dot(across, direction)
        # The ellipse is its auxiliary circle, flattened by 1 − η = e²/(1 + η) along `across`.
        flatten = across / (1 + eta)[..., None]
        position = direction - e_sin[..., None] * flatten - self.eccentricity
        heading = jnp.cross(normal, direction) - e_cos[..., None] * flatten
        speed = 1 / (jnp.sqrt(self.a) * (1 - e_cos))
        return jnp.concatenate([self.a[..., None] * position, speed[..., None] * heading], -1)
