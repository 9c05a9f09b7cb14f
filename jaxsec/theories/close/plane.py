"""An orbit in its own plane, where a mean over it and the mean's slopes are simplest; gm = 1."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from jaxsec.batch.tracing import where
from jaxsec.batch.xla import stored, together
from jaxsec.orbits.vectors import Vector
from jaxsec.secular.hamiltonian import Parts, Point
from jaxsec.theories.close.potential import even_angles


class Plane(NamedTuple):
    """An orbit in the axes u and w of its own plane, in which its eccentricity vector is (k, h)."""

    action: Array
    over_eta: Array
    u: Vector
    w: Vector
    normal: Vector
    k: Array
    h: Array

    @classmethod
    def of(cls, point: Point) -> "Plane":
        """u is the point's `direction`."""
        action, e, j, u = Parts.of(point)
        over_eta = jax.lax.rsqrt(j @ j)
        normal = j * over_eta
        w = normal.cross(u)
        return together(cls(action, over_eta, u, w, normal, e @ u, e @ w))

    def seen(self, v: Vector) -> Vector:
        """In these axes."""
        return Vector(v @ self.u, v @ self.w, v @ self.normal)

    def slopes(self, size: Array, *others: Array) -> Point:
        """From the means of r · ∇H1, of its slopes by k and h, and of x and y times ∂H1/∂z."""
        by_k, by_h, by_u, by_w = others
        by_e, by_j = by_k * self.u + by_h * self.w, (by_u * self.u + by_w * self.w) * -self.over_eta
        return Point(2 * size * (1 / self.action), by_e.array, by_j.array, jnp.zeros(3))


def planar_nodes(k: Array, h: Array, count: int, is_inner: ArrayLike) -> tuple[Array, Array, Array]:
    """x and y around an orbit with a = 1, and weights (nodes,) that add up to 1.

    They are even in the true longitude, or in the eccentric one if the orbit `is_inner`.
    """
    cos, sin, eta_square = np.cos(even_angles(count)), np.sin(even_angles(count)), 1 - k**2 - h**2
    eta, along = jnp.sqrt(eta_square), k * cos + h * sin
    inverse = stored(1 / jnp.where(is_inner, 1 + eta, 1 + along))
    size, flat = eta_square * inverse, (k * sin - h * cos) * inverse
    by_true = size * cos, size * sin, eta * size * inverse
    by_eccentric = cos + flat * h - k, sin - flat * k - h, 1 - along
    x, y, weights = where(is_inner, by_eccentric, by_true)
    return x, y, weights / count
