"""The refined scheme's secular Hamiltonian, for the binary in one orbit's `own.pair`."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxsec.batch.memory import recalled
from jaxsec.batch.tracing import kept
from jaxsec.batch.xla import stored
from jaxsec.secular.divisors import is_solvable
from jaxsec.secular.hamiltonian import Own
from jaxsec.secular.method import Pair
from jaxsec.secular.powers import power
from jaxsec.secular.tables import RowTerm, harmonics_of
from jaxsec.shapes import Numbers
from jaxsec.symbolic.multipoles import mass_factor
from jaxsec.symbolic.refined.arrays import hansen
from jaxsec.symbolic.refined.averages import TESSERAL_HARMONICS, TESSERAL_STEPS, ZONAL_DEGREE_SUM
from jaxsec.symbolic.refined.potential import degrees_and_orders, solid_index
from jaxsec.symbolic.refined.table import HARMONICS, Divided, Linear, Quadratic, refined_table
from jaxsec.symbolic.series import distinct_rows
from jaxsec.theories.refined.binary import weights

# A pruned table lacks the rows below this share of the largest, at a pericentre of so many times
# the perturber's apocentre. Closer in, the first omitted multipole is larger than they are.
_PRUNED_SHARE, _PRUNED_AT = 1e-8, 4
# From this a on, the divisors may be expanded to so many powers of n/n1.
FAR, _DIVISOR_POWERS = 5.6, 12


class RefinedTerm(RowTerm):
    """The tables of `symbolic.refined.table`."""

    first: Linear
    second: tuple[Quadratic, ...]
    divided: Divided | None
    counted: Array  # (rows,): 1 for each that is part of the sum
    degree: int = eqx.field(static=True)
    is_instant: bool = eqx.field(static=True, default=False)

    @property
    def instant(self) -> "RefinedTerm":
        return replace(self, is_instant=True)

    def radial_sums(self, action: Array, eta: Array, own: Own) -> tuple[Array, Callable]:
        """At one instant, a value and a slope in u stand for all its powers."""
        if not self.is_instant:
            return super().radial_sums(action, eta, own)
        start, radial = 1 / eta - 1, partial(self.radial, self.first.radial.shape[1])
        basis = stored(jnp.stack(jax.jvp(radial, (start,), (1.0,))))
        return self.tables(action, eta, own, basis), lambda u: jnp.stack([1.0, u - start])

    def tables(self, action: Array, eta: Array, own: Own, basis: Array | None = None) -> Array:
        """A `basis` (sums, powers of u) gives those sums alone, which is less work."""

        def summed(table: Array) -> Array:
            return table if basis is None else basis[:, : table.shape[-2]] @ table

        first = self.first
        inclination = (
            stored(weights(own.pair, self.degree, 0)[0])[first.factors] * first.inclination
        )
        table = (
            summed(first.radial.T) * _with_slopes(action, first.action_powers)[:, None]
        ) @ inclination
        if self.second:
            every = stored(weights(own.pair, ZONAL_DEGREE_SUM - 2, TESSERAL_HARMONICS))
            parts = [summed(_quadratic(part, action, every)) for part in self.second]
            if self.divided:
                parts.append(_divided(self.divided, eta, every, action, basis))
            for part in parts:
                table = table.at[tuple(map(slice, part.shape))].add(part)
        return stored(self.counted * table)


@cache
def refined_term(degree: int, order: int, steps: int, far: bool = False) -> RefinedTerm:
    """Of `refined_table`, with every row. A `far` one holds from `FAR` on."""
    rows, denominator, first, zonal, divided = recalled(refined_table, degree, order, steps)
    second: tuple = (zonal,) if zonal else ()
    if far and divided:
        second, divided = (*second, divided.expanded(_DIVISOR_POWERS)), None
    harmonics, harmonic_of = harmonics_of(rows)
    shared = denominator, harmonics, np.array([harmonic_of, rows[:, 2]]), int(np.abs(rows).max())
    return kept(lambda: RefinedTerm(*shared, first, second, divided, np.ones(len(rows)), degree))  # type: ignore[arg-type]


def counted_rows(degree: int, order: int, steps: int, pair: Pair) -> np.ndarray:
    """1 for each row that a pruned table keeps for this one binary."""
    rows, _, first, zonal, divided = refined_table(degree, order, steps)
    n, m = degrees_and_orders(degree)
    means = mass_factor(n, pair.mu) * hansen(n, m, 0, pair.e1)
    e = np.array([[0.1], [0.4], [0.7], [0.99]])
    eta, action = np.sqrt(1 - e**2), np.sqrt(_PRUNED_AT * (1 + pair.e1) / (1 - e))
    radial = (1 / eta - 1) ** np.arange(first.radial.shape[1])
    sizes = radial @ first.radial.T * action**first.action_powers
    sizes = sizes @ (means[first.factors] * first.inclination)
    if zonal:
        products = means[solid_index(zonal.factors[::2], zonal.factors[1::2])].prod(0)
        tables = np.tensordot(products * action**zonal.action_powers, zonal.coefficients, 1)
        width, count = tables.shape[1:]
        sizes[:, :count] += np.einsum("eu,eur->er", radial[:, :width], tables)
    sizes = np.abs(sizes) * (e / (1 + eta)) ** rows[:, 0]
    keep = (sizes >= _PRUNED_SHARE * sizes.max(1, keepdims=True)).any(0)
    if divided:
        # Their sizes depend on the divisors, so these rows stay wherever their harmonic does.
        harmonic, count = distinct_rows(rows[:, :2])[1], divided.inclination.shape[-1]
        keep[:count] = np.isin(harmonic[:count], harmonic[keep])
    return 1.0 * keep


def _with_slopes(action: Array, exponents: Numbers) -> Array:
    """Powers of L, and their slopes: one pass through a table then serves both."""
    return stored(
        stored(action**exponents) * jnp.stack([jnp.ones_like(exponents), exponents / action])
    )


def _products(factors: Numbers, every: Array) -> Array:
    """W[n, m, −j] W[n′, m′, j] on a last axis of all j, from `every` one of m >= 0."""
    signed, (n, m, n2, m2) = jnp.concatenate([every.T, every[::-1].T]), factors
    count = every.shape[1]
    return (
        signed[solid_index(n, m) + count * (m >= 0)]
        * signed[solid_index(n2, m2) + count * (m2 < 0)]
    )


def _quadratic(table: Quadratic, action: Array, every: Array) -> Array:
    products = (_products(table.factors, every) * table.shares).sum(1)
    return jnp.tensordot(
        stored(products * _with_slopes(action, table.action_powers)), table.coefficients, 1
    )


def _divided(table: Divided, eta: Array, every: Array, action: Array, basis: Array | None) -> Array:
    j, (x_power, divisor_power, pole) = HARMONICS[HARMONICS > 0, None], table.divisors
    products = stored(_products(table.factors, every)[..., -len(j) :] / j[:, 0])
    solvable = is_solvable(pole, j, action**-3, eta)

    def fractions(action: Array) -> Array:
        x = action**-3 / j
        inverse = 1 / jnp.where(solvable, pole * x - 1, 1.0)
        above = power(x, x_power, TESSERAL_STEPS) * solvable
        return above * power(inverse, -divisor_power, TESSERAL_STEPS + 1)

    both = stored(jnp.stack(jax.jvp(fractions, (action,), (1.0,))))
    radial = jnp.tensordot(both, table.radial, 1)
    radial = radial if basis is None else radial @ basis.T
    scale, slope = _with_slopes(action, table.action_powers)[..., None]
    radial = jnp.stack([scale * radial[0], scale * radial[1] + slope * radial[0]])
    return jnp.tensordot(jnp.einsum("ljiu,ipj->luip", radial, products), table.inclination, 2)
