"""Calls that are compiled already, beside an earlier release's, in CPU time on one core.

    python experiments/benchmarks/warm_calls.py [FOLDER]

FOLDER is a checkout of that release. The two take turns call by call, since the machine's speed may
change within seconds, and the median of their ratios counts.
"""

import sys
import tempfile
from contextlib import ExitStack
from pathlib import Path
from subprocess import PIPE, Popen

import numpy as np
from _processes import keep_to_cores, seconds, start_python

import jaxsec as js

ROUNDS = 9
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


def arguments(call: str, zone: str, count: int) -> tuple:
    system, low, high, e, i, span = ZONES[zone]
    limits = [low, 0, 0, 0, 0, 0], [high, e, i, 6, 6, 6]
    states = js.Elements(*np.random.default_rng(0).uniform(*limits, (count, 6)).T).to_state(system)
    return system, np.asarray(states), *[np.linspace(0, span, 10)] * (call == "propagate")


def serve() -> None:
    """Each line of the input names a job, and gets its time."""
    for line in sys.stdin:
        job = JOBS[int(line)]
        print(seconds(getattr(js, job[0]), *arguments(*job)), flush=True)


def timed(child: Popen, number: int) -> float:
    child.stdin.write(f"{number}\n")
    child.stdin.flush()
    return float(child.stdout.readline())


def main() -> None:
    words = [str(Path(__file__).resolve()), "--child"]
    with ExitStack() as stack:
        children = []
        for source in [None, *map(Path, sys.argv[1:])]:
            folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
            child = start_python(words, folder, source, stdin=PIPE, stdout=PIPE, text=True)
            children.append(stack.enter_context(child))
        for number, job in enumerate(JOBS):
            rounds = [[timed(child, number) for child in children] for _ in range(1 + ROUNDS)]
            ours, *earlier = np.transpose(rounds[1:])
            shares = [f"{np.median(ours / x):.2f} of the earlier time" for x in earlier]
            name, time = "{}, {}, {}:".format(*job), f"{1e3 * np.median(ours):.0f} ms"
            print(name, time, *shares, sep="  ", flush=True)


keep_to_cores(1)
serve() if sys.argv[1:] == ["--child"] else main()
