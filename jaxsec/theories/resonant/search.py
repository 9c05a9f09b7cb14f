"""Which resonance holds each orbit of a batch; gm = 1."""

from collections.abc import Callable
from typing import NamedTuple

import jax
import numpy as np

from jaxsec.batch.chunks import in_chunks
from jaxsec.batch.kernels import Kernel
from jaxsec.batch.tracing import constant, xp
from jaxsec.orbits.motion import Motion
from jaxsec.secular.hamiltonian import Own, Term
from jaxsec.secular.lie_map import TO_MEAN
from jaxsec.secular.screening import shape_of
from jaxsec.secular.verdict import Libration
from jaxsec.shapes import Codes, Mask, Ratios, States, Values
from jaxsec.theories.resonant.level_curve import Curve, least_room, level_curve
from jaxsec.theories.resonant.line import resonant_map

HIGHEST_Q, HIGHEST_P = 9, 40
# A neighbour overlaps if the separatrices meet and it has this share of the width, at least.
# Weaker ones only fray the separatrix, which `near_separatrix` covers.
_RIVAL = 0.3
# An orbit that does not librate is next to a resonance within so many half-widths, if those are
# this share of a, at least.
_BESIDE, _NOTABLE = 1.5, 5e-4


class Found(NamedTuple):
    libration: Libration
    swing: Values  # the range of the mean a over a libration, as a share of it


def transform(
    motions: Motion, direction: float, states: States, t: Values, ratio: Ratios, perturber: Codes
) -> States:
    """The map that keeps the resonance `ratio`. Rows where that is zero are skipped."""
    kernel = Kernel.of(resonant_map, motions, np.array(direction), size=2)
    active = (ratio[:, 0] > 0) & xp.isfinite(states).all(1)
    return in_chunks(kernel, active, states, t, ratio, perturber, seldom=True)


def search(
    motions: Motion,
    others: tuple[Term, ...],
    own_of: Callable[[Ratios, Codes], Own],
    states: States,
    t: Values,
    perturber: Codes,
    status: Codes,
) -> Found:
    """Try the nearest p for each q, on states that are mean for all but their `perturber`."""
    states, t = constant((states, t))
    ratios = _candidates(motions, states, perturber).reshape(-1, 2)
    states, t, indices = (xp.repeat(x, HIGHEST_Q, axis=0) for x in (states, t, perturber))
    mean = transform(motions, TO_MEAN, states, t, ratios, indices)
    kernel = Kernel.by_row(level_curve, motions, others)
    curves = in_chunks(
        kernel, xp.isfinite(mean).all(1), mean, t, own_of(ratios, indices), seldom=True
    )
    every: Curve = jax.tree.map(lambda x: x.reshape(-1, HIGHEST_Q), curves)

    # The widest resonance that holds the orbit, or else the one that comes nearest to doing so.
    width, librates = xp.nan_to_num(every.width), every.librates.any(1)
    nearness = xp.nan_to_num(xp.divide(width, width + abs(every.offset)))
    best = xp.argmax(xp.where(librates[:, None], width * every.librates, nearness), axis=1)
    rows = HIGHEST_Q * np.arange(len(best)) + best
    own: Curve = jax.tree.map(lambda x: xp.take(x, rows), curves)
    meeting = abs(every.offset - own.offset[:, None]) < width + own.width[:, None]
    rivals = meeting & (width > _RIVAL * own.width[:, None])
    held = [xp.take(x, rows, axis=0) for x in (mean, t, ratios)]
    room = in_chunks(Kernel.by_row(least_room, motions), librates, *held, perturber, seldom=True)
    beside = (abs(own.offset) < _BESIDE * own.width) & (own.width > _NOTABLE)
    centre, amplitude, period = (xp.where(librates, x, np.nan) for x in own[1:4])
    libration = Libration(
        held[2] * librates[:, None],
        perturber * librates,
        centre,
        amplitude,
        period,
        xp.where(librates, own.near_separatrix, beside),
        rivals.sum(1) > 1,
        own.area > room,
        status,
    )
    return Found(libration, own.swing)


def _candidates(motions: Motion, states: States, perturber: Codes) -> Ratios:
    """(rows, HIGHEST_Q, 2), with zeros for a ratio that is not in lowest terms or is out of reach.

    No separatrix is further than 4 √(h a/3) from its centre in δa/a, and h stays below 3 μ/a1
    short of a close encounter.
    """
    mu, a1 = (xp.take(np.asarray(x), perturber)[:, None] for x in (motions.mu, motions.a1))
    size, q = xp.divide(1, shape_of(states)[0])[:, None] / a1, np.arange(1, HIGHEST_Q + 1)
    exterior: Mask = (size > 1) & (size < HIGHEST_P)
    p = xp.round(q * xp.where(exterior, size, 1.0) ** 1.5).astype(int)
    within = abs((p / q) ** (2 / 3) - size) < size * 4 * xp.sqrt(mu * size / q)
    wanted = exterior & within & (p > q) & (p <= HIGHEST_P) & (xp.gcd(p, q) == 1)
    return xp.stack([p * wanted, q * wanted], -1)
