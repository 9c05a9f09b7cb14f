"""Process-wide settings of JAX, made without importing it: that alone takes half a second."""

import os
import sys


def require_float64() -> None:
    """Switch JAX to double precision, whether or not it has been imported yet."""
    if "jax" in sys.modules:
        sys.modules["jax"].config.update("jax_enable_x64", True)
    else:
        os.environ["JAX_ENABLE_X64"] = "1"


def usable_cores() -> int:
    """The number of cores that this process may run on."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
