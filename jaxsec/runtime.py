"""Process-wide settings of JAX, made without importing it: that alone takes half a second."""

import ctypes
import os
import sys
from contextlib import suppress
from pathlib import Path

from jaxsec.errors import InputError

_forked_from_jax = _has_jax_threads = False
# The seconds that threads have spent on each first call of a kernel, or in waiting for one.
compiling: list[float] = []


def source_stamps() -> dict[str, tuple[int, int, int]]:
    """The size and dates of each file of the package. Any change to one shows in them."""
    stamps = {}
    for folder, _, names in os.walk(Path(__file__).parent):
        for name in (x for x in names if x.endswith((".py", ".json", ".npz"))):
            with suppress(OSError):
                status = (path := Path(folder, name)).stat()
                stamps[str(path)] = status.st_size, status.st_mtime_ns, status.st_ctime_ns
    return stamps


# As they were before any other module was loaded.
SOURCE = source_stamps()


def require_float64() -> None:
    """Switch JAX to double precision, whether or not it has been imported yet."""
    if "jax" in sys.modules:
        sys.modules["jax"].config.update("jax_enable_x64", True)
    else:
        os.environ["JAX_ENABLE_X64"] = "1"


def watch_forks() -> None:
    """Let `check_process` know of a fork, which leaves JAX's threads behind."""
    if hasattr(os, "register_at_fork"):
        os.register_at_fork(before=_look_for_threads, after_in_child=_note_fork)


def _look_for_threads() -> None:
    """Linux, where workers are forked by default, lists a process's threads by name."""
    global _has_jax_threads
    for name in Path("/proc/self/task").glob("*/comm") if "jax" in sys.modules else ():
        with suppress(OSError):
            _has_jax_threads |= "XLA" in name.read_text()


def _note_fork() -> None:
    global _forked_from_jax
    _forked_from_jax = _has_jax_threads


def check_process() -> None:
    """Raise where JAX would hang, or would compute in single precision."""
    if _forked_from_jax:
        raise InputError(
            "this process was forked from one that had used JAX, and would hang: start workers "
            'with multiprocessing.get_context("spawn"), or make one call with the whole batch, '
            "which uses all cores."
        )
    if "jax" in sys.modules and not sys.modules["jax"].config.jax_enable_x64:
        raise InputError(
            "JAX's float64 is switched off, and jaxsec's results would be wrong: call "
            'jax.config.update("jax_enable_x64", True), or work inside `with jax.enable_x64():`.'
        )


def return_memory() -> None:
    """Linux's allocator keeps what a compiler has freed, unless it is asked."""
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)


def usable_cores() -> int:
    """The number of cores that this process may run on."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
