"""A second process, for the work that a caller's `jit` calls back.

A callback may hold one of JAX's threads, so kernels that it ran in the same process could wait
for that thread for good.
"""

import atexit
import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import cache, lru_cache
from importlib import import_module
from typing import Any

import cloudpickle
import jax
import numpy as np

from jaxsec.batch.cache import cache_folder

_lock = threading.Lock()


def in_helper(function: Callable) -> Callable:
    """`function` of NumPy's arrays, to be called in the helper. That starts at the first call."""

    @cache
    def packed() -> bytes:
        # Traces on disk are named by the modules that are loaded: with the same, both share them.
        modules = [name for name in [*sys.modules] if name.startswith("jaxsec.")]
        return cloudpickle.dumps((modules, function))

    def call(*arrays: jax.Array) -> Any:
        request = pickle.dumps((packed(), [*map(np.asarray, arrays)]))
        with _lock:
            helper = _started()
            try:
                helper.stdin.write(request)
                helper.stdin.flush()
                result = pickle.load(helper.stdout)
            except BaseException as error:
                _stop(helper)
                _started.cache_clear()
                error.add_note("jaxsec's helper process has ended: the next call starts another.")
                raise
        if isinstance(result, Exception):
            raise result
        return result

    return call


@cache
def _started() -> Any:
    settings = {"JAX_PLATFORMS": "cpu", "JAXSEC_CACHE": str(cache_folder() or "off")}
    if not cache_folder() and (own := jax.config.values["jax_compilation_cache_dir"]):
        settings["JAX_COMPILATION_CACHE_DIR"] = str(own)
    helper = subprocess.Popen(
        [sys.executable, "-P", "-c", f"import {__name__} as helper; helper.serve()"],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env=os.environ | settings | {"PYTHONPATH": os.pathsep.join(map(str, sys.path))},
        start_new_session=True,  # Ctrl-C is for the caller.
    )
    atexit.register(_stop, helper)
    return helper


def _stop(helper: subprocess.Popen) -> None:
    with suppress(OSError), helper:
        helper.kill()


def serve() -> None:
    """In the helper: answer until the caller has gone."""
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # What is printed must not get among the answers.
    with suppress(EOFError, BrokenPipeError), answers:
        while True:
            function, arrays = pickle.load(sys.stdin.buffer)
            try:
                result = _unpacked(function)(*arrays)
            except Exception as error:
                result = error
            answers.write(cloudpickle.dumps(result))
            answers.flush()


@lru_cache(maxsize=1024)
def _unpacked(packed: bytes) -> Callable:
    modules, function = pickle.loads(packed)
    for name in modules:
        import_module(name)
    return function
