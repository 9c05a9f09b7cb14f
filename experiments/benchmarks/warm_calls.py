"""Calls that are compiled already, beside an earlier release's, in CPU time on one core.

    python experiments/benchmarks/warm_calls.py [FOLDER]

FOLDER is a checkout of that release. The two take turns, and each call's best time counts.
"""

import json
import sys
import tempfile
from pathlib import Path

import numpy as np
from _processes import keep_to_cores, run_python, seconds

import jaxsec as js

ROUNDS, REPEATS = 2, 2
ZONES = {
    "distant": (js.SUN_JUPITER, 40, 100, 0.4, 3, 1e8),
    "Kuiper belt": (js.GIANT_PLANETS, 45, 46, 0.1, 0.1, 1e7),
    "Plutinos": (js.GIANT_PLANETS, 39.3, 39.6, 0.25, 0.1, 1e5),
    "Kepler-16": (js.KEPLER_16, 0.8, 1.2, 0.1, 0.1, 1e3),
}
JOBS = [
    (call, zone, count)
    for call in ("mean_elements", "propagate", "proper_elements")
    for zone, many in (("distant", 256), ("Kuiper belt", 32), ("Kepler-16", 16))
    for count in (1, many)
] + [("libration", "Plutinos", 32)]


def timed(call: str, zone: str, count: int) -> float:
    system, low, high, e, i, span = ZONES[zone]
    limits = [low, 0, 0, 0, 0, 0], [high, e, i, 6, 6, 6]
    states = js.Elements(*np.random.default_rng(0).uniform(*limits, (count, 6)).T).to_state(system)
    given = system, np.asarray(states), *[np.linspace(0, span, 10)] * (call == "propagate")
    return min(seconds(getattr(js, call), *given) for _ in range(1 + REPEATS))


def in_a_process(folder: Path, source: Path | None) -> list[float]:
    run_python([str(Path(__file__).resolve()), "--child"], folder, source)
    return json.loads((folder / "times.json").read_text())


keep_to_cores(1)
if sys.argv[1:] == ["--child"]:
    Path("times.json").write_text(json.dumps([timed(*job) for job in JOBS]))
    sys.exit()
with tempfile.TemporaryDirectory() as root:
    sources = [None, *map(Path, sys.argv[1:])]
    rounds = [
        [in_a_process(Path(root, str(k)), source) for k, source in enumerate(sources)]
        for _ in range(ROUNDS)
    ]
for job, (ours, *earlier) in zip(JOBS, np.min(rounds, 0).T, strict=True):
    shares = [f"{ours / x:.2f} of the earlier time" for x in earlier]
    print("{}, {}, {}:".format(*job), f"{1e3 * ours:.0f} ms", *shares, sep="  ")
