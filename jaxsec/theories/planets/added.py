"""What a user's term does to the verdict. The maps know nothing of such a term."""

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxsec.batch.chunks import in_chunks
from jaxsec.batch.kernels import Kernel
from jaxsec.batch.tracing import possibly
from jaxsec.orbits.motion import Motion
from jaxsec.secular import flow
from jaxsec.secular.hamiltonian import Hamiltonian, Own, Point, Term
from jaxsec.secular.method import Findings
from jaxsec.secular.screening import Layout
from jaxsec.secular.thresholds import EVECTION_WIDTH, RESONANCE_MARGIN
from jaxsec.shapes import Mask, States, Values

# A tide that swings a by the share x has a second averaging in √x at most. Lunar theory's m⁵ is
# then this many times x^1.5 of the rate, and is the first that `terms.companion` lacks.
_FOURTH_ORDER = 100
# A term whose pace is below this share of n1 is far from any evection.
_SLOW = 0.05


def judged_with(
    term: Term,
    motions: Motion,
    own: Own,
    states: States,
    active: Mask,
    layout: Layout,
    found: Findings,
) -> tuple[Findings, Values]:
    """The findings (orbits, perturbers) with the term, and the share by which it swings a."""
    pace, swing = in_chunks(Kernel.by_row(_pace, term, size=64), active, own, states)
    n1 = np.asarray(motions.n1) / own.scene.share[:, None] ** 0.5
    doubt = found.rate_doubt + _FOURTH_ORDER * swing[:, None] ** 1.5 / len(motions.n1)
    found, quick = found._replace(rate_doubt=doubt), layout.outside & (pace[:, None] > _SLOW * n1)
    if possibly(rows := active & quick.any(1)):
        rate = in_chunks(
            Kernel.by_row(_apsidal_rate, term, size=16), rows, own, states, seldom=True
        )
        # In the evection the pericentre keeps pace with an outer perturber.
        distance = abs(rate[:, None] + layout.precession - n1)
        held = quick & (distance < RESONANCE_MARGIN * EVECTION_WIDTH * layout.precession)
        resonance = found.resonance * ~held[..., None]
        found = found._replace(held=found.held | held, resonance=resonance)
    return found, swing


def _pace(term: Term, own: Own, state: Array) -> tuple[Array, Array]:
    """The term's pace, and that over the mean motion."""
    point = Point.from_state(state)
    pace = jnp.asarray(term.pace(point, own))
    return pace, point.action**3 * pace


def _apsidal_rate(term: Term, own: Own, state: Array) -> Array:
    """Of Ω + ω, or of Ω − ω on a retrograde orbit."""
    t = jnp.asarray(own.scene.t)
    node, peri, _ = flow.rates(Hamiltonian((term,)), own, flow.nudged(state), t)
    return node + jnp.sign(Point.from_state(state).j[2]) * peri
