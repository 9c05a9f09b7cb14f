"""Semi-analytical propagation: to the mean orbit, along the secular flow, and back."""

from typing import Any, NamedTuple

import jax
import numpy as np

from jaxsec.batch.chunks import Kernel, in_chunks
from jaxsec.batch.tracing import constant, possibly, surely, xp
from jaxsec.errors import InputError
from jaxsec.orbits.checks import as_floats, as_times
from jaxsec.orbits.system import as_count
from jaxsec.secular import flow
from jaxsec.secular.lie_map import TO_OSCULATING
from jaxsec.secular.mean import Batch, judged_mean
from jaxsec.secular.theory import Theory
from jaxsec.secular.verdict import Verdict, demoted
from jaxsec.status import Status

MAX_STEPS = 200_000
_MOST_STATES = 50_000_000
# The time at which an orbit leaves the secular domain is found to 1/16³ of the span.
_SEARCH_POINTS, _SEARCH_ROUNDS = 16, 3


class Propagation(NamedTuple):
    """Osculating `states` and `mean` states, (..., T, 6); NaN where they could not be computed.

    `error`, `status`, `resonance` and `perturber` are those of `MeanOrbit`, at their worst.
    An orbit that starts secular and does not stay so has the status LEFT_DOMAIN, and `left_at`
    is the last time, counted like `times`, at which it was secular; otherwise that is NaN.
    """

    states: Any
    mean: Any
    error: Any
    status: Any
    resonance: Any
    perturber: Any
    left_at: Any


def propagation(theory: Theory, states: Any, times: Any, epoch: Any, max_steps: int) -> Propagation:
    """From `states` (..., 6) at `times[0]` through all `times` (T,), counted from `epoch`."""
    times, max_steps = as_times(times), as_count("max_steps", max_steps, 1, 10**9)
    batch = Batch.of(theory, states, as_floats("epoch", epoch) + times[0])
    elapsed = (times - times[0]) * theory.frequency
    count, outputs = len(batch.t), len(elapsed)
    if count * outputs > _MOST_STATES:
        raise InputError(
            f"{count:,} orbits at {outputs:,} times are more than {_MOST_STATES:,} states: "
            "split the batch, or ask for fewer times."
        )
    first, verdict = judged_mean(theory, batch)
    elapsed = xp.broadcast_to(elapsed, (count, outputs))
    path = _follow(theory, max_steps, first, elapsed, xp.isfinite(first).all(1))
    if not batch.shape and surely(path.out_of_steps & xp.isnan(path.states).all()):
        raise InputError(
            f"the span {times[-1] - times[0]:.6g} holds too many precession periods "
            f"for max_steps = {max_steps:,}, at 12 or more steps each: shorten it, or raise that."
        )

    mean = path.states.reshape(-1, 6)
    t = (batch.t[:, None] + elapsed).reshape(-1)
    osculating = theory.transform(TO_OSCULATING, mean, t, xp.isfinite(mean).all(1))
    osculating = osculating.reshape(count, outputs, 6)

    secular = verdict.status == Status.SECULAR
    worst = _worst(theory, path.extremes[:, -1], secular)
    left = secular & (worst.status != Status.SECULAR)
    left_at = _last_secular(theory, max_steps, first, elapsed[:, -1], left)
    status = demoted(verdict.status, ~xp.isfinite(osculating).all((1, 2)))
    status = xp.where(left, Status.LEFT_DOMAIN, status)
    result = Propagation(
        osculating * theory.state_unit,
        path.states * theory.state_unit,
        xp.fmax(verdict.error, worst.error),
        xp.where(path.out_of_steps, Status.STEP_LIMIT, status),
        xp.where(left[:, None], worst.resonance, verdict.resonance),
        xp.where(left, worst.perturber, verdict.perturber),
        times[0] + left_at / theory.frequency,
    )
    return jax.tree.map(batch.shaped, result)


def _follow(theory: Theory, max_steps: int, states: Any, elapsed: Any, active: Any) -> flow.Path:
    """The flow of a batch, with times (orbits, T) padded to one of a few lengths."""
    speed, outputs = theory.kepler_gm**0.5, elapsed.shape[1]
    scale, size = theory.kepler_unit, 256
    while size < outputs:
        size *= 16

    kernel = Kernel.of(flow.follow, theory.terms, flow.Limits(max_steps, outputs), size=1)
    padded = xp.pad(elapsed * speed, ((0, 0), (0, size - outputs)), mode="edge")
    path = in_chunks(kernel, active, states / scale, padded, times=True)
    return flow.Path(*(x[:, :outputs] * scale for x in path[:2]), path.out_of_steps)


def _worst(theory: Theory, extremes: Any, active: Any) -> Verdict:
    """The worse of the verdicts on each pair of states (rows, 2, 6)."""
    both = theory.assess(extremes.reshape(-1, 6), xp.repeat(active, 2))
    rows = 2 * xp.arange(len(active)) + (both.status[1::2] > both.status[::2])
    worse = Verdict(*(xp.take(part, rows, axis=0) for part in both))
    return worse._replace(error=xp.fmax(both.error[::2], both.error[1::2]))


def _last_secular(theory: Theory, max_steps: int, states: Any, span: Any, left: Any) -> Any:
    """For the orbits that `left`, the last elapsed time up to which they were secular."""
    if not possibly(left):
        return np.full(len(left), np.nan)
    states, span = constant(states), constant(span)
    begin, step = xp.zeros(len(left)), span
    for _ in range(_SEARCH_ROUNDS):
        step = step / _SEARCH_POINTS
        times = begin[:, None] + step[:, None] * np.arange(1, _SEARCH_POINTS + 1)
        extremes = _follow(theory, max_steps, states, times, left).extremes
        worst = _worst(theory, extremes.reshape(-1, 2, 6), xp.repeat(left, _SEARCH_POINTS))
        still = (worst.status == Status.SECULAR).reshape(-1, _SEARCH_POINTS)
        begin = begin + step * xp.cumprod(still[:, :-1], axis=1).sum(1)
    return xp.where(left, begin, np.nan)
