"""Averages over the body's mean anomaly, in closed form, with gm = a1 = n1 = 1.

A term of the perturbation is U(i, g, h) · T(f, e, L) · exp(−i j M1), with

    U = mass_factor(n) X[n, m, j] F[n, k, m](cos i) exp i(k g + m h),    T = −exp(i k f)/Rⁿ⁺¹,

and its term of the generator has Y/i in place of T. The mean Poisson bracket of a term of the
perturbation and one (primed) of the generator is

    U U′ α + [(m − k c) U ∂U′/∂c − (m′ − k′ c) U′ ∂U/∂c] β,        c = cos i,
    α = ∂/∂L ⟨Y ∂T/∂ℓ⟩/i + k ∂/∂G ⟨T Y⟩ − (k + k′) ⟨Y ∂T/∂G⟩,      β = ⟨T Y⟩/G.

This module finds ⟨T⟩, α and β. They are series in e, η, w = 1/(1 + η) and L; for j ≠ 0 also in
x = n/j and in A = pole · x − 1, a divisor over j. "pole", "k", "m" and their seconds are labels.
"""

from fractions import Fraction
from functools import cache
from itertools import islice

import numpy as np

from jaxsec.symbolic.refined.arrays import steps_of
from jaxsec.symbolic.series import Series, total

VARIABLES = ("e", "eta", "w", "L", "x", "A", "pole", "f", "c", "g", "h", "k", "k2", "m", "m2")

# The second order keeps the pairs of multipoles whose degrees add up to no more than this, and
# for j ≠ 0 this many steps and harmonics. The rest is a few parts in 1000 of the second order.
ZONAL_DEGREE_SUM, TESSERAL_DEGREE_SUM = 8, 6
TESSERAL_STEPS, TESSERAL_HARMONICS = 4, 6


def degree_pairs(degree: int, degree_sum: int) -> list[tuple[int, int, int]]:
    """(n, n′, count) with n >= n′. The mean bracket is symmetric, so unequal ones count twice."""
    return [
        (n, n2, 1 if n == n2 else 2)
        for n in range(2, degree + 1)
        for n2 in range(2, min(n, degree_sum - n) + 1)
    ]


@cache
def mean_radial(degree: int, exact: bool = False) -> Series:
    """⟨T⟩ for every k."""
    weighted = _Terms(exact).per_true_anomaly(degree)
    return weighted.where(weighted.power("f") == 0)


@cache
def bracket_radials(
    degree: int, degree2: int, steps: int | None, exact: bool = False
) -> tuple[Series, Series]:
    """α and β for every k and k′: those of j = 0 if `steps` is None, else j times the others."""
    terms = _Terms(exact)
    solution = (
        terms.zonal(degree2, 2 * degree + 1) if steps is None else terms.tesseral(degree2, steps)
    )
    solution = solution.shifted(k2=solution.power("k"), k=-solution.power("k"))

    def mean(factor: Series) -> Series:
        return matched_product(factor, solution, factor.power("f"), -solution.power("f"))

    potential, weighted = terms.potential(degree), terms.per_true_anomaly(degree)
    product = mean(weighted)
    by_g = terms.by_momentum(product)
    shifted = mean(terms.weighted_by_momentum(degree))
    alpha = total(
        [
            terms.by_action(mean(potential.weighted(potential.power("f")))),
            by_g.weighted(by_g.power("k")),
            shifted.weighted(-shifted.power("k") - shifted.power("k2")),
        ]
    )
    return alpha, product.shifted(L=-1, eta=-1)


def matched_product(
    left: Series, right: Series, left_keys: np.ndarray, right_keys: np.ndarray
) -> Series:
    """The sum of the products of those terms whose keys are equal."""
    keys = np.intersect1d(left_keys, right_keys)
    parts = [left.where(left_keys == key) * right.where(right_keys == key) for key in keys]
    return total([left.where(np.arange(0)), *parts])


class _Terms:
    """The building blocks, with float or with exact coefficients."""

    def __init__(self, exact: bool) -> None:
        self.one: Fraction | float = Fraction(1) if exact else 1.0
        self.unit = self.series((1, {}))
        self.cos = self.series((1, {"f": 1}), (1, {"f": -1})).scaled(self.one / 2)
        self.i_sin = self.cos.weighted(self.cos.power("f"))
        self.p_over_r = self.unit + self.cos.shifted(e=1)

    def series(self, *terms: tuple[int, dict]) -> Series:
        return Series.of(VARIABLES, [(self.one * value, powers) for value, powers in terms])

    def over(self, series: Series, integers: np.ndarray) -> Series:
        return series.scaled(
            np.array(self.one) / integers.astype(series.coefficients.dtype)[:, None]
        )

    def potential(self, degree: int, fewer: int = 0) -> Series:
        """T for every k, over (1 + e cos f)^fewer."""
        result = self.series(*((-1, {"f": k, "k": k}) for k in range(-degree, degree + 1, 2)))
        for _ in range(degree + 1 - fewer):
            result = result * self.p_over_r
        return result.shifted(L=-2 * degree - 2, eta=-2 * degree - 2)

    def per_true_anomaly(self, degree: int) -> Series:
        """T ∂ℓ/∂f, whose mean over f is that of T over ℓ."""
        return self.potential(degree, fewer=2).shifted(eta=3)

    def weighted_by_momentum(self, degree: int) -> Series:
        """∂T/∂G · ∂ℓ/∂f, from ∂R/∂e = −a cos f and ∂f/∂e = sin f (2 + e cos f)/η²."""
        weighted = self.per_true_anomaly(degree)
        radial = (weighted * self.cos * self.p_over_r).scaled(degree + 1)
        angular = weighted.weighted(weighted.power("k")) * self.i_sin * (self.p_over_r + self.unit)
        return -(radial + angular).shifted(e=-1, eta=-1, L=-1)

    def by_eta(self, series: Series) -> Series:
        """d/dη, with e and w as functions of η."""
        by_e, by_w = series.derivative("e"), series.derivative("w")
        return series.derivative("eta") - by_e.shifted(eta=1, e=-1) - by_w.shifted(w=2)

    def by_momentum(self, series: Series) -> Series:
        """∂/∂G of an average."""
        return self.by_eta(series).shifted(L=-1)

    def by_action(self, series: Series) -> Series:
        """∂/∂L of an average. x, and with it A + 1, goes as L⁻³."""
        own = series.weighted(series.power("L") - 3 * series.power("x") - 3 * series.power("A"))
        rest = series.derivative("A").scaled(3) + self.by_eta(series).shifted(eta=1)
        return (own - rest).shifted(L=-1)

    def zonal(self, degree: int, highest: int) -> Series:
        """Y for j = 0, with mean zero, as a Fourier series in f up to the harmonic `highest`.

        The mean of exp(isf) over ℓ is b[s] = (−e w)^|s| (1 + |s| η), and the equation of the
        centre is −Σ b[s] exp(isf)/(is).
        """
        means = self.series(
            *(
                ((-1) ** abs(s) * size, {"f": s, "e": abs(s), "w": abs(s), "eta": power})
                for s in range(-highest, highest + 1)
                for power, size in enumerate((1, abs(s)))
                if s
            )
        )
        means = self.over(means, means.power("f"))
        weighted = self.per_true_anomaly(degree)
        periodic, steady = (
            weighted.where(keep) for keep in (weighted.power("f") != 0, weighted.power("f") == 0)
        )
        # b[s]/s is odd in s, so this is minus the mean of the periodic part.
        offset = matched_product(periodic, means, periodic.power("f"), -means.power("f"))
        return (self.over(periodic, periodic.power("f")) - steady * means + offset).shifted(L=3)

    def tesseral(self, degree: int, steps: int) -> Series:
        """j Y for j ≠ 0, as the sum of its steps."""
        defect = (self.unit - (self.p_over_r * self.p_over_r).shifted(eta=-3)).shifted(x=1)
        terms = steps_of(
            self.potential(degree), self.divided, lambda y: y.weighted(y.power("f")) * defect
        )
        return total(islice(terms, steps))

    def divided(self, series: Series) -> Series:
        """Each harmonic s over B = s x − 1, in partial fractions.

        For another pole σ, 1/(Aʳ B) = [σ/Aʳ − s/(Aʳ⁻¹ B)]/(s − σ).
        """
        parts = []
        while len(series):
            s, pole = series.power("f"), series.power("pole")
            simple = (series.power("A") == 0) | (s == pole)
            parts.append(series.shifted(A=-1, pole=s - pole).where(simple))
            series = self.over(series.where(~simple), (s - pole)[~simple])
            parts.append(series.weighted(series.power("pole")))
            series = series.weighted(-series.power("f")).shifted(A=1)
        return total(parts)
