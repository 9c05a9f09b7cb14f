"""The error of the refined theory on a mean orbit, and the verdict on it; gm = a1 = n1 = 1.

The error estimates the spread (max − min)/mean of the mean semi-major axis along the true orbit.
It is the sum of all that the generator leaves: its last step, the nearest resonances, the second
order, and the multipoles and harmonics that were left out. docs/refined-scheme.md gives each term.
"""

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxsec.orbits.geometry import LocalOrbit
from jaxsec.secular.verdict import HILL_RADII, LARGEST_ERROR, Verdict
from jaxsec.status import Status
from jaxsec.symbolic.multipoles import mass_factor, quadrupole_strength
from jaxsec.symbolic.refined.potential import omitted_share
from jaxsec.theories.refined.generator import RefinedGenerator
from jaxsec.theories.refined.resonances import nearest_resonances, resonance_weights

# Resonant means within this many half-widths of a resonance wider than this, in δa/a.
_MARGIN, _NARROWEST = 1.5, 1e-6
# Precession moves the terms of a multiplet by up to this many times the coplanar apsidal rate: the
# (2/3) of δa/a against δn/n, times the 2 of dλ/dt and more for the terms in the pericentre.
_MULTIPLET = 1.8
# The share of a multipole that varies along an eccentric or inclined orbit. It was fitted, to one
# digit, to the true spreads of 864 seeded orbits, which are not those of experiments/error_bar.py.
_VARYING = 0.3
# The multipole n moves the pericentre n (n + 1)/6 times as fast as the quadrupole, by its size and
# the square of Pₙ(0)/P₂(0). That is 6 for the first that is left out, n = 14.
_OMITTED_RATE = 6


class Assessor(eqx.Module):
    """What the estimate needs to know of one binary and its truncation."""

    generator: RefinedGenerator
    resonance_weights: Array
    numbers: Array

    @classmethod
    def build(cls, mu: float, e1: float, degree: int, generator: RefinedGenerator) -> "Assessor":
        omitted = [abs(mass_factor(n, mu)) * (1 + e1) ** n for n in (degree + 1, degree + 2)]
        harmonics = omitted_share(e1, len(generator.weights[0]) - 1)
        numbers = [mu, e1, quadrupole_strength(mu, e1), degree, *omitted, harmonics]
        return cls(
            generator, jnp.asarray(resonance_weights(mu, e1)), jnp.asarray(np.array(numbers))
        )


def assess(assessor: Assessor, states: Array) -> Verdict:
    """The verdict on mean states (orbits, 6)."""
    orbit = LocalOrbit.from_state(states)
    mu, e1, quadrupole, degree, next_degree, next_but_one, harmonics = assessor.numbers
    a, e, cos_i = orbit.a, orbit.e, orbit.normal[:, 2]
    q = a * (1 - e)
    swing, by_step = assessor.generator.swings(orbit)

    near = nearest_resonances(assessor.resonance_weights, a, e, cos_i)
    # Precession spreads a resonance into a multiplet, and moves it.
    distance = jnp.maximum(
        near.distance - _MULTIPLET * quadrupole / orbit.p**2 * near.j / near.s, 1e-300
    )
    forced = jnp.minimum(near.width**2 / (2 * distance), 2 * near.width)
    nearness = jnp.where(near.width > _NARROWEST, near.width / distance, 0.0)
    resonant = by_step[-1] + forced.sum(0)

    # The map displaces the body by about this share of its distance from the binary.
    second_order = swing * quadrupole / q**2
    ratio = (1 - mu) * (1 + e1) / q
    # A multipole changes the energy by as much of itself as turns with the binary or varies
    # along the orbit.
    varying = jnp.sqrt((1 + e) / q**3) + _VARYING * jnp.minimum(1, 4 * e + 1 - cos_i**2)
    omitted = (next_degree + next_but_one / q) / (q ** (degree + 2) * (1 - ratio**2))
    error = resonant + second_order + 2 * a * omitted * varying + harmonics * by_step[0]

    hill = (1 + e1) * (mu / 3) ** (1 / 3)
    too_large = ~(error < LARGEST_ERROR)
    status = jnp.select(
        [
            q <= 1 + e1,
            q < (1 - mu) * (1 + e1) + HILL_RADII * hill,
            (nearness.max(0) > 1 / _MARGIN) | (too_large & (resonant > error / 2)),
            too_large,
        ],
        [Status.CROSSING, Status.CLOSE_ENCOUNTER, Status.RESONANT, Status.NOT_CONVERGED],
        Status.SECULAR,
    )
    # A resonance that holds the orbit comes first, and among those the one that moves it most.
    strongest = jnp.argmax(forced + (nearness > 1 / _MARGIN), axis=0)
    pair = jnp.stack([near.s, near.j], -1).astype(int)[strongest, jnp.arange(len(a))]
    pair //= jnp.maximum(jnp.gcd(pair[:, :1], pair[:, 1:]), 1)
    error, rate_error = (
        jnp.where(q > 1 + e1, error, jnp.nan),
        _OMITTED_RATE * ratio**12 / (1 - ratio**2),
    )
    return Verdict(error, status, pair, 0 * status, swing, nearness.max(0), rate_error)
