"""Tasks shared among this machine's cores and JAX devices."""

import threading
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from contextvars import copy_context
from itertools import islice
from queue import SimpleQueue
from typing import TypeVar

import jax

from jaxsec.runtime import usable_cores

Item = TypeVar("Item")
Result = TypeVar("Result")

_thread = threading.local()


def on_cpu() -> bool:
    """Whether JAX computes on the CPU. Any other device takes the accelerator's branch."""
    return jax.default_backend() == "cpu"


@contextmanager
def on_one_core() -> Iterator[None]:
    """For a thread that is itself one of several workers, and so must start no more."""
    before, _thread.alone = getattr(_thread, "alone", False), True
    try:
        yield
    finally:
        _thread.alone = before


@contextmanager
def as_worker(ended: threading.Event, device: jax.Device | None = None) -> Iterator[None]:
    """For a task in a thread of our own, which nobody waits for once it has `ended`."""
    _thread.ended = ended
    # A caller's `with jax.enable_x64()` does not reach this thread.
    with jax.default_device(device), jax.enable_x64(True), on_one_core():
        yield


def is_abandoned() -> bool:
    """Whether nobody waits for this thread's task any more, as after Ctrl-C."""
    return hasattr(_thread, "ended") and _thread.ended.is_set()


def local_workers() -> list[jax.Device]:
    """A device for each thread. A compiled loop keeps one core busy, so a CPU takes several."""
    devices = jax.local_devices()
    if getattr(_thread, "alone", False):
        return devices[:1]
    count = max(len(devices), usable_cores() if on_cpu() else 1)
    return [devices[k % len(devices)] for k in range(count)]


def run_locally(
    task: Callable[[Item], Result], items: Sequence[Item]
) -> Generator[tuple[Item, Result], None, None]:
    """Yield (item, task(item)) as each ends. Each task has a worker's device as JAX's default."""
    if min(len(items), len(local_workers())) <= 1:
        yield from ((item, task(item)) for item in items)
        return
    idle: SimpleQueue = SimpleQueue()
    ended = threading.Event()
    # JAX traces and compiles anew under a named device, even if that is the only one.
    for device in local_workers():
        idle.put(device if jax.local_device_count() > 1 else None)

    def work(item: Item) -> tuple[Item, Result]:
        device = idle.get()
        try:
            with as_worker(ended, device):
                return item, task(item)
        finally:
            idle.put(device)

    pool, waiting, pending = ThreadPoolExecutor(idle.qsize()), iter(items), list[Future]()
    # The workers stay only a few tasks ahead of the caller, so that no results pile up.
    most = 4 * idle.qsize()
    try:
        pending += [pool.submit(copy_context().run, work, item) for item in islice(waiting, most)]
        while pending:
            first = min(wait(pending, return_when=FIRST_COMPLETED).done, key=pending.index)
            pending.remove(first)
            pending += [pool.submit(copy_context().run, work, item) for item in islice(waiting, 1)]
            yield first.result()
    finally:
        ended.set()
        pool.shutdown(wait=False, cancel_futures=True)
