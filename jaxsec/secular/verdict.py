"""What is said of an orbit: from each perturber's harmonics to one error and one status."""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxsec.batch.chunks import in_chunks
from jaxsec.batch.kernels import Kernel
from jaxsec.batch.rows import in_one_piece, merged
from jaxsec.carrying import Carrying
from jaxsec.secular.method import Findings
from jaxsec.secular.screening import Layout
from jaxsec.secular.thresholds import HILL_RADII as HILL_RADII
from jaxsec.secular.thresholds import LARGEST_ERROR as LARGEST_ERROR
from jaxsec.secular.thresholds import LARGEST_RATE_ERROR, LEAST_ERROR, MUTUAL_PULL, NAMED_NEARNESS
from jaxsec.shapes import ArrayLike, Codes, Mask, Numbers, Ratios, States, Values
from jaxsec.status import Status


class Verdict(NamedTuple):
    """For each orbit."""

    error: Values  # the spread (max − min)/mean of the mean a along the true orbit
    status: Codes
    resonance: Ratios  # the p : q = n1 : n that disturbs the orbit most
    perturber: Codes  # whose resonance that is
    swing: Values  # the range of the osculating δa/a
    nearness: Values  # the largest half-width of a resonance over the distance to it
    rate_error: Values  # the share of the precession rates that the theory leaves out


def rate_share(error: Values, rate_error: Values, of_model: Values | float) -> Values:
    """By which the precession may be off, with what the system's model lacks of it."""
    # The rates go as a⁻⁷ᐟ² outside a perturber, and hardly more steeply inside.
    return rate_error + 3.5 * error + of_model


def verdict_of(layout: Layout, found: Findings, added: Values, active: Mask) -> Verdict:
    """From the findings (orbits, perturbers), and the error that is `added` from elsewhere."""
    kernel = Kernel.by_row(_verdict, size=64)
    return in_chunks(kernel, np.ones(len(added), bool), layout, found, added, active)


def _verdict(layout: Layout, found: Findings, added: Array, active: Array) -> Verdict:
    """The errors add up. The rest comes from the perturber with the worst status.

    Among those that an orbit crosses that is the heaviest, and among those that leave it secular
    the one that forces it most.
    """
    too_large, secular = ~(found.error < LARGEST_ERROR), Status.SECULAR
    ladder = [
        (layout.status != Status.OK, layout.status),
        (found.held | (too_large & (found.forced > found.error / 2)), Status.RESONANT),
        (too_large | (found.rate_error > LARGEST_RATE_ERROR), Status.NOT_CONVERGED),
    ]
    status = jnp.select(*zip(*ladder, strict=True), secular)  # type: ignore[call-arg]
    named = (found.nearness > NAMED_NEARNESS) | (status != secular)
    weight = jnp.where(status == secular, found.forced + named, found.error)
    weight = jnp.nan_to_num(jnp.where(status > Status.CLOSE_ENCOUNTER, layout.mu, weight))
    worst = jnp.argmax(jnp.where(status == status.max(), weight, -1))
    others = jnp.minimum(layout.mu.sum() - layout.mu, 1 / MUTUAL_PULL)
    error = jnp.sum(found.error + MUTUAL_PULL * others * found.swing) + added + LEAST_ERROR
    return Verdict(
        jnp.where(active, error, jnp.nan),
        demoted(status[worst], ~(error <= LARGEST_ERROR)) * active,
        found.resonance[worst] * named[worst],
        worst,
        found.swing.sum(),
        found.nearness[worst],
        jnp.where(active, jnp.sum(found.rate_error + found.rate_doubt), jnp.nan),
    )


class _LibrationFields(NamedTuple):
    resonance: Ratios
    perturber: Codes
    centre: Values
    amplitude: Values
    period: Values
    near_separatrix: Mask
    overlapped: Mask
    transient: Mask
    status: Codes


class Libration(Carrying, _LibrationFields):
    """Whether each orbit librates, and how. Angles are in radians.

    `resonance` (..., 2) is p : q = n1 : n with the `perturber` of that index, and zeros where
    nothing librates: 3:2 for Pluto, 1:1 for Trojans, 2:3 for Hildas. σ = p λ − q λ1 − (p − q) ϖ
    swings about `centre` by ± `amplitude`, in the time `period`; these are NaN where nothing
    librates. `status` is that of `mean_elements`. `retrograde` does not unpack.

    A libration is `insecure` if it is `near_separatrix` (or near a close encounter), `overlapped`
    by other resonances, whose kicks can carry it across the separatrix, or `transient`: too wide
    for its resonance at another argument of pericentre. An orbit that does not librate is
    `near_separatrix` just outside one, and `overlapped` if the nearest resonance is.
    """

    retrograde: Mask

    @property
    def kind(self) -> np.ndarray:
        """In the 1:1: "tadpole at L4", "tadpole at L5", "horseshoe" or "quasi-satellite"; else "".

        The last two at once are "compound", and a `retrograde` one is "retrograde co-orbital".
        """
        p, q = np.moveaxis(np.asarray(self.resonance), -1, 0)
        kinds = coorbital_kinds(self.centre, self.amplitude)
        kinds = np.where(np.asarray(self.retrograde, bool), "retrograde co-orbital", kinds)
        return np.where((p == q) & (p > 0), kinds, "").astype(object)

    @property
    def librates(self) -> Mask:
        return self.resonance[..., 0] > 0

    @property
    def insecure(self) -> Mask:
        return self.librates & (self.near_separatrix | self.overlapped | self.transient)


def coorbital_kinds(centre: ArrayLike, amplitude: ArrayLike) -> np.ndarray:
    """By what σ = λ − λ1 sweeps over: the perturber, L4 at 60°, L5 at 300°, and L3 between them."""
    from_perturber = np.abs((np.asarray(centre) + np.pi) % (2 * np.pi) - np.pi)
    # A centre that is found on a grid misses the perturber's place by less than this.
    around, reach = from_perturber < np.add(amplitude, 0.1), from_perturber + np.asarray(amplitude)
    return np.select(
        [around & (reach > np.pi / 3), around, reach > np.pi, np.sin(centre) > 0],
        ["compound", "quasi-satellite", "horseshoe", "tadpole at L4"],
        "tadpole at L5",
    )


def no_libration(status: Codes) -> Libration:
    """For orbits (rows,) of which none librates."""
    blank, never = np.full(len(status), np.nan), np.zeros(len(status), bool)
    pairs = np.zeros((len(status), 2), int)
    found = Libration(pairs, pairs[:, 0], blank, blank, blank, never, never, never, status)
    return found._replace(retrograde=never)


class Averaged(NamedTuple):
    """What `ProperOrbit` has of orbits that librate, in their hosts' units."""

    values: Numbers  # (5,): a, e, i, g and s
    errors: Numbers  # (5,)
    lines: Numbers  # (2,): e and i of the strongest lines
    a_amplitude: Values
    secular_resonance: Numbers
    swinging: Numbers  # (2,): whether Ω and ω librate
    lasts: Mask


class Judged(NamedTuple):
    """Mean states, NaN where there is none, and all that is said of them."""

    states: States
    verdict: Verdict
    libration: Libration


@in_one_piece
def demoted(status: Codes, failed: Mask) -> Codes:
    """NOT_CONVERGED for the secular orbits that `failed`. A worse status says more, and stays."""
    return merged(failed & (status == Status.SECULAR), Status.NOT_CONVERGED, status)
