"""One mean orbit along the flow, by Diffrax; gm = 1."""

from functools import reduce
from operator import itemgetter
from typing import Any, NamedTuple

import diffrax
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from jaxsec.batch.solvers import Solving
from jaxsec.batch.tracing import in_any_lane, where
from jaxsec.batch.xla import stored
from jaxsec.orbits.geometry import dot
from jaxsec.secular.flow import Field, packed, unpacked, vector_field
from jaxsec.secular.hamiltonian import Hamiltonian, Own, Point

# The extremes are kept until each of so many outputs. The last place holds those of the whole run.
WATCHED = 16
# Time is counted in radians at the orbit's pace. A circular coplanar orbit gives the error control
# nothing to see, and without a longest step the derivatives of the flow would be wrong there.
_FIRST_STEP, _LONGEST_STEP = 0.1, 0.5


class Limits(NamedTuple):
    """They are values, not shapes, so that one compiled function serves them all."""

    steps: int
    outputs: int  # later entries of `elapsed` are padding, and are skipped
    tolerance: float
    least_steps: float  # no step is longer than the span over this


class Run(NamedTuple):
    """The y of `flow.packed`, with Λ whole."""

    outputs: Array  # (T, 11), NaN where not reached
    extremes: Array  # (WATCHED, 2, 11): the most eccentric and the most prograde orbit
    lost_at: Array  # when a resonance lost its hold, or NaN
    out_of_steps: Array


class _Watch(NamedTuple):
    extremes: Array
    angles: Array  # the resonant angle, and how far it has gone without turning back
    lost_at: Array
    holds: Array  # whether the terms still do


class _Progress(NamedTuple):
    t0: Any  # the next step to try
    t1: Any
    y: Array
    slope: Array
    controller: Any
    watch: _Watch
    steps: Array


def dopri_step(field: Field, now: Any) -> tuple[Array, ...]:
    """Dopri8's: y, its error, the stages, and the last slope, which is the next step's first.

    `now` has the times `t0` and `t1`, `y`, its `slope`, and the count of `steps` before it.
    Under `vmap` Diffrax's own step transposes all stages at each one, at the cost of a cheap field.
    """
    table, h = diffrax.Dopri8.tableau, now.t1 - now.t0
    count = table.num_stages
    rows = np.array([np.pad(row, (0, count - len(row))) for row in (np.zeros(0), *table.a_lower)])
    shares, places = np.unique(np.append(0, table.c), return_inverse=True)
    moments = jax.vmap(field.moment)(now.t0 + shares * h)
    # The very first slope comes from this loop too, so that the field is compiled once.
    first = jnp.where(in_any_lane(now.steps == 0), 0, 1)

    def summed(weights: ArrayLike, stages: Array) -> Array:
        return reduce(jnp.add, map(jnp.multiply, jnp.unstack(weights), jnp.unstack(stages)))

    def stage(k: Array, carry: tuple) -> tuple:
        y = stored(now.y + summed(jnp.asarray(rows)[k], carry[0]))
        moment = jax.tree.map(itemgetter(jnp.asarray(places)[k]), moments)
        # In a branch of its own the field sees only small arrays, whose kernels start sooner.
        slope = jax.lax.cond(k >= first, lambda: field.rates(moment, y), lambda: y)
        return jax.lax.dynamic_update_index_in_dim(carry[0], h * slope, k, 0), y, slope

    known = jnp.zeros((count, len(now.y))).at[0].set(h * now.slope), now.y, now.slope
    stages, y, slope = jax.lax.fori_loop(first, count, stage, known)
    return y, summed(table.b_error, stages), stages, slope


class _Saved(NamedTuple):
    done: Array
    outputs: Array
    extremes: Array


class _Problem:
    """The equations in a time that runs forward, at the orbit's pace."""

    def __init__(
        self, hamiltonian: Hamiltonian, own: Own, state: Array, t: Array, elapsed: Array
    ) -> None:
        self.start = start = Point.from_state(state)
        pace = jax.lax.stop_gradient(hamiltonian.pace(start, own))
        self.pace = pace = jnp.where(elapsed[-1] < 0, -pace, pace)
        self.kepler_rate = hamiltonian.terms[0].kepler_rate(start.action)
        self.field = vector_field(hamiltonian, own, start, t).paced(pace)
        self.term = diffrax.ODETerm(self.field.__call__)

    def whole(self, y: Array, elapsed: Array) -> Array:
        return y.at[..., 9].add(self.kepler_rate * elapsed)


def _controller(
    hamiltonian: Hamiltonian, limits: Limits, own: Own, span: Array
) -> diffrax.PIDController:
    even = jax.lax.stop_gradient(span) / limits.least_steps
    longest = jnp.where(limits.least_steps > 0, jnp.minimum(even, _LONGEST_STEP), _LONGEST_STEP)
    tolerance, gain = jnp.asarray(limits.tolerance), 1.0
    if resonant := hamiltonian.resonant:
        # Each libration has a hard part, at which steps that adapt quickly are often rejected.
        tolerance, gain = jnp.maximum(tolerance, resonant.tolerance(own)), 0.2
    return diffrax.PIDController(tolerance, tolerance, icoeff=gain, dtmax=longest)


def follow(
    hamiltonian: Hamiltonian, limits: Limits, own: Own, state: Array, t: Array, elapsed: Array
) -> Run:
    """From the mean `state` at `t` through the times `elapsed` (T,), one way from 0.

    Diffrax's Dopri8 and controller are driven by hand. No step ends at an output, so the outputs
    change nothing. `diffeqsolve` can do the same, but it checks them with a host callback, which
    keeps a function out of JAX's cache on disk.
    """
    problem, resonant = _Problem(hamiltonian, own, state, t, elapsed), hamiltonian.resonant
    term, start, targets = problem.term, packed(problem.start), elapsed * problem.pace
    solver, controller = diffrax.Dopri8(), _controller(hamiltonian, limits, own, targets[-1])
    order: Any = solver.error_order(term)

    def watched(watch: _Watch, time: Array, y: Array) -> _Watch:
        if resonant is None:
            return watch._replace(extremes=_more_extreme(watch.extremes, y))
        since = time / problem.pace
        angle, holds = resonant.angle(unpacked(problem.whole(y, since)), t + since, own)
        # The centre may drift with the pericentre, so only a turn without a swing back counts.
        before, run = jnp.where(time > 0, watch.angles, angle * np.array([1, 0]))
        move = (angle - before + jnp.pi) % (2 * jnp.pi) - jnp.pi
        run = jnp.where(move * run < -1e-12, 0.0, run) + move
        angles = jnp.stack([angle, run])
        lost = (~holds | (jnp.abs(run) >= 2 * jnp.pi)) & jnp.isnan(watch.lost_at)
        return _Watch(watch.extremes, angles, jnp.where(lost, since, watch.lost_at), holds)

    def goes_on(now: _Progress) -> Array:
        a, e = now.y[10] ** 2, jnp.linalg.norm(now.y[:3])
        inside = (a * (1 - e) > own.reach[0]) & (a * (1 + e) < own.reach[1]) & now.watch.holds
        return (now.t0 <= targets[-1]) & (now.steps < limits.steps) & inside

    def attempt(carry: tuple[_Progress, _Saved]) -> tuple[_Progress, _Saved]:
        now, saved = carry
        y, error, stages, slope = dopri_step(problem.field, now)
        error = jnp.where(jnp.isnan(error), jnp.inf, error)
        keep, t0, t1, _, control, _ = controller.adapt_step_size(
            now.t0, now.t1, now.y, y, None, error, order, now.controller
        )
        path = solver.interpolation_cls(t0=now.t0, t1=now.t1, y0=now.y, y1=y, k=stages)
        watch = watched(now.watch, *jax.lax.stop_gradient((now.t0, now.y)))
        # A step that ends where a term no longer holds gives no output.
        end = Point(y[10], y[:3], y[3:6], y[6:9])
        holds = jnp.array([x.holds(problem.start, end) for x in hamiltonian.terms]).all()
        t0, watch = jnp.where(holds, t0, now.t0), watch._replace(holds=watch.holds & holds)
        moved = _Progress(t0, t1, *where(keep, (y, slope), now[2:4]), control, watch, now.steps + 1)
        now = where(goes_on(now), moved, now)

        def is_due(saved: _Saved) -> Array:
            return (saved.done < limits.outputs) & (targets[saved.done] < now.t0)

        def output(saved: _Saved) -> _Saved:
            due, y = is_due(saved), path.evaluate(targets[saved.done])
            place = jnp.where(due, saved.done, len(targets) + WATCHED)
            seen = _more_extreme(now.watch.extremes, jax.lax.stop_gradient(y))
            last = jnp.where(due, jnp.minimum(place, WATCHED - 1), place)
            outputs = saved.outputs.at[place].set(y, mode="drop")
            return _Saved(saved.done + due, outputs, saved.extremes.at[last].set(seen, mode="drop"))

        return now, jax.lax.while_loop(lambda x: in_any_lane(is_due(x)), output, saved)

    t0 = jnp.zeros(())
    t1, control = controller.init(term, t0, t0, start, t0 + _FIRST_STEP, None, solver.func, order)
    watch = _Watch(jnp.stack([start, start]), jnp.zeros(2), t0 + jnp.nan, jnp.ones((), bool))
    steps = jnp.where(targets[-1] > _LONGEST_STEP * limits.steps, limits.steps, 0)
    now = _Progress(t0, t1, start, 0 * start, control, watch, steps)
    saved = _Saved(0 * steps, jnp.full((len(targets), 11), jnp.nan), jnp.zeros((WATCHED, 2, 11)))
    now, saved = jax.lax.while_loop(lambda x: in_any_lane(goes_on(x[0])), attempt, (now, saved))

    # An output that was not reached has the extremes up to where the orbit stopped.
    reached = saved.done > jnp.append(np.arange(WATCHED - 1), limits.outputs - 1)
    extremes = jnp.where(
        reached[:, None, None], saved.extremes, _more_extreme(now.watch.extremes, now.y)
    )
    out_of_steps = (now.steps >= limits.steps) & (now.t0 <= targets[-1])
    seen = jax.lax.stop_gradient((extremes, now.watch.lost_at))
    return Run(problem.whole(saved.outputs, elapsed), *seen, out_of_steps)


def solve(
    solving: Solving,
    hamiltonian: Hamiltonian,
    limits: Limits,
    own: Own,
    state: Array,
    t: Array,
    elapsed: Array,
) -> tuple[Array, Array]:
    """The `outputs` and `out_of_steps` of `follow`, by any solver, through `diffeqsolve`."""
    problem = _Problem(hamiltonian, own, state, t, elapsed)
    targets = elapsed * problem.pace
    solution = diffrax.diffeqsolve(
        problem.term,
        solving.solver,
        0.0,
        targets[-1],
        _FIRST_STEP,
        packed(problem.start),
        saveat=diffrax.SaveAt(ts=targets),
        stepsize_controller=_controller(hamiltonian, limits, own, targets[-1]),
        adjoint=diffrax.ForwardMode(),
        max_steps=solving.max_steps,
        throw=False,
    )
    saved = jnp.where(jnp.isfinite(solution.ys), solution.ys, jnp.nan)
    return problem.whole(saved, elapsed), solution.result == diffrax.RESULTS.max_steps_reached


def _more_extreme(extremes: Array, y: Array) -> Array:
    """Resonances are strongest where the orbit is most eccentric, and where it is most prograde."""

    def measures(y: Array) -> tuple[Array, Array]:
        return dot(y[:3], y[:3]), y[5] / jnp.linalg.norm(y[3:6])

    beaten = jnp.stack([measures(y)[k] > measures(extremes[k])[k] for k in (0, 1)])
    return jnp.where(beaten[:, None], y, extremes)
