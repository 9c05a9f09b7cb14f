"""Compiled functions on disk."""

import os
from pathlib import Path

import jax


def cache_compilations() -> None:
    """Keep compiled functions on disk for later processes, unless JAX already has a cache."""
    if jax.config.values["jax_compilation_cache_dir"] is not None:
        return
    try:
        folder = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "jaxsec"
        folder.mkdir(parents=True, exist_ok=True)
    except (OSError, RuntimeError):
        return  # Without a writable home every process compiles for itself.
    jax.config.update("jax_compilation_cache_dir", str(folder))
    jax.config.update("jax_persistent_cache_min_compile_time_secs", 0.3)
