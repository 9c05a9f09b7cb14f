"""Semi-analytical propagation: to the mean orbit, along the averaged flow, and back."""

from collections.abc import Sequence
from typing import NamedTuple

import diffrax
import jax
import numpy as np

from jaxsec.batch.solvers import Solving, as_solver
from jaxsec.batch.tracing import constant, possibly, repeated, surely, xp
from jaxsec.display import as_html, as_text
from jaxsec.errors import InputError
from jaxsec.orbits.checks import as_instants, as_times
from jaxsec.orbits.system import as_count
from jaxsec.secular.following import as_states, run
from jaxsec.secular.hamiltonian import Regime
from jaxsec.secular.mean import Batch
from jaxsec.secular.stepping import WATCHED
from jaxsec.secular.theory import Theory
from jaxsec.secular.verdict import Verdict, demoted
from jaxsec.shapes import ArrayLike, Codes, Mask, Numbers, Paths, Ratios, States, Values
from jaxsec.status import Status

_MOST_STATES = 50_000_000
# The time at which an orbit leaves the secular domain is found to 1/WATCHED³ of the span.
_SEARCH_ROUNDS = 3
# The resonance s : j widens as (1 + cos i)^(j/2), so this share of that base changes it little.
_SAME_TILT = 0.01


class Propagation(NamedTuple):
    """Osculating `states` and `mean` states, (..., T, 6); NaN where they could not be computed.

    `error`, `status`, `resonance` and `perturber` are those of `MeanOrbit`, at their worst.
    An orbit that starts secular or librating and does not stay so has the status LEFT_DOMAIN, and
    `left_at` is the last time, counted like `times`, at which it was; otherwise that is NaN.
    """

    states: Paths
    mean: Paths
    error: Values
    status: Codes
    resonance: Ratios
    perturber: Codes
    left_at: Values

    def __repr__(self) -> str:
        return as_text(self)

    def _repr_html_(self) -> str:
        return as_html(self)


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
    count, outputs = len(batch.t), len(times)
    if count * outputs > _MOST_STATES:
        raise InputError(
            f"{count:,} orbits at {outputs:,} times are more than {_MOST_STATES:,} states: "
            "split the batch, or ask for fewer times."
        )
    first, speed = batch.judged(), theory.kepler_gm**0.5
    verdict, start = first.verdict, first.states / theory.kepler_unit
    regimes = theory.regimes(first._replace(states=start), batch.t, lasting=True)
    elapsed = xp.broadcast_to((times - times[0]) * theory.frequency, (count, outputs))
    path = run(regimes, start, batch.t * speed, elapsed * speed, max_steps, solving=solving)
    if not batch.shape and surely(path.out_of_steps & xp.isnan(path.outputs).all()):
        raise InputError(
            f"the span {times[-1] - times[0]:.6g} holds too many slow periods "
            f"for max_steps = {max_steps:,}, at 12 or more steps each: shorten it, or raise that."
        )

    mean = as_states(path.outputs) * theory.kepler_unit
    held = jax.tree.map(lambda x: xp.repeat(x, outputs - 1, axis=0), first.libration)
    t = (batch.t[:, None] + elapsed[:, 1:]).reshape(-1)
    later = theory.to_osculating(mean[:, 1:].reshape(-1, 6), t, held).reshape(count, outputs - 1, 6)
    given = xp.where(xp.isfinite(mean[:, :1]), batch.states[:, None], np.nan)
    osculating = xp.concatenate([given, later], 1)

    secular = verdict.status == Status.SECULAR
    worst = worst_verdict(theory, path.extremes[:, -1], first.states, batch.t, secular)
    left = secular & (worst.status > Status.SECULAR)
    span = elapsed[:, -1] * speed
    left_at = _last_secular(theory, *constant((regimes, start, batch.t, span)), left, max_steps)
    left_at = xp.fmin(left_at, constant(path.lost_at)) / speed
    status = demoted(verdict.status, ~xp.isfinite(osculating).all((1, 2)))
    status = xp.where(xp.isfinite(left_at), Status.LEFT_DOMAIN, status)
    result = Propagation(
        osculating * theory.state_unit,
        mean * theory.state_unit,
        xp.fmax(verdict.error, worst.error),
        xp.where(path.out_of_steps, Status.STEP_LIMIT, status),
        xp.where(left[:, None], worst.resonance, verdict.resonance),
        xp.where(left, worst.perturber, verdict.perturber),
        times[0] + left_at / theory.frequency,
    )
    return batch.shaped(result)


def worst_verdict(
    theory: Theory, extremes: Numbers, start: States, t: Values, active: Mask
) -> Verdict:
    """The worse of the verdicts on a run's two extremes (rows, 2, 11), with the larger errors.

    An extreme that tells nothing new gets the status OK: one that is still the `start`, which has
    been judged, or a most prograde orbit that is hardly more so than the most eccentric one.
    """
    states = as_states(extremes).reshape(-1, 6) * theory.kepler_unit
    t, active, start = (xp.repeat(x, 2, axis=0) for x in constant((t, active, start)))
    unmoved = (abs(states - start) < 1e-13 * abs(start).max(1, keepdims=True)).all(1)
    cos_i = xp.divide(extremes[..., 5], xp.sqrt((extremes[..., 3:6] ** 2).sum(-1)))
    alike = (cos_i - cos_i[:, :1] < _SAME_TILT * (1 + cos_i)) & np.array([False, True])
    both = theory.assess(states, t, active & ~unmoved & ~alike.ravel(), start)
    rows = 2 * np.arange(len(extremes)) + (both.status[1::2] > both.status[::2])
    error, rate_error = (xp.fmax(x[::2], x[1::2]) for x in (both.error, both.rate_error))
    worse = Verdict(*(xp.take(part, rows, axis=0) for part in both))
    return worse._replace(error=error, rate_error=rate_error)


def _last_secular(
    theory: Theory,
    regimes: Sequence[Regime],
    start: States,
    t: Values,
    span: Values,
    left: Mask,
    max_steps: int,
) -> Values:
    """For the orbits that `left`, the last elapsed time up to which they were secular."""
    if not possibly(left):
        return np.full(len(left), np.nan)
    regimes = [
        regime._replace(active=regime.active & left)
        for regime in regimes
        if not regime.hamiltonian.resonant
    ]
    each = [xp.repeat(x, WATCHED, axis=0) for x in (start * theory.kepler_unit, t, left)]

    def narrow(begin: Values, step: Values) -> tuple[Values, Values]:
        step = step / WATCHED
        times = begin[:, None] + step[:, None] * np.arange(1, WATCHED + 1)
        extremes = run(regimes, start, t * theory.kepler_gm**0.5, times, max_steps).extremes
        worst = worst_verdict(theory, extremes.reshape(-1, *extremes.shape[2:]), *each)
        still = (worst.status <= Status.SECULAR).reshape(-1, WATCHED)
        return begin + step * xp.cumprod(still[:, :-1], axis=1).sum(1), step

    return xp.where(left, repeated(narrow, _SEARCH_ROUNDS, 0 * span, span)[0], np.nan)
