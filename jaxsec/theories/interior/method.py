"""The interior normal form as a method: the host at the origin with gm = 1, and a1 = 1."""

from collections.abc import Callable
from typing import Any, ClassVar

import equinox as eqx
import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from jaxsec.orbits.kepler import eccentric_anomaly, equation_of_centre
from jaxsec.orbits.system import as_count
from jaxsec.secular.hamiltonian import Own, Point, Slopes, Term
from jaxsec.secular.method import ClosedForm, Findings, Pair
from jaxsec.theories.interior import assessment, nodes, polynomials
from jaxsec.theories.interior.mapping import flow

# Up to this multipole a polynomial is the cheaper, and beyond it the sum over nodes.
_WRITTEN_OUT = 4
DEGREES, ORDER, STEPS = (4, 8, 16), 3, 4
# Each iteration gains about the size of its generator: n1/n for the slow one, its square for the
# other.
_SLOW_ITERATIONS, _FAST_ITERATIONS = 16, 6


class InteriorTerm(Term):
    """Z to the multipole `degree`. The second `order` has Brown's term."""

    degree: int = eqx.field(static=True)
    order: int = eqx.field(static=True)
    lanes: ClassVar[int] = 16

    def energy(self, point: Point, t: Array, own: Own) -> Array:
        polynomial = self._polynomial
        total = polynomial(polynomial.coefficients(point.action, own.pair), point.e, point.j)
        return total + self._rest(own.pair)(point)

    def near(self, start: Point, own: Own) -> Slopes:
        polynomial, rest = self._polynomial, self._rest(own.pair)
        coefficients, by_action = jax.jvp(
            lambda action: polynomial.coefficients(action, own.pair),
            (start.action,),
            (jnp.ones_like(start.action),),
        )

        def slopes(point: Point, t: Array) -> Point:
            by = jax.grad(lambda x: polynomial(coefficients, x.e, x.j) + rest(x))(point)
            return by._replace(action=by.action + polynomial(by_action, point.e, point.j))

        return slopes

    def pace(self, start: Point, own: Own) -> Array:
        return assessment.pace(start.action**2, own.pair)

    @property
    def _polynomial(self) -> polynomials.Polynomial:
        return polynomials.hamiltonian(min(self.degree, _WRITTEN_OUT), self.order)

    def _rest(self, pair: Pair) -> Callable[[Point], ArrayLike]:
        if self.degree <= _WRITTEN_OUT:
            return lambda point: 0.0
        weights = nodes.mean_weights(self.degree, pair).at[: _WRITTEN_OUT - 1].set(0)
        return lambda point: nodes.mean_potential(point, weights)


class Interior(ClosedForm):
    """Multipoles up to `degree`, with so many `steps` of the first averaging.

    The map has two stages. The outer one removes the body's anomaly, and the perturber's from all
    but the quadrupole. The inner one removes that from the quadrupole, and keeps a exactly.
    """

    degree: int = eqx.field(static=True)
    order: int = eqx.field(static=True, default=ORDER)
    steps: int = eqx.field(static=True, default=STEPS)

    @property
    def kept(self) -> assessment.Truncation:
        return assessment.Truncation(self.degree, self.order, self.steps)

    def serves(self, states: Array, pair: Pair) -> Array:
        return assessment.serves(self.kept, states, pair)

    def findings(self, states: Array, pair: Pair) -> Findings:
        return assessment.findings(self.kept, states, pair)

    @property
    def term(self) -> InteriorTerm:
        return InteriorTerm(self.degree, self.order)

    def generator(self, states: Array, anomaly: Array, pair: Pair) -> Array:
        def one(state: Array, anomaly: Array, pair: Pair) -> Array:
            (slow, fast), point = self.stages(anomaly, pair), Point.from_state(state)
            return slow(point) + fast(point)

        return jax.vmap(one)(states, anomaly, pair)

    def transform(self, states: Array, anomaly: Array, pair: Pair, direction: ArrayLike) -> Array:
        """Osculating states to mean ones (`direction` −1), or back (+1)."""

        def one(state: Array, anomaly: Array, pair: Pair) -> Array:
            slow, fast = self.stages(anomaly, pair)

            def stage(point: Point, is_slow: Array) -> tuple[Point, None]:
                return jax.lax.cond(
                    is_slow,
                    lambda: flow(slow, point, direction, _SLOW_ITERATIONS),
                    lambda: flow(fast, point, direction, _FAST_ITERATIONS),
                ), None

            order = jnp.array([1, -1]) * direction > 0
            return jax.lax.scan(stage, Point.from_state(state), order)[0].to_state()

        return jax.vmap(one)(states, anomaly, pair)

    def stages(
        self, anomaly: Array, pair: Pair, wanted: Array | None = None
    ) -> tuple[Callable[[Point], Array], ...]:
        """The inner and the outer generator of one orbit, with the perturber at its `anomaly`.

        `wanted` weights the outer one's steps. Its integral over the perturber is in the first.
        """
        place, polynomial = _place(anomaly, pair.e1), polynomials.slow_generator(self.order)
        weights = nodes.generator_weights(self.degree, self.steps, pair, place).at[0, 0].set(0)
        if wanted is not None:
            weights *= jnp.append(wanted[0], wanted)[:, None]

        def slow(point: Point) -> Array:
            coefficients = polynomial.coefficients(point.action, pair, place)
            return polynomial(coefficients, point.e, point.j) / jnp.sqrt(1 + pair.mu)

        return slow, lambda point: nodes.generator(point, weights)


def sizes() -> tuple[Interior, ...]:
    """From the cheapest to the dearest."""
    return tuple(map(Interior, DEGREES))


def truncated(multipole: int | None, order: int | None) -> tuple[Interior, ...]:
    """The `sizes` that a user's truncation leaves. None keeps the usual."""
    degrees = DEGREES if multipole is None else (as_count("multipole", multipole, 2, DEGREES[-1]),)
    order = ORDER if order is None else as_count("order", order, 1, ORDER)
    return tuple(Interior(degree, order) for degree in degrees)


def _place(anomaly: Array, e1: Any) -> tuple[Array, Array, Array]:
    """cos f1, sin f1 and f1 − M1."""
    eccentric, eta1 = eccentric_anomaly(anomaly, e1), jnp.sqrt(1 - e1**2)
    distance = 1 - e1 * jnp.cos(eccentric)
    cos, sin = (jnp.cos(eccentric) - e1) / distance, eta1 * jnp.sin(eccentric) / distance
    return cos, sin, equation_of_centre(e1 * cos, e1 * sin, eta1)
