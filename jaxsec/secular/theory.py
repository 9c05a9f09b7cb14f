"""What the engine needs of a theory."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from jaxsec.batch.rehearsals import only_first, rehearsing
from jaxsec.batch.rows import finite, merged
from jaxsec.batch.tracing import Tree
from jaxsec.errors import InputError
from jaxsec.orbits.motion import Motion, Scene, fixed_motions
from jaxsec.orbits.planets import Planets
from jaxsec.orbits.system import System
from jaxsec.secular.hamiltonian import Own, Regime
from jaxsec.secular.lie_map import TO_MEAN
from jaxsec.secular.screening import Layout, shape_of
from jaxsec.secular.verdict import Averaged, Judged, Libration, Verdict, demoted, no_libration
from jaxsec.shapes import Codes, Mask, States, Values
from jaxsec.status import Status

if TYPE_CHECKING:
    from jaxsec.secular.batch import Batch

# Every binary: its own mu and e1 are in each orbit's `Scene`.
BINARY = fixed_motions(np.ones(1), np.ones(1), np.ones(1), np.eye(3)[None], np.zeros(1))


class Forcing(NamedTuple):
    """The perturbers' own lines in e exp(iϖ) or in the pole. A fixed one has the number 0."""

    frequencies: tuple[float, ...] = ()
    numbers: tuple[int, ...] = ()  # of the first few, such as 8 for g8
    unfollowed: tuple[float, ...] = ()  # modes 1, 2, … that the theory holds still


class Proper(NamedTuple):
    """What proper elements are measured against, and over what span; in units of the total mass."""

    frame: np.ndarray = np.eye(3)  # its last row is the pole of the perturbers' mean plane
    apse: Forcing = Forcing()
    pole: Forcing = Forcing()
    periods: float = 48  # of precession, at least
    least_span: float = 0.0
    error: float = 0.0  # in e and i, from what the system's model leaves out
    rate_error: float = 0.0  # likewise, as a share of the frequencies
    # Secular resonances of higher degree that are named: k, l, m, n, and their relative width.
    combined: tuple[tuple[int, int, int, int, float], ...] = ()
    # A mode from which a precession may be so near that it takes a longer span to tell them apart.
    beating: float = 0.0


class Theory(ABC):
    """States are (orbits, 6), about each orbit's host, with its gm = 1 and lengths in `length`.

    Rows that are not `active` are skipped, and come back as NaN.
    """

    system: System | Planets
    motions: Motion = BINARY
    finds_hosts = False  # Otherwise every orbit is taken about the barycentre.
    kepler_gm = 1.0  # the share of gm to which the mean elements refer
    proper = Proper()

    @property
    def length(self) -> Any:
        """The outermost perturber's a1."""
        return (
            self.system.a1
            if isinstance(self.system, System)
            else max(x.a1 for x in self.system.perturbers)
        )

    @property
    def frequency(self) -> Any:
        """One over the unit of time of an orbit about the barycentre."""
        return (self.system.gm / self.length**3) ** 0.5

    @property
    def kepler_unit(self) -> np.ndarray:
        """A state over this has gm = 1 for its mean elements and its flow."""
        return np.repeat([1, self.kepler_gm**0.5], 3)

    def layout(self, states: States, scene: Scene) -> Layout:
        return Layout.of(self.motions, states, scene)

    def own(self, layout: Layout, scene: Scene) -> Own:
        """What the flow needs of each mean orbit."""
        return Own(scene, layout.precession.sum(1), layout.reach())

    def screen(self, states: States, scene: Scene) -> Codes:
        """OK, or why a state is refused."""
        return self.layout(states, scene).refusal

    def refuse(self, state: np.ndarray, scene: Scene, status: Status, length: float) -> None:
        """Raise for one state (1, 6) that has this status. `length` is its unit."""
        (inverse_a,), (e,), (pericentre,) = shape_of(state)
        (layout,) = map(Layout._make, zip(*self.layout(state, scene), strict=True))
        crossed, detail = layout.status == Status.CROSSING, ""
        if status == Status.CROSSING and crossed.any():
            k = np.argmax(layout.mu * crossed)
            near = (1 + e) / inverse_a if layout.outside[k] else pericentre
            own, other = ("apo", "peri") if layout.outside[k] else ("peri", "apo")
            detail = (
                f" Its {own}centre {near * length:.6g} is past the perturber's {other}centre, "
                f"{layout.edge[k] * length:.6g}."
            )
        raise InputError(
            f"the state with e = {e:.6g} and pericentre {pericentre * length:.6g} is refused "
            f"as {status}: {status.message}.{detail}"
        )

    def rules_about(self, host: int) -> Proper:
        """What the proper elements of an orbit with this host are measured against."""
        return self.proper

    def periods(self, states: States, scene: Scene) -> Values:
        """Of precession, over which each mean orbit's proper elements are found."""
        return np.full(len(states), self.proper.periods)

    def by_zone(self, work: Callable[["Batch"], Tree], batch: "Batch") -> Tree:
        """`work` on a batch. A theory may hand some of its rows on to another."""
        return work(batch)

    def judge(self, states: States, scene: Scene, screened: Codes) -> Judged:
        """The mean states of osculating ones, and the verdict on each."""
        to_mean = partial(self.transform, TO_MEAN, states, scene)
        return self._judged(to_mean, states, scene, screened)

    def _judged(
        self, to_mean: Callable[[Mask], States], states: States, scene: Scene, screened: Codes
    ) -> Judged:
        taken = screened == Status.OK
        with rehearsing(
            (states, scene, taken), lambda: self.assess(states, scene, only_first(taken))
        ):
            mean = to_mean(taken)
        # Where the map fails, the osculating orbit still tells why.
        mapped = self.layout(mean, scene).refusal == Status.OK
        verdict = self.assess(merged(mapped, mean, states), scene, taken)
        status = merged(taken, demoted(verdict.status, ~mapped), screened)
        mean = merged(mapped, mean, np.nan)
        return Judged(mean, verdict._replace(status=status), no_libration(status))

    def doubts(self, states: States, scene: Scene) -> Values:
        """What the perturbers' `unfollowed` modes may change in the proper e and i, (orbits, 2)."""
        return np.zeros((len(states), 2))

    def calibrated(self, values: Values, scatter: Values, left: Values, secular: Mask) -> Values:
        """The errors (orbits, 5) of δa/a, e, i, g and s, for these proper `values`.

        They come from the `scatter` between parts of the span, and from what the theory has `left`.
        """
        return scatter + left

    def to_osculating(self, mean: States, scene: Scene, libration: Libration) -> States:
        """The inverse of the map of `judge`, for orbits that it found to librate so."""
        return self.transform(-TO_MEAN, mean, scene, finite(mean))

    def libration(self, mean: Judged, scene: Scene) -> Libration:
        """That of `judge`, with derivatives."""
        return mean.libration

    def averaged_librations(self, mean: Judged, scene: Scene) -> Averaged:
        """The proper elements of the orbits that `judge` found to librate."""
        raise NotImplementedError

    @abstractmethod
    def transform(self, direction: float, states: States, scene: Scene, active: Mask) -> States:
        """Osculating states to mean ones or back, as in `lie_map`, with no resonance kept."""

    @abstractmethod
    def assess(
        self, states: States, scene: Scene, active: Mask, start: States | None = None
    ) -> Verdict:
        """The verdict on mean states, to which the flow may have taken those of `start`."""

    @abstractmethod
    def regimes(self, mean: Judged, scene: Scene, purpose: str) -> list[Regime]:
        """The Hamiltonians of these orbits, for velocities in units of √kepler_gm.

        For the `purpose` "rates" they need hold only at these states. For "path" they hold along
        the flow. For "proper" they may give up the last digits and the body's longitude for speed.
        """
