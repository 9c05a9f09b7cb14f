"""A secular Hamiltonian of either scheme, compiled to a function of the vectors e and j = η ĥ."""

from collections.abc import Callable
from typing import NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from jaxsec.batch.tracing import kept
from jaxsec.secular.divisors import is_solvable
from jaxsec.secular.hamiltonian import Own, Point, Slopes, Term
from jaxsec.secular.powers import Pair, complex_powers, powers
from jaxsec.shapes import Numbers
from jaxsec.symbolic.secular_table import DividedTable, SecularTable

_ACTIONS, _COLUMNS = (12,), (28, 64)
_ROWS, _DIVIDED_ROWS, _HARMONICS = (64, 320, 640), (32, 128), (32, 96, 160)


class Scales(NamedTuple):
    """How a table's own units and frame relate to those of the flow, in which gm = 1."""

    action: ArrayLike = 1.0  # the table's action is action · L − origin
    origin: ArrayLike = 0.0
    energy: ArrayLike = 1.0  # Z is energy times the table
    frame: ArrayLike = np.eye(3)  # its rows are the perturber's axes


class _Divided(NamedTuple):
    rows: Numbers
    inclination: Numbers
    radial: Numbers
    action_powers: Numbers
    divisors: Numbers


class TabulatedTerm(Term):
    """The tables of `symbolic.secular_table`, padded to sizes that other systems share."""

    scales: Scales
    action_powers: Array
    kepler: Array
    coefficients: Array
    denominator: Array
    harmonics: Array  # (4, harmonics): the powers of P, Q and V, and the sign of V's angle
    rows: Array  # (2, rows): the harmonic and the power of cos i
    divided: _Divided | None
    highest: int = eqx.field(static=True)
    seldom = False

    @classmethod
    def compile(cls, table: SecularTable, scales: Scales) -> "TabulatedTerm":
        harmonics, harmonic_of = harmonics_of(table)
        arrays = (
            Scales(*(np.asarray(value, dtype=float) for value in scales)),
            padded(table.action_powers.astype(float), _ACTIONS),
            padded(table.kepler, _ACTIONS),
            padded(table.coefficients, _ACTIONS, _ROWS, _COLUMNS),
            np.array(table.denominator, dtype=float),
            padded(harmonics, (), _HARMONICS),
            padded(np.array([harmonic_of, table.rows[:, 2]], dtype=int), (), _ROWS),
            table.divided and _padded_divided(table.divided),
        )
        highest = max(12, int(np.abs(table.rows).max(initial=0)))
        return cls(*kept(lambda: arrays), highest)  # type: ignore[arg-type]

    def kepler_energy(self, action: Array) -> Array:
        """The part of Z that depends on L alone."""
        return self.kepler @ self._action_monomials(action)

    def kepler_rate(self, action: Array) -> Array:
        return jax.grad(self.kepler_energy)(action)

    def near(self, start: Point, own: Own) -> Slopes:
        evaluate = jax.grad(self.at(start.action, jnp.linalg.norm(start.j)), (0, 1), has_aux=True)

        def slopes(point: Point, t: Array) -> Point:
            (by_e, by_j), by_action = evaluate(point.e, point.j)
            return Point(by_action, by_e, by_j, jnp.zeros(3))

        return slopes

    def at(self, action: Array, eta: Array) -> Callable[[Array, Array], tuple[Array, Array]]:
        """(e, j) → (Z, ∂Z/∂L) without the Kepler part, for the orbit with this L.

        The flow keeps L, so all the divisors are worked out once, here. `eta` only tells which
        of them are too small to keep.
        """
        values, by_action = jax.jvp(lambda value: self._table(value, eta), (action,), (1.0,))

        def evaluate(eccentricity: Array, momentum: Array) -> tuple[Array, Array]:
            eccentricity, momentum = (
                jnp.dot(self.scales.frame, v) for v in (eccentricity, momentum)
            )
            eta = jnp.sqrt(momentum @ momentum)
            rows = self._row_functions(eccentricity / (1 + eta), momentum / eta)
            u = 1 / eta - 1
            radial = powers(u, values.shape[-1] - 1) / jnp.prod(
                (u + np.array([1, 2])) ** self.denominator
            )
            return rows @ (values @ radial), rows @ (by_action @ radial)

        return evaluate

    def _action_monomials(self, action: Array) -> Array:
        own = self.scales.action * action - self.scales.origin
        # δL may be exactly zero, where `pow` has no second derivative.
        return jnp.multiply(
            self.scales.energy, jnp.where(own == 0, 1e-30, own) ** self.action_powers
        )

    def _table(self, action: Array, eta: Array) -> Array:
        """The coefficients (rows, powers of u) at one action."""
        table = jnp.tensordot(self._action_monomials(action), self.coefficients, 1)
        if self.divided is None:
            return table
        own, divided = self.scales.action * action, self.divided
        j = np.arange(1, divided.inclination.shape[-1] + 1)
        x_power, divisor_power, pole = divided.divisors.T[..., None]
        solvable = is_solvable(pole, j, own**-3, eta)
        x = own**-3 / j
        inverse = 1 / jnp.where(solvable, pole * x - 1, 1.0)
        basis = solvable * x**x_power * inverse ** (-divisor_power)
        radial = (divided.radial @ basis) * own ** divided.action_powers[:, None, None]
        extra = jnp.einsum("rij,iuj->ru", divided.inclination, radial)
        return table.at[divided.rows].add(self.scales.energy * extra)

    def _row_functions(self, b: Array, normal: Array) -> Array:
        real, imag = complex_powers(
            *map(jnp.stack, zip(*bases(b, normal), strict=True)), self.highest
        )
        which = self.harmonics[:3], np.arange(3)[:, None]
        (p, q, v), (pi, qi, vi) = real[which], imag[which]
        cosines = (p * q - pi * qi) * v - (p * qi + pi * q) * vi * self.harmonics[3]
        return cosines[self.rows[0]] * powers(normal[2], self.highest)[self.rows[1]]


def harmonics_of(table: SecularTable) -> tuple[np.ndarray, np.ndarray]:
    """The powers of the `bases` and the sign of V's angle, (4, harmonics); and each row's index."""
    pairs, harmonic_of = np.unique(table.rows[:, :2], axis=0, return_inverse=True)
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


def padded(array: np.ndarray, *choices: tuple[int, ...]) -> np.ndarray:
    """With zeros added, up to the first of each axis's sizes that is large enough."""
    sizes = [
        next((size for size in sizes if size >= own), own)
        for own, sizes in zip(array.shape, choices, strict=True)
    ]
    return np.pad(array, [(0, size - own) for own, size in zip(array.shape, sizes, strict=True)])


def _padded_divided(table: DividedTable) -> _Divided:
    return _Divided(
        padded(table.rows, _DIVIDED_ROWS),
        padded(table.inclination, _DIVIDED_ROWS, (), ()),
        padded(table.radial, (), _COLUMNS, ()),
        table.action_powers.astype(float),
        table.divisors.astype(int),
    )
