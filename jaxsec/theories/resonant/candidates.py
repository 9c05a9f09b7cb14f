"""The resonances that may hold one orbit, and the choice among their level curves; gm = 1."""

from operator import itemgetter

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxsec.orbits.geometry import LocalOrbit
from jaxsec.orbits.motion import Motion, Scene
from jaxsec.secular.screening import layout_of
from jaxsec.secular.thresholds import (
    BESIDE_RESONANCE,
    NOTABLE_RESONANCE,
    RIVAL_Q,
    RIVAL_WIDTH,
    SECURE_LINES,
)
from jaxsec.theories.resonant.level_curve import Curve

HIGHEST_Q, HIGHEST_P = 15, 40


def candidates(motions: Motion, state: Array, scene: Scene, perturber: Array) -> Array:
    """The nearest p : q for each q, (HIGHEST_Q, 2). Zeros if not in lowest terms, or out of reach.

    No separatrix is further than 4 √(h a/3) from its centre in δa/a. Short of a close encounter h
    stays below 3 μ/(q a1), and the harmonic q falls as that power of the orbits' nearest ratio ρ.
    The osculating a is less than 8 μ (a/a1) ρ²/(1 − ρ) from the mean one.
    """
    motion, q = motions.seen(scene).one(perturber), np.arange(1, HIGHEST_Q + 1)
    mu, a = motion.mu, LocalOrbit.from_state(state).a
    size, turns = a / motion.a1, motion.n1 * a**1.5
    ratio = jnp.minimum(layout_of(motions, state, scene).ratio[perturber] + motion.e1, 1)
    width = 4 * jnp.sqrt(mu * size * ratio ** np.maximum(q - 2, 0) / q)
    swing = 8 * mu * size * ratio**2 / jnp.maximum(1 - ratio, 0.1)
    p = jnp.round(q * turns)
    wanted = (abs((p / (q * turns)) ** (2 / 3) - 1) < width + swing) & (p > 0) & (p <= HIGHEST_P)
    p = jnp.where(wanted, p, 0).astype(int)
    return jnp.stack([p, q], -1) * (wanted & (jnp.gcd(p, q) == 1))[:, None]


def chosen(every: Curve, ratios: Array) -> tuple[Array, Array, Array]:
    """The widest resonance that holds the orbit, or else the one that comes nearest to doing so.

    With its index come whether others overlap it, and whether the orbit is near its separatrix.
    """
    width, librates = jnp.nan_to_num(every.width), every.librates.any()
    nearness = jnp.nan_to_num(width / (width + abs(every.offset)))
    best = jnp.argmax(jnp.where(librates, width * every.librates, nearness))
    curve, (p, q) = jax.tree.map(itemgetter(best), every), ratios[best]
    # Inside a perturber the separatrices crowd, and meet far from a Hilda. Its own range counts.
    reach = jnp.where(librates & (p <= q), curve.swing / 2, curve.width)
    meeting = abs(every.offset - curve.offset) < width + reach
    meeting &= np.arange(HIGHEST_Q) < jnp.maximum(q, RIVAL_Q)
    overlapped = (meeting & (width > RIVAL_WIDTH * curve.width)).sum() > 1
    overlapped |= librates & (curve.lines < SECURE_LINES)
    beside = (abs(curve.offset) < BESIDE_RESONANCE * curve.width) & (
        curve.width > NOTABLE_RESONANCE
    )
    return best, overlapped, jnp.where(librates, curve.near_separatrix, beside)
