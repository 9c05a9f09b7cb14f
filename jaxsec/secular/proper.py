"""Proper elements: the free lines of the mean orbit along the secular flow.

The proper e and g are the amplitude and the frequency of the strongest line of e exp(iϖ) that is
not the perturbers'. sin(i/2) and s are those of sin(i/2) exp(iΩ). On a retrograde orbit,
ϖ = Ω − ω, and the second signal has π − i for i.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxsec.batch.chunks import in_chunks
from jaxsec.batch.kernels import Kernel
from jaxsec.batch.tracing import constant, xp
from jaxsec.display import as_html, as_text
from jaxsec.orbits.elements import Elements
from jaxsec.orbits.geometry import unit
from jaxsec.secular.following import paces, run
from jaxsec.secular.frequencies import Line, free_line, librates
from jaxsec.secular.mean import Batch, describe
from jaxsec.secular.propagation import worst_verdict
from jaxsec.secular.theory import Forcing, Theory
from jaxsec.secular.verdict import Libration, demoted, no_libration
from jaxsec.shapes import ArrayLike, Codes, Mask, Numbers, Values
from jaxsec.status import Status

# One step for each sample is accurate to 1e-7, and keeps all lanes in step. The solver's estimate
# of its error is far larger than that, and serves only as a guard.
_SAMPLES, _TOLERANCE = 512, 1e-4
BLOCK = 256
# A secular resonance is nearby if its frequency is within this share of |g| + |s| from zero.
_NEARBY = 0.05


class ProperOrbit(NamedTuple):
    """Proper elements, and an estimate of each one's error. What has none is NaN.

    `i` is in radians, from the perturbers' mean plane. `g` and `s` are the frequencies of the
    longitudes of the pericentre and of the node, in radians for each unit of time. Where
    `node_librates`, as on a polar orbit, `i` is the mean inclination and `s` the frequency of that
    libration. `peri_librates` is for the argument of pericentre, as in Kozai's resonance.

    `secular_resonance` (..., 4) holds k, l, m, n of the nearby k (g − g_m) + l (s − s_n) = 0, or
    zeros; a mode with the number 0 stands still. `secular_resonance_names` writes it out.

    `status`, `resonance` and `perturber` are those of `Propagation` over the whole span. An orbit
    that librates in a mean-motion resonance has no proper elements: it has its `libration`, and
    like all others its `mean` elements at the given time.
    """

    a: Values
    e: Values
    i: Values
    g: Values
    s: Values
    a_error: Values
    e_error: Values
    i_error: Values
    g_error: Values
    s_error: Values
    status: Codes
    resonance: Numbers
    perturber: Codes
    secular_resonance: Numbers
    node_librates: Mask
    peri_librates: Mask
    mean: Elements[Values]
    libration: Libration

    @property
    def secular_resonance_names(self) -> np.ndarray:
        """Such as "g + s - g8 - s8", or "" where none is near."""
        kinds, places = np.unique(
            np.reshape(self.secular_resonance, (-1, 4)), axis=0, return_inverse=True
        )
        names = np.array([_name(*kind) for kind in kinds.tolist()], dtype=object)
        return names[places].reshape(np.shape(self.status))

    def __repr__(self) -> str:
        return as_text(self)

    def _repr_html_(self) -> str:
        return as_html(self)


def blank_proper(status: np.ndarray) -> ProperOrbit:
    """Of rows that were refused with these statuses."""
    rows = len(status)
    nan, zero, never = np.full(rows, np.nan), np.zeros(rows, int), np.zeros(rows, bool)
    pairs, combinations = (np.zeros((rows, size), int) for size in (2, 4))
    rest = (
        status,
        pairs,
        zero,
        combinations,
        never,
        never,
        Elements(*[nan] * 6),
        no_libration(status),
    )
    return jax.tree.map(np.copy, ProperOrbit._make([nan] * 10 + [*rest]))


def proper_orbit(theory: Theory, states: ArrayLike, t: ArrayLike) -> ProperOrbit:
    """Of osculating `states` (..., 6) at the times `t`."""
    return Batch.of(theory, states, t).in_blocks(proper_rows, BLOCK)


def proper_rows(batch: Batch) -> ProperOrbit:
    """Of the rows of one block."""
    theory, t, mean = batch.theory, batch.t, batch.judged()
    verdict, found = mean.verdict, xp.isfinite(mean.states).all(1)
    elements, start = in_chunks(Kernel.of(describe, size=256), found, mean.states)
    active = found & ~mean.libration.librates
    start = xp.where(active[:, None], start, np.nan)
    nowhere = mean.libration._replace(resonance=0 * mean.libration.resonance)
    regimes = theory.regimes(mean._replace(states=start, libration=nowhere), t, lasting=True)
    span = xp.maximum(
        theory.proper.least_span, 2 * np.pi * theory.proper.periods / paces(regimes, start)
    )
    path = run(
        regimes,
        start,
        t,
        span[:, None] * np.linspace(0, 1, _SAMPLES),
        tolerance=_TOLERANCE,
        least_steps=_SAMPLES - 1.001,
    )

    worst = worst_verdict(theory, path.extremes[:, -1], mean.states, t, active)
    error, share = (
        xp.fmax(getattr(verdict, x), getattr(worst, x)) for x in ("error", "rate_error")
    )
    # The rates fall as a⁻⁷ᐟ².
    share = constant(share + 3.5 * error + theory.proper.rate_error)
    whole = xp.isfinite(path.outputs).all((1, 2))
    forcing = theory.proper.apse, theory.proper.pole
    kernel = Kernel.by_row(
        _analysed,
        theory.proper.frame,
        *(np.array(x.frequencies) for x in forcing),
        *_combinations(*forcing),
    )
    values, errors, combination, swinging = in_chunks(
        kernel, whole, path.outputs, span, share, constant(error) + theory.proper.error
    )

    errors = constant(errors) + xp.pad(theory.doubts(constant(start)), ((0, 0), (0, 2)))
    left = (verdict.status == Status.SECULAR) & (worst.status > Status.SECULAR)
    status = xp.where(left, Status.LEFT_DOMAIN, demoted(verdict.status, ~whole))
    units = np.array([1, 1, theory.frequency, theory.frequency])
    a = elements.a * theory.length
    numbers = xp.column_stack([a, values * units, constant(a) * error, errors * units])
    return ProperOrbit._make(
        [
            *xp.where(whole[:, None], numbers, np.nan).T,
            xp.where(path.out_of_steps, Status.STEP_LIMIT, status),
            xp.where(left[:, None], worst.resonance, verdict.resonance),
            xp.where(left, worst.perturber, verdict.perturber),
            combination,
            *swinging.T,
            elements._replace(a=a),
            mean.libration._replace(period=mean.libration.period / theory.frequency),
        ]
    )


def _analysed(
    frame: Array,
    apse_modes: Array,
    pole_modes: Array,
    combinations: Array,
    offsets: Array,
    path: Array,
    span: Array,
    rate_error: Array,
    error: Array,
) -> tuple[Array, Array, Array, Array]:
    """(e, i, g, s), their errors, the nearby secular resonance, and whether Ω and ω librate.

    The errors are the scatter between windows, and what the theory's own leave: `error` in e and
    i, and the share `rate_error` of the frequencies. That moves each forced line by the share
    δg/(g − g_k) of itself, and the other lines likewise by their nearest divisor.
    """
    (ex, ey, ez), (nx, ny, nz) = frame @ path[:, :3].T, frame @ unit(path[:, 3:6]).T
    tilt = jax.lax.complex(nx, ny)
    # A polar orbit is prograde and retrograde by turns, and counts as prograde.
    node = librates(jnp.angle(tilt))
    sense = jnp.where(jnp.where(node, nz.max(), nz.mean()) < 0, -1.0, 1.0)
    apse = jax.lax.complex(ex, ey) - sense * ez * tilt / (1 + sense * nz)
    pole = 1j * tilt / jnp.sqrt(2 + 2 * sense * nz)
    lines = free_line(apse, apse_modes * span), free_line(pole, pole_modes * span)
    g, s = rates = jnp.stack([line.frequency for line in lines]) / span
    detunings = jnp.abs(combinations[:, :2] @ rates - offsets)
    drift = rate_error * jnp.abs(rates).max()

    def amplitude_error(line: Line, modes: Array) -> Array:
        forced = jnp.sum(
            line.forced * jnp.minimum(drift / jnp.abs(line.frequency / span - modes), 1)
        )
        return line.amplitude_scatter + forced + line.rest * jnp.minimum(drift / detunings.min(), 1)

    argument = librates(jnp.angle(apse * pole.conj()))
    half, lean = jnp.minimum(lines[1].amplitude, 1), jnp.arctan2(jnp.hypot(nx, ny), nz)
    i = jnp.where(node, lean.mean(), np.pi * (1 - sense) / 2 + 2 * sense * jnp.arcsin(half))
    errors = [
        amplitude_error(lines[0], apse_modes) + error,
        2 * amplitude_error(lines[1], pole_modes) / jnp.sqrt(1 - half**2) + error,
        *(line.frequency_scatter / span + drift for line in lines),
    ]
    nearby = detunings.min() < _NEARBY * jnp.abs(rates).sum()
    polar = node & (nz.min() * nz.max() < 0)
    values = jnp.stack([lines[0].amplitude, i, g, jnp.where(polar, jnp.abs(s), s)])
    return (
        values,
        jnp.stack(errors),
        combinations[detunings.argmin()] * nearby,
        jnp.stack([node, argument]),
    )


def _combinations(apse: Forcing, pole: Forcing) -> tuple[np.ndarray, np.ndarray]:
    """The secular resonances that are named, (count, 4), and the modes' part of their frequencies.

    They are Kozai's, the linear ones, and those of second degree with the last moving modes.
    """
    g, s = (
        dict(zip(x.numbers, x.frequencies, strict=False)) | dict(enumerate(x.unfollowed, 1))
        for x in (apse, pole)
    )
    rows = [(1, -1, 0, 0), *((1, 0, m, 0) for m in g), *((0, 1, 0, n) for n in s)]
    m, n = max(g, default=0), max(s, default=0)
    rows += [(1, 1, m, n), (1, -1, m, n)] if m and n else []
    offsets = [k * g.get(m, 0.0) + other * s.get(n, 0.0) for k, other, m, n in rows]
    return np.array(rows), np.array(offsets)


def _name(of_g: int, of_s: int, apse: int, pole: int) -> str:
    terms = [
        (of_g, "g"),
        (of_s, "s"),
        (-of_g * bool(apse), f"g{apse}"),
        (-of_s * bool(pole), f"s{pole}"),
    ]
    return " ".join(f"{'+-'[sign < 0]} {name}" for sign, name in terms if sign).removeprefix("+ ")
