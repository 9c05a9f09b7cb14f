"""Keplerian elements, to and from states."""

from typing import Any, Generic, NamedTuple, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxsec.batch.cache import prepare_jax
from jaxsec.batch.rows import scaled
from jaxsec.batch.tracing import is_traced
from jaxsec.batch.xla import compiled
from jaxsec.display import as_html, as_text
from jaxsec.errors import InputError
from jaxsec.orbits.checks import as_floats, as_instants, as_states
from jaxsec.orbits.geometry import LocalOrbit, VectorOrbit, dot, turn
from jaxsec.orbits.planets import Planets
from jaxsec.orbits.quantities import Kind
from jaxsec.orbits.system import System
from jaxsec.shapes import ArrayLike, States, Values

# Below this, e or sin i is rounding, and the angle measured from it is set to zero.
_DEGENERATE = 1e-14
_ANY_STATE = np.array([1.0, 0.0, 0.0, 0.1, 0.5, 0.5])
_BARYCENTRE = ("barycentre", "barycenter")
_KINDS: tuple[Kind, ...] = ("length", None, "angle", "angle", "angle", "angle")

# What the elements are held as: the caller's numbers, arrays or quantities, or our `Values`.
Held = TypeVar("Held")
_ZERO: Any = 0.0  # A default for each of them.


class Elements(NamedTuple, Generic[Held]):
    """Elements of an ellipse, as numbers or as arrays that broadcast. Angles are in radians.

    `node` is measured from the +x axis, `peri` is the argument of pericentre and `M` is the mean
    anomaly. `from_state` gives node = 0 for a coplanar orbit and peri = 0 for a circular one.
    Quantities and masked values are kept as given, and converted by `to_state`.
    """

    a: Held
    e: Held = _ZERO
    i: Held = _ZERO
    node: Held = _ZERO
    peri: Held = _ZERO
    M: Held = _ZERO

    def __repr__(self) -> str:
        return as_text(self)

    def _repr_html_(self) -> str:
        return as_html(self)

    def to_state(
        self, system: System | Planets | ArrayLike, about: str = "barycentre", t: ArrayLike = 0.0
    ) -> Array:
        """Barycentric states (..., 6) in `system`, or about a GM given as a number.

        The elements are about the total mass, or `about` a binary's "primary" or "secondary",
        which is then placed at the time `t`. One impossible orbit raises `InputError`; in a batch
        it becomes a row of NaN.
        """
        (gm, units), origin = _gm_and_units(system, about), member_state(system, about, t)
        values = plain_elements(self, units)
        _check_fit(np.broadcast_shapes(*(value.shape for value in values)), gm, origin)
        if not is_traced(values) and all(value.ndim == 0 for value in values):
            check_elements(**dict(zip(self._fields, map(float, values), strict=True)))
        return _to_state(gm, origin, *values)

    @classmethod
    def from_state(
        cls,
        system: System | Planets | ArrayLike,
        states: ArrayLike,
        about: str = "barycentre",
        t: ArrayLike = 0.0,
    ) -> "Elements[Values]":
        """The elements of barycentric states (..., 6), with the rest as in `to_state`.

        An unbound state has a < 0, e > 1 and M = NaN.
        """
        (gm, units), origin = _gm_and_units(system, about), member_state(system, about, t)
        states = as_states(states, units)
        _check_fit(states.shape[:-1], gm, origin)
        return Elements(*_from_state(gm, origin, states))


def member_state(system: System | Planets | ArrayLike, about: str, t: ArrayLike) -> States:
    """The barycentric state (..., 6) of the "primary" or "secondary", or zeros, at the times t."""
    share = _share(system, about)
    if not isinstance(system, System) or about in _BARYCENTRE:
        return np.zeros(6)
    t = as_instants("t", t, system)
    _check_fit(t.shape, np.zeros(system.shape), np.zeros(6))
    return _member_state(system, (1 - share) * (1 if about == "secondary" else -1), t)


@jax.jit
def _member_state(system: System, lever: Array, t: Array) -> Array:
    orbit = Elements(system.a1, system.e1, M=system.n1 * t)
    return _to_state(system.gm, np.zeros(6), *orbit) * lever[..., None]


def _share(system: System | Planets | ArrayLike, about: str) -> Any:
    """Of the total mass, that which the elements are about."""
    if about in _BARYCENTRE:
        return 1.0
    if about not in ("primary", "secondary"):
        raise InputError(
            f"about = {about!r} is unknown: choose 'barycentre', 'primary' or 'secondary'."
        )
    if not isinstance(system, System):
        raise InputError(
            f"about = {about!r} names a member of a binary: give a System. Among several "
            "perturbers give barycentric elements, or read heliocentric ones with read_catalogue."
        )
    return system.mu if about == "secondary" else 1 - system.mu


def _check_fit(shape: tuple[int, ...], gm: Values, origin: States) -> None:
    try:
        np.broadcast_shapes(shape, gm.shape, origin.shape[:-1])
    except ValueError:
        raise InputError(
            f"the orbits have the shape {shape}, and the system and the times {gm.shape} and "
            f"{origin.shape[:-1]}: give one of each, or one for each orbit."
        ) from None


def plain_elements(elements: Elements, system: System | Planets | None) -> Elements[Values]:
    """As arrays of floats, in the system's units and in radians."""
    named = zip(elements._fields, elements, _KINDS, strict=True)
    values = [as_floats(*element, system) for element in named]
    try:
        np.broadcast_shapes(*(value.shape for value in values))
    except ValueError:
        shapes = {name: value.shape for name, value in zip(elements._fields, values, strict=True)}
        raise InputError(
            f"the elements have the shapes {shapes}: give each one value, or one for each orbit."
        ) from None
    return Elements(*values)


def _gm_and_units(
    system: System | Planets | ArrayLike, about: str
) -> tuple[Values, System | Planets | None]:
    prepare_jax()
    if isinstance(system, System | Planets):
        gm = system.gm * _share(system, about) + np.zeros(getattr(system, "shape", ()))
        return as_floats("gm", gm), system
    return as_floats("gm", system, "gm"), None


def check_elements(a: float, e: float, **angles: float) -> None:
    """Raise `InputError` unless these are the elements of an ellipse."""
    for name, value in {"a": a, "e": e, **angles}.items():
        if not np.isfinite(value):
            raise InputError(f"{name} = {value} must be a finite number.")
    if not 0 <= e < 1:
        raise InputError(f"e = {e:g} is not that of an ellipse: give 0 <= e < 1.")
    if a <= 0:
        raise InputError(f"a = {a:g} must be positive.")


@compiled
def _to_state(gm: Array, origin: Array, *elements: Array) -> Array:
    gm, a, e, i, node, peri, mean_anomaly = jnp.broadcast_arrays(gm, *elements)
    nodal = jnp.stack([jnp.cos(node), jnp.sin(node), jnp.zeros_like(node)], -1)
    # sin π is 1e-16 in floats, and a retrograde planar orbit must be planar exactly.
    sin_i = jnp.sin(jnp.where(i > jnp.pi / 2, jnp.pi - i, i))
    normal = jnp.stack([sin_i * jnp.sin(node), -sin_i * jnp.cos(node), jnp.cos(i)], -1)
    state = VectorOrbit(
        a,
        e[..., None] * turn(nodal, normal, peri),
        jnp.sqrt((1 - e) * (1 + e))[..., None] * normal,
        turn(nodal, normal, peri + mean_anomaly),
    ).to_state()
    possible = (a > 0) & (e >= 0) & (e < 1)
    return jnp.where(possible[..., None], origin + scaled(state, _speeds(gm)), jnp.nan)


@compiled
def _from_state(gm: Array, origin: Array, states: Array) -> tuple[Array, ...]:
    # In reverse mode a NaN on the way would spoil the gradient by a system that all rows share.
    known = jnp.isfinite(states - origin).all(-1)
    states = jnp.where(known[..., None], states - origin, _ANY_STATE)
    orbit = LocalOrbit.from_state(states / _speeds(gm))
    hx, hy, hz = jnp.moveaxis(orbit.normal, -1, 0)
    sin_i = jnp.hypot(hx, hy)
    coplanar, circular = sin_i < _DEGENERATE, orbit.e < _DEGENERATE
    node = jnp.arctan2(jnp.where(coplanar, 0.0, hx), jnp.where(coplanar, 1.0, -hy))
    nodal = jnp.stack([jnp.cos(node), jnp.sin(node), jnp.zeros_like(node)], -1)
    latitude = jnp.arctan2(-dot(nodal, orbit.along), dot(nodal, orbit.radial))
    true_anomaly = jnp.arctan2(orbit.e_sin_f, jnp.where(circular, 1.0, orbit.e_cos_f))
    true_anomaly = jnp.where(circular, latitude, true_anomaly)
    centre = jnp.where(orbit.a > 0, orbit._replace(a=jnp.abs(orbit.a)).centre, jnp.nan)
    angles = map(_wrap, (node, latitude - true_anomaly, true_anomaly - centre))
    values = orbit.a, orbit.e, jnp.arctan2(sin_i, hz), *angles
    return tuple(jnp.where(known, x, jnp.nan) for x in values)


def _speeds(gm: Array) -> Array:
    return jnp.where(np.arange(6) < 3, 1.0, jnp.sqrt(gm)[..., None])


def _wrap(angle: Array) -> Array:
    """Into [0, 2π): the remainder of a tiny negative angle rounds to 2π itself."""
    wrapped = jnp.abs(angle % (2 * jnp.pi))  # That of −0 is −0.
    return jnp.where(wrapped >= 2 * jnp.pi, wrapped - 2 * jnp.pi, wrapped)
