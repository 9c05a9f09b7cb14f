"""What precedes every computation: a check of the process, and compiled functions on disk."""

import os
import sys
import threading
from contextlib import suppress
from functools import cache
from pathlib import Path

import jax
from jax.experimental.compilation_cache.compilation_cache import reset_cache

from jaxsec.runtime import check_process

MOST_BYTES = 500 * 10**6
# JAX's default of 1 s would leave out most of the small kernels, which add up.
_LEAST_SECONDS, _JAX_LEAST_SECONDS = 0.01, 1.0
_FOLDER, _SECONDS = "jax_compilation_cache_dir", "jax_persistent_cache_min_compile_time_secs"

_lock = threading.Lock()


def prepare_jax() -> None:
    """Refuse a process that cannot compute rightly, and keep compilations for later ones."""
    check_process()
    cache_folder()


def cache_folder() -> Path | None:
    """Where jaxsec keeps what it compiles, or None if the user has set up JAX's cache."""
    with _lock:
        folder = _open()
        if folder is None or jax.config.values[_FOLDER] == str(folder):
            return folder if jax.config.values["jax_enable_compilation_cache"] else None
        _hand_over()
        return None


@cache
def _open() -> Path | None:
    settings = jax.config.values
    if (
        settings[_FOLDER] is not None
        or not settings["jax_enable_compilation_cache"]
        # JAX's own limit needs records of use, which this folder lacks.
        or settings["jax_compilation_cache_max_size"] != -1
    ):
        return None
    try:
        folder = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "jaxsec"
        folder.mkdir(parents=True, exist_ok=True)
    except (OSError, RuntimeError):
        return None  # Without a writable home every process compiles for itself.
    _trim(folder)
    _watch_reads(folder)
    jax.config.update(_FOLDER, str(folder))
    if settings[_SECONDS] == _JAX_LEAST_SECONDS and _SECONDS.upper() not in os.environ:
        jax.config.update(_SECONDS, _LEAST_SECONDS)
    return folder


@cache
def _hand_over() -> None:
    """JAX reads its folder once, so it would ignore one that the user names after jaxsec's."""
    reset_cache()


def _trim(folder: Path) -> None:
    """Delete the files that were used longest ago, until the rest fit in `MOST_BYTES`."""
    files, total = [], 0
    for path in folder.rglob("*"):
        with suppress(OSError):  # Other processes share the folder.
            if path.is_file():
                files.append((path.stat(), path))
    for stat, path in sorted(files, key=lambda file: -file[0].st_mtime):
        if (total := total + stat.st_size) > MOST_BYTES:
            with suppress(OSError):
                path.unlink()


def _watch_reads(folder: Path) -> None:
    """Date an entry when it is read, and delete it if it cannot be, so that it is written anew.

    JAX writes entries in place and never replaces one, so a killed process leaves a damaged one
    for good. It has no hook for this, so its reader is wrapped, if it is where it used to be.
    """
    module = sys.modules.get("jax._src.compilation_cache")
    if (read := getattr(module, "get_executable_and_time", None)) is None:
        return

    def read_or_heal(cache_key: str, *args: object, **keywords: object) -> object:
        entry = folder / f"{cache_key}-cache"
        try:
            found = read(cache_key, *args, **keywords)
        except Exception:
            if jax.config.values[_FOLDER] != str(folder) or not entry.exists():
                raise
            entry.unlink(missing_ok=True)
            return None, None
        with suppress(OSError):
            os.utime(entry)
        return found

    vars(module)["get_executable_and_time"] = read_or_heal
