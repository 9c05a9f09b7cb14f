"""One code for concrete arrays and for those under `jit`, `vmap` or `grad`."""

from collections.abc import Callable
from typing import Any, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax.extend.core import Primitive, take_current_trace
from jax.interpreters import ad, batching, mlir

from jaxsec.runtime import check_process

Tree = TypeVar("Tree")


def identity(name: str) -> Primitive:
    """A primitive that returns its argument, for a caller to give its own rules."""
    primitive = Primitive(name)
    primitive.def_impl(lambda x: x)
    primitive.def_abstract_eval(lambda x: x)
    mlir.register_lowering(primitive, lambda _, x: [x])
    ad.deflinear2(primitive, lambda x, _: [x if type(x) is ad.Zero else primitive.bind(x)])
    batching.primitive_batchers[primitive] = lambda xs, axes: (primitive.bind(*xs), axes[0])
    return primitive


_probe = identity("jaxsec_probe")


def is_traced(tree: object) -> bool:
    """Whether any array is under `jit`, `vmap` or `grad`, where its values cannot be read."""
    return any(isinstance(leaf, jax.core.Tracer) for leaf in jax.tree.leaves(tree))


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
    condition = _unbatched(condition)
    return is_traced(condition) or bool(np.any(condition))  # type: ignore[call-overload]


def _unbatched(array: object) -> object:
    """Under `vmap` alone the whole batch is at hand, though JAX does not promise to show it."""
    while type(array).__name__ == "BatchTracer" and hasattr(array, "val"):
        array = array.val
    return array


def as_one_batch(function: Callable[[Any], Tree], states: object, t: object, *rest: object) -> Tree:
    """`function(states)`, which also depends on `t` and the `rest`.

    A `vmap` over the states alone, at one time, is a plain call with one more axis. That spares
    the compilation of all the small steps between the kernels.
    """
    plain = isinstance(t, int | float) and not under_transformation((_unbatched(states), rest))
    if not (plain and getattr(states, "shape", ())[-1:] == (6,) and is_traced(states)):
        return function(states)
    structures = []

    def flat(batch: object) -> list:
        leaves, structure = jax.tree.flatten(as_one_batch(function, batch, t))
        structures.append(structure)
        return [jax.device_put(x) for x in leaves]

    leaves = _batch.bind(states, function=flat)
    return jax.tree.unflatten(structures[0], leaves)


def _with_axis(arrays: tuple, axes: tuple, function: Callable) -> tuple[list, list]:
    leaves = function(xp.moveaxis(arrays[0], axes[0], 0))
    return leaves, [0] * len(leaves)


_batch = Primitive("jaxsec_batch")
_batch.multiple_results = True
batching.primitive_batchers[_batch] = _with_axis


def staging() -> bool:
    """Whether a caller's `jit` or loop is recording. There even an operation on a constant is."""
    return is_traced(_probe.bind(np.zeros(())))


def differentiating() -> bool:
    """Whether a caller is taking a derivative, as far as JAX shows. It is only a hint."""
    with take_current_trace() as trace:
        return type(trace).__name__ in ("JVPTrace", "LinearizeTrace")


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


class _Arrays:
    """NumPy's functions, which compile nothing, or JAX's where an argument is traced."""

    def __getattr__(self, name: str) -> Callable[..., Any]:
        def call(*args: object, **keywords: object) -> object:
            # A test has no derivative. Without one, `grad` need not compile it.
            args = constant(args) if name in ("isfinite", "isnan") else args
            with np.errstate(all="ignore"):
                module = jnp if is_traced((args, keywords)) else np
                return getattr(module, name)(*args, **keywords)

        return call


# For the few lines between two compiled kernels, whose shapes change with every batch.
xp = _Arrays()
