"""The error of the torus's series on a mean orbit; gm = 1.

Each harmonic is a pendulum of half-width W = 4 √(h a/3) in δa/a, with h = 2 |ĥ| at its largest over
the orbit's precession, at the distance Δ = 2 |d|/(3 |s| n). It swings a by A = W²/2Δ, and by at
most 2 W. Each order of the map leaves the share

    r = (W/2Δ)² + (the multiplet's spread)/|d| + κ Σ A

of that, and the error is the sum of A rᵒʳᵈᵉʳ and of the harmonics on the grid's edge.
"""

from operator import itemgetter

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxsec.orbits.geometry import dot, unit
from jaxsec.orbits.motion import Scene
from jaxsec.secular.hamiltonian import Point
from jaxsec.secular.method import Findings
from jaxsec.secular.thresholds import (
    DOMINANT_MARGIN,
    DOMINANT_WIDTH,
    LARGEST_ERROR,
    NARROWEST_ON_TORUS,
    WIDE_MARGIN,
)
from jaxsec.theories.close.potential import even_angles
from jaxsec.theories.close.torus import Torus

_ORIENTATIONS = 5
# κ, the weight of a multiplet's spread, and for each order the share of the harmonics that is in
# phase. They were set, to one digit, on the orbits of `experiments/error_bar.py 7`.
_COUPLING, _SPLITTING, _IN_PHASE = 1.0, 0.5, {1: 0.5, 2: 1.0}
# The outermost tenth of the harmonics stands for those beyond the grid.
_EDGE = 0.9
# The terms in i are about this share as strong as those in e, power for power.
_IN_E = 0.1
# Inside a perturber its own period is the slow one. Each order in the precession rate over its mean
# motion leaves about these multiples of that ratio: of the map, and of the rates. The first was set
# on `experiments/interior_orbits.py 2 240`. The second is the ratio of the terms in lunar theory.
_SLOW_IN_MAP, _SLOW_IN_RATES = 1.2, 4.0


def findings(torus: Torus, state: Array, scene: Scene) -> Findings:
    """For one mean state."""
    other, (s, j) = torus.motion.seen(scene).orbit(scene.t), torus.harmonics
    point, pole = Point.from_state(state), unit(other.momentum)
    a, e, cos_i = point.action**2, jnp.linalg.norm(point.e), dot(unit(point.j), pole)
    spectra = jax.vmap(torus.spectrum, (0, None))(_precessed(point, pole), scene)
    size = jnp.sqrt(spectra.potential.square.max(0))
    first = jax.tree.map(itemgetter(0), spectra)
    divisor, precession, n, n1 = first.divisors, first.precession, first.n, first.n1

    # Precession splits a harmonic into a multiplet: to one side by e1, and to both by i.
    e1 = jnp.linalg.norm(other.eccentricity)
    order = jnp.abs(np.abs(s) - j)
    sideways = precession * cos_i * s / np.maximum(np.abs(s), 1) * order * e1 / (e1 + e + 1e-9)
    tilted = precession * (1 - cos_i**2) * j
    least = jnp.maximum(jnp.abs(divisor + sideways / 2) - jnp.abs(sideways) / 2 - tilted, 1e-300)
    width = 4 * jnp.sqrt(2 * size * a / 3) * (s != 0)
    closeness = width * 1.5 * np.abs(s) * n / least
    swings = width * jnp.minimum(closeness / 2, 2) * np.where(j > 0, 1, 0.5)
    swing = swings.sum()

    spread = (jnp.abs(sideways) + tilted + precession * (1 + e1)) / jnp.maximum(
        jnp.abs(divisor), 1e-300
    )
    kept = 1 - divisor * first.inverse(size**2)
    local = jnp.minimum(closeness**2 / 4 + _SPLITTING * spread + kept, 1)
    # The perturber's passage through pericentre is the quickest part of its period.
    slow = torus.outside * precession / n1 * (1 + e1)
    left = jnp.minimum(local + _COUPLING * swing + _SLOW_IN_MAP * slow, 1) ** torus.order
    in_phase = _IN_PHASE[torus.order]
    edge = (np.abs(s) > _EDGE * s.max()) | (j > _EDGE * j.max())
    error = in_phase * jnp.sum(swings * jnp.where(edge, 1, left))
    forced = in_phase * swings * local**torus.order * (j > 0)

    # A harmonic's Z2 is 3 A²/64a. A commensurate one, of order k, goes as Γ^(k/2), with Γ the
    # action of e + e1 and of i. That adds 2 k |ĥ|²/Γd, and moves the precession by k/Γ of both. For
    # k > 1 the series also needs δΓ/Γ to be small.
    commensurate = (j > 0) & (s < 0) & (jnp.abs(divisor) <= jnp.minimum(n, n1) / 2)
    others = jnp.where(order > 1, _IN_E * (1 - cos_i**2) + 1e-12, swing)
    steepness = commensurate * 2 * order / (point.action * ((e + e1) ** 2 + others))
    kick = 2 * size * steepness / jnp.maximum(least, precession)
    shares = (3 * swings**2 / (64 * a) + size * kick) * (1 / point.action + steepness) / precession
    left += jnp.minimum(kick * (order > 1), 1) ** 2
    # The first order that Z lacks is in the rates by its derivative.
    lacking = torus.order + 1
    rate_doubt = in_phase * jnp.sum(shares * left) + (lacking * _COUPLING * swing) ** lacking

    near = (closeness * jnp.where(width > LARGEST_ERROR, WIDE_MARGIN, 1) > 1) & (j > 0)
    holding = near & (width > jnp.sum(swings * ~near) ** torus.order)
    beside = (closeness * DOMINANT_MARGIN > 1) & (j > 0)
    holding = (holding | (beside & (width > DOMINANT_WIDTH * jnp.sum(swings * ~beside)))) & (
        width > NARROWEST_ON_TORUS
    )
    # A resonance that holds the orbit comes first, and among those the one that moves it most.
    strongest = jnp.argmax(jnp.where(commensurate, forced + holding, -1))
    pair = jnp.asarray(np.column_stack([-s, j]).astype(int))[strongest]
    nearest = jnp.maximum(jnp.round(jnp.array([n1 / n, n / n1])), 1).astype(int)
    pair = jnp.where(commensurate.any(), pair, nearest)
    nearness = jnp.max(closeness * least / jnp.maximum(jnp.abs(divisor), 1e-300) * (j > 0))
    rate_error, resonance = (_SLOW_IN_RATES * slow) ** lacking, pair // jnp.gcd(*pair)
    return Findings(
        error, forced.sum(), holding.any(), resonance, swing, nearness, rate_error, rate_doubt
    )


def _precessed(point: Point, pole: Array) -> Array:
    """States on a lattice in the pericentre and the node, whose sum and difference go round too."""
    angles = even_angles(_ORIENTATIONS)[:, None]

    def turned(v: Array, axis: Array, angle: np.ndarray) -> Array:
        along = dot(v, axis)[..., None] * axis
        return along + np.cos(angle) * (v - along) + np.sin(angle) * jnp.cross(axis, v)

    vectors = (turned(turned(v, unit(point.j), angles), pole, 2 * angles) for v in point[1:])
    return Point(jnp.full(_ORIENTATIONS, point.action), *vectors).to_state()
