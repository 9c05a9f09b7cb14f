"""One code for concrete arrays and for those under `jit`, `vmap` or `grad`."""

from collections.abc import Callable
from functools import cache
from typing import Any, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax.custom_batching import custom_vmap
from jax.typing import ArrayLike

from jaxsec.runtime import check_process

Tree = TypeVar("Tree")


def is_traced(tree: object) -> bool:
    """Whether any array is under `jit`, `vmap` or `grad`, where its values cannot be read."""
    arrays = (leaf for leaf in jax.tree.leaves(tree) if isinstance(leaf, jax.Array))
    return not all(isinstance(array, _on_a_device()) for array in arrays)


@cache
def _on_a_device() -> type:
    """The type of arrays that hold values. Trying to read the others would cost milliseconds."""
    with jax.ensure_compile_time_eval():
        return type(jax.device_put(np.False_))


def staging() -> bool:
    """Whether a caller's `jit` or loop is recording. There even an operation on a constant is."""
    return is_traced(jax.lax.stop_gradient(np.zeros(())))


def under_transformation(args: object) -> bool:
    """Whether a call with these arguments is traced."""
    return is_traced(args) or staging()


def constant(tree: Tree) -> Tree:
    """Without derivatives. Under `grad` alone its values can then be read."""

    def held(leaf: object) -> object:
        if not is_traced(leaf):
            return leaf
        leaf = jax.lax.stop_gradient(leaf)
        return leaf if is_traced(leaf) else np.asarray(leaf)

    return jax.tree.map(held, tree)


def surely(condition: object) -> bool:
    """Whether every entry is known to be true. Only then can an error be raised."""
    return not is_traced(condition) and bool(np.all(condition))  # type: ignore[call-overload]


def possibly(condition: object) -> bool:
    """Whether any entry may be true. If not, the work that it asks for can be skipped."""
    if is_traced(condition) and not staging():
        condition = in_any_lane(condition)
    return is_traced(condition) or bool(np.any(condition))  # type: ignore[call-overload]


@custom_vmap
def in_any_lane(condition: Any) -> Any:
    """Whether any entry holds, and under `vmap` in any row.

    A loop on it masks its own changes. `vmap` would select every array that it carries instead.
    """
    return condition.any()


@in_any_lane.def_vmap
def _in_any_row(size: int, batched: list, condition: Any) -> tuple[Any, bool]:
    return in_any_lane(condition) if is_traced(condition) else np.any(np.asarray(condition)), False


@custom_vmap
def first_lane(tree: Any) -> Any:
    """Under `vmap`, the values of its first row in every row. Under it alone they can be read."""
    return tree


@first_lane.def_vmap
def _of_first_row(size: int, batched: list, tree: Any) -> tuple[Any, Any]:
    def first(is_batched: bool, x: Any) -> Any:
        if not is_batched:
            return x
        return (x if is_traced(x) else np.asarray(x))[0] if size else np.zeros(x.shape[1:], x.dtype)

    tree = jax.tree.map(first, batched[0], tree)
    return first_lane(tree) if is_traced(tree) else tree, jax.tree.map(lambda _: False, tree)


def where(condition: ArrayLike, new: Tree, old: Tree) -> Tree:
    """`jnp.where` on each leaf, inside a kernel."""
    return jax.tree.map(lambda x, y: jnp.where(condition, x, y), new, old)


def repeated(step: Callable[..., tuple], count: int, *carry: object) -> tuple:
    """`step` applied `count` times. Under `jit` it is compiled once."""
    if staging():
        return jax.lax.fori_loop(0, count, lambda _, now: step(*now), carry)
    for _ in range(count):
        carry = step(*carry)
    return carry


def kept(build: Callable[[], Tree]) -> Tree:
    """Tables for later calls, on the device. They must not belong to the trace of this call."""
    check_process()
    with jax.ensure_compile_time_eval():
        return jax.device_put(build())
