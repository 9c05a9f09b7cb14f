"""Libration from the level curve through one mean orbit; gm = 1.

Over one libration the orbit's orientation hardly moves, and G ∓ (q/p) L is constant (− for a
prograde orbit). One degree of freedom is left:

    H(L, σ) = −1/(2 L²) − (q/p) n1 L + K(L, σ) + the other perturbers' Z1.

At each σ, H has its largest value R(σ) on a ridge, across which it curves by m(σ) = −∂²H/∂L².
The orbit, of energy E, reaches the σ around its own at which R ≥ E. It librates if those leave a
gap, and its period is (2/p) ∫ dσ/√(2 m (R − E)).
"""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxsec.orbits.geometry import dot, unit
from jaxsec.orbits.motion import Motion
from jaxsec.secular.hamiltonian import Own, Point, Term
from jaxsec.secular.screening import layout_of
from jaxsec.secular.thresholds import (
    FEWEST_LINES,
    HEAVIEST_HORSESHOE,
    HILL_RADII,
    NEAR_SEPARATRIX,
    SECURE_LINES,
)
from jaxsec.theories.resonant.line import profiles, resonant_angle, sense_of

# K is smooth in y = √(L − G), which is proportional to a small e. It is computed at these places
# of a range of y, and H is then interpolated to many more, and to more values of σ.
_LEVELS, _FINE_LEVELS, _FINER = np.cos(np.pi * (np.arange(4) + 0.5) / 4), np.linspace(-1, 1, 48), 8
# In the 1:1 they reach no further than this share of L past the orbit and the resonance.
_COORBITAL_RANGE = 0.02
# The least depth below the ridge's top for which the period is taken, as a share of its height.
_SHALLOWEST = 2e-3


class Curve(NamedTuple):
    """One orbit against one resonance. Lengths are shares of a."""

    librates: Array
    centre: Array
    amplitude: Array
    period: Array
    lines: Array  # the period in those of the line
    near_separatrix: Array
    area: Array  # Σ √(R − E) over the phases, to which the action of the libration is proportional
    width: Array  # from the resonance's centre to its separatrix
    offset: Array  # from the orbit to that centre
    edges: Array  # (2,): from the orbit to the inner and the outer separatrix, at its own σ
    swing: Array  # the range of the mean a
    retrograde: Array


def level_curve(motions: Motion, others: tuple[Term, ...], state: Array, own: Own) -> Curve:
    """Through a mean state of the resonance `own.ratio` with the perturber `own.perturber`."""
    motion, point = motions.seen(own.scene).one(own.perturber), Point.from_state(state)
    t, (p, q) = own.scene.t, own.ratio
    rises, clearance = heights(motion, state[None], t, own.ratio)
    half_width = point.action**2 * jnp.sqrt(2 * rises.max() / 3)
    exact = (p / (q * motion.n1)) ** (1 / 3)

    ridge, curvature, energy, places = _ridge(motion, others, point, t, own, exact, half_width)
    place, side = places[ridge.argmax()], jnp.sign(point.action - places[0])
    # Where the ridge ends at e = 0 its curvature jumps, and a cubic through that would be negative.
    ridge, logarithm, clearance = (_finer(x) for x in (ridge, jnp.log(curvature), clearance[0]))
    curvature = jnp.exp(logarithm)
    excess = ridge - jnp.minimum(energy, ridge[0])
    reached, (low, high) = _reach(excess)
    top, closest = jnp.where(reached, excess, 0).max(), jnp.where(reached, clearance, np.inf).min()
    height = top - jnp.where(clearance > 1, excess, top).min()
    near = (top > NEAR_SEPARATRIX * height) | (closest < HILL_RADII)
    # In the 1:1, the separatrix that matters parts tadpoles from horseshoes, far below the planet.
    dips = (
        (excess < jnp.roll(excess, 1)) & (excess <= jnp.roll(excess, -1)) & (clearance > HILL_RADII)
    )
    saddle = jnp.where(dips & (p == q), excess, np.inf)
    saddle = saddle[jnp.abs(saddle).argmin()]
    near |= jnp.abs(saddle) < (1 - NEAR_SEPARATRIX) * (top - saddle)
    near |= jnp.isfinite(saddle) & (saddle > 0) & (motion.mu > HEAVIEST_HORSESHOE)
    nearest = jnp.where(jnp.isfinite(saddle), top - saddle, height)

    # A libration too small to resolve has the period of one that is just large enough.
    lifted = excess + jnp.maximum(_SHALLOWEST * nearest - top, 0)
    period = 2 / p * _time_across(lifted, curvature)
    depth, room = (jnp.sqrt(2 * x / curvature[0]) for x in (excess[0], excess[0] - (top - height)))
    step = 2 * np.pi / len(excess)
    area = jnp.sum(jnp.sqrt(jnp.where(reached, excess, 0))) / _FINER
    lines = period * motion.n1 / (2 * np.pi * p)
    amplitude = step * (high - low) / 2
    crosses = layout_of(motions, state, own.scene).ratio[own.perturber] >= 1
    slow = lines > jnp.where(near | crosses | (amplitude > np.pi / 2), SECURE_LINES, FEWEST_LINES)
    return Curve(
        librates=(excess.min() < 0) & (closest > 1) & slow,
        centre=(resonant_angle(motion, state, t, own.ratio) + step * (high + low) / 2)
        % (2 * np.pi),
        amplitude=amplitude,
        period=period,
        lines=lines,
        near_separatrix=near,
        area=area,
        width=2 * half_width / point.action,
        offset=2 * (place / point.action - 1),
        edges=jnp.where(
            clearance[0] > 1, 2 * (np.array([-1, 1]) * room - side * depth) / point.action, np.nan
        ),
        swing=4 * point.action * jnp.sqrt(2 * top / 3),
        retrograde=sense_of(motion, point) < 0,
    )


def heights(motion: Motion, states: Array, t: Array, ratio: Array) -> tuple[Array, Array]:
    """K above its least value, and the clearance. Close encounters cut K off."""
    potentials, clearances = profiles(motion, states, t, ratio)
    floors = jnp.where(clearances > 1, potentials, potentials.max()).min(1, keepdims=True)
    return jnp.maximum(potentials - floors, 0), clearances


def _ridge(
    motion: Motion,
    others: tuple[Term, ...],
    point: Point,
    t: Array,
    own: Own,
    exact: Array,
    half_width: Array,
) -> tuple[Array, Array, Array, Array]:
    """R, m, E and the ridge's L. All but E are (phases,)."""
    share, eta = own.ratio[1] / own.ratio[0], jnp.linalg.norm(point.j)
    slope, gap = (
        1 - sense_of(motion, point) * share,
        point.action * dot(point.e, point.e) / (1 + eta),
    )
    # The secular terms move the resonance by much less than this share of L.
    margin = 1.5 * half_width + 1e-3 * point.action
    # In the 1:1 the widest curves pass next to the planet, where K is no cubic over their range.
    margin = jnp.where(share == 1, jnp.minimum(margin, _COORBITAL_RANGE * point.action), margin)
    low = jnp.minimum(exact - point.action, 0) - margin
    high = jnp.maximum(exact - point.action, 0) + margin
    # L − G stays between 0 and L.
    limits = jnp.array([-gap, 0.99 * point.action - gap]) / jnp.where(slope == 0, 1e-30, slope)
    low, high = jnp.maximum(low, limits.min()), jnp.minimum(high, limits.max())
    first, last = (jnp.sqrt(jnp.maximum(gap + slope * end, 1e-30)) for end in (low, high))

    def y_at(x: Array) -> Array:
        return (first + last + (last - first) * x) / 2

    def rise_at(x: Array) -> Array:
        """(y² − gap)/slope, in a form that holds for the 1:1 too, where y is constant."""
        return low + (high - low) * (1 + x) / 2 * (first + y_at(x)) / (first + last)

    def kepler(x: Array) -> Array:
        rise, action = rise_at(x), point.action + rise_at(x)
        return rise * (
            (action + point.action) / (2 * (action * point.action) ** 2) - share * motion.n1
        )

    nodes = jnp.asarray(_LEVELS)
    actions = point.action + rise_at(nodes)
    etas = (1 - y_at(nodes) ** 2 / actions)[:, None]
    apse = unit(point.e + 1e-12 * point.direction)
    levels = Point(
        actions,
        jnp.sqrt(1 - etas**2) * apse,
        etas * unit(point.j),
        jnp.tile(point.direction, (4, 1)),
    )
    values = profiles(motion, levels.to_state(), t, own.ratio)[0]
    for term in others:
        values += jax.vmap(term.energy, (0, None, None))(levels, t, own)[:, None]
    cubic = np.linalg.inv(np.vander(_LEVELS)) @ values

    def hamiltonian(x: Array) -> Array:
        return kepler(x) + ((cubic[0] * x + cubic[1]) * x + cubic[2]) * x + cubic[3]

    def derivative(function: Callable) -> Callable:
        return lambda x: jax.jvp(function, (x,), (jnp.ones_like(x),))[1]

    by_x, by_x_twice = derivative(hamiltonian), derivative(derivative(hamiltonian))
    x = jnp.asarray(_FINE_LEVELS)[hamiltonian(jnp.asarray(_FINE_LEVELS)[:, None]).argmax(0)]
    cell = _FINE_LEVELS[1] - _FINE_LEVELS[0]
    for _ in range(2):
        x = jnp.clip(x + jnp.clip(by_x(x) / jnp.abs(by_x_twice(x)), -cell, cell), -1, 1)
    own_x = 2 * low / (low - high) * (first + last) / (first + jnp.sqrt(gap)) - 1
    curvature = jnp.abs(by_x_twice(x)) / jnp.maximum(derivative(rise_at)(x), 1e-9) ** 2
    return hamiltonian(x), curvature, hamiltonian(own_x)[0], point.action + rise_at(x)


def _finer(values: Array) -> Array:
    """Periodic values, by Lagrange's cubic. It is local, so an encounter's spike stays in place."""
    u = np.arange(_FINER) / _FINER
    weights = np.vander(u, 4) @ np.linalg.inv(np.vander([-1.0, 0, 1, 2]))
    return (jnp.stack([jnp.roll(values, 1 - k) for k in range(4)], 1) @ weights.T).ravel()


def _reach(excess: Array) -> tuple[Array, tuple[Array, Array]]:
    """Which entries are joined to the first by `excess` >= 0, and where that ends on both sides."""
    count, barred = len(excess), excess < 0
    above, below = jnp.argmax(barred), count - 1 - jnp.argmax(barred[::-1])
    reached = (jnp.arange(count) < above) | (jnp.arange(count) > below)
    inner, outer = (
        excess[jnp.stack([below + 1, above - 1]) % count],
        excess[jnp.stack([below, above])],
    )
    beyond = outer / (outer - inner)
    return reached, (below - count + beyond[0], above - beyond[1])


def _time_across(excess: Array, curvature: Array) -> Array:
    """∫ dσ/√(2 m excess) over the reach. It is exact for an excess that is linear in each cell."""
    reached, following = _reach(excess)[0], jnp.roll(excess, -1)
    first, second = (jnp.where(x > 0, jnp.sqrt(x), 0) for x in (excess, following))
    whole = (excess > 0) & (following > 0)
    cells = jnp.where(whole, 2 / (first + second), 2 * (second - first) / (following - excess))
    cells = jnp.where(reached | jnp.roll(reached, -1), cells / jnp.sqrt(2 * curvature), 0)
    return 2 * np.pi * cells.mean()
