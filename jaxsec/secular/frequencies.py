"""The strongest free line of a signal on a span of length 1, by frequency analysis."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxsec.orbits.angles import cos_sin

# The whole span, and three halves of it whose scatter tells how well the line is defined.
_WINDOWS = np.array([(0, 1), (0, 0.5), (0.25, 0.75), (0.5, 1)])


class Line(NamedTuple):
    """Frequencies are in radians over the span."""

    modulus: Array  # the mean of what is left without the forced lines
    amplitude: Array
    frequency: Array
    modulus_scatter: Array
    frequency_scatter: Array
    forced: Array  # the amplitude of each forced line
    rest: Array  # the root mean square of all other lines


def free_line(signal: Array, forced: Array) -> Line:
    """In a complex signal (T,), evenly sampled, that also holds the `forced` frequencies.

    Under a Hann window the forced lines are removed by least squares. The highest peak of what is
    left gives the frequency, and one more fit of all lines together the amplitude.
    """
    t = np.linspace(0, 1, len(signal))
    place = np.clip((t - _WINDOWS[:, :1]) / np.diff(_WINDOWS), 0, 1)
    windows = np.sin(np.pi * place) ** 2
    # A line that is too fast for the samples is too fast to force the orbit.
    waves = waves_of(forced[:, None] * t) * (jnp.abs(forced) < np.pi * len(t))[:, None]

    def analysed(window: Array) -> tuple[Array, ...]:
        weighted = waves.conj() * window
        solve = jnp.linalg.inv(weighted @ waves.T + 1e-12 * np.eye(len(forced))) @ weighted

        def unforced(values: Array) -> Array:
            return values - (solve @ values) @ waves

        left = unforced(signal)
        frequency = _peak(left * window, t)
        wave = waves_of(frequency * t)
        own = unforced(wave)
        amplitude = jnp.vdot(own * window, left) / (jnp.vdot(own * window, own).real + 1e-12)
        rest = jnp.sqrt(jnp.sum(window * jnp.abs(left - amplitude * own) ** 2))
        sizes = solve @ (signal - amplitude * wave)
        modulus = window @ jnp.abs(signal - sizes @ waves)
        return modulus, jnp.abs(amplitude), frequency, jnp.abs(sizes), rest

    *found, sizes, rest = jax.vmap(analysed)(windows / windows.sum(1, keepdims=True))
    in_size, _, in_rate = (jnp.abs(x[1:] - x[0]).max() for x in found)
    return Line._make([*(x[0] for x in found), in_size, in_rate, sizes[0], rest[0]])


def librates(angle: Array) -> Array:
    """Whether an angle (T,) makes no turn, and swings about one centre in both halves of the span.

    A slow circulation moves that centre by half of its range. The amplitude may change, as Pluto's.
    """
    halves = jnp.unwrap(angle).reshape(2, -1)
    whole, centres = jnp.ptp(halves), (halves.max(1) + halves.min(1)) / 2
    return (whole < 2 * np.pi) & (jnp.ptp(centres) < 0.25 * whole)


def waves_of(phase: Array) -> Array:
    """exp(i phase)."""
    return jax.lax.complex(*cos_sin(phase))


def _peak(windowed: Array, t: np.ndarray) -> Array:
    """The maximum of |Σ z exp(−i f t)|²: from a padded transform, then by Newton's method."""
    grid = 2 * np.pi * np.fft.fftfreq(4 * len(t), t[1])
    spectrum = jnp.fft.fft(windowed, len(grid))
    frequency = jnp.asarray(grid)[jnp.argmax(spectrum.real**2 + spectrum.imag**2)]

    def newton(_: int, frequency: Array) -> Array:
        value, first, second = np.vander(t, 3, increasing=True).T @ (
            windowed * waves_of(-frequency * t)
        )
        slope = (value.conj() * first).imag
        bend = (value.conj() * second).real - jnp.vdot(first, first).real
        return frequency + jnp.clip(slope / jnp.maximum(bend, 1e-300), -grid[1], grid[1])

    return jax.lax.fori_loop(0, 3, newton, frequency)
