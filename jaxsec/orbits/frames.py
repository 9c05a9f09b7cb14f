"""Bodies in any inertial frame as a system with its massless bodies, and back."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from jaxsec.errors import InputError
from jaxsec.orbits.checks import as_floats, as_instants, as_states
from jaxsec.orbits.elements import Elements
from jaxsec.orbits.planets import MOST_PERTURBERS, Perturber, Planets, axes, rotated
from jaxsec.orbits.quantities import Units
from jaxsec.orbits.system import System
from jaxsec.shapes import ArrayLike, States


@dataclass(frozen=True, eq=False)
class WayBack:
    """Call it to take states from the frame of `system` to the one that they came from.

    Attributes:
        t: The system's time at which the bodies were given.
        axes: (3, 3) Its rows are the system's x, y and z axes in the other frame.
        barycentre: (6,) Its state in the other frame at `t`. It moves uniformly.
        length, time: The other frame's units, in the system's.
    """

    system: System | Planets
    t: float
    axes: np.ndarray
    barycentre: np.ndarray
    length: float = 1.0
    time: float = 1.0

    def __call__(self, states: ArrayLike, t: ArrayLike) -> States:
        """`states` (..., 6) at the system's times `t`, which broadcast against them."""
        values = as_states(states, self.system)
        turned = rotated(self.axes.T, values).reshape(values.shape)
        return turned / self._unit + self._origin(t, values.shape)

    def inverse(self, states: ArrayLike, t: ArrayLike) -> States:
        """More states (..., 6) of the other frame, in the system's. `t` is the system's time."""
        is_same = self.length == self.time == 1
        values = as_states(states, self.system if is_same else None)
        relative = (values - self._origin(t, values.shape)) * self._unit
        return rotated(self.axes, relative).reshape(relative.shape)

    @property
    def _unit(self) -> np.ndarray:
        return np.repeat([self.length, self.length / self.time], 3)

    def _origin(self, t: ArrayLike, shape: tuple[int, ...]) -> States:
        elapsed = as_instants("t", t, self.system) - self.t
        try:
            np.broadcast_shapes(shape[:-1], elapsed.shape)
        except ValueError:
            raise InputError(
                f"t has shape {elapsed.shape} and states {shape}: give one time, or one for each."
            ) from None
        drift = np.concatenate([self.barycentre[3:], np.zeros(3)])
        return self.barycentre + drift * elapsed[..., None] / self.time


class Bodies(NamedTuple):
    """A `system`, its massless bodies' `states` (bodies, 6) at its time `t`, and the way `back`."""

    system: System | Planets
    states: States
    t: float
    back: WayBack


def from_states(
    gm: ArrayLike, states: ArrayLike, *, name: str = "", length_unit: str = "", time_unit: str = ""
) -> Bodies:
    """Bodies with `gm` (n,) and `states` (n, 6), at one time and in any inertial frame.

    Those with gm = 0 are the massless ones, and keep their order. The heaviest body is the primary.
    Two massive bodies make a `System`: z is along their angular momentum, x points to the lighter
    one's pericentre, and t, within half a period of 0, is the time since it was there. More make
    `Planets` with t = 0, in the given frame tilted into their invariable plane. Each perturber
    has its osculating Jacobi orbit, with the a1 that gives the same period about the total mass.

    Quantities are converted to `length_unit` and `time_unit`, and `gm` may then be masses.
    """
    units = Units(length_unit, time_unit)
    masses, given = as_floats("gm", gm, "gm", units), as_states(states, units)
    labels = {"name": name, "length_unit": length_unit, "time_unit": time_unit}
    try:
        return bodies_of(masses, given, labels)
    except UnboundError as error:
        if not error.is_first:
            raise
        raise InputError(
            f"{error} If it should be bound, check that gm, the positions and the velocities share "
            "their units."
        ) from None


class UnboundError(InputError):
    """A massive body is on no ellipse. If it `is_first`, then none is."""

    is_first = False


def bodies_of(
    gm: ArrayLike, states: ArrayLike, labels: dict[str, str], names: Sequence[str] = ()
) -> Bodies:
    """`from_states` of plain numbers. `labels` go to the system, and `names` to the messages."""
    masses, given = _checked(gm, states)
    order = np.flatnonzero(masses > 0)
    centre = np.average(given[order], axis=0, weights=masses[order])
    primary = order[np.argmax(masses[order])]
    order = np.array([primary, *order[order != primary]])
    called = [
        f"body {k}" + (f" ({names[k]})" if names and names[k] else "") for k in order.tolist()
    ]
    build = _binary if len(order) == 2 else _planets
    system, t, frame = build(masses[order], given[order] - centre, called, labels)
    back = WayBack(system, t, frame, centre)
    return Bodies(system, back.inverse(given[masses == 0], t), t, back)


def _checked(gm: ArrayLike, states: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    """As NumPy's arrays (n,) and (n, 6), if the massive ones can make a system."""
    gm, states = np.asarray(gm), np.asarray(states)
    if gm.ndim != 1 or states.shape != (len(gm), 6):
        raise InputError(
            f"gm has shape {gm.shape} and states {states.shape}: give (n,) and (n, 6) for n "
            "bodies, with gm = 0 for the massless ones."
        )
    for row in np.flatnonzero(~(np.isfinite(gm) & (gm >= 0))):
        raise InputError(f"body {row} has gm = {gm[row]}: give a positive one, or 0 if massless.")
    for row in np.flatnonzero((gm > 0) & ~np.isfinite(states).all(1)):
        raise InputError(
            f"body {row} has mass, so its state {states[row].tolist()} must be finite."
        )
    if not 2 <= (count := np.count_nonzero(gm)) <= MOST_PERTURBERS + 1:
        raise InputError(
            f"{count:,} of the bodies have mass, but a system takes 2 to {MOST_PERTURBERS + 1}: "
            "give the central body and its perturbers their mass, and the others 0."
        )
    return gm, states


def barycentric_bodies(system: System | Planets, t: float) -> tuple[np.ndarray, np.ndarray]:
    """The gm (n,) and the states (n, 6) at `t` of the primary and of perturbers on fixed orbits.

    It is the inverse of `from_states`. From the inside out, each perturber goes round the
    barycentre of those within, at the mean motion √(gm/a1³).
    """
    if isinstance(system, System):
        system = Planets(system.gm, [Perturber(system.mu, system.a1, system.e1)])
    bodies = system.perturbers
    shares = np.array([1 - sum(body.mu for body in bodies), *(body.mu for body in bodies)])
    states, within = np.zeros((len(shares), 6)), [0]
    for k in np.argsort([body.a1 for body in bodies], kind="stable"):
        body, centre = bodies[k], np.average(states[within], axis=0, weights=shares[within])
        within.append(k + 1)
        share, anomaly = shares[within].sum(), body.M + (system.gm / body.a1**3) ** 0.5 * t
        orbit = Elements(body.a1 * np.cbrt(share), body.e1, body.i, body.node, body.peri, anomaly)
        states[k + 1] = centre + np.asarray(orbit.to_state(system.gm * share))
    return system.gm * shares, states - shares @ states


_Built = tuple[System | Planets, float, np.ndarray]


def _binary(
    gm: np.ndarray, states: np.ndarray, called: list[str], labels: dict[str, str]
) -> _Built:
    orbit = _ellipse(gm.sum(), states[1] - states[0], called[1], is_first=True)
    system = System(gm.sum(), gm[1] / gm.sum(), orbit.a, orbit.e, **labels)
    anomaly = math.remainder(orbit.M, math.tau)
    return system, float(anomaly / system.n1), axes(orbit.i, orbit.node, orbit.peri)


def _planets(
    gm: np.ndarray, states: np.ndarray, called: list[str], labels: dict[str, str]
) -> _Built:
    _check_apart(gm, states[:, :3], called)
    x, y, z = gm @ np.cross(states[:, :3], states[:, 3:])
    node = np.arctan2(x, -y)
    frame = axes(np.arctan2(np.hypot(x, y), z), node, -node)
    states, total = rotated(frame, states), gm.sum()
    perturbers, within = {}, [0]
    while len(within) < len(gm):
        centre, inner = np.average(states[within], axis=0, weights=gm[within]), gm[within].sum()
        # The next one out is the most tightly bound to those within.
        k = max(
            (k for k in range(len(gm)) if k not in within),
            key=lambda k: _inverse_axis(inner + gm[k], states[k] - centre),
        )
        within.append(k)
        a, *rest = _ellipse(inner + gm[k], states[k] - centre, called[k], len(within) == 2)
        perturbers[k] = Perturber(gm[k] / total, a * np.cbrt(total / (inner + gm[k])), *rest)
    return Planets(total, [perturbers[k] for k in sorted(perturbers)], **labels), 0.0, frame


def _check_apart(gm: np.ndarray, positions: np.ndarray, called: list[str]) -> None:
    """A moon's osculating orbit about the primary means nothing."""
    distances = np.linalg.norm(positions[:, None] - positions, axis=-1)
    hill_radii = distances[0] * np.cbrt(gm / (3 * gm[0]))
    for k, host in np.argwhere(distances < hill_radii):
        if k not in (0, host):
            raise InputError(
                f"{called[k]} is within the Hill sphere of {called[host]}: give the two as "
                "one body at their barycentre."
            )


def _inverse_axis(gm: float, state: np.ndarray) -> float:
    with np.errstate(divide="ignore"):
        return 2 / np.linalg.norm(state[:3]) - state[3:] @ state[3:] / gm


def _ellipse(gm: float, state: np.ndarray, called: str, is_first: bool) -> Elements:
    orbit = Elements(*map(float, Elements.from_state(gm, state)))
    if not (np.isfinite(orbit).all() and orbit.a > 0 and orbit.e < 1):
        why = f"it is unbound, with e = {orbit.e:.6g}" if orbit.a < 0 else "it falls onto them"
        error = UnboundError(
            f"{called} has mass, but is on no ellipse about the bodies within: {why}. Remove it, "
            "or give it no mass."
        )
        error.is_first = is_first
        raise error
    return orbit
