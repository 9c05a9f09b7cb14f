"""Synthetic proper elements and librations, from the states of an integration."""

from enum import IntEnum
from math import gcd
from typing import NamedTuple

import numpy as np

from jaxsec.batch.chunks import in_chunks
from jaxsec.batch.kernels import Kernel
from jaxsec.orbits.elements import Elements
from jaxsec.orbits.motion import SECONDARY
from jaxsec.orbits.planets import Planets, rotated
from jaxsec.orbits.system import System
from jaxsec.secular import secular_resonances
from jaxsec.secular.analysis import analysed
from jaxsec.secular.proper import ProperOrbit, blank_proper
from jaxsec.secular.screening import shape_of
from jaxsec.theories.choice import theory_of
from jaxsec.verify.nbody import Integration, Method, Run

# A low-pass filter takes these samples down to those of the theory's own flow.
SAMPLES, _FILTERED = 16_384, 512
# A body has left beyond so many times its first apocentre, or the outermost perturber's; a moon
# beyond so many Hill radii. It has no proper elements if its filtered a strays by this share.
_FAR, _FAR_FOR_A_MOON, _STRAYS = 30, 3, 0.1
# Librations are sought over so many of the body's orbits, for ratios whose smaller number is at
# most this. The angle must leave a gap, in radians, and swing to and fro so many times.
_ORBITS, _HIGHEST, _GAP, _SWINGS = 4096, 15, 0.1, 3
# The swing of a counts so many harmonics of the libration.
_HARMONICS = 4
# A span with fewer periods of precession does not resolve its lines.
LEAST_PERIODS = 2


class Fate(IntEnum):
    """What became of a body."""

    STAYS = 0
    WANDERS = 1
    ESCAPES = 2
    COLLIDES = 3
    UNFINISHED = 4


class Opinion(NamedTuple):
    """For each row. `stayed` is the time until it escaped or collided, or else the `span`."""

    orbits: ProperOrbit
    fate: np.ndarray
    stayed: np.ndarray
    span: np.ndarray

    @classmethod
    def blank(cls, rows: int) -> "Opinion":
        zero = np.zeros(rows, int)
        return cls(blank_proper(zero), zero, *np.full((2, rows), np.nan))


def opinion_of(system: System | Planets, states: np.ndarray, method: Method) -> Opinion:
    """Integrate `states` (rows, 6), and analyse what is found."""
    integration, found = Integration(system, states, method), Opinion.blank(len(states))
    start = integration.sampled(np.zeros(1), np.isnan).bodies[:, 0]
    inverse_a, e, _ = shape_of(start)
    bodies = getattr(system, "perturbers", [system])
    far = _FAR * np.maximum((1 + e) / inverse_a, max(body.a1 for body in bodies))
    if method.host == SECONDARY:
        far[:] = _FAR_FOR_A_MOON * bodies[0].a1 * np.cbrt(bodies[0].mu / 3)

    def has_left(paths: np.ndarray) -> np.ndarray:
        pericentres = shape_of(paths.reshape(-1, 6))[2].reshape(paths.shape[:2])
        is_near = np.linalg.norm(paths[..., :3], axis=-1) < far[:, None]
        return ~(is_near & (pericentres >= integration.sun_radius))

    period = 2 * np.pi / np.sqrt(integration.host_gm * inverse_a**3)
    run = integration.sampled(times := _times(method.span, period.max()), has_left)
    left = has_left(run.bodies)
    last = run.bodies[np.arange(len(left)), left.argmax(1)]
    distance = np.linalg.norm(last[:, :3], axis=1)
    fates = [Fate.STAYS, Fate.UNFINISHED, Fate.ESCAPES]
    found.fate[:] = np.select(
        [~left.any(1), np.isnan(distance), distance >= far], fates, Fate.COLLIDES
    )
    found.stayed[:] = np.where(left.any(1), times[left.argmax(1)], method.span)
    found.span[:], found.orbits.host[:] = method.span, method.host
    _add_elements(found, system, method, run.bodies)
    if (found.fate <= Fate.WANDERS).any() and method.host != SECONDARY:
        short = min(_ORBITS * period.max(), method.span)
        dense = integration.sampled(_times(short, period.min()), has_left)
        for row in np.flatnonzero(found.fate <= Fate.WANDERS):
            _add_libration(
                found.orbits, int(row), dense, short, run, theory_of(system).proper.frame
            )
    return found


def _times(span: float, period: float) -> np.ndarray:
    """Each is off its even place by up to a few periods, so that no short one passes for long."""
    stride = span / SAMPLES
    scatter = np.random.default_rng(0).uniform(-0.5, 0.5, SAMPLES) * min(stride, 4 * period)
    return stride * (np.arange(SAMPLES) + 0.5) + scatter * (stride > period / 2)


def _add_elements(
    found: Opinion, system: System | Planets, method: Method, paths: np.ndarray
) -> None:
    """By the theory's own analysis of the vectors e and j."""
    from scipy.signal import resample_poly  # Its import would slow every `jaxsec proper`.

    r, v = np.nan_to_num(paths[..., :3], nan=1.0), np.nan_to_num(paths[..., 3:])
    distance, normal = np.linalg.norm(r, axis=-1, keepdims=True), np.cross(r, v)
    inverse_a = 2 / distance - (v * v).sum(-1, keepdims=True)
    signals = np.concatenate([np.cross(v, normal) - r / distance, normal, inverse_a], -1)
    slow = resample_poly(signals, 1, SAMPLES // _FILTERED, 1, ("kaiser", 8), padtype="reflect")
    steady = np.ptp(slow[..., 6], axis=1) < _STRAYS * slow[..., 6].mean(1)
    found.fate[(found.fate == Fate.STAYS) & ~steady] = Fate.WANDERS
    if not (stays := found.fate == Fate.STAYS).any():
        return
    theory, each = theory_of(system), np.ones(len(paths))
    rules, frequency = theory.rules_about(method.host), theory.frequency
    modes = (np.array(x.frequencies) for x in (rules.apse, rules.pole))
    kernel = Kernel.by_row(analysed, rules.frame, *modes, secular_resonances.table(rules))
    span, is_forced = method.span * frequency * (1 - 1 / _FILTERED), getattr(system, "e1", 1) > 0

    def analysis(rate_error: np.ndarray) -> tuple[np.ndarray, ...]:
        forced = (each > 0) & is_forced
        return in_chunks(kernel, stays, slow, span * each, rate_error, 0 * each, forced)

    # In a short span a forced line can take the free one's place. Then all of it is in doubt.
    is_short = np.abs(analysis(0 * each)[0][:, 2:4]).min(1) * span < 2 * np.pi * LEAST_PERIODS
    values, errors, combination, swinging = analysis(1.0 * is_short)
    errors = errors.sum(1)
    # The mean of a over the span, and over three halves of it.
    parts = [slice(None), *(slice(k * SAMPLES // 4, (k + 2) * SAMPLES // 4) for k in range(3))]
    with np.errstate(divide="ignore"):
        a = np.where(stays, [(1 / inverse_a[:, part, 0]).mean(1) for part in parts], np.nan)
    orbits, units = found.orbits, np.array([1, 1, frequency, frequency])
    numbers = a[0], *(values[:, :4] * units).T, abs(a - a[0]).max(0), *(errors * units).T
    for column, own in zip(orbits, numbers, strict=False):
        np.asarray(column)[:] = own
    orbits.line_e[:], orbits.line_i[:] = values[:, 4:6].T
    orbits.secular_resonance[:] = combination
    orbits.node_librates[:], orbits.peri_librates[:] = swinging.T


def _add_libration(
    orbits: ProperOrbit, row: int, dense: Run, span: float, whole: Run, frame: np.ndarray
) -> None:
    """That of the lowest ratio whose angle librates. It is transient if it turns in the `whole`."""
    body, found = _elements(dense.bodies[row], frame), []
    for index, path in enumerate(dense.perturbers):
        if not np.isfinite(path).all() or not np.isfinite(body).all():
            continue
        perturber = _elements(path, frame)
        ratio = (body.a.mean() / perturber.a.mean()) ** 1.5
        for low in range(1, _HIGHEST + 1):
            p, q = (round(low * ratio), low) if ratio > 1 else (low, round(low / ratio))
            if gcd(p, q) == 1 and (swing := _swing(_angle(body, perturber, p, q), span)):
                found.append((p + q, p, q, index, swing))
    if found:
        _, p, q, index, swing = min(found)
        libration = orbits.libration
        libration.resonance[row], libration.perturber[row] = (p, q), index
        libration.centre[row], libration.amplitude[row], libration.period[row] = swing
        body_later, other_later = (
            _elements(x, frame) for x in (whole.bodies[row], whole.perturbers[index])
        )
        libration.transient[row] = orbits.fleeting[row] = (
            _unwound(_angle(body_later, other_later, p, q)) is None
        )
        libration.retrograde[row] = body.i.mean() > np.pi / 2
        slow = np.fft.rfft(body.a)[: round(_HARMONICS * span / swing[2])]
        orbits.a_amplitude[row] = np.ptp(np.fft.irfft(slow, SAMPLES)) / 2


def _elements(states: np.ndarray, frame: np.ndarray) -> Elements:
    return Elements._make(map(np.asarray, Elements.from_state(1.0, rotated(frame, states))))


def _angle(body: Elements, perturber: Elements, p: int, q: int) -> np.ndarray:
    """σ = p λ − q λ1 − (p − q) ϖ. A retrograde orbit has ϖ = Ω − ω."""
    longitude = body.node + np.sign(np.pi / 2 - body.i.mean()) * body.peri
    return p * body.M + q * (longitude - perturber.node - perturber.peri - perturber.M)


def _unwound(angle: np.ndarray) -> np.ndarray | None:
    """Counted from the end of its widest gap; None if it has none."""
    ordered = np.sort(angle % (2 * np.pi))
    gaps = np.diff(ordered, prepend=ordered[-1] - 2 * np.pi)
    lowest = ordered[gaps.argmax()] - _GAP / 2
    return lowest + (angle - lowest) % (2 * np.pi) if gaps.max() > _GAP else None


def _swing(angle: np.ndarray, span: float) -> tuple[float, float, float] | None:
    """The centre, amplitude and period of an angle that librates."""
    if (unwound := _unwound(angle)) is None:
        return None
    power = np.abs(np.fft.rfft((unwound - unwound.mean()) * np.hanning(SAMPLES), 16 * SAMPLES))
    # A drift of the centre with the pericentre is no swing.
    first = 16 * _SWINGS
    swings = (first + power[first:].argmax()) / 16
    if swings == _SWINGS or power[first:].max() < 0.1 * power.max():
        return None
    low, high = np.percentile(unwound, [0.5, 99.5])
    return (low + high) / 2 % (2 * np.pi), (high - low) / 2, span / swings
