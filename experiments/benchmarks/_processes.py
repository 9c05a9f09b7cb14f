"""Cores, clocks and fresh processes for the benchmarks. They need Linux."""

import os
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import matplotlib


def keep_to_cores(count: int) -> None:
    """Confine this thread, and all that it starts, to so many cores."""
    os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:count])


def seconds(job: Callable, *arguments: object) -> float:
    """The CPU time of one call."""
    start = time.process_time()
    job(*arguments)
    return time.process_time() - start


def start_python(
    words: list[str], folder: Path, source: Path | None, **streams: Any
) -> subprocess.Popen:
    """Python in `folder`, which also holds what it compiles.

    `source` is another checkout of jaxsec, to run in place of the installed one.
    """
    environment = os.environ | {"JAXSEC_CACHE": str(folder)}
    if source:
        # Version 0.2.0 knows no JAXSEC_CACHE.
        environment |= {"PYTHONPATH": str(source.resolve()), "XDG_CACHE_HOME": str(folder)}
        environment["MPLCONFIGDIR"] = matplotlib.get_cachedir()  # Or it would list the fonts anew.
    return subprocess.Popen([sys.executable, *words], cwd=folder, env=environment, **streams)


def run_python(words: list[str], folder: Path, source: Path | None = None) -> tuple[float, float]:
    """The wall seconds and peak GB of `start_python`."""
    folder.mkdir(exist_ok=True)
    start = time.perf_counter()
    with (folder / "log").open("w") as log:
        process = start_python(words, folder, source, stdout=log, stderr=log)
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise RuntimeError((folder / "log").read_text())
    return time.perf_counter() - start, usage.ru_maxrss / 1e6
