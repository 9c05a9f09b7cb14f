"""Proper elements of a catalogue, in chunks that can be saved, resumed and sent to a cluster."""

import hashlib
import math
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import nullcontext
from functools import partial
from itertools import chain
from typing import NamedTuple

import jax
import numpy as np

from jaxsec.batch.memory import few_kernels, release_all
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
THEORY_VERSION = 6
# A chunk is small, so that progress shows soon, unless that would take too many files.
_LEAST_ROWS, _MOST_ROWS, _MOST_CHUNKS = 16, 128, 4096
# In a long run the kernels of rare orbits must not pile up. So many rows take the room of one, but
# the main belt needs at least so many.
_LONG_RUN, _MOST_KERNELS, _ROWS_A_KERNEL, _LEAST_KERNELS = 1500, 40, 100_000, 30
# From so many rows on, one zone's kernels leave the memory before the next one's come, and the
# results wait in their checkpoint until all have left.
_MANY_ROWS = 100_000
# From this share of a perturber's a1 on, an orbit is of its zone: Jupiter's has the Hildas.
_ZONE = 0.7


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
    """As `proper_orbit`."""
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
    names = sorted(by_name(blank_proper(np.zeros(1, int))))
    settings = {"run": "proper", "theory": THEORY_VERSION, "columns": names}
    settings |= rows.settings | {"extra": str(extra)}
    most = max(_MOST_KERNELS - total // _ROWS_A_KERNEL, _LEAST_KERNELS)
    task = partial(_chunks, extra, most if total > _LONG_RUN else None)
    zones, is_huge = _members(rows, size), bool(checkpoint) and total > _MANY_ROWS
    stages = zones if is_huge else [[*chain(*zones)]]
    ends = np.cumsum([0, *map(len, stages)]).tolist()

    def run(stage: int, progress: Progress | None) -> Iterator[tuple[np.ndarray, Chunk]]:
        def share(numbers: Sequence[int]) -> tuple[Rows, list[int]]:
            each = [members[k] for k in numbers]
            return rows.picked(np.concatenate(each)), [len(x) for x in each]

        members, own = stages[stage], settings | {"stage": stage}
        report = progress and (lambda done, _: progress(ends[stage] + done, ends[-1]))
        job = task, BLOCK // size, len(members), own, checkpoint, scheduler, report
        return ((members[k], x) for k, x in run_groups(*job, given=share, tapered=True))

    if is_huge:
        for stage in range(len(stages)):
            release_all()
            deque(run(stage, progress), maxlen=0)
        release_all()
        progress = None
    whole = blank_proper(np.zeros(total, int))
    for stage in range(len(stages)):
        for members, chunk in run(stage, progress):
            fill(whole, members, chunk)
    return jax.tree.map(lambda x: x.reshape(*shape, *x.shape[1:]), whole)


def _members(rows: Rows, size: int) -> list[list[np.ndarray]]:
    """The rows of each chunk, for each zone among the planets, from the fullest.

    A zone has its own kernels. A chunk takes its rows from all over the file, so that the first
    tell what the rest will cost.
    """
    zones, system = np.zeros(len(rows.t), int), rows.system
    if isinstance(system, Planets):
        with np.errstate(all="ignore"):
            squares = (rows.states.reshape(-1, 2, 3) ** 2).sum(2)
            inverse_a = 2 / np.sqrt(squares[:, 0]) - squares[:, 1] / system.gm
        zones += sum(inverse_a * (_ZONE * body.a1) < 1 for body in system.perturbers)
    each = sorted((np.flatnonzero(zones == k) for k in np.unique(zones)), key=len, reverse=True)
    counts = [math.ceil(len(x) / size) for x in each]
    return [[x[k::n] for k in range(n)] for x, n in zip(each, counts, strict=True)]


def _chunks(extra: Extra, kernels: int | None, share: tuple[Rows, list[int]]) -> list[Chunk]:
    (system, states, t), sizes = share
    with few_kernels(kernels) if kernels else nullcontext():
        columns = by_name(proper_orbit(theory_of(system, extra), states, t))
    parts = [np.split(x, np.cumsum(sizes)[:-1]) for x in columns.values()]
    return [dict(zip(columns, own, strict=True)) for own in zip(*parts, strict=True)]
