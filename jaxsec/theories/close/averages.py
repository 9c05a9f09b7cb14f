"""Z1, the exact potential averaged over both orbits, for all perturbers at once; gm = 1.

The body's nodes are even in its true anomaly, with the weight r²/(a² η). That is exact for every
multipole below half their number, at any e.
"""

from functools import reduce
from typing import ClassVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxsec.batch.xla import stored
from jaxsec.orbits.geometry import dot, unit
from jaxsec.orbits.motion import Motion
from jaxsec.secular.hamiltonian import Own, Point, Slopes, Term
from jaxsec.shapes import Numbers
from jaxsec.theories.close.potential import Triple, inner, perturbation

# Enough for 1e-3 of the rates at a pericentre of 1.15 times the perturber's apocentre.
_WIRE_NODES, _RING_NODES = 48, 24


def _circle(count: int) -> tuple[np.ndarray, np.ndarray]:
    angles = 2 * np.pi * np.arange(count) / count
    return np.cos(angles), np.sin(angles)


def _nodes(point: Point, count: int) -> tuple[Triple, Array]:
    """Positions around the orbit, and weights (nodes,) that add up to 1."""
    eta_square, normal, (cos, sin) = dot(point.j, point.j), unit(point.j), _circle(count)
    first = point.direction - dot(point.direction, normal) * normal
    second = jnp.cross(normal, first)
    size = eta_square / (1 + dot(point.e, first) * cos + dot(point.e, second) * sin)
    axes = zip(jnp.unstack(first), jnp.unstack(second), strict=True)
    positions = [stored(point.action**2 * size * (x * cos + y * sin)) for x, y in axes]
    return positions, size**2 * jax.lax.rsqrt(eta_square) / count


class Wires(Term):
    """Perturbers on fixed orbits of any shape. `own.weights` (perturbers,) says which count."""

    motion: Motion

    def energy(self, point: Point, t: Array, own: Own) -> Array:
        (body, weights), (cos, sin) = _nodes(point, _WIRE_NODES), _circle(_WIRE_NODES)
        # Even in the eccentric anomaly, from the pericentre on each frame's first axis.
        e1, a1 = self.motion.apse.real[:, :1], self.motion.a1[:, None]
        x, y, frame = a1 * (cos - e1), a1 * jnp.sqrt(1 - e1**2) * sin, self.motion.frame
        wires = [(frame[:, 0, k, None] * x + frame[:, 1, k, None] * y)[..., None] for k in range(3)]
        grid = perturbation(self.motion.mu[:, None, None], body, wires)
        shares = own.weights[:, None] * (1 - e1 * cos) / _WIRE_NODES
        return jnp.sum(grid * shares[..., None] * weights)


class Rings(Term):
    """Light perturbers whose small e and i are sums of modes, which `own.gain` multiplies.

    A ring of radius b has the potential −μ U, with 1/U = AGM(d₊, d₋) of the largest and the least
    distance. To first order an eccentric orbit is a ring about −b e, with the density 1 − e cos E.
    Its mean r² is then b² (1 + 2 e²), and b is set so that this is the true a1² (1 + 3⟨e²⟩/2).
    """

    motion: Motion
    lanes: ClassVar[int] = 32

    def energy(self, point: Point, t: Array, own: Own) -> Array:
        body, weights = _nodes(point, _RING_NODES)
        return dot(self._field(body, t, own)[0], weights)

    def near(self, start: Point, own: Own) -> Slopes:
        """With the force in closed form, which is several times faster than the one JAX derives."""

        def slopes(point: Point, t: Array) -> Point:
            (body, weights), back = jax.vjp(lambda x: _nodes(x, _RING_NODES), point)
            potential, *gradient = self._field(body, t, own)
            return back(([part * weights for part in gradient], potential))[0]

        return slopes

    def _field(self, body: Triple, t: Array, own: Own) -> list[Array]:
        """The potential at the nodes, and its gradient's three components."""
        motion, orbits = self.motion, self.motion.orbit(t, own.gain)
        widening = 1.5 * motion.mean_square_e - 2 * dot(orbits.eccentricity, orbits.eccentricity)
        radius = stored(motion.a1 * jnp.sqrt((1 - motion.mu) * (1 + widening)))[:, None]
        e, pole = (
            stored(jnp.unstack(v.T[..., None]))
            for v in (orbits.eccentricity, unit(orbits.momentum))
        )
        offset = [x + radius * shift for x, shift in zip(body, e, strict=True)]
        square, height, along = stored([inner(offset, v) for v in (offset, pole, e)])
        axial = jnp.maximum(square - height**2, 1e-30)
        inverse, cubed, pull, lean = _ring(radius, square + radius**2, axial)
        # ∇U = pull w⊥ − cubed w, and ∇lean = (b cubed − 2 lean) w⊥/ρ² − pull w/b, at the offset w.
        across = stored(along * (radius * cubed - 2 * lean) / axial - pull)
        outward, centre = across + cubed - along * pull / radius, jax.lax.rsqrt(inner(body, body))
        masses = (own.weights * motion.mu)[:, None]
        parts = [centre - inverse + along * lean] + [
            outward * w - across * height * axis + lean * shift - centre**3 * x
            for w, axis, shift, x in zip(offset, pole, e, body, strict=True)
        ]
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
        x, y = stored((x + y) / 4 + root / 2), root
        gap = gap**2 * axial / (16 * x)
        total += weight * gap
    inverse, total = jax.lax.rsqrt((x + y) / 2), stored(total)
    scaled = inverse / product
    cubed, pull = scaled * (whole - total * axial), scaled * (2 * radius**2 - whole * total / 2)
    return inverse, *stored((cubed, pull, inverse * total / (2 * radius)))
