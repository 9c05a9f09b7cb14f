"""The flow of a generator in an orbit's own variables; gm = 1.

About one member χ is as large as n1/n, and e may be nearly 1. A step in Cartesian variables would
then jump across the pericentre. L, e, j and the mean direction change smoothly at any e and i.
"""

from collections.abc import Callable

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from jaxsec.orbits.geometry import dot
from jaxsec.secular.hamiltonian import Point


def flow(
    chi: Callable[[Point], Array], point: Point, direction: ArrayLike, iterations: int
) -> Point:
    """exp(direction · {·, χ}) of one point, by one step of the implicit midpoint rule.

    The step keeps e·j and e² + j², and is its own inverse as far as the `iterations` reach.
    """

    def iterate(middle: Point, _: None) -> tuple[Point, None]:
        change = _brackets(middle, jax.grad(chi)(middle))
        return jax.tree.map(lambda x, dx: x + direction * dx / 2, point, change), None

    middle = jax.lax.scan(iterate, point, length=iterations)[0]
    return jax.tree.map(lambda x, half: 2 * half - x, point, middle)


def _brackets(point: Point, by: Point) -> Point:
    """{point, χ} from the slopes of χ. `secular.flow` gives the brackets."""
    action, e, j, direction = point
    eta = jnp.sqrt(dot(j, j))
    ahead = jnp.cross(j / eta, direction)
    with_e, with_j = (v / (action * (1 + eta)) for v in (-eta * e, dot(e, e) * j / eta))
    lead, by_lead = by.action + dot(with_e, by.e) + dot(with_j, by.j), dot(ahead, by.direction)
    de = -(jnp.cross(j, by.e) + jnp.cross(e, by.j)) / action - with_e * by_lead
    dj = -(jnp.cross(j, by.j) + jnp.cross(e, by.e)) / action - with_j * by_lead
    carry = jnp.cross(jnp.cross(j, dj), direction) / eta**2
    return Point(-by_lead, de, dj, carry + lead * ahead)
