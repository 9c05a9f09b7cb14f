"""One orbit on trial: its start, and how the theory's path differs from the true one."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from jaxsec.errors import InputError
from jaxsec.orbits.elements import Elements
from jaxsec.orbits.planets import Planets
from jaxsec.orbits.system import System
from jaxsec.shapes import States


class Misses(NamedTuple):
    """The largest errors along a path: `a` and `position` over a, and `i` in degrees."""

    a: float
    e: float
    i: float
    position: float


def start(
    system: System | Planets, a: float, e: float, degrees: Sequence[float], about: str
) -> np.ndarray:
    """The state of an orbit whose i, node, peri and M are in `degrees`."""
    return np.asarray(Elements(a, e, *np.radians(degrees)).to_state(system, about))


def period(system: System | Planets, a: float, about: str) -> float:
    """Kepler's third law about a member's mass, or the total one."""
    mu = getattr(system, "mu", 0.0)
    share = {"primary": 1 - mu, "secondary": mu}.get(about, 1.0)
    return math.tau * math.sqrt(a**3 / (system.gm * share))


def about_primary(system: System, state: States) -> tuple[float, float, float]:
    """The primary's GM, and a and e about it alone, to which the paper's scheme refers."""
    gm = system.gm * (1 - system.mu)
    a, e = map(float, Elements.from_state(gm, state)[:2])
    if e >= 1:
        raise InputError(
            f"about the primary alone the orbit has e = {e:.3g}: use the refined scheme."
        )
    return gm, a, e


def difference(first: Elements, second: Elements) -> Elements:
    """first − second, with the angles from −π to π."""
    a, e, *angles = (np.asarray(x) - np.asarray(y) for x, y in zip(first, second, strict=True))
    return Elements(a, e, *((angle + np.pi) % math.tau - np.pi for angle in angles))


def misses(a: float, errors: Elements, states: States, truth: States) -> Misses | None:
    """From the `difference` of two paths and their states. None if they share no time."""
    distance = np.linalg.norm(np.asarray(states)[:, :3] - np.asarray(truth)[:, :3], axis=1)
    if not np.isfinite(distance).any():
        return None
    da, de, di, dr = (float(np.nanmax(np.abs(x))) for x in (*errors[:3], distance))
    return Misses(da / a, de, math.degrees(di), dr / a)
