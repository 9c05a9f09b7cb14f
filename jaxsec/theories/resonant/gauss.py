"""The slopes of the resonant term in Gauss's form; gm = 1.

Each is the mean, along the line, of the force times the position's slope at a fixed mean longitude.
"""

from collections.abc import Callable, Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from jaxsec.batch.xla import gathered, inverse_root, stored, sums
from jaxsec.orbits.angles import cos_sin
from jaxsec.orbits.motion import Motion
from jaxsec.orbits.vectors import Vector
from jaxsec.secular.hamiltonian import Own, Point
from jaxsec.theories.close.plane import Plane
from jaxsec.theories.close.potential import even_angles, squared_distances

_WATCHED_NODES = 67


def on_line(
    motion: Motion, own: Own, count: int
) -> Callable[[Plane, Sequence[Array]], tuple[Point, Array]]:
    """(plane, `ellipse`) → K's slopes, and that by the body's angle; by `count` nodes at a time."""
    p, q = own.ratio
    # Enough for the harmonics of both orbits that are as strong as the resonant ones.
    # A retrograde body passes the perturber p + q times, and not |p − q|.
    blocks = -(-(12 * p + 8 * q + 4 + 48 * jnp.minimum(p, q) * (own.sense < 0)) // count)
    step, turns, share = 2 * np.pi * q / (blocks * count), p / q, 1 / (blocks * count)
    first = np.arange(count) * step
    first_cos, first_sin = jnp.cos(first), jnp.sin(first)

    def slopes(plane: Plane, orbit: Sequence[Array]) -> tuple[Point, Array]:
        known = _known(plane, orbit)

        def add(block: Array, totals: Array) -> Array:
            k, h, a, beta, over_eta = jnp.unstack(stored(known))[:5]
            start = block * count * step
            c, s = stored(_sum_of_angles((first_cos, first_sin), cos_sin(start)))
            body, perturber = _places(stored(known), c, s, first + start, turns, 0.0)
            (x, y, _), (fu, fw, fn) = body, _gradient(motion, body, perturber)
            weight, lead = 1 - k * c - h * s, k * s - h * c
            across = h * fu - k * fw
            along = c * fw - s * fu + beta * across
            flatten = lead * across * beta * over_eta
            parts = [
                weight * (x * fu + y * fw),
                a * (s * along - weight * (fu + beta * (lead * fw - k * flatten))),
                a * (-c * along - weight * (fw - beta * (lead * fu + h * flatten))),
                weight * fn * x,
                weight * fn * y,
                a * (along - weight * beta * across),
            ]
            # One pass would take the force into its own loop, which is not vectorised.
            return totals + share * gathered([*sums(parts[:3]), *sums(parts[3:])])

        *means, by_angle = jnp.unstack(jax.lax.fori_loop(0, blocks, add, jnp.zeros(6)))
        return plane.slopes(*means), by_angle

    return slopes


def is_clear(motion: Motion, point: Point, t: Array, ratio: Array) -> Array:
    """Whether the body keeps a Hill radius from the perturber, all along its line."""
    c, s = stored(cos_sin(angles := ratio[1] * even_angles(_WATCHED_NODES)))
    known = _known(Plane.of(point), ellipse(motion, t))
    body, perturber = _places(known, c, s, angles, ratio[0] / ratio[1], motion.mean_longitude(t))
    apart = body - perturber * (1 - motion.mu * (1 - motion.outside))
    hill = motion.a1 * (1 + jnp.hypot(*motion.apse.at(t))) * (motion.mu / 3) ** (1 / 3)
    return (apart @ apart).min() > hill**2


def ellipse(motion: Motion, t: Array) -> tuple:
    """The perturber's e exp(iϖ), 1/(1 + η), and a1 times the axes of its plane."""
    (ex, ey), first, second, _ = motion.ellipse(t)
    return ex, ey, 1 / (1 + jnp.sqrt(1 - ex**2 - ey**2)), *first * motion.a1, *second * motion.a1


def _known(plane: Plane, orbit: Sequence[Array]) -> Array:
    """k, h, a, 1/(1 + η) and 1/η; and the perturber's `ellipse` in the plane's axes."""
    beta = plane.over_eta / (1 + plane.over_eta)
    first, second = (plane.seen(Vector(*orbit[k : k + 3])) for k in (3, 6))
    own = plane.k, plane.h, plane.action**2, beta, plane.over_eta
    return gathered([*own, *orbit[:3], *first, *second])


def _places(
    known: Array, c: Array, s: Array, angles: Array, turns: Array, longitude: ArrayLike
) -> tuple[Vector, Vector]:
    """Both bodies on the line, at eccentric longitudes `angles` from u, of cosine c and sine s.

    The perturber has this mean `longitude` when the body has that of u, and goes `turns` as fast.
    """
    k, h, a, beta, _, ex, ey, beta1, *axes = jnp.unstack(known)
    lead = k * s - h * c
    x1, y1 = _on_ellipse(ex, ey, beta1, longitude + (angles - lead) * turns)
    body = Vector(a * (c - k + h * beta * lead), a * (s - h - k * beta * lead), 0.0)
    return body, Vector(*axes[:3]) * x1 + Vector(*axes[3:]) * y1


def _sum_of_angles(first: tuple[Array, Array], second: tuple[Array, Array]) -> tuple[Array, Array]:
    return first[0] * second[0] - first[1] * second[1], first[1] * second[0] + first[0] * second[1]


def _on_ellipse(ex: Array, ey: Array, beta: Array, longitude: Any) -> tuple[Array, Array]:
    """x and y at these mean longitudes, for a = 1; to 1e-8 at e = 0.3, and to 1e-4 at 0.6."""

    def small(x: Array) -> tuple[Array, Array]:
        y = x * x
        cos = 1 - y * (1 / 2 - y * (1 / 24 - y * (1 / 720 - y / 40320)))
        return cos, x * (1 - y * (1 / 6 - y * (1 / 120 - y / 5040)))

    cos, sin = stored(cos_sin(longitude))
    e_cos, e_sin, square = ex * cos + ey * sin, ex * sin - ey * cos, ex**2 + ey**2
    # E − M to third order in e, and then one of Halley's steps.
    lead = e_sin * inverse_root(1 - 2 * e_cos + square)
    e_cos, e_sin = _sum_of_angles((e_cos, e_sin), small(lead))
    excess, slope = lead - e_sin, 1 - e_cos
    lead = stored(lead - excess * slope / (slope**2 - excess * e_sin / 2))
    cos, sin = _sum_of_angles((cos, sin), small(lead))
    return stored((cos - ex + ey * beta * lead, sin - ey - ex * beta * lead))


def _gradient(motion: Motion, body: Vector, perturber: Vector) -> Vector:
    """Of `perturbation`, by the body's position."""
    mu, inside = motion.mu, 1.0 - motion.outside
    own, other, both = body @ body, perturber @ perturber, body @ perturber
    lever = 1 - mu * inside
    _, to_primary, to_secondary = squared_distances(mu * inside, own, other, both)
    # Inside the perturber, the indirect term takes the place of the primary's pull.
    centre, primary, secondary = (
        inverse_root(square) ** 3
        for square in (own, jnp.where(motion.outside, other, to_primary), to_secondary)
    )
    outward = stored(inside * (lever * primary - centre) + mu * secondary)
    return stored(body * outward + perturber * stored(mu * lever * (primary - secondary)))
