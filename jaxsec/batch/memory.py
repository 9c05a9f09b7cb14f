"""Traces and tables on disk. JAX's cache saves a later process the compilation, and this the rest.

An entry is named by all that it can depend on: our code as it runs, the libraries' versions, JAX's
settings and the arguments. What has no such name is never kept: a user's own function, or anything
in a process whose source has changed since the import.
"""

import gc
import hashlib
import io
import pickle
import sys
import threading
import time
import zlib
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import cache, lru_cache, partial, reduce
from importlib.metadata import version
from pathlib import Path
from types import FunctionType, MethodType, SimpleNamespace
from typing import Any

import jax
import numpy as np
from jax import export
from jax.tree_util import PyTreeDef

from jaxsec import runtime
from jaxsec.batch.cache import cache_folder, write_entry
from jaxsec.batch.rehearsals import begin_rehearsals, is_rehearsal
from jaxsec.batch.tracing import Tree
from jaxsec.batch.workers import on_cpu
from jaxsec.batch.xla import compiled
from jaxsec.runtime import SOURCE, return_memory, source_stamps

_LIBRARIES = ("jax", "jaxlib", "diffrax", "equinox", "optimistix", "lineax", "numpy")
_TRUSTED = {"jaxsec", "builtins", "copyreg", "functools", *_LIBRARIES}
# No kernel reads these, and which of them are loaded differs from command to command.
_OUTSIDE = ("jaxsec.cli", "jaxsec.io", "jaxsec.plots", "jaxsec.maps", "jaxsec.runtime")
_CONSTANTS = int | float | tuple | list | dict | np.ndarray
# The kernels in memory, from the longest unused. A bare dict would count among our definitions.
_MOST_KERNELS, _kernels = 1024, SimpleNamespace(slots={})
_lock, _tracing, _thread = threading.Lock(), threading.RLock(), threading.local()


def recalled(function: Callable[..., Tree], *args: object) -> Tree:
    """`function(*args)`, or what it gave in an earlier process."""
    path = _place(function, args)
    return function(*args) if path is None else _entry(path, lambda: function(*args))


def shapes_of(function: Callable, *args: object) -> Any:
    """`jax.eval_shape`, which later processes need not trace."""
    leaves, structure = jax.tree.flatten(args)
    return _shapes(function, structure, tuple(map(jax.typeof, leaves)))


@lru_cache(maxsize=512)
def _shapes(function: Callable, structure: PyTreeDef, types: tuple) -> Any:
    def traced() -> tuple[list, PyTreeDef]:
        found = jax.eval_shape(function, *jax.tree.unflatten(structure, _specified(types)))
        leaves, tree = jax.tree.flatten(found)
        return [(x.shape, x.dtype) for x in leaves], tree

    path = _place("shapes", function, structure, repr(_specified(types)))
    leaves, tree = _entry(path, traced) if path else traced()
    return jax.tree.unflatten(tree, [jax.ShapeDtypeStruct(*x) for x in leaves])


def _specified(types: tuple) -> list[jax.ShapeDtypeStruct]:
    return [jax.ShapeDtypeStruct(x.shape, x.dtype, weak_type=x.weak_type) for x in types]


def release_kernels(beyond: int = 0) -> None:
    """Free all but so many kernels, from the longest unused. Each takes about 25 MB."""
    with _lock:
        unused = [*_kernels.slots][: max(len(_kernels.slots) - beyond, 0)]
        for key in unused:
            del _kernels.slots[key]
    if unused:
        gc.collect()
        return_memory()


def release_all() -> None:
    """Also what JAX keeps of their traces. A kernel that comes back from the disk needs none."""
    jax.clear_caches()
    release_kernels()


@contextmanager
def few_kernels(most: int) -> Iterator[None]:
    """Meanwhile this thread makes room for each new kernel. The others come back from the disk."""
    _thread.most = most
    try:
        yield
    finally:
        del _thread.most


def _slot(key: tuple) -> SimpleNamespace:
    with _lock:
        slot = _kernels.slots.pop(key, None) or SimpleNamespace(lock=threading.Lock(), run=None)
        return _kernels.slots.setdefault(key, slot)


def _kind(x: Any) -> object:
    """What `jax.typeof` tells, more cheaply for arrays."""
    if not hasattr(x, "dtype"):
        return jax.typeof(x)
    return x.shape, x.dtype, getattr(x, "weak_type", False)


def _restored(
    function: Callable, jit: Callable, structure: PyTreeDef, types: tuple
) -> tuple[Callable, PyTreeDef] | None:
    path = _place(function, structure, repr(_specified(types)))
    found = path and _entry(path, lambda: _exported(function, structure, types))
    if not found:
        return None
    if b"lapack" in found[0]:
        # JAX 0.9 loads LAPACK only when it lowers a call to it, and crashes without.
        jax.jit(jax.numpy.linalg.inv).lower(jax.ShapeDtypeStruct((2, 2), float))
    return jit(export.deserialize(found[0]).call), found[1]


def traced_once(function: Callable, options: Mapping[str, object]) -> Callable:
    """`compiled(function, options)` of concrete arguments. Later processes do not trace it."""
    jit = partial(compiled, options=options)
    plain = jit(function)

    def loaded(structure: PyTreeDef, types: tuple) -> Callable:
        release_kernels(beyond=getattr(_thread, "most", _MOST_KERNELS))
        if not (found := on_cpu() and _restored(function, jit, structure, types)):
            return plain
        return lambda *args: jax.tree.unflatten(found[1], found[0](*jax.tree.leaves(args)))

    def call(*args: object) -> object:
        if jax.config.jax_disable_jit:  # type: ignore[attr-defined]
            return plain(*args)
        leaves, structure = jax.tree.flatten(args)
        if (slot := _slot((function, jit, structure, *map(_kind, leaves)))).run:
            return slot.run(*args)
        start = time.monotonic()
        if not hasattr(_thread, "most"):  # More compilers at once would take too much memory.
            begin_rehearsals()
        # Threads that need the same function wait for the first, which compiles it.
        with slot.lock:
            run = slot.run or loaded(structure, tuple(map(jax.typeof, leaves)))
            try:
                return run(*args)
            finally:
                slot.run = run
                return_memory()
                if not is_rehearsal():
                    runtime.compiling.append(time.monotonic() - start)

    return call


def _exported(
    function: Callable, structure: PyTreeDef, types: tuple
) -> tuple[bytearray, PyTreeDef] | None:
    """The function of flat arrays, and its result's structure; None if it calls back to Python."""
    results = []

    def flat(*leaves: jax.Array) -> list[jax.Array]:
        values, tree = jax.tree.flatten(function(*jax.tree.unflatten(structure, leaves)))
        results.append(tree)
        return values

    try:
        with _tracing_alone():
            return export.export(jax.jit(flat))(*_specified(types)).serialize(), results[0]
    except (NotImplementedError, ValueError):
        return None


@contextmanager
def _tracing_alone() -> Iterator[None]:
    """Threads that traced by turns would all end late, and leave the compiler idle till then.

    A trace makes many objects that last, so a search for garbage would only cost a sixth more.
    """
    with _tracing:
        collects = gc.isenabled()
        gc.disable()
        try:
            yield
        finally:
            if collects:
                gc.enable()


class _Namer(pickle.Pickler):
    """It names a function or a class only if that very one stands in a library under that name."""

    def persistent_id(self, value: object) -> str | None:
        if not callable(value) or isinstance(value, MethodType):
            return None
        if (name := getattr(value, "__qualname__", None)) is None:
            if isinstance(value, jax.stages.Wrapped):
                raise pickle.PicklingError("a jitted function with no name")
            return None  # An instance goes by its class and its contents.
        module = value.__module__ or ""
        trusted = module.partition(".")[0] in _TRUSTED
        if not trusted or reduce(getattr, name.split("."), sys.modules.get(module)) is not value:
            raise pickle.PicklingError(name)
        return f"{module}.{name}"


def _place(*description: object) -> Path | None:
    if (folder := cache_folder()) is None or source_stamps() != SOURCE:
        return None
    namer = _Namer(stream := io.BytesIO())
    namer.fast = True  # Equal values then give equal bytes.
    modules = sorted(x for x in [*sys.modules] if x.startswith("jaxsec."))
    loaded = [[*_definitions(sys.modules[x], x)] for x in modules if not x.startswith(_OUTSIDE)]
    settings = sorted(x for x in jax.config.values.items() if "cache" not in x[0])
    try:
        namer.dump((description, _software(), repr((loaded, settings))))
    except (pickle.PicklingError, TypeError, AttributeError, ValueError, ImportError, OSError):
        return None
    return folder / f"{hashlib.sha256(stream.getvalue()).hexdigest()}-memory"


def _definitions(owner: object, module: str) -> Iterator[tuple[str, object]]:
    """The constants and functions of a module or class as they are now: a user may have set one."""
    for name, value in [*vars(owner).items()]:
        if isinstance(value, FunctionType):
            yield name, (value.__code__.co_name, value.__code__.co_firstlineno)
        elif isinstance(value, type) and value.__module__ == module and value is not owner:
            yield from _definitions(value, module)
        elif isinstance(value, _CONSTANTS) and name[:2] != "__":
            with suppress(TypeError, ValueError):
                leaves = [np.asarray(x) for x in jax.tree.leaves(value)]
                yield name, [zlib.crc32(x.tobytes()) for x in leaves if x.dtype.kind in "biufc"]


@cache
def _software() -> tuple:
    source = hashlib.sha256(b"".join(Path(name).read_bytes() for name in sorted(SOURCE))).digest()
    loaded = [getattr(sys.modules.get(name), "__version__", None) for name in ("jax", "numpy")]
    return source, sys.version, loaded, *map(version, (*_LIBRARIES, "sympy", "scipy"))


def _entry(path: Path, make: Callable[[], Tree]) -> Tree:
    """A file begins with the digest of the rest, so that a damaged one is made again."""
    with suppress(OSError):
        content = path.read_bytes()
        if hashlib.sha256(content[32:]).digest() == content[:32]:
            return pickle.loads(content[32:])
    content = pickle.dumps(value := make())
    if source_stamps() == SOURCE:  # `make` may have imported more.
        write_entry(path, hashlib.sha256(content).digest() + content)
    return value
