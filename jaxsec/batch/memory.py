"""Traces and tables on disk. JAX's cache saves a later process the compilation, and this the rest.

An entry is named by all that it can depend on: our source, the libraries' versions, JAX's settings
and the arguments. A user's own function has no such name, so nothing that holds one is kept.
"""

import hashlib
import io
import os
import pickle
import sys
import tempfile
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import cache, lru_cache, partial
from importlib.metadata import version
from itertools import count
from pathlib import Path

import jax
from jax import export
from jax.tree_util import PyTreeDef

from jaxsec.batch.cache import cache_folder
from jaxsec.batch.tracing import Tree, under_transformation
from jaxsec.batch.workers import on_cpu
from jaxsec.batch.xla import compiled

_LIBRARIES = ("jax", "jaxlib", "diffrax", "equinox", "optimistix", "lineax", "numpy")
_TRUSTED = {"jaxsec", *_LIBRARIES, *sys.stdlib_module_names}
# A process that sweeps through many systems would fill the disk with tables that it needs once.
_MOST_TABLES, _tables = 8, count()


def recalled(function: Callable[..., Tree], *args: object) -> Tree:
    """`function(*args)`, or what it gave in an earlier process."""
    path = _place(function, args) if next(_tables) < _MOST_TABLES else None
    return function(*args) if path is None else _entry(path, lambda: function(*args))


def traced_once(function: Callable, options: Mapping[str, object]) -> Callable:
    """`compiled(function, options)`, which later processes need not trace."""
    plain = compiled(function, options)
    unjitted = partial(getattr, jax.config, "jax_disable_jit")

    @lru_cache(maxsize=512)
    def restored(structure: PyTreeDef, types: tuple) -> tuple[Callable, PyTreeDef] | None:
        path = _place(function, structure, [(x.shape, x.dtype.str, x.weak_type) for x in types])
        found = path and _entry(path, lambda: _exported(function, structure, types))
        if not found:
            return None
        if b"lapack" in found[0]:
            # JAX 0.9 loads LAPACK only when it lowers a call to it, and crashes without.
            jax.jit(jax.numpy.linalg.inv).lower(jax.ShapeDtypeStruct((2, 2), float))
        return compiled(export.deserialize(found[0]).call, options), found[1]

    def call(*args: object) -> object:
        leaves, structure = jax.tree.flatten(args)
        direct = on_cpu() and not (under_transformation(leaves) or unjitted())
        if direct and (found := restored(structure, tuple(map(jax.typeof, leaves)))):
            return jax.tree.unflatten(found[1], found[0](*leaves))
        return plain(*args)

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

    shapes = (jax.ShapeDtypeStruct(x.shape, x.dtype, weak_type=x.weak_type) for x in types)
    try:
        return export.export(jax.jit(flat))(*shapes).serialize(), results[0]
    except (NotImplementedError, ValueError):
        return None


class _Namer(pickle.Pickler):
    """It writes the libraries' functions and classes by name, and refuses those of others."""

    def persistent_id(self, value: object) -> str | None:
        name = getattr(value, "__qualname__", None) if callable(value) else None
        if name is None or hasattr(value, "__self__"):
            return None
        if "<" in name or value.__module__.partition(".")[0] not in _TRUSTED:
            raise pickle.PicklingError(name)
        return f"{value.__module__}.{name}"


def _place(*description: object) -> Path | None:
    namer, folder = _Namer(stream := io.BytesIO()), cache_folder()
    namer.fast = True  # Equal values then give equal bytes.
    try:
        namer.dump((description, _software(), repr(sorted(jax.config.values.items()))))
    except (pickle.PicklingError, TypeError, AttributeError, ValueError, ImportError):
        return None
    return folder and folder / f"{hashlib.sha256(stream.getvalue()).hexdigest()}-memory"


@cache
def _software() -> tuple:
    source = b"".join(x.read_bytes() for x in sorted(Path(__file__).parent.parent.rglob("*.py")))
    return hashlib.sha256(source).digest(), sys.version, *map(version, _LIBRARIES)


def _entry(path: Path, make: Callable[[], Tree]) -> Tree:
    """A file begins with the digest of the rest, so that a damaged one is made again."""
    with suppress(OSError):
        content = path.read_bytes()
        if hashlib.sha256(content[32:]).digest() == content[:32]:
            path.touch()
            return pickle.loads(content[32:])
    content = pickle.dumps(value := make())
    with suppress(OSError):
        handle, temporary = tempfile.mkstemp(dir=path.parent)
        with os.fdopen(handle, "wb") as file:
            file.write(hashlib.sha256(content).digest() + content)
        Path(temporary).replace(path)
    return value
