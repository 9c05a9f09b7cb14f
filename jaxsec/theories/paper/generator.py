"""The paper's generating functions as tables, and their values at Cartesian states.

A generator is the real part of a bilinear form: monomials of the orbit's shape on one side,
monomials of its direction and of the perturber on the other. All are smooth functions of the
state, at e = 0 and at i = 0 and 180° too.
"""

from functools import partial, reduce
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from jaxsec.errors import InputError
from jaxsec.orbits.geometry import LocalOrbit
from jaxsec.orbits.kepler import eccentric_anomaly
from jaxsec.orbits.system import System
from jaxsec.symbolic.paper.normalize import PaperSeries
from jaxsec.symbolic.regular import divide_inclination
from jaxsec.symbolic.series import Series, distinct_rows


class Monomials(NamedTuple):
    """Products of powers of some bases, which may vanish, and of exponentials."""

    powers: ArrayLike  # (bases, monomials)
    rates: ArrayLike  # (exponentials, monomials)
    degrees: ArrayLike  # 0, 1, ... past the highest power, so that a shape tells it under jit


class GeneratorTable(NamedTuple):
    """χ = Re(shape · coefficients · direction). Every array has one row for each generator."""

    shape: Monomials  # z, its conjugate, δL/L*; log η
    direction: Monomials  # P, Q, their conjugates, cos i, i φ1; log r1, E1
    coefficients: ArrayLike
    gm0: ArrayLike
    e1: ArrayLike
    L_star: ArrayLike


def compile_generators(series: PaperSeries, system: System) -> GeneratorTable:
    """The tables of a float series about one a*, in the units gm = a1 = n1 = 1."""
    if np.ndim(series.a) or series.normal.coefficients.dtype == object:
        raise InputError("only a float series compiles: give one a, and leave exact=False.")
    gm0, action_unit = 1 - system.mu, system.n1 * system.a1**2
    action = np.sqrt(gm0 * series.a / system.a1)
    forms = []
    for generator in series.generators:
        units = (action * action_unit) ** generator.power("delta_L") / action_unit
        reduced = generator.weighted(units * system.a1 ** generator.power("r1"))
        forms.append(_bilinear_form(reduced.substituted(sigma=1), series.planar))

    shapes, directions = ([form[side] for form in forms] for side in (0, 1))
    shape, direction = _stack(shapes, bases=3, rates=1), _stack(directions, bases=6, rates=2)
    sizes = (np.shape(side.rates)[-1] for side in (shape, direction))
    coefficients = np.zeros((len(forms), *sizes))
    for row, (_, _, matrix) in zip(coefficients, forms, strict=True):
        row[: matrix.shape[0], : matrix.shape[1]] = matrix
    constants = (np.full(len(forms), value) for value in (gm0, system.e1, action))
    return GeneratorTable(shape, direction, coefficients, *constants)


def generator_value(table_row: GeneratorTable, state: Array, t: ArrayLike) -> Array:
    """χ of one row at one state (6,) and time, all in the units gm = a1 = n1 = 1."""
    orbit = LocalOrbit.from_state(jnp.concatenate([state[:3], state[3:] / jnp.sqrt(table_row.gm0)]))
    z = orbit.e_cos_f + 1j * orbit.e_sin_f
    excess = jnp.sqrt(table_row.gm0 * orbit.a) / table_row.L_star - 1
    shape = _evaluate(table_row.shape, [z, z.conj(), excess], [jnp.log(orbit.eta)])

    # P = (1 + cos i)/2 · exp i(f + g + h) and Q = (1 − cos i)/2 · exp i(f + g − h).
    radial, along = (v[0] + 1j * v[1] for v in (orbit.radial, orbit.along))
    p, q = (radial - 1j * along) / 2, ((radial + 1j * along) / 2).conj()
    anomaly = eccentric_anomaly(t, table_row.e1)
    direction = _evaluate(
        table_row.direction,
        [p, q, p.conj(), q.conj(), orbit.normal[2], 1j * table_row.e1 * jnp.sin(anomaly)],
        [jnp.log(1 - table_row.e1 * jnp.cos(anomaly)), 1j * anomaly],
    )
    # Generators are sums of sines, i Σ coefficient · monomial, and the matrix stays real.
    parts = jnp.stack([shape.real, shape.imag]) @ table_row.coefficients
    return -jnp.sum(parts[0] * direction.imag + parts[1] * direction.real)


def _evaluate(monomials: Monomials, bases: list, logarithms: list) -> Array:
    stacked = jnp.stack([jnp.asarray(base, complex) for base in bases])
    products = _power_products(
        np.shape(monomials.degrees)[0], stacked, jnp.asarray(monomials.powers)
    )
    rates = jnp.asarray(monomials.rates)
    exponent = sum(x * rate.astype(x.dtype) for x, rate in zip(logarithms, rates, strict=True))
    return products * jnp.exp(exponent).astype(complex)


@partial(jax.custom_jvp, nondiff_argnums=(0,))
def _power_products(size: int, bases: Array, powers: Array) -> Array:
    """Π bases[k]^powers[k, ...], for powers below `size`.

    Unlike `pow` it has every derivative where a base is zero, and they compile as quickly.
    """
    _, table = jax.lax.scan(lambda x, _: (x * bases, x), jnp.ones_like(bases), length=size)
    return reduce(jnp.multiply, (table[row, k] for k, row in enumerate(powers)))


@_power_products.defjvp
def _power_products_jvp(size: int, primals: tuple, tangents: tuple) -> tuple[Array, Array]:
    bases, powers = primals
    one_less = np.eye(len(bases), dtype=np.int32).reshape(len(bases), -1, *[1] * (powers.ndim - 1))
    lowered = _power_products(size, bases, jnp.maximum(powers[:, None] - one_less, 0))
    slope = jnp.tensordot(tangents[0], powers.astype(complex) * lowered, 1)
    return _power_products(size, bases, powers), slope


def _bilinear_form(generator: Series, planar: bool) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The exponents of both sides' monomials, and the matrix of coefficients between them."""
    # Conjugate terms have the same real part: keep one of each pair, where the direction tells.
    angles = np.stack([generator.power(name) for name in ("g", "h", "E1")], 1)
    leading = np.sign(angles[np.arange(len(angles)), (angles != 0).argmax(1)])
    half = generator.weighted(1 + leading)
    half = half if planar else divide_inclination(half)
    delta_l, e, eta, c, r1, phi1, f, g, h, anomaly = (
        half.power(name) for name in half.variables if name != "sigma"
    )
    p, q = (g, 0 * g) if planar else ((g + h) // 2, (g - h) // 2)
    shapes, row = distinct_rows(np.stack([(e + f - g) // 2, (e - f + g) // 2, delta_l, eta], 1))
    directions, column = distinct_rows(
        np.stack([*np.maximum([p, q, -p, -q], 0), c, phi1, r1, anomaly], 1)
    )
    matrix = np.zeros((len(shapes), len(directions)))
    matrix[row, column] = half.coefficients[:, 0]
    return shapes, directions, matrix


def _stack(tables: list[np.ndarray], bases: int, rates: int) -> Monomials:
    """Tables (monomials, bases + rates) on one axis, in sizes that other series share."""
    size = _bucket(max(map(len, tables), default=0), least=32)
    exponents = np.zeros((len(tables), bases + rates, size), dtype=np.int32)
    for padded, table in zip(exponents, tables, strict=True):
        padded[:, : len(table)] = table.T
    powers, real_rates = exponents[:, :bases], exponents[:, bases:].astype(float)
    degrees = np.arange(_bucket(int(powers.max(initial=0)) + 1, least=16), dtype=np.int32)
    return Monomials(powers, real_rates, np.tile(degrees, (len(tables), 1)))


def _bucket(size: int, least: int) -> int:
    """The next power of two."""
    return max(least, 1 << (size - 1).bit_length())
