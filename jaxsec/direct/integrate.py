"""The full restricted problem, integrated by Diffrax."""

from operator import attrgetter
from typing import NamedTuple

import diffrax
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxsec.batch.cache import prepare_jax
from jaxsec.batch.chunks import in_chunks
from jaxsec.batch.kernels import Kernel
from jaxsec.batch.rows import finite, joined, merged, spread
from jaxsec.batch.solvers import Solving, as_solver
from jaxsec.batch.workers import on_cpu
from jaxsec.direct.cartesian import Binary, clearance, failure, solve, vector_field
from jaxsec.direct.settings import MOST_STEPS, PERIOD, Orbits, Scalar, as_tolerance
from jaxsec.display import as_html, as_text
from jaxsec.orbits.checks import as_times
from jaxsec.orbits.system import System, as_count, state_unit
from jaxsec.shapes import ArrayLike, Codes, Paths
from jaxsec.status import Status

# Orbits side by side. On a CPU they take 2.4 times as long as one, so a few go one by one.
_LANES, _FEW = 16, 3
# A shorter leg runs on a slowed clock, so that its steps stay far above the shortest.
_SHORTEST_LEG = 1e-6


class Trajectory(NamedTuple):
    """`states` (..., T, 6), NaN where not reached, and the `Status` codes (...)."""

    states: Paths
    status: Codes

    def __repr__(self) -> str:
        return as_text(self)

    def _repr_html_(self) -> str:
        return as_html(self)


def integrate(
    system: System,
    states: ArrayLike,
    times: ArrayLike,
    *,
    rtol: float = 1e-14,
    max_steps: int = 10**8,
    solver: diffrax.AbstractSolver | None = None,
) -> Trajectory:
    """Integrate the full problem from `states` (..., 6) at `times[0]` to all `times` (T,).

    The times run forward or backward. Each is reached by a step of the `solver`, by default
    `diffrax.Dopri8()`, not interpolated. `rtol` bounds the error of one step, and `max_steps` the
    steps between two outputs. The status is OK, INVALID, COLLISION or STEP_LIMIT. A body that
    starts close to a member is followed about it, so that a moon is as accurate as a planet.

    The system may be an array of binaries. It works under `jit` and `vmap`, and has derivatives in
    both modes by `states`, `times` and the system's numbers. For planets, see `to_rebound`.
    """
    prepare_jax()
    orbits, times = Orbits.of(system, states), as_times(times, system)
    rtol = as_tolerance(rtol, 1e-16, 1e-3)
    solving = Solving(
        diffrax.Dopri8() if solver is None else as_solver(solver),
        as_count("max_steps", max_steps, 1, MOST_STEPS),
    )
    flat, gaps, batch = orbits.states, times[1:] - times[:-1], orbits.shape
    valid = orbits.valid & finite(times, 0) & ((gaps >= 0).all() | (gaps <= 0).all())
    size = 1 if on_cpu() and len(flat) <= _FEW else _LANES
    kernel = Kernel.of(_orbits, solving, rtol, size=size)
    each = spread(times, (len(flat), len(times)))
    binaries = attrgetter("gm", "mu", "a1", "e1")(orbits.system)
    paths, status = in_chunks(kernel, valid, binaries, flat, each[:, 0], each, times=True)
    paths = joined([merged(valid, flat, np.nan)[:, None], paths[:, 1:]], 1)
    status = merged(valid, status, int(Status.INVALID))
    return jax.device_put(Trajectory(paths.reshape(*batch, len(times), 6), status.reshape(batch)))


def _orbits(
    solving: Solving, rtol: Scalar, binaries: tuple, states: Array, starts: Array, times: Array
) -> tuple[Array, Array]:
    # The times are padded with the last one, which need be reached only once.
    places = jnp.arange(times.shape[1])
    last = jnp.where((times != times[:, -1:]).any(0), places + 1, 0).max()
    each = Kernel.by_row(_orbit, solving, rtol, last + 1).function
    paths, status = each(binaries, states, starts, times)
    return paths[:, jnp.minimum(places, last)], status


def _orbit(
    solving: Solving,
    rtol: Scalar,
    count: Array,
    numbers: tuple,
    state: Array,
    start: Array,
    times: Array,
) -> tuple[Array, Array]:
    """One orbit's states (T, 6) at the first `count` of the `times`, and its status."""
    gm, mu, a1, e1 = numbers
    n1 = jnp.sqrt(gm / a1**3)
    unit = state_unit(a1, n1)
    state, start, times = state / unit, start * n1, times * n1
    binary = Binary(mu, e1).about_host(start, state)
    state -= binary.lever * binary.separation(start)
    size = jax.lax.stop_gradient(jnp.where(binary.lever == 0, 1.0, jnp.linalg.norm(state[:3])))

    def leg(k: Array, carry: tuple) -> tuple:
        state, start, status, path = carry
        # Each leg has its own clock s, which keeps rounding small. Its length is held fixed, so
        # that derivatives by the times go through `pace`, even between two equal ones.
        length = jax.lax.stop_gradient(jnp.maximum(abs(times[k] - start), _SHORTEST_LEG))
        phase, pace, running = start % PERIOD, (times[k] - start) / length, status == Status.OK
        reached = solve(
            lambda s, y: pace * vector_field(phase + pace * s, y, binary),
            (0.0, jnp.where(running, length, 0.0)),
            state,
            solving,
            (rtol, 1e-2 * rtol * size),
        )
        stopped = failure(reached, clearance(phase + pace * reached.t, reached.y, binary))
        status = jnp.where(running & (reached.t < length), stopped, status)
        state = jnp.where(status == Status.OK, reached.y, jnp.nan)
        given = (state + binary.lever * binary.separation(times[k])) * unit
        return state, times[k], status, jax.lax.dynamic_update_index_in_dim(path, given, k, 0)

    status = jnp.where(clearance(start, state, binary) > 0, Status.OK, Status.COLLISION)
    *_, status, path = jax.lax.fori_loop(
        0, count, leg, (state, start, status, jnp.zeros((len(times), 6)))
    )
    return path, status
