"""What the interior normal form leaves out on a mean orbit; gm = a1 = 1.

Each term is the small parameter of one truncation, at the largest e of the orbit's Kozai cycle.
Their factors were fitted, to one digit, to direct integrations of 400 seeded orbits, which are not
those of experiments/interior_orbits.py. docs/theory/interior.md gives each term.
"""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxsec.orbits.geometry import VectorOrbit, dot
from jaxsec.secular import thresholds
from jaxsec.secular.method import Findings, Pair

# The harmonics of the body's anomaly and the multipoles whose resonances are sought, and the depths
# below the real axis that are tried for each, as shares of the pole's.
_HARMONICS, _DEGREES = np.arange(1, 4)[:, None], np.arange(2, 9)[:, None, None]
_DEPTHS = np.array([0.3, 0.55, 0.75, 0.9])[:, None, None, None]
# The size of a harmonic whose other factors are 1.
_AMPLITUDE = 0.25
# Multipoles that add less than this share to the rates are not worth a larger size.
_NEGLIGIBLE = 1e-4


class Truncation(NamedTuple):
    """The highest multipole, the order of the second averaging, and the steps of the first."""

    degree: int
    order: int
    steps: int


class Scales(NamedTuple):
    """The small parameters of orbits of this size and eccentricity."""

    reach: Array  # the apocentre over the perturber's pericentre
    tide: Array  # the tidal force over the host's, at the perturber's pericentre
    haste: Array  # the perturber's angular speed there, over n
    drift: Array  # the precession over n1: the small parameter of the second averaging
    swing: Array  # the range of the osculating δa/a

    @classmethod
    def of(cls, a: Array, e: Array, pair: Pair) -> "Scales":
        n1, near = jnp.sqrt(1 + pair.mu), a / (1 - pair.e1)
        reach, tide = jnp.minimum(near * (1 + e), 0.99), near**3 * pair.mu
        haste = n1 * near**1.5 * jnp.sqrt(1 + pair.e1)
        return cls(reach, tide, haste, pace(a, pair) / n1, tide * (1 + e) ** 2 / (1 - reach))

    def error(self, kept: Truncation) -> Array:
        """The spread of the mean a, away from resonances."""
        second_order = 0.8 * self.swing + 2 * self.drift * self.reach
        return self.swing * (second_order + self.omitted(kept) + 10 * self.haste**kept.steps)

    def rate_error(self, kept: Truncation) -> Array:
        """The share of the precession rates that is left out."""
        averaging = (10, 40, 50)[kept.order - 1] * self.drift**kept.order
        mixed = 10 * self.tide * (self.haste + self.reach**2) + 4 * self.drift * self.reach**3
        return averaging + mixed + self.omitted(kept)

    def is_served(self, kept: Truncation) -> Array:
        """Whether more multipoles would gain nothing that matters."""
        return self.omitted(kept) < jnp.maximum(_NEGLIGIBLE, self.rate_error(kept) / 4)

    def omitted(self, kept: Truncation) -> Array:
        """The higher multipoles, over the quadrupole."""
        return 0.3 * self.reach ** (kept.degree - 1) / (1 - self.reach)


def pace(a: Array, pair: Pair) -> Array:
    """The quadrupole's rate: 1 over Kozai's time. A circular, coplanar orbit has 3/4 of it."""
    return (a / (1 - pair.e1**2)) ** 1.5 * pair.mu


def wobble(a: Array, pair: Pair) -> Array:
    """How far j of a very eccentric orbit swings in one period of the perturber.

    It is the amplitude of {jz, χ} for the quadrupole (Luo, Katz & Dong 2016).
    """
    return 15 / 8 * pace(a, pair) / jnp.sqrt(1 + pair.mu) * (1 + pair.e1)


def averaging_fails(a: Array, e: Array, j: Array, pair: Pair) -> Array:
    """Whether j changes by as much as itself within one period of the perturber."""
    return wobble(a, pair) * dot(e, e) > thresholds.LARGEST_WOBBLE * jnp.sqrt(dot(j, j))


def largest_eccentricity(e: Array, j: Array) -> Array:
    """That of the quadrupole's cycle through the vectors e and j (..., 3).

    It keeps jz and C = 2e² − 5ez², and peaks at ω = ±90°, where x = j² has
    3x² − (3 + 5jz² + C) x + 5jz² = 0.
    """
    product = 5 / 3 * j[..., 2] ** 2
    half = (1 + product) / 2 + (2 * dot(e, e) - 5 * e[..., 2] ** 2) / 6
    least = half - jnp.sqrt(jnp.maximum(half**2 - product, 0))
    return jnp.sqrt(jnp.clip(1 - least, dot(e, e), 1))


def serves(kept: Truncation, states: Array, pair: Pair) -> Array:
    """`Scales.is_served`, at the top of the cycle."""
    orbit = VectorOrbit.from_state(states)
    scales = Scales.of(orbit.a, largest_eccentricity(orbit.eccentricity, orbit.momentum), pair)
    return scales.is_served(kept)


def findings(kept: Truncation, states: Array, pair: Pair) -> Findings:
    """Double averaging is judged where the orbit is: an added term may lower the cycle's peak."""
    a, e, j, _ = VectorOrbit.from_state(states)
    peak = largest_eccentricity(e, j)
    scales = Scales.of(a, peak, pair)
    tilt = jnp.sqrt(jnp.maximum(1 - j[:, 2] / jnp.sqrt(dot(j, j)), 0) / 2)
    turns, width, distance = _resonances(a, peak, tilt, pair)
    smooth, forced = scales.error(kept), jnp.minimum(width**2 / (2 * distance), 2 * width)
    matters = width > jnp.maximum(thresholds.NARROWEST_RESONANCE, smooth)
    nearness = jnp.where(matters, width / distance, 0.0)
    held = nearness > 1 / thresholds.RESONANCE_MARGIN

    strongest = jnp.argmax(forced + held, axis=0)
    ratio = jnp.stack([strongest + 1, turns[strongest, np.arange(len(a))].astype(int)], -1)
    ratio //= jnp.gcd(ratio[:, :1], ratio[:, 1:])
    # A resonance's second order is the square of its forced swing, over the distance.
    doubt = (forced**2 / (distance + width)).sum(0) / scales.swing
    rate_error = scales.rate_error(kept) + doubt
    error, fails = smooth + forced.sum(0), averaging_fails(a, e, j, pair)
    error = jnp.where(fails, jnp.maximum(error, thresholds.LARGEST_ERROR), error)
    return Findings(
        error, forced.sum(0), held.any(0), ratio, scales.swing, nearness.max(0), rate_error
    )


def _resonances(a: Array, e: Array, tilt: Array, pair: Pair) -> tuple[Array, Array, Array]:
    """For each s the nearest harmonic s ℓ − k M1: k, and its half-width and distance in δa/a.

    The perturber's part of its amplitude is Cauchy's bound on a line below the real axis of E1,
    over the width of the peak there. The body's is d'Alembert's power of e or sin(i/2).
    """
    s, n, e1 = _HARMONICS, _DEGREES, pair.e1
    slowness = jnp.sqrt(1 + pair.mu) * a**1.5
    turns = jnp.maximum(jnp.round(s / slowness), 1)
    depth = _DEPTHS * jnp.arccosh(1 / jnp.maximum(e1, 1e-6))
    cosh, sinh = jnp.cosh(depth), jnp.sinh(depth)
    growth = jnp.log((cosh - e1 + jnp.sqrt(1 - e1**2) * sinh) / (1 - e1 * cosh) ** 2)
    bound = jnp.exp((n * (growth + jnp.log(a)) - turns * (depth - e1 * sinh)).min(0))
    outer = jnp.minimum(bound, (a / (1 - e1)) ** n) / jnp.sqrt(1 + 2 * np.pi * turns * e1)
    inner = jnp.minimum(2 * e + tilt, 1) ** np.abs(n - s) * (1 + e / 2) ** n / s
    width = 4 * jnp.sqrt(_AMPLITUDE * pair.mu * a * (inner * outer).sum(0) / 3)
    # Precession spreads a resonance into a multiplet.
    off = jnp.abs(turns * slowness / s - 1) - 2 * pace(a, pair) * a**1.5 / s
    return turns, width, jnp.maximum(2 / 3 * off, 1e-100)
