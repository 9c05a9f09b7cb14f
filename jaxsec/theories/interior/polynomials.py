"""SymPy's polynomials in the vectors e and j as JAX functions, for one orbit."""

from collections.abc import Sequence
from functools import cache
from itertools import groupby
from typing import TYPE_CHECKING

import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from jaxsec.orbits.geometry import dot
from jaxsec.secular.method import Pair

if TYPE_CHECKING:
    from jaxsec.symbolic.interior.parts import Part

# The first generators of `slow.SLOW` describe the perturber, and the others the orbit.
_GIVEN = 5


class Polynomial:
    """A sum of parts. Its coefficients are worked out once for an orbit, which keeps its L."""

    def __init__(self, parts: Sequence["Part"]) -> None:
        terms: list[tuple] = [
            (powers[_GIVEN:], (index, *powers[:_GIVEN]), float(number))
            for index, part in enumerate(parts)
            for powers, number in part.polynomial.items()
        ]
        self.parts = parts
        self.monomials, columns = (sorted({term[k] for term in terms}) for k in (0, 1))
        self.columns, self.table = np.array(columns), np.zeros((len(self.monomials), len(columns)))
        for monomial, column, number in terms:
            self.table[self.monomials.index(monomial), columns.index(column)] = number

    def coefficients(self, action: Array, pair: Pair, place: Sequence[ArrayLike] = ()) -> tuple:
        """One for each monomial. A generator needs the `place`: cos f1, sin f1 and f1 − M1."""
        n1, eta1 = jnp.sqrt(1 + pair.mu), jnp.sqrt(1 - pair.e1**2)
        given = jnp.array([*(place or (1.0, 1.0, 1.0)), pair.e1, pair.e1 / (1 + eta1)])
        sizes = jnp.stack([part.size(pair.mu, action, n1, eta1) for part in self.parts])
        powers = jnp.stack([given**k for k in range(self.columns[:, 1:].max() + 1)])
        values = sizes[self.columns[:, 0]]
        for k in range(_GIVEN):
            values *= powers[self.columns[:, k + 1], k]
        return jnp.unstack(self.table @ values)

    def __call__(self, coefficients: tuple, e: Array, j: Array) -> Array:
        (ex, ey, ez), (jx, jy, jz) = jnp.unstack(e), jnp.unstack(j)
        terms = list(zip(self.monomials, coefficients, strict=True))
        return _horner(terms, (ey, jy, ex, jx, ez, jz, dot(e, e)))


def _horner(terms: list[tuple[tuple[int, ...], Array]], variables: tuple[Array, ...]) -> Array:
    """Of sorted terms (exponents, coefficient)."""
    if not variables:
        return terms[0][1]
    total, last = None, 0
    for power, group in groupby(reversed(terms), lambda term: term[0][0]):
        inner = _horner([(powers[1:], x) for powers, x in group][::-1], variables[1:])
        total = inner if total is None else total * variables[0] ** (last - power) + inner
        last = power
    assert total is not None
    return total * variables[0] ** last if last else total


@cache
def hamiltonian(degree: int, order: int) -> Polynomial:
    """Z to this multipole. SymPy is loaded only when a function is traced."""
    from jaxsec.symbolic.interior.parts import hamiltonian_parts

    return Polynomial(hamiltonian_parts(degree, order))


@cache
def fourth_order() -> Polynomial:
    """The quadrupole's Z4 of the second averaging, with a circular perturber's coefficients."""
    from jaxsec.symbolic.interior import parts, slow

    return Polynomial([parts.Part(slow.fourth_order(), (2,) * 4)])


@cache
def slow_generator(order: int) -> Polynomial:
    """n1 χ of the quadrupole's second averaging."""
    from jaxsec.symbolic.interior.parts import generator_parts

    return Polynomial(generator_parts(2, order))
