"""Fourier's transform of a real function on a torus, in pairs of real arrays.

A CPU vectorises neither complex arithmetic nor a short last axis. So the nodes lie along one axis,
row by row, and so do the harmonics (s, j), with j >= 0. The highest harmonic of each angle has no
sign, and is left out.
"""

from dataclasses import dataclass
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Harmonics:
    real: Array
    imag: Array

    def __add__(self, other: "Harmonics") -> "Harmonics":
        return Harmonics(self.real + other.real, self.imag + other.imag)

    def __mul__(self, factor: Any) -> "Harmonics":
        return Harmonics(self.real * factor, self.imag * factor)

    @property
    def square(self) -> Array:
        """|z|², with derivatives at zero."""
        return self.real**2 + self.imag**2

    @classmethod
    def of(cls, grid: Array, shape: tuple[int, int]) -> "Harmonics":
        (rows, columns), (s, j), rest = shape, orders(shape), grid.shape[:-1]
        z = jnp.fft.rfft2(grid.reshape(*rest, *shape)).reshape(*rest, -1)
        return cls(z.real, z.imag) * ((2 * np.abs(s) < rows) * (2 * j < columns) / (rows * columns))

    def grid(self, shape: tuple[int, int]) -> Array:
        """The inverse of `of`."""
        rest = self.real.shape[:-1]
        z = jax.lax.complex(self.real, self.imag).reshape(*rest, shape[0], -1)
        return jnp.fft.irfft2(z, shape, norm="forward").reshape(*rest, -1)


def orders(shape: tuple[int, int]) -> tuple[np.ndarray, np.ndarray]:
    """s and j of each harmonic."""
    rows, j = shape[0], np.arange(shape[1] // 2 + 1.0)
    return np.fft.fftfreq(rows, 1 / rows).round().repeat(len(j)), np.tile(j, rows)
