"""Numbered chunks of work, run here or on a Dask cluster, and saved as they end."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import closing
from functools import partial
from typing import Any, Protocol, runtime_checkable

import numpy as np

from jaxsec.batch.cache import prepare_jax
from jaxsec.batch.cluster import run_on_dask
from jaxsec.batch.workers import local_workers, run_locally
from jaxsec.errors import InputError

Chunk = dict[str, np.ndarray]
Progress = Callable[[int, int], None]
Settings = Mapping[str, object]

# Workers come and go, so groups are cut for this many.
_CLUSTER = 32


@runtime_checkable
class Store(Protocol):
    """Where finished chunks wait for a later run; `Checkpoint` keeps them on disk."""

    def load(self, settings: Settings) -> Iterator[tuple[int, Chunk]]: ...

    def save(self, settings: Settings, number: int, chunk: Chunk) -> None: ...


def run_chunks(
    task: Callable[[int], Chunk],
    count: int,
    settings: Settings,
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
    return run_groups(
        partial(_one_by_one, task), 1, count, settings, checkpoint, scheduler, progress
    )


def run_groups(
    task: Callable[[Any], list[Chunk]],
    most: int,
    count: int,
    settings: Settings,
    checkpoint: Store | None,
    scheduler: str | None,
    progress: Progress | None,
    given: Callable[[Sequence[int]], object] = list,
    tapered: bool = False,
) -> Iterator[tuple[int, Chunk]]:
    """`run_chunks` for a task that computes several chunks at once: here up to `most`.

    It takes what is `given` for their numbers, and only that travels to a worker. `tapered` groups
    begin small, so that progress shows soon, and end small, so that the workers end together.
    The chunks are the same on every machine, so any can resume what another has begun.
    """
    prepare_jax()
    if checkpoint is not None and not isinstance(checkpoint, Store):
        raise InputError(f"checkpoint = {checkpoint!r} must be a Checkpoint(folder).")
    report = progress or (lambda done, count: None)
    settings, missing = {**settings, "chunks": count}, set(range(count))
    for number, chunk in checkpoint.load(settings) if checkpoint else ():
        if number in missing:
            missing.remove(number)
            yield number, chunk
    report(count - len(missing), count)
    if not missing:
        return
    workers = _CLUSTER if scheduler else len(local_workers())
    groups = _groups(sorted(missing), 1 if scheduler and not tapered else most, workers, tapered)
    running = (
        run_locally(lambda group: task(given(group)), groups)
        if scheduler is None
        else run_on_dask(task, groups, scheduler, given)
    )
    with closing(running):
        for group, chunks in running:
            for number, chunk in zip(group, chunks, strict=True):
                if checkpoint:
                    checkpoint.save(settings, number, chunk)
                missing.remove(number)
                report(count - len(missing), count)
                yield number, chunk


def _groups(numbers: list[int], most: int, workers: int, tapered: bool) -> list[list[int]]:
    groups, done = list[list[int]](), 0
    while done < len(numbers):
        size = math.ceil(len(numbers) / workers)
        if tapered:
            size = max(1, min(done // workers, (len(numbers) - done) // (2 * workers)))
        groups.append(numbers[done : done + min(size, most)])
        done += len(groups[-1])
    return groups


def _one_by_one(task: Callable[[int], Chunk], numbers: Sequence[int]) -> list[Chunk]:
    return [task(number) for number in numbers]
