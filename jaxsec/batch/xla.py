"""Options and hints for XLA's CPU compiler. None changes what is computed.

A JAX that lacks one goes without it, and other devices never see them.
"""

from collections.abc import Callable, Mapping, Sequence
from functools import cache, wraps

import jax
from jax import Array
from jax.experimental import xla_metadata
from jax.extend.core import Primitive
from jax.interpreters import ad, batching, mlir
from jax.typing import ArrayLike

from jaxsec.batch.tracing import Tree, identity, under_transformation
from jaxsec.batch.workers import on_cpu

FAST_TO_RUN: dict[str, object] = {"xla_cpu_prefer_vector_width": 512}
# Half the time to compile, and as fast to run unless the loops must be vectorised.
QUICK_TO_COMPILE = FAST_TO_RUN | {
    "xla_cpu_use_fusion_emitters": False,
    "xla_backend_optimization_level": 1,
    # The library's sums go through a pool of threads, which costs more than ours do.
    "xla_cpu_experimental_ynn_fusion_type": "LIBRARY_FUSION_TYPE_INDIVIDUAL_DOT",
}
# Half of that again, and four times as slow to run.
HASTY = QUICK_TO_COMPILE | {
    "xla_backend_optimization_level": 0,
    "xla_cpu_parallel_codegen_split_count": 2,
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
    return jax.tree.map(_stored.bind, tree)


def _over_a_hidden_one(x: Array) -> Array:
    return jax.lax.div(*jax.lax.optimization_barrier((x, jax.lax.full_like(x, 1))))


# A primitive, because only the lowering knows the device for certain.
_stored = identity("jaxsec_stored")
mlir.register_lowering(_stored, mlir.lower_fun(_over_a_hidden_one, False), platform="cpu")


def product(matrix: ArrayLike, x: Array) -> Array:
    """A constant `matrix` times the first axis of `x`.

    JAX's own reverse mode would multiply by the transpose in place, which the CPU's library for
    matrices cannot, and that takes three times as long.
    """
    return _product.bind(jax.numpy.asarray(matrix), x.reshape(len(x), -1)).reshape(-1, *x.shape[1:])


def _product_of_batch(arguments: Sequence[Array], axes: Sequence[int | None]) -> tuple[Array, int]:
    if axes[0] is not None or axes[1] is None:
        return jax.vmap(jax.numpy.matmul, tuple(axes))(*arguments), 0
    return product(arguments[0], jax.numpy.moveaxis(arguments[1], axes[1], 1)), 1


_product = Primitive("jaxsec_product")
_product.def_impl(jax.numpy.matmul)
_product.def_abstract_eval(lambda m, x: x.update(shape=(m.shape[0], x.shape[1])))
mlir.register_lowering(_product, mlir.lower_fun(jax.numpy.matmul, False))
ad.defbilinear(_product, lambda g, m, x: g @ x.T, lambda g, m, x: product(stored(m.T), g))
batching.primitive_batchers[_product] = _product_of_batch


def in_any_lane(condition: Array) -> Array:
    """`condition`, and under `vmap` whether it holds for any row.

    A loop on it masks its own changes. `vmap` would select every array that it carries instead.
    """
    return _any_lane.bind(condition)


_any_lane = identity("jaxsec_any_lane")
batching.primitive_batchers[_any_lane] = lambda xs, axes: (in_any_lane(xs[0].any()), None)


def in_one_kernel(output: Array) -> Array:
    """Make the `jit` call that returned `output` one native function, loops and all.

    Otherwise a runtime dispatches each of its kernels, which for a few dozen lanes costs several
    times the arithmetic. The call must use every argument, or the compiler aborts.
    """
    mark = getattr(xla_metadata, "set_xla_metadata", None)
    return mark(output, xla_cpu_small_call="true", inlineable="false") if mark else output
