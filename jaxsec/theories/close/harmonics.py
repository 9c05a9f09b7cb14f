"""Fourier's transform of a real function on a torus, in pairs of real arrays.

A CPU does not vectorise complex arithmetic. Arrays are (..., s, j), with j >= 0. The highest
harmonic of each angle has no sign, and is left out.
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
    def of(cls, grid: Array) -> "Harmonics":
        (rows, columns), (s, j) = grid.shape[-2:], orders(grid.shape[-2:])
        z, signed = jnp.fft.rfft2(grid), (2 * np.abs(s) < rows) & (2 * j < columns)
        return cls(z.real, z.imag) * (signed / (rows * columns))

    def grid(self, shape: tuple[int, int]) -> Array:
        """The inverse of `of`."""
        return jnp.fft.irfft2(jax.lax.complex(self.real, self.imag), shape, norm="forward")


def orders(shape: tuple[int, ...]) -> tuple[np.ndarray, np.ndarray]:
    """s, (rows, 1), and j."""
    rows, columns = shape
    return np.fft.fftfreq(rows, 1 / rows).round()[:, None], np.arange(columns // 2 + 1.0)
