"""Orbits that librate in a mean-motion resonance: where a plan meets the resonant method."""

from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxsec.batch.chunks import SKIP, in_cases, in_chunks
from jaxsec.batch.kernels import Kernel
from jaxsec.batch.rows import finite, merged
from jaxsec.batch.tracing import constant, is_traced, possibly
from jaxsec.orbits.motion import SECONDARY, Scene
from jaxsec.secular import secular_resonances
from jaxsec.secular.hamiltonian import Hamiltonian, Own, Regime, Term
from jaxsec.secular.lie_map import TO_MEAN, TO_OSCULATING
from jaxsec.secular.thresholds import SUSPECT_NEARNESS
from jaxsec.secular.verdict import Averaged, Judged, Libration
from jaxsec.shapes import Codes, Mask, Ratios, States, Values
from jaxsec.status import Status
from jaxsec.theories.close.averages import Rings
from jaxsec.theories.planets import search
from jaxsec.theories.resonant import proper, slowing
from jaxsec.theories.resonant.level_curve import level_curve
from jaxsec.theories.resonant.sampling import SAMPLES, Samples, sampled
from jaxsec.theories.resonant.term import LineTerm

if TYPE_CHECKING:
    from jaxsec.theories.planets.plan import Plan

# Beside a resonance of first order in the mass, the other planets' rings need no more nodes.
_RING_NODES = 12
# The line of the 1:1 needs no more.
_COORBITAL_NODES = 32
# Where the pericentre moves, a libration's centre and amplitude are those of so many periods.
_WATCHED_PERIODS, _WATCHED_STOPS = 2, 64
# The period is good to 1%, so after this many librations the theory has no phase left to lose.
_LONG_GAP, _MOST_GAPS = 32, 128


def considered(plan: "Plan", states: States, scene: Scene, screened: Codes) -> Mask:
    """The orbits that a method may serve: a resonance can protect from one crossed perturber."""
    if possibly(crossing := screened == Status.CROSSING):
        crossing &= (plan.layout(states, scene).status == Status.CROSSING).sum(1) == 1
    return (screened == Status.OK) | crossing


def judge(
    plan: "Plan", secular: Judged, states: States, but_last: States, scene: Scene, screened: Codes
) -> Judged:
    """An orbit that librates is resonant, and has its resonant normal form's mean state.

    The `secular` map has passed through the states `but_last`, before its last perturber.
    """
    verdict, motions = secular.verdict, plan.motions
    doubted = (verdict.status != Status.SECULAR) | (verdict.nearness > SUSPECT_NEARNESS)
    suspect = considered(plan, states, scene, screened) & doubted & (scene.host != SECONDARY)
    if not possibly(suspect):
        return secular

    def tried(rows: Mask, perturber: Codes) -> tuple[Libration, Values, States]:
        others = merged(rows, states, np.nan)
        if len(plan.members) > 1:
            known = rows & (screened == Status.OK) & (perturber == len(plan.members) - 1)
            others = plan.transform(TO_MEAN, states, scene, rows & ~known, but=perturber)
            others = merged(known, but_last, others)
        terms, own_of = first_order(plan), partial(parameters, plan)
        found = search.search(motions, terms, own_of, others, scene, perturber, verdict.status)
        return *found, others

    found, swing, others = tried(suspect, verdict.perturber)
    if len(plan.members) > 1:
        # A narrow resonance of the strongest perturber can hide behind another perturber's.
        strongest = plan.layout(states, scene).precession.argmax(1)
        again = suspect & (screened == Status.OK) & (strongest != verdict.perturber)
        if possibly(again := again & (~found.librates | found.insecure)):
            second = tried(again, strongest)
            found, swing, others = merged(second[0].librates, second, (found, swing, others))
    perturber = merged(found.librates, found.perturber, verdict.perturber)
    held, status = found.librates, merged(found.librates, Status.RESONANT, verdict.status)
    found = found._replace(status=status)
    if not possibly(held):
        return secular._replace(libration=found)
    mean = search.transform(motions, TO_MEAN, others, scene, found.resonance, perturber)
    resonant = verdict._replace(error=swing, resonance=found.resonance, perturber=perturber)
    verdict = merged(held, resonant, verdict)._replace(status=status)
    found = _watched(plan, found, *constant((mean, scene)))
    return Judged(merged(held, mean, secular.states), verdict, found)


def differentiable(plan: "Plan", found: Libration, mean: States, scene: Scene) -> Libration:
    """The search takes no derivatives, so the curve that it chose is measured again."""
    if not is_traced((mean, scene)) or not possibly(found.librates):
        return found
    kernel = Kernel.by_row(level_curve, plan.motions, first_order(plan))
    own = parameters(plan, scene, found.resonance, found.perturber)
    curve = in_chunks(kernel, found.librates, mean, own, seldom=True)
    found = found._replace(centre=curve.centre, amplitude=curve.amplitude, period=curve.period)
    return _watched(plan, found, mean, scene)


def to_osculating(plan: "Plan", mean: States, scene: Scene, libration: Libration) -> States:
    held, perturber = libration.librates, libration.perturber
    if possibly(held):
        own = search.transform(
            plan.motions, TO_OSCULATING, mean, scene, libration.resonance, perturber
        )
        mean = merged(held, own, mean)
    active = finite(mean)
    return plan.transform(TO_OSCULATING, mean, scene, active, merged(held, perturber, SKIP))


def regimes(plan: "Plan", mean: Judged, scene: Scene) -> list[Regime]:
    """Step by step, and with the libration slowed between outputs that are far apart."""
    own, most, _ = _following(plan, mean.libration, mean.states, scene)
    for_times = partial(_slowed_between, mean.libration.librates, own, most)
    return [Regime(_hamiltonian(plan), mean.libration.librates, own, for_times=for_times)]


def averaged(plan: "Plan", mean: Judged, scene: Scene) -> Averaged:
    """The proper elements of the orbits that librate."""
    held, states, rules = mean.libration.librates, mean.states, plan.proper
    own, most, span = _following(plan, mean.libration, states, scene)
    own = own._replace(slowing=most)
    samples = _sampled(plan, held, own, states, span, SAMPLES)
    is_fixed = bool(rules.apse.unfollowed)
    kernel = Kernel.by_row(
        proper.elements,
        plan.motions,
        rules.frame,
        secular_resonances.table(rules),
        np.array(is_fixed),
    )
    # σ serves only the errors here, and has no derivative on a circular orbit.
    whole, samples = finite(samples.angle), samples._replace(angle=constant(samples.angle))
    # An orbit that meets a perturber on the way gets the elements that it had before.
    found = in_chunks(kernel, whole, own, states, samples, span * samples.reached, seldom=True)
    return found._replace(lasts=found.lasts & ~mean.libration.insecure)


def parameters(plan: "Plan", scene: Scene, ratio: Ratios, perturber: Codes) -> Own:
    """Of orbits in these resonances. K holds the secular term of its own perturber."""
    weights, zero = 1.0 * (perturber[:, None] != np.arange(len(plan.members))), np.zeros(len(ratio))
    own = Own(scene, zero, np.zeros((len(ratio), 2)), weights=weights, gain=zero + 1)
    return own._replace(ratio=ratio, perturber=perturber)


def first_order(plan: "Plan") -> tuple[Term, ...]:
    """What acts beside a resonance."""
    others = plan.averaged
    others = replace(others, nodes=_RING_NODES) if isinstance(others, Rings) else others
    return (others, *plan.added) if len(plan.members) > 1 else plan.added


def _hamiltonian(plan: "Plan", **options: int) -> Hamiltonian:
    return Hamiltonian((LineTerm(plan.motions, first_order(plan), **options),))


def _following(
    plan: "Plan", found: Libration, states: States, scene: Scene
) -> tuple[Own, Values, Values]:
    """What the flow needs of each orbit, its largest κ, and the span for its proper elements."""
    own, layout = (
        parameters(plan, scene, found.resonance, found.perturber),
        plan.layout(states, scene),
    )
    own = own._replace(
        reach=layout.reach(own.weights > 0),
        frequency=2 * np.pi / found.period,
        sense=merged(found.retrograde, -1.0, 1.0),
        slowing=1 + own.precession,
        spans=np.broadcast_to(slowing.ALWAYS, (len(states), 2, 1)),
    )
    kernel = Kernel.by_row(slowing.largest, plan.motions, plan.added, size=16)
    arrays = constant((own, states, found.centre, found.amplitude))
    most, span = in_chunks(kernel, found.librates, *arrays, seldom=True)
    return own, most, span


def _slowed_between(rows: Mask, own: Own, most: Values, elapsed: Values) -> Own:
    """With the libration slowed in the longest gaps between the times `elapsed` (rows, T)."""
    kernel, arrays = Kernel.by_row(_long_gaps), constant((own.frequency, elapsed))
    spans, any_long = in_chunks(kernel, rows, *arrays, times=True)
    return own._replace(slowing=merged(any_long, most, 1.0), spans=spans)


def _long_gaps(frequency: Array, elapsed: Array) -> tuple[Array, Array]:
    """Their beginnings and ends (2, gaps), which are negative where unused; and if there is one."""
    end = jnp.pad(jnp.abs(elapsed), (0, max(_MOST_GAPS - len(elapsed), 0)), mode="edge")
    begin = jnp.append(0.0, end[:-1])
    longest = jnp.argsort(begin - end)[:_MOST_GAPS]
    long = (end - begin)[longest] * frequency > 2 * np.pi * _LONG_GAP
    return jnp.where(long, jnp.stack([begin, end])[:, longest], np.array([[-2], [-1]])), long.any()


def _sampled(
    plan: "Plan", rows: Mask, own: Own, states: States, span: Values, stops: int
) -> Samples:
    """Trojans all take the same steps, so that they gain from lanes. Others would wait in them."""
    kernels = [
        Kernel.by_row(sampled, _hamiltonian(plan, **options), np.array(stops), size=size)
        for size, options in ((1, {}), (8, {"block": _COORBITAL_NODES}))
    ]
    case = merged(rows, 1 * (own.ratio[:, 0] == own.ratio[:, 1]), SKIP)
    return in_cases(kernels, case, own, states, span, by=-own.frequency, seldom=True)


def _watched(plan: "Plan", found: Libration, states: States, scene: Scene) -> Libration:
    """Inside a perturber, the pericentre can move so fast that it takes the centre along."""
    p, q = found.resonance.T
    if not possibly(p < q):
        return found
    own, most, _ = _following(plan, found, states, scene)
    if not possibly(rows := (p < q) & (most == 1)):
        return found
    angle = _sampled(plan, rows, own, states, _WATCHED_PERIODS * found.period, _WATCHED_STOPS).angle
    low, high = angle.min(1), angle.max(1)
    rows &= constant(high - low) < 2 * np.pi
    return found._replace(
        centre=merged(rows, (high + low) / 2 % (2 * np.pi), found.centre),
        amplitude=merged(rows, (high - low) / 2, found.amplitude),
    )
