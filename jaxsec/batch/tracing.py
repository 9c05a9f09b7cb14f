"""One code for concrete arrays and for those under `jit`, `vmap` or `grad`."""

from collections.abc import Callable
from typing import Any, TypeVar

import jax
import jax.numpy as jnp
import numpy as np

Tree = TypeVar("Tree")

_probe = jax.jit(jnp.negative)


def is_traced(tree: object) -> bool:
    """Whether any array is under `jit`, `vmap` or `grad`, where its values cannot be read."""
    return any(isinstance(leaf, jax.core.Tracer) for leaf in jax.tree.leaves(tree))


def under_transformation(args: object) -> bool:
    """Inside `jit` the arguments may all be constants, but an operation on one is traced."""
    return is_traced((args, _probe(np.float64(0))))


def constant(tree: Tree) -> Tree:
    """Without derivatives. Under `grad` alone its values can then be read."""
    if is_traced(tree):
        tree = jax.lax.stop_gradient(tree)
    return tree if is_traced(tree) else jax.tree.map(np.asarray, tree)


def surely(condition: object) -> bool:
    """Whether every entry is known to be true. Only then can an error be raised."""
    return not is_traced(condition) and bool(np.all(condition))  # type: ignore[call-overload]


def possibly(condition: object) -> bool:
    """Whether any entry may be true. If not, the work that it asks for can be skipped."""
    return is_traced(condition) or bool(np.any(condition))  # type: ignore[call-overload]


def kept(build: Callable[[], Tree]) -> Tree:
    """Tables for later calls, on the device. They must not belong to the trace of this call."""
    with jax.ensure_compile_time_eval():
        return jax.tree.map(jnp.asarray, build())


class _Arrays:
    """NumPy's functions, which compile nothing, or JAX's where an argument is traced."""

    def __getattr__(self, name: str) -> Callable[..., Any]:
        def call(*args: object, **keywords: object) -> object:
            with np.errstate(all="ignore"):
                module = jnp if is_traced((args, keywords)) else np
                return getattr(module, name)(*args, **keywords)

        return call


# For the few lines between two compiled kernels, whose shapes change with every batch.
xp = _Arrays()
