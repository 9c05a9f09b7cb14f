"""The restricted problem and its variational equations, as one second-order system.

Units have gm = a1 = n1 = 1. A vector is a tuple of two or three arrays, one a component, so that
each array runs along the orbits and fills a vector register.
"""

from functools import reduce
from operator import add
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxsec.batch.xla import stored
from jaxsec.direct.settings import Scalar

Vector = tuple[Array, ...]

# 3/2 × 2⁵² × (1023 − σ), where σ = 0.04503 centres the error of log2(1 + x) ≈ x + σ.
_ROOT_BITS = 0x5FE6EB50C7B537A9


class Motion(NamedTuple):
    """Positions, or velocities, or accelerations.

    The perturber, which is measured from the primary and has two components, is integrated with
    the body. That is cheaper than a sine, let alone Kepler's equation, at every stage.
    """

    body: Vector
    perturber: Vector
    tangent: Vector


def dot(u: Vector, v: Vector) -> Array:
    """The scalar product."""
    return reduce(add, (a * b for a, b in zip(u, v, strict=True)))


def offsets(q: Motion, mu: Scalar) -> list[Vector]:
    """The body as seen from the primary, and from the perturber."""
    (x, y, *z), (x1, y1) = q.body, q.perturber
    return [(x + share * x1, y + share * y1, *z) for share in (mu, mu - 1)]


def vector_field(
    _: Scalar, y: tuple[Motion, Motion], args: tuple[Scalar, bool]
) -> tuple[Motion, Motion]:
    """(q′, q″) at y = (q, q′), with `args` = (mu, whether the binary is circular)."""
    (q, v), (mu, circular) = y, args
    q = stored(q)
    pulls, tides = [], []
    for mass, offset in zip((1 - mu, mu), offsets(q, mu), strict=True):
        inverse = _inverse_root(dot(offset, offset))
        weight = -mass * inverse**3
        radial = 3 * inverse**2 * dot(offset, q.tangent)
        pulls.append([weight * x for x in offset])
        tides.append([weight * (d - radial * x) for d, x in zip(q.tangent, offset, strict=True)])
    body, tangent = (stored(tuple(map(add, *terms))) for terms in (pulls, tides))
    cube = 1.0 if circular else _inverse_root(dot(q.perturber, q.perturber)) ** 3
    return v, Motion(body, tuple(-cube * x for x in q.perturber), tangent)


@jax.custom_jvp
def _inverse_root(square: Array) -> Array:
    """1/√square to rounding, without a root or a division, on which the lanes would queue.

    Halving a float's bits halves its logarithm. That gives a start within 3.5%, and Newton's step
    y ← y (3 − square y²)/2 one within 0.2%. The series of 1/√(1 − r) in r = 1 − square y² ends it.
    """
    bits = jax.lax.bitcast_convert_type(square, jnp.int64)
    y = jax.lax.bitcast_convert_type(_ROOT_BITS - (bits >> 1), jnp.float64)
    y *= 1.5 - 0.5 * square * y * y
    r = 1 - square * y * y
    return stored(
        y + y * r * (1 / 2 + r * (3 / 8 + r * (5 / 16 + r * (35 / 128 + r * (63 / 256)))))
    )


_inverse_root.defjvps(lambda change, y, _: -0.5 * y**3 * change)
