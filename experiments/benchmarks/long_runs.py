"""What a catalogue's tasks carry to a cluster, and its speed on two cores against one.

The second needs an idle machine. `--traffic` leaves it out.
"""

import os
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from unittest.mock import patch

import cloudpickle
import numpy as np

import jaxsec as js
from jaxsec.batch import runner

SYSTEM = js.GIANT_PLANETS


def classical(count: int) -> np.ndarray:
    rng = np.random.default_rng(0)
    a, e, i = rng.uniform([44, 0, 0], [46.5, 0.15, 0.3], (count, 3)).T
    return np.asarray(js.Elements(a, e, i, *rng.uniform(0, 2 * np.pi, (3, count))).to_state(SYSTEM))


def traffic(rows: int) -> None:
    """The tasks are packed as for Dask, and none is run."""

    def packed(task: Callable, groups: list, address: str, given: Callable) -> Iterator:
        total = sum(len(cloudpickle.dumps((task, given(group)))) for group in groups)
        print(
            f"{rows:,} rows: {len(groups)} tasks, {total / 1e6:.2f} MB, {total / rows:.0f} B a row"
        )
        yield from ()

    with patch.object(runner, "run_on_dask", packed):
        js.proper_elements(SYSTEM, classical(rows), scheduler="none")


def seconds(states: np.ndarray, cores: list[int]) -> float:
    for thread in os.scandir("/proc/self/task"):
        with suppress(ProcessLookupError):  # A worker may just have ended.
            os.sched_setaffinity(int(thread.name), cores)
    start = time.perf_counter()
    js.proper_elements(SYSTEM, states, progress=lambda *_: None)
    return time.perf_counter() - start


if __name__ == "__main__":
    for rows in (10_000, 100_000):
        traffic(rows)
    if "--traffic" not in sys.argv:
        states, cores = classical(1024), sorted(os.sched_getaffinity(0))[:2]
        _, one, two = (seconds(states, own) for own in (cores, cores[:1], cores))
        print(f"1,024 rows: {one:.1f} s on one core, {two:.1f} s on two: {one / two:.2f} times")
