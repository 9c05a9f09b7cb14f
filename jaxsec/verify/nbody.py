"""Test particles among the massive bodies, in REBOUND. Units are the user's, with G = 1."""

import time
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from jaxsec.batch.workers import is_abandoned
from jaxsec.orbits.giants import GiantPlanets
from jaxsec.orbits.motion import SECONDARY
from jaxsec.orbits.planets import Planets
from jaxsec.orbits.simulations import to_rebound
from jaxsec.orbits.system import System

# Samples between two looks at whether any particle is still there.
_BURST = 64
# The step of IAS15 is its own. It may take this many times the planned number.
_SPARE_STEPS = 4
# Of the outermost a1: about a giant planet's radius. A pass through a point would stall the run.
_SOFTENING = 1e-5


class Method(NamedTuple):
    """How rows are integrated. Those with the same one share a simulation."""

    t: float
    host: int  # as in `ProperOrbit`
    joined: int  # so many of the innermost planets count as part of the Sun
    integrator: str
    step: float
    span: float


class Run(NamedTuple):
    """The particles' and the perturbers' states about the host, with the velocities over √gm."""

    bodies: np.ndarray  # (rows, T, 6), NaN once the run has ended
    perturbers: np.ndarray  # (perturbers, T, 6), each about all that is inside it; NaN if joined


class Integration:
    """One simulation of `states` (rows, 6)."""

    def __init__(self, system: System | Planets, states: np.ndarray, method: Method) -> None:
        self.method, start = method, to_rebound(system, states, method.t)
        gm, bodies = np.empty(start.N), np.empty((start.N, 6))
        start.serialize_particle_data(m=gm, xyzvxvyvz=bodies)
        sizes = [body.a1 for body in getattr(system, "perturbers", [system])]
        self._softening = _SOFTENING * max(sizes)
        self._ranked = np.argsort(sizes, kind="stable")
        order = np.r_[0, 1 + self._ranked, 1 + len(sizes) : start.N]
        gm, bodies, joined = start.G * gm[order], bodies[order], method.joined
        bodies[joined] = np.average(bodies[: joined + 1], 0, gm[: joined + 1])
        gm[joined] = gm[: joined + 1].sum()
        self.gm, self._bodies = gm[joined:], bodies[joined:]
        self._massive, self._empty = 1 + len(sizes) - joined, type(start)
        places = np.arange(len(self.gm))
        is_host = places == 1 if method.host == SECONDARY else places <= method.host - joined
        self._host = self.gm * is_host
        # Jacobi's coordinates need a body before the member that goes round it and its host.
        is_nested = (
            isinstance(system, System) and method.host != 1 and method.integrator == "whfast"
        )
        self._order = np.array([[0, 2, 1], [1, 2, 0]][method.host]) if is_nested else places
        self._active = len(places) if is_nested else self._massive
        self.sun_radius = 0.00465 if isinstance(system, GiantPlanets) else 0.0

    @property
    def host_gm(self) -> float:
        return self._host.sum()

    def _simulation(self) -> Any:
        sim, method = self._empty(), self.method
        for k in self._order:
            x, y, z, vx, vy, vz = self._bodies[k]
            sim.add(m=self.gm[k], x=x, y=y, z=z, vx=vx, vy=vy, vz=vz)
        sim.N_active, sim.integrator, sim.dt = self._active, method.integrator, method.step
        if method.integrator == "whfast":
            sim.integrator.safe_mode, sim.integrator.corrector = 0, 3
            sim.integrator.keep_unsynchronized = 1
        elif method.integrator == "mercurius":
            sim.softening = self._softening
        return sim

    def seconds(self) -> float:
        """The CPU time of the whole span, from a short trial."""
        sim, trial = self._simulation(), min(2000 * self.method.step, self.method.span)
        start = time.thread_time()
        sim.integrate(trial, exact_finish_time=0)
        return (time.thread_time() - start) * self.method.span / trial

    def sampled(self, times: np.ndarray, has_left: Callable[[np.ndarray], np.ndarray]) -> Run:
        """At the first step after each of the `times`, until all rows have left."""
        sim, method = self._simulation(), self.method
        states, gone = np.full((len(times), len(self.gm), 6), np.nan), np.array(False)
        for first in range(0, len(times), _BURST):
            burst = states[first : first + _BURST]
            for t, row in zip(times[first:], burst, strict=False):
                if t > sim.t:
                    sim.integrate(t, exact_finish_time=int(method.integrator == "ias15"))
                sim.serialize_particle_data(xyzvxvyvz=row)
            burst[:, self._order] = burst.copy()
            gone = gone | has_left(self._hosted(burst)).any(1)
            if is_abandoned():
                raise KeyboardInterrupt
            if gone.all() or sim.steps_done > _SPARE_STEPS * method.span / method.step + len(times):
                break
        perturbers = np.full((len(self._ranked), len(times), 6), np.nan)
        for k, index in enumerate(self._ranked[method.joined :], start=1):
            about = states[:, k] - np.average(states[:, :k], 1, self.gm[:k])
            perturbers[index] = about / _speeds(self.gm[: k + 1].sum())
        return Run(self._hosted(states), perturbers)

    def _hosted(self, states: np.ndarray) -> np.ndarray:
        host = np.average(states[:, : self._massive], 1, self._host[: self._massive])
        return (states[:, self._massive :].swapaxes(0, 1) - host) / _speeds(self.host_gm)


def _speeds(gm: float) -> np.ndarray:
    return np.repeat([1.0, gm**0.5], 3)
