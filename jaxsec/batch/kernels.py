"""A kernel, and its run over the rows of a batch in chunks of one size."""

from collections.abc import Callable, Sequence
from concurrent.futures import CancelledError
from dataclasses import dataclass, replace
from functools import partial
from operator import itemgetter
from typing import Any, Literal, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax.tree_util import Partial
from jax.typing import ArrayLike

from jaxsec.batch.helper import in_helper
from jaxsec.batch.memory import shapes_of, traced_once
from jaxsec.batch.rows import merged
from jaxsec.batch.workers import is_abandoned, local_workers, on_cpu, run_locally
from jaxsec.batch.xla import HASTY, QUICK_TO_COMPILE
from jaxsec.shapes import Numbers

# An accelerator takes this many times a CPU's chunk, if the batch has that many rows.
_WIDER = 64
# The times of one row, at least, and of one chunk, at most.
_LEAST_TIMES, _MOST_TIMES = 1024, 2**22
# From so many rows on, few times are worth a compilation of their own.
_MANY_ROWS, _FEW_TIMES = 500, 20
# A CPU takes up to so many chunks in one call, because it lays out a kernel's memory anew at each.
# That is a third of the time of a map. Each of several threads still gets a few calls.
_ROUNDS, _CALLS_A_THREAD = 16, 4
# Up to so many rows, a hasty kernel costs far more to compile than to run.
_FEW = 32

Effort = Literal["hasty", "brisk", "usual"]


class Kernel(NamedTuple):
    """`function(*tables, *rows)`, for `size` rows at a time on a CPU core.

    `effort` trades the time to compile against the time to run. "hasty" is for few rows only.
    "brisk" compiles as hastily, for the usual lanes.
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


def padded_times(rows: int, outputs: int) -> int:
    """The length to which a row's times are padded, so that few are compiled."""
    if rows >= _MANY_ROWS and outputs <= _FEW_TIMES:
        return _FEW_TIMES
    return max(_LEAST_TIMES, 1 << (outputs - 1).bit_length())


def lanes(kernel: Kernel, rows: int, outputs: int = 1) -> int:
    """Rows in one call. A CPU has one size for each effort; an accelerator's follows the batch."""
    if on_cpu():
        # Hasty code is not vectorised, so its padding would cost as much as its rows.
        return 1 if kernel.effort == "hasty" and rows <= _FEW else kernel.size
    widest = min(_WIDER * kernel.size, max(1, _MOST_TIMES // padded_times(1, outputs)))
    return min(widest, 4 ** int(np.ceil(np.log2(max(rows, 1)) / 2)))


@jax.jit  # One trace then serves the shapes and the loop.
def _apply(function: Callable, *chunk: jax.Array) -> object:
    return function(*chunk)


def _over_chunks(function: Callable, count: ArrayLike | None, *chunks: jax.Array) -> Any:
    """`function` of the first `count` of the arrays' chunks (chunks, rows, ...), joined.

    A `count` of None is for the only chunk, which is quicker to compile without a loop.
    """

    def one(number: ArrayLike) -> object:
        return _apply(function, *(x[number] for x in chunks))

    def step(number: jax.Array, results: object) -> object:
        return jax.tree.map(lambda whole, part: whole.at[number].set(part), results, one(number))

    if count is None:
        return one(0)
    room, shapes = len(chunks[0]), jax.eval_shape(one, 0)
    blanks = jax.tree.map(lambda x: jnp.zeros((room, *x.shape), x.dtype), shapes)
    results = jax.lax.fori_loop(0, count, step, blanks)
    return jax.tree.map(lambda x: jax.lax.collapse(x, 0, 2), results)


_OPTIONS = {"hasty": HASTY, "brisk": HASTY, "usual": QUICK_TO_COMPILE}
_CALLS = {effort: traced_once(_over_chunks, options) for effort, options in _OPTIONS.items()}


def _blank(like: Numbers) -> float:
    return np.nan if jnp.issubdtype(like.dtype, jnp.floating) else 0


def _blanks(shapes: object, full: Callable = jnp.full) -> Any:
    return jax.tree.map(lambda x: full(x.shape, _blank(x), x.dtype), shapes)


@dataclass(eq=False)
class Job:
    """Kernels of flat arrays. Its methods take each row's case, its `by`, and the arrays."""

    kernels: list[Kernel]
    times: bool
    seldom: bool
    like: Callable | None = None  # `shapes`, if they are known without a trace

    def shapes(self, count: int, arrays: Sequence[Numbers]) -> Any:
        """Those of the results for `count` rows."""
        if self.like:
            return self.like(count, arrays)
        kernel = self.kernels[0]
        chunk = [jax.ShapeDtypeStruct((kernel.size, *x.shape[1:]), x.dtype) for x in arrays]
        if self.times:
            chunk[-1] = chunk[-1].update(shape=(kernel.size, padded_times(*arrays[-1].shape)))
        return self._trimmed(shapes_of(_apply, kernel.function, *chunk), count, arrays)

    def _trimmed(self, padded: object, count: int, arrays: Sequence[Numbers]) -> Any:
        def trimmed(x: Numbers) -> jax.ShapeDtypeStruct:
            timed = self.times and x.shape[1:2] == (padded_times(*arrays[-1].shape),)
            rest = (arrays[-1].shape[1], *x.shape[2:]) if timed else x.shape[1:]
            return jax.ShapeDtypeStruct((count, *rest), x.dtype)

        return jax.tree.map(trimmed, padded)

    def run(self, *arguments: Numbers) -> Any:
        """On concrete arrays: the threads share the calls."""
        case, by, *arrays = map(np.asarray, arguments)
        order, calls = np.argsort(by, kind="stable"), []
        outputs, workers = arrays[-1].shape[1] if self.times else 0, len(local_workers())
        for index in np.flatnonzero(np.bincount(case[case >= 0])):
            kernel, rows = self.kernels[index], order[case[order] == index]
            if kernel.effort == "hasty" and len(rows) > _FEW:
                kernel = kernel._replace(effort="usual")
            size = lanes(kernel, len(rows), outputs)
            # Rows with times are too long to pad to many chunks, and hasty kernels have few.
            room = _ROUNDS if on_cpu() and not self.times and kernel.effort != "hasty" else 1
            share = len(rows) // (size * _CALLS_A_THREAD * workers) if workers > 1 else room
            step = size * min(max(share, 1), room)
            calls += [
                (k, kernel, (room, size), rows[k : k + step]) for k in range(0, len(rows), step)
            ]
        if not calls:
            return _blanks(self.shapes(len(case), arrays), np.full)

        def compute(call: tuple) -> object:
            if is_abandoned():
                raise CancelledError
            _, kernel, (room, size), rows = call
            places = rows.take(np.arange(room * size).reshape(room, size), mode="clip")
            chunks = [x[places] for x in arrays]
            if self.times:
                padded = np.arange(padded_times(len(case), outputs))
                chunks[-1] = chunks[-1].take(padded, 2, mode="clip")
            count = np.array(-(-len(rows) // size)) if room > 1 else None
            return jax.tree.map(np.asarray, _CALLS[kernel.effort](kernel.function, count, *chunks))

        results = None
        # The first call of each kernel goes first, so that they are compiled side by side.
        calls.sort(key=lambda call: call[0] > 0)
        for (*_, rows), found in run_locally(compute, calls):
            if results is None:
                results = _blanks(self._trimmed(found, len(case), arrays), np.full)
            for whole, part in zip(*map(jax.tree.leaves, (results, found)), strict=True):
                whole[rows] = part[tuple(map(slice, (len(rows), *whole.shape[1:])))]
        return results

    def staged(self, case: jax.Array, by: jax.Array, *arrays: jax.Array) -> object:
        """Under `jit`: each kernel loops over as many chunks as its rows fill."""
        count = len(case)
        results = None if count else _blanks(self.shapes(count, arrays))
        for index, kernel in enumerate(self.kernels if count else ()):
            size, own = min(lanes(kernel, count), count), case == index
            order, taken = jnp.lexsort((by, ~own)), own.sum()
            places = np.arange(-(-count // size) * size).reshape(-1, size)
            chunks = [x[order[jnp.minimum(places, taken - 1)]] for x in arrays]
            found = _over_chunks(kernel.function, -(-taken // size), *chunks)
            found = jax.tree.map(itemgetter(jnp.argsort(order)), found)
            results = merged(own, found, _blanks(found) if results is None else results)
        return results

    def called_back(self, case: jax.Array, by: jax.Array, *arrays: jax.Array) -> object:
        """Under `jit` on a CPU: `run`, which compiles only the kernels that it meets."""
        shapes, run = self.shapes(len(case), arrays), in_helper(replace(self, like=None).run)
        call = partial(jax.pure_callback, run, shapes, case, by, *arrays)
        return jax.lax.cond((case >= 0).any(), call, partial(_blanks, shapes))
