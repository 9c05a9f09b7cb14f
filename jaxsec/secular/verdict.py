"""What a theory says of an orbit."""

from typing import NamedTuple

from jaxsec.batch.tracing import xp
from jaxsec.shapes import Codes, Mask, Ratios, Values
from jaxsec.status import Status

# From this spread of the mean a on, an orbit is not secular.
LARGEST_ERROR = 1e-2


class Verdict(NamedTuple):
    """For each orbit."""

    error: Values  # the spread (max − min)/mean of the mean a along the true orbit
    status: Codes
    resonance: Ratios  # the p : q = n1 : n that disturbs the orbit most
    perturber: Codes  # whose resonance that is
    swing: Values  # the range of the osculating δa/a


def demoted(status: Codes, failed: Mask) -> Codes:
    """NOT_CONVERGED for the secular orbits that `failed`. A worse status says more, and stays."""
    return xp.where(failed & (status == Status.SECULAR), Status.NOT_CONVERGED, status)
