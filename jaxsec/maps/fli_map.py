"""The FLI over a grid of elements, as a labelled dataset."""

import math
from dataclasses import asdict
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

import jaxsec
from jaxsec.batch.runner import Chunk, Progress, Store, run_chunks
from jaxsec.direct.fli import (
    MAX_STEPS,
    RTOL,
    TANGENT,
    as_tangent,
    checked_problem,
    fli_of_share,
    share_size,
)
from jaxsec.direct.lanes import Problem
from jaxsec.errors import InputError
from jaxsec.maps.grid import Grid
from jaxsec.orbits.system import System
from jaxsec.status import Status


def fli_map(
    system: System,
    *,
    a: Any = None,
    e: Any = None,
    i: Any = None,
    node: Any = None,
    peri: Any = None,
    M: Any = None,
    central_mass: str = "total",
    periods: int = 50,
    tangent: Any = TANGENT,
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

    A `Checkpoint` lets a stopped map resume, `scheduler` is the address of a Dask scheduler, and
    `progress(done, total)` counts chunks. The dataset has `fli` and `status` on (y, x), angles
    in degrees, and all settings as attributes.
    """
    problem, tangent = checked_problem(system, periods, rtol, max_steps), as_tangent(tangent)
    grid = Grid.over(system, {"a": a, "e": e, "i": i, "node": node, "peri": peri, "M": M})
    gm = central_gm(system, central_mass)
    settings = asdict(system) | problem._asdict()
    settings |= {"tangent": tangent, "central_mass": central_mass, "jaxsec": jaxsec.__version__}

    cells = math.prod(grid.shape)
    # Small maps too are cut up for several cores, but never by their number: any machine resumes.
    count = max(math.ceil(cells / share_size(problem)), min(16, math.ceil(cells / 1024)))
    values, status = np.empty(cells), np.empty(cells, dtype=np.int8)
    for k, chunk in run_chunks(
        partial(_chunk, system, gm, grid, problem, tangent, count),
        count,
        settings | {"map": "fli"} | grid.elements._asdict(),
        checkpoint=checkpoint,
        scheduler=scheduler,
        progress=progress,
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
    return xr.Dataset(variables, grid.coordinates(system.length_unit), settings)


def central_gm(system: System, central_mass: str) -> float:
    """The GM that a map's elements are taken about."""
    shares = {"total": 1.0, "primary": 1 - system.mu}
    if central_mass not in shares:
        raise InputError(f"the central mass {central_mass!r} must be total or primary.")
    return system.gm * shares[central_mass]


def _chunk(
    system: System, gm: float, grid: Grid, problem: Problem, tangent: np.ndarray, count: int, k: int
) -> Chunk:
    """Every `count`-th cell from the k-th, so that all chunks cost alike."""
    states = grid.states(gm, np.arange(k, math.prod(grid.shape), count))
    values, status = fli_of_share(problem, tangent, states / system.state_unit)
    return {"values": values, "status": status.astype(np.int8)}
