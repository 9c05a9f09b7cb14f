"""What the engine needs of a theory."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from jaxsec.batch.tracing import xp
from jaxsec.errors import InputError
from jaxsec.orbits.planets import Planets
from jaxsec.orbits.system import System, check_exterior
from jaxsec.secular.hamiltonian import Regime
from jaxsec.secular.lie_map import TO_MEAN
from jaxsec.secular.screening import screen, shape_of
from jaxsec.secular.verdict import Judged, Libration, Verdict, demoted, no_libration
from jaxsec.shapes import Codes, Mask, States, Values
from jaxsec.status import Status


class Forcing(NamedTuple):
    """The perturbers' own lines in e exp(iϖ) or in the pole. A fixed one has the number 0."""

    frequencies: tuple[float, ...] = ()
    numbers: tuple[int, ...] = ()  # of the first few, such as 8 for g8
    unfollowed: tuple[float, ...] = ()  # modes 1, 2, … that the theory holds still


class Proper(NamedTuple):
    """What proper elements are measured against, and over what span."""

    frame: np.ndarray = np.eye(3)  # its last row is the pole of the perturbers' mean plane
    apse: Forcing = Forcing()
    pole: Forcing = Forcing()
    periods: float = 48  # of precession, at least
    least_span: float = 0.0
    error: float = 0.0  # in e and i, from what the system's model leaves out
    rate_error: float = 0.0  # likewise, as a share of the frequencies


class Theory(ABC):
    """States are (orbits, 6) and times (orbits,), in units with gm = 1 and lengths in `length`.

    Rows that are not `active` are skipped, and come back as NaN.
    """

    system: System | Planets
    length: float
    rings: list[tuple[float, float]]  # each perturber's pericentre and apocentre
    kepler_gm = 1.0  # the share of gm to which the mean elements refer
    proper = Proper()

    @property
    def frequency(self) -> float:
        """One over the unit of time."""
        return (self.system.gm / self.length**3) ** 0.5

    @property
    def state_unit(self) -> np.ndarray:
        return np.repeat([self.length, self.length * self.frequency], 3)

    @property
    def kepler_unit(self) -> np.ndarray:
        """A state over this has gm = 1 for its mean elements and its flow."""
        return np.repeat([1, self.kepler_gm**0.5], 3)

    def screen(self, states: States, t: Values) -> Codes:
        """OK, or why a state is refused."""
        return screen(states, self.rings)

    def refuse(self, state: np.ndarray, status: Status) -> None:
        """Raise for one state that has this status."""
        _, (e,), (pericentre,) = shape_of(state[None])
        if status in (Status.INTERIOR, Status.CROSSING):
            reach = max(outer for _, outer in self.rings)
            check_exterior(pericentre * self.length, reach * self.length)
        raise InputError(
            f"the state with e = {e:.6g} and pericentre {pericentre * self.length:.6g} is refused "
            f"as {status}: {status.message}."
        )

    def judge(self, states: States, t: Values, screened: Codes) -> Judged:
        """The mean states of osculating ones, and the verdict on each."""
        taken = screened == Status.OK
        mean = self.transform(TO_MEAN, states, t, taken)
        # Where the map fails, the osculating orbit still tells why.
        mapped = screen(mean, self.rings) == Status.OK
        verdict = self.assess(xp.where(mapped[:, None], mean, states), t, taken)
        status = xp.where(taken, demoted(verdict.status, ~mapped), screened)
        mean = xp.where(mapped[:, None], mean, np.nan)
        return Judged(mean, verdict._replace(status=status), no_libration(status))

    def doubts(self, states: States) -> Values:
        """What the perturbers' `unfollowed` modes may change in the proper e and i, (orbits, 2)."""
        return np.zeros((len(states), 2))

    def to_osculating(self, mean: States, t: Values, libration: Libration) -> States:
        """The inverse of the map of `judge`, for orbits that it found to librate so."""
        return self.transform(-TO_MEAN, mean, t, xp.isfinite(mean).all(1))

    @abstractmethod
    def transform(self, direction: float, states: States, t: Values, active: Mask) -> States:
        """Osculating states to mean ones or back, as in `lie_map`, with no resonance kept."""

    @abstractmethod
    def assess(
        self, states: States, t: Values, active: Mask, start: States | None = None
    ) -> Verdict:
        """The verdict on mean states, to which the flow may have taken those of `start`."""

    @abstractmethod
    def regimes(self, mean: Judged, t: Values, lasting: bool) -> list[Regime]:
        """The Hamiltonians of these orbits, for velocities in units of √kepler_gm.

        They must hold along the whole flow if `lasting`, and otherwise only at these states.
        """
