"""The refined scheme as a method, for orbits outside a binary; gm = a1 = n1 = 1."""

from dataclasses import replace
from functools import cache
from typing import Any, Self

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.tree_util import Partial

from jaxsec.batch.xla import stored
from jaxsec.orbits.geometry import LocalOrbit
from jaxsec.secular.lie_map import lie_map
from jaxsec.secular.method import ClosedForm, Findings, Pair
from jaxsec.symbolic.refined.potential import degrees_and_orders, omitted_share
from jaxsec.symbolic.refined.table import second_order_steps
from jaxsec.theories.refined.binary import omitted_harmonics, weights
from jaxsec.theories.refined.expansion import ExpandedTerm, expanded_terms
from jaxsec.theories.refined.findings import findings
from jaxsec.theories.refined.generator import (
    MOST_STEPS,
    USUAL_DEGREE,
    RefinedGenerator,
    quadrupole,
)
from jaxsec.theories.refined.term import RefinedTerm, counted_rows, refined_term

# Harmonics of M1 come in these counts, so that few shapes are ever compiled.
_HARMONIC_COUNTS = (12, 20, 32, 64)
# Those left out must swing the energy by less than this share of mu, as the second order does,
# or by less than this floor.
_OMITTED, _OMITTED_FLOOR = 1e-3, 1e-7
# A far orbit's map takes only so many multipoles and harmonics, at half the cost. The next
# multipole must be below this share of the second order, which is about (mu/q²)².
_FAR_DEGREE, _FAR_SHARE = 8, 0.3


class Refined(ClosedForm):
    """With the multipoles up to `degree`, to this `order`, and so many `harmonics` of M1.

    With `steps`, every orbit takes that many; without, its own best number.
    """

    wanted: Any  # (steps,): 1 for each step that is part of the generator
    counted: Any  # `counted_rows`, or None for all
    degree: int = eqx.field(static=True)
    order: int = eqx.field(static=True)
    steps: int | None = eqx.field(static=True)
    harmonics: int = eqx.field(static=True)
    exact: bool = eqx.field(static=True, default=False)  # whether every midpoint is iterated

    def serves(self, states: Array, pair: Pair) -> Array:
        if self.harmonics == _HARMONIC_COUNTS[-1]:
            return jnp.ones(len(states), bool)
        enough = jnp.maximum(_OMITTED * pair.mu, _OMITTED_FLOOR)
        serves = omitted_harmonics(jnp.asarray(pair.e1), self.harmonics) < enough
        if not self.is_far:
            return serves
        orbit = LocalOrbit.from_state(states)
        closeness = (1 + orbit.e) / orbit.p
        reach = (1 - pair.mu) * (1 + pair.e1)
        omitted = reach ** (_FAR_DEGREE + 1) * closeness ** (_FAR_DEGREE - 3)
        return serves & (omitted < _FAR_SHARE * pair.mu)

    @property
    def is_far(self) -> bool:
        """Whether its generator leaves out multipoles that its Hamiltonian has."""
        return self.harmonics == _FAR_DEGREE

    def has_harmonics(self, pair: Pair) -> bool:
        """Whether they are enough for this one binary: as in `serves`, but not interpolated."""
        enough = max(_OMITTED * float(pair.mu), _OMITTED_FLOOR)
        share = omitted_share(float(pair.e1), self.harmonics)
        return share < enough or self.harmonics == _HARMONIC_COUNTS[-1]

    def generator(self, states: Array, anomaly: Array, pair: Pair) -> Array:
        return self.of(pair)(states, anomaly)

    def transform(self, states: Array, anomaly: Array, pair: Pair, direction: Array) -> Array:
        rough = None if self.exact else Partial(quadrupole)
        return lie_map(Partial(_generator, self), rough, direction, states, (anomaly, pair))

    def findings(self, states: Array, pair: Pair) -> Findings:
        return findings(self.of(pair), _FAR_DEGREE if self.is_far else self.degree, states, pair)

    @property
    def term(self) -> RefinedTerm:
        whole = refined_term(*self._truncation)
        return whole if self.counted is None else replace(whole, counted=self.counted)

    @property
    def shortcuts(self) -> tuple[ExpandedTerm, ...]:
        return expanded_terms(*self._truncation)

    def pruned(self, pair: Pair) -> Self:
        """Without the rows of the Hamiltonian that do not matter to this one binary."""
        return replace(self, counted=counted_rows(*self._truncation, pair))

    def of(self, pair: Pair) -> RefinedGenerator:
        """The generator of these binaries."""
        padded = _FAR_DEGREE if self.is_far else max(self.degree, USUAL_DEGREE)
        own = _ring_weights(pair, padded, self.harmonics, self.degree)
        return RefinedGenerator(own, self.wanted, padded, self.steps is None)

    @property
    def _truncation(self) -> tuple[int, int, int]:
        return self.degree, self.order, second_order_steps(self.steps)


def _generator(method: Refined, states: Array, given: tuple[Array, Pair]) -> Array:
    return method.generator(states, *given)


def _ring_weights(pair: Pair, degree: int, harmonics: int, counted: int) -> tuple[Array, Array]:
    """Of the solid harmonics' real and imaginary parts, and zero beyond the degree `counted`."""
    n, m = degrees_and_orders(degree)
    every = weights(pair, degree, harmonics) * (-1.0 * (n <= counted))
    plus, minus = every[:, harmonics:], every[:, harmonics::-1] * (m > 0)
    return stored((plus + minus, plus - minus))


@cache
def sizes(
    degree: int = USUAL_DEGREE, order: int = 2, steps: int | None = None
) -> tuple[Refined, ...]:
    """From the cheapest to the dearest, which serves every orbit. All have one `term`."""
    wanted = np.ones(MOST_STEPS) if steps is None else 1.0 * (np.arange(steps + 1) < steps)
    far = [_FAR_DEGREE] if steps is None and degree > _FAR_DEGREE else []
    counts = far + [count for count in _HARMONIC_COUNTS if count >= degree]
    return tuple(Refined(wanted, None, degree, order, steps, x) for x in counts)
