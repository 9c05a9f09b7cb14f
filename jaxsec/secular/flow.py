"""Hamilton's averaged equations for one mean orbit, with gm = 1.

They are Milankovitch's, for the vectors e and j = η ĥ:

    L de/dt = −j × ∂Z/∂e − e × ∂Z/∂j,    L dj/dt = −j × ∂Z/∂j − e × ∂Z/∂e.

The body's place is the angle Λ from a unit vector that is carried along in the orbit's plane
without turning in it, so that dΛ/dt = dℓ/dt + dg/dt + cos i dh/dt. Its brackets are

    {Λ, L} = 1,    {Λ, e} = −η e/(L (1 + η)),    {Λ, j} = e² j/(L η (1 + η)).

They give dΛ/dt, and what ∂Z/∂Λ adds in a resonance. Nothing is singular at any e or i.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxsec.batch.xla import gathered, together
from jaxsec.orbits.angles import cos_sin
from jaxsec.orbits.elements import Elements
from jaxsec.orbits.geometry import dot, turn, unit
from jaxsec.orbits.vectors import Vector
from jaxsec.secular.hamiltonian import Hamiltonian, Own, Parts, Point, Rates

# Where an angle has no meaning, its rate is the limit that is reached this close to that place.
_NEARLY = 1e-7


def packed(start: Point) -> Array:
    """The first y = (e, j, the carried vector, Λ less the first Kepler rate times t, L)."""
    return jnp.concatenate([*start[1:], jnp.zeros(1), start.action[None]])


def unpacked(y: Array) -> Point:
    """The point of y (..., 11), once its Λ is whole."""
    point = Point(y[..., 10], y[..., :3], y[..., 3:6], y[..., 6:9]).settled()
    return point._replace(direction=turn(point.direction, unit(point.j), y[..., 9]))


class Field(NamedTuple):
    """(time, y) → dy/dt, in two parts: what depends on the time alone, and the rest."""

    moment: Callable[[Array], Any]
    rates: Callable[[Any, Array], Array]

    def __call__(self, time: Any, y: Array, args: None = None) -> Array:
        return self.rates(self.moment(time), y)

    def paced(self, pace: Array) -> "Field":
        """For a time that runs so many times faster."""
        return Field(lambda time: self.moment(time / pace), lambda *x: self.rates(*x) / pace)


def vector_field(hamiltonian: Hamiltonian, own: Own, start: Point, epoch: Array) -> Field:
    """Its time is that since `epoch`."""
    parts = [term.near(start, own) for term in hamiltonian.terms]
    kepler_rate = hamiltonian.terms[0].kepler_rate
    first_rate, resonant = kepler_rate(start.action), hamiltonian.resonant

    def moment(elapsed: Array) -> tuple:
        moments = [term.moment(epoch + elapsed, own) for term in hamiltonian.terms]
        return elapsed, resonant.slowing(elapsed, own) if resonant else None, moments

    def field(moment: tuple, y: Array) -> Array:
        (elapsed, slowing, moments), values = moment, jnp.unstack(y)
        e, j, carried = (Vector(*values[k : k + 3]) for k in (0, 3, 6))
        action, over_eta = values[10] if resonant else start.action, jax.lax.rsqrt(j @ j)
        eta, normal, direction = j @ j * over_eta, j * over_eta, carried
        if resonant:
            cos, sin = cos_sin(values[9] + first_rate * elapsed)
            direction = together(cos * carried + sin * normal.cross(carried))
        point, over_action = Parts(action, e, j, direction), 1 / action
        each = (part(point.point, x) for part, x in zip(parts, moments, strict=True))
        by = together(Parts.of(*each))
        de = (by.e.cross(j) + by.j.cross(e)) * over_action
        dj = (by.j.cross(j) + by.e.cross(e)) * over_action
        beta = over_action * (1 / (1 + eta))
        with_e, with_j = e * (-eta * beta), normal * (e @ e * beta)
        lead, rise = by.action + with_e @ by.e + with_j @ by.j, jnp.zeros(())
        if resonant:
            rise = direction.cross(normal) @ by.direction
            rates = Rates(rise, de + with_e * rise, dj + with_j * rise, lead + kepler_rate(action))
            rise, de, dj, lead = resonant.slowed(point, together(rates), slowing, own)
            lead -= first_rate
        carry = normal * (carried @ dj * -over_eta)
        return gathered([*de, *dj, *carry, lead, rise])

    return Field(moment, field)


def nudged(states: Array) -> Array:
    """States (..., 6), moved off e = 0 and sin i = 0."""
    elements = Elements.from_state(1.0, states)
    e, i = jnp.maximum(elements.e, _NEARLY), jnp.clip(elements.i, _NEARLY, jnp.pi - _NEARLY)
    return elements._replace(e=e, i=i).to_state(1.0)


def rates(hamiltonian: Hamiltonian, own: Own, state: Array, t: Array) -> Array:
    """d/dt of the node, the argument of pericentre and the mean longitude of a `nudged` state."""
    start = Point.from_state(state)
    hamiltonian = Hamiltonian(tuple(term.instant for term in hamiltonian.terms))
    change = vector_field(hamiltonian, own, start, t)(jnp.zeros(()), packed(start))
    e, j, cos_i = start.e, start.j, unit(start.j)[2]
    node = (j[0] * change[4] - j[1] * change[3]) / (j[0] ** 2 + j[1] ** 2)
    turning = dot(unit(j), jnp.cross(e, change[:3])) / dot(e, e)
    lead = hamiltonian.terms[0].kepler_rate(start.action) + change[9]
    return jnp.stack([node, turning - cos_i * node, lead + (1 - cos_i) * node])
