"""To and from REBOUND, which is imported only to make a simulation."""

from typing import TYPE_CHECKING

import numpy as np

from jaxsec.errors import InputError
from jaxsec.orbits import ephemeris
from jaxsec.orbits.checks import as_instants, as_states
from jaxsec.orbits.frames import Bodies, WayBack, barycentric_bodies, from_states
from jaxsec.orbits.giants import GIANT_PLANETS, GiantPlanets, massive_states
from jaxsec.orbits.planets import Planets, rotated
from jaxsec.orbits.quantities import as_number, is_instance
from jaxsec.orbits.system import System
from jaxsec.shapes import ArrayLike

if TYPE_CHECKING:
    from rebound import Simulation
else:
    Simulation = object  # So that the annotations can be read without REBOUND.

# Ours and astropy's names for REBOUND's units, where they differ. To astropy, myr is 0.001 yr.
_UNIT_NAMES = {"aus": "au", "hr": "h", "day": "d", "days": "d", "myr": "Myr", "gyr": "Gyr"}
_UNIT_NAMES |= dict.fromkeys(("year", "years", "yrs", "jyr"), "yr")
# The giant planets are integrated from J2000, which takes minutes for this many years.
_LONGEST_RUN = 1e6
# Bodies are the giant planets if their masses, and their states after the best rotation, are
# this close, each relative to its own size. The Sun's reflex alone moves Neptune's speed by 0.3%.
_SAME_MASS, _SAME_STATE = 0.01, 0.005


def to_rebound(system: System | Planets, states: ArrayLike, t: ArrayLike = 0.0) -> Simulation:
    """A simulation at the time `t`, in the system's frame and units, with REBOUND's defaults.

    Its particles are the primary, the perturbers, and then `states` (..., 6) as test particles.
    `sim.dt` is a twentieth of the shortest period, for integrators with a fixed step. The giant
    planets start from their states at J2000, and are integrated to `t`.
    """
    if not isinstance(system, System | Planets):
        raise InputError(f"system is a {type(system).__name__}: give a System or a Planets.")
    particles = np.asarray(as_states(states, system)).reshape(-1, 6)
    for row in np.flatnonzero(~np.isfinite(particles).all(1)):
        raise InputError(
            f"state {row} is {particles[row].tolist()}, and a simulation cannot hold a missing "
            "value: pass states[np.isfinite(states).all(-1)]."
        )
    times = np.unique(as_instants("t", t, system))
    if len(times) != 1 or not np.isfinite(times[0]):
        raise InputError(
            f"t = {times} must be one finite time: make a simulation for each, or bring the "
            "states to one time with propagate."
        )
    time = float(times[0])
    is_solar = isinstance(system, GiantPlanets)
    gm, bodies = _giants_at(time) if is_solar else barycentric_bodies(system, time)
    sim = _empty_simulation(system)
    _add(sim, gm / sim.G, bodies)
    sim.N_active, sim.t = len(gm), time
    _add(sim, np.zeros(len(particles)), particles)
    binaries = [system] if isinstance(system, System) else system.binaries
    sim.dt = min(binary.period for binary in binaries) / 20
    return sim


def from_rebound(simulation: Simulation, *, epoch: ArrayLike | None = None) -> Bodies:
    """As `from_states`, for a simulation's particles and in its units. It is not changed.

    Particles beyond `N_active` are massless, unless `testparticle_type` is 1.

    The Sun and the giant planets, in any frame and with or without the inner planets, give
    `GIANT_PLANETS` with its units and time, if they stand as they do at the simulation's date.
    `epoch` is the date at which `sim.t` was 0, by default J2000. Where they do not, or beyond the
    ephemeris, they are `Planets` like any others; if `epoch` was given, that is an error.
    """
    if not is_instance(simulation, "rebound", "Simulation"):
        raise InputError(f"simulation is a {type(simulation).__name__}: give a rebound.Simulation.")
    sim = simulation.copy()
    sim.synchronize()
    gm, states = _particles(sim)
    length, time = (_UNIT_NAMES.get(sim.units[key], sim.units[key]) for key in ("length", "time"))
    start = 0.0 if epoch is None else as_number("epoch", epoch, "instant", GIANT_PLANETS)
    try:
        return _as_giants(gm, states, sim.t, start, _in_au(sim.units["length"]))
    except _OtherBodiesError as reason:
        if epoch is not None:
            raise InputError(f"an epoch is for the giant planets, but {reason}.") from None
    return from_states(gm, states, length_unit=length or "", time_unit=time or "")


class _OtherBodiesError(Exception):
    """Why a simulation is not one of the giant planets, and the remedy."""


def _as_giants(
    gm: np.ndarray, states: np.ndarray, elapsed: float, epoch: float, length: float
) -> Bodies:
    """`length` is the simulation's unit in au. Its unit of time follows from the Sun's mass."""
    order = np.argsort(-gm, kind="stable")[: np.count_nonzero(gm)]
    known = massive_states()[0]
    # By mass, Neptune comes before Uranus.
    rows = order[np.argsort(np.argsort(-known))] if len(order) >= len(known) else order[:0]
    if not len(rows) or not np.allclose(gm[rows] / gm.sum(), known / known.sum(), _SAME_MASS, 0):
        raise _OtherBodiesError("the masses are not theirs and the Sun's: leave it out")
    distances = np.linalg.norm(states[:, :3] - states[rows[0], :3], axis=1)
    rest = order[len(known) :]
    too_heavy = gm[rest].sum() / gm.sum() > 2 * ephemeris.GM_INNER.sum() / known.sum()
    if too_heavy or (distances[rest] > distances[rows[1]]).any():
        raise _OtherBodiesError("other bodies than the planets have mass: make those massless")

    time = np.sqrt(gm.sum() * length**3 / known.sum())
    t = float(epoch + elapsed * time)
    if not ephemeris.is_covered(np.asarray(t)):
        raise _OtherBodiesError(
            f"their places are not known {t:,.6g} years from J2000: give a date, or those years"
        )
    centre = np.average(states[order], axis=0, weights=gm[order])
    given = (states[rows[1:]] - centre) * np.repeat([length, length / time], 3)
    frame, misfit = _best_rotation(given, _giants_at(t)[1][1:])
    if not misfit < _SAME_STATE:
        raise _OtherBodiesError(
            f"these are {misfit:.1%} off their places {t:.6g} years from J2000: give the date at "
            "which sim.t was 0, and set sim.units unless lengths are in au"
        )
    back = WayBack(GIANT_PLANETS, t, frame, centre, length, float(time))
    return Bodies(GIANT_PLANETS, back.inverse(states[gm == 0], t), t, back)


def _best_rotation(given: np.ndarray, wanted: np.ndarray) -> tuple[np.ndarray, float]:
    """Kabsch's rotation of states (n, 6) onto others, and the largest relative misfit left."""
    sizes = np.linalg.norm(wanted.reshape(-1, 3), axis=1, keepdims=True)
    targets, vectors = wanted.reshape(-1, 3) / sizes, given.reshape(-1, 3) / sizes
    if not np.isfinite(vectors).all():
        return np.eye(3), np.inf
    left, _, right = np.linalg.svd(targets.T @ vectors)
    frame = left @ np.diag([1, 1, np.linalg.det(left @ right)]) @ right
    misfit = rotated(frame, vectors).reshape(-1, 3) - targets
    return frame, float(np.linalg.norm(misfit, axis=1).max())


def _giants_at(t: float) -> tuple[np.ndarray, np.ndarray]:
    if abs(t) > _LONGEST_RUN:
        raise InputError(
            f"t = {t:,.8g} is over {_LONGEST_RUN:,.0f} years from J2000, from where the giant "
            "planets are integrated: give years since then, or a date, but no Julian date."
        )
    sim = _empty_simulation(None)
    _add(sim, *massive_states())
    sim.integrate(t)
    return _particles(sim)


def _empty_simulation(system: System | Planets | None) -> Simulation:
    """With the system's units if REBOUND knows them. Otherwise G = 1, and masses are gm."""
    try:
        import rebound
    except ImportError:
        raise ImportError("to_rebound needs REBOUND: pip install rebound") from None
    sim = rebound.Simulation()
    if system is not None:
        length, time = system.length_unit.lower(), system.time_unit.lower()
        time = "hr" if time == "h" else time
        if length in rebound.units.lengths_SI and time in rebound.units.times_SI:
            sim.units = (length, time, "msun" if length == "au" else "kg")
    return sim


def _in_au(unit: str | None) -> float:
    from rebound.units import lengths_SI

    return lengths_SI[unit or "au"] / lengths_SI["au"]


def _add(sim: Simulation, masses: np.ndarray, states: np.ndarray) -> None:
    for mass, (x, y, z, vx, vy, vz) in zip(masses.tolist(), states.tolist(), strict=True):
        sim.add(m=mass, x=x, y=y, z=z, vx=vx, vy=vy, vz=vz)


def _particles(sim: Simulation) -> tuple[np.ndarray, np.ndarray]:
    """Their gm (n,) and states (n, 6)."""
    masses, states = np.empty(sim.N), np.empty((sim.N, 6))
    sim.serialize_particle_data(m=masses, xyzvxvyvz=states)
    if sim.testparticle_type == 0 and 0 <= sim.N_active < sim.N:
        masses[sim.N_active :] = 0
    # Before version 5, REBOUND keeps variational particles at the end of the same list.
    count = getattr(sim, "N_real", sim.N)
    return sim.G * masses[:count], states[:count]
