"""Checks of the arrays that every entry point takes."""

from typing import Any

import jax.numpy as jnp
import numpy as np

from jaxsec.batch.tracing import is_traced
from jaxsec.errors import InputError


def as_floats(name: str, values: Any) -> Any:
    """A float64 array: NumPy's, which needs no compilation, unless it is traced."""
    if is_traced(values):
        return jnp.asarray(values, dtype=float)
    try:
        return np.asarray(values, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be an array of numbers: {error}.") from None


def as_states(states: Any) -> Any:
    """`states` as float64 of shape (..., 6)."""
    if hasattr(states, "to_state"):
        raise InputError("states were given as Elements: pass elements.to_state(system).")
    states = as_floats("states", states)
    if states.shape[-1:] != (6,):
        raise InputError(
            f"states have shape {states.shape}: the last axis must be (x, y, z, vx, vy, vz)."
        )
    return states


def check_single_state(states: Any) -> None:
    """Raise if `states` is one state and is not finite. A batch gets statuses instead."""
    if states.ndim == 1 and not is_traced(states) and not np.isfinite(states).all():
        raise InputError(f"the state {states.tolist()} must hold six finite numbers.")


def as_times(times: Any) -> Any:
    """`times` as float64 of shape (T,), finite and running one way."""
    times = as_floats("times", times)
    if times.ndim != 1 or times.size == 0:
        raise InputError(
            f"times have shape {times.shape}: give a list that starts at the states' own time."
        )
    if not is_traced(times):
        if not np.isfinite(times).all():
            raise InputError(f"times hold {times[~np.isfinite(times)][0]}: all must be finite.")
        gaps = np.diff(times)
        if (gaps > 0).any() and (gaps < 0).any():
            raise InputError("times go both forward and backward: sort them, or make two calls.")
    return times
