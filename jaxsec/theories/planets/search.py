"""Which resonance holds each orbit of a batch; gm = 1."""

from collections.abc import Callable
from typing import NamedTuple

import jax
import numpy as np

from jaxsec.batch.chunks import in_chunks
from jaxsec.batch.kernels import Kernel
from jaxsec.batch.rows import each_repeated, finite, merged, picked
from jaxsec.batch.tracing import constant, possibly
from jaxsec.orbits.motion import Motion, Scene
from jaxsec.secular.hamiltonian import Own, Term
from jaxsec.secular.lie_map import TO_MEAN
from jaxsec.secular.verdict import Libration, no_libration
from jaxsec.shapes import Codes, Ratios, States, Values
from jaxsec.theories.resonant.candidates import HIGHEST_Q, candidates, chosen
from jaxsec.theories.resonant.level_curve import Curve, level_curve
from jaxsec.theories.resonant.line import resonant_map
from jaxsec.theories.resonant.security import threats


class Found(NamedTuple):
    libration: Libration
    swing: Values  # the range of the mean a over a libration, as a share of it


def transform(
    motions: Motion, direction: float, states: States, scene: Scene, ratio: Ratios, perturber: Codes
) -> States:
    """The map that keeps the resonance `ratio`. Rows where that is zero are skipped."""
    kernel = Kernel.of(resonant_map, motions, np.array(direction), size=1)
    active = (ratio[:, 0] > 0) & finite(states)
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
    kernel, known = Kernel.by_row(candidates, motions, size=64), finite(states)
    of_rows = in_chunks(kernel, known, states, scene, perturber, seldom=True)
    ratios = of_rows.reshape(-1, 2)
    if not possibly(ratios > 0):
        return Found(no_libration(status), np.full(len(status), np.nan))
    states, scene, indices = each_repeated((states, scene, perturber), HIGHEST_Q)
    mean = transform(motions, TO_MEAN, states, scene, ratios, indices)
    kernel, owns = Kernel.by_row(level_curve, motions, others), own_of(scene, ratios, indices)
    curves = in_chunks(kernel, finite(mean), mean, owns, seldom=True)
    every: Curve = jax.tree.map(lambda x: x.reshape(-1, HIGHEST_Q), curves._replace(edges=None))

    kernel, librates = Kernel.by_row(chosen, size=64), every.librates.any(1)
    best, overlapped, near = in_chunks(kernel, known, every, of_rows, seldom=True)
    rows = HIGHEST_Q * np.arange(len(best)) + best
    curve, mean, own = picked((curves, mean, owns), rows)
    transient = kicked = np.zeros(len(best), bool)
    if possibly(librates):
        kernel = Kernel.by_row(threats, motions)
        transient, kicked = in_chunks(kernel, librates, mean, own, curve, seldom=True)
    libration = Libration(
        own.ratio * librates[:, None],
        perturber * librates,
        merged(librates, curve.centre, np.nan),
        merged(librates, curve.amplitude, np.nan),
        merged(librates, curve.period, np.nan),
        near,
        overlapped | kicked,
        transient,
        status,
    )
    return Found(libration._replace(retrograde=librates & curve.retrograde), curve.swing)
