"""Which resonance holds each orbit of a batch; gm = 1."""

from collections.abc import Callable
from typing import NamedTuple

import jax
import numpy as np

from jaxsec.batch.chunks import in_chunks
from jaxsec.batch.kernels import Kernel
from jaxsec.batch.tracing import constant, possibly, xp
from jaxsec.orbits.motion import Motion, Scene
from jaxsec.secular.batch import each_repeated
from jaxsec.secular.hamiltonian import Own, Term
from jaxsec.secular.lie_map import TO_MEAN
from jaxsec.secular.screening import Layout, shape_of
from jaxsec.secular.thresholds import BESIDE_RESONANCE, NOTABLE_RESONANCE, RIVAL_Q, RIVAL_WIDTH
from jaxsec.secular.verdict import Libration, no_libration
from jaxsec.shapes import Codes, Numbers, Ratios, States, Values
from jaxsec.theories.resonant.level_curve import Curve, level_curve
from jaxsec.theories.resonant.line import resonant_map
from jaxsec.theories.resonant.security import threats

HIGHEST_Q, HIGHEST_P = 15, 40


class Found(NamedTuple):
    libration: Libration
    swing: Values  # the range of the mean a over a libration, as a share of it


def transform(
    motions: Motion, direction: float, states: States, scene: Scene, ratio: Ratios, perturber: Codes
) -> States:
    """The map that keeps the resonance `ratio`. Rows where that is zero are skipped."""
    kernel = Kernel.of(resonant_map, motions, np.array(direction), size=1)
    active = (ratio[:, 0] > 0) & xp.isfinite(states).all(1)
    return in_chunks(kernel, active, states, scene, ratio, perturber, seldom=True)


def search(
    motions: Motion,
    others: tuple[Term, ...],
    own_of: Callable[[Scene, Ratios, Codes], Own],
    states: States,
    scene: Scene,
    perturber: Codes,
    status: Codes,
) -> Found:
    """Try the nearest p for each q, on states that are mean for all but their `perturber`."""
    states, scene = constant((states, scene))
    ratios = _candidates(motions, states, scene, perturber).reshape(-1, 2)
    if not possibly(ratios > 0):
        return Found(no_libration(status), np.full(len(status), np.nan))
    states, scene, indices = each_repeated((states, scene, perturber), HIGHEST_Q)
    mean = transform(motions, TO_MEAN, states, scene, ratios, indices)
    kernel, owns = Kernel.by_row(level_curve, motions, others), own_of(scene, ratios, indices)
    curves = in_chunks(kernel, xp.isfinite(mean).all(1), mean, owns, seldom=True)
    every: Curve = jax.tree.map(lambda x: x.reshape(-1, HIGHEST_Q), curves._replace(edges=None))

    # The widest resonance that holds the orbit, or else the one that comes nearest to doing so.
    width, librates = xp.nan_to_num(every.width), every.librates.any(1)
    nearness = xp.nan_to_num(xp.divide(width, width + abs(every.offset)))
    best = xp.argmax(xp.where(librates[:, None], width * every.librates, nearness), axis=1)
    rows = HIGHEST_Q * np.arange(len(best)) + best
    curve, mean, own = jax.tree.map(lambda x: xp.take(x, rows, axis=0), (curves, mean, owns))
    # Inside a perturber the separatrices crowd, and meet far from a Hilda. Its own range counts.
    is_inner = librates & (own.ratio[:, 0] <= own.ratio[:, 1])
    reach = xp.where(is_inner, curve.swing / 2, curve.width)
    meeting = abs(every.offset - curve.offset[:, None]) < width + reach[:, None]
    meeting &= np.arange(HIGHEST_Q) < xp.maximum(own.ratio[:, 1:], RIVAL_Q)
    overlapped = (meeting & (width > RIVAL_WIDTH * curve.width[:, None])).sum(1) > 1
    transient = kicked = np.zeros(len(best), bool)
    if possibly(librates):
        kernel = Kernel.by_row(threats, motions)
        transient, kicked = in_chunks(kernel, librates, mean, own, curve, seldom=True)
    beside = (abs(curve.offset) < BESIDE_RESONANCE * curve.width) & (
        curve.width > NOTABLE_RESONANCE
    )
    libration = Libration(
        own.ratio * librates[:, None],
        perturber * librates,
        xp.where(librates, curve.centre, np.nan),
        xp.where(librates, curve.amplitude, np.nan),
        xp.where(librates, curve.period, np.nan),
        xp.where(librates, curve.near_separatrix, beside),
        overlapped | kicked,
        transient,
        status,
    )
    return Found(libration._replace(retrograde=librates & curve.retrograde), curve.swing)


def of_each(values: Numbers, perturber: Codes) -> Values:
    """Each row's entry of `values` (rows, perturbers) for its own perturber."""
    return xp.take_along_axis(values, perturber[:, None], 1)[:, 0]


def _candidates(motions: Motion, states: States, scene: Scene, perturber: Codes) -> Ratios:
    """(rows, HIGHEST_Q, 2), with zeros for a ratio that is not in lowest terms or is out of reach.

    No separatrix is further than 4 √(h a/3) from its centre in δa/a. Short of a close encounter h
    stays below 3 μ/(q a1), and the harmonic q falls as that power of the orbits' nearest ratio ρ.
    The osculating a is less than 8 μ (a/a1) ρ²/(1 − ρ) from the mean one.
    """
    layout, q = Layout.of(motions, states, scene), np.arange(1, HIGHEST_Q + 1)
    mu, ratio = (of_each(x, perturber)[:, None] for x in (layout.mu, layout.ratio))
    a1, n1, e1 = (xp.take(np.asarray(x), perturber) for x in (motions.a1, motions.n1, motions.e1))
    a = xp.divide(1, shape_of(states)[0])
    size, turns = (a / a1)[:, None], (n1 * xp.sqrt(abs(a) ** 3 / scene.share))[:, None]
    sane = (size > 0) & (size < HIGHEST_P)
    size, turns = (xp.where(sane, x, 1.0) for x in (size, turns))
    ratio = xp.minimum(xp.where(sane, ratio, 1.0) + (e1 * scene.e1)[:, None], 1)
    width = 4 * xp.sqrt(mu * size * ratio ** np.maximum(q - 2, 0) / q)
    swing = 8 * mu * size * ratio**2 / xp.maximum(1 - ratio, 0.1)
    p = xp.round(q * turns).astype(int)
    within = abs((p / (q * turns)) ** (2 / 3) - 1) < width + swing
    wanted = sane & within & (p > 0) & (p <= HIGHEST_P) & (xp.gcd(p, q) == 1)
    return xp.stack([p * wanted, q * wanted], -1)
