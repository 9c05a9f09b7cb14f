"""Results as pandas tables, with the columns and the units of the commands' files."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd

from jaxsec.direct.fli import FLI
from jaxsec.direct.integrate import Trajectory
from jaxsec.errors import InputError
from jaxsec.io.paths import hosted_elements, path_elements
from jaxsec.io.proper import frequency_unit, libration_columns, proper_orbit_columns
from jaxsec.io.results import (
    Columns,
    element_columns,
    kozai_columns,
    mean_orbit_columns,
    notes,
    orbit_columns,
    rate_unit,
)
from jaxsec.orbits.checks import as_times
from jaxsec.orbits.elements import Elements, plain_elements
from jaxsec.orbits.planets import Planets
from jaxsec.orbits.system import System
from jaxsec.secular.mean import MeanOrbit
from jaxsec.secular.normal_form import NormalForm
from jaxsec.secular.propagation import Propagation
from jaxsec.secular.proper import ProperOrbit
from jaxsec.secular.verdict import Libration
from jaxsec.shapes import ArrayLike
from jaxsec.status import Status
from jaxsec.theories.kozai.cycles import KozaiCycle

Result = (
    MeanOrbit | Propagation | ProperOrbit | Libration | KozaiCycle | Trajectory | FLI | Elements
)


def to_pandas(
    system: System | Planets | NormalForm,
    result: Result,
    times: ArrayLike | None = None,
    *,
    names: Sequence[str] | None = None,
) -> pd.DataFrame:
    """A row for each orbit, or for each orbit and time, indexed by its place in the result.

    Angles are in degrees, and rates in degrees a year; `attrs["units"]` has all units. A row with
    no numbers has a `note` that says why. `times`, those given to `propagate` or `integrate`, make
    the column `t`, and `names`, one for each orbit, the column `name`. For the results of a
    `NormalForm` give that in place of its system: the paper's mean elements are about G m0.
    """
    form = system if isinstance(system, NormalForm) else None
    system = system.system if isinstance(system, NormalForm) else system
    if not isinstance(system, System | Planets):
        raise InputError(f"system is a {type(system).__name__}: call to_pandas(system, result).")
    outputs: tuple[int, ...] = ()
    if isinstance(result, Propagation | Trajectory):
        shape, outputs = result.states.shape[:-2], result.states.shape[-2:-1]
        columns = _path_columns(system, result, times, bool(form and form.scheme == "paper"))
    elif times is not None:
        raise InputError("times are for the results of propagate and integrate: leave them out.")
    elif isinstance(result, FLI) and np.ndim(result.values) > np.ndim(result.status):
        shape, outputs = np.shape(result.status), np.shape(result.values)[-1:]
        columns = _columns(system, FLI(result.values, np.repeat(result.status, outputs[0])))[1]
        columns = {"period": np.tile(1 + np.arange(outputs[0]), math.prod(shape)), **columns}
    else:
        shape, columns = _columns(system, result)
    if names is not None:
        columns = {"name": np.repeat(_checked_names(names, shape), math.prod(outputs)), **columns}
    table = pd.DataFrame(columns, index=_index(shape, outputs))
    table.attrs["units"] = {
        "length": system.length_unit,
        "time": system.time_unit,
        "angle": "degrees",
        "rate": (frequency_unit if isinstance(result, ProperOrbit) else rate_unit)(system)[0],
    }
    return table


def _columns(system: System | Planets, result: Result) -> tuple[tuple[int, ...], Columns]:
    """The shape of the batch, and its columns."""
    if isinstance(result, Elements):
        elements = Elements(*np.broadcast_arrays(*plain_elements(result, system)))
        return elements.a.shape, element_columns(elements)
    if isinstance(result, ProperOrbit):
        return np.shape(result.status), proper_orbit_columns(system, result)
    if isinstance(result, Libration):
        note = np.where(np.ravel(result.librates), "", "no libration was found")
        last = {"note": note, "kind": np.ravel(result.kind)}
        return np.shape(result.status), libration_columns(system, result) | last
    if isinstance(result, MeanOrbit):
        return np.shape(result.status), mean_orbit_columns(system, result)
    if isinstance(result, KozaiCycle):
        return np.shape(result.status), kozai_columns(result)
    if isinstance(result, FLI):
        numbers = np.ravel(result.values)
        columns = {"status": Status.labels(np.ravel(result.status)), "fli": numbers}
    else:
        raise InputError(
            f"result is a {type(result).__name__}: give what a function of jaxsec returned, "
            "whole, or for states Elements.from_state(system, states)."
        )
    return np.shape(result.status), {**columns, "note": notes(result.status, numbers)}


def _path_columns(
    system: System | Planets,
    result: Propagation | Trajectory,
    times: ArrayLike | None,
    is_paper: bool,
) -> Columns:
    count = result.states.shape[-2]
    t = np.zeros(count) if times is None else np.asarray(as_times(times, system))
    if len(t) != count:
        raise InputError(
            f"there are {len(t):,} times for {count:,} outputs: give the result's own."
        )
    if isinstance(result, Propagation):
        both = path_elements(system, result)
        if is_paper and isinstance(system, System):
            both["mean_{}"] = Elements.from_state(system.gm * (1 - system.mu), result.mean)
        columns = orbit_columns(system, t, result, both)
    else:
        elements = hosted_elements(system, result.states, None, None)
        status = np.repeat(result.status, count)
        columns = {
            "status": Status.labels(status),
            "t": np.tile(t, np.size(result.status)),
            **element_columns(elements),
            "note": notes(status, elements.a),
        }
    if times is None:
        del columns["t"]
    return columns


def _checked_names(names: Sequence[str], shape: tuple[int, ...]) -> np.ndarray:
    flat = np.ravel(np.array(names, dtype=object))
    if len(flat) != math.prod(shape):
        raise InputError(
            f"there are {len(flat):,} names for {math.prod(shape):,} orbits: give one for each."
        )
    return flat


def _index(shape: tuple[int, ...], outputs: tuple[int, ...]) -> pd.Index:
    labels = ["orbit"] if len(shape) == 1 else [f"orbit_{axis}" for axis in range(len(shape))]
    labels, sizes = labels + ["output"] * len(outputs), shape + outputs
    if len(sizes) > 1:
        return pd.MultiIndex.from_product(list(map(range, sizes)), names=labels)
    return pd.RangeIndex(math.prod(sizes), name=labels[0] if labels else "orbit")
