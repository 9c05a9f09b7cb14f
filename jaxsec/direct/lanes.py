"""The FLI of a queue of orbits, computed side by side in lanes that are refilled as they end.

Each lane has its own time and step, so an orbit's result does not depend on the others. Units
have gm = a1 = n1 = 1.
"""

from functools import partial
from typing import Any, NamedTuple

import diffrax
import jax
import jax.numpy as jnp
from jax import Array

from jaxsec.batch.xla import in_one_kernel, stored
from jaxsec.direct.nystrom import Nystrom8
from jaxsec.direct.variational import Motion, dot, offsets, vector_field
from jaxsec.status import Status

_TERM, _SOLVER = diffrax.ODETerm(vector_field), Nystrom8()
_PERIOD = 2 * jnp.pi
_FIRST_STEP = 0.05
# Steps between two visits to the queue. A tangent cannot overflow in so few.
_BURST = 64
_COLLISION_RADIUS, _ESCAPE_RADIUS = 1e-6, 100.0
_RUNNING = -1


class Problem(NamedTuple):
    """What all orbits of a queue share. `max_steps` is for each period."""

    mu: float
    e1: float
    periods: int
    rtol: float
    max_steps: int


class _Lanes(NamedTuple):
    """What a step changes. A lane stands still once `h` or `time_left` is zero."""

    y: tuple[Motion, Motion]
    h: Array
    time_left: Array  # to the next whole period
    periods_left: Array
    peak: Array  # the largest |tangent|² at a whole period of this burst


class _Tally(NamedTuple):
    """What changes between bursts."""

    orbit: Array  # the place in the queue
    steps: Array
    scale: Array  # log10 of what the tangent has been divided by
    value: Array


def run_queue(
    queue: Array, count: Any, problem: Problem, width: int, circular: bool, one_kernel: bool
) -> tuple[Array, Array]:
    """The values and statuses (N,) of the first `count` orbits of `queue`, on `width` lanes.

    A row of `queue` is a position, a velocity and their tangents: (N, 8) in the plane and
    (N, 12) in space.
    """

    def load(orbit: Array) -> tuple[_Lanes, _Tally]:
        return _load(queue[jnp.minimum(orbit, len(queue) - 1)], orbit, problem)

    def cycle(carry: tuple) -> tuple:
        lanes, tally, following, results = carry
        lanes = _burst(lanes, problem.mu, problem.e1, problem.rtol, circular)
        if one_kernel:
            lanes = lanes._replace(h=in_one_kernel(lanes.h))
        lanes, tally = _renormalise(lanes, tally)
        status = _status(lanes, tally, problem)
        ended = (status != _RUNNING) & (tally.orbit < count)
        result = jnp.stack([jnp.where(status == Status.OK, tally.value, jnp.nan), status], -1)
        results = results.at[jnp.where(ended, tally.orbit, len(queue))].set(result, mode="drop")
        lanes, tally = _where(ended, load(following + jnp.cumsum(ended) - 1), (lanes, tally))
        return lanes, tally, following + ended.sum(), results

    start = (*load(jnp.arange(width)), width, jnp.zeros((len(queue), 2)))
    results = jax.lax.while_loop(lambda carry: (carry[1].orbit < count).any(), cycle, start)[-1]
    return results[:, 0], results[:, 1].astype(int)


def _where(condition: Array, a: Any, b: Any) -> Any:
    return jax.tree.map(partial(jnp.where, condition), a, b)


def _pericentre(e1: Any, zero: Any) -> tuple[tuple, tuple, tuple]:
    """The perturber's position, velocity and acceleration at every whole period."""
    distance = zero + (1 - e1)
    return (distance, zero), (zero, jnp.sqrt((1 + e1) / distance)), (-1 / distance**2, zero)


def _load(rows: Array, orbit: Array, problem: Problem) -> tuple[_Lanes, _Tally]:
    r, v, dr, dv = (tuple(part) for part in jnp.split(rows.T, 4))
    zero = jnp.zeros(len(rows))
    r1, v1, _ = _pericentre(problem.e1, zero)
    y = Motion(r, r1, dr), Motion(v, v1, dv)
    lanes = _Lanes(y, zero + _FIRST_STEP, zero + _PERIOD, zero + problem.periods, zero)
    return lanes, _Tally(orbit, zero, zero, zero - jnp.inf)


def _tangent_square(y: tuple[Motion, Motion]) -> Array:
    return dot(y[0].tangent, y[0].tangent) + dot(y[1].tangent, y[1].tangent)


@partial(jax.jit, static_argnames="circular")
def _burst(lanes: _Lanes, mu: Any, e1: Any, rtol: Any, circular: bool) -> _Lanes:
    # The perturber's errors last for one period only, but an eccentric orbit magnifies them.
    perturber_rtol = jnp.maximum(10 * rtol * (1 - e1) ** 3, 1e-15)

    def step(_: int, carry: tuple[_Lanes, Motion]) -> tuple[_Lanes, Motion]:
        lanes, pull = carry
        h = jnp.minimum(lanes.h, lanes.time_left)
        y, (dq, dv), _, new_pull, _ = _SOLVER.step(
            _TERM, 0.0, h, lanes.y, (mu, circular), pull, False
        )
        # Errors count against the distance to the nearer member, which keeps encounters accurate.
        q = lanes.y[0]
        nearness = stored(sum(1 / dot(offset, offset) for offset in offsets(q, mu)))
        body = dot(dq.body, dq.body) + h * h * dot(dv.body, dv.body)
        perturber = dot(dq.perturber, dq.perturber) + h * h * dot(dv.perturber, dv.perturber)
        perturber /= dot(q.perturber, q.perturber)
        error = stored(body * nearness / rtol**2 + perturber / perturber_rtol**2)
        collided = nearness > _COLLISION_RADIUS**-2
        accepted = error <= 1
        y, pull = _where(accepted, (y, new_pull), (lanes.y, pull))
        proposal = jnp.where(collided, 0.0, h * _step_factor(error))
        return _advance(lanes, y, pull, jnp.where(accepted, h, 0.0), proposal, e1)

    pull = _SOLVER.init(_TERM, 0.0, 0.0, lanes.y, (mu, circular))
    return jax.lax.fori_loop(0, _BURST, step, (lanes, pull))[0]


def _step_factor(error_square: Array) -> Array:
    """0.85 error^(−1/8) within [0.2, 3.4], by square roots, which vectorise. NaN gives 0.2."""
    root = jnp.sqrt(jnp.sqrt(jnp.sqrt(jnp.sqrt(error_square))))
    return jnp.where(root < 4.25, 0.85 / jnp.maximum(root, 0.25), 0.2)


def _advance(
    lanes: _Lanes, y: tuple[Motion, Motion], pull: Motion, elapsed: Array, proposal: Array, e1: Any
) -> tuple[_Lanes, Motion]:
    """Move the clocks on. At a whole period, read the tangent and put the perturber right."""
    whole = (elapsed == lanes.time_left) & (lanes.periods_left > 0)
    q, v, pull = (
        part._replace(perturber=_where(whole, exact, part.perturber))
        for part, exact in zip((*y, pull), _pericentre(e1, 0.0), strict=True)
    )
    lanes = _Lanes(
        (q, v),
        # A step that was cut short to meet the period says nothing of the next one.
        jnp.where(whole | (lanes.periods_left == 0), lanes.h, proposal),
        jnp.where(whole & (lanes.periods_left > 1), _PERIOD, lanes.time_left - elapsed),
        lanes.periods_left - whole,
        jnp.where(whole, jnp.maximum(lanes.peak, _tangent_square(y)), lanes.peak),
    )
    return lanes, pull


def _renormalise(lanes: _Lanes, tally: _Tally) -> tuple[_Lanes, _Tally]:
    """Book the burst's peak, and give the tangent unit length."""
    value = jnp.maximum(tally.value, tally.scale + jnp.log10(lanes.peak) / 2)
    size = jnp.sqrt(_tangent_square(lanes.y))
    q, v = (part._replace(tangent=tuple(x / size for x in part.tangent)) for part in lanes.y)
    return (
        lanes._replace(y=(q, v), peak=jnp.zeros_like(size)),
        _Tally(tally.orbit, tally.steps + _BURST, tally.scale + jnp.log10(size), value),
    )


def _status(lanes: _Lanes, tally: _Tally, problem: Problem) -> Array:
    r, v = lanes.y[0].body, lanes.y[1].body
    distance = jnp.sqrt(dot(r, r))
    # 1/r³ bounds the energy that the binary's quadrupole can still take back.
    unbound = dot(v, v) / 2 > 1 / distance + 1 / distance**3
    periods_begun = problem.periods - lanes.periods_left + 1
    verdicts = {
        Status.COLLISION: lanes.h == 0,
        Status.ESCAPE: (distance > _ESCAPE_RADIUS) & unbound & (dot(r, v) > 0),
        Status.OK: lanes.periods_left == 0,
        Status.STEP_LIMIT: tally.steps >= problem.max_steps * periods_begun,
    }
    return jnp.select(list(verdicts.values()), list(verdicts), _RUNNING)
