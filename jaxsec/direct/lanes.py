"""The FLI of a queue of orbits, computed side by side in lanes that are refilled as they end.

Each lane has its own time and step, so an orbit's result does not depend on the others. Units
have gm = a1 = n1 = 1.
"""

from functools import partial
from typing import NamedTuple

import diffrax
import jax
import jax.numpy as jnp
from jax import Array

from jaxsec.batch.tracing import where
from jaxsec.batch.xla import in_one_kernel, stored
from jaxsec.direct.nystrom import Nystrom8
from jaxsec.direct.settings import COLLISION_RADIUS, PERIOD, Problem, Scalar, has_escaped
from jaxsec.direct.variational import Motion, dot, offsets, vector_field
from jaxsec.orbits.angles import quick_cos_sin
from jaxsec.status import Status

_TERM, _SOLVER = diffrax.ODETerm(vector_field), Nystrom8()
_FIRST_STEP, _LONGEST_STEP = 0.05, 1.0
# Steps between two visits to the queue. A tangent cannot overflow in so few.
_BURST = 64
_RUNNING = -1
# The next step follows the trend of the last two within these factors, so that few are rejected.
# They and the 0.9 of `_step_factor` gave the fewest steps on 8,000 seeded orbits.
_TREND = 0.5, 1.3
# A tightened tolerance raises the step limit by what it costs, up to this factor: a map waits for
# its slowest satellite.
_MOST_ADDED = 1.75


class Layout(NamedTuple):
    """What a queue is compiled for. A curve has room for `columns` periods; 0 asks for none."""

    width: int
    circular: bool
    one_kernel: bool
    columns: int


class Outcome(NamedTuple):
    """`values` (N,) or (N, columns), `status` (N,), and the steps taken one after another."""

    values: Array
    status: Array
    steps: Array


class _Lanes(NamedTuple):
    """What a step changes. A lane stands still once `h` or `time_left` is zero."""

    y: tuple[Motion, Motion]
    h: Array
    ideal: Array  # the length that the last step should have had, or zero at first
    time_left: Array  # to the next whole period
    periods_left: Array
    peak: Array  # the largest |tangent|² at a whole period of this burst


class _Tally(NamedTuple):
    """What changes between bursts."""

    orbit: Array  # the place in the queue
    mu: Array
    e1: Array
    rtol: Array
    steps: Array
    scale: Array  # log10 of what the tangent has been divided by
    value: Array


def run_queue(queue: Array, count: int | Array, problem: Problem, layout: Layout) -> Outcome:
    """The FLI of the first `count` orbits of `queue`.

    A row of `queue` is mu, e1, the tolerance, a position, a velocity and their tangents: (N, 11)
    in the plane and (N, 15) in space.
    """
    nowhere = len(queue)

    def load(orbit: Array) -> tuple[_Lanes, _Tally]:
        return _load(queue[jnp.minimum(orbit, len(queue) - 1)], orbit, problem)

    def cycle(carry: tuple) -> tuple:
        lanes, tally, following, (values, codes, steps) = carry
        lanes, readings = _burst(lanes, tally.mu, tally.e1, tally.rtol, layout)
        if layout.one_kernel:
            lanes = lanes._replace(h=in_one_kernel(lanes.h))
        if layout.columns:
            peaks, periods_left = readings
            column = jnp.where(periods_left > 0, problem.periods - periods_left, layout.columns)
            values = values.at[tally.orbit, column.astype(int)].set(
                _value(tally, peaks), mode="drop"
            )
        lanes, tally = _renormalise(lanes, tally)
        status = _status(lanes, tally, problem)
        ended = (status != _RUNNING) & (tally.orbit < count)
        codes = codes.at[jnp.where(ended, tally.orbit, nowhere)].set(status, mode="drop")
        if not layout.columns:
            row = jnp.where(ended & (status == Status.OK), tally.orbit, nowhere)
            values = values.at[row].set(tally.value, mode="drop")
        lanes, tally = where(ended, load(following + jnp.cumsum(ended) - 1), (lanes, tally))
        return lanes, tally, following + ended.sum(), Outcome(values, codes, steps + _BURST)

    shape = (len(queue), layout.columns) if layout.columns else (len(queue),)
    blank = Outcome(jnp.full(shape, jnp.nan), jnp.zeros(len(queue), int), jnp.array(0))
    start = (*load(jnp.arange(layout.width)), layout.width, blank)
    return jax.lax.while_loop(lambda carry: (carry[1].orbit < count).any(), cycle, start)[-1]


def _pericentre(e1: Scalar, zero: Scalar) -> tuple[tuple, tuple, tuple]:
    """The perturber's position, velocity and acceleration at every whole period."""
    distance = zero + (1 - e1)
    return (distance, zero), (zero, jnp.sqrt((1 + e1) / distance)), (-1 / distance**2, zero)


def _on_circle(radius: Scalar, time_left: Array) -> tuple[tuple, tuple, tuple]:
    """The same on a circular orbit, this long before a whole period."""
    x, y = (stored(-radius * part) for part in quick_cos_sin(PERIOD / 2 - time_left))
    return (x, y), (-y, x), (-x, -y)


def _load(rows: Array, orbit: Array, problem: Problem) -> tuple[_Lanes, _Tally]:
    mu, e1, rtol = rows.T[:3]
    r, v, dr, dv = (tuple(part) for part in jnp.split(rows.T[3:], 4))
    zero = jnp.zeros(len(rows))
    r1, v1, _ = _pericentre(e1, zero)
    y = Motion(r, r1, dr), Motion(v, v1, dv)
    lanes = _Lanes(y, zero + _FIRST_STEP, zero, zero + PERIOD, zero + problem.periods, zero)
    return lanes, _Tally(orbit, mu, e1, rtol, zero, zero, zero - jnp.inf)


def _tangent_square(y: tuple[Motion, Motion]) -> Array:
    return dot(y[0].tangent, y[0].tangent) + dot(y[1].tangent, y[1].tangent)


@partial(jax.jit, static_argnames="layout")
def _burst(
    lanes: _Lanes, mu: Scalar, e1: Scalar, rtol: Scalar, layout: Layout
) -> tuple[_Lanes, tuple]:
    """For a curve, each step reports the peak and, if it ends a period, the periods left before."""
    # The perturber's errors last for one period only, but an eccentric orbit magnifies them.
    perturber_rtol = jnp.maximum(10 * rtol * (1 - e1) ** 3, 1e-15)
    body_weight, perturber_weight, pericentre = rtol**-2, perturber_rtol**-2, _pericentre(e1, 0.0)
    args = mu, layout.circular

    def step(carry: tuple[_Lanes, Motion], _: None) -> tuple[tuple[_Lanes, Motion], tuple]:
        lanes, pull = carry
        h = jnp.minimum(lanes.h, lanes.time_left)
        y, (dq, dv), _dense, new_pull, _result = _SOLVER.step(
            _TERM, 0.0, h, lanes.y, args, pull, False
        )
        # Errors count against the distance to the nearer member, which keeps encounters accurate.
        q = lanes.y[0]
        nearness = stored(sum(1 / dot(offset, offset) for offset in offsets(q, mu)))
        error = dot(dq.body, dq.body) * nearness * body_weight
        if not layout.circular:
            perturber = dot(dq.perturber, dq.perturber) + h * h * dot(dv.perturber, dv.perturber)
            error += perturber / dot(q.perturber, q.perturber) * perturber_weight
        # A derivative is that of the steps that were taken, at their own lengths.
        error = stored(jax.lax.stop_gradient(error))
        collided = nearness > COLLISION_RADIUS**-2
        accepted = error <= 1
        y, pull = where(accepted, (y, new_pull), (lanes.y, pull))
        ideal = stored(h * _step_factor(error))
        trend = jnp.where(accepted & (lanes.ideal > 0), jnp.clip(ideal / lanes.ideal, *_TREND), 1.0)
        proposal = jnp.where(collided, 0.0, jnp.minimum(ideal * trend, _LONGEST_STEP))
        lanes = lanes._replace(ideal=jnp.where(accepted & (h == lanes.h), ideal, lanes.ideal))
        moved = _advance(lanes, y, jnp.where(accepted, h, 0.0), proposal)
        whole = moved.periods_left < lanes.periods_left
        # The perturber is put right wherever that needs no Kepler's equation. The circle's radius
        # is 1, but `in_one_kernel` needs a use of e1.
        right = (
            _on_circle(1 - e1, stored(moved.time_left))
            if layout.circular
            else where(whole, pericentre, tuple(x.perturber for x in (*y, pull)))
        )
        q, v, pull = (x._replace(perturber=own) for x, own in zip((*y, pull), right, strict=True))
        moved = moved._replace(y=(q, v))
        if not layout.columns:
            return (moved, pull), ()
        return (moved, pull), (moved.peak, jnp.where(whole, lanes.periods_left, 0.0))

    pull = _SOLVER.init(_TERM, 0.0, 0.0, lanes.y, args)
    (lanes, _), readings = jax.lax.scan(step, (lanes, pull), length=_BURST)
    return lanes, readings


def _step_factor(error_square: Array) -> Array:
    """0.9 error^(−1/8) within [0.2, 3.6], by square roots, which vectorise. NaN gives 0.2."""
    root = jnp.sqrt(jnp.sqrt(jnp.sqrt(jnp.sqrt(error_square.astype(jnp.float32)))))
    return jnp.where(root < 4.5, 0.9 / jnp.maximum(root, 0.25), 0.2).astype(float)


def _advance(lanes: _Lanes, y: tuple[Motion, Motion], elapsed: Array, proposal: Array) -> _Lanes:
    """Move the clocks on, and at a whole period read the tangent."""
    whole = (elapsed == lanes.time_left) & (lanes.periods_left > 0)
    return _Lanes(
        y,
        # A step that was cut short to meet the period says nothing of the next one.
        jnp.where(whole | (lanes.periods_left == 0), lanes.h, proposal),
        lanes.ideal,
        jnp.where(whole & (lanes.periods_left > 1), PERIOD, lanes.time_left - elapsed),
        lanes.periods_left - whole,
        jnp.where(whole, jnp.maximum(lanes.peak, _tangent_square(y)), lanes.peak),
    )


def _value(tally: _Tally, peak: Array) -> Array:
    """The FLI so far. Where the burst has met no whole period, its peak is zero."""
    return jnp.where(
        peak > 0, jnp.maximum(tally.value, tally.scale + jnp.log10(peak) / 2), tally.value
    )


def _renormalise(lanes: _Lanes, tally: _Tally) -> tuple[_Lanes, _Tally]:
    """Book the burst's peak, and give the tangent unit length."""
    value = _value(tally, lanes.peak)
    size = jnp.sqrt(_tangent_square(lanes.y))
    q, v = (part._replace(tangent=tuple(x / size for x in part.tangent)) for part in lanes.y)
    return (
        lanes._replace(y=(q, v), peak=jnp.zeros_like(size)),
        tally._replace(
            steps=tally.steps + _BURST, scale=tally.scale + jnp.log10(size), value=value
        ),
    )


def _status(lanes: _Lanes, tally: _Tally, problem: Problem) -> Array:
    r, v = lanes.y[0].body, lanes.y[1].body
    periods_begun = problem.periods - lanes.periods_left + 1
    allowed = problem.max_steps * jnp.minimum((problem.rtol / tally.rtol) ** (1 / 7), _MOST_ADDED)
    verdicts = {
        Status.COLLISION: lanes.h == 0,
        Status.ESCAPE: has_escaped(dot(r, r), dot(v, v), dot(r, v)),
        Status.OK: lanes.periods_left == 0,
        Status.STEP_LIMIT: tally.steps >= allowed * periods_begun,
    }
    return jnp.select(list(verdicts.values()), list(verdicts), _RUNNING)
