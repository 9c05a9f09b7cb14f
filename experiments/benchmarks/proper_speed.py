"""Proper elements of seeded orbits on one core, beside REBOUND's WHFast, in CPU time.

    python experiments/benchmarks/proper_speed.py [kuiper] [belt] [binary] [scale]

WHFast runs 100 test particles with safe_mode = 0 for a short while, before and after each job, and
its time is scaled. No orbit is left out. `scale` times 2,000 and 20,000 asteroids on two cores.
"""

import resource
import sys
import time

import numpy as np
from _processes import keep_to_cores, seconds

import jaxsec as js

COUNT, PARTICLES, STEPS = 128, 100, 20_000
JOBS = sys.argv[1:] or ["kuiper", "belt", "binary"]


def seeded(system: js.System | js.Planets, a: tuple, e: float, i: float, count: int) -> np.ndarray:
    low, high = [a[0], 0, 0, 0, 0, 0], [a[1], e, np.radians(i), *[2 * np.pi] * 3]
    elements = np.random.default_rng(0).uniform(low, high, (count, 6))
    return np.asarray(js.Elements(*elements.T).to_state(system))


def beside(
    name: str, system: js.System | js.Planets, states: np.ndarray, step: float, span: float
) -> None:
    """Prints the ratio to WHFast at this `step` over this `span`."""
    sim = js.to_rebound(system, states[:PARTICLES])
    sim.integrator, sim.dt = "whfast", step
    sim.integrator.safe_mode = 0
    status = js.proper_elements(system, states).status
    before = seconds(sim.steps, STEPS)
    ours = seconds(js.proper_elements, system, states) / len(states)
    theirs = (before + seconds(sim.steps, STEPS)) / (2 * STEPS * PARTICLES) * span / step
    print(
        f"{name}: {1e3 * ours:.1f} ms, {np.mean(status == js.Status.SECULAR):.0%} secular; WHFast "
        f"{theirs:.3g} s; ratio {theirs / ours:,.1f}",
        flush=True,
    )


if "scale" in JOBS:
    every = seeded(js.SOLAR_SYSTEM, (2.1, 3.2), 0.2, 15, 20_000)
    js.proper_elements(js.SOLAR_SYSTEM, every[-512:])
    for count in (2_000, 20_000):
        start = time.perf_counter()
        js.proper_elements(js.SOLAR_SYSTEM, every[:count], progress=lambda *_: None)
        memory = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
        print(
            f"{count:,} asteroids: {time.perf_counter() - start:.0f} s, {memory:.2f} GB", flush=True
        )
    sys.exit()

keep_to_cores(1)
if "kuiper" in JOBS:
    states = seeded(js.GIANT_PLANETS, (44, 46.5), 0.1, 15, COUNT)
    beside("44 to 46.5 au, 100 Myr", js.GIANT_PLANETS, states, 0.5, 1e8)
    js.proper_elements(js.SOLAR_SYSTEM, states)
    systems = js.SOLAR_SYSTEM, js.GIANT_PLANETS
    eight, four = np.transpose(
        [[seconds(js.proper_elements, x, states) for x in systems] for _ in range(7)]
    )
    print(f"The same with all eight planets: {np.median(eight / four):.2f} of that time")
if "belt" in JOBS:
    states = seeded(js.SOLAR_SYSTEM, (2.55, 3.1), 0.2, 15, COUNT)
    beside("2.55 to 3.1 au, 10 Myr", js.SOLAR_SYSTEM, states, 0.04, 1e7)
if "binary" in JOBS:
    binary = js.KEPLER_16
    states = seeded(binary, (0.7, 1.2), 0.1, 5, COUNT)
    period = np.nanmean(2 * np.pi / np.abs(js.proper_elements(binary, states).g))
    beside(
        "0.7 to 1.2 au from Kepler-16, 48 periods", binary, states, binary.period / 30, 48 * period
    )
