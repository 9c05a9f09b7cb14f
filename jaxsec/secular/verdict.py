"""What a theory says of an orbit."""

from typing import NamedTuple

import numpy as np

from jaxsec.batch.tracing import xp
from jaxsec.display import as_html, as_text
from jaxsec.shapes import Codes, Mask, Ratios, States, Values
from jaxsec.status import Status

# From this spread of the mean a on, an orbit is not secular.
LARGEST_ERROR = 1e-2
# An orbit that can come this many Hill radii close to a perturber has close encounters.
HILL_RADII = 3.0


class Verdict(NamedTuple):
    """For each orbit."""

    error: Values  # the spread (max − min)/mean of the mean a along the true orbit
    status: Codes
    resonance: Ratios  # the p : q = n1 : n that disturbs the orbit most
    perturber: Codes  # whose resonance that is
    swing: Values  # the range of the osculating δa/a
    nearness: Values  # the largest half-width of a resonance over the distance to it
    rate_error: Values  # the share of the precession rates that the theory leaves out


class Libration(NamedTuple):
    """Whether each orbit librates, and how. Angles are in radians.

    `resonance` (..., 2) is p : q = n1 : n with the `perturber` of that index, and zeros where
    nothing librates. σ = p λ − q λ1 − (p − q) ϖ swings about `centre` by ± `amplitude`, in the time
    `period`; these are NaN where nothing librates. `status` is that of `mean_elements`.

    A libration is `insecure` if it is `near_separatrix` (or near a close encounter), `overlapped`
    by a neighbour, or `transient`: too wide for its resonance at another argument of pericentre.
    An orbit that does not librate is `near_separatrix` just outside one, and `overlapped` if the
    nearest resonance is.
    """

    resonance: Ratios
    perturber: Codes
    centre: Values
    amplitude: Values
    period: Values
    near_separatrix: Mask
    overlapped: Mask
    transient: Mask
    status: Codes

    @property
    def librates(self) -> Mask:
        return self.resonance[..., 0] > 0

    @property
    def insecure(self) -> Mask:
        return self.librates & (self.near_separatrix | self.overlapped | self.transient)

    def __repr__(self) -> str:
        return as_text(self)

    def _repr_html_(self) -> str:
        return as_html(self)


def no_libration(status: Codes) -> Libration:
    """For orbits (rows,) of which none librates."""
    blank, never = np.full(len(status), np.nan), np.zeros(len(status), bool)
    pairs = np.zeros((len(status), 2), int)
    return Libration(pairs, pairs[:, 0], blank, blank, blank, never, never, never, status)


class Judged(NamedTuple):
    """Mean states, NaN where there is none, and all that is said of them."""

    states: States
    verdict: Verdict
    libration: Libration


def demoted(status: Codes, failed: Mask) -> Codes:
    """NOT_CONVERGED for the secular orbits that `failed`. A worse status says more, and stays."""
    return xp.where(failed & (status == Status.SECULAR), Status.NOT_CONVERGED, status)
