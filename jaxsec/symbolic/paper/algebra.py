"""The closed-form Poisson algebra with its book-keeping, in the units L* = n* = a1 = 1."""

from collections.abc import Iterable, Mapping
from fractions import Fraction
from functools import cached_property
from math import comb

import numpy as np
from sympy.polys.fields import FracElement

from jaxsec.symbolic.paper.constants import Constants
from jaxsec.symbolic.paper.table import coordinate_brackets
from jaxsec.symbolic.paper.truncation import MOST_WORK, too_large
from jaxsec.symbolic.series import Series, total

# In the planar problem g is the longitude of pericentre, and c = cos i and h do not occur.
# "phi1" stands for i φ1: φ1 is odd in time, like a sine, and so the coefficients stay real.
VARIABLES = ("sigma", "delta_L", "e", "eta", "c", "r1", "phi1", "f", "g", "h", "E1")
HALF = Fraction(1, 2)
# The bound on a single product is one on memory.
_MOST_IN_ALL, _MOST_AT_ONCE = MOST_WORK, 0.1 * MOST_WORK


class Algebra:
    """Series up to σ^limit, where e, μ and δL, and e1 count as σ, σ^nu and σ^nu1."""

    def __init__(
        self, constants: Constants, nu: int, nu1: int, limit: int, planar: bool, circular: bool
    ) -> None:
        self.constants, self.nu, self.nu1, self.limit = constants, nu, nu1, limit
        self.planar, self.circular = planar, circular
        self.work = 0.0

    def series(self, terms: Iterable[tuple[Fraction | int, Mapping[str, int]]]) -> Series:
        """From rational coefficients and their powers."""
        return Series.of(VARIABLES, ((self.constants.number(x), powers) for x, powers in terms))

    def monomial(self, value: Fraction | int = 1, **powers: int) -> Series:
        return self.series([(value, powers)])

    def cosine(self, angle: str, **powers: int) -> Series:
        return self.series((HALF, {angle: sign, **powers}) for sign in (1, -1))

    def i_sine(self, angle: str, **powers: int) -> Series:
        """i sin(angle), times a monomial."""
        return self.series((sign * HALF, {angle: sign, **powers}) for sign in (1, -1))

    def product(self, *factors: Series, limit: int | None = None) -> Series:
        """The truncated product. No factor after the second may lower the order."""
        highest = self.limit if limit is None else limit
        result = factors[0]
        for factor in factors[1:]:
            self._spend(result.partners(factor, "sigma", highest).sum() * self.constants.weight)
            result = result.times(factor, "sigma", highest)
        return result

    def _spend(self, work: float) -> None:
        """Count work, and refuse a truncation whose estimate was far too low."""
        self.work += work
        if work > _MOST_AT_ONCE:
            raise too_large(f"this truncation needs {work:.2g} terms at once", _MOST_AT_ONCE)
        if self.work > _MOST_IN_ALL:
            raise too_large("this truncation needs too many products of terms", _MOST_IN_ALL)

    def power(self, base: Series, exponent: int) -> Series:
        return self.product(self.monomial(), *[base] * exponent)

    def over_action(self, exponent: int) -> Series:
        """1/L^exponent in powers of δL, each of which counts as σ^nu (rule 7)."""
        return self.series(
            ((-1) ** k * comb(exponent + k - 1, k), {"delta_L": k, "sigma": k * self.nu})
            for k in range(self.limit // self.nu + 1)
        )

    def split_unity(self, eta: int) -> Series:
        """η^k as 1 + (η^k − 1) σ² (rule 5)."""
        terms = [(1, {}), (1, {"eta": eta, "sigma": 2}), (-1, {"sigma": 2})]
        return self.series(terms)

    @cached_property
    def perturber_distance(self) -> Series:
        """r1 = 1 − e1 cos E1 (rule 4)."""
        if self.circular:
            return self.monomial()
        return self.monomial() - self.cosine("E1", sigma=self.nu1).scaled(self.constants.e1)

    @cached_property
    def unity(self) -> Series:
        """(1 − e1 cos E1)/r1, which is 1: it gives every term the factor 1/r1 of dE1/dM1."""
        return self.perturber_distance.shifted(r1=0 if self.circular else -1)

    @cached_property
    def e1_sine(self) -> Series:
        """i e1 sin E1, which is i φ1 and i dr1/dE1, without its power of σ."""
        return self.i_sine("E1").scaled(self.constants.e1)

    def without_phi1(self, series: Series) -> Series:
        """With e1 sin E1 for φ1, which occurs at most linearly."""
        has = series.power("phi1") == 1
        return series.where(~has) + series.where(has).shifted(phi1=-1) * self.e1_sine

    def by_mean_anomaly(self, series: Series) -> Series:
        """The total derivative by M1."""
        by_anomaly = series.angle_derivative("E1")
        if self.circular:
            return by_anomaly
        by_distance = -(series.derivative("r1") * self.e1_sine).shifted(sigma=self.nu1).times_i()
        by_phi1 = series.derivative("phi1").shifted(sigma=-self.nu1).times_i()
        derivative = total([by_anomaly, by_distance, by_phi1]).shifted(r1=-1) - by_phi1
        return self.without_phi1(derivative).up_to("sigma", self.limit)

    @cached_property
    def structure(self) -> dict[tuple[str, str], Series]:
        """The brackets of the coordinates, with their book-keeping."""
        return {
            pair: self.product(self._graded(value), self.unity).times_i()
            for pair, value in coordinate_brackets().items()
            if not (self.planar and {"c", "h"} & set(pair))
        }

    def _graded(self, value: FracElement) -> Series:
        """A term in e^k counts as σ^k; the lowest have their η split as 1 + O(σ²)."""
        ((below, divisor),) = value.denom.terms()
        lowest = min(above[0] for above in value.numer) - below[0]
        parts = []
        for above, number in value.numer.terms():
            e, eta, f, c, _ = np.subtract(above, below).tolist()
            term = self.split_unity(eta) if e == lowest else self.monomial(eta=eta)
            parts.append(
                term.shifted(sigma=e, e=e, f=f, c=c).scaled(self.constants.number(number / divisor))
            )
        return total(parts) * self.over_action(below[-1]) if below[-1] else total(parts)


class LieDerivative:
    """F ↦ {F, χ} = Σ ∂F/∂x · {x, χ}, over the coordinates x, for an F that is free of J1."""

    def __init__(self, algebra: Algebra, generator: Series) -> None:
        self.algebra, self.generator = algebra, generator
        plain = algebra.without_phi1(generator)
        slopes = {y: partial(plain, y) for y in {y for _, y in algebra.structure}}
        parts: dict[str, list[Series]] = {}
        for (x, y), bracket in algebra.structure.items():
            # Every F but the kernel is of order nu or more, and so is its ∂/∂z, which needs an e.
            limit = algebra.limit - (0 if x == "delta_L" else algebra.nu)
            parts.setdefault(x, []).append(algebra.product(slopes[y], bracket, limit=limit))
        self.velocities = {x: total(terms) for x, terms in parts.items()}

    def __call__(self, series: Series) -> Series:
        return total(
            self.algebra.product(partial(series, x), velocity)
            for x, velocity in self.velocities.items()
        )

    def of_kernel(self) -> Series:
        """{n* δL + n1 J1, χ}."""
        drift = self.algebra.by_mean_anomaly(self.generator).scaled(self.algebra.constants.y)
        return self.velocities["delta_L"] - drift


def partial(series: Series, coordinate: str) -> Series:
    """The derivative by one of δL, z = e exp(if), its conjugate, η, i(f + g), c and ih."""
    if coordinate in ("z", "z_bar"):
        sign = 1 if coordinate == "z" else -1
        power = (series.power("e") + sign * (series.power("f") - series.power("g"))) // 2
        return series.weighted(power).shifted(sigma=-1, e=-1, f=-sign)
    if coordinate in ("u", "h"):
        return series.weighted(series.power("g" if coordinate == "u" else "h"))
    return series.derivative(coordinate)
