"""The FLI over a grid of elements, as a labelled dataset."""

import math
from collections.abc import Sequence
from dataclasses import asdict
from functools import partial
from itertools import pairwise

import numpy as np
import xarray as xr

import jaxsec
from jaxsec.batch.cache import prepare_jax
from jaxsec.batch.runner import Chunk, Progress, Store, run_groups
from jaxsec.direct.fli import MAX_STEPS, RTOL, TANGENT, as_tangent, checked_problem
from jaxsec.direct.queues import fli_of_share, share_size, shares_at_once
from jaxsec.direct.settings import MOST_STEPS, Problem
from jaxsec.maps.centres import Centre
from jaxsec.maps.grid import Axis, Grid
from jaxsec.orbits.system import System
from jaxsec.shapes import ArrayLike
from jaxsec.status import Status

# The limits of the steps suit orbits with up to so many revolutions in a period of the binary.
_REVOLUTIONS = 5


def fli_map(
    system: System,
    *,
    a: Axis = None,
    e: Axis = None,
    i: Axis = None,
    node: Axis = None,
    peri: Axis = None,
    M: Axis = None,
    about: str = "barycentre",
    central_mass: str = "total",
    periods: int = 50,
    tangent: ArrayLike = TANGENT,
    rtol: float = RTOL,
    max_steps: int = MAX_STEPS,
    checkpoint: Store | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> xr.Dataset:
    """`fli` over two elements given as lists, with the others given as numbers (radians).

    With fewer than two lists, a missing a, then a missing e, takes the paper's range, scaled
    with a1, on 300 x 900 cells. Other missing elements are zero. The elements are barycentric,
    at t = 0, and about the `central_mass`: "total", or "primary" as in the paper.

    With `about` = "primary" or "secondary", they are about that member and its own mass. The
    usual range of a then lies around Holman & Wiegert's limit, which is kept as the attribute
    `stability_limit`, and `max_steps` is scaled for the fastest orbit.

    A `Checkpoint` lets a stopped map resume, `scheduler` is the address of a Dask scheduler, and
    `progress(done, total)` counts chunks. The dataset has `fli` and `status` on (y, x), angles
    in degrees, and all settings as attributes.
    """
    prepare_jax()
    problem, tangent = checked_problem(system, periods, rtol, max_steps), as_tangent(tangent)
    centre = Centre.of(system, about, central_mass)
    grid = Grid.over(centre, {"a": a, "e": e, "i": i, "node": node, "peri": peri, "M": M})
    own: dict[str, object] = {"tangent": tangent, "central_mass": centre.mass}
    if centre.is_member:
        problem = _for_fast_orbits(problem, centre, np.min(grid.elements.a))
        # Barycentric maps have no such setting, so that older checkpoints resume.
        own |= {"about": centre.about, "stability_limit": centre.stability_limit}
    settings = asdict(system) | problem._asdict() | own

    cells = math.prod(grid.shape)
    # Small maps too are cut up for several cores, but never by their number: any machine resumes.
    count = max(math.ceil(cells / share_size(problem)), min(16, math.ceil(cells / 1024)))
    values, status = np.empty(cells), np.empty(cells, dtype=np.int8)
    for k, chunk in run_groups(
        partial(_chunks, centre, grid, problem, tangent, count),
        shares_at_once(),
        count,
        settings | {"map": "fli"} | grid.elements._asdict(),
        checkpoint,
        scheduler,
        progress,
    ):
        values[k::count], status[k::count] = chunk["values"], chunk["status"]

    dims = grid.axes[::-1]
    flags = {
        "flag_values": np.array(list(Status), dtype=np.int8),
        "flag_meanings": " ".join(map(str, Status)),
    }
    variables = {
        "fli": (dims, values.reshape(grid.shape), {"long_name": "Fast Lyapunov Indicator"}),
        "status": (dims, status.reshape(grid.shape), flags),
    }
    attributes = settings | {"jaxsec": jaxsec.__version__}
    return xr.Dataset(variables, grid.coordinates(system.length_unit), attributes)


def _for_fast_orbits(problem: Problem, centre: Centre, a: float) -> Problem:
    """Steps add up with the revolutions."""
    revolutions = math.sqrt(centre.share * (centre.system.a1 / a) ** 3)
    more = math.ceil(revolutions / _REVOLUTIONS)
    return problem._replace(max_steps=min(problem.max_steps * more, MOST_STEPS))


def _chunks(
    centre: Centre,
    grid: Grid,
    problem: Problem,
    tangent: np.ndarray,
    count: int,
    numbers: Sequence[int],
) -> list[Chunk]:
    """Chunk k has every `count`-th cell from the k-th, so that all chunks cost alike."""
    cells = [np.arange(k, math.prod(grid.shape), count) for k in numbers]
    states = np.concatenate([grid.states(centre, own) for own in cells])
    values, status = fli_of_share(problem, tangent, states / centre.system.state_unit)
    ends = np.cumsum([len(own) for own in cells])
    return [
        {"values": values[start:end], "status": status[start:end].astype(np.int8)}
        for start, end in pairwise([0, *ends])
    ]
