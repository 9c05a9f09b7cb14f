"""The Lie series of one perturber, solved on a grid in the two mean anomalies; gm = 1.

On the torus of an orbit, H1 = Σ ĥ[s, j] exp i(s ℓ + j M1), with j >= 0 and the conjugates. With
𝓛 = {·, χ1}, H̃ = H1 − Z1, and D⁻¹ the division of each harmonic by i d:

    χ1 = D⁻¹ H̃,    R = H̃ − (n ∂/∂ℓ + n1 ∂/∂M1) χ1,    χ2 = D⁻¹ [R + 𝓛 Z1 + 𝓛 H̃/2],
    Z2 = ⟨𝓛 H̃⟩/2,    Z3 = ⟨𝓛 [R/2 + 𝓛 Z1/2 + 𝓛 H̃/3]⟩.

The divisor d = s dℓ/dt + j (n1 − dϖ/dt) has the perturbed rates, and R is what that choice leaves.
All brackets are taken at the body's own Cartesian state, so nothing is singular in e or i.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxsec.batch.xla import stored
from jaxsec.orbits.geometry import LocalOrbit, dot, unit
from jaxsec.orbits.motion import Motion
from jaxsec.shapes import Numbers
from jaxsec.symbolic.multipoles import legendre_terms, mass_factor
from jaxsec.symbolic.refined.hansen import mean_hansen
from jaxsec.theories.close.potential import ahead, inner, perturbation, spread

DEGREES = np.arange(2, 13, 2)
# A harmonic stays in the normal form if its divisor is below these multiples of its own libration
# frequency or of the precession rate, or below what the map itself moves it by: (3/2) s n δa/a, at
# the midpoint half of that. With less, the map's iteration can fail. Near a light perturber δa is
# up to four times the quadrupole's, from which it is estimated. The keys are the map's order.
_LIBRATIONS, _PRECESSIONS, _SHIFTS = 2.0, 2.0, {1: 3.0, 2: 0.75}
# Z2 has no iteration to fail, and for a pendulum it holds almost to the separatrix, where d is
# twice the libration frequency. With w this much smaller, the guard takes under 3% of it there.
# In Z3, R gives back what the guard takes.
_BOLD = 0.4


def ring_strengths(mu: float, a1: float, e1: float) -> np.ndarray:
    """wₙ for n = 2, 4, … 12: on a circular coplanar orbit, Z1 = −Σ wₙ/aⁿ⁺¹."""
    return np.array(
        [
            mass_factor(n, mu) * a1**n * float(legendre_terms(n)[0] ** 2 * mean_hansen(n, 0, e1))
            for n in DEGREES.tolist()
        ]
    )


class Spectrum(NamedTuple):
    """Arrays are (s, j)."""

    potential: Array  # ĥ
    divisors: Array  # d
    stiffness: Array  # 6 s²/a²: times |ĥ|, the square of the harmonic's libration frequency
    precession: Array  # dϖ/dt of a coplanar orbit
    shift: Array  # how far the map moves the divisor
    n: Array
    caution: float  # a factor on w

    def inverse(self, size_square: Array) -> Array:
        """1/d as d³/(d⁴ + w⁴), which fades where a harmonic of this size must stay."""
        guard = _LIBRATIONS**4 * self.stiffness**2 * size_square
        guard += (_PRECESSIONS * self.precession) ** 4 + self.shift**4
        return stored(self.divisors**3 / stored(self.divisors**4 + self.caution**4 * guard))

    @property
    def generator(self) -> Array:
        return _divided(self.potential, self.inverse(square(self.potential)))


class Torus(eqx.Module):
    """The generator of the map, to first or second `order`, on `shape` = counts of ℓ and M1."""

    motion: Motion
    strengths: Numbers  # `ring_strengths`, summed over all perturbers
    shape: tuple[int, int] = eqx.field(static=True)
    order: int = eqx.field(static=True)
    caution: float = eqx.field(static=True, default=1.0)

    @property
    def harmonics(self) -> tuple[np.ndarray, np.ndarray]:
        rows, columns = self.shape
        return np.fft.fftfreq(rows, 1 / rows).round()[:, None], np.arange(columns // 2 + 1.0)

    def __call__(self, states: Array, t: Array) -> Array:
        """χ of states (orbits, 6) at the times t (orbits,)."""
        return jax.vmap(self._generator)(states, t)

    def spectrum(self, state: Array, t: Array) -> Spectrum:
        (s, j), other = self.harmonics, self.motion.orbit(t)
        body, perturber = (
            ahead(x, 2 * np.pi * np.arange(count) / count)
            for x, count in zip((state, other.to_state()), self.shape, strict=True)
        )
        grid = perturbation(self.motion.mu, spread(body, np.s_[:, None]), perturber)
        # The rates of a circular coplanar orbit, with the quadrupole's dependence on e and i.
        orbit = LocalOrbit.from_state(state)
        n, c = orbit.a**-1.5, dot(orbit.normal, unit(other.momentum))
        terms = stored(n * self.strengths * orbit.p**-DEGREES)
        apse, longitude = dot(terms, DEGREES * (DEGREES + 1) / 2), dot(terms, 2.0 * DEGREES + 2)
        anomaly = n + (longitude - apse) * orbit.eta * (3 * c**2 - 1) / 2
        turning = self.motion.n1 - apse * c * (5 * c**2 - 3) / 2
        divisors = stored(s * stored(anomaly) + j * stored(turning))
        # δa/a is about (dϖ/dt)/n times (1 + e)³/η², for which this is a smooth stand-in.
        shift = _SHIFTS[self.order] * s * apse * (9 / orbit.eta**2 - 8)
        return Spectrum(
            self._analysed(grid),
            divisors,
            *stored((6 * (s / orbit.a) ** 2, apse, shift, n)),
            self.caution,
        )

    def correction(self, state: Array, t: Array) -> Array:
        """Z2, and with a second-order map Z3, at a mean state."""
        if self.order == 1:
            bolder = replace(self, caution=_BOLD)
            return self._mean_bracket(*bolder._first_order(state, t)[1]) / 2

        def third(state: Array) -> tuple[Array, tuple]:
            spectrum, slopes = self._first_order(state, t)
            return self._rest(spectrum) / 2 + self._bracket(*slopes, 1 / 2, 1 / 3), slopes

        by_state, (potential, generator) = _slopes(third, state)
        return self._mean_bracket(potential / 2 + by_state, generator)

    def _generator(self, state: Array, t: Array) -> Array:
        if self.order == 1:
            return self._total(self.spectrum(state, t).generator.real)
        spectrum, slopes = self._first_order(state, t)
        second = self._rest(spectrum) + self._bracket(*slopes, 1, 1 / 2)
        inverse = spectrum.inverse(square(spectrum.potential) + square(second))
        return self._total(spectrum.generator.real + second.imag * inverse)

    def _first_order(self, state: Array, t: Array) -> tuple[Spectrum, tuple[Array, Array]]:
        """The spectrum, and the slopes (6, s, j) of ĥ and of χ1's harmonics by the state."""

        def both(state: Array) -> tuple[tuple[Array, Array], Spectrum]:
            spectrum = self.spectrum(state, t)
            return (spectrum.potential, spectrum.generator), spectrum

        slopes, spectrum = _slopes(both, state)
        return spectrum, slopes

    def _rest(self, spectrum: Spectrum) -> Array:
        """R."""
        s, j = self.harmonics
        solved = (s * spectrum.n + j * self.motion.n1) * spectrum.inverse(
            square(spectrum.potential)
        )
        return spectrum.potential * (((s != 0) | (j != 0)) - solved)

    def _bracket(self, potential: Array, generator: Array, mean: float, rest: float) -> Array:
        """The harmonics of 𝓛 (mean · Z1 + rest · H̃)."""
        s, j = self.harmonics
        weighted = potential * np.where((s == 0) & (j == 0), mean, rest)
        f, g = (jnp.fft.irfft2(x, self.shape, norm="forward") for x in (weighted, generator))
        return self._analysed(_poisson(f, g))

    def _mean_bracket(self, f: Array, g: Array) -> Array:
        """⟨{f, g}⟩ from the slopes of their harmonics, by Parseval's theorem."""
        return self._total(_poisson(f.real, g.real) + _poisson(f.imag, g.imag))

    def _analysed(self, grid: Array) -> Array:
        """The highest harmonic of each angle has no sign, and is left out."""
        s, j = self.harmonics
        signed = (2 * np.abs(s) < self.shape[0]) & (2 * j < self.shape[1])
        return jnp.fft.rfft2(grid) * (signed / np.prod(self.shape))

    def _total(self, real_parts: Array) -> Array:
        """The sum over all harmonics: those with j > 0 stand for their conjugates too."""
        return jnp.sum(real_parts * np.minimum(self.harmonics[1] + 1, 2))


def square(z: Array) -> Array:
    """|z|², with derivatives at zero."""
    return z.real**2 + z.imag**2


def _poisson(f: Array, g: Array) -> Array:
    """{f, g} from slopes (6, ...) by the position and the velocity."""
    of_f, of_g = jnp.unstack(f), jnp.unstack(g)
    return inner(of_f[:3], of_g[3:]) - inner(of_f[3:], of_g[:3])


def _divided(z: Array, inverse: Array) -> Array:
    return jax.lax.complex(z.imag * inverse, -z.real * inverse)


def _slopes(function: Callable, state: Array) -> tuple:
    """The slopes, on a first axis, of a function that returns (value, aside); and the aside."""
    return jax.vmap(
        lambda seed: jax.jvp(function, (state,), (seed,), has_aux=True)[1:], out_axes=(0, None)
    )(jnp.eye(6))
