"""True orbits about a host of gm = 1, under a perturber of `mu` at a1 = 1, by heyoka."""

from functools import cache
from typing import Any

import heyoka
import numpy as np

LANES = 8


@cache
def _solver(tolerance: float) -> Any:
    body, velocity = heyoka.make_vars("x", "y", "z"), heyoka.make_vars("vx", "vy", "vz")
    mu, e1 = heyoka.par[0], heyoka.par[1]
    anomaly = heyoka.kepE(e1, heyoka.sqrt(1 + mu) * heyoka.time)
    other = heyoka.cos(anomaly) - e1, heyoka.sqrt(1 - e1**2) * heyoka.sin(anomaly), 0.0
    offset = [x - x1 for x, x1 in zip(body, other, strict=True)]
    near, far = (heyoka.sum([x * x for x in v]) ** -1.5 for v in (body, offset))
    on_host = (1 - e1 * heyoka.cos(anomaly)) ** -3
    pulls = [
        -near * x - mu * (far * d + on_host * x1)
        for x, d, x1 in zip(body, offset, other, strict=True)
    ]
    equations = list(zip([*body, *velocity], [*velocity, *pulls], strict=True))
    start, numbers = np.ones((6, LANES)), np.zeros((2, LANES))
    return heyoka.taylor_adaptive_batch(equations, start, pars=numbers, tol=tolerance)


def true_paths(mu: Any, e1: Any, states: Any, times: Any, tolerance: float = 0.0) -> np.ndarray:
    """(orbits, T, 6) from states (orbits, 6) at t = 0, at times (T,) or (orbits, T) from 0."""
    numbers = np.broadcast_to(np.transpose([mu, e1]), (len(states), 2))
    times = np.broadcast_to(times, (len(states), np.shape(times)[-1]))
    solver, paths = _solver(tolerance), []
    for start in range(0, len(states), LANES):
        rows = np.minimum(start + np.arange(LANES), len(states) - 1)
        solver.set_time(0.0)
        solver.state[:], solver.pars[:] = states[rows].T, numbers[rows].T
        paths.append(solver.propagate_grid(times[rows].T.copy())[1].transpose(2, 0, 1))
    return np.concatenate(paths)[: len(states)]


@cache
def _regular_solver(mu: float, e1: float) -> Any:
    """Burdet's equations, in the time ds = dt/r. Their steps do not shrink at a pericentre."""
    x, v, apse = (np.array(heyoka.make_vars(*(name + k for k in "xyz"))) for name in "xve")
    r, rise, energy, anomaly, spin = heyoka.make_vars("r", "rise", "energy", "anomaly", "spin")
    other = np.array([heyoka.cos(anomaly) - e1, (1 - e1**2) ** 0.5 * heyoka.sin(anomaly), 0.0])
    offset, distance = x - other, 1 - e1 * heyoka.cos(anomaly)
    force = offset * (-mu * (offset @ offset) ** -1.5) - other * (mu * distance**-3)
    power, virial = v @ force, x @ force
    rates = [
        *v,
        *(x * (2 * energy) - apse + force * r**2),
        *(x * (2 * power) - v * virial - force * (r * rise)),
        *(rise, 2 * energy * r + 1 + r * virial, power, (1 + mu) ** 0.5 * r / distance),
        r * (x[0] * force[1] - x[1] * force[0]),
    ]
    equations = list(zip([*x, *v, *apse, r, rise, energy, anomaly, spin], rates, strict=True))
    return heyoka.taylor_adaptive_batch(equations, np.ones((14, LANES)), tol=1e-11)


def true_spins(mu: float, e1: float, states: Any, times: Any) -> np.ndarray:
    """The angular momentum about z, (orbits, T), at about these `times` (T,) from 0.

    It is for orbits of one a that become nearly radial, over many thousand revolutions.
    """
    x, v = np.asarray(states[:, :3]), np.asarray(states[:, 3:])
    r, momentum = np.linalg.norm(x, axis=1, keepdims=True), np.cross(x, v)
    energy, apse = (v * v).sum(1, keepdims=True) / 2 - 1 / r, np.cross(v, momentum) - x / r
    rest = r, (x * v).sum(1, keepdims=True), energy, 0 * r, momentum[:, 2:]
    starts, solver, spins = np.hstack([x, r * v, apse, *rest]), _regular_solver(mu, e1), []
    for start in range(0, len(starts), LANES):
        rows = np.minimum(start + np.arange(LANES), len(starts) - 1)
        solver.set_time(0.0)
        solver.state[:] = starts[rows].T
        spins.append(solver.propagate_grid(np.outer(times, -2 * energy[rows]))[1][:, -1].T)
    return np.concatenate(spins)[: len(starts)]
