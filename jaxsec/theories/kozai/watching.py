"""One mean orbit's vectors e and j along the flow, and what is seen on the way; gm = 1.

At e = 0.9999 a peak lasts a hundredth of a step. But the vectors are smooth there, so each step's
own polynomial is searched for its extremes.
"""

from collections.abc import Callable
from functools import partial, reduce
from typing import Any, NamedTuple

import diffrax
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxsec.batch.tracing import in_any_lane, where
from jaxsec.batch.xla import stored
from jaxsec.orbits.geometry import dot
from jaxsec.secular.flow import Field, packed, vector_field
from jaxsec.secular.hamiltonian import Hamiltonian, Own, Point
from jaxsec.secular.stepping import dopri_step
from jaxsec.secular.theory import BINARY
from jaxsec.theories.interior import assessment

# Time is counted in Kozai's, and e² has a period of 2 or more. So a step holds one peak at most.
_FIRST_STEP, _LONGEST_STEP, _TOLERANCE = 0.1, 0.5, 1e-9
# These take Dopri8's stages to its interpolation: the powers of a step's share, down to the first.
_POWERS = np.transpose(diffrax.Dopri8.interpolation_cls.eval_coeffs)  # type: ignore[attr-defined]
# A step is searched for extremes in so many rounds, and for changes of sign on this grid.
_ROUNDS, _GRID = 14, np.linspace(0, 1, 9)
SIGNS = np.array([-1, 1, 1, -1])
# A smaller range of e is rounding, and has no period.
_FLAT = 1e-9
# The line of e² is sought in so many samples at this spacing, if they hold so many peaks, and
# within this share of those peaks' frequency: the octupole's slow line may be stronger yet.
_SAMPLES, _SPACING, _FEWEST_PEAKS, _BAND = 2048, 0.25, 8, 0.3


class Seen(NamedTuple):
    """Times are counted from the start, and are NaN for what has not happened."""

    extremes: Array  # (4,): the largest −e², e², cos i and −cos i
    peak: Array  # (6,): e and j where e was largest
    peak_at: Array
    peaks: Array  # (3,): how many e has had, and the times of the first and the last
    rising: Array  # whether e is
    circulates: Array  # whether the pericentre has crossed the perturber's plane
    flip_at: Array
    fails_at: Array  # the first peak at which double averaging did


class _Progress(NamedTuple):
    t0: Any  # the next step to try
    t1: Any
    y: Array
    slope: Array
    controller: Any
    seen: Seen
    steps: Array


def kozai_time(hamiltonian: Hamiltonian, own: Own, state: Array) -> Array:
    """1 over the quadrupole's rate, and over that of any added term."""
    start, pair = Point.from_state(state), BINARY.seen(own.scene).one(0).pair
    added = sum(term.pace(start, own) for term in hamiltonian.terms[1:])
    return 1 / (assessment.pace(start.action**2, pair) + added)


def watch(
    hamiltonian: Hamiltonian, max_steps: int, own: Own, state: Array, span: Array
) -> tuple[Seen, Array, Array]:
    """What is seen from the mean `state` on, the period, and the share of the `span` reached."""
    start, pair = Point.from_state(state), BINARY.seen(own.scene).one(0).pair
    unit = jax.lax.stop_gradient(kozai_time(hamiltonian, own, state))
    first, whole = packed(start), vector_field(hamiltonian, own, start, jnp.asarray(own.scene.t))
    whole = whole.paced(1 / unit)
    field = Field(whole.moment, lambda moment, y: whole.rates(moment, jnp.append(y, first[6:]))[:6])
    term, solver, end = diffrax.ODETerm(field.__call__), diffrax.Dopri8(), span / unit
    controller = diffrax.PIDController(_TOLERANCE, _TOLERANCE, dtmax=_LONGEST_STEP)
    order: Any = solver.error_order(term)

    def fails(y: Array) -> Array:
        return assessment.averaging_fails(start.action**2, y[:3], y[3:], pair)

    def goes_on(now: _Progress) -> Array:
        return (now.t0 < end) & (now.steps < max_steps) & jnp.isfinite(now.t1 + now.y.sum())

    def attempt(carry: tuple[_Progress, Array]) -> tuple[_Progress, Array]:
        now, squares = carry
        t0, t1, active = now.t0, jnp.minimum(now.t1, end), goes_on(now)
        y, error, stages, slope = dopri_step(field, now._replace(t1=t1))
        keep, begin, finish, _, control, _ = controller.adapt_step_size(
            t0, t1, now.y, y, None, jnp.nan_to_num(error), order, now.controller
        )
        fit = stored(jnp.vstack([_POWERS @ stages, now.y]))
        seen = _seen_in_step(now.seen, fit, lambda s: (t0 + s * (t1 - t0)) * unit, first, fails)
        y, slope, seen = where(keep, (y, slope, seen), (now.y, now.slope, now.seen))
        # A step that is not kept is written over by the next.
        due = jnp.ceil(t0 / _SPACING).astype(int) + np.arange(1 + int(_LONGEST_STEP / _SPACING))
        e = _at(fit, jnp.minimum((due * _SPACING - t0) / (t1 - t0), 1))[:, :3]
        squares = squares.at[jnp.where(active, due, _SAMPLES)].set(dot(e, e), mode="drop")
        return where(
            active, _Progress(begin, finish, y, slope, control, seen, now.steps + 1), now
        ), squares

    t0, y0, never = jnp.zeros(()), first[:6], jnp.zeros((), bool)
    t1, control = controller.init(term, t0, t0, y0, t0 + _FIRST_STEP, None, solver.func, order)
    seen = Seen(_measures(y0), y0, t0, jnp.zeros(3), never, never, t0 + np.nan, t0 + np.nan)
    steps = jnp.where(end > _LONGEST_STEP * max_steps, max_steps, 0)
    carry = _Progress(t0, t1, y0, 0 * y0, control, seen, steps), jnp.zeros(_SAMPLES)
    now, squares = jax.lax.while_loop(lambda x: in_any_lane(goes_on(x[0])), attempt, carry)
    t, y, seen = now.t0, now.y, now.seen
    period = _period(seen, squares, jnp.floor(end / _SPACING), _SPACING * unit)
    return seen, period, jnp.where(jnp.isfinite(y).all(), t / end, np.nan)


def _period(seen: Seen, squares: Array, filled: Array, spacing: Array) -> Array:
    """Of the strongest line of e², or else the mean time between its peaks."""
    count, first, last = seen.peaks
    varies = jnp.sqrt(seen.extremes[1]) - jnp.sqrt(-seen.extremes[0]) > _FLAT
    between, filled = (last - first) / jnp.maximum(count - 1, 1), jnp.minimum(filled, _SAMPLES)
    window = jnp.sin(np.pi * jnp.minimum(np.arange(_SAMPLES) / filled, 1)) ** 2
    signal, padded = (squares - squares @ window / window.sum()) * window, 8 * _SAMPLES
    spectrum = jnp.fft.rfft(signal, padded)
    power, expected = spectrum.real**2 + spectrum.imag**2, padded * spacing / between
    top = jnp.argmax(power * (jnp.abs(np.arange(len(power)) / expected - 1) < _BAND))
    below, peak, above = jnp.log(power[top + np.array([-1, 0, 1])] + 1e-300)
    line = padded * spacing / (top + (above - below) / (4 * peak - 2 * below - 2 * above))
    resolved = (filled * spacing > _FEWEST_PEAKS * between) & (between > 4 * spacing)
    resolved &= (peak > below) & (peak >= above)
    return jnp.where(varies & (count > 1), jnp.where(resolved, line, between), np.nan)


def _at(fit: Array, s: Array) -> Array:
    """y (..., 6) at the shares `s` of a step, in which it is the polynomial `fit` (7, 6)."""
    return reduce(lambda total, coefficient: total * s[..., None] + coefficient, jnp.unstack(fit))


def _measures(y: Array) -> Array:
    """Those of `Seen.extremes`, on a last axis."""
    e2, j2 = dot(y[..., :3], y[..., :3]), dot(y[..., 3:], y[..., 3:])
    square, cos = e2 / (e2 + j2), y[..., 5] / jnp.sqrt(j2)
    return jnp.stack([square, square, cos, cos], -1) * SIGNS


def _searched(fit: Array) -> Array:
    """The shares (4,) of the step at which the `_measures` are largest, by bisection."""
    # The first two read e, and the others j.
    vectors = [stored(jnp.unstack(fit[:, np.array([k, k, k + 3, k + 3])])) for k in range(3)]

    def measures(s: Array) -> Array:
        x, y, z = (reduce(lambda total, c: total * s + c, each) for each in vectors)
        square = x * x + y * y + z * z
        return jnp.where(np.arange(4) < 2, square, z * jnp.abs(z) / square) * SIGNS

    def tried(best: tuple[Array, Array], s: Array) -> tuple[Array, Array]:
        value = measures(s)
        return jnp.where(value > best[1], s, best[0]), jnp.maximum(value, best[1])

    def narrow(count: Array, best: tuple[Array, Array]) -> tuple[Array, Array]:
        half = jnp.asarray(0.5 ** np.arange(2, 2 + _ROUNDS))[count]
        return reduce(tried, (jnp.maximum(best[0] - half, 0), jnp.minimum(best[0] + half, 1)), best)

    first = reduce(tried, (jnp.full(4, 0.5), jnp.ones(4)), (jnp.zeros(4), measures(jnp.zeros(4))))
    return jax.lax.fori_loop(0, _ROUNDS, narrow, first)[0]


def _seen_in_step(seen: Seen, fit: Array, time: Callable, first: Array, fails: Callable) -> Seen:
    """`time` is that of a share of the step, and `first` the run's first y."""
    at = partial(_at, fit)

    best = _searched(jax.lax.stop_gradient(fit))
    extremes, peak = jnp.diagonal(_measures(at(best))), at(best[1])

    # One step of Newton's gives the time of a peak its derivative.
    slope = jax.grad(lambda s: dot(at(s)[:3], at(s)[:3]))
    rise, bend = jax.jvp(slope, (best[1],), (jnp.ones(()),))
    rising, higher = slope(jnp.ones(())) > 0, extremes[1] > seen.extremes[1]
    peaked, (count, earliest, _) = seen.rising & ~rising, seen.peaks
    when = time(jnp.clip(best[1] - jnp.where(peaked & (bend < 0), rise / bend, 0.0), 0, 1))
    peaks = jnp.stack([count + 1, jnp.where(count > 0, earliest, when), when])

    samples = at(jnp.asarray(_GRID))
    sides = samples[:, 5] * first[5]
    flipped = jnp.argmax(sides[1:] < 0)
    crossing = (flipped + sides[flipped] / (sides[flipped] - sides[flipped + 1])) / len(sides[1:])
    return Seen(
        jnp.maximum(seen.extremes, extremes),
        jnp.where(higher, peak, seen.peak),
        jnp.where(higher, when, seen.peak_at),
        jnp.where(peaked, peaks, seen.peaks),
        rising,
        seen.circulates | (samples[:, 2] * first[2] <= 0).any(),
        jnp.where(jnp.isnan(seen.flip_at) & (sides[1:] < 0).any(), time(crossing), seen.flip_at),
        jnp.where(jnp.isnan(seen.fails_at) & fails(peak), when, seen.fails_at),
    )
