"""Tasks shared among this machine's cores and JAX devices."""

from collections.abc import Callable, Generator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from queue import SimpleQueue
from typing import Any, TypeVar

import jax

from jaxsec.runtime import usable_cores

Result = TypeVar("Result")


def local_workers() -> list[Any]:
    """A device for each thread. A compiled loop keeps one core busy, so a CPU takes several."""
    devices = jax.local_devices()
    count = max(len(devices), usable_cores() if devices[0].platform == "cpu" else 1)
    return [devices[k % len(devices)] for k in range(count)]


def run_locally(
    task: Callable[[int], Result], numbers: Sequence[int]
) -> Generator[tuple[int, Result], None, None]:
    """Yield (k, task(k)) as each ends. Each task has a worker's device as JAX's default."""
    idle: SimpleQueue = SimpleQueue()
    for device in local_workers():
        idle.put(device)

    def work(number: int) -> tuple[int, Result]:
        device = idle.get()
        try:
            with jax.default_device(device):
                return number, task(number)
        finally:
            idle.put(device)

    pool = ThreadPoolExecutor(idle.qsize())
    try:
        for future in as_completed([pool.submit(work, number) for number in numbers]):
            yield future.result()
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
