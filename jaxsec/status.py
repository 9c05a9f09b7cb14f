"""The verdict on one orbit of a batch."""

from enum import IntEnum

import numpy as np
import numpy.typing as npt


class Status(IntEnum):
    """Results hold these as integer arrays, so that they pass through `jit` and `vmap`.

    From `SECULAR` to `INVALID` a larger code is a worse verdict. Files store the codes: they
    never change.
    """

    OK = 0
    SECULAR = 1
    LEFT_DOMAIN = 2
    RESONANT = 3
    NOT_CONVERGED = 4
    CLOSE_ENCOUNTER = 5
    INTERIOR = 6
    CROSSING = 7
    UNBOUND = 8
    EPOCH_OUT_OF_RANGE = 9
    INVALID = 10
    COLLISION = 11
    ESCAPE = 12
    STEP_LIMIT = 13
    OUTSIDE_NORMAL_FORM = 14

    def __str__(self) -> str:
        return self.name.lower()

    @property
    def message(self) -> str:
        """What the status means, and what to do about it."""
        return _MESSAGES[self]

    @classmethod
    def labels(cls, codes: npt.ArrayLike) -> np.ndarray:
        """The names of an array of codes, such as "secular", in an array of the same shape."""
        return np.array([str(status) for status in cls], dtype=object)[np.asarray(codes)]


_DIRECTLY = "integrate it directly"
_MESSAGES = {
    Status.OK: "the integration reached its end",
    Status.SECULAR: "the secular theory holds, to about the estimated error",
    Status.LEFT_DOMAIN: f"the orbit stops being secular or librating; from there {_DIRECTLY}",
    Status.RESONANT: f"a mean-motion resonance acts on the orbit; unless it librates, {_DIRECTLY}",
    Status.NOT_CONVERGED: "the series leave too large a remainder here, or the perturbers' own "
    f"precession or an added term is too strong or has no value; {_DIRECTLY}",
    Status.CLOSE_ENCOUNTER: f"the orbit can come close to the perturber; {_DIRECTLY}",
    Status.CROSSING: "the orbit crosses a perturber's, and no libration was found that keeps them "
    f"apart; {_DIRECTLY}",
    Status.INTERIOR: "the orbit lies inside the perturber's, and this theory is for exterior ones",
    Status.UNBOUND: f"the orbit is not an ellipse, so it has no mean elements; {_DIRECTLY}",
    Status.EPOCH_OUT_OF_RANGE: "the planets' positions are not known at this epoch; give the "
    "orbit at one from 1900 to 2100",
    Status.INVALID: "the orbit has a missing or impossible value; correct it",
    Status.COLLISION: "the body hit one of the binary's members; end the run earlier",
    Status.ESCAPE: "the body left the system; end the run earlier",
    Status.STEP_LIMIT: "the solver ran out of steps; shorten the span or raise max_steps",
    Status.OUTSIDE_NORMAL_FORM: "the series is for orbits about another host, or the paper's for "
    "another a or for prograde planar orbits; normalize again for this orbit",
}
