"""A table, expanded about each orbit's own η and cos i: the quick way to follow it; gm = 1.

A distant orbit precesses, but hardly changes its shape or its tilt. With x = η0/η − 1 and
δ = cos i − cos i0, the factor of each harmonic of `secular/tables` is then a short polynomial in
x and δ. An orbit that strays from where that holds takes a longer one, or the whole table.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial, reduce
from typing import NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from numpy.polynomial import chebyshev

from jaxsec.batch.tracing import kept
from jaxsec.batch.xla import stored
from jaxsec.orbits.geometry import dot
from jaxsec.secular.hamiltonian import Own, Point, Slopes, Term
from jaxsec.secular.powers import Pair, power, powers
from jaxsec.secular.tables import bases
from jaxsec.theories.refined.term import FAR, RefinedTerm, refined_term


class _Size(NamedTuple):
    degree: int  # the total one of Z; that of ∂Z/∂L is three less
    reach: tuple[float, float]  # how far x and δ may go
    harmonics: int  # each orbit keeps so many
    lanes: int
    # It is interpolated on this share of the reach. Most orbits stay there, unless they strayed.
    share: float = 1 / 3

    @property
    def nodes(self) -> np.ndarray:
        return chebyshev.chebpts1(self.degree + 1) * self.share

    @property
    def terms(self) -> np.ndarray:
        """The powers of x and of δ in each, by rising degree."""
        return np.array([(m, top - m) for top in range(self.degree + 1) for m in range(top + 1)]).T


# A near orbit needs more harmonics than a far one. About one in a hundred strays from either.
_FAR, _NEAR = _Size(7, (0.03, 0.15), 32, 16), _Size(7, (0.03, 0.15), 48, 16)
_WIDE = _Size(11, (0.05, 0.25), 64, 4, 1.0)
# With these, a near orbit's proper elements move by under a fifth of their errors.
_ROUGH = _NEAR._replace(harmonics=24)
# From this pericentre on, the other harmonics are lost in the error.
_NEAREST = 3.6


class ExpandedTerm(Term):
    """Of the `whole` table, whose lengths are in a1."""

    whole: RefinedTerm
    rows: Array  # (powers of cos i, harmonics): the row of each, or −1
    size: _Size = eqx.field(static=True)

    @property
    def lanes(self) -> int:  # type: ignore[override]
        return self.size.lanes

    @property
    def rough(self) -> "ExpandedTerm":
        return replace(self, size=_ROUGH) if self.size == _NEAR else self

    def holds(self, start: Point, point: Point) -> Array:
        a, e = start.action**2, jnp.sqrt(dot(start.e, start.e))
        far = (((a > FAR) == (self.size == _FAR)) | (self.size == _WIDE)) & (a * (1 - e) > _NEAREST)
        return far & jnp.all(jnp.abs(jnp.stack(self._offsets(start.j, point.j))) < 1)

    def near(self, start: Point, own: Own) -> Slopes:
        """With the slopes of the harmonics written out: JAX's own take twice as long."""
        chosen = self._largest(start, own)
        energy, by_action = self._polynomials(start, own, chosen)
        cosines_of = _cosines(self.whole.harmonics[:, chosen], self.whole.highest)

        def variables(e: Array, j: Array) -> tuple:
            eta = jnp.sqrt(dot(j, j))
            return self._offsets(start.j, j), bases(e / (1 + eta), j / eta)

        def slopes(point: Point, t: Array) -> Point:
            values, back = jax.vjp(variables, point.e, point.j)
            offsets, own_bases = stored(values)
            monomials, by_x, by_tilt = _monomials(self.size, *offsets)
            cosines, by_bases = cosines_of(own_bases)
            sizes, terms, rates = monomials @ energy, energy @ cosines, by_action @ cosines
            by_bases = jax.tree.map(lambda slope: slope @ sizes, by_bases)
            by_e, by_j = back(((terms @ by_x, terms @ by_tilt), by_bases))
            return Point(rates @ monomials[: len(rates)], by_e, by_j, jnp.zeros(3))

        return slopes

    def _largest(self, start: Point, own: Own) -> Array:
        """The harmonics k g + m h that matter most: each starts at eᵏ e1^|m|/qⁿ, n = max(k + 2, m).

        A term that vanishes for this very binary stays, for the sake of its derivative.
        """
        p, q, v, _ = self.whole.harmonics
        k, m = p + q, jnp.abs(p - q) + 2 * v
        e = jnp.sqrt(1 - dot(start.j, start.j) / (1 + self.size.reach[0]) ** 2)
        sizes = k * jnp.log(e / 2) + m * jnp.log(own.pair.e1 + 0.01)
        sizes -= jnp.maximum(k + 2, m) * jnp.log(start.action**2 * (1 - e))
        return jax.lax.top_k(jax.lax.stop_gradient(sizes), min(self.size.harmonics, len(k)))[1]

    def _polynomials(self, start: Point, own: Own, chosen: Array) -> Pair:
        """Those of Z and of ∂Z/∂L, each (terms, harmonics)."""
        whole, eta = self.whole, jnp.sqrt(dot(start.j, start.j))
        nodes, terms, (top, reach, *_) = self.size.nodes, self.size.terms, self.size
        u, tilts = (1 + reach[0] * nodes) / eta - 1, start.j[2] / eta + reach[1] * nodes
        fit = np.linalg.inv(np.vander(nodes, increasing=True))
        radial = jnp.dot(fit, whole.radial(whole.first.radial.shape[1], u).T)
        inclined = fit @ powers(tilts, whole.highest).T
        tables = whole.tables(start.action, eta, own, radial)
        rows = self.rows[:, chosen]
        energy, by_action = (
            (inclined[: degree + 1] @ (table[: degree + 1, rows] * (rows >= 0)))[
                tuple(terms[:, terms.sum(0) <= degree])
            ]
            for table, degree in zip(tables, (top, top - 3), strict=True)
        )
        return stored((energy, by_action))

    def _offsets(self, first: Array, j: Array) -> Pair:
        """x and δ, as shares of their reach."""
        eta0, eta, reach = jnp.sqrt(dot(first, first)), jnp.sqrt(dot(j, j)), self.size.reach
        return (eta0 / eta - 1) / reach[0], (j[2] / eta - first[2] / eta0) / reach[1]


@cache
def expanded_terms(degree: int, order: int, steps: int) -> tuple[ExpandedTerm, ...]:
    """Of `refined_term`, from the quickest."""
    far, whole = (refined_term(degree, order, steps, far=x) for x in (True, False))
    harmonic, tilt = np.asarray(whole.rows)
    rows = np.full((whole.highest + 1, whole.harmonics.shape[1]), -1)
    rows[tilt, harmonic] = np.arange(len(tilt))
    each = (far, _FAR), (whole, _NEAR), (whole, _WIDE)
    return tuple(ExpandedTerm(term, kept(lambda: jnp.asarray(rows)), size) for term, size in each)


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


def _monomials(size: _Size, x: Array, tilt: Array) -> tuple[Array, Array, Array]:
    """Those of its `terms`, and their slopes by both."""
    raised, (m, n) = partial(power, highest=size.degree), size.terms
    by_x, by_tilt = m * raised(x, np.maximum(m - 1, 0)), n * raised(tilt, np.maximum(n - 1, 0))
    return stored(raised(x, m) * raised(tilt, n)), by_x * raised(tilt, n), raised(x, m) * by_tilt


def _or_one(base: Pair, chosen: Array) -> Pair:
    return jnp.where(chosen, base[0], 1.0), jnp.where(chosen, base[1], 0.0)


def _times(a: Pair, b: Pair) -> Pair:
    return a[0] * b[0] - a[1] * b[1], a[0] * b[1] + a[1] * b[0]
