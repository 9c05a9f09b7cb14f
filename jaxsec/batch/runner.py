"""Numbered chunks of work, run here or on a Dask cluster, and saved as they end."""

from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import closing
from typing import Any, Protocol, runtime_checkable

import numpy as np

from jaxsec.batch.workers import run_locally
from jaxsec.errors import InputError

Chunk = dict[str, np.ndarray]
Progress = Callable[[int, int], None]

_CONNECT_SECONDS = 10


@runtime_checkable
class Store(Protocol):
    """Where finished chunks wait for a later run; `Checkpoint` keeps them on disk."""

    def load(self, settings: dict[str, Any]) -> Iterator[tuple[int, Chunk]]: ...

    def save(self, settings: dict[str, Any], number: int, chunk: Chunk) -> None: ...


def run_chunks(
    task: Callable[[int], Chunk],
    count: int,
    settings: dict[str, Any],
    *,
    checkpoint: Store | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Iterator[tuple[int, Chunk]]:
    """Yield (k, task(k)) once for each k below `count`, in any order.

    `settings` must hold all that the results depend on: `checkpoint` gives back only what was
    saved under the same ones. `task` must pickle if it goes to the Dask `scheduler`.
    `progress(done, count)` is called before the computation starts and after every chunk.
    """
    if checkpoint is not None and not isinstance(checkpoint, Store):
        raise InputError(f"checkpoint = {checkpoint!r} must be a Checkpoint(folder).")
    report = progress or (lambda done, count: None)
    settings, missing = settings | {"chunks": count}, set(range(count))
    for number, chunk in checkpoint.load(settings) if checkpoint else ():
        if number in missing:
            missing.remove(number)
            yield number, chunk
    report(count - len(missing), count)
    if not missing:
        return
    numbers = sorted(missing)
    running = (
        run_locally(task, numbers) if scheduler is None else _on_dask(task, numbers, scheduler)
    )
    with closing(running):
        for number, chunk in running:
            if checkpoint:
                checkpoint.save(settings, number, chunk)
            missing.remove(number)
            report(count - len(missing), count)
            yield number, chunk


def _on_dask(
    task: Callable[[int], Chunk], numbers: Sequence[int], address: str
) -> Generator[tuple[int, Chunk], None, None]:
    """The scheduler itself gives the chunks of a lost worker to the others."""
    try:
        import distributed
    except ImportError:
        raise InputError('a scheduler needs Dask: run pip install ".[cluster]".') from None
    try:
        # A client that is given a malformed address hangs when it is closed.
        distributed.comm.get_address_host(address)
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"no Dask scheduler answers at {address!r} ({error}): give the address that "
            "`dask scheduler` prints."
        ) from None
    with client:
        futures = client.map(task, numbers, key="jaxsec-chunk", pure=False)
        number_of = dict(zip(futures, numbers, strict=True))
        for future in distributed.as_completed(futures, loop=client.loop):
            yield number_of[future], future.result()
            future.release()
