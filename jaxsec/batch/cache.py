"""What precedes every computation: a check of the process, and the folder of compiled functions.

Its files are code, so a folder that others can write is not used. `JAXSEC_CACHE` names the folder,
or is "off".
"""

import atexit
import math
import os
import re
import stat
import tempfile
import threading
import time
import warnings
import zlib
from contextlib import suppress
from functools import cache
from importlib import import_module
from pathlib import Path

import jax
from jax.experimental.compilation_cache.compilation_cache import reset_cache

from jaxsec.runtime import check_process

MOST_BYTES = 500 * 10**6
# JAX's default of 1 s would leave out most of the small kernels, which add up.
_LEAST_SECONDS, _JAX_LEAST_SECONDS = 0.01, 1.0
_FOLDER, _SECONDS = "jax_compilation_cache_dir", "jax_persistent_cache_min_compile_time_secs"
_ENABLED = "jax_enable_compilation_cache"
_OFF = ("", "0", "off", "no", "none", "false")
# JAX's entries and ours. Nothing else in the folder is ever touched.
_ENTRY = re.compile(r"(.+-)?[0-9a-f]{64}-(cache|memory)")
_ZSTANDARD = b"\x28\xb5\x2f\xfd"

_lock, _unwritable = threading.RLock(), set[Path]()


def prepare_jax() -> None:
    """Refuse a process that cannot compute rightly, and keep compilations for later ones."""
    check_process()
    cache_folder()


def cache_folder() -> Path | None:
    """Where jaxsec keeps what it compiles; None if nowhere, or if the user set up JAX's cache."""
    with _lock:
        folder = _open()
        if folder is None or getattr(jax.config, _FOLDER) == str(folder):
            return folder if getattr(jax.config, _ENABLED) else None
        _hand_over()
        return None


def write_entry(path: Path, content: bytes) -> None:
    """After a failure nothing more is written. Its reader must tell if an entry is whole."""
    if path.parent not in _unwritable:
        try:
            path.touch(0o600)
            path.write_bytes(content)
        except OSError as error:
            with suppress(OSError):
                path.unlink()
            _stop_writing(path.parent, error)


@cache
def _open() -> Path | None:
    settings, named = jax.config.values, os.environ.get("JAXSEC_CACHE")
    if (
        (named is not None and named.strip().lower() in _OFF)
        or settings[_FOLDER] is not None
        or not settings[_ENABLED]
        # JAX's own limit needs records of use, which this folder lacks.
        or settings["jax_compilation_cache_max_size"] != -1
    ):
        return None
    folder = Path(named or Path(os.environ.get("XDG_CACHE_HOME") or "~/.cache") / "jaxsec")
    try:
        folder = folder.expanduser().resolve()
        for missing in [x for x in (folder, *folder.parents) if not x.exists()][::-1]:
            missing.mkdir(0o700, exist_ok=True)
        for place in (folder, *folder.parents):
            if _is_open_to_others(place.stat(), holder=place != folder):
                raise PermissionError(f"others can write {place}")
        _sweep(folder)
    except (OSError, RuntimeError) as error:
        _warn(folder, "is not used", error)
        return None
    jax.config.update(_FOLDER, str(folder))
    if settings[_SECONDS] == _JAX_LEAST_SECONDS and _SECONDS.upper() not in os.environ:
        jax.config.update(_SECONDS, _LEAST_SECONDS)
    # JAX would warn of each entry. Here a failure costs one line, and the sweep mends the rest.
    warnings.filterwarnings("ignore", "Error (reading|writing) persistent compilation cache")
    atexit.register(_close, folder)
    _try_writing(folder)
    return folder


def _close(folder: Path) -> None:
    with suppress(OSError):
        _sweep(folder)


@cache
def _hand_over() -> None:
    """JAX reads its folder once, so it would ignore one that the user names after jaxsec's."""
    reset_cache()


def _try_writing(folder: Path) -> None:
    try:
        with tempfile.TemporaryFile(dir=folder) as file:
            file.write(bytes(2**20))
    except OSError as error:
        _stop_writing(folder, error)


def _stop_writing(folder: Path, error: OSError) -> None:
    with _lock:
        if folder not in _unwritable:
            _unwritable.add(folder)
            jax.config.update(_SECONDS, math.inf)
            _warn(folder, "takes nothing new", error)


def _warn(folder: Path, what: str, error: Exception) -> None:
    warnings.warn(
        f"the cache {folder} {what} ({getattr(error, 'strerror', None) or error}), so each start "
        "compiles anew: set JAXSEC_CACHE to a folder of your own, or to off.",
        stacklevel=1,
    )


def _is_open_to_others(status: os.stat_result, holder: bool = False) -> bool:
    """In a sticky `holder`, such as /tmp, nobody can replace what is ours."""
    if os.name != "posix":
        return False
    shared = status.st_mode & stat.S_IWOTH or (
        status.st_mode & stat.S_IWGRP and status.st_gid != _private_group()
    )
    guarded = holder and status.st_mode & stat.S_ISVTX
    return status.st_uid not in (0, os.geteuid()) or bool(shared and not guarded)


@cache
def _private_group() -> int | None:
    """Many systems give each user a group with no other member, and let it write."""
    with suppress(KeyError):
        user = import_module("pwd").getpwuid(os.geteuid())
        group = import_module("grp").getgrgid(user.pw_gid)
        if user.pw_uid and group.gr_name == user.pw_name and {*group.gr_mem} <= {user.pw_name}:
            return user.pw_gid
    return None


def _sweep(folder: Path) -> None:
    """Delete entries that others can write, damaged ones, and the longest unused beyond the limit.

    JAX writes in place and never replaces an entry, so a full disk would leave a damaged one for
    good. Each is therefore checked once.
    """
    mark, now, entries, total = folder / ".checked", time.time(), [], 0
    checked = mark.stat().st_mtime if mark.exists() else 0
    for path in folder.iterdir():
        with suppress(FileNotFoundError):  # Other processes share the folder.
            if _ENTRY.fullmatch(path.name):
                entries.append((path.lstat(), path))
    for status, path in sorted(entries, key=lambda x: -max(x[0].st_atime, x[0].st_mtime)):
        total += status.st_size
        if _is_open_to_others(status):
            path.unlink(missing_ok=True)
        with suppress(OSError):
            new = status.st_mtime >= checked and path.name.endswith("cache")
            if total > MOST_BYTES or (new and not _unpacks(path.read_bytes())):
                path.unlink()
    with suppress(OSError):
        if entries:
            mark.touch()
            os.utime(mark, (now, now - 0.1))  # Files are dated by a coarser clock.


def _unpacks(content: bytes) -> bool:
    """JAX packs with Zstandard where that is installed, and otherwise with zlib."""
    for name in ("compression.zstd", "zstandard") if content.startswith(_ZSTANDARD) else ():
        with suppress(Exception):
            return bool(import_module(name).decompress(content))
    with suppress(zlib.error):
        return bool(zlib.decompress(content))
    return False
