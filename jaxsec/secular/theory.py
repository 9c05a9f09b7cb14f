"""What mean elements and propagation need of a theory."""

from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np

from jaxsec.batch.chunks import Kernel, in_chunks
from jaxsec.batch.tracing import xp
from jaxsec.errors import InputError
from jaxsec.orbits.system import check_exterior
from jaxsec.secular.flow import Terms
from jaxsec.secular.lie_map import lie_map
from jaxsec.secular.screening import screen, shape_of
from jaxsec.secular.verdict import Verdict
from jaxsec.shapes import Codes, Mask, States, Values
from jaxsec.status import Status


class Theory(ABC):
    """States are (orbits, 6) and times (orbits,), in units with gm = 1 and lengths in `length`.

    Rows that are not `active` are skipped, and come back as NaN.
    """

    gm: float
    length: float
    rings: list[tuple[float, float]]  # each perturber's pericentre and apocentre
    kepler_gm = 1.0  # the share of gm to which the mean elements refer

    @property
    def frequency(self) -> float:
        """One over the unit of time."""
        return (self.gm / self.length**3) ** 0.5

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

    @abstractmethod
    def transform(self, direction: float, states: States, t: Values, active: Mask) -> States:
        """Osculating states to mean ones or back, as in `lie_map`."""

    @abstractmethod
    def assess(self, states: States, active: Mask) -> Verdict:
        """The verdict on mean states."""

    @property
    @abstractmethod
    def terms(self) -> Terms:
        """The parts of the secular Hamiltonian, for velocities in units of √kepler_gm."""


def transform_by(
    generator: Callable, direction: float, states: States, t: Values, active: Mask
) -> States:
    """The flow of one generator, on a batch."""
    active = active & xp.isfinite(states).all(1)
    kernel = Kernel.of(lie_map, generator, np.array(direction))
    # A chunk iterates as long as its closest orbit needs.
    return in_chunks(kernel, active, states, t, by=shape_of(states)[2])
