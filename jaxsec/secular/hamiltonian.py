"""An averaged Hamiltonian, as a sum of terms, for one mean orbit with gm = 1."""

from collections.abc import Callable
from functools import reduce
from operator import add
from typing import Any, ClassVar, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from jaxsec.batch.chunks import in_chunks
from jaxsec.batch.kernels import Kernel
from jaxsec.orbits.geometry import VectorOrbit, dot, unit
from jaxsec.orbits.motion import Scene
from jaxsec.orbits.vectors import Vector
from jaxsec.shapes import Mask, Numbers, Values


class Own(NamedTuple):
    """Each orbit's own parameters. The engine reads the first three, and the terms the others."""

    scene: Scene
    precession: Values  # about the apsidal rate that the perturbers give it
    reach: Numbers  # (2,): the Hamiltonian holds while the orbit is between these distances
    pair: Any = None  # of a closed form
    weights: Any = None  # (perturbers,): 1 for each whose Z1 comes from a quadrature
    gain: Any = None  # of the perturbers' modes
    fits: Any = None  # a polynomial for each perturber
    ratio: Any = None  # p : q of a resonance
    perturber: Any = None  # whose that is
    frequency: Any = None  # of the libration
    sense: Any = None  # 1 if prograde, or −1
    slowing: Any = None  # the largest factor by which the libration is slowed
    spans: Any = None  # (2, spans): the elapsed times, unsigned, between which it is


class Point(NamedTuple):
    """L = √a, the vectors e and j = η ĥ, and the unit vector at the mean anomaly.

    It also holds a Hamiltonian's slopes by these. A secular term does not depend on `direction`,
    and may be given any unit vector of the orbit's plane.
    """

    action: Array
    e: Array
    j: Array
    direction: Array

    @classmethod
    def from_state(cls, state: Array) -> "Point":
        orbit = VectorOrbit.from_state(state)
        return cls(jnp.sqrt(orbit.a), *orbit[1:])

    def settled(self) -> "Point":
        """With |e|² + |j|² = 1, and e and the unit `direction` perpendicular to j."""
        normal = unit(self.j)
        e, direction = (v - dot(v, normal)[..., None] * normal for v in (self.e, self.direction))
        size = jnp.sqrt(dot(e, e) + dot(self.j, self.j))[..., None]
        return Point(self.action, e / size, self.j / size, unit(direction))

    def to_state(self) -> Array:
        return VectorOrbit(self.action**2, *self.settled()[1:]).to_state()


class Parts(NamedTuple):
    """A `Point` in components."""

    action: Array
    e: Vector
    j: Vector
    direction: Vector

    @classmethod
    def of(cls, *points: Point) -> "Parts":
        """Of several slopes it is their sum."""
        each = (cls(point.action, *map(Vector.of, point[1:])) for point in points)
        return jax.tree.map(lambda *parts: reduce(add, parts), *each)

    @property
    def point(self) -> Point:
        return Point(self.action, self.e.array, self.j.array, self.direction.array)


class Rates(NamedTuple):
    """Of L, e, j and the body's angle Λ."""

    action: Array
    e: Vector
    j: Vector
    angle: Array


Slopes = Callable[[Point, Any], Point]


class Term(eqx.Module):
    """A part of the Hamiltonian beside Kepler's. It defines `energy`, or else `near`."""

    # Orbits that a CPU core follows side by side. A cheap term is all overhead with fewer.
    lanes: ClassVar[int] = 1

    def energy(self, point: Point, t: Array, own: Own) -> Array:
        raise NotImplementedError

    def near(self, start: Point, own: Own) -> Slopes:
        """(point, `moment`) → its slopes, along the orbit through `start`."""
        return lambda point, t: jax.grad(self.energy)(point, t, own)

    def moment(self, t: Array, own: Own) -> Any:
        """What the slopes need of the time. A step finds it for all of its stages at once."""
        return t

    def holds(self, start: Point, point: Point) -> ArrayLike:
        """Whether the slopes `near` the start are still right at `point`."""
        return True

    def kepler_rate(self, action: Array) -> Array:
        """The slope of the part that depends on L alone. The first term's counts."""
        return action**-3

    @property
    def rough(self) -> "Term":
        """A quicker one, if any is good enough for proper elements."""
        return self

    @property
    def instant(self) -> "Term":
        """A quicker one, if any is exact at the start alone."""
        return self

    def pace(self, start: Point, own: Own) -> ArrayLike:
        """How fast it moves the orbit, in radians, beyond `own.precession`."""
        return 0.0


class ResonantTerm(Term):
    """A term that keeps one angle which contains the body's longitude, so that L changes."""

    def angle(self, point: Point, t: Array, own: Own) -> tuple[Array, Array]:
        """The resonant angle, and whether the term still holds there."""
        raise NotImplementedError

    def tolerance(self, own: Own) -> ArrayLike:
        """A tighter one would only resolve the term's own errors."""
        return 0.0

    def slowing(self, elapsed: Array, own: Own) -> ArrayLike:
        """How many times more slowly than in truth the libration is followed at this time."""
        return 1.0

    def slowed(self, point: Parts, rates: Rates, factor: Array, own: Own) -> Rates:
        """The rates to follow, from Hamilton's."""
        return rates


class AddedTerm(Term):
    """A user's function of L, e, j and the orbit's `Scene`."""

    function: Callable[[Array, Array, Array, Any], Array]

    def energy(self, point: Point, t: Array, own: Own) -> Array:
        return self.function(point.action, point.e, point.j, own.scene)

    def pace(self, start: Point, own: Own) -> Array:
        """From its slopes on an orbit of this size that no symmetry makes special."""
        eta = jnp.minimum(jnp.linalg.norm(start.j), 0.9)
        e, j = jnp.sqrt(1 - eta**2) * jnp.array([2, 1, -2]) / 3, eta * jnp.array([1, 2, 2]) / 3
        slopes = jax.grad(self.function, (1, 2))(start.action, e, j, own.scene)
        return jnp.linalg.norm(jnp.concatenate(slopes)) / start.action


class Hamiltonian(NamedTuple):
    """Kepler's term and these."""

    terms: tuple[Term, ...]

    @property
    def resonant(self) -> ResonantTerm | None:
        return next((term for term in self.terms if isinstance(term, ResonantTerm)), None)

    def pace(self, start: Point, own: Own) -> Array:
        """The scale of the orbit's slow frequencies."""
        return jnp.asarray(own.precession + sum(term.pace(start, own) for term in self.terms))


class Regime(NamedTuple):
    """The rows of a batch that follow one Hamiltonian, and their own parameters.

    Where its terms stop holding, an orbit starts again in the `fallback` for those rows.
    """

    hamiltonian: Hamiltonian
    active: Mask
    own: Own
    fallback: Callable[[Mask], "Regime"] | None = None
    misfit: Any = 0.0  # the share of the rates by which the terms may miss the theory's
    for_times: Callable[[Values], Own] | None = None  # `own`, if it depends on a run's outputs
    is_rare: bool = False  # whether so few rows take it that lanes would be mostly padding

    def apply(self, kernel: Kernel, *arrays: object, **options: Any) -> Any:
        """The `kernel` of each active row's own parameters and `arrays`, as in `in_chunks`."""
        return in_chunks(kernel, self.active, self.own, *arrays, seldom=True, **options)
