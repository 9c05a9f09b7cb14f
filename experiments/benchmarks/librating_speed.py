"""What librating orbits cost on one core, in CPU time, beside REBOUND's WHFast.

    python experiments/benchmarks/librating_speed.py [plutinos] [trojans] [mixed]

WHFast is timed before and after each job, on a short run that is scaled.
"""

import sys
from collections.abc import Callable
from pathlib import Path

import numpy as np
from _processes import keep_to_cores, seconds

import jaxsec as js
from jaxsec.orbits import ephemeris, giants

sys.path.append(str(Path(__file__).parent.parent))
from _giants_nbody import simulation

GIANTS, SPAN = js.GIANT_PLANETS, 1e8
TIMES = np.linspace(0, SPAN, 10)


def beside(name: str, peer: Callable[[], float], count: int, *job: object) -> tuple[float, float]:
    """The peer's seconds for one orbit, and ours."""
    before, ours, after = peer(), seconds(*job) / count, peer()
    theirs = (before + after) / 2
    print(
        f"{name}: {1e3 * ours:,.1f} ms; peer {theirs:.3g} s; ratio {theirs / ours:,.0f}", flush=True
    )
    return theirs, ours


def whfast(states: np.ndarray, step: float, years: float) -> Callable[[], float]:
    sim, steps = simulation(*giants.massive_states(), states, step), 10**6 // (len(states) + 5)
    return lambda: seconds(sim.steps, steps) / len(states) * years / (steps * step)


def plutinos() -> None:
    """All of 40 seeded orbits that librate in the 3:2 by less than 120°, each alone."""
    rng = np.random.default_rng(0)
    elements = rng.uniform([39.3, 0.1, 0, 0, 0, 0], [39.6, 0.3, 0.45, *[2 * np.pi] * 3], (40, 6))
    states = np.asarray(js.Elements(*elements.T).to_state(GIANTS))
    found = js.libration(GIANTS, states)
    rows = np.flatnonzero((found.resonance == (3, 2)).all(1) & (found.amplitude < np.radians(120)))
    js.propagate(GIANTS, states[rows[0]], TIMES / 1e4)
    times = []
    for row in rows:
        name = f"Plutino of e = {elements[row, 1]:.2f}, ±{np.degrees(found.amplitude[row]):.0f}°"
        peer = whfast(states[[row]], 0.5, SPAN)
        times.append(beside(name, peer, 1, js.propagate, GIANTS, states[row], TIMES))
    ratios, whole = np.divide(*np.transpose(times)), np.divide(*np.sum(times, axis=0))
    print(
        f"All {len(rows)}: {whole:.0f}; least, median, largest:",
        np.percentile(ratios, [0, 50, 100]),
    )


def trojans() -> None:
    """100 seeded ones, about L4 and L5."""
    rng, jupiter = np.random.default_rng(0), GIANTS.perturbers[0]
    a, e, i, node, peri, lead = rng.uniform(
        [5.13, 0, 0, 0, 0, 0.9], [5.27, 0.14, 0.5, 6.3, 6.3, 1.3], (100, 6)
    ).T
    anomaly = jupiter.peri + jupiter.M + lead * rng.choice([-1, 1], 100) - node - peri
    states = js.Elements(a, e, i, node, peri, anomaly).to_state(ephemeris.GM_SUN)
    states = np.asarray(states) + ephemeris.sun_state(np.zeros(1))
    count = np.isfinite(js.proper_elements(GIANTS, states).e).sum()
    beside(f"{count} Trojans", whfast(states, 0.25, 1e6), 100, js.proper_elements, GIANTS, states)


def mixed() -> None:
    """A slow Plutino among 63 distant orbits, against the two calls apart."""
    low, high = [200, 0, 0, 0, 0, 0], [400, 0.5, 0.5, *[2 * np.pi] * 3]
    elements = np.random.default_rng(0).uniform(low, high, (64, 6))
    neptune = GIANTS.perturbers[-1]
    elements[0] = 39.4, 0.15, 0.2, 0, neptune.peri + neptune.M + np.pi / 2, 0
    states = np.asarray(js.Elements(*elements.T).to_state(GIANTS))
    assert js.libration(GIANTS, states).librates.tolist() == [True] + [False] * 63
    jobs = [(js.propagate, GIANTS, x, TIMES) for x in (states[:1], states[1:], states)]
    times = np.median([[seconds(*job) for job in jobs] for _ in range(4)][1:], axis=0)
    print("The Plutino {:.2f} s, the others {:.2f} s, all together {:.2f} s".format(*times))


if __name__ == "__main__":
    keep_to_cores(1)
    for part in (plutinos, trojans, mixed):
        if part.__name__ in sys.argv or len(sys.argv) == 1:
            part()
