"""Proper elements of a catalogue, in chunks that can be saved, resumed and sent to a cluster."""

import hashlib
import math
from functools import partial

import jax
import numpy as np

from jaxsec.batch.runner import Chunk, Progress, Store, run_chunks
from jaxsec.batch.tracing import is_traced
from jaxsec.errors import InputError
from jaxsec.orbits.planets import Planets
from jaxsec.orbits.system import System
from jaxsec.secular.mean import Batch
from jaxsec.secular.proper import BLOCK, ProperOrbit, blank_proper, proper_orbit, proper_rows
from jaxsec.shapes import ArrayLike
from jaxsec.theories.choice import Extra, theory_of


def proper_in_chunks(
    system: System | Planets,
    states: ArrayLike,
    t: ArrayLike,
    extra: Extra,
    checkpoint: Store | None,
    scheduler: str | None,
    progress: Progress | None,
) -> ProperOrbit:
    """Rows that no method takes are in no chunk."""
    theory = theory_of(system, extra)
    batch = Batch.of(theory, states, t)
    if is_traced((batch.states, batch.t)):
        raise InputError("checkpoint, scheduler and progress cannot be traced: leave them out.")
    if not batch.shape:
        return proper_orbit(theory, states, t)
    taken = np.flatnonzero(theory.considered(batch.states, batch.status))
    rows = [np.asarray(x)[taken] for x in (batch.states, batch.t, batch.status)]
    count = max(1, math.ceil(len(taken) / BLOCK))
    digest = hashlib.sha256(b"".join(x.tobytes() for x in rows)).hexdigest()
    settings = {"run": "proper", "system": repr(system), "extra": str(extra), "rows": digest}

    whole = blank_proper(np.array(batch.status))
    task = partial(_chunk, system, extra, rows, count)
    for k, chunk in run_chunks(
        task, count, settings, checkpoint=checkpoint, scheduler=scheduler, progress=progress
    ):
        for place, column in enumerate(jax.tree.leaves(whole)):
            column[taken[k::count]] = chunk[str(place)]
    return batch.shaped(whole)


def _chunk(
    system: System | Planets, extra: Extra, rows: list[np.ndarray], count: int, k: int
) -> Chunk:
    """Every `count`-th row from the k-th, so that all chunks cost alike."""
    states, t, status = (x[k::count] for x in rows)
    result = proper_rows(Batch(theory_of(system, extra), (len(t),), states, t, status))
    return {str(place): np.asarray(x) for place, x in enumerate(jax.tree.leaves(result))}
