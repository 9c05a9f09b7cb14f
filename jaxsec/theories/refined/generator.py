"""The refined scheme's generator χ, on batches of Cartesian states with gm = a1 = n1 = 1.

It solves n ∂χ/∂ℓ + ∂χ/∂M1 = H1 − Z1, exactly for the part of H1 that is free of M1, and step
by step for the rest.
"""

from collections.abc import Iterator

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxsec.orbits.geometry import LocalOrbit
from jaxsec.secular import method
from jaxsec.secular.divisors import is_solvable
from jaxsec.secular.powers import Pair, complex_powers
from jaxsec.theories.refined.ring import complex_fourier, fourier, ring_potential
from jaxsec.theories.refined.tesseral import Tesseral, take_steps, tesseral_generator

USUAL_DEGREE = 12
# Orbits that choose their own steps may take this many. Harmonics of M1 beyond the slow ones are
# both weaker and quicker to converge.
MOST_STEPS, _SLOW_HARMONICS, _FAST_STEPS = 8, 4, 4


class RefinedGenerator(eqx.Module):
    """χ, with each orbit's own binary."""

    weights: Pair  # (orbits, j, solid harmonics), as `ring_potential` takes them
    wanted: Array  # (steps,): 1 for each step that is part of the sum
    degree: int = eqx.field(static=True)
    choose: bool = eqx.field(static=True)

    def __call__(self, states: Array, t: Array) -> Array:
        """χ of states (orbits, 6) at the times t (orbits,)."""
        orbit = LocalOrbit.from_state(states)
        potential, closeness = self.on_ring(orbit)
        total = self.wanted[0] * self._zonal(orbit, potential[0][:, 0] / closeness**2)
        for problem, inverse, steps in self._tesserals(orbit, potential, t):
            wanted = self.wanted[:steps, None, None]
            total += tesseral_generator(problem, inverse, wanted, steps, self.choose)
        return total

    def on_ring(self, orbit: LocalOrbit) -> tuple[Pair, Array]:
        """The potential's harmonics and 1/R around the orbit, as in `ring_potential`."""
        nodes = 2 * self.band + 4
        return ring_potential(self.weights, orbit, self.degree, nodes)

    @property
    def harmonics(self) -> int:
        """The highest of M1."""
        return self.weights[0].shape[-2] - 1

    @property
    def band(self) -> int:
        """The highest harmonic of f that is solved for.

        Higher ones are the far tails of high multipoles and of late steps. A set number of steps
        keeps them all, so that the function equals its formula.
        """
        return self.degree + 6 if self.choose else 2 * (self.degree + len(self.wanted)) - 1

    def swings(self, orbit: LocalOrbit) -> tuple[Array, Array]:
        """The range of δa/a along the orbit that χ removes, and that of each step.

        The second is (steps, orbits). A harmonic of M1 that has stopped keeps its last value.
        """
        potential, _ = self.on_ring(orbit)
        sizes = []
        for problem, inverse, steps in self._tesserals(orbit, potential, jnp.zeros_like(orbit.a)):
            result = take_steps(problem, inverse, steps, self.choose)
            last = jnp.minimum(np.arange(len(self.wanted))[:, None, None], result.taken.sum(0) - 1)
            sizes.append(jnp.sqrt(jnp.take_along_axis(result.sizes, last, axis=0)).sum(1))
        # δa/a = 2 δL/L, and δL = (∂f/∂ℓ) ∂χ/∂θ swings between ±2 |Σ s u| ∂f/∂ℓ.
        by_step = 8 * (1 + orbit.e) ** 2 / (orbit.eta**3 * jnp.sqrt(orbit.a)) * sum(sizes)
        return 2 * orbit.a * jnp.ptp(potential[0][:, 0], axis=0) + by_step[0], by_step

    def _zonal(self, orbit: LocalOrbit, integrand: Array) -> Array:
        """∫ (H[0] − Z1) dt with mean zero, from `integrand` = R² H[0], a polynomial in θ."""
        highest = min(2 * self.degree - 1, self.band)
        cos, sin = fourier(integrand, highest)
        s = np.arange(1, highest + 1)[:, None]
        # The mean of exp(isθ) over the mean anomaly is (−e exp(−if)/(1 + η))ˢ (1 + sη).
        real, imag = complex_powers(
            -orbit.e_cos_f / (1 + orbit.eta), orbit.e_sin_f / (1 + orbit.eta), highest
        )
        mean = (1 + s * orbit.eta) * (cos[1:] * imag[1:] - sin[1:] * real[1:])
        periodic = -2 * jnp.sum((sin[1:] + mean) / s, axis=0)
        return (cos[0] * orbit.centre + periodic) / jnp.sqrt(orbit.p)

    def _tesserals(
        self, orbit: LocalOrbit, potential: Pair, t: Array
    ) -> Iterator[tuple[Tesseral, Array, int]]:
        """The slow and the fast harmonics of M1, each with its inverse divisors and its steps."""
        n, x, y = orbit.a**-1.5, orbit.e_cos_f, orbit.e_sin_f
        rate = orbit.p**-1.5
        # n − df/dt = n − rate · (1 + Re z exp(iθ))², with z = x + iy.
        parts = [1 + (x * x + y * y) / 2, x, y, (x * x - y * y) / 4, x * y / 2]
        stencil = (-rate * jnp.stack(parts)).at[0].add(n)
        s = np.arange(-self.band, self.band + 1)[:, None, None]
        count, steps = self.weights[0].shape[-2], len(self.wanted)
        groups = [(1, count, steps)]
        if self.choose:
            groups = [(1, _SLOW_HARMONICS + 1, steps), (_SLOW_HARMONICS + 1, count, _FAST_STEPS)]
        for first, end, steps in groups:
            j = np.arange(first, end)[:, None]
            source = complex_fourier(
                (potential[0][:, first:end], potential[1][:, first:end]), self.band
            )
            solvable = is_solvable(s, j, n, orbit.eta) if self.choose else np.True_
            inverse = solvable / jnp.where(solvable, s * n - j, 1.0)
            yield Tesseral(source, n, stencil, (jnp.cos(j * t), jnp.sin(j * t))), inverse, steps


def quadrupole(states: Array, given: tuple[Array, method.Pair]) -> Array:
    """A rough χ: that of a circular binary's quadrupole, which turns past a body at rest.

    The part that is free of M1 is Brouwer's for an oblate planet, with u = f + g.
    """
    (anomaly, (mu, _)), orbit = given, LocalOrbit.from_state(states)
    (x, y, z), ahead = jnp.unstack(orbit.radial, axis=1), orbit.along[:, 2]
    c, s, eta = orbit.e_cos_f, orbit.e_sin_f, orbit.eta
    cos, sin = ahead**2 - z**2, 2 * z * ahead  # sin²i exp(2iu)
    mean = (sin * (c**2 - s**2) - 2 * cos * c * s) * (1 + 2 * eta) / (1 + eta) ** 2
    zonal = (1 - 1.5 * (z**2 + ahead**2)) * (orbit.centre + s)
    zonal += sin * (0.75 + c) + mean / 4 - cos * s / 2
    turning = 2 * x * y * jnp.cos(2 * anomaly) - (x**2 - y**2) * jnp.sin(2 * anomaly)
    return mu * (1 - mu) / 4 * (1.5 * turning * ((1 + c) / orbit.p) ** 3 - zonal / orbit.p**1.5)
