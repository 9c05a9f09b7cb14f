"""Proper elements: the free part of the mean orbit's motion along the secular flow."""

from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxsec.batch.chunks import in_chunks
from jaxsec.batch.kernels import Kernel
from jaxsec.batch.rehearsals import only_first, rehearsing
from jaxsec.batch.rows import columns, finite, larger, merged, scaled, spread
from jaxsec.batch.tracing import constant, possibly
from jaxsec.carrying import Carrying
from jaxsec.orbits.elements import Elements
from jaxsec.secular import secular_resonances
from jaxsec.secular.analysis import Lacking, with_errors
from jaxsec.secular.batch import Batch
from jaxsec.secular.following import paces, run
from jaxsec.secular.lie_map import TO_MEAN
from jaxsec.secular.mean import DESCRIBE, as_reported
from jaxsec.secular.propagation import worst_verdict
from jaxsec.secular.screening import Layout, resonant_precession
from jaxsec.secular.stepping import Run
from jaxsec.secular.theory import Theory
from jaxsec.secular.verdict import Judged, Libration, demoted, no_libration
from jaxsec.shapes import ArrayLike, Codes, Mask, Numbers, States, Values
from jaxsec.status import Status

# Over a span that is fixed in years, so many steps are accurate to 1e-7, and keep all lanes in
# step. The solver's estimate of its error is far larger than that, and serves only as a guard.
_SAMPLES, _STEPS, _TOLERANCE = 1024, 512, 1e-4
# The span covers half as many beats with a mode as periods, and grows by this factor at most.
_LONGEST = 3.5
# Inside a perturber, a resonance of this order or more moves the rates less than the second order
# in the mass does, which the resonant method lacks. So does one of a perturber with this share of
# the heaviest one's mass, such as Mars, if it adds less than this share to the precession. Their
# librators take the secular flow.
_WEAK_ORDER, _WEAK_MASS, _WEAK_RATE = 4, 0.01, 0.05
BLOCK = 256


class _ProperFields(NamedTuple):
    a: Values
    e: Values
    i: Values
    g: Values
    s: Values
    a_error: Values
    e_error: Values
    i_error: Values
    g_error: Values
    s_error: Values
    status: Codes
    resonance: Numbers
    perturber: Codes
    secular_resonance: Numbers
    node_librates: Mask
    peri_librates: Mask
    mean: Elements[Values]
    libration: Libration


class ProperOrbit(Carrying, _ProperFields):
    """Proper elements about the `host`, and an estimate of each one's error. What has none is NaN.

    `i` is in radians, from the perturbers' mean plane. `g` and `s` are the frequencies of the
    longitudes of the pericentre and of the node, in radians for each unit of time. Where
    `node_librates`, as on a polar orbit, `i` is the mean inclination and `s` the frequency of that
    libration. `peri_librates` is for the argument of pericentre, as in Kozai's resonance.

    `e` and `i` come from the mean modulus of the free motion, as in the synthetic catalogues.
    `line_e` and `line_i`, which do not unpack, come from its strongest line alone.

    `secular_resonance` (..., 4) holds k, l, m, n of the nearby k (g − g_m) + l (s − s_n) = 0, or
    zeros; a mode with the number 0 stands still. `secular_resonance_names` writes it out.

    `status`, `resonance`, `perturber` and `host` are those of `Propagation` over the whole span.
    `mean` has the elements at the given time.

    An orbit that librates in a mean-motion resonance is `resonant`, and has its `libration` too.
    Its `a` is the mean over the libration, and `a_amplitude` how far a swings to either side. Its
    values will not last if it is `fleeting`: the libration is insecure, or was lost or came next
    to another island within the span. These two do not unpack.
    """

    host: Codes
    line_e: Values
    line_i: Values
    a_amplitude: Values
    fleeting: Mask

    @property
    def secular_resonance_names(self) -> np.ndarray:
        """Such as "g + s - g8 - s8" or "g - g6 (nu6)", or "" where none is near."""
        return secular_resonances.names(np.asarray(self.secular_resonance))


def blank_proper(status: np.ndarray) -> ProperOrbit:
    """Of rows that were refused with these statuses."""
    rows = len(status)
    nan, zero, never = np.full(rows, np.nan), np.zeros(rows, int), np.zeros(rows, bool)
    pairs, combinations = (np.zeros((rows, size), int) for size in (2, 4))
    rest = status, pairs, zero, combinations, never, never, Elements(*[nan] * 6)
    blank = ProperOrbit._make([nan] * 10 + [*rest, no_libration(status)])
    carried = {"line_e": nan, "line_i": nan, "a_amplitude": nan, "fleeting": never}
    return jax.tree.map(np.copy, blank._replace(host=zero, **carried))


def proper_orbit(theory: Theory, states: ArrayLike, t: ArrayLike) -> ProperOrbit:
    """Of osculating `states` (..., 6) at the times `t`."""
    return Batch.of(theory, states, t).in_blocks(proper_rows, BLOCK)


def proper_rows(batch: Batch) -> ProperOrbit:
    """Of the rows of one block."""
    stages = [partial(batch.rehearse, x) for x in (_followed, _rehearse_analysis)]
    with rehearsing(batch[2:], *stages):
        return _of_rows(batch)


def _rehearse_analysis(batch: Batch, guess: Judged) -> None:
    states = guess.states
    rows, one = finite(states), np.ones(len(states))
    path = spread(states[:, None], (len(one), _SAMPLES, 6))
    _analysis(batch, rows, path, one, Lacking(*[one] * 4))
    in_chunks(DESCRIBE, rows, states)


def _of_rows(batch: Batch) -> ProperOrbit:
    mean = batch.judged()
    verdict, found, held = mean.verdict, finite(mean.states), mean.libration.librates
    elements, start = in_chunks(DESCRIBE, found, mean.states)
    result = blank_proper(np.zeros(len(found), int))._replace(
        status=verdict.status,
        resonance=verdict.resonance,
        perturber=verdict.perturber,
        mean=elements._replace(a=scaled(elements.a, batch.length)),
        libration=as_reported(mean, batch),
        host=batch.scene.host,
    )
    if possibly(held) and possibly(weak := _weakly_held(batch, mean.libration, elements)):
        secular = batch.theory.transform(TO_MEAN, batch.states, batch.scene, weak)
        weak = weak & finite(secular)
        held, mean = held & ~weak, mean._replace(states=merged(weak, secular, mean.states))
        start = merged(weak, secular, start)
    if possibly(free := found & ~held):
        with rehearsing(batch[2:], lambda: _with_librating(result, batch, mean, only_first(held))):
            result = _with_secular(result, batch, mean, start, free)
    return _with_librating(result, batch, mean, held)


def _weakly_held(batch: Batch, libration: Libration, mean: Elements) -> Mask:
    arrays = constant((batch.theory.layout(batch.states, batch.scene), libration, mean))
    return in_chunks(Kernel.by_row(_is_weak, size=64), libration.librates, *arrays)


def _is_weak(layout: Layout, libration: Libration, mean: Elements) -> Array:
    """Never where the orbits cross: only the resonance keeps the average finite there."""
    (p, q), own = libration.resonance, libration.perturber
    rate = resonant_precession(2 * np.pi / libration.period / p, abs(p - q), mean.a, mean.e)
    is_light = layout.mu[own] < _WEAK_MASS * layout.mu.max()
    is_slight = is_light & (rate < _WEAK_RATE * layout.precession.sum())
    return jnp.logical_and((q - p >= _WEAK_ORDER) | is_slight, layout.ratio[own] < 1)


def _with_librating(result: ProperOrbit, batch: Batch, mean: Judged, held: Mask) -> ProperOrbit:
    if not possibly(held):
        return result
    strong = mean.libration._replace(resonance=mean.libration.resonance * held[:, None])
    found = batch.theory.averaged_librations(mean._replace(libration=strong), batch.scene)
    one = np.ones(len(batch.length))
    units = columns(batch.length, one, one, batch.frequency, batch.frequency)
    numbers = columns(scaled(found.values, units), found.errors * constant(units))
    averaged = result._replace(
        **dict(zip(ProperOrbit._fields, numbers.T, strict=False)),
        secular_resonance=found.secular_resonance,
        node_librates=found.swinging[:, 0],
        peri_librates=found.swinging[:, 1],
        line_e=found.lines[:, 0],
        line_i=found.lines[:, 1],
        a_amplitude=scaled(found.a_amplitude, batch.length),
        fleeting=~found.lasts,
    )
    return merged(held, averaged, result)


def _followed(batch: Batch, mean: Judged) -> tuple[Run, Values, Values]:
    """The secular flow, its span, and the share of the rates that its fits may miss."""
    theory, scene, start, rules = batch.theory, batch.scene, mean.states, batch.theory.proper
    regimes = theory.regimes(mean, scene, "proper")
    pace = paces(regimes, start)
    pace = (2 * (pace - rules.beating)).clip(pace / _LONGEST, pace)
    least = rules.least_span * constant(scene.share) ** 0.5
    span = (2 * np.pi * theory.periods(start, scene) / pace).clip(least)
    elapsed = span[:, None] * np.linspace(0, 1, _SAMPLES)
    steps = _STEPS - 1.001 if rules.least_span else 0.0
    path = run(regimes, start, elapsed, tolerance=_TOLERANCE, least_steps=steps)
    return path, span, sum((x.misfit for x in regimes), np.zeros(len(start)))


def _analysis(batch: Batch, rows: Mask, path: Numbers, span: Values, lacking: Lacking) -> tuple:
    rules = batch.theory.proper
    modes = (np.array(x.frequencies) for x in (rules.apse, rules.pole))
    kernel = Kernel.by_row(with_errors, rules.frame, (*modes, secular_resonances.table(rules)))
    return in_chunks(kernel, rows, path, span, lacking, constant(batch.scene.e1) > 0)


def _with_secular(
    result: ProperOrbit, batch: Batch, mean: Judged, start: States, active: Mask
) -> ProperOrbit:
    theory, scene, verdict, rules = batch.theory, batch.scene, mean.verdict, batch.theory.proper
    start = merged(active, start, np.nan)
    nowhere = mean.libration._replace(resonance=0 * mean.libration.resonance)
    path, span, misfit = _followed(batch, mean._replace(states=start, libration=nowhere))
    # The host's unit of time, in that of the total mass.
    slower = constant(scene.share) ** -0.5

    worst = worst_verdict(theory, path.extremes[:, -1], mean.states, verdict.error, scene, active)
    error, share = (larger(getattr(verdict, x), getattr(worst, x)) for x in ("error", "rate_error"))
    of_model, whole = rules.rate_error + misfit, finite(path.outputs)
    lacking = constant(Lacking(error, share, of_model, np.full(len(error), rules.error)))
    values, errors, combination, swinging = _analysis(
        batch, whole, path.outputs[..., :6], span * slower, lacking
    )

    left = (verdict.status == Status.SECULAR) & (worst.status > Status.SECULAR)
    status = merged(left, Status.LEFT_DOMAIN, demoted(verdict.status, ~whole))
    a, frequency = result.mean.a, batch.frequency * slower
    units = columns(np.ones((len(slower), 2)), frequency, frequency)
    scatter, rest = constant((errors[:, 0], errors[:, 1]))
    doubts = theory.doubts(constant(start), scene)
    errors = theory.calibrated(
        constant(columns(a / batch.length, values[:, :4])),
        columns(np.zeros(len(scatter)), scatter),
        columns(error, rest[:, :2] + doubts, rest[:, 2:]),
        status == Status.SECULAR,
    )
    numbers = columns(a, scaled(values[:, :4], units), errors * constant(columns(a, units)))
    numbers = merged(whole, numbers, np.nan)
    return result._replace(
        **dict(zip(ProperOrbit._fields, numbers.T, strict=False)),
        status=merged(path.out_of_steps, Status.STEP_LIMIT, status),
        resonance=merged(left, worst.resonance, verdict.resonance),
        perturber=merged(left, worst.perturber, verdict.perturber),
        secular_resonance=combination,
        node_librates=swinging[:, 0],
        peri_librates=swinging[:, 1],
        line_e=values[:, 4],
        line_i=values[:, 5],
    )
