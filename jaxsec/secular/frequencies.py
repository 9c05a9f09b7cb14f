"""The strongest free line of a signal on a span of length 1, by frequency analysis."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

# The whole span, and three halves of it whose scatter tells how well the line is defined.
_WINDOWS = np.array([(0, 1), (0, 0.5), (0.25, 0.75), (0.5, 1)])


class Line(NamedTuple):
    """Frequencies are in radians over the span."""

    amplitude: Array
    frequency: Array
    amplitude_scatter: Array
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
    waves = _waves(forced[:, None] * t) * (jnp.abs(forced) < np.pi * len(t))[:, None]

    def analysed(window: Array) -> tuple[Array, Array, Array, Array]:
        weighted = waves.conj() * window
        solve = jnp.linalg.inv(weighted @ waves.T + 1e-12 * np.eye(len(forced))) @ weighted

        def unforced(values: Array) -> Array:
            return values - (solve @ values) @ waves

        left = unforced(signal)
        frequency = _peak(left * window, t)
        wave = _waves(frequency * t)
        own = unforced(wave)
        amplitude = jnp.vdot(own * window, left) / (jnp.vdot(own * window, own).real + 1e-12)
        rest = jnp.sqrt(jnp.sum(window * jnp.abs(left - amplitude * own) ** 2))
        return jnp.abs(amplitude), frequency, jnp.abs(solve @ (signal - amplitude * wave)), rest

    amplitude, frequency, sizes, rest = jax.vmap(analysed)(windows / windows.sum(1, keepdims=True))
    in_size, in_rate = (jnp.abs(x[1:] - x[0]).max() for x in (amplitude, frequency))
    return Line(amplitude[0], frequency[0], in_size, in_rate, sizes[0], rest[0])


def librates(angle: Array) -> Array:
    """Whether an angle (T,) makes no turn, and each half of the span covers most of its range.

    A slow circulation covers half of it in each.
    """
    unwound = jnp.unwrap(angle)
    whole, halves = jnp.ptp(unwound), jnp.ptp(unwound.reshape(2, -1), axis=1)
    return (whole < 2 * np.pi) & (halves.min() > 0.75 * whole)


def _waves(phase: Array) -> Array:
    return jax.lax.complex(jnp.cos(phase), jnp.sin(phase))


def _peak(windowed: Array, t: np.ndarray) -> Array:
    """The maximum of |Σ z exp(−i f t)|²: from a padded transform, then by Newton's method."""
    grid = 2 * np.pi * np.fft.fftfreq(4 * len(t), t[1])
    spectrum = jnp.fft.fft(windowed, len(grid))
    frequency = jnp.asarray(grid)[jnp.argmax(spectrum.real**2 + spectrum.imag**2)]

    def newton(_: int, frequency: Array) -> Array:
        value, first, second = np.vander(t, 3, increasing=True).T @ (
            windowed * _waves(-frequency * t)
        )
        slope = (value.conj() * first).imag
        bend = (value.conj() * second).real - jnp.vdot(first, first).real
        return frequency + jnp.clip(slope / jnp.maximum(bend, 1e-300), -grid[1], grid[1])

    return jax.lax.fori_loop(0, 3, newton, frequency)
