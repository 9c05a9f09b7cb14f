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
# In radians of the pair's orbit. Over less, a table's digits would decide the masses.
_LEAST_ARC = 1e-4
_NO_FIT = (math.nan, math.inf)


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


def total_gm(relative: np.ndarray) -> tuple[float, float]:
    """A pair's GM from its relative states (rows, 6), and the relative error of that.

    On a conic v × h = GM (r/|r| + e), so GM is the slope of one against the other.
    """
    position, velocity = relative[:, :3], relative[:, 3:]
    direction = position / np.linalg.norm(position, axis=1, keepdims=True)
    return _slope(
        direction, np.cross(velocity, np.cross(position, velocity)), np.ones((len(relative), 1))
    )


def lighter_share(members: np.ndarray, elapsed: np.ndarray) -> tuple[float, float]:
    """mu from the members' states (rows, 2, 6), and the relative error of that.

    The primary's velocity is −mu times the relative one, plus the barycentre's. That is taken as
    zero or as a polynomial in time, whichever fits best.
    """
    relative, reflex = (members[:, 1] - members[:, 0])[:, 3:], -members[:, 0, 3:]
    powers = np.vander((elapsed - elapsed.mean()) / (np.ptp(elapsed) or 1), 4, increasing=True)
    fits = [_slope(relative, reflex, powers[:, :count]) for count in range(5)]
    return min((fit for fit in fits if 0 < fit[0] < 1), key=lambda fit: fit[1], default=_NO_FIT)


def _slope(x: np.ndarray, y: np.ndarray, trends: np.ndarray) -> tuple[float, float]:
    """Of y against x, both (rows, 3), once the `trends` (rows, k) are taken out, and its error.

    What the fit leaves is no noise but other bodies' pull, so it does not fall with more rows.
    """
    if len(x) <= trends.shape[1]:
        return _NO_FIT
    size = np.linalg.norm(x)
    x, y = (part - trends @ np.linalg.lstsq(trends, part)[0] for part in (x, y))
    if not (np.linalg.norm(x) > _LEAST_ARC * size and np.vdot(x, y)):
        return _NO_FIT
    slope = float(np.vdot(x, y) / np.vdot(x, x))
    return slope, float(np.linalg.norm(y - slope * x) / np.linalg.norm(slope * x))
