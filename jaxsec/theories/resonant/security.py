"""What may end a libration that its own level curve allows; gm = 1."""

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxsec.orbits.geometry import turn, unit
from jaxsec.orbits.motion import Motion
from jaxsec.secular.hamiltonian import Own, Point
from jaxsec.secular.thresholds import KICK_SCRAMBLING, SIDEBAND_MASS, SIDEBAND_REACH
from jaxsec.theories.resonant.level_curve import Curve, heights
from jaxsec.theories.resonant.line import PHASES

# From its n:1 of this n on, a perturber's kicks are too small for the line's nodes to resolve.
_FURTHEST, _TURNS = 60, np.pi * np.arange(1, 4) / 4


def threats(motions: Motion, state: Array, own: Own, curve: Curve) -> tuple[Array, Array]:
    """Whether the libration is transient, and whether it is kicked out.

    It is transient if at another argument of pericentre its action exceeds the separatrix's.

    It is kicked out if all that the resonance leaves out moves a, within one libration, by more
    than the room between the orbit and the separatrix. Each time round, a perturber kicks a by the
    slope of K in its nearest n:1 or 1:n. Other perturbers' kicks add up as a random walk. Those of
    the resonance's own cancel along its line, except as far as each shifts the phase of the next:
    by the square root of the standard map's parameter.
    """
    motions, point, (p, q) = motions.seen(own.scene), Point.from_state(state), own.ratio
    count, action = len(motions.mu), point.action
    turns = motions.n1 * action**3
    far = jnp.where(motions.outside, jnp.maximum(1 / turns, 2), turns)
    whole = jnp.clip(jnp.round(far), 1, _FURTHEST).astype(int)
    nearest = jnp.where(motions.outside[:, None] == np.array([False, True]), whole[:, None], 1)

    # The profiles at the other arguments, and then those of the kicks, share one compiled loop.
    angles = np.pad(_TURNS, (0, count))
    e, direction = (turn(v, unit(point.j), angles) for v in (point.e, point.direction))
    rest = (jnp.broadcast_to(x, (len(angles), *x.shape)) for x in (action, point.j))
    states = Point(next(rest), e, next(rest), direction).to_state()
    indices = jnp.append(jnp.full(len(_TURNS), own.perturber), np.arange(count))
    ratios = jnp.vstack([jnp.tile(own.ratio, (len(_TURNS), 1)), nearest])
    # A line with one conjunction, or none, has no kicks that would have to cancel.
    is_own = np.arange(count) == own.perturber
    wanted = jnp.append(
        np.ones(len(_TURNS), bool), (far < _FURTHEST) & (~is_own | (abs(p - q) > 1))
    )

    def profile(index: Array, state: Array, ratio: Array) -> Array:
        return heights(motions.one(index), state[None], own.scene.t, ratio)[0][0]

    profiles = jax.lax.map(
        lambda x: jax.lax.cond(x[0], profile, lambda *_: jnp.zeros(PHASES), *x[1:]),
        (wanted, indices, states, ratios),
    )
    turned, kicking = jnp.split(profiles, [len(_TURNS)])

    slopes = jnp.std(jnp.roll(kicking, 1, 1) - kicking, 1) * kicking.shape[1] / (2 * np.pi)
    durations = 2 * np.pi * nearest[:, 0] / motions.n1
    kicks = 2 * nearest[:, 0] * slopes * durations / action
    scrambled = KICK_SCRAMBLING * jnp.sqrt(1.5 * nearest[:, 0] * kicks * durations / action**3)
    moved = kicks @ jnp.where(is_own, jnp.minimum(scrambled, 1), jnp.sqrt(curve.period / durations))
    kicked = moved > curve.width - curve.swing / 2
    kicked |= curve.swing / 2 > SIDEBAND_REACH * from_first_orders(motions, own).min()
    return curve.area > jnp.sqrt(turned).sum(1).min(), kicked


def from_first_orders(motions: Motion, own: Own) -> Array:
    """δa/a to each other perturber's nearest (k + 1) : k, where its kicks add up in phase."""
    turns = motions.n1 / motions.n1[own.perturber] * own.ratio[0] / own.ratio[1]
    faster = jnp.maximum(turns, 1 / turns)
    nearest = 1 + 1 / jnp.clip(jnp.round(1 / (faster - 1)), 1, _FURTHEST)
    heavy = motions.mu > SIDEBAND_MASS * motions.mu[own.perturber]
    others = heavy & (np.arange(len(turns)) != own.perturber)
    return jnp.where(others, 2 / 3 * jnp.abs(faster / nearest - 1), np.inf)
