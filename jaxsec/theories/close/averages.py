"""Z1, the exact potential averaged over both orbits, for all perturbers at once; gm = 1.

The body's nodes are even in its true anomaly, with the weight r²/(a² η). That is exact for every
multipole below half their number, at any e.
"""

from typing import ClassVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxsec.batch.xla import stored
from jaxsec.orbits.geometry import dot, unit
from jaxsec.orbits.motion import Motion
from jaxsec.secular.hamiltonian import Own, Point, Term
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
    The mean of e² enlarges b as it does the quadrupole.
    """

    motion: Motion
    lanes: ClassVar[int] = 32

    def energy(self, point: Point, t: Array, own: Own) -> Array:
        (body, weights), motion = _nodes(point, _RING_NODES), self.motion
        orbits = stored(motion.orbit(t, own.gain))
        radius = (motion.a1 * jnp.sqrt((1 - motion.mu) * (1 + 1.5 * motion.mean_square_e)))[:, None]
        e, pole = (
            jnp.unstack(stored(v).T[..., None])
            for v in (orbits.eccentricity, unit(orbits.momentum))
        )
        offset = [stored(x + radius * shift) for x, shift in zip(body, e, strict=True)]
        distance_square, height, along = (stored(inner(offset, v)) for v in (offset, pole, e))
        inverse, lean = stored(_ring(stored(radius), distance_square, distance_square - height**2))
        energy = jax.lax.rsqrt(inner(body, body)) - inverse * (1 - along * lean)
        return jnp.sum(stored(energy) * (own.weights * motion.mu)[:, None] * weights)


def _ring(radius: Array, distance_square: Array, axial_square: Array) -> tuple[Array, Array]:
    """U = ⟨1/Δ⟩, and ⟨cos φ/Δ⟩/(ρ U) at the distance ρ from the axis.

    Gauss's iteration runs on the squares x and y of its two means, which are smooth on the axis.
    The second result is Σ 2ⁿ⁻¹ cₙ²/(2 b ρ²), with cₙ² = xₙ − yₙ.
    """
    whole = distance_square + radius**2
    y = jnp.sqrt(whole**2 - 4 * radius**2 * axial_square)
    x = (whole + y) / 2
    total = gap = radius**2 / x
    # Three steps reach 1e-9 as close as a twentieth of the radius.
    for weight in (2, 4, 8):
        x, y, gap = stored((x, y, gap))
        root = jnp.sqrt(x * y)
        x, y = (x + y) / 4 + root / 2, root
        gap = gap**2 * axial_square / (16 * x)
        total += weight * gap
    return jax.lax.rsqrt((x + y) / 2), total / (2 * radius)
