"""Batches of any size, row by row, through kernels that are compiled for one size.

A kernel is a pure JAX function of a chunk of rows. Which kernel serves a row is data, so the
rows of a caller's `vmap` join the batch, and only the kernels that they need are compiled. Under
`jit` the rows are not known, so it compiles all that it cannot put off. Derivatives go through
each row's Jacobian, so reverse mode stores no iterations and no steps.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax.custom_batching import custom_vmap
from jax.custom_derivatives import SymbolicZero
from jax.tree_util import Partial

from jaxsec.batch.cache import prepare_jax
from jaxsec.batch.kernels import Effort, Job, Kernel
from jaxsec.batch.rows import joined, merged, spread
from jaxsec.batch.tracing import (
    Tree,
    constant,
    is_traced,
    staging,
    under_transformation,
)
from jaxsec.batch.workers import on_cpu
from jaxsec.shapes import Codes, Mask, Numbers

SKIP = -1
# A kernel with so many lanes does little for each row.
_LIGHT = 64
_effort = ContextVar[Effort]("effort", default="usual")


@contextmanager
def with_effort(effort: Effort) -> Iterator[None]:
    """Meanwhile every kernel has this effort. "usual" changes nothing.

    "brisk" is for one short run, and leaves out the kernels that do much for each of its outputs.
    """
    before = _effort.set(_effort.get() if effort == "usual" else effort)
    try:
        yield
    finally:
        _effort.reset(before)


def in_chunks(kernel: Kernel, active: Mask, *arrays: object, **options: Any) -> Any:
    """`in_cases` with one kernel, for the `active` rows."""
    return in_cases([kernel], merged(active, 0, SKIP), *arrays, **options)


def in_cases(
    kernels: Sequence[Kernel],
    case: Codes,
    *arrays: object,
    by: Numbers | None = None,
    times: bool = False,
    seldom: bool = False,
    light: bool = False,
) -> Any:
    """Each row of the arrays through the kernel with the index `case` (rows,), on all devices.

    All kernels give results of one shape. A row whose case is SKIP is never computed: it is NaN,
    or zero where a result is not a float. Rows with like values of `by` share a chunk. With
    `times`, the last array is (rows, T), and entry k of a result's second axis depends on its
    entry k alone. Under `jit` on a CPU, kernels that are `seldom` needed are compiled only then.
    `light` ones are not called for each output of a run.
    """
    prepare_jax()
    leaves, structure = jax.tree.flatten(arrays)
    fixed, asked = _Static(structure), _effort.get()
    if asked == "brisk" and not (light or times or kernels[0].size >= _LIGHT):
        asked = "usual"
    flat = [
        Kernel(Partial(_of_leaves, function, fixed), size, effort if asked == "usual" else asked)
        for function, size, effort in kernels
    ]
    job = Job(flat, times, seldom)
    by = np.zeros(len(case)) if by is None else constant(by)
    if not under_transformation((case, by, leaves)):
        return job.run(case, by, *leaves)
    if is_traced([kernel.function for kernel in kernels]):
        raise TypeError(
            "a kernel's table is traced: pass it as an array with a row for each orbit."
        )
    return _differentiable(job, case, by, *leaves)


def in_blocks(function: Callable[..., Tree], size: int, *arrays: Numbers) -> Tree:
    """`function` of `size` rows at a time, joined, so that what it holds meanwhile stays small."""
    count = len(arrays[0])
    if count <= size or staging():
        return function(*arrays)
    parts = [
        function(*(x[start : start + size] for x in arrays)) for start in range(0, count, size)
    ]
    return jax.tree.map(lambda *blocks: joined(blocks), *parts)


@jax.tree_util.register_static
@dataclass(frozen=True)
class _Static:
    value: Any


def _of_leaves(function: Callable, structure: _Static, *leaves: jax.Array) -> object:
    return function(*jax.tree.unflatten(structure.value, leaves))


def _joining(job: Job, *arguments: Numbers) -> Any:
    """The job's results. The rows of a `vmap` become more rows of the batch."""
    if not under_transformation(arguments):
        return job.run(*arguments)
    lazily = on_cpu() and (not staging() or job.seldom)
    rows = custom_vmap(job.called_back if lazily else job.staged)

    @rows.def_vmap
    def as_rows(size: int, batched: list[bool], *arguments: Numbers) -> tuple:
        each = [x if is_traced(x) else np.asarray(x) for x in arguments]
        each = [x if b else spread(x, (size, *x.shape)) for x, b in zip(each, batched, strict=True)]
        count = each[0].shape[1]
        results = _joining(job, *(x.reshape(size * count, *x.shape[2:]) for x in each))
        results = jax.tree.map(lambda x: x.reshape(size, count, *x.shape[1:]), results)
        return results, jax.tree.map(lambda _: True, results)

    return rows(*arguments)


_differentiable = jax.custom_jvp(_joining, nondiff_argnums=(0,))


def _through_jacobians(job: Job, primals: tuple, tangents: tuple) -> tuple:
    changes = tangents[2:]
    moving = [k for k, x in enumerate(changes) if not isinstance(x, SymbolicZero)]
    timed = job.times and len(changes) - 1 in moving
    plan = _Static((tuple(moving[: len(moving) - timed]), timed))
    kernels = [Kernel(Partial(_jacobians, k.function, plan), k.size, "hasty") for k in job.kernels]

    def shapes(count: int, arrays: Sequence[Numbers]) -> tuple[list, object]:
        width = sum(math.prod(arrays[k].shape[1:]) for k in plan.value[0]) + timed
        results = job.shapes(count, arrays)
        return [jax.ShapeDtypeStruct((*x.shape, width), x.dtype) for x in _floats(results)], results

    slopes, results = _differentiable(Job(kernels, job.times, job.seldom, shapes), *primals)
    seeds = [changes[k] for k in plan.value[0]]
    totals = iter(_products(slopes, _floats(results), seeds, changes[-1] if timed else None))

    def change(result: jax.Array) -> Numbers:
        floating = jnp.issubdtype(result.dtype, jnp.floating)
        return next(totals) if floating else np.zeros(result.shape, jax.dtypes.float0)

    return results, jax.tree.map(change, results)


@jax.jit  # Otherwise each operation would be compiled by itself.
def _products(slopes: list, results: list, changes: list, times: jax.Array | None) -> list:
    """The changes of the float results, for those of the rows' numbers and of their times.

    A result that is NaN has the slope zero, so that it does not spoil the gradient of the others.
    A number whose slope does not exist gives NaN, but only if that slope is asked for.
    """

    def product(matrix: jax.Array) -> jax.Array:
        rows = [x.reshape(len(x), math.prod(x.shape[1:])) for x in changes]
        seeds = jnp.hstack([jnp.zeros((len(matrix), 0)), *rows])
        total = jnp.einsum("r...s,rs->r...", matrix[..., : seeds.shape[1]], seeds)
        if times is not None and total.shape[:2] == times.shape:
            total += jnp.einsum("rt...,rt->rt...", matrix[..., -1], times)
        return total

    totals = []
    for matrix, result in zip(slopes, results, strict=True):
        reached, exists = jnp.isfinite(result)[..., None], jnp.isfinite(matrix)
        lacking = reached & ~exists
        doubt = jnp.where(lacking.any(-1), _nan_unless_zero(product(1.0 * lacking)), 0.0)
        totals.append(product(jnp.where(reached & exists, matrix, 0.0)) + doubt)
    return totals


def _nan_unless_zero(x: jax.Array) -> jax.Array:
    """As a linear solve, so that reverse mode applies it to the cotangent in the same way."""
    return jax.lax.custom_linear_solve(
        lambda x: x, x, lambda _, x: jnp.where(x == 0, 0.0, jnp.nan), symmetric=True
    )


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
