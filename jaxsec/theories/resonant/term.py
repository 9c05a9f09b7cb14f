"""The resonant term along the flow; gm = 1."""

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxsec.batch.xla import stored
from jaxsec.orbits.angles import quick_cos_sin, whole_turns
from jaxsec.orbits.geometry import dot, unit
from jaxsec.orbits.motion import Motion
from jaxsec.secular.hamiltonian import Own, Point, ResonantTerm, Slopes, Term
from jaxsec.theories.close.potential import Triple, inner
from jaxsec.theories.resonant import slowing
from jaxsec.theories.resonant.line import clearance, line

_WATCHED_NODES = 67


class LineTerm(ResonantTerm):
    """K for `own.ratio` with `own.perturber`, and the secular terms of the `others`."""

    motions: Motion
    others: tuple[Term, ...] = ()
    # The line's nodes are taken so many at a time, so that one compiled loop serves every p : q.
    block: int = eqx.field(static=True, default=64)

    def near(self, start: Point, own: Own) -> Slopes:
        on_line = self._on_line(own)
        others = [term.near(start, own) for term in self.others]

        def slopes(point: Point, moment: tuple) -> Point:
            (cos, sin), orbit, moments = moment
            # All nodes start where the body is when the perturber's longitude is zero. If they
            # moved along with it, a quadrature's error would swing with every revolution.
            ahead = stored(jnp.cross(unit(point.j), point.direction))
            still = point._replace(direction=stored(cos * point.direction - sin * ahead))
            each = [part(still, x) for part, x in zip(others, moments, strict=True)]
            resonant = on_line(still, orbit)
            total = jax.tree.map(lambda *parts: sum(parts), resonant, *each)
            return total._replace(direction=resonant.direction * ahead)

        return slopes

    def moment(self, t: Array, own: Own) -> tuple:
        """q/p times the perturber's longitude, its orbit, and the others' moments."""
        motion, (p, q) = self.motion(own), own.ratio
        others = [term.moment(t, own) for term in slowing.calmed(self.others, own)]
        return _cos_sin(motion.mean_longitude(t) * q / p), _apse_and_plane(motion, t), others

    def motion(self, own: Own) -> Motion:
        """Of the orbit's own perturber."""
        return slowing.calmed(self.motions, own).seen(own.scene).one(own.perturber)

    def _on_line(self, own: Own) -> Slopes:
        """Gauss's form: the force times the slopes of the position at a fixed mean longitude.

        The slope by `direction` is that by its angle.
        """
        motion, (p, q), count = self.motion(own), own.ratio, self.block
        # Enough for the harmonics of both orbits that are as strong as the resonant ones.
        # A retrograde body passes the perturber several times as quickly.
        blocks = -(-(12 * p + 8 * q + 4) * jnp.where(own.sense < 0, 3, 1) // count)
        step = 2 * np.pi * q / (blocks * count)
        first = np.arange(count) * step
        first_cos, first_sin = jnp.cos(first), jnp.sin(first)

        def slopes(point: Point, orbit: tuple) -> Point:
            eta = stored(jnp.sqrt(dot(point.j, point.j)))
            normal, a = point.j / eta, point.action**2
            u, w = point.direction, stored(jnp.cross(normal, point.direction))
            k, h, beta = stored((dot(point.e, u), dot(point.e, w), 1 / (1 + eta)))
            (ex, ey), plane = orbit
            axes = stored(motion.a1 * dot(jnp.stack([u, w, normal])[:, None], jnp.stack(plane)))

            def add(block: Array, sums: list[Array]) -> list[Array]:
                # The nodes are even in the eccentric longitude, which is counted from u.
                turn = _cos_sin(block * count * step)
                c, s = stored(_sum_of_angles((first_cos, first_sin), turn))
                weight, lead = 1 - k * c - h * s, k * s - h * c
                x, y = stored((a * (c - k + h * beta * lead), a * (s - h - k * beta * lead)))
                x1, y1 = _on_ellipse(ex, ey, (first + block * count * step - lead) * (p / q))
                fu, fw, fn = _gradient(motion, x, y, [stored(m * x1 + n * y1) for m, n in axes])
                across = h * fu - k * fw
                along, flatten = c * fw - s * fu + beta * across, lead * across * beta / eta
                parts = (
                    weight * (x * fu + y * fw),
                    along - weight * beta * across,
                    s * along - weight * (fu + beta * (lead * fw - k * flatten)),
                    -c * along - weight * (fw - beta * (lead * fu + h * flatten)),
                    weight * fn * x,
                    weight * fn * y,
                )
                return [total + part for total, part in zip(sums, parts, strict=True)]

            sums = jax.lax.fori_loop(0, blocks, add, [jnp.zeros(count)] * 6)
            size, lead, by_k, by_h, by_u, by_w = (x.mean() / blocks for x in sums)
            by_e, by_j = a * (by_k * u + by_h * w), -(by_u * u + by_w * w) / eta
            return Point(2 * size / point.action, by_e, by_j, a * lead)

        return slopes

    def slowing(self, elapsed: Array, own: Own) -> Array:
        return slowing.factor(own, elapsed)

    def slowed(self, point: Point, rates: Point, factor: Array, own: Own) -> Point:
        """σ moves through ℓ alone, and L with G ∓ (q/p) L, H − (q/p) L, ω and Ω fixed."""
        motion, share, e, j = self.motion(own), own.ratio[1] / own.ratio[0], point.e, point.j
        pole, eta = motion.frame[2], jnp.sqrt(dot(j, j))
        normal, square = j / eta, dot(e, e) + 1e-300
        cos_i, bound = dot(normal, pole), 1 - own.sense * share
        lean = share / (1 + own.sense * cos_i)
        # (1/p) dσ/dt, from the turning of the pericentre in the plane and that of the node.
        turning = dot(normal, jnp.cross(e, rates.e)) / square
        nodal = dot(pole, jnp.cross(normal, rates.j)) / eta
        drift = rates.direction - share * motion.n1 - bound * turning + lean * nodal
        left_out = 1 - 1 / factor
        rise = left_out * rates.action
        tilt = lean * (pole - cos_i * normal) * rise / (point.action * eta)
        # η − 1 is −e²/(1 + η), which keeps the 1:1 smooth at e = 0.
        rounding = (1 / (1 + eta) - bound / square) * rise / point.action
        return Point(
            rates.action - rise,
            rates.e + eta * rounding * e + dot(e, tilt) * normal,
            rates.j - square * rounding * normal - eta * tilt,
            rates.direction - left_out * drift,
        )

    def pace(self, start: Point, own: Own) -> Array:
        return own.frequency / (4 * own.slowing)

    def angle(self, point: Point, t: Array, own: Own) -> tuple[Array, Array]:
        """It holds while the body keeps a Hill radius from the perturber."""
        motion = self.motion(own)
        places = line(motion, point.to_state(), t, own.ratio, _WATCHED_NODES)
        return self.turned(point, t, own), clearance(motion, t, *places) > 1

    def turned(self, point: Point, t: Array, own: Own) -> Array:
        """σ, with ϖ = Ω − ω on a retrograde orbit. In the 1:1 it has a meaning at e = 0 too."""
        motion, (p, q), sense = self.motion(own), own.ratio, own.sense
        e, (nx, ny, nz), (x, y, z) = point.e, *(motion.frame @ v for v in point[2:])
        anomaly = jnp.arctan2(
            dot(unit(point.j), jnp.cross(e, point.direction)), dot(e, point.direction)
        )
        lift = z / (nz + sense * jnp.sqrt(dot(point.j, point.j)))
        longitude = jnp.arctan2(y - lift * ny, x - lift * nx)
        return (p - sense * q) * anomaly + q * (longitude - motion.mean_longitude(t))


def _apse_and_plane(motion: Motion, t: Array) -> tuple[tuple[Array, Array], tuple[Array, Array]]:
    """The perturber's e exp(iϖ), and the axes of its plane as `Motion.orbit` tilts them."""
    apse, (sx, sy) = stored((motion.apse.at(t), motion.pole.at(t)))
    x, y, z = motion.frame
    lift = stored((sy * x - sx * y) / (1 + jnp.sqrt(1 - sx**2 - sy**2)) + z)
    return apse, stored((x - sy * lift, y + sx * lift))


def _cos_sin(angle: Array) -> tuple[Array, Array]:
    return stored(quick_cos_sin(angle - whole_turns(angle)))


def _sum_of_angles(first: tuple[Array, Array], second: tuple[Array, Array]) -> tuple[Array, Array]:
    return first[0] * second[0] - first[1] * second[1], first[1] * second[0] + first[0] * second[1]


def _on_ellipse(ex: Array, ey: Array, longitude: Array) -> tuple[Array, Array]:
    """x and y at these mean longitudes, for a = 1; to 1e-8 at e = 0.3, and to 1e-4 at 0.6."""

    def small(x: Array) -> tuple[Array, Array]:
        y = x * x
        cos = 1 - y * (1 / 2 - y * (1 / 24 - y * (1 / 720 - y / 40320)))
        return cos, x * (1 - y * (1 / 6 - y * (1 / 120 - y / 5040)))

    cos, sin = _cos_sin(stored(longitude))
    e_cos, e_sin, square = ex * cos + ey * sin, ex * sin - ey * cos, ex**2 + ey**2
    # E − M to third order in e, and then one of Halley's steps.
    lead = stored(e_sin * jax.lax.rsqrt(1 - 2 * e_cos + square))
    e_cos, e_sin = _sum_of_angles((e_cos, e_sin), small(lead))
    excess, slope = lead - e_sin, 1 - e_cos
    lead = stored(lead - excess * slope / (slope**2 - excess * e_sin / 2))
    (cos, sin), beta = (
        _sum_of_angles((cos, sin), small(lead)),
        stored(1 / (1 + (1 - square) ** 0.5)),
    )
    return stored((cos - ex + ey * beta * lead, sin - ey - ex * beta * lead))


def _gradient(motion: Motion, x: Array, y: Array, perturber: Triple) -> Triple:
    """Of `perturbation`, by the body's position (x, y, 0)."""
    mu, inside = motion.mu, 1.0 - motion.outside
    own, other, both = x**2 + y**2, inner(perturber, perturber), x * perturber[0] + y * perturber[1]
    lever = 1 - mu * inside
    # Inside the perturber, the indirect term takes the place of the primary's pull.
    centre, primary, secondary = (
        stored(jax.lax.rsqrt(square) ** 3)
        for square in (
            own,
            jnp.where(motion.outside, other, own + mu * (2 * both + mu * other)),
            own - lever * (2 * both - lever * other),
        )
    )
    outward = inside * (lever * primary - centre) + mu * secondary
    toward = mu * lever * (primary - secondary)
    parts = outward * x, outward * y, 0
    return stored([part + toward * along for part, along in zip(parts, perturber, strict=True)])
