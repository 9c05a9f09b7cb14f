"""Options and hints for XLA's CPU compiler. None changes what is computed.

A JAX that lacks one goes without it, and other devices never see them.
"""

from collections.abc import Callable, Mapping, Sequence
from functools import cache, reduce, wraps
from operator import add

import jax
import numpy as np
from jax import Array
from jax.custom_derivatives import SymbolicZero
from jax.experimental import xla_metadata
from jax.typing import ArrayLike

from jaxsec.batch.tracing import Tree, under_transformation
from jaxsec.batch.workers import on_cpu

FAST_TO_RUN: dict[str, object] = {"xla_cpu_prefer_vector_width": 512}
# Half the time to compile, and as fast to run unless the loops must be vectorised.
QUICK_TO_COMPILE = FAST_TO_RUN | {
    "xla_cpu_use_fusion_emitters": False,
    "xla_backend_optimization_level": 1,
    # The library's sums go through a pool of threads, which costs more than ours do.
    "xla_cpu_experimental_ynn_fusion_type": "LIBRARY_FUSION_TYPE_INDIVIDUAL_DOT",
}
# A third of that, and up to four times as slow to run.
HASTY = QUICK_TO_COMPILE | {
    "xla_backend_optimization_level": 0,
    "xla_cpu_parallel_codegen_split_count": 1,
    "xla_disable_hlo_passes": "while-loop-invariant-code-motion,while-loop-constant-sinking,"
    "simplify-while-loops,cpu-parallel-task-assigner",
}

_lacking: set[str] = set()


def compiled(
    function: Callable,
    options: Mapping[str, object] = QUICK_TO_COMPILE,
    static: Sequence[int] = (),
) -> Callable:
    """`jax.jit` with `static` arguments, and on a CPU with those `options` that XLA knows.

    JAX takes options from the outermost `jit` alone, so under a caller's own they are left out.
    """

    @cache
    def jitted(names: frozenset[str]) -> Callable:
        chosen = {name: options[name] for name in sorted(names)}
        return jax.jit(function, static_argnums=static, compiler_options=chosen or None)

    @wraps(function)
    def call(*args: object) -> object:
        outermost = on_cpu() and not under_transformation(args)
        names = frozenset(options.keys() - _lacking if outermost else ())
        try:
            return jitted(names)(*args)
        except jax.errors.JaxRuntimeError:
            _lacking.update(name for name in names if not _is_known(name, options[name]))
            if names.isdisjoint(_lacking):
                raise
        return jitted(names - _lacking)(*args)

    return call


def _is_known(option: str, value: object) -> bool:
    """XLA has no list of its options. A trial costs a compilation, so it follows a failure."""
    try:
        jax.jit(jax.lax.neg, compiler_options={option: value})(1.0)
    except jax.errors.JaxRuntimeError:
        return False
    return True


def stored(tree: Tree) -> Tree:
    """`tree`, which a CPU computes once and keeps in memory.

    XLA copies cheap arithmetic into every kernel that reads its result, and drops barriers
    before it does. It never copies a division. So this divides by a one that is hidden until
    then, and LLVM removes the division afterwards.
    """
    if not on_cpu():
        return tree
    return jax.tree.map(_stored, tree)


@jax.jit
def _stored(x: Array) -> Array:
    """As the solve of a unit matrix, which JAX applies as it is to tangents and cotangents too."""
    return jax.lax.custom_linear_solve(lambda x: x, x, _over_a_hidden_one, symmetric=True)


def _over_a_hidden_one(_: Callable, x: Array) -> Array:
    # Under `vmap` the choice gives it the shape of x: XLA would invert a smaller one, and multiply.
    x, one = jax.lax.optimization_barrier((x, jax.lax.select(True, jax.lax.full_like(x, 1), x)))
    return jax.lax.div(x, one)


@jax.custom_jvp
def inverse_root(x: Array) -> Array:
    """1/√x of many numbers. Not every CPU vectorises `rsqrt`, and its derivative divides."""
    return jax.numpy.sqrt(x) / x


inverse_root.defjvps(lambda change, root, _: change * (-0.5 * root**3))


def pointwise(function: Callable[..., Array]) -> Callable[..., Array]:
    """An elementwise `function`, whose partial derivatives are found once for all tangents."""

    def change(primals: tuple, tangents: tuple) -> tuple[Array, Array]:
        moving = [k for k, x in enumerate(tangents) if not isinstance(x, SymbolicZero)]
        shape = np.broadcast_shapes(*map(np.shape, primals))

        def varied(*values: Array) -> Array:
            changed = dict(zip(moving, values, strict=True))
            return function(*(changed.get(k, x) for k, x in enumerate(primals)))

        # No two entries share an argument then, so one reverse pass gives all slopes.
        value, back = jax.vjp(varied, *(jax.numpy.broadcast_to(primals[k], shape) for k in moving))
        slopes = stored(back(jax.numpy.ones_like(value)))
        return value, reduce(add, (x * tangents[k] for k, x in zip(moving, slopes, strict=True)))

    wrapped = jax.custom_jvp(function)
    wrapped.defjvp(change, symbolic_zeros=True)
    return wrapped


def gathered(values: Sequence[ArrayLike]) -> Array:
    """Numbers as one `stored` vector. Unlike a stack, it computes what they share only once."""
    place, total = np.arange(len(values)), jax.numpy.zeros(len(values))
    for k, value in enumerate(values):
        total = jax.numpy.where(place == k, value, total)
    return stored(total)


def together(tree: Tree) -> Tree:
    """A tree of numbers, `gathered`: one kernel writes them, and the next read one array."""
    leaves, structure = jax.tree.flatten(tree)
    return jax.tree.unflatten(structure, jax.numpy.unstack(gathered(leaves)))


@jax.custom_jvp
def sums(arrays: Sequence[Array]) -> list[Array]:
    """Of short arrays of one shape over their last axis, in one pass."""
    zeros, axes = [jax.numpy.zeros(())] * len(arrays), [arrays[0].ndim - 1]
    return jax.lax.reduce(list(arrays), zeros, lambda x, y: [*map(add, x, y)], axes)


sums.defjvp(lambda primals, tangents: (sums(*primals), [x.sum(-1) for x in tangents[0]]))


def product(matrix: ArrayLike, x: Array) -> Array:
    """A constant `matrix` times the first axis of `x`."""
    return _product(jax.numpy.asarray(matrix), x.reshape(len(x), -1)).reshape(-1, *x.shape[1:])


@jax.custom_jvp
def _product(matrix: Array, x: Array) -> Array:
    return matrix @ x


# Reverse mode would multiply by the transpose in place, which the CPU's library for matrices
# cannot, and that takes three times as long. So it is handed a transposed copy.
_product.defjvps(
    lambda change, _, matrix, x: change @ x,
    lambda change, _, matrix, x: jax.numpy.einsum("ji,jk->ik", stored(matrix.T), change),
)


def in_one_kernel(output: Array) -> Array:
    """Make the `jit` call that returned `output` one native function, loops and all.

    Otherwise a runtime dispatches each of its kernels, which for a few dozen lanes costs several
    times the arithmetic. The call must use every argument, or the compiler aborts.
    """
    mark = getattr(xla_metadata, "set_xla_metadata", None)
    return mark(output, xla_cpu_small_call="true", inlineable="false") if mark else output
