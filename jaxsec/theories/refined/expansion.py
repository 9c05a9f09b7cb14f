"""A table, expanded about each orbit's own η and cos i: the quick way to follow it; gm = 1.

A distant orbit precesses, but hardly changes its shape or its tilt. With x = η0/η − 1 and
δ = cos i − cos i0, the factor of each harmonic of `secular/tables` is then a short polynomial in
x and δ. An orbit that strays from where that holds is followed with the whole table instead.
"""

from collections.abc import Callable
from functools import cache, partial, reduce

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxsec.batch.tracing import kept
from jaxsec.batch.xla import stored
from jaxsec.orbits.geometry import dot
from jaxsec.secular.hamiltonian import Own, Point, Slopes, Term
from jaxsec.secular.powers import Pair, power, powers
from jaxsec.secular.tables import bases
from jaxsec.theories.refined.term import FAR, RefinedTerm, refined_term

# The total degrees of Z and of ∂Z/∂L, and how far x and δ may go. The polynomials are interpolated
# on a third of that range, where most orbits stay.
_DEGREE, _ACTION_DEGREE, _REACH = 7, 4, (0.03, 0.15)
_NODES = np.cos(np.pi * (np.arange(_DEGREE + 1) + 0.5) / (_DEGREE + 1)) / 3
_FIT = np.linalg.inv(np.vander(_NODES, increasing=True))
# The powers of x and of δ in each term, by rising degree.
_TERMS = np.array([(m, top - m) for top in range(_DEGREE + 1) for m in range(top + 1)]).T
# Each orbit keeps so many harmonics. From this pericentre on, the others are lost in the error.
_HARMONICS, _NEAREST = 48, 3.6


class ExpandedTerm(Term):
    """Of the `whole` table, whose lengths are in a1."""

    whole: RefinedTerm
    rows: Array  # (powers of cos i, harmonics): the row of each, or −1
    lanes = 16

    def holds(self, start: Point, point: Point) -> Array:
        a, e = start.action**2, jnp.sqrt(dot(start.e, start.e))
        # An orbit that strays from one of the two tables would stray from the other too.
        far = ((a > FAR) == (self.whole.divided is None)) & (a * (1 - e) > _NEAREST)
        return far & jnp.all(jnp.abs(jnp.stack(_offsets(start.j, point.j))) < 1)

    def near(self, start: Point, own: Own) -> Slopes:
        """With the slopes of the harmonics written out: JAX's own take twice as long."""
        chosen = self._largest(start, own)
        energy, by_action = self._polynomials(start, own, chosen)
        cosines_of = _cosines(self.whole.harmonics[:, chosen], self.whole.highest)

        def variables(e: Array, j: Array) -> tuple:
            eta = jnp.sqrt(dot(j, j))
            return _offsets(start.j, j), bases(e / (1 + eta), j / eta)

        def slopes(point: Point, t: Array) -> Point:
            values, back = jax.vjp(variables, point.e, point.j)
            offsets, own_bases = stored(values)
            monomials, by_x, by_tilt = _monomials(*offsets)
            cosines, by_bases = cosines_of(own_bases)
            sizes, terms, rates = monomials @ energy, energy @ cosines, by_action @ cosines
            by_offsets = _total(terms * by_x), _total(terms * by_tilt)
            by_bases = jax.tree.map(lambda slope: _total(sizes * slope), by_bases)
            by_e, by_j = back(stored((by_offsets, by_bases)))
            return Point(_total(rates * monomials[: len(rates)]), by_e, by_j, jnp.zeros(3))

        return slopes

    def _largest(self, start: Point, own: Own) -> Array:
        """The harmonics k g + m h that matter most: each starts at eᵏ e1^|m|/qⁿ, n = max(k + 2, m).

        A term that vanishes for this very binary stays, for the sake of its derivative.
        """
        p, q, v, _ = self.whole.harmonics
        k, m = p + q, jnp.abs(p - q) + 2 * v
        e = jnp.sqrt(1 - dot(start.j, start.j) / (1 + _REACH[0]) ** 2)
        sizes = k * jnp.log(e / 2) + m * jnp.log(own.pair.e1 + 0.01)
        sizes -= jnp.maximum(k + 2, m) * jnp.log(start.action**2 * (1 - e))
        return jax.lax.top_k(jax.lax.stop_gradient(sizes), min(_HARMONICS, len(k)))[1]

    def _polynomials(self, start: Point, own: Own, chosen: Array) -> Pair:
        """Those of Z and of ∂Z/∂L, each (terms, harmonics)."""
        whole, eta = self.whole, jnp.sqrt(dot(start.j, start.j))
        u, tilts = (1 + _REACH[0] * _NODES) / eta - 1, start.j[2] / eta + _REACH[1] * _NODES
        divisor = (u + 1) ** whole.denominator[0] * (u + 2) ** whole.denominator[1]
        radial = _FIT @ (powers(u, whole.first.radial.shape[1] - 1) / divisor).T
        inclined = _FIT @ powers(tilts, whole.highest).T
        tables = whole.tables(start.action, eta, own, radial)
        rows = self.rows[:, chosen]
        energy, by_action = (
            (inclined[: degree + 1] @ (table[: degree + 1, rows] * (rows >= 0)))[
                tuple(_TERMS[:, _TERMS.sum(0) <= degree])
            ]
            for table, degree in zip(tables, (_DEGREE, _ACTION_DEGREE), strict=True)
        )
        return stored((energy, by_action))


@cache
def expanded_term(degree: int, order: int, steps: int, far: bool) -> ExpandedTerm:
    """Of `refined_term`."""
    whole = refined_term(degree, order, steps, far=far)
    harmonic, tilt = np.asarray(whole.rows)
    rows = np.full((whole.highest + 1, whole.harmonics.shape[1]), -1)
    rows[tilt, harmonic] = np.arange(len(tilt))
    return ExpandedTerm(whole, kept(lambda: jnp.asarray(rows)))


def _cosines(harmonics: Array, highest: int) -> Callable:
    """The `bases` → each harmonic's product of their powers, and its slopes by their parts."""
    *exponents, sign = stored(jnp.unstack(1.0 * harmonics))
    # With one factor of each base set aside, the slopes need no division. V holds 2h.
    digits = [
        stored([1.0 * (jnp.maximum(row - 1, 0) >> k & 1) for k in range((most - 1).bit_length())])
        for row, most in zip(harmonics, (highest, highest, highest // 2), strict=False)
    ]

    def cosines(values: tuple[Pair, ...]) -> tuple[Array, tuple[Pair, ...]]:
        values = (*values[:2], (values[2][0], sign * values[2][1]))
        aside = [_or_one(x, exponent > 0) for x, exponent in zip(values, exponents, strict=True)]
        lower = jnp.ones(()), jnp.zeros(())
        for base, own in zip(values, digits, strict=True):
            for digit in own:
                lower, base = _times(lower, _or_one(base, digit > 0)), _times(base, base)
        lower, slopes = stored(lower), []
        for k, exponent in enumerate(exponents):
            real, imag = reduce(_times, aside[:k] + aside[k + 1 :], lower)
            slopes.append((exponent * real, -exponent * (sign if k == 2 else 1) * imag))
        return stored(reduce(_times, aside, lower)[0]), tuple(slopes)

    return cosines


def _offsets(first: Array, j: Array) -> Pair:
    """x and δ, as shares of their reach."""
    eta0, eta = jnp.sqrt(dot(first, first)), jnp.sqrt(dot(j, j))
    return (eta0 / eta - 1) / _REACH[0], (j[2] / eta - first[2] / eta0) / _REACH[1]


def _monomials(x: Array, tilt: Array) -> tuple[Array, Array, Array]:
    """Those of `_TERMS`, and their slopes by both."""
    raised = partial(power, highest=_DEGREE)
    m, n = _TERMS
    by_x, by_tilt = m * raised(x, np.maximum(m - 1, 0)), n * raised(tilt, np.maximum(n - 1, 0))
    return stored(raised(x, m) * raised(tilt, n)), by_x * raised(tilt, n), raised(x, m) * by_tilt


def _total(terms: Array) -> Array:
    """As a product of matrices, which a CPU vectorises."""
    return stored(terms) @ jnp.ones(len(terms))


def _or_one(base: Pair, chosen: Array) -> Pair:
    return jnp.where(chosen, base[0], 1.0), jnp.where(chosen, base[1], 0.0)


def _times(a: Pair, b: Pair) -> Pair:
    return a[0] * b[0] - a[1] * b[1], a[0] * b[1] + a[1] * b[0]
