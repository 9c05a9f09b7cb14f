"""Checks of the numbers that every entry point takes.

Given the `system`, they convert quantities to its units. Without it they refuse all but angles.
Masked values become NaN.
"""

from typing import Any

import jax.numpy as jnp
import numpy as np

from jaxsec.batch.tracing import is_traced
from jaxsec.errors import InputError
from jaxsec.orbits.quantities import HasUnits, Kind, is_instance, is_plain, stripped, unit_of
from jaxsec.orbits.quantities import as_number as as_number
from jaxsec.shapes import States, Values

_COMPONENTS = ("x", "y", "z", "vx", "vy", "vz")
_KINDS: tuple[Kind, ...] = ("length", "length", "length", "speed", "speed", "speed")


def as_floats(
    name: str, values: object, kind: Kind = None, system: HasUnits | None = None
) -> Values:
    """A float64 array: NumPy's, which needs no compilation, unless it is traced."""
    values = stripped(name, values, kind, system)
    if is_traced(values):
        return jnp.asarray(values, dtype=float)
    try:
        return np.asarray(values, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be an array of numbers: {error}.") from None


def as_states(states: object, system: HasUnits | None = None) -> States:
    """`states` as float64 of shape (..., 6).

    With units, a state is a list of six quantities, or a table's row with the columns x to vz.
    """
    if hasattr(states, "to_state"):
        raise InputError("states were given as Elements: pass elements.to_state(system).")
    values = as_floats("states", _stripped_states(states, system))
    if values.shape[-1:] != (6,):
        raise InputError(
            f"states have shape {values.shape}: the last axis must be (x, y, z, vx, vy, vz)."
        )
    return values


def check_single_state(states: States) -> None:
    """Raise if `states` is one state and is not finite. A batch gets statuses instead."""
    if states.ndim == 1 and not is_traced(states) and not np.isfinite(states).all():
        raise InputError(f"the state {states.tolist()} must hold six finite numbers.")


def as_instants(name: str, t: object, system: HasUnits | None) -> Values:
    """Times of any shape, counted from the system's t = 0. For the giant planets, also dates."""
    return as_floats(name, t, "instant", system)


def as_times(times: object, system: HasUnits | None = None, epoch: object = 0.0) -> Values:
    """`times` as float64 of shape (T,), finite and running one way.

    Pass the `epoch` from which they are counted, if there is one: dates cannot be.
    """
    values = as_instants("times", times, system)
    if type(epoch) not in (int, float) or epoch != 0:
        try:
            stripped("times", times, "time", system)
        except InputError:
            raise InputError(
                "times are dates, but are to be counted from an epoch: give them as spans of "
                "time, or leave the epoch out."
            ) from None
    if values.ndim != 1 or values.size == 0:
        raise InputError(
            f"times have shape {values.shape}: give a list that starts at the states' own time."
        )
    if not is_traced(values):
        if not np.isfinite(values).all():
            raise InputError(f"times hold {values[~np.isfinite(values)][0]}: all must be finite.")
        gaps = np.diff(values)
        if (gaps > 0).any() and (gaps < 0).any():
            raise InputError("times go both forward and backward: sort them, or make two calls.")
    return values


def _stripped_states(states: object, system: HasUnits | None) -> object:
    """Positions and velocities have different units, so that each component is taken alone."""
    if is_plain(states):
        return states
    if columns := _state_columns(states):
        named = zip(_COMPONENTS, columns, _KINDS, strict=True)
        return np.stack([as_floats(*column, system) for column in named], -1)
    if isinstance(states, np.ndarray) and states.dtype == object:
        states = stripped("states", states) if hasattr(states, "mask") else states.tolist()
    if isinstance(states, list | tuple):
        if len(states) == 6 and not any(isinstance(x, list | tuple) or np.ndim(x) for x in states):
            named = zip(_COMPONENTS, states, _KINDS, strict=True)
            return [stripped(*component, system) for component in named]
        return [_stripped_states(row, system) for row in states]
    if (unit := unit_of(states)) is not None and str(unit):
        raise InputError(
            f"states hold values in {unit}, but a state has three lengths and three speeds: give "
            "each as a list of six quantities, or a table with the columns x, y, z, vx, vy, vz."
        )
    return states


def _state_columns(table: Any) -> list[object]:
    """The columns x to vz of a table, of its row or of a record array. Empty for anything else."""
    of_pandas = is_instance(table, "pandas", "DataFrame", "Series")
    has_keys = of_pandas or is_instance(table, "xarray", "Dataset")
    names = table.keys() if has_keys else getattr(getattr(table, "dtype", None), "names", None)
    if names is None:
        return []
    found = {str(name).lower(): name for name in names}
    if found.keys() >= set(_COMPONENTS):
        if is_instance(table, "astropy.table", "Row"):  # Only its columns have the units.
            row = table.table[[table.index]]
            return [row[found[name]].reshape(()) for name in _COMPONENTS]
        return [table[found[name]] for name in _COMPONENTS]
    if of_pandas and not found.keys() >= {"a", "e"}:
        return []  # Its columns count by their order, as an array's do.
    raise InputError(
        f"states are a table with the columns {', '.join(map(str, names))}: name them x, y, z, "
        "vx, vy and vz, or make Elements of them and pass elements.to_state(system)."
    )
