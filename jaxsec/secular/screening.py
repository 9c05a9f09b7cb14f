"""Orbits that the theory refuses, told from their osculating geometry alone; gm = 1."""

from collections.abc import Iterable, Sequence

import numpy as np

from jaxsec.batch.tracing import constant, xp
from jaxsec.shapes import Codes, States, Values
from jaxsec.status import Status


def shape_of(states: States) -> tuple[Values, Values, Values]:
    """1/a, e and the pericentre distance of states (orbits, 6), bound or not."""
    states = constant(states)
    with np.errstate(all="ignore"):
        position, velocity = states[:, :3], states[:, 3:]
        inverse_a = 2 / xp.sqrt(xp.sum(position**2, axis=1)) - xp.sum(velocity**2, axis=1)
        p = xp.sum(xp.cross(position, velocity) ** 2, axis=1)
        e = xp.sqrt(xp.maximum(1 - p * inverse_a, 0))
        return inverse_a, e, p / (1 + e)


def screen(states: States, rings: Iterable[Sequence[float]]) -> Codes:
    """OK, or why not. `rings` are the pericentre and apocentre of each perturber."""
    inverse_a, e, pericentre = shape_of(states)
    status = xp.full(len(states), int(Status.OK))
    with np.errstate(all="ignore"):
        for inner, outer in rings:
            inside = xp.where(1 + e < inner * inverse_a, Status.INTERIOR, Status.CROSSING)
            status = xp.maximum(status, xp.where(pericentre > outer, Status.OK, inside))
        status = xp.where(inverse_a > 0, status, Status.UNBOUND)
    return xp.where(xp.isfinite(pericentre + inverse_a), status, Status.INVALID)
