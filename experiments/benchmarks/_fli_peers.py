"""What the FLI benchmarks share, and the FLI by other integrators.

Each of those takes states (N, 6) with gm = a1 = 1, and gives NaN where it gives up.
"""

from collections.abc import Callable

import heyoka
import numpy as np

import jaxsec as js

Method = Callable[[np.ndarray], np.ndarray]

TANGENT = np.array([1, 1, 0, 1, 1, 0]) / 2
TIMES = 2 * np.pi * np.arange(51)
JUPITER = js.System(gm=1.0, mu=js.SUN_JUPITER.mu, a1=1.0)
_LANES = 8


def paper_cells(along_a: int, along_e: int) -> np.ndarray:
    """The states of the default map's cells."""
    a = np.linspace(6, 20, along_a)[:, None] / js.SUN_JUPITER.a1
    elements = js.Elements(a, np.linspace(0, 0.9, along_e))
    return np.asarray(elements.to_state(1 - JUPITER.mu)).reshape(-1, 6)


def by_heyoka(system: js.System, planar: bool, tol: float, max_steps: int) -> Method:
    """Batch mode with fast math, in the inertial frame, with no more variables than are needed."""
    axes = "xy" if planar else "xyz"
    r, v, dr, dv = ([heyoka.expression(name + x) for x in axes] for name in ("r", "v", "dr", "dv"))
    mu, e1 = system.mu, system.e1
    anomaly = heyoka.kepE(e1, heyoka.time) if e1 else heyoka.time
    r1 = [heyoka.cos(anomaly) - e1, np.sqrt(1 - e1**2) * heyoka.sin(anomaly)]
    terms = []
    for mass, share in ((1 - mu, -mu), (mu, 1 - mu)):
        offset = [r[0] - share * r1[0], r[1] - share * r1[1], *r[2:]]
        square = heyoka.sum([x * x for x in offset])
        weight = -mass * square**-1.5
        radial = 3.0 * heyoka.sum([x * d for x, d in zip(offset, dr, strict=True)]) / square
        tide = [d - radial * x for x, d in zip(offset, dr, strict=True)]
        terms.append([weight * x for x in offset + tide])
    pulls = [a + b for a, b in zip(*terms, strict=True)]
    rates = v + pulls[: len(axes)] + dv + pulls[len(axes) :]
    equations = list(zip(r + v + dr + dv, rates, strict=True))
    solver = heyoka.taylor_adaptive_batch(
        equations, np.ones((len(equations), _LANES)), tol=tol, fast_math=True
    )
    kept = [0, 1, 3, 4] if planar else list(range(6))
    grid = np.repeat(TIMES[:, None], _LANES, axis=1)

    def method(states: np.ndarray) -> np.ndarray:
        padded = np.pad(states[:, kept], ((0, -len(states) % _LANES), (0, 0)), mode="edge")
        values = []
        for batch in padded.reshape(-1, _LANES, len(kept)):
            solver.set_time(0.0)
            solver.state[: len(kept)], solver.state[len(kept) :] = batch.T, TANGENT[kept, None]
            path = solver.propagate_grid(grid, max_steps=max_steps)[1]
            values.append(np.linalg.norm(path[1:, len(kept) :], axis=1).max(0))
        return np.log10(np.concatenate(values))[: len(states)]

    return method


def by_rebound(states: np.ndarray) -> np.ndarray:
    """IAS15 at its defaults on the circular Sun–Jupiter problem, until a pass within 1e-4 a1."""
    import rebound

    def one(state: np.ndarray) -> float:
        simulation = rebound.Simulation()
        simulation.add(m=1 - JUPITER.mu)
        simulation.add(m=JUPITER.mu, a=1.0)
        simulation.move_to_com()
        simulation.add(**dict(zip(("x", "y", "z", "vx", "vy", "vz"), state, strict=True)))
        simulation.N_active, simulation.exit_min_distance = 2, 1e-4
        variation = simulation.add_variation(testparticle=2)
        variation.particles[0].xyz, variation.particles[0].vxyz = TANGENT[:3], TANGENT[3:]
        sizes = []
        for time in TIMES[1:]:
            try:
                simulation.integrate(time)
            except rebound.Encounter:
                return np.nan
            sizes.append(np.linalg.norm([variation.particles[0].xyz, variation.particles[0].vxyz]))
        return np.log10(max(sizes))

    return np.array([one(state) for state in states])
