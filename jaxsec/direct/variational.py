"""The restricted problem and its variational equations, as one second-order system.

Units have gm = a1 = n1 = 1. A vector is a tuple of two or three arrays, one a component, so that
each array runs along the orbits and fills a vector register.
"""

from functools import reduce
from operator import add
from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxsec.batch.xla import stored

Vector = tuple[Array, ...]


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


def offsets(q: Motion, mu: Any) -> list[Vector]:
    """The body as seen from the primary, and from the perturber."""
    (x, y, *z), (x1, y1) = q.body, q.perturber
    return [(x + share * x1, y + share * y1, *z) for share in (mu, mu - 1)]


def vector_field(_: Any, y: tuple[Motion, Motion], args: tuple[Any, bool]) -> tuple[Motion, Motion]:
    """(q′, q″) at y = (q, q′), with `args` = (mu, whether the binary is circular)."""
    (q, v), (mu, circular) = y, args
    q = q._replace(perturber=stored(q.perturber), tangent=stored(q.tangent))
    pulls, tides = [], []
    for mass, offset in zip((1 - mu, mu), stored(offsets(q, mu)), strict=True):
        inverse = _inverse_length(offset)
        weight = -mass * inverse**3
        radial = 3 * inverse**2 * dot(offset, q.tangent)
        pulls.append([weight * x for x in offset])
        tides.append([weight * (d - radial * x) for d, x in zip(q.tangent, offset, strict=True)])
    body, tangent = (stored(tuple(map(add, *terms))) for terms in (pulls, tides))
    weight = -1.0 if circular else -(_inverse_length(q.perturber) ** 3)
    return v, Motion(body, tuple(weight * x for x in q.perturber), tangent)


def _inverse_length(v: Vector) -> Array:
    """1/|v|, in the form that XLA keeps in one kernel and vectorises."""
    square = dot(v, v)
    return jnp.sqrt(square) / square
