"""The error of the refined theory on a mean orbit; gm = a1 = n1 = 1.

The error estimates the spread (max − min)/mean of the mean semi-major axis along the true orbit.
It is the sum of all that the generator leaves: its last step, the nearest resonances, the second
order, and the multipoles and harmonics that were left out. The manual gives each term.
"""

import jax.numpy as jnp
from jax import Array

from jaxsec.orbits.geometry import LocalOrbit
from jaxsec.secular.method import Findings, Pair
from jaxsec.secular.thresholds import NARROWEST_RESONANCE, RESONANCE_MARGIN
from jaxsec.symbolic.multipoles import mass_factor, quadrupole_strength
from jaxsec.theories.refined.binary import omitted_harmonics
from jaxsec.theories.refined.generator import RefinedGenerator
from jaxsec.theories.refined.resonances import nearest_resonances

# Precession moves the terms of a multiplet by up to this many times the coplanar apsidal rate: the
# (2/3) of δa/a against δn/n, times the 2 of dλ/dt and more for the terms in the pericentre.
_MULTIPLET = 1.8
# The share of a multipole that varies along an eccentric or inclined orbit. It was fitted, to one
# digit, to the true spreads of 864 seeded orbits, which are not those of experiments/error_bar.py.
_VARYING = 0.3
# The multipole n moves the pericentre n (n + 1)/6 times as fast as the quadrupole, by its size and
# the square of Pₙ(0)/P₂(0). That is 6 for the first that is left out, n = 14.
_OMITTED_RATE = 6


def findings(generator: RefinedGenerator, degree: int, states: Array, pair: Pair) -> Findings:
    """For mean states (orbits, 6), with the multipoles up to `degree`."""
    orbit, (mu, e1) = LocalOrbit.from_state(states), pair
    quadrupole, harmonics = quadrupole_strength(mu, e1), omitted_harmonics(e1, generator.harmonics)
    next_degree, next_but_one = (
        jnp.abs(mass_factor(n, mu)) * (1 + e1) ** n for n in (degree + 1, degree + 2)
    )
    a, e, cos_i = orbit.a, orbit.e, orbit.normal[:, 2]
    q = a * (1 - e)
    swing, by_step = generator.swings(orbit)

    near = nearest_resonances(pair, a, e, cos_i)
    # Precession spreads a resonance into a multiplet, and moves it.
    distance = jnp.maximum(
        near.distance - _MULTIPLET * quadrupole / orbit.p**2 * near.j / near.s, 1e-300
    )
    forced = jnp.minimum(near.width**2 / (2 * distance), 2 * near.width)
    nearness = jnp.where(near.width > NARROWEST_RESONANCE, near.width / distance, 0.0)
    resonant = by_step[-1] + forced.sum(0)

    # The map displaces the body by about this share of its distance from the binary.
    second_order = swing * quadrupole / q**2
    ratio = (1 - mu) * (1 + e1) / q
    # A multipole changes the energy by as much of itself as turns with the binary or varies
    # along the orbit.
    varying = jnp.sqrt((1 + e) / q**3) + _VARYING * jnp.minimum(1, 4 * e + 1 - cos_i**2)
    omitted = (next_degree + next_but_one / q) / (q ** (degree + 2) * (1 - ratio**2))
    error = resonant + second_order + 2 * a * omitted * varying + harmonics * by_step[0]

    # A resonance that holds the orbit comes first, and among those the one that moves it most.
    holds = nearness > 1 / RESONANCE_MARGIN
    strongest = jnp.argmax(forced + holds, axis=0)
    resonance = jnp.stack([near.s, near.j], -1).astype(int)[strongest, jnp.arange(len(a))]
    resonance //= jnp.maximum(jnp.gcd(resonance[:, :1], resonance[:, 1:]), 1)
    error = jnp.where(q > 1 + e1, error, jnp.nan)
    rate_error = _OMITTED_RATE * ratio**12 / (1 - ratio**2)
    return Findings(error, resonant, holds.any(0), resonance, swing, nearness.max(0), rate_error)
