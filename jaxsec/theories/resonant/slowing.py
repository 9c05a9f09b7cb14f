"""How far a libration may be slowed, and when; gm = 1.

A libration is much faster than the precession. Its action is then constant, and the precession
feels only the mean over it, whatever its speed. So σ and L may move κ times more slowly, as long as
they stay the faster ones. The flow is still Hamilton's, with the same energy, action and mean
rates, and takes 1/κ of the steps. Only the libration's phase is lost. κ rises from 1 and returns to
it smoothly, which keeps the action and leaves no trace of the detour in the state.
"""

from typing import TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxsec.orbits.motion import Modes, Motion
from jaxsec.secular.hamiltonian import Own, Point, Term
from jaxsec.secular.screening import precession, resonant_precession

ALWAYS = np.array([[0.0], [1e100]])
# A slowed libration is so many times faster than the pericentre. A tadpole's e does not change with
# L, so it needs less. Horseshoes and quasi-satellites precess faster than their period tells.
_FASTER, _TADPOLE_FASTER, _COORBITAL_FASTER = 8.0, 5.4, 16.0
# A smaller κ is not worth its ramps. These take the time of so many slowed librations.
_LEAST, _RAMP = 2.0, 2.0
# The perturbers' modes act if a slowed libration is so many times faster. Others would resonate.
_MODES_FASTER = 2.5
# Proper elements take a multiple of so many slowed librations, which is one step for each sample.
# That covers so many periods of the rings' precession, outside a perturber and inside one.
_LIBRATIONS, _MOST_MULTIPLES, _PERIODS_OUTSIDE, _PERIODS_INSIDE = 65, 4, 4.5, 9.0

Tree = TypeVar("Tree")


def largest(
    motions: Motion, added: tuple[Term, ...], own: Own, state: Array, centre: Array, swing: Array
) -> tuple[Array, Array]:
    """κ for a libration by ± `swing` about `centre`, and the span for its proper elements."""
    motions, point, (p, q) = motions.seen(own.scene), Point.from_state(state), own.ratio
    motion, e = motions.one(own.perturber), jnp.linalg.norm(point.e)
    by_rings = precession(motions, state).sum() + sum(term.pace(point, own) for term in added)
    # A forced eccentricity takes e lower than it is now.
    least = e**2 / (e + 3 * jnp.sqrt(motion.mean_square_e) + 1e-9) + 1e-9
    order = abs(p - own.sense * q)
    by_resonance = resonant_precession(own.frequency / p, order, point.action**2, least)
    is_tadpole = abs(jnp.sin(centre)) > jnp.sin(jnp.minimum(swing, np.pi / 2))
    faster = jnp.select([order > 0, is_tadpole], [_FASTER, _TADPOLE_FASTER], _COORBITAL_FASTER)
    most = own.frequency / (faster * jnp.maximum(by_resonance, by_rings))
    most = jnp.where(most > _LEAST, most, 1.0)
    wanted = jnp.where(motion.outside, _PERIODS_INSIDE, _PERIODS_OUTSIDE) / by_rings
    unit = _LIBRATIONS * most / own.frequency
    return most, 2 * np.pi * unit * jnp.clip(jnp.round(wanted / unit + 0.3), 1, _MOST_MULTIPLES)


def factor(own: Own, elapsed: Array) -> Array:
    """κ of one orbit. It is 1 outside its spans, and flat where they begin and end."""
    begin, end = own.spans
    since = jnp.abs(elapsed) - begin
    # Next to either end this is the distance to it, and it has no kink in the middle.
    depth = jnp.max(since * (1 - since / (end - begin)), initial=0.0)
    rise = jnp.minimum(depth * own.frequency / (2 * np.pi * _RAMP * own.slowing), 1)
    # The librations next to κ = 1 cost most, so κ soon grows by a like factor in each one.
    rise *= rise * (own.slowing + 1) / (rise * own.slowing + 1)
    return 1 + (own.slowing - 1) * rise * (2 - rise)


def calmed(terms: Tree, own: Own) -> Tree:
    """With every `Motion` as one slowed orbit feels it.

    Fast modes force next to nothing, and are left out. The true libration follows the inequalities
    of the longitude, so those keep their first value.
    """
    is_slowed, pace = own.slowing > 1, own.scene.share**-0.5
    fastest = jnp.where(is_slowed, own.frequency / (own.slowing * _MODES_FASTER * pace), np.inf)

    def only(modes: Modes, kept: Array) -> Modes:
        return modes._replace(real=modes.real * kept, imaginary=modes.imaginary * kept)

    def calm(motion: object) -> object:
        if not isinstance(motion, Motion):
            return motion
        apse, pole = (only(x, jnp.abs(x.frequencies) < fastest) for x in (motion.apse, motion.pole))
        longitude = motion.longitude + is_slowed * motion.inequality.at(own.scene.t * pace)[0]
        inequality = only(motion.inequality, ~is_slowed)
        return motion._replace(longitude=longitude, apse=apse, pole=pole, inequality=inequality)

    return jax.tree.map(calm, terms, is_leaf=lambda x: isinstance(x, Motion))
