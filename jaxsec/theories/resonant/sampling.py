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

from jaxsec.batch.tracing import in_any_lane
from jaxsec.secular.flow import packed, unpacked, vector_field
from jaxsec.secular.hamiltonian import Hamiltonian, Own, Point
from jaxsec.secular.stepping import dopri_step
from jaxsec.theories.resonant import slowing
from jaxsec.theories.resonant.term import LineTerm

SAMPLES = 256
# In radians of σ for each step. The amplitude then drifts by about 1% in a hundred librations.
_TOLERANCE, _MOST_STEPS = 2e-4, 16 * SAMPLES
# A step never spans more of a slowed libration, and grows slowly, since each one has a hard part.
_LONGEST, _GROWTH = 0.26, 1.05


class Samples(NamedTuple):
    """At the ends of `SAMPLES` equal parts of the span. Those that were not reached are NaN."""

    y: Array  # (SAMPLES, 11), as `flow.packed`
    angle: Array  # (SAMPLES,): σ, unwound
    a: Array  # (SAMPLES, 2): the integrals of δa and δa² over time, from the start
    lost: Array  # whether σ has made a full turn with no swing back

    @classmethod
    def blank(cls, rows: int) -> "Samples":
        y, angle, a = (np.full((rows, SAMPLES, *shape), np.nan) for shape in ((11,), (), (2,)))
        return cls._make([y, angle, a, np.zeros(rows, bool)])


class _Progress(NamedTuple):
    time: Array
    step: Array
    y: Array
    slope: Array
    angles: Array  # σ unwound, and how far it has gone without turning back
    a: Array
    lost: Array


def sampled(hamiltonian: Hamiltonian, own: Own, state: Array, span: Array) -> Samples:
    """From the mean `state`."""
    start, t, term = Point.from_state(state), own.scene.t, hamiltonian.resonant
    assert isinstance(term, LineTerm)
    field, interval = vector_field(hamiltonian, own, start, t), span / SAMPLES
    period = jax.lax.stop_gradient(2 * np.pi / own.frequency)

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
        angle = term.turned(*jax.lax.stop_gradient((point, t + time)), own)
        move = (angle - now.angles[0] + np.pi) % (2 * np.pi) - np.pi
        run = jnp.where(move * now.angles[1] < 0, 0.0, now.angles[1]) + move
        angles, a = jnp.stack([now.angles[0] + move, run]), step * jnp.stack([rise, rise**2])
        lost = now.lost | (jnp.abs(run) > 2 * np.pi)
        moved = _Progress(time, now.step, y, slope, angles, now.a + a, lost)
        taken = (done < SAMPLES) & (wrong < 10)
        now = jax.tree.map(lambda new, old: jnp.where(taken, new, old), moved, now)
        wanted = jnp.where(wrong > 1, step, now.step) * jnp.clip(wrong ** (-1 / 8), 0.2, _GROWTH)
        longest = _LONGEST * period * slowing.factor(own, now.time)
        now = now._replace(step=jax.lax.stop_gradient(jnp.minimum(wanted, longest)))
        due = taken & (parts < 2)
        row = jnp.concatenate([y, angles[:1], now.a])
        samples = samples.at[jnp.where(due, done, SAMPLES)].set(row, mode="drop")
        return count + 1, done + due, now, samples

    y, angle = packed(start), term.turned(*jax.lax.stop_gradient((start, t)), own)
    angles, never = angle * np.array([1, 0]), jnp.zeros((), bool)
    first = _Progress(0 * span, period / 16, y, 0 * y, angles, jnp.zeros(2), never)
    *_, last, samples = jax.lax.while_loop(
        lambda x: in_any_lane(x[1] < SAMPLES) & (x[0] < _MOST_STEPS),
        attempt,  # type: ignore[arg-type]
        (0, 0 * own.perturber, first, jnp.full((SAMPLES, 14), jnp.nan)),
    )
    return Samples(samples[:, :11], samples[:, 11], samples[:, 12:], last.lost)
