"""What an orbit's geometry alone tells, about its host; gm = 1."""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxsec.batch.chunks import in_chunks
from jaxsec.batch.kernels import Kernel
from jaxsec.batch.rows import columns, in_one_piece, merged
from jaxsec.batch.tracing import constant
from jaxsec.orbits.geometry import dot
from jaxsec.orbits.motion import Motion, Scene
from jaxsec.orbits.vectors import Vector
from jaxsec.secular.thresholds import HILL_RADII, WIDEST_ENCOUNTER
from jaxsec.shapes import Codes, Numbers, States, Values
from jaxsec.status import Status
from jaxsec.symbolic.multipoles import quadrupole_strength


def shape_of(states: States) -> tuple[Values, Values, Values]:
    """1/a, e and the pericentre distance of states (orbits, 6), bound or not."""
    return in_chunks(Kernel.of(_shape, size=1024), np.ones(len(states), bool), constant(states))


def _shape(states: Array) -> tuple[Array, Array, Array]:
    position, velocity = states[..., :3], states[..., 3:]
    inverse_a = 2 / jnp.linalg.norm(position, axis=-1) - dot(velocity, velocity)
    p = jnp.sum(jnp.cross(position, velocity) ** 2, -1)
    e = jnp.sqrt(jnp.maximum(1 - p * inverse_a, 0))
    return inverse_a, e, p / (1 + e)


class Layout(NamedTuple):
    """Each orbit among the perturbers. Arrays are (orbits, perturbers), and have no derivative."""

    outside: Numbers  # whether the perturber is no part of the host
    mu: Numbers  # its mass over the host's
    edge: Numbers  # its pericentre if it is outside, and otherwise its apocentre
    ratio: Numbers  # of the two orbits' nearest distances from the host: from 1 on they cross
    precession: Numbers  # about the apsidal rate that it gives a coplanar orbit
    status: Numbers  # OK, CLOSE_ENCOUNTER, or why the orbit is refused

    @classmethod
    def of(cls, motions: Motion, states: States, scene: Scene) -> "Layout":
        kernel = Kernel.by_row(layout_of, motions, size=64)
        return in_chunks(kernel, np.ones(len(states), bool), *constant((states, scene)))

    @property
    @in_one_piece
    def refusal(self) -> Codes:
        """OK, or why not, for each orbit."""
        worst = self.status.max(1)
        return merged(worst == Status.CLOSE_ENCOUNTER, Status.OK, worst)

    @in_one_piece
    def reach(self, counted: Numbers | bool = True) -> Numbers:
        """(orbits, 2): the distances between which no `counted` perturber comes."""
        inner = merged(counted & ~self.outside, self.edge, 0.0).max(1)
        return columns(inner, merged(counted & self.outside, self.edge, np.inf).min(1))


def layout_of(motions: Motion, state: Array, scene: Scene) -> Layout:
    """Of one orbit."""
    motion, (inverse_a, e, pericentre) = motions.seen(scene), _shape(state)
    mu, a1, e1, outside = motion.mu, motion.a1, motion.e1, motion.outside
    edge, apocentre = a1 * (1 + jnp.where(outside, -e1, e1)), (1 + e) / inverse_a
    ratio = jnp.where(outside, apocentre / edge, edge / pericentre)
    hill = HILL_RADII * jnp.cbrt(mu * scene.share / 3)
    nearest = jnp.where(outside, 1 - jnp.minimum(hill, WIDEST_ENCOUNTER), 1 / (1 - mu + hill))
    ladder = {
        Status.INVALID: ~jnp.isfinite(pericentre + inverse_a),
        Status.UNBOUND: inverse_a <= 0,
        Status.INTERIOR: ~outside & (apocentre < a1 * (1 - e1)),
        Status.CROSSING: ratio >= 1,
        Status.CLOSE_ENCOUNTER: ratio > nearest,
    }
    status = jnp.select(jnp.broadcast_arrays(*ladder.values()), list(ladder), Status.OK)
    return Layout(outside, mu, edge, ratio, precession(motion, state), status)


def precession(motion: Motion, state: Array) -> Array:
    """`Layout.precession` of one orbit, with its derivative. `motion` is as the orbit sees it."""
    mu, a1, e1, inverse_a = motion.mu, motion.a1, motion.e1, _shape(state)[0]
    eta_square = jnp.sum(jnp.cross(state[:3], state[3:]) ** 2) * inverse_a
    # The last factor follows Laplace's coefficient, as far as orbits are secular.
    from_outside = 0.75 * mu / (a1**2 * (1 - e1**2) * inverse_a) ** 1.5
    from_outside /= (1 - jnp.minimum(1 / (a1 * inverse_a) ** 2, 0.5)) ** 2
    from_inside = quadrupole_strength(mu, e1) * a1**2 * inverse_a**3.5 / eta_square**2
    return jnp.where(motion.outside, from_outside, from_inside)


def cos_square(states: States) -> Values:
    """cos² i of states (orbits, 6), without a derivative."""
    return _cos_square(constant(states))


@in_one_piece
def _cos_square(states: States) -> Values:
    normal = Vector(*states.T[:3]).cross(Vector(*states.T[3:]))
    with np.errstate(all="ignore"):
        return normal.z**2 / (normal @ normal)


def resonant_precession(frequency: Values, order: Numbers, a: Values, e: Values) -> Values:
    """About the apsidal rate that a p:q resonance adds, if it librates at p times this `frequency`.

    With K = h cos σ and h ∝ eᵏ for the `order` k, it is k h/(L e²), and the libration's frequency ν
    gives h. In the 1:1 it is ν²/2n.
    """
    return frequency**2 * a**1.5 * (order / (3 * e**2) + 1 / 2)
