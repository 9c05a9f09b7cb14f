"""The Lie series of one perturber on either side, on a grid in the two mean anomalies; gm = 1.

On the torus of an orbit, H1 = Σ ĥ[s, j] exp i(s ℓ + j M1), with j >= 0 and the conjugates. With
𝓛 = {·, χ1}, H̃ = H1 − Z1, and D⁻¹ the division of each harmonic by i d:

    χ1 = D⁻¹ H̃,    R = H̃ − (n ∂/∂ℓ + n1 ∂/∂M1) χ1,    χ2 = D⁻¹ [R + 𝓛 Z1 + 𝓛 H̃/2],
    Z2 = ⟨𝓛 H̃⟩/2,    Z3 = ⟨𝓛 [R/2 + 𝓛 Z1/2 + 𝓛 H̃/3]⟩.

The divisor d = s dℓ/dt + j (n1 − dϖ/dt) has the perturbed rates, and R is what that choice leaves.
All brackets are taken at the body's own Cartesian state, so nothing is singular in e or i.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxsec.batch.xla import pointwise, product, stored
from jaxsec.orbits.geometry import LocalOrbit, VectorOrbit, dot, unit
from jaxsec.orbits.motion import Motion, Scene
from jaxsec.shapes import Numbers
from jaxsec.symbolic.multipoles import legendre_terms, mass_factor
from jaxsec.theories.close.harmonics import Harmonics, orders
from jaxsec.theories.close.potential import Triple, ahead, even_angles, perturbation, spread
from jaxsec.theories.close.stencil import taylor
from jaxsec.theories.interior.polynomials import fourth_order

DEGREES = np.arange(2, 13, 2)
# A harmonic stays in the normal form if its divisor is below these multiples of its own libration
# frequency or of the precession rate, or below what the map itself moves it by: (3/2) s n δa/a, at
# the midpoint half of that. With less, the map's iteration can fail. Near a light perturber δa is
# up to four times the quadrupole's, from which it is estimated. The keys are the map's order.
_LIBRATIONS, _PRECESSIONS, _SHIFTS = 2.0, 2.0, {1: 3.0, 2: 0.75}
# Z2 has no iteration to fail, and for a pendulum it holds almost to the separatrix, where d is
# twice the libration frequency. With w this much smaller, the guard takes under 3% of it there.
# In Z3, R gives back most of what the guard takes, which is enough outside the perturber.
_BOLD = 0.4
_SYMPLECTIC = np.eye(6, k=3) - np.eye(6, k=-3)


def ring_strengths(mu: Any, a1: Any, e1: Any, outside: bool = False) -> Any:
    """wₙ for n = 2, 4, … 12. On a circular coplanar orbit Z1 = −Σ wₙ/aⁿ⁺¹, or `outside` −Σ wₙ aⁿ.

    The means of r1ⁿ and of 1/r1ⁿ⁺¹ are those of polynomials in the cosine of an anomaly.
    """
    n, squares = DEGREES, np.array([float(legendre_terms(n)[0] ** 2) for n in DEGREES.tolist()])
    swing = 1 + e1 * np.cos(np.pi * (np.arange(8) + 0.5) / 8)[:, None]
    if outside:
        return (
            squares * mu * (swing ** (n - 1)).mean(0) / (a1 ** (n + 1) * (1 - e1**2) ** (n - 0.5))
        )
    return squares * mass_factor(n, mu) * a1**n * (swing ** (n + 1)).mean(0)


class _Body(NamedTuple):
    """All that a spectrum needs of the state."""

    places: Triple  # at each node in ℓ
    numbers: Array  # 1/a, n, dℓ/dt, dϖ/dt, that of a coplanar orbit, and the map's shift of dℓ/dt


class Spectrum(NamedTuple):
    """Arrays have an entry for each harmonic."""

    potential: Harmonics  # ĥ
    divisors: Array  # d
    stiffness: Array  # 6 s²/a²: times |ĥ|, the square of the harmonic's libration frequency
    precession: Array  # dϖ/dt of a coplanar orbit
    shift_square: Array  # of how far the map moves the divisor
    n: Array
    n1: Array
    caution: float  # a factor on w

    def inverse(self, size_square: Array) -> Array:
        """1/d as d³/(d⁴ + w⁴), which fades where a harmonic of this size must stay."""
        guard = _LIBRATIONS**4 * self.stiffness**2 * size_square
        guard += (_PRECESSIONS * self.precession) ** 4 + self.shift_square**2
        return stored(_faded(self.divisors, self.caution**4 * guard))

    @property
    def generator(self) -> Harmonics:
        inverse = self.inverse(self.potential.square)
        return Harmonics(self.potential.imag * inverse, -self.potential.real * inverse)


class Torus(eqx.Module):
    """The generator of the map, to first or second `order`, on `shape` = counts of ℓ and M1."""

    motion: Motion
    others: Numbers  # for each host: `ring_strengths` of the other perturbers on this side
    outside: bool = eqx.field(static=True)
    shape: tuple[int, int] = eqx.field(static=True)
    order: int = eqx.field(static=True)
    sense: float = 1.0  # −1 in the map of a retrograde orbit inside the perturber
    caution: float = eqx.field(static=True, default=1.0)

    @property
    def harmonics(self) -> tuple[np.ndarray, np.ndarray]:
        return orders(self.shape)

    def __call__(self, states: Array, scene: Scene) -> Array:
        """χ of states (orbits, 6)."""
        return jax.vmap(self._generator)(states, scene)

    def spectrum(self, state: Array, scene: Scene) -> Spectrum:
        return self._spectrum(self._body(state, scene), scene)

    def _body(self, state: Array, scene: Scene) -> _Body:
        """The rates are those of a circular coplanar orbit, with the quadrupole's e and i."""
        motion, orbit = self.motion.seen(scene), LocalOrbit.from_state(state)
        n, c = orbit.a**-1.5, dot(orbit.normal, unit(motion.orbit(scene.t).momentum))
        strengths = ring_strengths(motion.mu, motion.a1, motion.e1, self.outside)
        strengths += jnp.asarray(self.others)[scene.host] / scene.share
        if self.outside:
            terms, eta = stored(n * strengths * orbit.a ** (DEGREES + 1)), jnp.ones(())
        else:
            terms, eta = stored(n * strengths * orbit.p**-DEGREES), orbit.eta
        apse = dot(terms, DEGREES * (DEGREES + 1) / 2)
        longitude = dot(terms, -2.0 * DEGREES if self.outside else 2.0 * DEGREES + 2)
        anomaly = n + (longitude - apse) * eta * (3 * c**2 - 1) / 2
        # δa/a is about (dϖ/dt)/n times (1 + e)³/η², for which this is a smooth stand-in.
        shift = _SHIFTS[self.order] * apse * (9 / eta**2 - 8)
        numbers = 1 / orbit.a, n, anomaly, apse * c * (5 * c**2 - 3) / 2, apse, shift
        return _Body(ahead(state, even_angles(self.shape[0])), jnp.stack(numbers))

    def _spectrum(self, body: _Body, scene: Scene) -> Spectrum:
        (s, j), motion = self.harmonics, self.motion.seen(scene)
        inverse_a, n, anomaly, turning, apse, shift = jnp.unstack(body.numbers)
        perturber = ahead(motion.orbit(scene.t).to_state(), even_angles(self.shape[1]))
        grid = perturbation(motion.mu, spread(body.places, np.s_[:, None]), perturber, self.outside)
        divisors = s * anomaly + j * (motion.n1 - turning)
        # The slow harmonics keep the plain divisors that their fourth order is derived with.
        divisors = stored(jnp.where(s == 0, j * motion.n1, divisors) if self.outside else divisors)
        potential, shift_square = Harmonics.of(grid.ravel(), self.shape), shift**2
        if self.outside and self.order == 2:
            # Next to a resonance of first order, its harmonic swings a by far more: 4 s |ĥ|/L d.
            near = potential.square / (divisors**2 + motion.mu ** (4 / 3) * n**2)
            swing = stored(jnp.sum(near * (16.0 * s**2 * ((s + j == 1) & (s < 0)))))
            shift_square += swing * inverse_a * n**2
        stiffness, shifts = stored((6 * (s * inverse_a) ** 2, s**2 * shift_square))
        return Spectrum(potential, divisors, stiffness, apse, shifts, n, motion.n1, self.caution)

    def correction(self, state: Array, scene: Scene) -> Array:
        """Z2, and with a second-order map Z3, at a mean state."""
        bolder = replace(self, caution=_BOLD) if self.order == 1 or self.outside else self
        body = taylor(partial(self._body, scene=scene), state, self.order)
        if self.order == 1:
            return self._mean_bracket(*bolder._first_order(body, np.zeros(6), scene)[1]) / 2

        def third(change: Array) -> tuple[Harmonics, tuple]:
            spectrum, slopes = bolder._first_order(body, change, scene)
            return self._rest(spectrum) * 0.5 + self._bracket(*slopes, 1 / 2, 1 / 3), slopes

        by_state, (potential, generator) = _slopes(third, np.zeros(6))
        total = self._mean_bracket(potential * 0.5 + by_state, generator)
        return total + self._slow_fourth_order(state, scene) if self.outside else total

    def _slow_fourth_order(self, state: Array, scene: Scene) -> Array:
        """The largest part of Z4 inside a perturber: 1% of the Moon's apsidal rate."""
        motion, orbit, polynomial = (
            self.motion.seen(scene),
            VectorOrbit.from_state(state),
            fourth_order(),
        )
        coefficients = polynomial.coefficients(jnp.sqrt(orbit.a / motion.a1), motion.pair)
        e, j = motion.frame @ orbit.eccentricity, motion.frame @ orbit.momentum
        return polynomial(coefficients, e, j) / motion.a1

    def _generator(self, state: Array, scene: Scene) -> Array:
        if self.order == 1:
            return self._total(self.spectrum(state, scene).generator.real)
        body = taylor(partial(self._body, scene=scene), state, 1)
        spectrum, slopes = self._first_order(body, np.zeros(6), scene)
        second = self._rest(spectrum) + self._bracket(*slopes, 1, 1 / 2)
        inverse = spectrum.inverse(spectrum.potential.square + second.square)
        return self._total(spectrum.generator.real + second.imag * inverse)

    def _first_order(
        self, body: Callable[[Array], _Body], change: Numbers, scene: Scene
    ) -> tuple[Spectrum, tuple[Harmonics, Harmonics]]:
        """The spectrum, and the slopes (6, harmonics) of ĥ and of χ1 by the `change`."""

        def both(change: Array) -> tuple[tuple[Harmonics, Harmonics], Spectrum]:
            spectrum = self._spectrum(body(change), scene)
            return (spectrum.potential, spectrum.generator), spectrum

        slopes, spectrum = _slopes(both, change)
        return spectrum, slopes

    def _rest(self, spectrum: Spectrum) -> Harmonics:
        """R."""
        s, j = self.harmonics
        solved = (s * spectrum.n + j * spectrum.n1) * spectrum.inverse(spectrum.potential.square)
        return spectrum.potential * (((s != 0) | (j != 0)) - solved)

    def _bracket(
        self, potential: Harmonics, generator: Harmonics, mean: float, rest: float
    ) -> Harmonics:
        """The harmonics of 𝓛 (mean · Z1 + rest · H̃)."""
        s, j = self.harmonics
        weighted = potential * np.where((s == 0) & (j == 0), mean, rest)
        return Harmonics.of(
            _poisson(weighted.grid(self.shape), generator.grid(self.shape)), self.shape
        )

    def _mean_bracket(self, f: Harmonics, g: Harmonics) -> Array:
        """⟨{f, g}⟩ from the slopes of their harmonics, by Parseval's theorem."""
        return self._total(_poisson(f.real, g.real) + _poisson(f.imag, g.imag))

    def _total(self, real_parts: Array) -> Array:
        """The sum over all harmonics: those with j > 0 stand for their conjugates too."""
        return jnp.sum(real_parts * np.minimum(self.harmonics[1] + 1, 2))


@pointwise
def _faded(divisors: Array, guard: Array) -> Array:
    return divisors**3 / (divisors**4 + guard)


def _poisson(f: Array, g: Array) -> Array:
    """{f, g} from slopes (6, ...) by the position and the velocity."""
    return product(np.ones((1, 6)), f * product(_SYMPLECTIC, g))[0]


def _slopes(function: Callable, state: Numbers) -> tuple:
    """The slopes, on a first axis, of a function that returns (value, aside); and the aside."""
    return jax.vmap(
        lambda seed: jax.jvp(function, (state,), (seed,), has_aux=True)[1:], out_axes=(0, None)
    )(jnp.eye(6))
