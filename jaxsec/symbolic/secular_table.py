"""A secular Hamiltonian of either scheme, as tables over functions that are smooth everywhere.

With b = e/(1 + η), u = 1/η − 1 and c = cos i, the row (k, m, power) stands for

    bᵏ ((1 + c)/2)^(|k + m|/2) ((1 − c)/2)^(|k − m|/2) cos(k g + m h) · c^power,

and its coefficient is a polynomial in u and in the action, over (1 + u)^p (2 + u)^q. Powers of u
show the order in e where e is small, and add up without cancellation where it is near 1.
"""

import math
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from numpy.polynomial import polynomial

from jaxsec.symbolic.refined.hamiltonian import SecularSeries, label_keys
from jaxsec.symbolic.regular import divide_inclination
from jaxsec.symbolic.series import Series, distinct_rows


@dataclass(frozen=True)
class DividedTable:
    """The terms with divisors: inclination · radial · L^action_power · x^a (pole · x − 1)^b."""

    rows: np.ndarray  # (own rows,): their places among all rows
    inclination: np.ndarray  # (own rows, items, j)
    radial: np.ndarray  # (items, powers of u, divisors)
    action_powers: np.ndarray  # (items,)
    divisors: np.ndarray  # (divisors, 3): a, b, pole


@dataclass(frozen=True)
class SecularTable:
    """`kepler` holds the terms that depend on the action alone."""

    rows: np.ndarray  # (rows, 3): k, m, power
    action_powers: np.ndarray  # (actions,)
    kepler: np.ndarray  # (actions,)
    coefficients: np.ndarray  # (actions, rows, powers of u)
    denominator: tuple[int, int]  # p, q
    divided: DividedTable | None

    def pruned(self, pericentre: float, share: float) -> "SecularTable":
        """Without the rows below `share` of the largest, on all orbits with this pericentre."""
        e = np.array([0.1, 0.4, 0.7, 0.99])
        eta, action = np.sqrt(1 - e**2), np.sqrt(pericentre / (1 - e))
        by_action = polynomial.polyval(1 / eta - 1, np.moveaxis(self.coefficients, -1, 0))
        sizes = np.abs(np.einsum("are,ae->re", by_action, action ** self.action_powers[:, None]))
        sizes *= (e / (1 + eta)) ** self.rows[:, :1]
        keep = (sizes >= share * sizes.max(0)).any(1)
        divided = self.divided
        if divided:
            # Its sizes depend on the divisors, so its rows stay wherever their harmonic does.
            _, harmonic = distinct_rows(self.rows[:, :2])
            own = np.isin(harmonic[divided.rows], harmonic[keep])
            keep[divided.rows[own]] = True
            places = (np.cumsum(keep) - 1)[divided.rows[own]]
            divided = replace(divided, rows=places, inclination=divided.inclination[own])
        return replace(
            self, rows=self.rows[keep], coefficients=self.coefficients[:, keep], divided=divided
        )

    def undivided(self, terms: int) -> "SecularTable":
        """With the divisors expanded to so many powers of x = n/j, which are powers of L too."""
        if self.divided is None:
            return self
        own, m = self.divided, np.arange(terms)
        series = np.zeros((len(own.divisors), terms))
        for row, (a, b, pole) in zip(series, own.divisors.tolist(), strict=True):
            row[a:] = [(-1) ** b * math.comb(k - b - 1, k) * pole**k for k in range(terms - a)]
        by_j = own.inclination @ np.arange(1.0, own.inclination.shape[-1] + 1)[:, None] ** -m
        radial, exponents = own.radial @ series, own.action_powers[:, None] - 3 * m
        action_powers = np.union1d(self.action_powers, exponents)
        coefficients = np.zeros((len(action_powers), *self.coefficients.shape[1:]))
        kepler, steady = np.zeros(len(action_powers)), np.isin(action_powers, self.action_powers)
        coefficients[steady], kepler[steady] = self.coefficients, self.kepler
        for table, power in zip(coefficients, action_powers, strict=True):
            item, order = np.nonzero(exponents == power)
            table[own.rows] += by_j[:, item, order] @ radial[item, :, order]
        return SecularTable(self.rows, action_powers, kepler, coefficients, self.denominator, None)


def tabulate(series: SecularSeries, action: str = "L", planar: bool = False) -> SecularTable:
    """`action` names the variable of the action. In a `planar` series g stands for g + h."""
    steady = series.steady
    action_powers = np.unique(steady.power(action))
    others = steady.shifted(**{action: -steady.power(action)}).exponents
    is_kepler = np.count_nonzero(others, axis=1) == 0
    kepler = np.zeros(len(action_powers))
    kepler[np.searchsorted(action_powers, steady.power(action)[is_kepler])] = steady.coefficients[
        is_kepler, 0
    ]
    steady = _folded(steady.where(~is_kepler), planar)
    inclinations = [_folded(inclination, planar) for inclination, _ in series.divided]
    radials = [radial for _, radial in series.divided]

    exponents = [_u_exponents(steady, steady.power("g"))]
    exponents += [_u_exponents(r, r.power("k") + r.power("k2")) for r in radials]
    lowest = np.concatenate(exponents).min(0, initial=0)
    width = int((np.concatenate(exponents) - lowest).sum(1).max(initial=0)) + 1

    rows, places = distinct_rows(np.concatenate([_rows(part) for part in [steady, *inclinations]]))
    own = np.searchsorted(action_powers, steady.power(action)), places[: len(steady)]
    coefficients = _in_powers_of_u(
        steady, exponents[0], lowest, width, own, (len(action_powers), len(rows))
    )
    divided = None
    if radials:
        divided = _divided(
            inclinations, radials, places[len(steady) :], exponents[1:], lowest, width
        )
    denominator = -int(lowest[1]), -int(lowest[2])
    return SecularTable(rows, action_powers, kepler, coefficients, denominator, divided)


def _folded(series: Series, planar: bool) -> Series:
    """The real part, with k >= 0, and divided by the rows' own powers of (1 ± c)/2."""
    k, m = series.power("g"), series.power("h")
    flip = (k < 0) | ((k == 0) & (m < 0))
    series = series.shifted(g=-2 * k * flip, h=-2 * m * flip).collected()
    return series.shifted(h=series.power("g")) if planar else divide_inclination(series)


def _rows(series: Series) -> np.ndarray:
    return np.stack([series.power(name) for name in "ghc"], 1)


def _u_exponents(series: Series, k: np.ndarray) -> np.ndarray:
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


def _in_powers_of_u(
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


def _divided(
    inclinations: list[Series],
    radials: list[Series],
    places: np.ndarray,
    exponents: list[np.ndarray],
    lowest: np.ndarray,
    width: int,
) -> DividedTable:
    """An item is one pair of series with one pair of labels."""
    names = ("x", "A", "pole")
    divisors, divisor_of = distinct_rows(
        np.concatenate([np.stack([r.power(name) for name in names], 1) for r in radials])
    )
    rows, row_of = np.unique(places, return_inverse=True)
    left, right, action_powers = [], [], []
    for inclination, radial, own_exponents, own_rows, own_divisors in zip(
        inclinations,
        radials,
        exponents,
        _split(row_of, inclinations),
        _split(divisor_of, radials),
        strict=True,
    ):
        keys, item_of = np.unique(label_keys(radial), return_inverse=True)
        table = _in_powers_of_u(
            radial,
            own_exponents,
            lowest,
            width,
            (item_of, own_divisors),
            (len(keys), len(divisors)),
        )
        right.append(table.swapaxes(1, 2))
        matches = label_keys(inclination)[:, None] == keys
        term, item = np.nonzero(matches)
        left.append(np.zeros((len(rows), len(keys), inclination.coefficients.shape[1])))
        left[-1][own_rows[term], item] = inclination.coefficients[term]
        action_powers.append(np.full(len(keys), radial.power("L")[0]))
    return DividedTable(
        rows,
        np.concatenate(left, 1),
        np.concatenate(right),
        np.concatenate(action_powers),
        divisors,
    )


def _split(values: np.ndarray, parts: list[Series]) -> list[np.ndarray]:
    return np.split(values, np.cumsum([len(part) for part in parts])[:-1])
