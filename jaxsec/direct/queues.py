"""Orbits lined up for the lanes. Units have gm = a1 = n1 = 1."""

import math
from dataclasses import dataclass

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxsec.batch.cache import prepare_jax
from jaxsec.batch.kernels import Kernel
from jaxsec.batch.tracing import xp
from jaxsec.batch.workers import local_workers, on_cpu, run_locally
from jaxsec.batch.xla import FAST_TO_RUN, compiled
from jaxsec.direct.lanes import Layout, run_queue
from jaxsec.direct.settings import Problem
from jaxsec.shapes import Mask, States, Values
from jaxsec.status import Status

# A CPU's queues are padded to one length, so that one compilation serves all batches.
_QUEUE = 8192
# LLVM unrolls shorter loops in place of vectorising them; more lanes overflow the first cache.
CPU_LANES = 48
# An accelerator refills its lanes from a queue of up to `_SHARES_AT_ONCE` of a CPU's shares.
ACCELERATOR_LANES, _SHARES_AT_ONCE = 8192, 64
# The most numbers in the curves of one share: 32 MB.
_CURVE_ROOM = 2**22
_OUT_OF_PLANE = [2, 5, 8, 11]

_run = compiled(run_queue, FAST_TO_RUN, static=[3])


def share_size(problem: Problem) -> int:
    """The most orbits to give a CPU core at once: about a second's work, up to 1,600 periods."""
    return min(_QUEUE, max(256, _QUEUE * 50 // problem.periods))


def shares_at_once() -> int:
    """How many shares a device takes as one. Each queue ends with a wait for its slowest orbit."""
    return 1 if on_cpu() else _SHARES_AT_ONCE


def usable(states: States) -> Mask:
    """Whether each state is finite, and stays so when squared."""
    return (xp.abs(states) < 1e99).all(-1)


def pace(problem: Problem, states: States) -> Values:
    """The mean motion about the member that holds a body tighter.

    A satellite takes a hundred times the usual steps: it must start first, or it ends alone.
    """
    mu, e1 = problem.mu, problem.e1
    perturber = xp.asarray([1 - e1, 0, 0, 0, ((1 + e1) / (1 - e1)) ** 0.5, 0])
    paces = []
    with np.errstate(all="ignore"):
        for mass, share in ((1 - mu, -mu), (mu, 1 - mu)):
            r, v = ((states - share * perturber).reshape(-1, 2, 3) ** 2).sum(2).T ** 0.5
            paces.append(xp.maximum(2 * mass / r - v**2, 0) ** 1.5 / mass)
    return xp.maximum(*paces)


def fli_in_queues(
    problem: Problem, tangent: np.ndarray, states: np.ndarray, columns: int
) -> tuple[np.ndarray, np.ndarray]:
    """The values and statuses of `states` (N, 6), shared among all cores and devices."""
    workers, most = len(local_workers()), min(share_size(problem), _longest(columns))
    # Every so-many-th orbit makes a share, so that the shares cost alike.
    shares = workers * math.ceil(len(states) / (workers * most * shares_at_once()))
    shares = min(shares, math.ceil(len(states) / min(CPU_LANES, most)))
    values, status = _blank(len(states), columns)
    for k, result in run_locally(
        lambda k: fli_of_share(problem, tangent, states[k::shares], columns), range(shares)
    ):
        values[k::shares], status[k::shares] = result
    return values, status


def fli_of_share(
    problem: Problem, tangent: np.ndarray, states: np.ndarray, columns: int = 0
) -> tuple[np.ndarray, np.ndarray]:
    """The values and statuses of as many `states` (N, 6) as the default device takes at once."""
    prepare_jax()
    rows = np.hstack([states, np.broadcast_to(tangent, states.shape)])
    valid, planar = usable(states), ~rows[:, _OUT_OF_PLANE].any(1)
    values, status = _blank(len(rows), columns)
    order = np.argsort(-pace(problem, states))
    for group, dropped in ((valid & planar, _OUT_OF_PLANE), (valid & ~planar, [])):
        if count := len(chosen := order[group[order]]):
            length = _longest(columns) if on_cpu() else 2 ** (count - 1).bit_length()
            queue = np.delete(rows[chosen], dropped, axis=1)
            queue = np.pad(queue, ((0, length - count), (0, 0)), mode="edge")
            layout = Layout(_width(length), problem.e1 == 0, on_cpu(), columns)
            outcome = _run(queue, count, problem, layout)
            values[chosen], status[chosen] = (np.asarray(x)[:count] for x in outcome[:2])
    return values, status


def queue_kernel(problem: Problem, tangent: np.ndarray, columns: int) -> Kernel:
    """The lanes for traced states, which cannot be told apart as planar and spatial."""
    chunk = jax.tree_util.Partial(_Chunk(problem.e1 == 0, columns), problem, tangent)
    return Kernel(chunk, min(share_size(problem), _longest(columns)))


@dataclass(frozen=True)
class _Chunk:
    """A kernel's function. Equal ones share a compilation."""

    circular: bool
    columns: int

    def __call__(self, problem: Problem, tangent: Array, states: Array) -> tuple[Array, Array]:
        # A chunk is padded with its last row, which need be computed only once.
        places = jnp.arange(len(states))
        last = jnp.where((states != states[-1]).any(1), places + 1, 0).max()
        queue = jnp.hstack([states, jnp.broadcast_to(tangent, states.shape)])
        layout = Layout(_width(len(states)), self.circular, False, self.columns)
        values, status, _ = run_queue(queue, last + 1, problem, layout)
        return values[jnp.minimum(places, last)], status[jnp.minimum(places, last)]


def _longest(columns: int) -> int:
    return min(_QUEUE, max(1, _CURVE_ROOM // max(1, columns)))


def _width(length: int) -> int:
    return min(length, CPU_LANES if on_cpu() else ACCELERATOR_LANES)


def _blank(count: int, columns: int) -> tuple[np.ndarray, np.ndarray]:
    shape = (count, columns) if columns else (count,)
    return np.full(shape, np.nan), np.full(count, int(Status.INVALID))
