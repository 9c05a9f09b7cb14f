"""A librating orbit at even times over many periods of precession; gm = 1.

The libration's phase does not matter here, and its action does. So the steps are few, they end at
the samples, and their control looks at σ alone.
"""

from types import SimpleNamespace
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxsec.batch.tracing import in_any_lane, where
from jaxsec.secular.flow import packed, unpacked, vector_field
from jaxsec.secular.hamiltonian import Hamiltonian, Own, Point
from jaxsec.secular.stepping import dopri_step
from jaxsec.theories.resonant import slowing
from jaxsec.theories.resonant.term import LineTerm

SAMPLES = 256
# In radians of σ for each step. The amplitude then drifts by about 1% in a hundred librations.
_TOLERANCE, _MOST_STEPS = 2e-4, 16 * SAMPLES
# The elements of a lost libration will not last, and get a quarter of those steps. So few stops
# give none.
_SOONER, _FEWEST = 3, 8
# A step never spans more of a slowed libration, and grows slowly, since each one has a hard part.
_LONGEST, _GROWTH = 0.26, 1.05


class Samples(NamedTuple):
    """At the ends of `SAMPLES` equal parts of as much of the span as was reached, or NaN."""

    y: Array  # (SAMPLES, 11), as `flow.packed`
    angle: Array  # (SAMPLES,): σ, unwound
    a: Array  # (SAMPLES, 2): the integrals of δa and δa² over time, from the start
    lost: Array  # whether σ has made a full turn with no swing back
    reached: Array  # that share of the span


class _Progress(NamedTuple):
    time: Array
    step: Array
    y: Array
    slope: Array
    angles: Array  # σ unwound, and how far it has gone without turning back
    a: Array
    lost: Array


def sampled(hamiltonian: Hamiltonian, stops: Array, own: Own, state: Array, span: Array) -> Samples:
    """From the mean `state`, until it crosses another perturber's orbit or runs out of steps.

    The steps end at so many `stops`, `SAMPLES` at most, between which the samples are linear.
    """
    start, t, term = Point.from_state(state), own.scene.t, hamiltonian.resonant
    assert isinstance(term, LineTerm)
    field, interval = vector_field(hamiltonian, own, start, t), span / stops
    period = jax.lax.stop_gradient(2 * np.pi / own.frequency)

    def goes_on(carry: tuple) -> Array:
        count, done, now, _ = carry
        a, e = now.y[10] ** 2, jnp.linalg.norm(now.y[:3])
        inside = (a * (1 - e) > own.reach[0]) & (a * (1 + e) < own.reach[1])
        return (done < stops) & inside & (count < _MOST_STEPS // (1 + _SOONER * now.lost))

    def attempt(carry: tuple[Array, Array, _Progress, Array]) -> tuple:
        count, done, now, samples = carry
        left = (done + 1) * interval - now.time
        parts = jnp.ceil(left / now.step - 1e-6)
        step = left / parts
        time = now.time + step
        start_of_step = SimpleNamespace(
            t0=now.time, t1=time, y=now.y, slope=now.slope, steps=now.time
        )
        y, error, _, slope = dopri_step(field, start_of_step)
        # An error in L becomes one in σ within a quarter of a libration.
        wrong = own.ratio[0] * jnp.hypot(error[9], 3 * error[10] / y[10] ** 4 / own.frequency)
        wrong = jnp.nan_to_num(jax.lax.stop_gradient(wrong) / _TOLERANCE, nan=1e6)
        rise = y[10] ** 2 - start.action**2
        point = unpacked(y.at[9].add(time * start.action**-3))
        angle = term.turned(point, t + time, own)
        move = (angle - now.angles[0] + np.pi) % (2 * np.pi) - np.pi
        run = jnp.where(move * now.angles[1] < 0, 0.0, now.angles[1]) + move
        angles, a = jnp.stack([now.angles[0] + move, run]), step * jnp.stack([rise, rise**2])
        lost = now.lost | (jnp.abs(run) > 2 * np.pi)
        moved = _Progress(time, now.step, y, slope, angles, now.a + a, lost)
        taken = goes_on(carry) & (wrong < 10)
        now = where(taken, moved, now)
        wanted = jnp.where(wrong > 1, step, now.step) * jnp.clip(wrong ** (-1 / 8), 0.2, _GROWTH)
        longest = _LONGEST * period * slowing.factor(own, now.time)
        now = now._replace(step=jax.lax.stop_gradient(jnp.minimum(wanted, longest)))
        due = taken & (parts < 2)
        row = jnp.concatenate([y, angles[:1], now.a])
        samples = samples.at[jnp.where(due, done, SAMPLES) + 1].set(row, mode="drop")
        return count + 1, done + due, now, samples

    y, angle = packed(start), term.turned(start, t, own)
    angles, never = angle * np.array([1, 0]), jnp.zeros((), bool)
    first = _Progress(0 * span, period / 16, y, 0 * y, angles, jnp.zeros(2), never)
    rows = jnp.zeros((SAMPLES + 1, 14)).at[0, :12].set(jnp.append(y, angle))
    _, done, last, rows = jax.lax.while_loop(
        lambda x: in_any_lane(goes_on(x)),
        attempt,  # type: ignore[arg-type]
        (0, 0 * own.perturber, first, rows),
    )
    below, past = jnp.divmod(done * np.arange(1, SAMPLES + 1), SAMPLES)
    rows = rows[below] + (past / SAMPLES)[:, None] * (rows[below + (past > 0)] - rows[below])
    rows = jnp.where(done < _FEWEST, np.nan, rows)
    return Samples(rows[:, :11], rows[:, 11], rows[:, 12:], last.lost, done / stops)
