"""Semi-analytical propagation: to the mean orbit, along the averaged flow, and back."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import diffrax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxsec.batch.chunks import in_chunks
from jaxsec.batch.kernels import Kernel
from jaxsec.batch.rehearsals import rehearsing
from jaxsec.batch.rows import (
    each_repeated,
    finite,
    in_one_piece,
    joined,
    larger,
    merged,
    picked,
    scaled,
    smaller,
)
from jaxsec.batch.solvers import Solving, as_solver
from jaxsec.batch.tracing import constant, is_traced, possibly, repeated, surely
from jaxsec.carrying import Carrying
from jaxsec.errors import InputError
from jaxsec.orbits.checks import as_instants, as_times
from jaxsec.orbits.geometry import unit
from jaxsec.orbits.motion import Scene
from jaxsec.orbits.system import as_count
from jaxsec.secular.batch import Batch, later
from jaxsec.secular.following import as_states, run
from jaxsec.secular.hamiltonian import Point, Regime
from jaxsec.secular.mean import stated_rate_error
from jaxsec.secular.stepping import WATCHED
from jaxsec.secular.theory import Theory
from jaxsec.secular.thresholds import CALM_CHANGE, CALM_ERROR, SAME_TILT
from jaxsec.secular.verdict import Judged, Verdict, demoted
from jaxsec.shapes import ArrayLike, Codes, Mask, Numbers, Paths, Ratios, States, Values
from jaxsec.status import Status

_MOST_STATES = 50_000_000
# The time at which an orbit leaves the secular domain is found to 1/WATCHED³ of the span.
_SEARCH_ROUNDS = 3


class _PropagationFields(NamedTuple):
    states: Paths
    mean: Paths
    error: Values
    status: Codes
    resonance: Ratios
    perturber: Codes
    left_at: Values


class Propagation(Carrying, _PropagationFields):
    """Osculating `states` and `mean` states, (..., T, 6); NaN where they could not be computed.

    Both are barycentric. `host` is that of `MeanOrbit`, and so are `error`, `status`, `resonance`,
    `perturber` and `rate_error`, at their worst. An orbit that starts secular or librating and does
    not stay so has the status LEFT_DOMAIN, and `left_at` is the last time, counted like `times`, at
    which it was; otherwise that is NaN. `t` (..., T) holds the system's times, and does not unpack.

    The pericentre and the node may be off by `rate_error` times the angle that they have turned.
    """

    host: Codes
    t: Values
    rate_error: Values


def propagation(
    theory: Theory,
    states: ArrayLike,
    times: ArrayLike,
    epoch: ArrayLike,
    max_steps: int,
    solver: diffrax.AbstractSolver | None = None,
) -> Propagation:
    """From `states` (..., 6) at `times[0]` through all `times` (T,), counted from `epoch`."""
    times, max_steps = (
        as_times(times, theory.system, epoch),
        as_count("max_steps", max_steps, 1, 10**9),
    )
    solving = None if solver is None else Solving(as_solver(solver), max_steps)
    batch = Batch.of(theory, states, as_instants("epoch", epoch, theory.system) + times[0])
    count, outputs = len(batch.states), len(times)
    if count * outputs > _MOST_STATES:
        raise InputError(
            f"{count:,} orbits at {outputs:,} times are more than {_MOST_STATES:,} states: "
            "split the batch, or ask for fewer times."
        )

    def work(batch: Batch) -> Propagation:
        stages = [] if solving else [partial(batch.rehearse, partial(_rehearse, outputs))]
        with rehearsing((batch[2:], times), *stages):
            return _of_rows(batch, times, max_steps, solving)

    return batch.in_blocks(work)


def _rehearse(outputs: int, batch: Batch, guess: Judged) -> None:
    theory = batch.theory
    states, regimes = guess.states, theory.regimes(guess, batch.scene, "path")
    path = run(regimes, states, np.zeros((len(states), outputs)))
    worst_verdict(theory, path.extremes[:, -1], states, states[:, 0], batch.scene, finite(states))


def _of_rows(batch: Batch, times: Values, max_steps: int, solving: Solving | None) -> Propagation:
    theory, scene, outputs = batch.theory, batch.scene, len(times)
    first, speed = batch.judged(), theory.kepler_gm**0.5
    verdict, start = first.verdict, first.states / theory.kepler_unit
    regimes = theory.regimes(first._replace(states=start), scene, "path")
    elapsed = (times - times[0]) * batch.frequency[:, None]
    path = run(regimes, start, elapsed * speed, max_steps, solving=solving)
    if not batch.shape and surely(path.out_of_steps & ~finite(path.outputs, 3).any()):
        raise InputError(
            f"the span {times[-1] - times[0]:.6g} holds too many slow periods "
            f"for max_steps = {max_steps:,}, at 12 or more steps each: shorten it, or raise that."
        )

    mean = as_states(path.outputs) * theory.kepler_unit
    held = each_repeated(first.libration, outputs - 1)
    mapped = theory.to_osculating(mean[:, 1:].reshape(-1, 6), later(scene, elapsed[:, 1:]), held)
    given = merged(finite(mean[:, 0]), batch.states, np.nan)
    osculating = joined([given[:, None], mapped.reshape(len(mean), outputs - 1, 6)], 1)

    secular = verdict.status == Status.SECULAR
    worst = worst_verdict(theory, path.extremes[:, -1], first.states, verdict.error, scene, secular)
    left = secular & (worst.status > Status.SECULAR)
    span = elapsed[:, -1] * speed
    left_at = _last_secular(theory, *constant((start, scene, span)), regimes, left, max_steps)
    left_at = smaller(left_at, constant(path.lost_at)) / speed
    status = demoted(verdict.status, ~finite(osculating))
    status = merged(finite(left_at), Status.LEFT_DOMAIN, status)
    error, share = (larger(getattr(verdict, x), getattr(worst, x)) for x in ("error", "rate_error"))
    at_worst = first._replace(verdict=verdict._replace(error=error, rate_error=share))
    result = Propagation(
        batch.restored(osculating, elapsed),
        batch.restored(mean, elapsed),
        error,
        merged(path.out_of_steps, Status.STEP_LIMIT, status),
        merged(left, worst.resonance, verdict.resonance),
        merged(left, worst.perturber, verdict.perturber),
        times[0] + left_at / constant(batch.frequency),
    )
    t = scaled(scene.t[:, None] + elapsed, 1 / batch.frequency[:, None])
    return result._replace(host=scene.host, t=t, rate_error=stated_rate_error(theory, at_worst))


def worst_verdict(
    theory: Theory, extremes: Numbers, start: States, error: Values, scene: Scene, active: Mask
) -> Verdict:
    """The worse of the verdicts on a run's two extremes (rows, 2, 11), with the larger errors.

    An extreme that tells nothing new gets the status OK. The `start` was judged to have `error`.
    """
    arrays = constant((extremes, start / theory.kepler_unit, error))
    telling = in_chunks(Kernel.by_row(_telling, size=64), active, *arrays)
    states = as_states(extremes).reshape(-1, 6) * theory.kepler_unit
    scene, start = each_repeated(constant((scene, start)), 2)
    return _worse(theory.assess(states, scene, telling.ravel(), start))


@in_one_piece
def _worse(both: Verdict) -> Verdict:
    rows = np.arange(0, len(both.status), 2) + (both.status[1::2] > both.status[::2])
    error, rate_error = (larger(x[::2], x[1::2]) for x in (both.error, both.rate_error))
    return picked(both, rows)._replace(error=error, rate_error=rate_error)


def _telling(extremes: Array, start: Array, error: Array) -> Array:
    """Whether each of an orbit's extremes differs enough from what has been judged."""
    first, j = Point.from_state(start), extremes[:, 3:6]
    e, cos_i = jnp.linalg.norm(extremes[:, :3], axis=1), unit(j)[:, 2]
    shape = jnp.abs(e - jnp.linalg.norm(first.e)) / (1 - e)
    tilt = jnp.abs(cos_i - unit(first.j)[2]) / (1 + cos_i + 1e-9)
    unmoved = (jnp.abs(extremes[:, :6] - jnp.concatenate(first[1:3])) < 1e-13).all(1)
    calm = (error < CALM_ERROR) & (jnp.maximum(shape, tilt) < CALM_CHANGE)
    alike = (cos_i[1] - cos_i[0] < SAME_TILT * (1 + cos_i[1])) & np.array([False, True])
    return ~(unmoved | calm | alike)


def _last_secular(
    theory: Theory,
    start: States,
    scene: Scene,
    span: Values,
    regimes: Sequence[Regime],
    left: Mask,
    max_steps: int,
) -> Values:
    """For the orbits that `left`, the last elapsed time up to which they were secular."""
    if not possibly(left):
        return np.full(len(left), np.nan)
    regimes = [_held(regime, left) for regime in regimes if not regime.hamiltonian.resonant]
    # Each of them is judged 2 × WATCHED times in a round, so the others are set aside if known.
    rows = np.arange(len(left)) if is_traced(left) else np.flatnonzero(left)
    regimes = [x._replace(active=picked(x.active, rows), own=picked(x.own, rows)) for x in regimes]
    start, scene, span = picked((start, scene, span), rows)
    each = (start * theory.kepler_unit, np.full(len(rows), np.inf), scene, picked(left, rows))
    each = each_repeated(each, WATCHED)

    def narrow(begin: Values, step: Values) -> tuple[Values, Values]:
        step = step / WATCHED
        times = begin[:, None] + step[:, None] * np.arange(1, WATCHED + 1)
        extremes = run(regimes, start, times, max_steps).extremes
        worst = worst_verdict(theory, extremes.reshape(-1, *extremes.shape[2:]), *each)
        still = (worst.status <= Status.SECULAR).reshape(-1, WATCHED)
        return begin + step * still[:, :-1].cumprod(1).sum(1), step

    found = repeated(narrow, _SEARCH_ROUNDS, 0 * span, span)[0]
    places = np.searchsorted(rows, np.arange(len(left)), side="right") - 1
    return merged(left, picked(found, places), np.nan)


def _held(regime: Regime, rows: Mask) -> Regime:
    """For these rows alone, and with no derivatives."""
    while regime.fallback:
        regime = regime.fallback(regime.active & rows)
    return regime._replace(active=regime.active & rows, own=constant(regime.own))
