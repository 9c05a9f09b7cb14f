"""`js.kozai`."""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxsec.batch.kernels import Kernel
from jaxsec.batch.rows import finite, larger, merged, scaled, smaller, spread
from jaxsec.batch.tracing import constant, surely
from jaxsec.display import as_html, as_text
from jaxsec.errors import InputError
from jaxsec.orbits.checks import as_floats
from jaxsec.orbits.system import System, as_count
from jaxsec.secular.batch import Batch
from jaxsec.secular.following import MAX_STEPS, in_regimes, run
from jaxsec.secular.hamiltonian import Hamiltonian, Own, Point, Regime
from jaxsec.secular.screening import cos_square
from jaxsec.secular.verdict import demoted
from jaxsec.shapes import ArrayLike, Codes, Mask, States, Values
from jaxsec.status import Status
from jaxsec.theories.choice import Extra, with_extra
from jaxsec.theories.interior.method import truncated
from jaxsec.theories.kozai import watching
from jaxsec.theories.planets.member import Methods
from jaxsec.theories.planets.plan import Plan

# In Kozai's times: about 100 cycles. An octupole of strength ε takes about 17/√ε of them to flip an
# orbit and flip it back (Antognini 2015), so this finds flips down to ε = 0.001.
USUAL_SPAN = 500


class KozaiCycle(NamedTuple):
    """What the mean orbit about its host does within the time `span`. Angles are in radians.

    i is counted from the perturber's plane. `period` is that of the cycle's strongest line in e²,
    and NaN if e has fewer than two peaks. The orbit `librates` if its pericentre keeps to one side
    of that plane, and it `flips` if i passes 90°, first at the time `flip_at` from the start.

    `error` estimates the share by which the theory's rates are off. The status LEFT_DOMAIN says
    that averaging failed on the way, first at `left_at`: what came later is only a guide.
    """

    e_min: Values
    e_max: Values
    i_min: Values
    i_max: Values
    period: Values
    librates: Mask
    flips: Mask
    status: Codes
    flip_at: Values
    left_at: Values
    span: Values
    error: Values
    host: Codes

    def __repr__(self) -> str:
        return as_text(self)

    def _repr_html_(self) -> str:
        return as_html(self)


def kozai(
    system: System,
    states: ArrayLike,
    t: ArrayLike = 0.0,
    *,
    span: ArrayLike | None = None,
    extra: Extra = None,
    multipole: int | None = None,
    order: int | None = None,
    max_steps: int = MAX_STEPS,
) -> KozaiCycle:
    """The Kozai cycles of osculating `states` (..., 6) at the times `t`, about either member.

    Each orbit is followed for the time `span`, of which it may have its own. That is by default
    500 of its Kozai times n a1³ (1 − e1²)^(3/2)/(G m), about 100 cycles, where m is the other
    member's mass. A quicker `extra` term, such as relativity, shortens it.

    `multipole` and `order` truncate the theory: 3 and 1 give the usual octupole equations, and the
    order 2 adds Brown's term. One state that is refused raises `InputError`; in a batch it has a
    status, and NaN for its numbers.
    """
    batch = Batch.of(closed_plan(system, extra, multipole, order), states, t)
    if not batch.shape and surely(batch.status == Status.OUTSIDE_NORMAL_FORM):
        raise InputError(
            "the state circles both members: Kozai cycles are of orbits about one, as from "
            "Elements(...).to_state(system, about='primary'). Others take proper_elements."
        )
    steps = as_count("max_steps", max_steps, 1, 10**9)
    result = batch.shaped(_of_rows(batch, _spans(span, batch), steps))
    if not batch.shape and surely(result.status == Status.STEP_LIMIT):
        raise InputError(
            f"the span {result.span:.6g} holds too many cycles for max_steps = {steps:,}: "
            "shorten it, or raise that."
        )
    return result


def closed_plan(system: System, extra: Extra, multipole: int | None, order: int | None) -> Plan:
    """The interior closed form alone, since no grid serves the top of a cycle."""
    if not isinstance(system, System):
        raise InputError(f"system is a {type(system).__name__}: Kozai cycles take a System.")
    methods = Methods(interior=truncated(multipole, order), exact=False)
    return with_extra(Plan(system, methods), extra)


def mean_path(plan: Plan, state: ArrayLike, t: ArrayLike, elapsed: Values) -> list[np.ndarray]:
    """The mean vectors e and j (T, 3) of one osculating state, at the times `elapsed` from `t`."""
    batch = Batch.of(plan, state, t)
    mean = batch.judged()
    path = run(
        plan.regimes(mean, batch.scene, "path"), mean.states, batch.frequency * elapsed[None]
    )
    return np.split(np.asarray(path.outputs)[0, :, :6], 2, axis=1)


def _spans(span: ArrayLike | None, batch: Batch) -> Values | None:
    """For each row, in its own units."""
    if span is None:
        return None
    span = as_floats("span", span, "time", batch.theory.system)
    if surely(~((span > 0) & (span < np.inf)).all()):
        raise InputError(f"span = {span} must be a positive, finite time.")
    try:
        return spread(span, batch.shape).reshape(-1) * batch.frequency
    except ValueError:
        raise InputError(
            f"span has shape {span.shape}, for orbits {batch.shape}: give one, or one for each."
        ) from None


def _of_rows(batch: Batch, span: Values | None, max_steps: int) -> KozaiCycle:
    plan, scene, mean = batch.theory, batch.scene, batch.judged()
    span = np.zeros(len(mean.states)) if span is None else span

    def work(regime: Regime) -> tuple:
        kernel = Kernel.by_row(_cycle, regime.hamiltonian, np.array(max_steps), size=32)
        # Lanes wait for each other, and an inclined orbit takes more steps.
        return regime.apply(kernel, mean.states, span, by=cos_square(mean.states))

    numbers, librates, times, peak, reached = in_regimes(plan.regimes(mean, scene, "path"), work)
    period, flip_at, fails_at, peak_at, span = scaled(times, 1 / batch.frequency[:, None]).T
    first, whole = mean.verdict, reached >= 1
    last = plan.assess(peak, scene, whole, mean.states)
    left = (first.status == Status.SECULAR) & whole
    left &= (last.status > Status.SECULAR) | finite(fails_at)
    status = merged(left, Status.LEFT_DOMAIN, demoted(first.status, ~whole))
    e_min, e_max, i_min, i_max = merged(whole, numbers, np.nan).T
    return KozaiCycle(
        *(e_min, e_max, i_min, i_max),
        merged(whole, period, np.nan),
        librates & whole,
        finite(flip_at),
        merged(reached < 1, Status.STEP_LIMIT, status),
        flip_at,
        constant(merged(left, smaller(fails_at, peak_at), np.nan)),
        span,
        larger(first.rate_error, last.rate_error),
        scene.host,
    )


def _cycle(
    hamiltonian: Hamiltonian, max_steps: int, own: Own, state: Array, span: Array
) -> tuple[Array, Array, Array, States, Array]:
    """The ranges, whether it librates, its times, the state at its peak, and the share reached."""
    span = jnp.where(span > 0, span, USUAL_SPAN * watching.kozai_time(hamiltonian, own, state))
    seen, period, reached = watching.watch(hamiltonian, max_steps, own, state, span)
    extremes = seen.extremes * watching.SIGNS
    numbers = jnp.append(jnp.sqrt(extremes[:2]), jnp.arccos(jnp.clip(extremes[2:], -1, 1)))
    times = jnp.stack([period, seen.flip_at, seen.fails_at, seen.peak_at, span])
    e, j = seen.peak[:3], seen.peak[3:]
    # Far from the pericentre, where a state's elements are most accurate.
    away = jnp.cross(j, np.array([0.6, 0.48, 0.64])) * 1e-3 - e
    peak = Point(Point.from_state(state).action, e, j, away).to_state()
    return numbers, ~seen.circulates & (seen.peaks[0] > 1), times, peak, reached
