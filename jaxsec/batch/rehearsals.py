"""A first answer sooner: idle cores compile the kernels that come later.

Each kernel waits for the results of the one before, so they would be compiled one at a time. A
rehearsal runs a later stage on a guess of those results, and only its compilations are kept.
"""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import copy_context
from functools import partial

import numpy as np

from jaxsec.batch.tracing import under_transformation
from jaxsec.batch.workers import as_worker, on_cpu
from jaxsec.runtime import usable_cores
from jaxsec.shapes import Mask

_lock, _waiting = threading.Lock(), set[threading.Thread]()


class _Rehearsal(threading.Thread):
    pass


@contextmanager
def rehearsing(arrays: object, *stages: Callable[[], object]) -> Iterator[None]:
    """Each stage gets a thread, but only if a kernel that is new to this process is met meanwhile.

    Nothing is rehearsed if the `arrays` that they read are traced. What they raise is dropped.
    """
    ended = threading.Event()

    def rehearse(stage: Callable[[], object]) -> None:
        with suppress(Exception), as_worker(ended):
            stage()

    if not on_cpu() or usable_cores() == 1 or under_transformation(arrays):
        stages = ()
    threads = [_Rehearsal(target=partial(copy_context().run, rehearse, x)) for x in stages]
    with _lock:
        _waiting.update(threads)
    try:
        yield
    finally:
        ended.set()
        with _lock:
            _waiting.difference_update(threads)
    for thread in filter(threading.Thread.is_alive, threads):
        thread.join()


def only_first(rows: Mask) -> Mask:
    """One row is enough for a rehearsal."""
    return rows & (np.cumsum(rows) == 1)


def begin_rehearsals() -> None:
    """A new kernel has been met."""
    with _lock:
        while _waiting:
            _waiting.pop().start()


def is_rehearsal() -> bool:
    return isinstance(threading.current_thread(), _Rehearsal)
