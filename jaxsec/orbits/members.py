"""A body's states beside those of a binary's two members, at many times, in the binary's frame."""

import math
import warnings

import numpy as np

from jaxsec.orbits.elements import Elements
from jaxsec.orbits.frames import from_states
from jaxsec.orbits.planets import rotated
from jaxsec.orbits.system import System

# Of a1: a binary that strays further from one ellipse is not the theory's.
_MOST_STRAY = 0.01


def in_binary_frame(
    gm: np.ndarray, members: np.ndarray, body: np.ndarray, elapsed: np.ndarray
) -> tuple[System, np.ndarray, np.ndarray]:
    """The binary of the first row, and the body's states (rows, 6) and times (rows,) in it.

    `members` (rows, 2, 6) and `body` share their axes, but their origin may move in any way.
    Each row's time is the one near `elapsed` at which the binary has that row's phase: a small
    error in the masses would otherwise grow, over a long table, into a wrong phase.
    """
    system, _, start, back = from_states(gm, members[0])
    assert isinstance(system, System)
    heavy = int(np.argmax(gm))
    relative = rotated(back.axes, members[:, 1 - heavy] - members[:, heavy])
    states = rotated(back.axes, body - np.average(members, axis=1, weights=gm))

    e, (x, y, _) = system.e1, relative[:, :3].T / system.a1
    anomaly = np.arctan2(y / math.sqrt(1 - e * e), x + e)
    phase, t = anomaly - e * np.sin(anomaly), start + elapsed - elapsed[0]
    t += ((phase - system.n1 * t + np.pi) % math.tau - np.pi) / system.n1
    model = np.asarray(Elements(system.a1, e, M=phase).to_state(system))
    if (stray := np.linalg.norm((relative - model)[:, :3], axis=1).max() / system.a1) > _MOST_STRAY:
        warnings.warn(
            f"the members stray by {stray:.0%} of a1 from the ellipse of their first row: check "
            "their masses, or take a shorter table.",
            stacklevel=2,
        )
    return system, states, t
