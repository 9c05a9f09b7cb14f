"""A kernel, and its run over the rows of a batch in chunks of one size."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Literal, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax.tree_util import Partial, PyTreeDef
from jax.typing import ArrayLike

from jaxsec.batch.memory import traced_once
from jaxsec.batch.workers import local_workers, on_cpu, run_locally, spare_device
from jaxsec.batch.xla import FAST_TO_RUN, HASTY, QUICK_TO_COMPILE
from jaxsec.shapes import Numbers

# An accelerator takes this many times a CPU's chunk, if the batch has that many rows.
_WIDER = 64
# The times of one row, at least, and of one chunk, at most.
_LEAST_TIMES, _MOST_TIMES = 1024, 2**22
# A CPU takes up to so many chunks in one call, because it lays out a kernel's memory anew at each.
# That is a third of the time of a map. Each thread still gets several calls.
_ROUNDS, _CALLS_A_THREAD = 16, 4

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


def padded_times(outputs: int) -> int:
    """The length to which a row's times are padded, so that few are compiled."""
    return max(_LEAST_TIMES, 1 << (outputs - 1).bit_length())


def lanes(kernel: Kernel, rows: int, outputs: int = 1) -> int:
    """Rows in one call. A CPU has one size; an accelerator's follows the batch."""
    if on_cpu():
        return kernel.size
    widest = min(_WIDER * kernel.size, max(1, _MOST_TIMES // padded_times(outputs)))
    return min(widest, 4 ** int(np.ceil(np.log2(max(rows, 1)) / 2)))


def _apply(function: Callable, *chunk: jax.Array) -> object:
    return function(*chunk)


_OPTIONS = {"hasty": HASTY, "usual": QUICK_TO_COMPILE, "thorough": FAST_TO_RUN}
_CALLS = {effort: traced_once(_apply, options) for effort, options in _OPTIONS.items()}


def _call(kernel: Kernel, *chunk: object) -> object:
    return _CALLS[kernel.effort](kernel.function, *chunk)


def _in_rounds(function: Callable, count: jax.Array, *chunks: jax.Array) -> object:
    """`function` of the first `count` chunks. The arrays are (chunks, rows, ...)."""
    traced_apply = jax.jit(_apply)

    def one(number: ArrayLike) -> object:
        return traced_apply(function, *(x[number] for x in chunks))

    def step(number: jax.Array, results: object) -> object:
        return jax.tree.map(lambda whole, part: whole.at[number].set(part), results, one(number))

    shapes = jax.eval_shape(one, 0)
    blanks = jax.tree.map(lambda x: jnp.zeros((_ROUNDS, *x.shape), x.dtype), shapes)
    results = jax.lax.fori_loop(0, count, step, blanks)
    return jax.tree.map(lambda x: jax.lax.collapse(x, 0, 2), results)


def _blank(like: Numbers) -> float:
    return np.nan if jnp.issubdtype(like.dtype, jnp.floating) else 0


def _blanks(shapes: object) -> object:
    return jax.tree.map(lambda x: jnp.full(x.shape, _blank(x), x.dtype), shapes)


@dataclass(eq=False)
class Job:
    """Kernels of flat arrays. It learns the structure of their results when it first runs."""

    kernels: list[Kernel]
    times: bool
    seldom: bool
    like: Callable | None = None  # `shapes`, if they are known without a trace
    structure: PyTreeDef | None = None

    def shapes(self, count: int, arrays: Sequence[Numbers]) -> Any:
        if self.like:
            return self.like(count, arrays)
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
            # Rows with times are too long to pad to many chunks, and hasty kernels have few.
            looped = on_cpu() and not self.times and kernel.effort != "hasty"
            share = len(rows) // (size * _CALLS_A_THREAD * len(local_workers()))
            step = size * (min(max(share, 1), _ROUNDS) if looped else 1)
            parts = np.split(rows, range(size, len(rows), step)) if len(rows) else []
            own = [(kernel, size, looped, part) for part in parts]
            firsts += own[:1]
            others += own[1:]
        tasks = firsts + others

        def compute(number: int) -> object:
            kernel, size, looped, rows = tasks[number]
            places = np.arange(_ROUNDS * size).reshape(_ROUNDS, size)
            chunk = [x[rows.take(places if looped else places[0], mode="clip")] for x in arrays]
            if self.times:
                chunk[-1] = chunk[-1].take(np.arange(width), 1, mode="clip")
            if looped:
                count = np.array(-(-len(rows) // size))
                kernel, chunk = (
                    kernel._replace(function=Partial(_in_rounds, kernel.function)),
                    [count, *chunk],
                )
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
                results, rows = blanks(chunk) if results is None else results, tasks[number][-1]
                for whole, part in zip(*map(jax.tree.leaves, (results, chunk)), strict=True):
                    whole[rows] = part[: len(rows)]
        return results

    def staged(self, case: jax.Array, by: jax.Array, *arrays: jax.Array) -> object:
        """Under `jit`: each kernel loops over as many chunks as its rows fill."""
        count = len(case)
        results = _blanks(self.shapes(count, arrays))
        for index, kernel in enumerate(self.kernels if count else ()):
            size, own = min(lanes(kernel, count), count), case == index
            rows = jnp.lexsort((by, ~own))
            step = partial(_staged_chunk, kernel, size, rows, own.sum(), arrays)
            results = jax.lax.fori_loop(0, -(-own.sum() // size), step, results)
        return results

    def staged_for_cpu(self, case: jax.Array, by: jax.Array, *arrays: jax.Array) -> object:
        """A job that is `seldom` needed calls back to `run`, which compiles only what it meets."""
        if not (self.seldom and on_cpu() and (device := spare_device())):
            return self.staged(case, by, *arrays)

        def run(*arguments: Numbers) -> object:
            kernels = jax.tree.map(np.asarray, [kernel.function for kernel in self.kernels])
            copies = [k._replace(function=f) for k, f in zip(self.kernels, kernels, strict=True)]
            with jax.default_device(device), jax.enable_x64(True):
                return replace(self, kernels=copies).run(*arguments)

        shapes = self.shapes(len(case), arrays)
        call = partial(jax.pure_callback, run, shapes, case, by, *arrays)
        return jax.lax.cond((case >= 0).any(), call, partial(_blanks, shapes))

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
