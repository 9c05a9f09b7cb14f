"""A secular Hamiltonian of either scheme, as tables over functions that are smooth everywhere.

With b = e/(1 + η), u = 1/η − 1 and c = cos i, the row (k, m, power) stands for

    bᵏ ((1 + c)/2)^(|k + m|/2) ((1 − c)/2)^(|k − m|/2) cos(k g + m h) · c^power,

and its coefficient is a polynomial in u and in the action, over (1 + u)^p (2 + u)^q. Powers of u
show the order in e where e is small, and add up without cancellation where it is near 1.
"""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np

from jaxsec.symbolic.regular import divide_inclination
from jaxsec.symbolic.series import Series, distinct_rows


@dataclass(frozen=True)
class SecularTable:
    """`kepler` holds the terms that depend on the action alone."""

    rows: np.ndarray  # (rows, 3): k, m, power
    action_powers: np.ndarray  # (actions,)
    kepler: np.ndarray  # (actions,)
    coefficients: np.ndarray  # (actions, rows, powers of u)
    denominator: np.ndarray  # p, q


def tabulate(series: Series, action: str, planar: bool) -> SecularTable:
    """`action` names the variable of the action. In a `planar` series g stands for g + h."""
    action_powers, place = np.unique(series.power(action), return_inverse=True)
    is_kepler = ~series.shifted(**{action: -series.power(action)}).exponents.any(1)
    kepler = np.zeros(len(action_powers))
    kepler[place[is_kepler]] = series.coefficients[is_kepler, 0]
    series = folded(series.where(~np.asarray(is_kepler)), planar)
    exponents = u_exponents(series, series.power("g"))
    lowest = exponents.min(0, initial=0)
    width = int((exponents - lowest).sum(1).max(initial=0)) + 1
    rows, row = distinct_rows(rows_of(series))
    places = np.searchsorted(action_powers, series.power(action)), row
    shape = len(action_powers), len(rows)
    coefficients = in_powers_of_u(series, exponents, lowest, width, places, shape)
    return SecularTable(rows, action_powers, kepler, coefficients, -lowest[1:])


def folded(series: Series, planar: bool = False) -> Series:
    """The real part, with k >= 0, and divided by the rows' own powers of (1 ± c)/2."""
    k, m = series.power("g"), series.power("h")
    flip = (k < 0) | ((k == 0) & (m < 0))
    series = series.shifted(g=-2 * k * flip, h=-2 * m * flip).collected()
    return series.shifted(h=series.power("g")) if planar else divide_inclination(series)


def rows_of(series: Series) -> np.ndarray:
    return np.stack([series.power(name) for name in "ghc"], 1)


def u_exponents(series: Series, k: np.ndarray) -> np.ndarray:
    """Each term's e, η and w, over b^|k|, as powers of u, 1 + u and 2 + u."""
    e, eta = series.power("e"), series.power("eta")
    w = series.power("w") if "w" in series.variables else 0
    return np.stack([(e - np.abs(k)) // 2, w - e - eta, (e + np.abs(k)) // 2 - w], 1)


@cache
def _expanded(u: int, one_plus: int, two_plus: int) -> np.ndarray:
    first, second = (
        [math.comb(power, k) * base ** (power - k) for k in range(power + 1)]
        for base, power in ((1.0, one_plus), (2.0, two_plus))
    )
    return np.append(np.zeros(u), np.convolve(first, second))


def in_powers_of_u(
    series: Series,
    exponents: np.ndarray,
    lowest: np.ndarray,
    width: int,
    places: tuple[np.ndarray, ...],
    shape: tuple[int, ...],
) -> np.ndarray:
    """The terms added up at their `places` in an array of shape (*shape, powers of u)."""
    kinds, kind_of = distinct_rows(exponents - lowest)
    expansions = np.zeros((len(kinds), width))
    for row, kind in zip(expansions, kinds.tolist(), strict=True):
        row[: sum(kind) + 1] = _expanded(*kind)
    by_kind = np.zeros((*shape, len(kinds)))
    np.add.at(by_kind, (*places, kind_of), series.coefficients[:, 0])
    table, singular = by_kind @ expansions, -lowest[0]
    # Negative powers of u come from terms such as (1 − η)/e², and cancel by d'Alembert's rule.
    if np.abs(table[..., :singular]).max(initial=0) > 1e-9 * np.abs(by_kind).max(initial=0):
        raise ValueError("the series is singular at e = 0")
    return table[..., singular:]
