"""Tables of powers, each built in one XLA kernel and with derivatives that are finite at 0."""

from functools import partial, reduce

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxsec.batch.xla import stored
from jaxsec.shapes import Numbers

Pair = tuple[Array, Array]


@partial(jax.custom_jvp, nondiff_argnums=(1,))
def powers(x: Array, highest: int) -> Array:
    """x⁰ … x^highest on a new first axis, by squaring."""
    result = jnp.ones_like(x)[None]
    for digit in _binary_digits(highest, x.ndim):
        result, x = result * jnp.where(digit, x, 1.0), x * x
    return result


@powers.defjvp
def _powers_jvp(highest: int, primals: tuple, tangents: tuple) -> Pair:
    result = powers(primals[0], highest)
    return result, _slopes(result) * tangents[0]


@partial(jax.custom_jvp, nondiff_argnums=(2,))
def complex_powers(x: Array, y: Array, highest: int) -> Pair:
    """The real and imaginary parts of `powers(x + iy, highest)`."""
    real, imag = jnp.ones_like(x)[None], jnp.zeros_like(x)[None]
    for digit in _binary_digits(highest, x.ndim):
        p, q = jnp.where(digit, x, 1.0), jnp.where(digit, y, 0.0)
        real, imag = real * p - imag * q, real * q + imag * p
        x, y = stored((x * x - y * y, 2 * x * y))
    return real, imag


@complex_powers.defjvp
def _complex_powers_jvp(highest: int, primals: tuple, tangents: tuple) -> tuple[Pair, Pair]:
    real, imag = complex_powers(*primals, highest)
    p, q, (dx, dy) = _slopes(real), _slopes(imag), tangents
    return (real, imag), (p * dx - q * dy, p * dy + q * dx)


def power(x: Array, exponents: Numbers, highest: int) -> Array:
    """x to whole `exponents` from 0 to `highest`, which broadcast against it."""
    digits = range(highest.bit_length())
    return reduce(jnp.multiply, (jnp.where(exponents >> k & 1, x ** (2**k), 1.0) for k in digits))


def _exponents(highest: int, ndim: int) -> np.ndarray:
    return np.arange(highest + 1).reshape(-1, *[1] * ndim)


def _binary_digits(highest: int, ndim: int) -> list[np.ndarray]:
    return [_exponents(highest, ndim) >> place & 1 == 1 for place in range(highest.bit_length())]


def _slopes(table: Array) -> Array:
    """k x^(k − 1) from a table of powers."""
    return _exponents(len(table) - 1, table.ndim - 1) * jnp.roll(table, 1, axis=0)
