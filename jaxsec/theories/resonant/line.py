"""The potential along a resonant orbit; gm = 1.

In the resonance p : q = n1 : n, body and perturber return to their places after q and p
revolutions. On that closed line ℓ = ℓ0 + q θ and M1 = M10 + p θ, so σ = p λ − q λ1 − (p − q) ϖ
is fixed. The mean of H1 along it is the resonant term K(σ): it holds the secular term and all
multiples of p ℓ − q M1. The generator removes the rest. Both exist for a crossing orbit too,
wherever σ keeps it from the perturber.
"""

from collections.abc import Callable
from functools import cache, partial, reduce

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.tree_util import Partial
from jax.typing import ArrayLike

from jaxsec.batch.tracing import Tree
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


def _on_its_side(motion: Motion, function: Callable[[bool], Tree]) -> Tree:
    """`function` of whether the perturber is outside. Only that formula is computed."""
    return jax.lax.cond(motion.outside, partial(function, True), partial(function, False))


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
    """K, and the least distance in Hill radii, (states, phases), at each state's σ + 2π k/phases.

    All those lines pass through a few tables of the body's places by the perturber's.
    """
    (p, q), k, step = ratio, np.arange(phases), 2 * np.pi / phases
    within, orbit = np.arange(_NODES_PER_PHASE)[:, None] / _NODES_PER_PHASE, motion.orbit(t)
    body = jax.vmap(ahead, (0, None), 1)(states, step * q * (k + within))
    # Rows that fill whole vectors are quicker than shorter ones.
    columns = np.arange(phases + -phases % 8)
    perturber = ahead(orbit.to_state(), step * (columns + p * within))

    def tables(outside: bool) -> tuple[Array, Array]:
        pair = spread(body, np.s_[..., None]), spread(perturber, np.s_[:, None, None])
        squares = squared_distances(0.0 if outside else motion.mu, *products(*pair))[2]
        least = reduce(lambda x, y: jnp.where(x < y, x, y), jnp.unstack(squares))
        return reduce(jnp.add, jnp.unstack(perturbation(motion.mu, *pair, outside))), least

    total, least = _on_its_side(motion, tables)
    # Moving the perturber on by one phase lowers σ by q of them.
    lines = np.s_[:, k, (p * k + jnp.argsort(-q * k % phases)[:, None]) % phases]
    clearance = jnp.sqrt(least[lines].min(-1)) / hill_radius(motion.mu, orbit)
    return total[lines].mean(-1) / _NODES_PER_PHASE, clearance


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
        places = line(motion, state, t, ratio, NODES)
        potential = _on_its_side(motion, partial(perturbation, motion.mu, *places))
        return dot(potential, _sawtooth()) * ratio[0] / motion.n1

    return jax.lax.map(lambda row: generator(*row), (ratios, indices, states, scene))


@cache
def _sawtooth() -> np.ndarray:
    m = np.arange(1, NODES // 2)
    return -2 * np.sin(2 * np.pi * np.outer(np.arange(NODES), m) / NODES) @ (1 / m) / NODES
