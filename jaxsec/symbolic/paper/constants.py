"""The parameters of a normalisation, as floats or as exact coefficients.

The normaliser works with L* = n* = a1 = 1, where only μ, e1, η1, α = a1/a* and y = n1/n* are
left. These two classes are all that differs between its float and its exact runs.
Their `weight` is the measured cost of a coefficient, where one float counts as 1.
"""

from dataclasses import replace
from fractions import Fraction
from typing import TYPE_CHECKING

import numpy as np
import sympy as sp

from jaxsec.symbolic import symbols
from jaxsec.symbolic.paper.exact import RING, Exact
from jaxsec.symbolic.series import Series, distinct_rows

if TYPE_CHECKING:
    from jaxsec.orbits.system import System

# A divisor s1 n + s4 n1 vanishes when it is this small a share of s1 n.
_VANISHING = 1e-6


class FloatConstants:
    """Floats, with a column for each a* of the array `a`."""

    def __init__(self, system: "System", a: np.ndarray) -> None:
        gm0 = system.gm * (1 - system.mu)
        self.a1, self.L_star, self.n_star = system.a1, np.sqrt(gm0 * a), np.sqrt(gm0 / a) / a
        self.mu, self.e1, self.eta1 = system.mu, system.e1, np.sqrt(1 - system.e1**2)
        self.alpha, self.y = system.a1 / a, system.n1 / self.n_star
        self.weight = 1 + (len(a) - 1) / 10

    def number(self, value: Fraction | int) -> float:
        return float(value)

    def over_divisors(self, s1: np.ndarray, s4: np.ndarray) -> np.ndarray:
        """1/(s1 + s4 y), of shape (terms, columns). A resonant column gets zeros to go on with."""
        divisors = s1[:, None] + s4[:, None] * self.y
        return 1 / np.where(self.vanishing(s1, s4), np.inf, divisors)

    def vanishing(self, s1: np.ndarray, s4: np.ndarray) -> np.ndarray:
        """Where s1 n + s4 n1 vanishes, for n = n* or for the true n about the total mass."""
        s1, s4 = s1[:, None], s4[:, None]
        gaps = [np.abs(s1 + s4 * self.y * shift) for shift in (1, np.sqrt(1 - self.mu))]
        return np.minimum(*gaps) < _VANISHING * np.abs(s1)

    def in_units(self, series: Series, is_generator: bool = False) -> Series:
        """An energy, or a generator, in the units of the system."""
        unit = self.L_star * (1 if is_generator else self.n_star)
        actions, lengths = (series.power(name)[:, None] for name in ("delta_L", "r1"))
        return series.scaled(unit / self.L_star**actions / self.a1**lengths)


class ExactConstants:
    """Exact coefficients, which become SymPy expressions at the end."""

    n_star, weight = symbols.n_star, 150
    mu, e1, eta1, alpha = (Exact.of(parameter) for parameter in RING.gens)
    y = Exact.of(1, y_power=1)

    def number(self, value: Fraction | int) -> Exact:
        return Exact.of(sp.QQ(value.numerator, value.denominator))

    def over_divisors(self, s1: np.ndarray, s4: np.ndarray) -> np.ndarray:
        """1/(s1 + s4 y), of shape (terms, 1)."""
        pairs, place = distinct_rows(np.stack([s1, s4], 1))
        values = [Exact.over_divisor(*pair) for pair in pairs.tolist()]
        return np.array(values, dtype=object)[place, None]

    def in_units(self, series: Series, is_generator: bool = False) -> Series:
        """An energy, or a generator, with SymPy coefficients."""
        unit = (symbols.gm0 / symbols.L_star) ** 2 / (symbols.n_star if is_generator else 1)
        powers = np.stack([series.power("delta_L"), series.power("r1")], 1)
        pairs, place = distinct_rows(powers)
        units = [unit / symbols.L_star**j / symbols.a1**k for j, k in pairs.tolist()]
        values = [
            x.as_expr(units[k]) for x, k in zip(series.coefficients[:, 0], place, strict=True)
        ]
        return replace(series, coefficients=np.array(values, dtype=object).reshape(-1, 1))


Constants = FloatConstants | ExactConstants
