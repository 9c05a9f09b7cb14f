"""The Fast Lyapunov Indicator."""

import math
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxsec.batch.cache import cache_compilations
from jaxsec.batch.tracing import is_traced
from jaxsec.batch.workers import local_workers, run_locally
from jaxsec.batch.xla import CPU_OPTIONS
from jaxsec.direct.lanes import Problem, run_queue
from jaxsec.direct.settings import MOST_STEPS, as_tolerance
from jaxsec.errors import InputError
from jaxsec.orbits.checks import as_floats, as_states, check_single_state
from jaxsec.orbits.system import System, as_count, check_binary
from jaxsec.status import Status

TANGENT = (0.5, 0.5, 0.0, 0.5, 0.5, 0.0)
RTOL, MAX_STEPS = 1e-7, 2000

# Every queue is padded to one length, so that one compilation serves all batches.
_QUEUE = 8192
# LLVM unrolls shorter loops in place of vectorising them; more lanes overflow the first cache.
_CPU_LANES = 48
_OUT_OF_PLANE = [2, 5, 8, 11]

_STATIC = ("width", "circular", "one_kernel")
_run_on_cpu = jax.jit(run_queue, static_argnames=_STATIC, compiler_options=CPU_OPTIONS)
_run_anywhere = jax.jit(run_queue, static_argnames=_STATIC)


class FLI(NamedTuple):
    """`values` (...), NaN unless the status is OK, and the `Status` codes (...)."""

    values: Any
    status: Any


def fli(
    system: System,
    states: Any,
    periods: int = 50,
    *,
    tangent: Any = TANGENT,
    rtol: float = RTOL,
    max_steps: int = MAX_STEPS,
) -> FLI:
    """max over k = 1 … `periods` of log10 ‖v(k T1)‖, for `states` (..., 6) at t = 0.

    v solves the variational equations from v(0) = `tangent` (6,), with lengths in a1 and
    velocities in n1 a1. `rtol` bounds the error of one step. `max_steps` is for each period of
    the binary, and steps left over carry on to the next.

    The status is OK, INVALID, COLLISION (within 1e-6 a1 of a member), ESCAPE (unbound and
    receding beyond 100 a1) or STEP_LIMIT. The work is shared among all cores and local devices.
    It also runs under `jit` and `vmap`, there on one device and at about half the speed.
    """
    problem, tangent = checked_problem(system, periods, rtol, max_steps), as_tangent(tangent)
    states = as_states(states)
    check_single_state(states)
    if is_traced(states):
        return _traced_fli(problem, tangent, states / system.state_unit)
    flat, workers = states.reshape(-1, 6), len(local_workers())
    # Every so-many-th orbit makes a share, so that the shares cost alike.
    shares = workers * math.ceil(len(flat) / (workers * share_size(problem)))
    shares = min(shares, math.ceil(len(flat) / _CPU_LANES))
    values, status = np.empty(len(flat)), np.empty(len(flat), dtype=int)
    for k, result in run_locally(
        lambda k: fli_of_share(problem, tangent, flat[k::shares] / system.state_unit), range(shares)
    ):
        values[k::shares], status[k::shares] = result
    return FLI(values.reshape(states.shape[:-1]), status.reshape(states.shape[:-1]))


def checked_problem(system: System, periods: int, rtol: float, max_steps: int) -> Problem:
    """The settings of `fli`, or an error that names the bad one."""
    check_binary(system)
    return Problem(
        system.mu,
        system.e1,
        as_count("periods", periods, 1, 10**9),
        as_tolerance(rtol, 1e-15, 1e-5),
        as_count("max_steps", max_steps, 1, MOST_STEPS),
    )


def as_tangent(tangent: Any) -> np.ndarray:
    """`tangent` as six floats whose squares neither vanish nor overflow."""
    tangent = as_floats("tangent", tangent)
    if is_traced(tangent) or tangent.shape != (6,) or not 1e-99 < np.abs(tangent).max() < 1e99:
        raise InputError(f"tangent = {tangent} must be six fixed, finite numbers, not all zero.")
    return tangent


def share_size(problem: Problem) -> int:
    """The most orbits to give a worker at once: about a second's work, up to 1,600 periods."""
    return min(_QUEUE, max(256, _QUEUE * 50 // problem.periods))


def fli_of_share(problem: Problem, tangent: np.ndarray, states: np.ndarray) -> FLI:
    """The FLI of at most `share_size` states (N, 6) with gm = a1 = 1, on the default device."""
    cache_compilations()
    rows = np.hstack([states, np.broadcast_to(tangent, states.shape)])
    valid, planar = _usable(rows), ~rows[:, _OUT_OF_PLANE].any(1)
    values, status = np.full(len(rows), np.nan), np.full(len(rows), int(Status.INVALID))
    order = np.argsort(-_pace(problem, states))
    on_cpu = jax.default_backend() == "cpu"
    run, width = (_run_on_cpu, _CPU_LANES) if on_cpu else (_run_anywhere, _QUEUE)
    for group, dropped in ((valid & planar, _OUT_OF_PLANE), (valid & ~planar, [])):
        if len(chosen := order[group[order]]):
            queue = np.delete(rows[chosen], dropped, axis=1)
            queue = np.pad(queue, ((0, _QUEUE - len(queue)), (0, 0)), mode="edge")
            results = run(queue, len(chosen), problem, width, problem.e1 == 0, on_cpu)
            values[chosen], status[chosen] = (np.asarray(x)[: len(chosen)] for x in results)
    return FLI(values, status)


def _usable(rows: Any) -> Any:
    """Whether each row is finite, and stays so when squared."""
    return (abs(rows) < 1e99).all(1)


def _pace(problem: Problem, states: np.ndarray) -> np.ndarray:
    """The mean motion about the member that holds a body tighter.

    A satellite takes a hundred times the usual steps: it must start first, or it ends alone.
    """
    mu, e1 = problem.mu, problem.e1
    perturber = np.array([1 - e1, 0, 0, 0, math.sqrt((1 + e1) / (1 - e1)), 0])
    paces = []
    with np.errstate(all="ignore"):
        for mass, share in ((1 - mu, -mu), (mu, 1 - mu)):
            r, v = np.linalg.norm((states - share * perturber).reshape(-1, 2, 3), axis=2).T
            paces.append(np.maximum(2 * mass / r - v**2, 0) ** 1.5 / mass)
    return np.maximum(*paces)


def _traced_fli(problem: Problem, tangent: np.ndarray, states: Any) -> FLI:
    @jax.custom_batching.custom_vmap
    def compute(states: Any) -> FLI:
        flat, batch = states.reshape(-1, 6), states.shape[:-1]
        if len(flat) == 0:
            return FLI(jnp.zeros(batch), jnp.zeros(batch, dtype=int))
        queue = jnp.hstack([flat, jnp.broadcast_to(tangent, flat.shape)])
        width = min(len(flat), _CPU_LANES if jax.default_backend() == "cpu" else _QUEUE)
        values, status = _run_anywhere(queue, len(flat), problem, width, problem.e1 == 0, False)
        status = jnp.where(_usable(flat), status, Status.INVALID)
        return FLI(values.reshape(batch), status.reshape(batch))

    # The orbits of a `vmap` join one queue, where none waits for another.
    compute.def_vmap(lambda _size, _batched, states: (compute(states), FLI(True, True)))
    return compute(states)
