"""Orbits lined up for the lanes. Units have gm = a1 = n1 = 1.

An orbit (8,) is a state, with its binary's mu and e1.
"""

import math
from dataclasses import dataclass
from itertools import product

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxsec.batch.cache import prepare_jax
from jaxsec.batch.kernels import Kernel
from jaxsec.batch.rows import joined, smaller, spread
from jaxsec.batch.tracing import constant
from jaxsec.batch.workers import local_workers, on_cpu, run_locally
from jaxsec.batch.xla import FAST_TO_RUN, compiled
from jaxsec.direct.lanes import Layout, run_queue
from jaxsec.direct.settings import Problem
from jaxsec.shapes import Mask, Numbers, Values
from jaxsec.status import Status

# A CPU's queues are padded to one length, so that one compilation serves all batches.
_QUEUE = 8192
# LLVM unrolls shorter loops in place of vectorising them; more lanes overflow the first cache.
CPU_LANES = 48
# An accelerator refills its lanes from a queue of up to `_SHARES_AT_ONCE` of a CPU's shares.
ACCELERATOR_LANES, _SHARES_AT_ONCE = 8192, 64
# The most numbers in the curves of one share: 32 MB.
_CURVE_ROOM = 2**22
_OUT_OF_PLANE = [5, 8, 11, 14]
# `rtol` suits up to so many revolutions in a period of the binary. Beyond, the error of the FLI
# grows with their square. An eccentric one counts as 1/(1 − e), up to so many.
_REVOLUTIONS, _FINEST, _MOST_FOR_ONE = 15, 1e-13, 20

_run = compiled(run_queue, FAST_TO_RUN, static=[3])


def share_size(problem: Problem) -> int:
    """The most orbits to give a CPU core at once: about a second's work, up to 1,600 periods."""
    return min(_QUEUE, max(256, _QUEUE * 50 // problem.periods))


def shares_at_once() -> int:
    """How many shares a device takes as one. Each queue ends with a wait for its slowest orbit."""
    return 1 if on_cpu() else _SHARES_AT_ONCE


def usable(orbits: Numbers) -> Mask:
    """Whether each is finite, and stays so when squared."""
    return (abs(orbits) < 1e99).all(-1)  # type: ignore[operator, attr-defined]


def pace(orbits: Numbers) -> Values:
    """The mean motion about the member that holds a body tighter, over 1 − e.

    A satellite takes a hundred times the usual steps: it must start first, or it ends alone.
    """
    (x, y, z, vx, vy, vz, mu, e1), paces = orbits.T, []
    with np.errstate(all="ignore"):
        for mass, share in ((1 - mu, -mu), (mu, 1 - mu)):
            dx, dvy = x - share * (1 - e1), vy - share * ((1 + e1) / (1 - e1)) ** 0.5
            square, speed = dx**2 + y**2 + z**2, vx**2 + dvy**2 + vz**2
            binding = (2 * mass / square**0.5 - speed).clip(0)
            momentum = square * speed - (dx * vx + y * dvy + z * vz) ** 2
            e = (1 - momentum * binding / mass**2).clip(0) ** 0.5
            paces.append(binding**1.5 / mass / (1 - e).clip(1 / _MOST_FOR_ONE))
    return paces[0].clip(paces[1])


def _rows(problem: Problem, tangent: Numbers, orbits: Numbers) -> Numbers:
    """Those of `run_queue`, in space."""
    with np.errstate(all="ignore"):
        faster = (constant(pace(orbits)) / _REVOLUTIONS).clip(1)
    rtol = (problem.rtol / faster**2).clip(smaller(problem.rtol, _FINEST))
    tangents = spread(tangent, (len(orbits), 6))
    return joined([orbits[:, 6:], rtol[:, None], orbits[:, :6], tangents], 1)


def fli_in_queues(
    problem: Problem, tangent: np.ndarray, states: np.ndarray, columns: int
) -> tuple[np.ndarray, np.ndarray]:
    """The values and statuses of `states` (N, 6), each with its own mu and e1, on all cores."""
    workers, most = len(local_workers()), min(share_size(problem), _longest(columns))
    # Every so-many-th orbit makes a share, so that the shares cost alike.
    shares = workers * math.ceil(len(states) / (workers * most * shares_at_once()))
    shares = min(shares, math.ceil(len(states) / min(CPU_LANES, most)))
    values, status = _blank(len(states), columns)

    def share(k: int) -> tuple[np.ndarray, np.ndarray]:
        own = problem._replace(mu=problem.mu[k::shares], e1=problem.e1[k::shares])  # type: ignore[index]
        return fli_of_share(own, tangent, states[k::shares], columns)

    for k, result in run_locally(share, range(shares)):
        values[k::shares], status[k::shares] = result
    return values, status


def fli_of_share(
    problem: Problem, tangent: np.ndarray, states: np.ndarray, columns: int = 0
) -> tuple[np.ndarray, np.ndarray]:
    """The values and statuses of as many `states` (N, 6) as the default device takes at once."""
    prepare_jax()
    orbits = np.column_stack([states, *np.broadcast_arrays(*problem[:2], states[:, 0])[:2]])
    rows, problem = np.asarray(_rows(problem, tangent, orbits)), problem._replace(mu=0.0, e1=0.0)
    valid, planar = usable(orbits), ~rows[:, _OUT_OF_PLANE].any(1)
    values, status = _blank(len(rows), columns)
    order = np.argsort(-pace(orbits))
    for is_planar, circular in product((True, False), repeat=2):
        group = valid & (planar == is_planar) & ((orbits[:, 7] == 0) == circular)
        if count := len(chosen := order[group[order]]):
            length = _longest(columns) if on_cpu() else 2 ** (count - 1).bit_length()
            queue = np.delete(rows[chosen], _OUT_OF_PLANE if is_planar else [], axis=1)
            queue = np.pad(queue, ((0, length - count), (0, 0)), mode="edge")
            layout = Layout(_width(length), circular, on_cpu(), columns)
            outcome = _run(queue, count, problem, layout)
            values[chosen], status[chosen] = (np.asarray(x)[:count] for x in outcome[:2])
    return values, status


def queue_kernel(problem: Problem, tangent: np.ndarray, circular: bool, columns: int) -> Kernel:
    """The lanes for traced orbits, which cannot be told apart as planar and spatial."""
    chunk = jax.tree_util.Partial(_Chunk(circular, columns), problem, tangent)
    return Kernel(chunk, min(share_size(problem), _longest(columns)))


@dataclass(frozen=True)
class _Chunk:
    """A kernel's function. Equal ones share a compilation."""

    circular: bool
    columns: int

    def __call__(self, problem: Problem, tangent: Array, orbits: Array) -> tuple[Array, Array]:
        # A chunk is padded with its last row, which need be computed only once.
        places = jnp.arange(len(orbits))
        last = jnp.where((orbits != orbits[-1]).any(1), places + 1, 0).max()
        queue = jnp.asarray(_rows(problem, tangent, orbits))
        layout = Layout(_width(len(orbits)), self.circular, False, self.columns)
        values, status, _ = run_queue(queue, last + 1, problem, layout)
        return values[jnp.minimum(places, last)], status[jnp.minimum(places, last)]


def _longest(columns: int) -> int:
    return min(_QUEUE, max(1, _CURVE_ROOM // max(1, columns)))


def _width(length: int) -> int:
    return min(length, CPU_LANES if on_cpu() else ACCELERATOR_LANES)


def _blank(count: int, columns: int) -> tuple[np.ndarray, np.ndarray]:
    shape = (count, columns) if columns else (count,)
    return np.full(shape, np.nan), np.full(count, int(Status.INVALID))
