"""Picking and joining the rows of a batch between its kernels.

The shapes change with every batch, and `jax.numpy` would compile each operation for each of them.
So these few go through NumPy unless an array is traced.
"""

from collections.abc import Callable, Sequence
from functools import partial, wraps
from typing import Any, TypeVar, cast

import jax
import jax.numpy as jnp
import numpy as np

from jaxsec.batch.tracing import Tree, constant, is_traced
from jaxsec.shapes import Codes, Mask, Numbers

Function = TypeVar("Function", bound=Callable)


def _library(*arrays: object) -> Any:
    return jnp if is_traced(arrays) else np


def in_one_piece(function: Function, static: Sequence[int] = ()) -> Function:
    """For arithmetic between kernels, of which a bare `vmap` would compile each operation."""
    jitted = jax.jit(function, static_argnums=static)

    @wraps(function)
    def call(*args: object) -> object:
        return (jitted if is_traced(args) else function)(*args)

    return cast(Function, call)


def finite(x: Numbers, axes: int = 1) -> Mask:
    """Whether all is finite at each place on the first `axes`."""
    return _finite(constant(x), axes)


@partial(in_one_piece, static=[1])
def _finite(x: Numbers, axes: int) -> Mask:
    return _library(x).isfinite(x).all(tuple(range(axes, x.ndim)))


def merged(rows: Mask, first: Any, second: Any) -> Any:
    """The `rows` of the first results, and the others of the second. A number fills its rows."""
    return jax.tree.map(partial(_merged, rows), first, second)


@in_one_piece
def _merged(rows: Mask, x: Numbers, y: Numbers) -> Numbers:
    mask = rows.reshape(rows.shape + (1,) * (max(np.ndim(x), np.ndim(y)) - rows.ndim))
    return _library(mask, x, y).where(mask, x, y)


def scaled(x: Numbers, factor: Any) -> Numbers:
    """Their product. In reverse mode a NaN of `x` would spoil a `factor` that other rows share."""
    return _spared(x, factor) if is_traced(factor) else x * factor


@jax.jit
def _spared(x: Numbers, factor: Numbers) -> Numbers:
    known = jnp.isfinite(x)
    return jnp.where(known, jnp.where(known, x, 0) * factor, jax.lax.stop_gradient(x * factor))


def larger(x: Numbers, y: Numbers | float) -> Numbers:
    """Of each pair. A NaN counts as missing."""
    return _library(x, y).fmax(x, y)


def smaller(x: Numbers | float, y: Numbers | float) -> Numbers:
    """Likewise."""
    return _library(x, y).fmin(x, y)


def picked(tree: Tree, rows: Codes) -> Tree:
    """The `rows` with these indices."""
    return jax.tree.map(lambda x: _picked(x, rows), tree)


@in_one_piece
def _picked(x: Numbers, rows: Codes) -> Numbers:
    return _library(x, rows).asarray(x)[rows]


def each_repeated(tree: Tree, count: int) -> Tree:
    """Each row `count` times in a run."""
    return jax.tree.map(lambda x: _library(x).asarray(x).repeat(count, axis=0), tree)


def spread(x: Any, shape: tuple[int, ...]) -> Numbers:
    """Broadcast to a batch's shape."""
    return _library(x).broadcast_to(x, shape)


def joined(parts: Sequence[Numbers], axis: int = 0) -> Numbers:
    """End to end."""
    return _library(parts).concatenate(parts, axis)


def stacked(parts: Sequence[Numbers]) -> Numbers:
    """Each row's parts along a new second axis."""
    return _library(parts).stack(parts, 1)


@in_one_piece
def columns(*parts: Numbers) -> Numbers:
    """Side by side: each is (rows,) or (rows, several)."""
    return _library(parts).column_stack(parts)
