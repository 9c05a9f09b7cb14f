"""A table, expanded about each orbit's own η and cos i: the quick way for a batch; gm = 1.

A distant orbit precesses, but hardly changes its shape or its tilt. With x = η0/η − 1 and
δ = cos i − cos i0, the factor of each harmonic of `secular/tables` is then a short polynomial in
x and δ. An orbit that strays from where that holds is followed with the whole table instead.
"""

from functools import reduce

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxsec.batch.tracing import kept
from jaxsec.batch.xla import stored
from jaxsec.orbits.geometry import dot
from jaxsec.secular.hamiltonian import Own, Point, Slopes, Term
from jaxsec.secular.powers import Pair, powers
from jaxsec.secular.tables import bases, harmonics_of, padded
from jaxsec.symbolic.secular_table import SecularTable

# The total degrees of Z and of ∂Z/∂L, and how far x and δ may go. The polynomials are interpolated
# on a third of that range, where most orbits stay.
_DEGREE, _ACTION_DEGREE, _REACH = 7, 4, (0.03, 0.15)
_NODES = np.cos(np.pi * (np.arange(_DEGREE + 1) + 0.5) / (_DEGREE + 1)) / 3
_FIT = np.linalg.inv(np.vander(_NODES, increasing=True))
# The powers of x and of δ in each term, by rising degree.
_TERMS = np.array([(m, top - m) for top in range(_DEGREE + 1) for m in range(top + 1)]).T
# The divisors are expanded to so many powers of n/n1, which serve from this a/a1 on.
_DIVISOR_POWERS, LEAST_A = 14, 5.6
_ROWS, _HARMONICS = (320, 640), (48, 96, 160)


class ExpandedTerm(Term):
    """Of a refined table, whose lengths are in a1."""

    action_powers: Array
    kepler: Array
    coefficients: Array  # (actions, powers of u, rows); the last row is zero
    denominator: Array
    rows: Array  # (powers of cos i, harmonics): the row of each
    harmonics: Array
    digits: int = eqx.field(static=True)  # of the harmonics' exponents less one, in binary
    lanes = 16

    @classmethod
    def compile(cls, table: SecularTable) -> "ExpandedTerm":
        table = table.undivided(_DIVISOR_POWERS)
        harmonics, column = harmonics_of(table)
        harmonics, tilt = padded(harmonics, (), _HARMONICS), table.rows[:, 2]
        rows = np.full((tilt.max() + 1, harmonics.shape[1]), len(column))
        rows[tilt, column] = np.arange(len(column))
        coefficients = np.pad(table.coefficients.swapaxes(1, 2), ((0, 0), (0, 0), (0, 1)))
        arrays = (
            table.action_powers.astype(float),
            table.kepler,
            padded(coefficients, (), (), _ROWS),
            np.array(table.denominator, float),
            rows,
            harmonics,
        )
        digits = int(harmonics.max() - 1).bit_length()
        return cls(*kept(lambda: arrays), digits)  # type: ignore[arg-type]

    def kepler_rate(self, action: Array) -> Array:
        return jax.grad(lambda x: self.kepler @ x**self.action_powers)(action)

    def holds(self, start: Point, point: Point) -> Array:
        return jnp.all(jnp.abs(jnp.stack(_offsets(start.j, point.j))) < 1)

    def near(self, start: Point, own: Own) -> Slopes:
        """With the slopes of the harmonics written out: JAX's own take twice as long."""
        in_action = start.action**self.action_powers
        energy = self._polynomials(start.j, in_action, _DEGREE)
        in_action *= self.action_powers / start.action
        by_action = self._polynomials(start.j, in_action, _ACTION_DEGREE)

        def variables(e: Array, j: Array) -> tuple:
            eta = jnp.sqrt(dot(j, j))
            return _offsets(start.j, j), bases(e / (1 + eta), j / eta)

        def slopes(point: Point, t: Array) -> Point:
            values, back = jax.vjp(variables, point.e, point.j)
            offsets, own_bases = stored(values)
            monomials, by_x, by_tilt = _monomials(*offsets)
            cosines, by_bases = self._cosines(own_bases)
            sizes, terms, rates = monomials @ energy, energy @ cosines, by_action @ cosines
            by_offsets = _total(terms * by_x), _total(terms * by_tilt)
            by_bases = jax.tree.map(lambda slope: _total(sizes * slope), by_bases)
            by_e, by_j = back(stored((by_offsets, by_bases)))
            return Point(_total(rates * monomials[: len(rates)]), by_e, by_j, jnp.zeros(3))

        return slopes

    def _polynomials(self, j: Array, in_action: Array, degree: int) -> Array:
        """(terms, harmonics) about this j, with these values for the powers of L."""
        eta = jnp.sqrt(dot(j, j))
        u, tilts = (1 + _REACH[0] * _NODES) / eta - 1, j[2] / eta + _REACH[1] * _NODES
        divisor = (u + 1) ** self.denominator[0] * (u + 2) ** self.denominator[1]
        radial = _FIT[: degree + 1] @ (powers(u, self.coefficients.shape[1] - 1) / divisor).T
        inclined = _FIT[: degree + 1] @ powers(tilts, len(self.rows) - 1).T
        table = inclined @ (radial @ jnp.tensordot(in_action, self.coefficients, 1))[:, self.rows]
        return stored(table[tuple(_TERMS[:, _TERMS.sum(0) <= degree])])

    def _cosines(self, values: tuple[Pair, ...]) -> tuple[Array, tuple[Pair, ...]]:
        """Each harmonic's product of powers, and its slopes by both parts of each base."""
        *exponents, sign = jnp.unstack(self.harmonics)
        values = (*values[:2], (values[2][0], sign * values[2][1]))
        # With one factor of each base set aside, the slopes need no division.
        lower, aside = (jnp.ones(()), jnp.zeros(())), []
        for base, exponent in zip(values, exponents, strict=True):
            aside.append(_or_one(base, exponent > 0))
            for digit in range(self.digits):
                lower = _times(lower, _or_one(base, jnp.maximum(exponent - 1, 0) >> digit & 1))
                base = _times(base, base)
        lower, slopes = stored(lower), []
        for k, exponent in enumerate(exponents):
            real, imag = reduce(_times, aside[:k] + aside[k + 1 :], lower)
            slopes.append((exponent * real, -exponent * (sign if k == 2 else 1) * imag))
        return stored(reduce(_times, aside, lower)[0]), tuple(slopes)


def _offsets(first: Array, j: Array) -> Pair:
    """x and δ, as shares of their reach."""
    eta0, eta = jnp.sqrt(dot(first, first)), jnp.sqrt(dot(j, j))
    return (eta0 / eta - 1) / _REACH[0], (j[2] / eta - first[2] / eta0) / _REACH[1]


def _monomials(x: Array, tilt: Array) -> tuple[Array, Array, Array]:
    """Those of `_TERMS`, and their slopes by both."""

    def power(base: Array, exponents: np.ndarray) -> Array:
        digits = range(_DEGREE.bit_length())
        factors = (jnp.where(exponents >> k & 1, base ** (2**k), 1.0) for k in digits)
        return reduce(jnp.multiply, factors)

    m, n = _TERMS
    by_x, by_tilt = m * power(x, np.maximum(m - 1, 0)), n * power(tilt, np.maximum(n - 1, 0))
    return stored(power(x, m) * power(tilt, n)), by_x * power(tilt, n), power(x, m) * by_tilt


def _total(terms: Array) -> Array:
    """As a product of matrices, which a CPU vectorises."""
    return stored(terms) @ jnp.ones(len(terms))


def _or_one(base: Pair, chosen: Array) -> Pair:
    return jnp.where(chosen, base[0], 1.0), jnp.where(chosen, base[1], 0.0)


def _times(a: Pair, b: Pair) -> Pair:
    return a[0] * b[0] - a[1] * b[1], a[0] * b[1] + a[1] * b[0]
