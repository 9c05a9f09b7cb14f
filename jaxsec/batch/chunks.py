"""Batches of any size, row by row, through kernels that are compiled for one size.

A kernel is a pure JAX function of a chunk of rows. Which kernel serves a row is data, so the
rows of a caller's `vmap` join the batch, and only the kernels that they need are compiled. Only
`jit` compiles them all. Derivatives go through each row's Jacobian, so reverse mode stores no
iterations and no steps.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, Literal, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax.custom_derivatives import SymbolicZero
from jax.extend.core import Primitive
from jax.interpreters import batching, mlir
from jax.tree_util import Partial, PyTreeDef

from jaxsec.batch.cache import prepare_jax
from jaxsec.batch.memory import traced_once
from jaxsec.batch.tracing import Tree, constant, staging, surely, under_transformation, xp
from jaxsec.batch.workers import local_workers, on_cpu, run_locally
from jaxsec.batch.xla import FAST_TO_RUN, HASTY, QUICK_TO_COMPILE
from jaxsec.shapes import Codes, Mask, Numbers

SKIP = -1
# An accelerator takes this many times a CPU's chunk, if the batch has that many rows.
_WIDER = 64
# Up to the first count of rows, derivatives cost far more to compile than to run.
_FEW, _LARGE = 32, 4096
# The times of one row, at least, and of one chunk, at most.
_LEAST_TIMES, _MOST_TIMES = 1024, 2**22

Effort = Literal["hasty", "usual", "thorough"]


class Kernel(NamedTuple):
    """`function(*tables, *rows)`, for `size` rows at a time on a CPU core.

    `effort` trades the time to compile against the time to run.
    """

    function: Partial
    size: int
    effort: Effort = "usual"

    @classmethod
    def of(cls, function: Callable, *tables: object, size: int = 16) -> "Kernel":
        """The tables are arguments, so that one compilation serves all of their values."""
        return cls(Partial(function, *tables), size)

    @classmethod
    def by_row(cls, function: Callable, *tables: object, size: int = 1) -> "Kernel":
        """From a function of one row."""
        return cls.of(_each_row, Partial(function, *tables), size=size)


def _each_row(function: Callable, *rows: object) -> object:
    if len(jax.tree.leaves(rows)[0]) > 1:
        return jax.vmap(function)(*rows)
    # Unbatched, loops need no masks.
    return jax.tree.map(lambda x: x[None], function(*jax.tree.map(lambda x: x[0], rows)))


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
) -> Any:
    """Each row of the arrays through the kernel with the index `case` (rows,), on all devices.

    All kernels give results of one shape. A row whose case is SKIP is never computed: it is NaN,
    or zero where a result is not a float. Rows with like values of `by` share a chunk. With
    `times`, the last array is (rows, T), and entry k of a result's second axis depends on its
    entry k alone.
    """
    prepare_jax()
    leaves, structure = jax.tree.flatten(arrays)
    flat = [k._replace(function=Partial(_spread, k.function, _Static(structure))) for k in kernels]
    job = _Job(flat, times)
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


def padded_times(outputs: int) -> int:
    """The length to which a row's times are padded, so that few are compiled."""
    return max(_LEAST_TIMES, 1 << (outputs - 1).bit_length())


def lanes(kernel: Kernel, rows: int, outputs: int = 1) -> int:
    """Rows in one call. A CPU has one size; an accelerator's follows the batch."""
    if on_cpu():
        return kernel.size
    widest = min(_WIDER * kernel.size, max(1, _MOST_TIMES // padded_times(outputs)))
    return min(widest, 4 ** int(np.ceil(np.log2(max(rows, 1)) / 2)))


@jax.tree_util.register_static
@dataclass(frozen=True)
class _Static:
    value: Any


def _spread(function: Callable, structure: _Static, *leaves: jax.Array) -> object:
    return function(*jax.tree.unflatten(structure.value, leaves))


def _apply(function: Callable, *chunk: jax.Array) -> object:
    return function(*chunk)


_OPTIONS = {"hasty": HASTY, "usual": QUICK_TO_COMPILE, "thorough": FAST_TO_RUN}
_CALLS = {effort: traced_once(_apply, options) for effort, options in _OPTIONS.items()}


def _call(kernel: Kernel, *chunk: object) -> object:
    return _CALLS[kernel.effort](kernel.function, *chunk)


def _blank(like: Numbers) -> float:
    return np.nan if jnp.issubdtype(like.dtype, jnp.floating) else 0


@dataclass(eq=False)
class _Job:
    """Kernels of flat arrays. It learns the structure of their results when it first runs."""

    kernels: list[Kernel]
    times: bool
    structure: PyTreeDef | None = None

    def shapes(self, count: int, arrays: Sequence[Numbers]) -> Any:
        kernel = self.kernels[0]
        size = lanes(kernel, count)
        chunk = [jax.ShapeDtypeStruct((size, *x.shape[1:]), x.dtype) for x in arrays]
        return jax.tree.map(
            lambda x: jax.ShapeDtypeStruct((count, *x.shape[1:]), x.dtype),
            jax.eval_shape(partial(_call, kernel), *chunk),
        )

    def run(self, *arguments: Numbers) -> Any:
        """On concrete arrays."""
        case, by, *arrays = map(np.asarray, arguments)
        order, firsts, others = np.argsort(by, kind="stable"), [], []
        outputs = arrays[-1].shape[1] if self.times else 0
        width = padded_times(outputs) if self.times else -1
        for index, kernel in enumerate(self.kernels):
            rows = order[case[order] == index]
            size = lanes(kernel, len(rows), outputs)
            own = [(kernel, size, rows[k : k + size]) for k in range(0, len(rows), size)]
            firsts += own[:1]
            others += own[1:]
        tasks = firsts + others

        def compute(number: int) -> object:
            kernel, size, rows = tasks[number]
            padded = rows.take(np.arange(size), mode="clip")
            chunk = [x[padded] for x in arrays]
            if self.times:
                chunk[-1] = chunk[-1].take(np.arange(width), 1, mode="clip")
            return jax.tree.map(trimmed, _call(kernel, *chunk))

        def trimmed(result: jax.Array) -> np.ndarray:
            return (
                np.asarray(result)[:, :outputs]
                if result.shape[1:2] == (width,)
                else np.asarray(result)
            )

        def blanks(like: object) -> object:
            return jax.tree.map(
                lambda x: np.full((len(case), *x.shape[1:]), _blank(x), x.dtype), like
            )

        results = None if tasks else blanks(self.shapes(len(case), arrays))
        # Each kernel's first chunk runs before its others, so that it is compiled once.
        for numbers in (range(len(firsts)), range(len(firsts), len(tasks))):
            done = (
                run_locally(compute, numbers)
                if min(len(numbers), len(local_workers())) > 1
                else zip(numbers, map(compute, numbers), strict=True)
            )
            for number, chunk in done:
                results, rows = blanks(chunk) if results is None else results, tasks[number][2]
                for whole, part in zip(*map(jax.tree.leaves, (results, chunk)), strict=True):
                    whole[rows] = part[: len(rows)]
        return results

    def staged(self, case: jax.Array, by: jax.Array, *arrays: jax.Array) -> object:
        """Under `jit`: each kernel loops over as many chunks as its rows fill."""
        count = len(case)
        results = jax.tree.map(
            lambda x: jnp.full(x.shape, _blank(x), x.dtype), self.shapes(count, arrays)
        )
        for index, kernel in enumerate(self.kernels if count else ()):
            size, own = min(lanes(kernel, count), count), case == index
            rows = jnp.lexsort((by, ~own))
            step = partial(_staged_chunk, kernel, size, rows, own.sum(), arrays)
            results = jax.lax.fori_loop(0, -(-own.sum() // size), step, results)
        return results

    def flat(self, results: object) -> list[Numbers]:
        leaves, self.structure = jax.tree.flatten(results)
        return leaves


def _staged_chunk(
    kernel: Kernel,
    size: int,
    rows: jax.Array,
    count: jax.Array,
    arrays: tuple,
    number: jax.Array,
    results: object,
) -> object:
    own = rows[jnp.minimum(number * size + jnp.arange(size), count - 1)]
    chunk = _call(kernel, *(x[own] for x in arrays))
    return jax.tree.map(lambda whole, part: whole.at[own].set(part), results, chunk)


def _joined(arguments: Sequence[jax.Array], axes: Sequence[int | None], job: _Job) -> tuple:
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
batching.primitive_batchers[_rows] = _joined


@partial(jax.custom_jvp, nondiff_argnums=(0,))
def _differentiable(job: _Job, *arguments: Numbers) -> Any:
    results = _rows.bind(*arguments, job=job)
    return jax.tree.unflatten(job.structure, results)


def _through_jacobians(job: _Job, primals: tuple, tangents: tuple) -> tuple:
    count, changes = len(primals[0]), tangents[2:]
    moving = [k for k, x in enumerate(changes) if not isinstance(x, SymbolicZero)]
    timed = job.times and len(changes) - 1 in moving
    plan = _Static((tuple(moving[: len(moving) - timed]), timed))
    effort: Effort = "hasty" if count <= _FEW else "usual"
    kernels = [Kernel(Partial(_jacobians, k.function, plan), k.size, effort) for k in job.kernels]
    slopes, results = _differentiable(_Job(kernels, job.times), *primals)
    matrices = iter(slopes)
    seeds = jnp.hstack(
        [jnp.zeros((count, 0)), *(changes[k].reshape(count, -1) for k in plan.value[0])]
    )

    def change(result: jax.Array) -> Numbers:
        if not jnp.issubdtype(result.dtype, jnp.floating):
            return np.zeros(result.shape, jax.dtypes.float0)
        # A row or an output that failed must not spoil the gradient of the others.
        matrix = next(matrices)
        matrix = xp.where(xp.isfinite(matrix), matrix, 0.0)
        total = jnp.einsum("r...s,rs->r...", matrix[..., : seeds.shape[1]], seeds)
        if timed and result.shape[:2] == changes[-1].shape:
            total += jnp.einsum("rt...,rt->rt...", matrix[..., -1], changes[-1])
        return total

    return results, jax.tree.map(change, results)


_differentiable.defjvp(_through_jacobians, symbolic_zeros=True)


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
        leaves = jax.tree.leaves(results)
        return [x for x in leaves if jnp.issubdtype(x.dtype, jnp.floating)], results

    return jax.jacfwd(shifted, has_aux=True)(jnp.zeros(ends[-1] + timed))
