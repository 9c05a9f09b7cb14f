"""Vectors as three separate arrays, for the fields that a solver calls at every stage.

A CPU starts a small kernel for each sum over an axis, and cannot vectorise an axis of three.
Written out in components, the same algebra joins into a few kernels.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Vector:
    """`u @ v` is the scalar product. The components broadcast, so one may hold many vectors."""

    x: Any
    y: Any
    z: Any

    __array_ufunc__ = None  # NumPy would multiply by each component in turn.

    @classmethod
    def of(cls, array: Any) -> "Vector":
        """From (..., 3)."""
        return cls(*jnp.unstack(jnp.asarray(array), axis=-1))

    @property
    def array(self) -> Array:
        return jnp.stack(jnp.broadcast_arrays(*self), -1)

    def __iter__(self) -> Iterator[Array]:
        return iter((self.x, self.y, self.z))

    def __add__(self, other: "Vector") -> "Vector":
        return Vector(self.x + other.x, self.y + other.y, self.z + other.z)

    def __sub__(self, other: "Vector") -> "Vector":
        return Vector(self.x - other.x, self.y - other.y, self.z - other.z)

    def __mul__(self, factor: Any) -> "Vector":
        return Vector(self.x * factor, self.y * factor, self.z * factor)

    __rmul__ = __mul__

    def __matmul__(self, other: "Vector") -> Array:
        return self.x * other.x + self.y * other.y + self.z * other.z

    def cross(self, other: "Vector") -> "Vector":
        (a, b, c), (x, y, z) = self, other
        return Vector(b * z - c * y, c * x - a * z, a * y - b * x)
