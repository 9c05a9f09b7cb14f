"""The FLI by any Diffrax solver: `diffeqsolve` under `vmap`. Units have gm = a1 = n1 = 1."""

from functools import partial
from typing import NamedTuple

import diffrax
import jax
import jax.numpy as jnp
from jax import Array

from jaxsec.batch.solvers import Solving
from jaxsec.direct.cartesian import Binary, clearance, failure, solve, vector_field
from jaxsec.direct.settings import COLLISION_RADIUS, PERIOD, Problem, has_escaped
from jaxsec.status import Status

# Steps in one `diffeqsolve`, after which the tangent is renormalised and the orbit judged.
STRETCH = 256
# Diffrax weighs an error against the distance from the origin, and the lanes against that from
# the nearer member. With this share of `rtol`, regular cells of the Sun–Jupiter map are off by
# 2e-6 (Dopri8) and 3e-5 (Tsit5), and in the lanes by 1e-5.
_RTOL_SHARE = 0.01
_RUNNING = -1


class _Run(NamedTuple):
    y: Array  # the state and its tangent, (2, 6)
    t: Array  # since the last whole period
    periods: Array
    steps: Array
    scale: Array  # log10 of what the tangent has been divided by
    value: Array
    curve: Array
    status: Array


def fli_by_solver(
    solving: Solving, blank: Array, problem: Problem, tangent: Array, orbits: Array
) -> tuple[Array, Array]:
    """Values and statuses of `orbits` (N, 8). A curve fills in `blank`, unless that is empty."""
    return jax.vmap(partial(_orbit, solving, problem, tangent, blank))(orbits)


def _orbit(
    solving: Solving, problem: Problem, tangent: Array, blank: Array, orbit: Array
) -> tuple[Array, Array]:
    state, binary = orbit[:6], Binary(*orbit[6:])
    tolerance = jnp.maximum(_RTOL_SHARE * problem.rtol, 1e-15)
    hit = diffrax.Event(lambda t, y, args, **_: clearance(t, y[0], binary) < COLLISION_RADIUS)

    def field(t: Array, y: Array) -> Array:
        return jnp.stack(jax.jvp(lambda state: vector_field(t, state, binary), (y[0],), (y[1],)))

    def stretch(run: _Run) -> _Run:
        # Under `vmap` an orbit that has ended is computed on, and must not keep the others waiting.
        end = jnp.where(run.status == _RUNNING, PERIOD, run.t)
        reached = solve(field, (run.t, end), run.y, solving, (tolerance, tolerance), hit)
        t, y = reached.t, reached.y
        whole, distance, size = t == PERIOD, clearance(t, y[0], binary), jnp.linalg.norm(y[1])
        periods, scale = run.periods + whole, run.scale + jnp.log10(size)
        steps = run.steps + reached.steps
        value, curve = jnp.where(whole, jnp.maximum(run.value, scale), run.value), run.curve
        if blank.size:
            curve = curve.at[jnp.where(whole, run.periods, blank.size)].set(value, mode="drop")
        r, v = y[0, :3], y[0, 3:]
        verdicts: list[tuple[Array, int | Array]] = [
            (distance < COLLISION_RADIUS, Status.COLLISION),
            (~whole & ~reached.ran_out, failure(reached, distance)),
            (has_escaped(r @ r, v @ v, r @ v), Status.ESCAPE),
            (periods == problem.periods, Status.OK),
            (steps >= problem.max_steps * (periods + 1), Status.STEP_LIMIT),
        ]
        status = jnp.select([x for x, _ in verdicts], [x for _, x in verdicts], _RUNNING)
        y, t = y.at[1].divide(size), jnp.where(whole, 0.0, t)
        return _Run(y, t, periods, steps, scale, value, curve, status)

    size, zero, none = jnp.linalg.norm(tangent), jnp.zeros(()), jnp.zeros((), int)
    y = jnp.stack([state, tangent / size])
    run = _Run(y, zero, none, none, jnp.log10(size), zero - jnp.inf, blank, none + _RUNNING)
    run = jax.lax.while_loop(lambda run: run.status == _RUNNING, stretch, run)
    value = jnp.where(run.status == Status.OK, run.value, jnp.nan)
    return run.curve if blank.size else value, run.status
