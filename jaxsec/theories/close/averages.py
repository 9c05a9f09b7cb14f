"""Z1, the exact potential averaged over both orbits, for all perturbers at once; gm = 1.

The outer orbit's nodes are even in its true anomaly, and the inner one's in its eccentric anomaly.
That is exact for every multipole below half their number, at any e.
"""

from functools import partial, reduce
from typing import ClassVar

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from jaxsec.batch.xla import inverse_root, stored, sums
from jaxsec.orbits.geometry import dot, unit
from jaxsec.orbits.motion import Motion
from jaxsec.orbits.vectors import Vector
from jaxsec.secular.hamiltonian import Own, Point, Slopes, Term
from jaxsec.shapes import Numbers
from jaxsec.theories.close.plane import Plane, planar_nodes
from jaxsec.theories.close.potential import Triple, perturbation, spread

# Enough for 1e-3 of the rates at a pericentre of 1.15 times the perturber's apocentre.
_WIRE_NODES, _RING_NODES = 48, 24


def _nodes(point: Point, count: int, is_inner: ArrayLike) -> tuple[Triple, Array]:
    """Positions around the orbit, and their weights."""
    normal = unit(point.j)
    first = point.direction - dot(point.direction, normal) * normal
    second = jnp.cross(normal, first)
    x, y, weights = planar_nodes(dot(point.e, first), dot(point.e, second), count, is_inner)
    axes = zip(jnp.unstack(first), jnp.unstack(second), strict=True)
    return [stored(point.action**2 * (x * u + y * v)) for u, v in axes], weights


class Wires(Term):
    """Perturbers on fixed orbits of any shape. `own.weights` (perturbers,) says which count.

    If they are known to be all `outside` the host, or all inside, that is quicker to say.
    """

    motion: Motion
    outside: bool | None = eqx.field(static=True, default=None)

    def energy(self, point: Point, t: Array, own: Own) -> Array:
        motion = self.motion.seen(own.scene)

        def one(motion: Motion) -> Array:
            outside = motion.outside if self.outside is None else self.outside
            toward, _, pole = motion.frame
            wire = Point(
                jnp.sqrt(motion.a1), motion.e1 * toward, jnp.sqrt(1 - motion.e1**2) * pole, toward
            )
            body, weights = _nodes(point, _WIRE_NODES, outside)
            places, shares = _nodes(wire, _WIRE_NODES, jnp.logical_not(outside))
            grid = perturbation(motion.mu, body, spread(places, np.s_[:, None]), outside)
            return jnp.sum(grid * shares[:, None] * weights)

        return dot(own.weights, jax.vmap(one, (motion.axes,))(motion))


class Rings(Term):
    """Light perturbers whose small e and i are sums of modes, which `own.gain` multiplies.

    A ring of radius b has the potential −μ U, with 1/U = AGM(d₊, d₋) of the largest and the least
    distance. To first order an eccentric orbit is a ring about −b e, with the density 1 − e cos E.
    Its mean r² is then b² (1 + 2 e²), and b is set so that this is the true a1² (1 + 3⟨e²⟩/2).
    For a ring outside the host it is the mean of 1/r³, (1 + 3 e²/4)/b³, that is made true.
    """

    motion: Motion
    nodes: int = eqx.field(static=True, default=_RING_NODES)
    lanes: ClassVar[int] = 8

    def energy(self, point: Point, t: Array, own: Own) -> Array:
        plane = Plane.of(point.settled())
        x, y, weights = planar_nodes(plane.k, plane.h, self.nodes, self._is_inner(own))
        return dot(self._field(plane, x, y, self.moment(t, own), own)[0], weights)

    def near(self, start: Point, own: Own) -> Slopes:
        """With the force in closed form, which is several times faster than the one JAX derives."""
        nodes = partial(planar_nodes, count=self.nodes, is_inner=self._is_inner(own))

        def slopes(point: Point, rings: Array) -> Point:
            plane = Plane.of(point)
            (x, y, weights), changed = jax.linearize(nodes, plane.k, plane.h)
            potential, *gradient = self._field(plane, x, y, rings, own)
            fx, fy, fz = (part * weights * plane.action**2 for part in gradient)
            by_e = (dx * fx + dy * fy + dw * potential for dx, dy, dw in map(changed, *np.eye(2)))
            return plane.slopes(*sums([x * fx + y * fy, *by_e, x * fz, y * fz]))

        return slopes

    def _is_inner(self, own: Own) -> Array:
        """Whether the heaviest perturber is outside."""
        return jnp.asarray(self.motion.rank)[jnp.argmax(self.motion.mu)] >= own.scene.host

    def moment(self, t: Array, own: Own) -> Array:
        """(7, perturbers): the rings' radii, eccentricity vectors and poles."""
        motion = self.motion.seen(own.scene)
        (ex, ey), first, second, pole = motion.ellipse(t, own.gain)
        now, mean_square = ex**2 + ey**2, motion.mean_square_e
        of_inner = (1 - motion.mu) * (1 + 1.5 * mean_square - 2 * now)
        radius = motion.a1 * jnp.sqrt(
            jnp.where(motion.outside, 1 + now / 2 - mean_square, of_inner)
        )
        return stored(jnp.stack([radius, *first * ex + second * ey, *pole]))

    def _field(self, plane: Plane, x: Array, y: Array, rings: Array, own: Own) -> list[Array]:
        """The potential at the nodes (x, y) a, and its gradient in the `plane`'s axes."""
        motion, (radius, *vectors) = self.motion.seen(own.scene), jnp.unstack(rings[..., None])
        e, pole = stored((plane.seen(Vector(*vectors[:3])), plane.seen(Vector(*vectors[3:]))))
        body = Vector(*stored((x * plane.action**2, y * plane.action**2)), 0.0)
        offset = body + e * radius
        square, height, along = stored([offset @ v for v in (offset, pole, e)])
        axial = jnp.maximum(square - height**2, 1e-30)
        inverse, cubed, pull, lean = _ring(radius, square + radius**2, axial)
        # ∇U = pull w⊥ − cubed w, and ∇lean = (b cubed − 2 lean) w⊥/ρ² − pull w/b, at the offset w.
        across = stored(along * (radius * cubed - 2 * lean) / axial - pull)
        outward, centre = across + cubed - along * pull * (1 / radius), inverse_root(body @ body)
        masses, monopole = (own.weights * motion.mu)[:, None], 1.0 - motion.outside[:, None]
        force = offset * outward - pole * (across * height) + e * lean
        parts = monopole * centre - inverse + along * lean, *force - body * (monopole * centre**3)
        return [stored(reduce(jnp.add, jnp.unstack(part * masses))) for part in parts]


def _ring(radius: Numbers, whole: Array, axial: Array) -> tuple[Array, Array, Array, Array]:
    """⟨1/Δ⟩, ⟨1/Δ³⟩, b ⟨cos φ/Δ³⟩/ρ and ⟨cos φ/Δ⟩/ρ, with Δ² = `whole` − 2 b ρ cos φ.

    Gauss's iteration runs on the squares x and y of its two means, which are smooth on the axis,
    where `axial` = ρ² is zero. It gives ⟨Δ⟩ = (whole − Σ 2ⁿ⁻¹ cₙ²) ⟨1/Δ⟩ too, with cₙ² = xₙ − yₙ,
    and ⟨1/Δ³⟩ = ⟨Δ⟩/(d₊ d₋)².
    """
    product = whole**2 - 4 * radius**2 * axial
    y = jnp.sqrt(product)
    x = (whole + y) / 2
    total = gap = radius**2 / x
    # Three steps reach 1e-9 as close as a twentieth of the radius.
    for weight in (2, 4, 8):
        root = jnp.sqrt(x * y)
        x, y = (x + y) / 4 + root / 2, root
        gap = gap**2 * axial / (16 * x)
        total += weight * gap
    inverse, total = inverse_root((x + y) / 2), stored(total)
    scaled = stored(inverse / product)
    cubed, pull = scaled * (whole - total * axial), scaled * (2 * radius**2 - whole * total / 2)
    return inverse, cubed, pull, inverse * total * (0.5 / radius)
