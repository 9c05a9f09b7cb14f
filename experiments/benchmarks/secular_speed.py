"""The refined scheme on one core: against heyoka, and by itself.

`--brief` runs only the comparison with heyoka, from 30 to 100 au.
"""

import resource
import sys
from pathlib import Path

import numpy as np
from _processes import keep_to_cores, seconds

import jaxsec as js

sys.path.append(str(Path(__file__).parent.parent))
from _common import true_states

SUN, SPAN, HEYOKA_SPAN = js.SUN_JUPITER, 1e8, 1e5
ROUNDS, SEEDS = 3, range(5)


def orbits(count: int, nearest: float, furthest: float, seed: int = 0) -> np.ndarray:
    """a is uniform, the pericentre at least 20 au, and the orientation random."""
    rng = np.random.default_rng(seed)
    a = rng.uniform(nearest, furthest, count)
    angles = np.arccos(rng.uniform(-1, 1, count)), *rng.uniform(0, 2 * np.pi, (3, count))
    return np.asarray(js.Elements(a, rng.uniform(0, 1 - 20 / a), *angles).to_state(SUN))


def against_heyoka(nearest: float, furthest: float, seed: int) -> None:
    """No orbit is left out. Both take turns, because the machine's speed may change."""
    states, t = orbits(1000, nearest, furthest, seed), np.linspace(0, SPAN, 10)
    jobs = (js.propagate, SUN, states, t), (true_states, SUN, states[:64], [0, HEYOKA_SPAN])
    rounds = np.array([[seconds(*job) for job in jobs] for _ in range(1 + ROUNDS)])[1:]
    ours, theirs = (rounds * [1 / len(states), SPAN / HEYOKA_SPAN / 64]).T
    print(
        f"a from {nearest} to {furthest} au, seed {seed}: {1e3 * np.median(ours):.2f} ms an orbit; "
        f"heyoka {np.median(theirs):.0f} s (64 orbits over {HEYOKA_SPAN:,.0f} yr, scaled); ratio "
        "{1:,.0f}, from {0:,.0f} to {2:,.0f}".format(*np.percentile(theirs / ours, [0, 50, 100])),
        f"({js.libration(SUN, states).librates.sum()} of them librate)",
        flush=True,
    )


def by_itself() -> None:
    form, states = js.normalize(SUN, 30.0, 0.3), orbits(100_000, 30, 100)
    form.to_mean(states[:16])
    rate = len(states) / seconds(form.to_mean, states)
    memory = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    print(f"to_mean: {rate:,.0f} states a second; {memory:.2f} GB for {len(states):,}")


def main() -> None:
    brief = "--brief" in sys.argv
    keep_to_cores(1)
    if not brief:
        by_itself()
    for nearest, furthest in [(30, 100)] if brief else [(30, 100), (30, 300), (30, 40)]:
        for seed in SEEDS:
            against_heyoka(nearest, furthest, seed)


if __name__ == "__main__":
    main()
