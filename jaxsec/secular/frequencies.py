"""The strongest free line of a signal on a span of length 1, by frequency analysis."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxsec.batch.xla import stored
from jaxsec.orbits.angles import cos_sin
from jaxsec.secular.powers import Pair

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
    left gives the frequency, and one more fit of all lines together the amplitude. Long arrays are
    pairs of real ones, which a CPU vectorises.
    """
    t = np.linspace(0, 1, len(signal))
    place = np.clip((t - _WINDOWS[:, :1]) / np.diff(_WINDOWS), 0, 1)
    windows = np.sin(np.pi * place) ** 2
    # A line that is too fast for the samples is too fast to force the orbit.
    usable = (jnp.abs(forced) < np.pi * len(t))[:, None]
    cos, sin = stored([x * usable for x in cos_sin(forced[:, None] * t)])

    def overlaps(x: Array, y: Array) -> Array:
        """Of x + iy with each forced line."""
        return jax.lax.complex(x @ cos.T + y @ sin.T, y @ cos.T - x @ sin.T)

    def without(x: Array, y: Array, sizes: Array) -> Pair:
        p, q = sizes.real, sizes.imag
        return stored((x - p @ cos + q @ sin, y - p @ sin - q @ cos))

    def analysed(window: Array) -> tuple[Array, ...]:
        inverse = jnp.linalg.inv(overlaps(cos * window, sin * window) + 1e-12 * np.eye(len(forced)))

        def unforced(x: Array, y: Array) -> tuple[Pair, Array]:
            sizes = overlaps(x * window, y * window) @ inverse
            return without(x, y, sizes), sizes

        (x, y), of_signal = unforced(signal.real, signal.imag)
        frequency = _peak(*stored((x * window, y * window)), t)
        (u, v), of_wave = unforced(*stored(cos_sin(frequency * t)))
        norm = window @ (u * u + v * v) + 1e-12
        p, q = window @ (u * x + v * y) / norm, window @ (u * y - v * x) / norm
        rest = jnp.sqrt(window @ ((x - p * u + q * v) ** 2 + (y - p * v - q * u) ** 2))
        sizes = of_signal - jax.lax.complex(p, q) * of_wave
        modulus = window @ _modulus(*without(signal.real, signal.imag, sizes))
        return modulus, _modulus(p, q), frequency, jnp.abs(sizes), rest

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


def _modulus(x: Array, y: Array) -> Array:
    """With a derivative at zero."""
    return jnp.sqrt(x * x + y * y + 1e-300)


def _peak(x: Array, y: Array, t: np.ndarray) -> Array:
    """The maximum of |Σ (x + iy) exp(−i f t)|²: from a padded transform, then by Newton's steps."""
    grid = 2 * np.pi * np.fft.fftfreq(4 * len(t), t[1])
    spectrum = jnp.fft.fft(jax.lax.complex(x, y), len(grid))
    frequency = jnp.asarray(grid)[jnp.argmax(spectrum.real**2 + spectrum.imag**2)]

    def newton(_: int, frequency: Array) -> Array:
        (cos, sin), powers = stored(cos_sin(frequency * t)), np.vander(t, 3, increasing=True)
        p, q = (x * cos + y * sin) @ powers, (y * cos - x * sin) @ powers
        slope, bend = p[0] * q[1] - q[0] * p[1], p[0] * p[2] + q[0] * q[2] - p[1] ** 2 - q[1] ** 2
        return frequency + jnp.clip(slope / jnp.maximum(bend, 1e-300), -grid[1], grid[1])

    return jax.lax.fori_loop(0, 3, newton, frequency)
