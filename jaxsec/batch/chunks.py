"""Batches of any size, row by row, through kernels that are compiled for one size.

A kernel is a pure JAX function of a chunk of rows. Which kernel serves a row is data, so the
rows of a caller's `vmap` join the batch, and only the kernels that they need are compiled. Under
`jit` the rows are not known, so it compiles all that it cannot put off. Derivatives go through
each row's Jacobian, so reverse mode stores no iterations and no steps.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax.custom_derivatives import SymbolicZero
from jax.extend.core import Primitive
from jax.interpreters import batching, mlir
from jax.tree_util import Partial

from jaxsec.batch.cache import prepare_jax
from jaxsec.batch.kernels import Effort, Job, Kernel
from jaxsec.batch.tracing import (
    Tree,
    constant,
    differentiating,
    staging,
    surely,
    under_transformation,
    xp,
)
from jaxsec.shapes import Codes, Mask, Numbers

SKIP = -1
# Up to the first count of rows, derivatives cost far more to compile than to run.
_FEW, _LARGE = 32, 4096


def is_large(active: Mask) -> bool:
    """Whether so many rows are `active` that a kernel of their own is worth its compilation."""
    return surely(active.sum() >= _LARGE) and not staging()


def merged(rows: Mask, first: Tree, second: Tree) -> Tree:
    """The `rows` of the first results, and the others of the second."""
    return jax.tree.map(
        lambda x, y: xp.where(rows.reshape(-1, *[1] * (x.ndim - 1)), x, y), first, second
    )


def in_chunks(kernel: Kernel, active: Mask, *arrays: object, **options: Any) -> Any:
    """`in_cases` with one kernel, for the `active` rows."""
    return in_cases([kernel], xp.where(active, 0, SKIP), *arrays, **options)


def in_cases(
    kernels: Sequence[Kernel],
    case: Codes,
    *arrays: object,
    by: Numbers | None = None,
    times: bool = False,
    seldom: bool = False,
) -> Any:
    """Each row of the arrays through the kernel with the index `case` (rows,), on all devices.

    All kernels give results of one shape. A row whose case is SKIP is never computed: it is NaN,
    or zero where a result is not a float. Rows with like values of `by` share a chunk. With
    `times`, the last array is (rows, T), and entry k of a result's second axis depends on its
    entry k alone. Under `jit` on a CPU, kernels that are `seldom` needed are compiled only then.
    """
    prepare_jax()
    leaves, structure = jax.tree.flatten(arrays)
    flat = [k._replace(function=Partial(_spread, k.function, _Static(structure))) for k in kernels]
    if len(case) <= _FEW and differentiating():
        flat = [kernel._replace(effort="hasty") for kernel in flat]
    job = Job(flat, times, seldom)
    by = np.zeros(len(case)) if by is None else constant(by)
    if not under_transformation((case, by, leaves)):
        return job.run(case, by, *leaves)
    return _differentiable(job, case, by, *leaves)


def in_blocks(function: Callable[..., Tree], size: int, *arrays: Numbers) -> Tree:
    """`function` of `size` rows at a time, joined, so that what it holds meanwhile stays small."""
    count = len(arrays[0])
    if count <= size or staging():
        return function(*arrays)
    parts = [
        function(*(x[start : start + size] for x in arrays)) for start in range(0, count, size)
    ]
    return jax.tree.map(lambda *blocks: xp.concatenate(blocks), *parts)


@jax.tree_util.register_static
@dataclass(frozen=True)
class _Static:
    value: Any


def _spread(function: Callable, structure: _Static, *leaves: jax.Array) -> object:
    return function(*jax.tree.unflatten(structure.value, leaves))


def _joined(arguments: Sequence[jax.Array], axes: Sequence[int | None], job: Job) -> tuple:
    """The rows of a `vmap`, as more rows of the batch."""
    size = next(x.shape[axis] for x, axis in zip(arguments, axes, strict=True) if axis is not None)
    leading = [
        xp.broadcast_to(x, (size, *x.shape)) if axis is None else xp.moveaxis(x, axis, 0)
        for x, axis in zip(arguments, axes, strict=True)
    ]
    count = leading[0].shape[1]
    results = _rows.bind(*(x.reshape(size * count, *x.shape[2:]) for x in leading), job=job)
    return [x.reshape(size, count, *x.shape[1:]) for x in results], [0] * len(results)


_rows = Primitive("jaxsec_rows")
_rows.multiple_results = True
_rows.def_impl(lambda *arguments, job: jax.device_put(job.flat(job.run(*arguments))))
_rows.def_abstract_eval(
    lambda case, by, *arrays, job: [
        jax.core.ShapedArray(x.shape, x.dtype) for x in job.flat(job.shapes(case.shape[0], arrays))
    ]
)
mlir.register_lowering(_rows, mlir.lower_fun(lambda *args, job: job.flat(job.staged(*args))))
mlir.register_lowering(
    _rows, mlir.lower_fun(lambda *args, job: job.flat(job.staged_for_cpu(*args))), platform="cpu"
)
batching.primitive_batchers[_rows] = _joined


@partial(jax.custom_jvp, nondiff_argnums=(0,))
def _differentiable(job: Job, *arguments: Numbers) -> Any:
    results = _rows.bind(*arguments, job=job)
    return jax.tree.unflatten(job.structure, results)


def _through_jacobians(job: Job, primals: tuple, tangents: tuple) -> tuple:
    count, changes = len(primals[0]), tangents[2:]
    moving = [k for k, x in enumerate(changes) if not isinstance(x, SymbolicZero)]
    timed = job.times and len(changes) - 1 in moving
    plan = _Static((tuple(moving[: len(moving) - timed]), timed))
    effort: Effort = "hasty" if count <= _FEW else "usual"
    kernels = [Kernel(Partial(_jacobians, k.function, plan), k.size, effort) for k in job.kernels]

    def shapes(count: int, arrays: Sequence[Numbers]) -> tuple[list, object]:
        width = sum(math.prod(arrays[k].shape[1:]) for k in plan.value[0]) + timed
        results = job.shapes(count, arrays)
        return [jax.ShapeDtypeStruct((*x.shape, width), x.dtype) for x in _floats(results)], results

    slopes, results = _differentiable(Job(kernels, job.times, job.seldom, shapes), *primals)
    # A row or an output that failed must not spoil the gradient of the others.
    slopes = [xp.where(xp.isfinite(x), x, 0.0) for x in slopes]
    seeds = [changes[k] for k in plan.value[0]]
    totals = iter(_products(slopes, seeds, changes[-1] if timed else None))

    def change(result: jax.Array) -> Numbers:
        floating = jnp.issubdtype(result.dtype, jnp.floating)
        return next(totals) if floating else np.zeros(result.shape, jax.dtypes.float0)

    return results, jax.tree.map(change, results)


@jax.jit  # Otherwise each operation would be compiled by itself.
def _products(slopes: list, changes: list, times: jax.Array | None) -> list[jax.Array]:
    """The changes of the float results, for those of the rows' numbers and of their times."""
    totals = []
    for matrix in slopes:
        rows = [x.reshape(len(x), math.prod(x.shape[1:])) for x in changes]
        seeds = jnp.hstack([jnp.zeros((len(matrix), 0)), *rows])
        total = jnp.einsum("r...s,rs->r...", matrix[..., : seeds.shape[1]], seeds)
        if times is not None and total.shape[:2] == times.shape:
            total += jnp.einsum("rt...,rt->rt...", matrix[..., -1], times)
        totals.append(total)
    return totals


_differentiable.defjvp(_through_jacobians, symbolic_zeros=True)


def _floats(tree: object) -> list:
    return [x for x in jax.tree.leaves(tree) if jnp.issubdtype(x.dtype, jnp.floating)]


def _jacobians(function: Callable, plan: _Static, *arrays: jax.Array) -> tuple[list, object]:
    """Each float result's slopes, by each moving number of a row and then by time; and results."""
    moving, timed = plan.value
    ends = np.cumsum([0, *(arrays[k][0].size for k in moving)])

    def shifted(shift: jax.Array) -> tuple[list, object]:
        moved = list(arrays)
        for k, start, end in zip(moving, ends, ends[1:], strict=False):
            moved[k] += shift[start:end].reshape(arrays[k].shape[1:])
        if timed:
            moved[-1] += shift[-1]
        results = function(*moved)
        return _floats(results), results

    return jax.jacfwd(shifted, has_aux=True)(jnp.zeros(ends[-1] + timed))
