"""Picking and joining the rows of a batch between its kernels.

The shapes change with every batch, and `jax.numpy` would compile each operation for each of them.
So these few go through NumPy unless an array is traced.
"""

from collections.abc import Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from jaxsec.batch.tracing import Tree, constant, is_traced
from jaxsec.shapes import Codes, Mask, Numbers


def _library(*arrays: object) -> Any:
    return jnp if is_traced(arrays) else np


def finite(x: Numbers, axes: int = 1) -> Mask:
    """Whether all is finite at each place on the first `axes`."""
    x = constant(x)
    return _library(x).isfinite(x).all(tuple(range(axes, x.ndim)))


def merged(rows: Mask, first: Any, second: Any) -> Any:
    """The `rows` of the first results, and the others of the second. A number fills its rows."""

    def leaf(x: Numbers, y: Numbers) -> Numbers:
        mask = rows.reshape(rows.shape + (1,) * (max(np.ndim(x), np.ndim(y)) - rows.ndim))
        return _library(mask, x, y).where(mask, x, y)

    return jax.tree.map(leaf, first, second)


def larger(x: Numbers, y: Numbers | float) -> Numbers:
    """Of each pair. A NaN counts as missing."""
    return _library(x, y).fmax(x, y)


def smaller(x: Numbers | float, y: Numbers | float) -> Numbers:
    """Likewise."""
    return _library(x, y).fmin(x, y)


def picked(tree: Tree, rows: Codes) -> Tree:
    """The `rows` with these indices."""
    return jax.tree.map(lambda x: _library(x, rows).asarray(x)[rows], tree)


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


def columns(*parts: Numbers) -> Numbers:
    """Side by side: each is (rows,) or (rows, several)."""
    return _library(parts).column_stack(parts)
