"""The error of the torus's series on a mean orbit, and the verdict on it; gm = 1.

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
from jaxsec.secular.hamiltonian import Point
from jaxsec.secular.verdict import HILL_RADII, LARGEST_ERROR, Verdict
from jaxsec.status import Status
from jaxsec.theories.close.potential import apocentre, hill_radius
from jaxsec.theories.close.torus import Torus, square

_ORIENTATIONS = 5
# κ, the weight of a multiplet's spread, and for each order the share of the harmonics that is in
# phase. They were set, to one digit, on the orbits of `experiments/error_bar.py 7`.
_COUPLING, _SPLITTING, _IN_PHASE = 1.0, 0.5, {1: 0.5, 2: 1.0}
# Resonant means within the half-width of a wide resonance: one whose half-width exceeds the swing
# by the map's last order, and this floor. Others only count toward `error`.
_NARROWEST = LARGEST_ERROR / 20
# One that is wider than the largest error, or several times wider than all else, reaches further:
# its separatrix lies beyond that of its first harmonic, and next to it the series is poor.
_WIDE_MARGIN, _DOMINANT, _DOMINANT_MARGIN = 1.25, 2, 1.7
# The outermost tenth of the harmonics stands for those beyond the grid.
_EDGE = 0.9
# The terms in i are about this share as strong as those in e, power for power.
_IN_E = 0.1


def assess(torus: Torus, state: Array, t: Array) -> Verdict:
    """The verdict on one mean state."""
    other, mu, (s, j) = torus.motion.orbit(t), torus.motion.mu, torus.harmonics
    point, pole = Point.from_state(state), unit(other.momentum)
    a, e, cos_i = point.action**2, jnp.linalg.norm(point.e), dot(unit(point.j), pole)
    spectra = jax.vmap(torus.spectrum, (0, None))(_precessed(point, pole), t)
    size = jnp.sqrt(square(spectra.potential).max(0))
    divisor, precession, n = (x[0] for x in (spectra.divisors, spectra.precession, spectra.n))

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
    kept = 1 - divisor * jax.tree.map(itemgetter(0), spectra).inverse(size**2)
    local = jnp.minimum(closeness**2 / 4 + _SPLITTING * spread + kept, 1)
    left = jnp.minimum(local + _COUPLING * swing, 1) ** torus.order
    in_phase = _IN_PHASE[torus.order]
    edge = (np.abs(s) > _EDGE * s.max()) | (j > _EDGE * j.max())
    error = in_phase * jnp.sum(swings * jnp.where(edge, 1, left))
    forced = in_phase * swings * local**torus.order * (j > 0)

    # A harmonic's Z2 is 3 A²/64a. A commensurate one, of order k, goes as Γ^(k/2), with Γ the
    # action of e + e1 and of i. That adds 2 k |ĥ|²/Γd, and moves the precession by k/Γ of both. For
    # k > 1 the series also needs δΓ/Γ to be small.
    commensurate = (j > 0) & (s < 0) & (jnp.abs(divisor) <= n / 2)
    others = jnp.where(order > 1, _IN_E * (1 - cos_i**2) + 1e-12, swing)
    steepness = commensurate * 2 * order / (point.action * ((e + e1) ** 2 + others))
    kick = 2 * size * steepness / jnp.maximum(least, precession)
    shares = (3 * swings**2 / (64 * a) + size * kick) * (1 / point.action + steepness) / precession
    left += jnp.minimum(kick * (order > 1), 1) ** 2
    # The first order that Z lacks is in the rates by its derivative.
    lacking = torus.order + 1
    rate_error = in_phase * jnp.sum(shares * left) + (lacking * _COUPLING * swing) ** lacking

    near = (closeness * jnp.where(width > LARGEST_ERROR, _WIDE_MARGIN, 1) > 1) & (j > 0)
    holding = near & (width > jnp.sum(swings * ~near) ** torus.order)
    beside = (closeness * _DOMINANT_MARGIN > 1) & (j > 0)
    holding = (holding | (beside & (width > _DOMINANT * jnp.sum(swings * ~beside)))) & (
        width > _NARROWEST
    )
    too_large = ~(error < LARGEST_ERROR)
    status = jnp.select(
        [
            a * (1 - e) < (1 - mu) * apocentre(other) + HILL_RADII * hill_radius(mu, other),
            holding.any() | (too_large & (forced.sum() > error / 2)),
            too_large,
        ],
        [Status.CLOSE_ENCOUNTER, Status.RESONANT, Status.NOT_CONVERGED],
        Status.SECULAR,
    )
    # A resonance that holds the orbit comes first, and among those the one that moves it most.
    strongest = jnp.argmax(jnp.where(commensurate, forced + holding, -1))
    pair = jnp.asarray(np.stack(np.broadcast_arrays(-s, j), -1).reshape(-1, 2).astype(int))[
        strongest
    ]
    pair = jnp.where(
        commensurate.any(), pair, jnp.array([jnp.round(torus.motion.n1 / n).astype(int), 1])
    )
    nearness = jnp.max(closeness * least / jnp.maximum(jnp.abs(divisor), 1e-300) * (j > 0))
    return Verdict(error, status, pair // jnp.gcd(*pair), 0 * status, swing, nearness, rate_error)


def _precessed(point: Point, pole: Array) -> Array:
    """States on a lattice in the pericentre and the node, whose sum and difference go round too."""
    angles = 2 * np.pi * np.arange(_ORIENTATIONS)[:, None] / _ORIENTATIONS

    def turned(v: Array, axis: Array, angle: np.ndarray) -> Array:
        along = dot(v, axis)[..., None] * axis
        return along + np.cos(angle) * (v - along) + np.sin(angle) * jnp.cross(axis, v)

    vectors = (turned(turned(v, unit(point.j), angles), pole, 2 * angles) for v in point[1:])
    return Point(jnp.full(_ORIENTATIONS, point.action), *vectors).to_state()
