"""A central body with several inner perturbers."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import TypeVar, cast

import numpy as np

from jaxsec.errors import InputError
from jaxsec.orbits.system import System, settle_numbers, settle_units
from jaxsec.shapes import ArrayLike, Numbers

MOST_PERTURBERS = 8
Rows = TypeVar("Rows", bound=Numbers)


@dataclass(frozen=True)
class Perturber:
    """`mu` is its share of the total mass. Its angles are in radians, and M is that at t = 0.

    It has no units of its own, so that `a1` is a plain number in those of its `Planets`.
    """

    mu: float
    a1: float
    e1: float = 0.0
    i: float = 0.0
    node: float = 0.0
    peri: float = 0.0
    M: float = 0.0
    name: str = field(default="", kw_only=True)

    def __post_init__(self) -> None:
        settle_numbers(self, None, mu=None, a1="length", e1=None)
        settle_numbers(self, None, i="angle", node="angle", peri="angle", M="angle")
        System(1.0, self.mu, self.a1, self.e1)  # for its checks


@dataclass(frozen=True)
class Planets:
    """`gm` is G times the total mass. States are barycentric, in the frame of the angles.

    The perturbers keep their orbits, and their mean motions follow from `gm`.
    """

    gm: float
    perturbers: Sequence[Perturber]
    name: str = field(default="", kw_only=True, compare=False)
    length_unit: str = field(default="", kw_only=True, compare=False)
    time_unit: str = field(default="", kw_only=True, compare=False)

    def __post_init__(self) -> None:
        settle_units(self)
        settle_numbers(self, self, gm="gm")
        given = self.perturbers if isinstance(self.perturbers, Iterable) else ()
        object.__setattr__(self, "perturbers", tuple(given))
        if not 1 <= len(self.perturbers) <= MOST_PERTURBERS or not all(
            isinstance(perturber, Perturber) for perturber in self.perturbers
        ):
            raise InputError(f"perturbers must be a list of 1 to {MOST_PERTURBERS} Perturber.")
        if (share := sum(perturber.mu for perturber in self.perturbers)) >= 1:
            raise InputError(f"the perturbers' mu add up to {share:g}: leave the centre some mass.")
        self.binaries  # noqa: B018  (for its checks)

    @property
    def binaries(self) -> list[System]:
        """Each perturber against all of the other mass."""
        return [System(self.gm, body.mu, body.a1, body.e1) for body in self.perturbers]


def axes(i: ArrayLike, node: ArrayLike, peri: ArrayLike) -> np.ndarray:
    """(…, 3, 3): rows toward the pericentre, along the motion there, and along the normal."""
    i, node, peri = np.broadcast_arrays(i, node, peri)
    nodal = np.stack([np.cos(node), np.sin(node), np.zeros(node.shape)], -1)
    normal = np.stack([np.sin(i) * np.sin(node), -np.sin(i) * np.cos(node), np.cos(i)], -1)
    toward = np.cos(peri)[..., None] * nodal + np.sin(peri)[..., None] * np.cross(normal, nodal)
    return np.stack([toward, np.cross(normal, toward), normal], -2)


def rotated(matrix: Numbers, states: Rows) -> Rows:
    """States (rows, 6) in the frame whose axes are the rows of `matrix`, (3, 3) or (rows, 3, 3)."""
    return cast(Rows, (states.reshape(-1, 2, 3) @ np.swapaxes(matrix, -1, -2)).reshape(-1, 6))
