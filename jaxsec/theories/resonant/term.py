"""The resonant term along the flow; gm = 1."""

import equinox as eqx
import jax
import jax.numpy as jnp
from jax import Array

from jaxsec.orbits.angles import cos_sin
from jaxsec.orbits.motion import Motion
from jaxsec.orbits.vectors import Vector
from jaxsec.secular.hamiltonian import Own, Parts, Point, Rates, ResonantTerm, Slopes, Term
from jaxsec.theories.close.plane import Plane
from jaxsec.theories.resonant import gauss, slowing

# K is of first order, and far less accurate than this. Where the libration is slowed its phase is
# lost, and the slowing itself moves the rates more than the second does.
_TOLERANCE, _SLOWED_TOLERANCE = 5e-8, 2e-7


class LineTerm(ResonantTerm):
    """K for `own.ratio` with `own.perturber`, and the secular terms of the `others`."""

    motions: Motion
    others: tuple[Term, ...] = ()
    # The line's nodes are taken so many at a time, so that one compiled loop serves every p : q.
    block: int = eqx.field(static=True, default=64)

    def near(self, start: Point, own: Own) -> Slopes:
        on_line = gauss.on_line(self.motion(own), own, self.block)
        others = [term.near(start, own) for term in self.others]

        def slopes(point: Point, moment: tuple) -> Point:
            (cos, sin, *orbit), moments = jnp.unstack(moment[0]), moment[1]
            # All nodes start where the body is when the perturber's longitude is zero. If they
            # moved along with it, a quadrature's error would swing with every revolution.
            _, _, j, direction = Parts.of(point)
            ahead = j.cross(direction) * jax.lax.rsqrt(j @ j)
            still = point._replace(direction=(cos * direction - sin * ahead).array)
            resonant, by_angle = on_line(Plane.of(still), orbit)
            each = [part(still, x) for part, x in zip(others, moments, strict=True)]
            return Parts.of(resonant, *each)._replace(direction=by_angle * ahead).point

        return slopes

    def moment(self, t: Array, own: Own) -> tuple:
        """q/p times the perturber's longitude, its orbit, and the others' moments."""
        motion, (p, q) = self.motion(own), own.ratio
        others = [term.moment(t, own) for term in slowing.calmed(self.others, own)]
        turn = cos_sin(motion.mean_longitude(t) * q / p)
        return jnp.stack([*turn, *gauss.ellipse(motion, t)]), others

    def motion(self, own: Own) -> Motion:
        """Of the orbit's own perturber."""
        return slowing.calmed(self.motions, own).seen(own.scene).one(own.perturber)

    def tolerance(self, own: Own) -> Array:
        return jnp.where(own.slowing > 1, _SLOWED_TOLERANCE, _TOLERANCE)

    def slowing(self, elapsed: Array, own: Own) -> Array:
        return slowing.factor(own, elapsed)

    def slowed(self, point: Parts, rates: Rates, factor: Array, own: Own) -> Rates:
        """σ moves through ℓ alone, and L with G ∓ (q/p) L, H − (q/p) L, ω and Ω fixed."""
        motion, share, e, j = self.motion(own), own.ratio[1] / own.ratio[0], point.e, point.j
        pole, over_eta = Vector.of(motion.frame[2]), jax.lax.rsqrt(j @ j)
        eta, normal, over_square = j @ j * over_eta, j * over_eta, 1 / (e @ e + 1e-300)
        cos_i, bound = normal @ pole, 1 - own.sense * share
        lean = share / (1 + own.sense * cos_i)
        # (1/p) dσ/dt, from the turning of the pericentre in the plane and that of the node.
        turning = normal @ e.cross(rates.e) * over_square
        nodal = pole @ normal.cross(rates.j) * over_eta
        drift = rates.angle - share * motion.n1 - bound * turning + lean * nodal
        left_out = 1 - 1 / factor
        rise = left_out * rates.action * (1 / point.action)
        tilt = (pole - cos_i * normal) * (lean * rise * over_eta)
        # η − 1 is −e²/(1 + η), which keeps the 1:1 smooth at e = 0.
        rounding = (1 / (1 + eta) - bound * over_square) * rise
        return Rates(
            rates.action * (1 - left_out),
            rates.e + eta * rounding * e + e @ tilt * normal,
            rates.j - e @ e * rounding * normal - eta * tilt,
            rates.angle - left_out * drift,
        )

    def pace(self, start: Point, own: Own) -> Array:
        return own.frequency / (4 * own.slowing)

    def angle(self, point: Point, t: Array, own: Own) -> tuple[Array, Array]:
        return self.turned(point, t, own), gauss.is_clear(self.motion(own), point, t, own.ratio)

    def turned(self, point: Point, t: Array, own: Own) -> Array:
        """σ, with ϖ = Ω − ω on a retrograde orbit. In the 1:1 it has a meaning at e = 0 too."""
        motion, (p, q), sense = self.motion(own), own.ratio, own.sense
        _, e, j, direction = Parts.of(point)
        frame, eta = [*map(Vector.of, jnp.unstack(motion.frame))], jnp.sqrt(j @ j)
        (nx, ny, nz), (x, y, z) = ([axis @ v for axis in frame] for v in (j, direction))
        anomaly = jnp.arctan2(j @ e.cross(direction), e @ direction * eta)
        lift = z / (nz + sense * eta)
        longitude = jnp.arctan2(y - lift * ny, x - lift * nx)
        return (p - sense * q) * anomaly + q * (longitude - motion.mean_longitude(t))
