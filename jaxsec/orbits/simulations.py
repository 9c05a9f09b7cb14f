"""To and from REBOUND, which is imported only to make a simulation."""

import warnings
from typing import TYPE_CHECKING

import numpy as np

from jaxsec.errors import InputError
from jaxsec.orbits import ephemeris
from jaxsec.orbits.checks import as_instants, as_states
from jaxsec.orbits.frames import Bodies, UnboundError, WayBack, barycentric_bodies, bodies_of
from jaxsec.orbits.giants import GIANT_PLANETS, SOLAR_SYSTEM, GiantPlanets, massive_states
from jaxsec.orbits.planets import Planets, rotated
from jaxsec.orbits.quantities import as_number, is_instance
from jaxsec.orbits.system import System
from jaxsec.orbits.units import name_of, ratio
from jaxsec.shapes import ArrayLike

if TYPE_CHECKING:
    from rebound import Simulation
else:
    Simulation = object  # So that the annotations can be read without REBOUND.

# The planets are integrated from J2000, which takes minutes for this many years, by their count.
_LONGEST_RUNS = {4: 1e6, 8: 2e4}
# Bodies are the giant planets if their masses, and their states after the best rotation, are
# this close, each relative to its own size. The Sun's reflex alone moves Neptune's speed by 0.3%.
_SAME_MASS, _SAME_STATE = 0.01, 0.005
# Masses this close to the giants' were meant to be theirs.
_LIKE_MASS = 0.2
# A body is too light to matter below both these shares, of all the mass and of the heaviest
# perturber's. The first lies between Pluto's, or Eris's, and Mercury's.
_LIGHT_OF_ALL, _LIGHT_OF_PERTURBER = 2e-8, 1e-3


def to_rebound(system: System | Planets, states: ArrayLike, t: ArrayLike = 0.0) -> Simulation:
    """A simulation at the time `t`, in the system's frame and units, with REBOUND's defaults.

    Its particles are the primary, the perturbers, and then `states` (..., 6) as test particles.
    `sim.dt` is a twentieth of the shortest period, the particles' included, for integrators with a
    fixed step. The real planets start from their states at J2000, and are integrated to `t`.
    """
    if not isinstance(system, System | Planets):
        raise InputError(f"system is a {type(system).__name__}: give a System or a Planets.")
    if shape := getattr(system, "shape", ()):
        raise InputError(f"system has the shape {shape}: make a simulation for each binary.")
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
    if isinstance(system, GiantPlanets):
        gm, bodies = _giants_at(time, system)
    else:
        gm, bodies = barycentric_bodies(system, time)
    sim = _empty_simulation(system)
    _add(sim, gm / sim.G, bodies)
    sim.N_active, sim.t = len(gm), time
    _add(sim, np.zeros(len(particles)), particles)
    binaries = [system] if isinstance(system, System) else system.binaries
    distances = np.linalg.norm(particles[:, None, :3] - bodies[:, :3], axis=-1)
    circles = 2 * np.pi * np.sqrt(distances**3 / gm)
    sim.dt = circles.min(initial=min(binary.period for binary in binaries)) / 20
    return sim


def from_rebound(simulation: Simulation, *, epoch: ArrayLike | None = None) -> Bodies:
    """As `from_states`, for a simulation's particles and in its units. It is not changed.

    The bodies to study, in their order, are those with no mass, those beyond `N_active`, and those
    too light to matter: under 2e-8 of all the mass, and under 1e-3 of the heaviest perturber's.

    The Sun and the giant planets, in any frame, give `GIANT_PLANETS`, or with the inner planets
    `SOLAR_SYSTEM`, in its units and time, if they stand as they do at the simulation's date.
    `epoch` is the date at which `sim.t` was 0, by default J2000; it may be text, as for REBOUND.
    Where they do not, or beyond the ephemeris, they are `Planets` like any others, with a warning.
    If `epoch` was given, that is an error.
    """
    if not is_instance(simulation, "rebound", "Simulation"):
        raise InputError(f"simulation is a {type(simulation).__name__}: give a rebound.Simulation.")
    sim = simulation.copy()
    sim.synchronize()
    gm, states = _particles(sim)
    gm = _of_perturbers(gm, sim)
    labels = {f"{key}_unit": name_of(sim.units[key] or "") for key in ("length", "time")}
    start = 0.0 if epoch is None else as_number("epoch", epoch, "instant", GIANT_PLANETS)
    try:
        length = ratio(labels["length_unit"] or "au", "au", "length")
        return _as_giants(gm, states, sim.t, start, length)
    except _OtherBodiesError as error:
        reason = str(error)
    names = [(sim.particles[k].name or "") if mass else "" for k, mass in enumerate(gm)]
    if epoch is not None:
        try:
            bodies_of(gm, states, labels, names)
        except UnboundError:
            raise
        except InputError:
            pass
        raise InputError(f"an epoch is for the giant planets, but {reason}.")
    bodies = bodies_of(gm, states, labels, names)
    if _has_giants(gm):
        warnings.warn(
            "the Sun and the giant planets were taken as Planets on their osculating orbits, whose "
            f"resonances and precession are not the real ones. With the right epoch they are the "
            f"Solar System's, but {reason}.",
            stacklevel=2,
        )
    return bodies


def _of_perturbers(gm: np.ndarray, sim: Simulation) -> np.ndarray:
    """`gm`, with 0 for each body to study."""
    is_active = np.arange(len(gm)) < (sim.N_active if sim.N_active >= 0 else len(gm))
    active = np.sort(gm[is_active])
    if len(active) < 2:
        return gm * is_active
    is_light = (gm >= 0) & (
        gm < min(_LIGHT_OF_ALL * active.sum(), _LIGHT_OF_PERTURBER * active[-2])
    )
    if sim.testparticle_type == 1 and len(pulling := np.flatnonzero(~is_active & ~is_light)):
        warnings.warn(
            f"body {pulling[0]} is beyond N_active, so it is studied as massless, though it pulls "
            "on the others in the simulation. To make it a perturber, raise N_active.",
            stacklevel=3,
        )
    return np.where(is_active & ~is_light, gm, 0.0)


def _has_giants(gm: np.ndarray) -> bool:
    """Whether the heaviest body has the four giants, roughly, among its perturbers."""
    known = massive_states()[0]
    likeness = gm[:, None] / gm.max() / (known[1:] / known[0])
    matches = np.abs(likeness - 1) < _LIKE_MASS
    return bool(matches.any(0).all() and matches.any(1).sum() >= 4)


class _OtherBodiesError(Exception):
    """Why a simulation is not one of the real planets, and the remedy."""


def _as_giants(
    gm: np.ndarray, states: np.ndarray, elapsed: float, epoch: float, length: float
) -> Bodies:
    """`length` is the simulation's unit in au. Its unit of time follows from the Sun's mass."""
    order = np.argsort(-gm, kind="stable")[: np.count_nonzero(gm)]
    known = massive_states()[0]
    # By mass, Neptune comes before Uranus.
    rows = order[np.argsort(np.argsort(-known))] if len(order) >= len(known) else order[:0]
    if not len(rows) or not np.allclose(gm[rows] / gm.sum(), known / known.sum(), _SAME_MASS, 0):
        raise _OtherBodiesError(
            "the masses are not theirs and the Sun's, to 1%: mend them, or give none"
        )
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
            f"these are {misfit:.1%} off their places {t:.6g} years from J2000: give as epoch the "
            "date at which sim.t was 0, and set sim.units unless lengths are in au"
        )
    # By their sum, since the Moon may be a body of its own.
    inner = gm[rest].sum() / gm.sum() / (ephemeris.GM_INNER.sum() / known.sum())
    system = SOLAR_SYSTEM if len(rest) >= 4 and abs(inner - 1) < _LIKE_MASS else GIANT_PLANETS
    back = WayBack(system, t, frame, centre, length, float(time))
    return Bodies(system, back.inverse(states[gm == 0], t), t, back)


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


def _giants_at(t: float, system: GiantPlanets = GIANT_PLANETS) -> tuple[np.ndarray, np.ndarray]:
    if abs(t) > (longest := _LONGEST_RUNS[len(system.perturbers)]):
        raise InputError(
            f"t = {t:,.8g} is over {longest:,.0f} years from J2000, from where the "
            "planets are integrated: give years since then, or a date, but no Julian date."
        )
    sim = _empty_simulation(None)
    _add(sim, *massive_states(system))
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
        length, time = name_of(system.length_unit).lower(), name_of(system.time_unit).lower()
        time = "hr" if time == "h" else time
        if length in rebound.units.lengths_SI and time in rebound.units.times_SI:
            sim.units = (length, time, "msun" if length == "au" else "kg")
    return sim


def _add(sim: Simulation, masses: np.ndarray, states: np.ndarray) -> None:
    for mass, (x, y, z, vx, vy, vz) in zip(masses.tolist(), states.tolist(), strict=True):
        sim.add(m=mass, x=x, y=y, z=z, vx=vx, vy=vy, vz=vz)


def _particles(sim: Simulation) -> tuple[np.ndarray, np.ndarray]:
    """Their gm (n,) and states (n, 6)."""
    masses, states = np.empty(sim.N), np.empty((sim.N, 6))
    sim.serialize_particle_data(m=masses, xyzvxvyvz=states)
    # Before version 5, REBOUND keeps variational particles at the end of the same list.
    count = getattr(sim, "N_real", sim.N)
    return sim.G * masses[:count], states[:count]
