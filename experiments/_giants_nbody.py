"""The Sun, the giant planets and test particles in REBOUND."""

import numpy as np
import rebound

import jaxsec as js
from jaxsec.orbits import ephemeris

STEP = 0.6  # years


def barycentric_history(states: np.ndarray, start: float, span: float, outputs: int) -> np.ndarray:
    """(outputs, particles, 6) from barycentric `states` at the time `start`."""
    sim = rebound.Simulation()
    sim.add(m=ephemeris.GM_SUN + ephemeris.GM_INNER)
    for index, gm in enumerate(ephemeris.GM_GIANTS):
        _add(sim, ephemeris.giant_state(index, np.array([start]))[0], gm)
    sim.move_to_com()
    _set_mean_motions(sim)
    sim.N_active = sim.N
    for state in states:
        _add(sim, state, 0.0)
    sim.integrator, sim.dt = "whfast", STEP
    history = np.empty((outputs, sim.N, 6))
    for t, row in zip(np.linspace(0, span, outputs), history, strict=True):
        sim.integrate(t, exact_finish_time=0)
        sim.serialize_particle_data(xyzvxvyvz=row)
    return history[:, 5:]


def _add(sim: rebound.Simulation, state: np.ndarray, gm: float) -> None:
    sim.add(m=gm, **dict(zip(("x", "y", "z", "vx", "vy", "vz"), state, strict=True)))


def _set_mean_motions(sim: rebound.Simulation) -> None:
    """Scale the planets' speeds until they go round at their observed rates.

    Those of the ephemeris are good to about 15 m/s, which is 0.5% of Neptune's semi-major axis.
    """
    wanted = np.array([(js.GIANT_PLANETS.gm / p.a1**3) ** 0.5 for p in js.GIANT_PLANETS.perturbers])
    times = np.arange(0, 20_000, 3.0)
    for _ in range(6):
        trial, longitudes = sim.copy(), []
        trial.integrator, trial.dt = "whfast", STEP
        for t in times:
            trial.integrate(t)
            longitudes.append([np.arctan2(p.y, p.x) for p in trial.particles[1:]])
        rates = np.polyfit(times, np.unwrap(longitudes, axis=0), 1)[0]
        for planet, ratio in zip(sim.particles[1:], rates / wanted, strict=True):
            planet.vxyz = [v * ratio ** (1 / 3) for v in planet.vxyz]
        sim.move_to_com()
