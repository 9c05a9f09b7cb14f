"""The refined scheme on one core: against heyoka, by itself, and from a cold start."""

import resource
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
from _processes import keep_to_cores, run_python

import jaxsec as js

sys.path.append(str(Path(__file__).parent.parent))
from _common import true_states

SUN, SPAN, HEYOKA_SPAN = js.SUN_JUPITER, 1e8, 1e5
FIRST = "import jaxsec as js; js.propagate(js.SUN_JUPITER, [30, 0, 1, 0, 1.2, 0], [0, 1e6])"


def orbits(count: int, nearest: float, furthest: float) -> np.ndarray:
    """a is uniform, the pericentre at least 20 au, and the orientation random."""
    rng = np.random.default_rng(0)
    a = rng.uniform(nearest, furthest, count)
    angles = np.arccos(rng.uniform(-1, 1, count)), *rng.uniform(0, 2 * np.pi, (3, count))
    return np.asarray(js.Elements(a, rng.uniform(0, 1 - 20 / a), *angles).to_state(SUN))


def seconds(job: Callable, *arguments: object) -> float:
    start = time.process_time()
    job(*arguments)
    return time.process_time() - start


def against_heyoka(nearest: float, furthest: float) -> None:
    states, t = orbits(1000, nearest, furthest), np.linspace(0, SPAN, 10)
    js.propagate(SUN, states[:16], t)
    true_states(SUN, states[:8], [0, 1.0])
    ours = seconds(js.propagate, SUN, states, t) / len(states)
    theirs = seconds(true_states, SUN, states[:64], [0, HEYOKA_SPAN]) / 64 * SPAN / HEYOKA_SPAN
    print(
        f"a from {nearest} to {furthest} au, 100 Myr: {1e3 * ours:.1f} ms an orbit; heyoka "
        f"{theirs:.0f} s (64 orbits over {HEYOKA_SPAN:,.0f} yr, scaled); ratio {theirs / ours:,.0f}"
    )


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        for words in (["-c", FIRST], ["-m", "jaxsec", "propagate"]):
            cold, *others = (run_python(words, Path(folder, words[0]))[0] for _ in range(4))
            later = np.median(others)
            print(f"python {' '.join(words)[:40]}: {cold:.1f} s cold, {later:.1f} s later")
    keep_to_cores(1)
    form, states = js.normalize(SUN, 30.0, 0.3), orbits(100_000, 30, 100)
    form.to_mean(states[:16])
    rate = len(states) / seconds(form.to_mean, states)
    memory = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    print(f"to_mean: {rate:,.0f} states a second; {memory:.2f} GB for {len(states):,}")
    for nearest, furthest in ((30, 300), (30, 100), (30, 40)):
        against_heyoka(nearest, furthest)


if __name__ == "__main__":
    main()
