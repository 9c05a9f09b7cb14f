"""A secular Hamiltonian of either scheme, compiled to a function of the vectors e and j = η ĥ."""

from collections.abc import Callable
from functools import partial

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxsec.secular.hamiltonian import Own, Point, Slopes, Term
from jaxsec.secular.powers import Pair, complex_powers, powers


class RowTerm(Term):
    """A sum over the rows of `symbolic.secular_table`, whose coefficients `tables` gives."""

    denominator: Array
    harmonics: Array  # (4, harmonics): the powers of P, Q and V, and the sign of V's angle
    rows: Array  # (2, rows): the harmonic and the power of cos i
    highest: int = eqx.field(static=True)

    def tables(self, action: Array, eta: Array, own: Own) -> Array:
        """The coefficients at one action, and their slopes by it: (2, powers of u, rows)."""
        raise NotImplementedError

    def kepler_energy(self, action: Array) -> Array:
        """The part of Z that depends on L alone."""
        return -0.5 / action**2

    def near(self, start: Point, own: Own) -> Slopes:
        evaluate = jax.grad(
            self.at(start.action, jnp.linalg.norm(start.j), own), (0, 1), has_aux=True
        )

        def slopes(point: Point, t: Array) -> Point:
            (by_e, by_j), by_action = evaluate(point.e, point.j)
            return Point(by_action, by_e, by_j, jnp.zeros(3))

        return slopes

    def at(
        self, action: Array, eta: Array, own: Own
    ) -> Callable[[Array, Array], tuple[Array, Array]]:
        """(e, j) → (Z, ∂Z/∂L) without the Kepler part, for the orbit with this L.

        The flow keeps L, so all the divisors are worked out once, here. `eta` only tells which
        of them are too small to keep.
        """
        (values, by_action), factors = self.radial_sums(action, eta, own)

        def evaluate(eccentricity: Array, momentum: Array) -> tuple[Array, Array]:
            eta = jnp.sqrt(momentum @ momentum)
            rows = self._row_functions(eccentricity / (1 + eta), momentum / eta)
            radial = factors(1 / eta - 1)
            return radial @ values @ rows, radial @ by_action @ rows

        return evaluate

    def radial_sums(self, action: Array, eta: Array, own: Own) -> tuple[Array, Callable]:
        """The `tables`, and the functions of u that multiply them."""
        tables = self.tables(action, eta, own)
        return tables, partial(self.radial, tables.shape[1])

    def radial(self, count: int, u: Array) -> Array:
        first, second = self.denominator
        return powers(u, count - 1) / ((u + 1) ** first * (u + 2) ** second)

    def _row_functions(self, b: Array, normal: Array) -> Array:
        real, imag = complex_powers(
            *map(jnp.stack, zip(*bases(b, normal), strict=True)), self.highest
        )
        which = self.harmonics[:3], np.arange(3)[:, None]
        (p, q, v), (pi, qi, vi) = real[which], imag[which]
        cosines = (p * q - pi * qi) * v - (p * qi + pi * q) * vi * self.harmonics[3]
        return cosines[self.rows[0]] * powers(normal[2], self.highest)[self.rows[1]]


def harmonics_of(rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The powers of the `bases` and the sign of V's angle, (4, harmonics); and each row's index."""
    pairs, harmonic_of = np.unique(rows[:, :2], axis=0, return_inverse=True)
    k, m = pairs.T.astype(int)
    p, q = (k + m) // 2, (k - m) // 2
    harmonics = [np.clip(p, 0, k), np.clip(q, 0, k), -np.minimum(np.minimum(p, q), 0), np.sign(m)]
    return np.array(harmonics), harmonic_of.ravel()


def bases(b: Array, normal: Array) -> tuple[Pair, Pair, Pair]:
    """P = b (1 + c)/2 exp i(g + h), Q = b (1 − c)/2 exp i(g − h), V = sin²i/4 exp 2ih."""
    (bx, by, bz), (x, y, c) = jnp.unstack(b), jnp.unstack(normal)
    first, second = y * bz - c * by, c * bx - x * bz
    return (
        ((bx + second) / 2, (by - first) / 2),
        ((bx - second) / 2, -(by + first) / 2),
        ((y * y - x * x) / 4, -x * y / 2),
    )
