"""What it costs that a system is data: 1,000 orbits in 1,000 binaries, and a second system.

The binaries have mu from 0.05 to 0.5 and e1 up to 0.5, and the orbits have pericentres of 6 to 12
a1. The one binary is their median. Times are CPU time on one core, and the jobs take turns.
"""

from collections.abc import Callable

import jax
import numpy as np
from _processes import keep_to_cores, seconds

import jaxsec as js

COUNT, ROUNDS = 1000, 3
LOWEST, HIGHEST = [0.8, 0.05, 0.9, 0.0], [1.2, 0.5, 1.1, 0.5]
JOBS = {
    "mean_elements": js.mean_elements,
    "propagate": lambda system, states: js.propagate(system, states, np.linspace(0, 1e5, 10)),
    "proper_elements": js.proper_elements,
}


def main() -> None:
    keep_to_cores(1)
    compiled: list[str] = []
    jax.monitoring.register_event_duration_secs_listener(
        lambda event, duration, **notes: compiled.extend([event] * ("/compile/" in event))
    )
    rng = np.random.default_rng(0)
    numbers = rng.uniform(LOWEST, HIGHEST, (COUNT, 4))
    many, one = js.System(*numbers.T), js.System(*np.median(numbers, 0).tolist())
    second = js.System(1.3, 0.11, 0.7, 0.21)
    others = js.System(*np.random.default_rng(1).uniform(LOWEST, HIGHEST, (COUNT, 4)).T)
    e, pericentre = rng.uniform([0, 6], [0.6, 12], (COUNT, 2)).T
    angles = np.arccos(rng.uniform(-1, 1, COUNT)), *rng.uniform(0, 2 * np.pi, (3, COUNT))
    cases = [
        (x, np.asarray(js.Elements(x.a1 * pericentre / (1 - e), e, *angles).to_state(x)))
        for x in (one, many, second, others)
    ]

    def steps(job: Callable, case: tuple) -> int:
        before = len(compiled)
        job(*case)
        return len(compiled) - before

    for name, job in JOBS.items():
        job(*cases[0])
        after_one = steps(job, cases[2])
        secular = np.mean(job(*cases[1]).status == js.Status.SECULAR)
        after_many = steps(job, cases[3])
        alone, each = np.median([[seconds(job, *x) for x in cases[:2]] for _ in range(ROUNDS)], 0)
        print(
            f"{name}: {alone:.2f} s in one binary, {each:.2f} s in {COUNT:,} ({secular:.1%} "
            f"secular), ratio {each / alone:.2f}; steps of tracing or compiling: {after_one} for a "
            f"second binary, {after_many} for a second {COUNT:,}",
            flush=True,
        )


if __name__ == "__main__":
    main()
