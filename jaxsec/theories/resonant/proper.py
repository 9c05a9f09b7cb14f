"""Proper elements of a librating orbit, from its samples; gm = 1.

e and sin i are the mean modulus of what is left of e exp(iϖ) and of the pole when the perturbers'
lines are removed, and g and s the frequencies of its strongest line. The span may be shorter than
the beat between a free line and a forced one, as for a Trojan's pole. So all lines are fitted
together, and a forced one is held to the size that the perturber's own line makes likely.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxsec.orbits.geometry import unit
from jaxsec.orbits.motion import Motion
from jaxsec.secular import secular_resonances
from jaxsec.secular.frequencies import librates, waves_of
from jaxsec.secular.hamiltonian import Own, Point
from jaxsec.secular.verdict import Averaged
from jaxsec.theories.resonant.sampling import SAMPLES, Samples
from jaxsec.theories.resonant.security import from_first_orders
from jaxsec.theories.resonant.term import LineTerm

_TIMES = (np.arange(SAMPLES) + 0.5) / SAMPLES - 0.5
# The whole span, and three halves of it, whose scatter tells how well an element is defined.
_PLACES = (_TIMES - np.array([[-0.5], [-0.5], [-0.25], [0]])) / np.array([[1], [0.5], [0.5], [0.5]])
_WINDOWS = np.sin(np.pi * np.clip(_PLACES, 0, 1)) ** 2
_WINDOWS /= _WINDOWS.sum(1, keepdims=True)
# The modulus may change over times as long as the span, so its mean counts the middle half alike.
_FLAT = np.sin(np.pi * np.minimum(1 - 2 * abs(_TIMES), 0.5)) ** 2
_FLAT /= _FLAT.sum()
# What the lines that are not fitted may leave at the frequency of one that is.
_STRAY = 5e-4
# A forced line is likely up to so many times the perturber's own. Perturbers that keep their orbits
# force a constant of about this size together.
_LIKELY, _CONSTANT = 3.0, 0.1
# An element's error has these shares of the modulus's own swing and of the forced lines.
_OF_SPREAD, _OF_FORCED, _LEAST_ERROR = 0.25, 0.04, 2e-4
# The theory is of first order. Its rates miss this share, and that share of g over the libration's.
_RATE_ERROR, _OF_HASTE = 0.005, 0.15
# An exterior p:1 has two islands, in which g changes steeply with the amplitude A. The planets'
# inequalities let that wander, by this share of A². Within so many radians of σ = π, where the
# islands meet, the orbit may change them.
_WANDER, _SADDLE = 0.05, 0.5
# Within this δa/a of another perturber's resonance of first order, e wanders by what that forces,
# and the rates lack a share of so many times that.
_BESIDE, _RATES_BESIDE = 0.05, 4.0


class _Free(NamedTuple):
    """What is left of one signal without the forced lines. Frequencies are over the span."""

    signal: Array
    amplitude: Array  # of its strongest line
    frequency: Array
    scatter: Array  # of that frequency
    forced: Array  # the sum of the amplitudes that were removed
    unresolved: Array  # the doubt that those leave in the free one


def elements(
    motions: Motion,
    frame: Array,
    resonances: secular_resonances.Table,
    is_fixed: Array,
    own: Own,
    state: Array,
    samples: Samples,
    span: Array,
) -> Averaged:
    """Of the orbit that started at the mean `state`, against the mean plane's `frame`."""
    motion = LineTerm(motions).motion(own)
    times = own.scene.t + span * np.arange(1, SAMPLES + 1) / SAMPLES
    poles = jax.vmap(lambda t: unit(motion.orbit(t).momentum))(times)
    signals, node, lean = _signals(frame, samples.y, poles, own.sense)
    lines = max(len(x.frequencies) for x in (motion.apse, motion.pole))
    frequencies, real, imaginary = (
        jnp.stack([jnp.pad(x, (0, lines - len(x))) for x in pair])
        for pair in zip(motion.apse[:3], motion.pole[:3], strict=True)
    )
    factors = jnp.array([[motion.apse.factor], [motion.pole.factor]])
    likely = _LIKELY * jax.lax.stop_gradient(factors * jnp.hypot(real, imaginary))
    likely += _CONSTANT * is_fixed * (np.arange(lines) == 0)
    free = jax.vmap(_unforced)(signals, frequencies * span, likely)

    moduli, rates = jnp.abs(free.signal), free.frequency / span
    # On a tilted orbit each line g has a weaker mirror image at 2s − g. If the strongest line that
    # is left mirrors a forced one, the free line hides in that, or is too faint to be seen.
    mirrored = 2 * free.frequency[1] - free.frequency[0]
    source = jnp.abs(_WINDOWS[0] @ ((signals[0] - free.signal[0]) * waves_of(-mirrored * _TIMES)))
    is_hidden = source > free.amplitude[0]
    jump = is_hidden * (mirrored / span - rates[0]) * np.array([1, 0])
    rates += jump
    means = moduli @ np.vstack([_FLAT, _WINDOWS[1:]]).T
    spread = jnp.sqrt((moduli - means[:, :1]) ** 2 @ _WINDOWS[0])
    doubts = jnp.abs(means[:, 1:] - means[:, :1]).max(1) + free.unresolved + _LEAST_ERROR
    doubts += _OF_SPREAD * spread + _OF_FORCED * free.forced
    # On a forced line's own frequency, the fit can make both far larger than their sum ever is.
    size = jnp.minimum(means[:, 0], jnp.abs(signals).max(1))
    doubts += means[:, 0] - size
    # Where the modulus swings, as in Kozai's resonance, the pericentre has no single rate.
    shares = _RATE_ERROR + _OF_HASTE * jnp.abs(rates).max() / own.frequency
    shares += _OF_SPREAD * spread / means[:, 0]
    scales = jnp.maximum(jnp.abs(rates), jnp.abs(rates).max() * np.array([1, 0.1]))
    # As far as other lines share the power, one of them may be the strongest over a longer span.
    shares += jnp.maximum(1 - (free.amplitude / means[:, 0]) ** 2, 0) / 2
    distances = from_first_orders(seen := motions.seen(own.scene), own)
    forced = jnp.sum((distances < _BESIDE) * seen.mu / (distances + seen.mu ** (2 / 3)))
    shares += _RATES_BESIDE * forced
    # A forced line changes with the free one's frequency, by all of itself if they can meet.
    drift = _RATES_BESIDE * forced * jnp.abs(rates[:, None])
    doubts += jnp.sum(likely * drift / (drift + jnp.abs(rates[:, None] - frequencies) + 1e-300), 1)

    rise, square_rise = _WINDOWS[0] @ jnp.diff(samples.a, axis=0, prepend=0) * SAMPLES / span
    a = Point.from_state(state).action ** 2 + rise
    amplitude = jnp.sqrt(2 * jnp.maximum(square_rise - rise**2, 1e-30))
    halves = jnp.minimum(jnp.stack([size[1], free.amplitude[1]]) / 2, 1)
    tilts = np.pi * (1 - own.sense) / 2 + 2 * own.sense * jnp.arcsin(halves)
    i, line_i = jnp.where(node, lean, tilts)
    (p, q), sines = own.ratio, jnp.sin(samples.angle)
    has_islands = (q == 1) & (p > 1)
    hops = (
        has_islands & (abs(sines.mean()) > 0.2) & (jnp.cos(samples.angle).min() < -np.cos(_SADDLE))
    )
    turning = (own.frequency / p) ** 2 * a**1.5 * (p - q) / (3 * size[0] ** 2)
    wander = has_islands * _WANDER * 2 * samples.angle.var() * turning * np.array([1, 0])
    errors = [
        a * motion.mu + _OF_FORCED * amplitude,
        doubts[0] + forced + is_hidden * source,
        doubts[1] / jnp.sqrt(1 - halves[0] ** 2),
        *(free.scatter / span + shares * scales + wander + jnp.abs(jump)),
    ]
    return Averaged(
        jnp.stack([a, size[0], i, *rates]),
        jax.lax.stop_gradient(jnp.stack(errors)),
        jnp.stack([free.amplitude[0], line_i]),
        amplitude,
        resonances.nearby(rates * jnp.sqrt(own.scene.share), own.scene.e1 > 0),
        jnp.stack([node, librates(jnp.angle(free.signal[0] * free.signal[1].conj()))]),
        ~samples.lost & ~hops & (samples.reached == 1),
    )


def _square(z: Array) -> Array:
    """|z|², with derivatives at zero."""
    return z.real**2 + z.imag**2


def _signals(frame: Array, path: Array, poles: Array, sense: Array) -> tuple[Array, Array, Array]:
    """e exp(iϖ) and 2 sin(i/2) exp(iΩ); whether a polar orbit's node librates; and the mean i.

    The pole is counted from the perturber's, which takes the slowest modes out unfitted.
    """
    (ex, ey, ez), (nx, ny, nz), (px, py, pz) = (
        frame @ x.T for x in (path[:, :3], unit(path[:, 3:6]), poles)
    )
    tilt = jax.lax.complex(nx, ny)
    apse = jax.lax.complex(ex, ey) - sense * ez * tilt / (1 + sense * nz)
    pole = tilt * jax.lax.rsqrt((1 + sense * nz) / 2)
    pole -= sense * jax.lax.complex(px, py) * jax.lax.rsqrt((1 + pz) / 2)
    node = librates(jnp.angle(tilt)) & (nz.min() * nz.max() < 0)
    return jnp.stack([apse, 1j * pole]), node, jnp.arccos(nz * (1 - 1e-15)).mean()


def _unforced(signal: Array, frequencies: Array, sizes: Array) -> _Free:
    """By least squares, in which each forced line costs its amplitude over its likely size."""
    # In units of their likely sizes. A line that is too fast for the samples forces nothing.
    sizes = sizes * (jnp.abs(frequencies) < np.pi * SAMPLES)
    waves = sizes[:, None] * waves_of(frequencies[:, None] * _TIMES)
    weighted = waves.conj() * _WINDOWS[0]
    solve = jnp.linalg.inv(weighted @ waves.T + _STRAY**2 * np.eye(len(sizes))) @ weighted

    def unforced(values: Array) -> Array:
        return values - (values @ solve.T) @ waves

    def fitted(frequency: Array) -> tuple[Array, Array, Array, Array]:
        """The free line, its amplitude, the power that it explains, and a step in frequency."""
        both = waves_of(frequency * _TIMES) * np.stack([1 + 0 * _TIMES, 1j * _TIMES])
        (wave, slope), (own, turning) = both, unforced(both).conj() * _WINDOWS[0]
        norm, cross = (own @ wave).real, own @ slope
        amplitude = own @ signal / norm
        miss, power = turning @ (signal - amplitude * wave) * amplitude.conj(), _square(amplitude)
        stiffness = ((turning @ slope).real - _square(cross) / norm) * power
        return wave, amplitude, power * norm, jnp.clip(miss.real / (stiffness + 1e-300), -2, 2)

    def refined(first: Array) -> tuple[Array, ...]:
        """By Gauss and Newton, from the highest peak of a signal."""
        grid = 2 * np.pi * np.fft.fftfreq(8 * SAMPLES, 1 / SAMPLES)
        peak = jnp.asarray(grid)[_square(jnp.fft.fft(first * _WINDOWS[0], len(grid))).argmax()]
        frequency = jax.lax.fori_loop(0, 5, lambda _, x: x + fitted(x)[3], peak)
        return frequency, *fitted(frequency)[:3]

    # The forced lines alone can pass for much of a strong free one, so the signal is tried too.
    *tries, power = jax.vmap(refined)(jnp.stack([signal, unforced(signal)]))
    frequency, wave, amplitude = (x[power.argmax()] for x in tries)
    amplitudes = solve @ (signal - amplitude * wave)
    left = signal - amplitudes @ waves
    # The phase of a line of constant frequency is the same in each window.
    phases = _WINDOWS @ (left * wave.conj())
    scatter = 4 * jnp.abs(jnp.angle(phases[1:] * phases[0].conj())).max()
    shared = jnp.abs(solve @ wave) * sizes
    own = (unforced(wave).conj() @ (wave * _WINDOWS[0])).real
    unresolved = _STRAY * jnp.linalg.norm(shared) / jnp.sqrt(own)
    # Forced lines that outweigh the free one at its own frequency may have taken most of it.
    taken = jnp.abs(_WINDOWS[0] @ ((signal - left) * wave.conj()))
    unresolved += jnp.maximum(taken - jnp.abs(amplitude), 0) / 2
    return _Free(
        left, jnp.abs(amplitude), frequency, scatter, jnp.abs(amplitudes) @ sizes, unresolved
    )
