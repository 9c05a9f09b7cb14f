"""The full restricted problem, integrated by Diffrax."""

from functools import partial
from typing import Any, NamedTuple

import diffrax
import jax
import jax.numpy as jnp
from jax import Array

from jaxsec.batch.cache import cache_compilations
from jaxsec.direct.settings import MOST_STEPS, as_tolerance
from jaxsec.orbits.checks import as_states, as_times, check_single_state
from jaxsec.orbits.kepler import eccentric_anomaly
from jaxsec.orbits.system import System, as_count, check_binary
from jaxsec.status import Status

# The members are points. Only a pass within about 1e-8 a1 of one needs a step below this.
_SHORTEST_STEP = 1e-13


class Trajectory(NamedTuple):
    """`states` (..., T, 6), NaN where not reached, and the `Status` codes (...)."""

    states: Array
    status: Array


def integrate(
    system: System, states: Any, times: Any, *, rtol: float = 1e-14, max_steps: int = 10**8
) -> Trajectory:
    """Integrate the full problem from `states` (..., 6) at `times[0]` to all `times` (T,).

    The times run forward or backward. Each is reached by a step of Dormand and Prince's
    eighth-order pair, not interpolated. `rtol` bounds the error of one step, and `max_steps` the
    steps between two outputs. The status is OK, INVALID, COLLISION or STEP_LIMIT. It works under
    `jit` and `vmap`, and has derivatives in both modes with respect to `states` and `times`.
    """
    check_binary(system)
    states, times = as_states(states), as_times(times)
    check_single_state(states)
    rtol, max_steps = (
        as_tolerance(rtol, 1e-16, 1e-3),
        as_count("max_steps", max_steps, 1, MOST_STEPS),
    )
    cache_compilations()
    binary = (system.mu, system.e1)
    return _integrate(states, system.n1 * times, system.state_unit, binary, rtol, max_steps)


def vector_field(t: Any, state: Array, binary: Any) -> Array:
    """d(state)/dt for one state (6,), with `binary` = (mu, e1) and gm = a1 = n1 = 1."""
    mu, e1 = binary
    anomaly = eccentric_anomaly(t, e1)
    r1 = jnp.stack([jnp.cos(anomaly) - e1, jnp.sqrt(1 - e1**2) * jnp.sin(anomaly), 0.0])

    def pull(offset: Array) -> Array:
        square = jnp.sum(offset**2)
        return offset / (square * jnp.sqrt(square))

    position = state[:3]
    acceleration = (1 - mu) * pull(-mu * r1 - position) + mu * pull((1 - mu) * r1 - position)
    return jnp.concatenate([state[3:], acceleration])


@partial(jax.jit, static_argnames="max_steps")
def _integrate(
    states: Array, times: Array, unit: Array, binary: Any, rtol: Any, max_steps: int
) -> Trajectory:
    # One orbit at a time, so that none waits for a slower one.
    paths, status = jax.lax.map(
        lambda state: _flow(max_steps, state, times, binary, rtol), states.reshape(-1, 6) / unit
    )
    batch = states.shape[:-1]
    return Trajectory((paths * unit).reshape(*batch, len(times), 6), status.reshape(batch))


def _solve(
    max_steps: int, state: Array, times: Array, binary: Any, rtol: Any
) -> tuple[Array, Array]:
    """One orbit's states (T, 6) and status.

    Diffrax checks `dt0`, `SaveAt(ts=...)` and `throw=True` with host callbacks, and JAX keeps
    no function with a callback in its cache on disk: none of the three is used.
    """
    controller = diffrax.PIDController(rtol, 1e-2 * rtol, dtmin=_SHORTEST_STEP, force_dtmin=False)
    # Each leg counts time from its own start, which keeps the rounding of t small.
    term = diffrax.ODETerm(lambda t, y, phase: vector_field(phase + t, y, binary))

    def leg(carry: tuple[Array, Array], ends: Array) -> tuple[tuple[Array, Array], Array]:
        state, status = carry
        running = status == Status.OK
        solution = diffrax.diffeqsolve(
            term,
            diffrax.Dopri8(),
            0.0,
            jnp.where(running, ends[1] - ends[0], 0.0),
            None,
            state,
            ends[0] % (2 * jnp.pi),
            stepsize_controller=controller,
            adjoint=diffrax.ForwardMode(),
            max_steps=max_steps,
            throw=False,
        )
        outcome = jnp.select(
            [
                solution.result == diffrax.RESULTS.successful,
                solution.result == diffrax.RESULTS.max_steps_reached,
            ],
            [Status.OK, Status.STEP_LIMIT],
            Status.COLLISION,
        )
        status = jnp.where(running, outcome, status)
        state = jnp.where(status == Status.OK, solution.ys[0], jnp.nan)
        return (state, status), state

    gaps = jnp.diff(times)
    valid = jnp.isfinite(state).all() & jnp.isfinite(times).all()
    valid &= (gaps >= 0).all() | (gaps <= 0).all()
    on_a_member = ~jnp.isfinite(vector_field(times[0], state, binary)).all()
    status = jnp.select([~valid, on_a_member], [Status.INVALID, Status.COLLISION], Status.OK)
    state = jnp.where(valid, state, jnp.nan)
    (_, status), path = jax.lax.scan(leg, (state, status), jnp.stack([times[:-1], times[1:]], -1))
    return jnp.concatenate([state[None], path]), status


_flow = jax.custom_jvp(_solve, nondiff_argnums=(0,))


@_flow.defjvp
def _flow_jvp(max_steps: int, primals: tuple, tangents: tuple) -> tuple[tuple, tuple]:
    """Through the transition matrix, so that reverse mode stores no steps, however many."""
    (state, times, binary, rtol), (d_state, d_times, _, _) = primals, tangents

    def solve(state: Array) -> tuple[Array, tuple[Array, Array]]:
        path, status = _solve(max_steps, state, times, binary, rtol)
        return path, (path, status)

    transition, (path, status) = jax.jacfwd(solve, has_aux=True)(state)
    rates = jax.vmap(vector_field, (0, 0, None))(times, path, binary)
    # An output that was not reached must not spoil the gradient of those that were.
    reached = jnp.isfinite(rates).all(-1, keepdims=True)
    transition, rates = jnp.where(reached[..., None], transition, 0), jnp.where(reached, rates, 0)
    d_path = transition @ (d_state - rates[0] * d_times[0]) + rates * d_times[:, None]
    return (path, status), (d_path, jnp.zeros(status.shape, jax.dtypes.float0))
