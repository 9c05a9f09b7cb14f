"""Hints to XLA's CPU compiler. None changes what is computed."""

from collections.abc import Callable
from functools import wraps
from typing import Any

import jax
from jax import Array
from jax.experimental.xla_metadata import set_xla_metadata

from jaxsec.batch.tracing import under_transformation

CPU_OPTIONS = {"xla_cpu_prefer_vector_width": 512}
_QUICK_TO_COMPILE = {"xla_cpu_use_fusion_emitters": False, "xla_backend_optimization_level": 1}


def compiled(function: Callable) -> Callable:
    """`jax.jit`, with settings that compile for the CPU in a third of the time and run as fast.

    JAX takes settings from the outermost `jit` alone, so under a caller's own they are left out.
    """
    quick = jax.jit(function, compiler_options=CPU_OPTIONS | _QUICK_TO_COMPILE)
    plain = jax.jit(function)

    @wraps(function)
    def call(*args: object) -> object:
        outermost = jax.default_backend() == "cpu" and not under_transformation(args)
        return (quick if outermost else plain)(*args)

    return call


def stored(tree: Any) -> Any:
    """`tree`, computed once and kept in memory.

    XLA copies cheap arithmetic into every kernel that reads its result, and drops barriers
    before it does. It never copies a division. So this divides by a one that is hidden until
    then, and LLVM removes the division afterwards.
    """
    return jax.tree.map(
        lambda x: jax.lax.div(*jax.lax.optimization_barrier((x, jax.lax.full_like(x, 1)))), tree
    )


def in_one_kernel(output: Array) -> Array:
    """Make the `jit` call that returned `output` one native function, loops and all.

    Otherwise a runtime dispatches each of its kernels, which for a few dozen lanes costs several
    times the arithmetic. The call must use every argument, or the compiler aborts.
    """
    return set_xla_metadata(output, xla_cpu_small_call="true", inlineable="false")
