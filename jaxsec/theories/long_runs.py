"""Proper elements of a catalogue, in chunks that can be saved, resumed and sent to a cluster."""

import hashlib
import math
from collections import deque
from collections.abc import Iterator, Sequence
from functools import partial
from typing import NamedTuple

import jax
import numpy as np

from jaxsec.batch.memory import release_kernels
from jaxsec.batch.runner import Chunk, Progress, Store, run_groups
from jaxsec.batch.tracing import Tree, is_traced
from jaxsec.errors import InputError
from jaxsec.orbits.checks import as_instants, as_states
from jaxsec.orbits.planets import Planets
from jaxsec.orbits.rows import of_rows
from jaxsec.orbits.system import System
from jaxsec.secular.batch import Batch
from jaxsec.secular.proper import BLOCK, ProperOrbit, blank_proper, proper_orbit
from jaxsec.shapes import ArrayLike
from jaxsec.theories.choice import Extra, theory_of

# Raise it with any change to the numbers or statuses of proper elements, so that no checkpoint
# mixes two theories. Release 0.2.0 stored none, and counts as 1.
THEORY_VERSION = 2
# A chunk is small, so that progress shows soon, unless that would take too many files.
_LEAST_ROWS, _MOST_ROWS, _MOST_CHUNKS = 16, 128, 4096
# In a long run the kernels of rare orbits must not pile up. The results of very many rows wait in
# their checkpoint, until all kernels have left the memory.
_LONG_RUN, _MOST_KERNELS, _MANY_ROWS = 1500, 56, 100_000


class Rows(NamedTuple):
    """A user's orbits: states (rows, 6) and times, and the system or each row's binary."""

    system: System | Planets
    states: np.ndarray
    t: np.ndarray

    def picked(self, rows: np.ndarray) -> "Rows":
        return Rows(of_rows(self.system, rows), self.states[rows], self.t[rows])

    @property
    def settings(self) -> dict[str, str]:
        """What names them in a checkpoint."""
        binaries = jax.tree.leaves(self.system) if isinstance(self.system, System) else []
        digest = hashlib.sha256()
        for values in (self.states, self.t, *binaries):
            digest.update(np.ascontiguousarray(values, "<f8").data)
        return {"system": repr(self.system), "rows": digest.hexdigest()}


def by_name(result: object) -> Chunk:
    """Its arrays, under names such as "mean.a"."""
    paths = jax.tree.leaves_with_path(result)
    return {jax.tree_util.keystr(path).removeprefix("."): np.asarray(x) for path, x in paths}


def fill(whole: Tree, rows: np.ndarray, chunk: Chunk) -> None:
    """Put a chunk that `by_name` made into these `rows`."""
    for name, column in by_name(whole).items():
        column[rows] = chunk[name]


def proper_in_chunks(
    system: System | Planets,
    states: ArrayLike,
    t: ArrayLike,
    extra: Extra,
    checkpoint: Store | None,
    scheduler: str | None,
    progress: Progress | None,
) -> ProperOrbit:
    """Chunk k has every `count`-th row from the k-th, so that all chunks cost alike."""
    theory = theory_of(system, extra)
    states, t = as_states(states, system), as_instants("t", t, system)
    if is_traced((system, states, t)):
        raise InputError("checkpoint, scheduler and progress cannot be traced: leave them out.")
    if not (shape := Batch.shape_of(system, states, t)) or not math.prod(shape):
        return proper_orbit(theory, states, t)
    if getattr(system, "shape", ()):
        system = jax.tree.map(lambda x: np.broadcast_to(x, shape).ravel(), system)
    flat = np.broadcast_to(states, (*shape, 6)).reshape(-1, 6)
    rows, total = Rows(system, flat, np.broadcast_to(t, shape).ravel()), len(flat)
    size = min(max(_LEAST_ROWS, math.ceil(total / _MOST_CHUNKS)), _MOST_ROWS)
    count, names = math.ceil(total / size), sorted(by_name(blank_proper(np.zeros(1, int))))
    settings = {"run": "proper", "theory": THEORY_VERSION, "columns": names}
    settings |= rows.settings | {"extra": str(extra)}

    def share(numbers: Sequence[int]) -> tuple[Rows, list[int]]:
        each = [np.arange(k, total, count) for k in numbers]
        return rows.picked(np.concatenate(each)), [len(x) for x in each]

    job = partial(_chunks, extra), BLOCK // size, count, settings, checkpoint, scheduler

    def run(progress: Progress | None) -> Iterator[tuple[int, Chunk]]:
        for result in run_groups(*job, progress, given=share, tapered=True):
            if total > _LONG_RUN:
                release_kernels(beyond=_MOST_KERNELS)
            yield result

    if checkpoint and total > _MANY_ROWS:
        deque(run(progress), maxlen=0)
        release_kernels()
        progress = None
    whole = blank_proper(np.zeros(total, int))
    for k, chunk in run(progress):
        fill(whole, np.arange(k, total, count), chunk)
    return jax.tree.map(lambda x: x.reshape(*shape, *x.shape[1:]), whole)


def _chunks(extra: Extra, share: tuple[Rows, list[int]]) -> list[Chunk]:
    (system, states, t), sizes = share
    columns = by_name(proper_orbit(theory_of(system, extra), states, t))
    parts = [np.split(x, np.cumsum(sizes)[:-1]) for x in columns.values()]
    return [dict(zip(columns, own, strict=True)) for own in zip(*parts, strict=True)]
