"""The potential along a resonant orbit; gm = 1.

In the resonance p : q = n1 : n, body and perturber return to their places after q and p
revolutions. On that closed line ℓ = ℓ0 + q θ and M1 = M10 + p θ, so σ = p λ − q λ1 − (p − q) ϖ
is fixed. The mean of H1 along it is the resonant term K(σ): it holds the secular term and all
multiples of p ℓ − q M1. The generator removes the rest. Both exist for a crossing orbit too,
wherever σ keeps it from the perturber.
"""

from functools import cache, partial

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.tree_util import Partial
from jax.typing import ArrayLike

from jaxsec.batch.xla import stored
from jaxsec.orbits.elements import Elements
from jaxsec.orbits.geometry import dot
from jaxsec.orbits.motion import Motion, Scene
from jaxsec.secular.hamiltonian import Point
from jaxsec.secular.lie_map import lie_map
from jaxsec.theories.close.potential import (
    Triple,
    ahead,
    hill_radius,
    perturbation,
    products,
    spread,
    squared_distances,
)

# The line has eight nodes for each value of σ, and half of that in the map: with fewer, stronger
# harmonics pass for those of a q near 15. The values' count is prime, so that every q reaches all.
PHASES, _NODES_PER_PHASE = 67, 8
NODES = PHASES * _NODES_PER_PHASE // 2


def line(motion: Motion, state: Array, t: Array, ratio: Array, count: int) -> tuple[Triple, Triple]:
    """The places of the body and of the perturber at `count` even steps of θ."""
    theta = 2 * np.pi * np.arange(count) / count
    return ahead(state, ratio[1] * theta), ahead(motion.orbit(t).to_state(), ratio[0] * theta)


def _potential(motion: Motion, body: Triple, perturber: Triple) -> Array:
    """Only the formula of the perturber's own side is computed."""
    sides = (partial(perturbation, outside=outside) for outside in (True, False))
    return jax.lax.cond(motion.outside, *sides, motion.mu, body, perturber)


def clearance(motion: Motion, t: Array, body: Triple, perturber: Triple) -> Array:
    """The least distance along the last axis, in Hill radii."""
    squares = squared_distances(motion.mu * (1 - motion.outside), *products(body, perturber))
    least = squares[2].min(-1)
    return jnp.sqrt(least) / hill_radius(motion.mu, motion.orbit(t))


def resonant_angle(
    motion: Motion, state: Array, t: Array, ratio: Array, sense: ArrayLike = 1
) -> Array:
    """σ = p ℓ + q (node + `sense` · peri − λ1), in the perturber's own frame."""
    own = Elements.from_state(1.0, (state.reshape(2, 3) @ motion.frame.T).ravel())
    apse = own.node + sense * own.peri
    return ratio[0] * own.M + ratio[1] * (apse - motion.mean_longitude(t))


def sense_of(motion: Motion, point: Point) -> Array:
    """1 for a prograde orbit, and −1 for a retrograde one."""
    return jnp.where(dot(point.j, motion.frame[2]) < 0, -1.0, 1.0)


def profiles(
    motion: Motion, states: Array, t: Array, ratio: Array, phases: int = PHASES
) -> tuple[Array, Array]:
    """K and the clearance, (states, phases), at each state's σ + 2π k/phases."""
    count, (p, q) = phases * _NODES_PER_PHASE, ratio
    node, k = np.arange(count), np.arange(phases)
    table = ahead(motion.orbit(t).to_state(), 2 * np.pi * node / count)
    table = [stored(jnp.tile(x, 2)) for x in table]
    # Moving the perturber on by one phase lowers σ by q of them.
    lead, place = jnp.argsort(-q * k % phases), jax.lax.optimization_barrier(p * node % count)
    perturber = spread(table, (place + _NODES_PER_PHASE * lead[:, None]))
    perturber = stored(perturber)
    body = jax.vmap(ahead, (0, None))(states, 2 * np.pi * q * node / count)
    pair = spread(body, np.s_[:, None]), perturber
    return _potential(motion, *pair).mean(-1), clearance(motion, t, *pair)


def resonant_map(
    motions: Motion, direction: Array, states: Array, scene: Scene, ratios: Array, indices: Array
) -> Array:
    """`lie_map` for each row's own p : q and perturber."""
    return lie_map(Partial(_generators, motions, ratios, indices), None, direction, states, scene)


def _generators(
    motions: Motion, ratios: Array, indices: Array, states: Array, scene: Scene
) -> Array:
    """χ solves (n1/p) dχ/dθ = H1 − K: it is the line's mean of H1 times a sawtooth."""

    def generator(ratio: Array, index: Array, state: Array, scene: Scene) -> Array:
        motion, t = motions.seen(scene).one(index), scene.t
        potential = _potential(motion, *line(motion, state, t, ratio, NODES))
        return dot(potential, _sawtooth()) * ratio[0] / motion.n1

    return jax.lax.map(lambda row: generator(*row), (ratios, indices, states, scene))


@cache
def _sawtooth() -> np.ndarray:
    m = np.arange(1, NODES // 2)
    return -2 * np.sin(2 * np.pi * np.outer(np.arange(NODES), m) / NODES) @ (1 / m) / NODES
