"""The borders between the four regimes in the plane of a and e, for prograde planar orbits."""

import numpy as np
from scipy.optimize import brentq

from jaxsec.errors import InputError
from jaxsec.maps.centres import Centre
from jaxsec.orbits.elements import Elements
from jaxsec.orbits.system import SUN_JUPITER, System
from jaxsec.secular.mean import Batch
from jaxsec.secular.verdict import Verdict
from jaxsec.status import Status
from jaxsec.symbolic.paper.normalize import normalize_paper
from jaxsec.symbolic.paper.truncation import book_keeping_exponent
from jaxsec.theories.choice import theory_of

_MOST_STEPS = 7


def crossing_curve(centre: Centre, a: np.ndarray) -> np.ndarray:
    """The e at which the orbit first meets the ring that the perturber sweeps."""
    a1, e1 = centre.system.a1, centre.system.e1
    return np.clip(a1 * (1 - e1) / a - 1 if centre.is_member else 1 - a1 * (1 + e1) / a, 0, 1)


def lagrange_jacobi(mu: float, point: str) -> float:
    """The Jacobi constant of L1 or L2 in the circular problem, with gm = a1 = n1 = 1."""
    brackets = {"L1": (-mu + 1e-3, 1 - mu - 1e-9), "L2": (1 - mu + 1e-9, 2.0)}
    if point not in brackets:
        raise InputError(f"the Hill curve's point {point!r} must be L1 or L2.")
    members = np.array([-mu, 1 - mu])
    masses = np.array([1 - mu, mu])
    x = brentq(lambda x: x - masses @ ((x - members) / np.abs(x - members) ** 3), *brackets[point])
    return x**2 + 2 * masses @ (1 / np.abs(x - members))


def hill_curve(centre: Centre, a: np.ndarray, point: str) -> np.ndarray:
    """The e at which Tisserand's form of the Jacobi constant is that of the Lagrangian point."""
    share, a, jacobi = centre.share, a / centre.system.a1, lagrange_jacobi(centre.system.mu, point)
    if centre.is_member:
        # The companion's potential and the centrifugal one, at the host.
        jacobi -= (1 - share) * (3 - share)
    momentum = np.maximum(jacobi - share / a, 0) / 2
    # Past its least value Tisserand's form rises again, on the other side of the perturber.
    side = a < share ** (1 / 3) if centre.is_member else a > 1
    return np.sqrt(np.maximum(1 - momentum**2 / (share * a), 0)) * side


def remainder_map(system: System, a: np.ndarray, e: np.ndarray) -> np.ndarray:
    """The paper's remainder (e, a) at order 2 in μ and degree 3, after min(ν, 7) steps.

    As in the paper, the series is that of the planar circular problem.
    """
    circular = System(system.gm, system.mu, system.a1)
    rows = []
    for value in e:
        steps = min(book_keeping_exponent(system.mu, value), _MOST_STEPS)
        series = normalize_paper(circular, a, value, multipole=3, order=2, steps=steps, planar=True)
        rows.append(series.remainders[-1])
    return np.array(rows)


def remainder_level(system: System) -> float:
    """The paper's 0.01 au²/yr², as the same share of another system's gm/a1."""
    return 1e-2 * (system.gm / system.a1) / (SUN_JUPITER.gm / SUN_JUPITER.a1)


def paper_border(remainder: np.ndarray, e: np.ndarray, level: float) -> np.ndarray:
    """For each a, the lowest e at which the remainder reaches `level`, interpolated in its log."""
    excess = np.log(np.clip(remainder, 1e-300, 1e300) / level)
    above = ~(excess < 0)
    first, columns = above.argmax(0), np.arange(excess.shape[1])
    before = np.maximum(first - 1, 0)
    low, high = excess[before, columns], excess[first, columns]
    share = np.divide(low, low - high, out=np.zeros_like(low), where=first > 0)
    return np.where(above.any(0), e[before] + share * (e[first] - e[before]), e[-1])


def error_map(centre: Centre, a: np.ndarray, e: np.ndarray) -> np.ndarray:
    """The stated error of orbits that start at pericentre on the +x axis; NaN where it has none."""
    states = centre.states(Elements(a.ravel(), e.ravel()))
    return np.asarray(_verdict(centre, states).error).reshape(a.shape)


def refined_border(centre: Centre, a: np.ndarray, e: np.ndarray) -> np.ndarray:
    """For each a, the highest of the rising `e` up to which every orbit is secular; or NaN.

    The orbits start at pericentre on the +x axis. Resonances widen with
    e, so about twenty values are tried, and the last gap is bisected.
    """

    def is_secular(index: np.ndarray, wanted: np.ndarray) -> np.ndarray:
        states = centre.states(Elements(a, e[np.clip(index, 0, len(e) - 1)]))
        states = np.where((wanted & (index < len(e)))[:, None], states, np.nan)
        return np.asarray(_verdict(centre, states).status == Status.SECULAR)

    highest, halvings = np.zeros(len(a), int), (len(e) // 32).bit_length()
    going = found = is_secular(highest, np.ones(len(a), bool))
    while going.any():
        going = is_secular(highest + 2**halvings, going)
        highest += 2**halvings * going
    for step in 2 ** np.arange(halvings)[::-1]:
        highest += step * is_secular(highest + step, found)
    return np.where(found, e[highest], np.nan)


def _verdict(centre: Centre, states: np.ndarray) -> Verdict:
    return Batch.of(theory_of(centre.system), states, 0.0).judged().verdict
