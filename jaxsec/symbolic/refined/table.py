"""The refined scheme's secular Hamiltonian, Z1 + ½ ⟨{H1 + Z1, χ}⟩, as tables for every binary.

The binary enters only through the weights W[n, m, j] = mass_factor(n) X[n, m, j]: Z1 is linear in
those of j = 0, and Z2 in the products W[n, m, −j] W[n′, m′, j]. What multiplies them is a factor in
the inclination, found here, times a radial one of `averages`. The mean of χ is zero, so Z1 adds
nothing to the bracket. Rows and powers of u are those of `secular_table`.
"""

import math
from collections.abc import Iterator
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from jaxsec.symbolic.refined import averages
from jaxsec.symbolic.refined.averages import VARIABLES
from jaxsec.symbolic.refined.potential import inclination_table, solid_index
from jaxsec.symbolic.secular_table import folded, in_powers_of_u, rows_of, u_exponents
from jaxsec.symbolic.series import Series, distinct_rows

# The tables are built with NumPy, and later moved to a device.
Numbers = Any
HARMONICS = np.arange(-averages.TESSERAL_HARMONICS, averages.TESSERAL_HARMONICS + 1)


class Linear(NamedTuple):
    """Z1: the sum over items of weight · inclination · radial · L^power. An item is one n and k."""

    factors: Numbers  # (items, rows): the weight's `solid_index`
    action_powers: Numbers  # (items,)
    inclination: Numbers  # (items, rows)
    radial: Numbers  # (items, powers of u)


class Quadratic(NamedTuple):
    """Terms of Z2 with no divisor: Σⱼ share · W[n, m, −j] W[n′, m′, j] · L^power · coefficients."""

    factors: Numbers  # (4, products): n, m, n′, m′
    shares: Numbers  # (products, j = −6 … 6)
    action_powers: Numbers  # (products,)
    coefficients: Numbers  # (products, powers of u, rows)


class Divided(NamedTuple):
    """The rest of Z2: Σ_{j > 0} weights/j · inclination · radial · L^power · xᵃ (pole · x − 1)ᵇ.

    An item is α or β of one pair of multipoles, with one k and k′.
    """

    factors: Numbers  # (4, items, products): n, m, n′, m′
    action_powers: Numbers  # (items,)
    inclination: Numbers  # (items, products, rows)
    radial: Numbers  # (divisors, items, powers of u)
    divisors: Numbers  # (3, divisors): a, b, pole

    def expanded(self, terms: int) -> Quadratic:
        """In powers of x = n/j, which are powers of L too: so many for the quadrupoles."""
        series = np.zeros((self.divisors.shape[1], terms))
        for row, (a, b, pole) in zip(series, self.divisors.T.tolist(), strict=True):
            row[a:] = [(-1) ** b * math.comb(k - b - 1, k) * pole**k for k in range(terms - a)]
        radial = np.tensordot(series, self.radial, (0, 0))
        every = self.factors.reshape(4, -1).T
        products = []
        # The term of −m, −m′ and j equals that of m, m′ and −j.
        for factors in (x for x in distinct_rows(every)[0] if (x[1], x[3]) >= (0, 0)):
            item, product = np.nonzero((factors == self.factors.T).all(-1).T)
            tables = radial[:, item].swapaxes(1, 2) @ self.inclination[item, product]
            j = np.where(HARMONICS, HARMONICS, np.inf)
            share = 1 if factors[1::2].any() else 0.5
            products += [
                (factors, share / j ** (1 + k), self.action_powers[item[0]] - 3 * k, table)
                for k, table in enumerate(tables[: terms + 4 - factors[0] - factors[2]])
            ]
        return _quadratic(products)


class RefinedTable(NamedTuple):
    """Z without Kepler's term, with gm = a1 = n1 = 1. Z2 reaches only the first rows."""

    rows: np.ndarray  # (rows, 3): k, m, power of cos i
    denominator: np.ndarray  # (2,)
    first: Linear
    zonal: Quadratic | None
    divided: Divided | None


class _Part(NamedTuple):
    """Two series whose terms are multiplied where their labels k and k2 agree."""

    degrees: tuple[int, int]
    inclination: Series
    radial: Series


def second_order_steps(steps: int | None) -> int:
    """How many steps of the generator enter the second order."""
    return min(steps or averages.TESSERAL_STEPS, averages.TESSERAL_STEPS)


@cache
def refined_table(degree: int, order: int, steps: int) -> RefinedTable:
    """To this multipole and this order in the perturbation, with `second_order_steps`."""
    first = [
        _Part((n, 0), folded(_inclination(n)), averages.mean_radial(n))
        for n in range(2, degree + 1)
    ]
    tesseral, zonal = (list(_brackets(degree, x)) if order == 2 else [] for x in (steps, None))
    layout = _Layout([*tesseral, *zonal, *first])
    second = (_zonal(layout, zonal), _divided(layout, tesseral)) if zonal else (None, None)
    return RefinedTable(layout.rows, -1.0 * layout.lowest[1:], _linear(layout, first), *second)


def _inclination(degree: int) -> Series:
    """U without its weight, for every k and m."""
    table = inclination_table(degree)[-1]
    k, m, c = np.nonzero(table)
    blank = Series(VARIABLES, np.zeros((len(k), len(VARIABLES)), np.int16), table[k, m, c, None])
    k, m = 2 * k - degree, 2 * m - degree
    return blank.shifted(k=k, g=k, m=m, h=m, c=c)


def _brackets(degree: int, steps: int | None) -> Iterator[_Part]:
    """Those of j = 0 if `steps` is None. The others also stand for −j."""

    def twisted(u: Series) -> Series:
        return u.weighted(u.power("h")) - u.weighted(u.power("g")).shifted(c=1)

    degree_sum = averages.TESSERAL_DEGREE_SUM if steps else averages.ZONAL_DEGREE_SUM
    for n, n2, count in averages.degree_pairs(degree, degree_sum):
        first, second = _inclination(n).scaled(count if steps else count / 2), _inclination(n2)
        k, m = second.power("k"), second.power("m")
        second = second.shifted(k=-k, k2=k, m=-m, m2=m)
        ladder = twisted(first) * second.derivative("c") - twisted(second) * first.derivative("c")
        radials = averages.bracket_radials(n, n2, steps)
        for factor, radial in zip((first * second, ladder), radials, strict=True):
            yield _Part((n, n2), folded(factor), radial)


class _Layout:
    """The rows, in the order in which the parts first reach them, and the powers of u."""

    def __init__(self, parts: list[_Part]) -> None:
        every = np.concatenate([rows_of(part.inclination) for part in parts])
        self.rows = every[np.sort(np.unique(distinct_rows(every)[1], return_index=True)[1])]
        self._places = np.zeros(2 * np.abs(self.rows).max(0) + 1, int)
        self._places[tuple(self.rows.T)] = np.arange(len(self.rows))
        exponents = np.concatenate([_u_exponents(part.radial) for part in parts])
        self.lowest = exponents.min(0, initial=0)
        self._width = int((exponents - self.lowest).sum(1).max()) + 1

    def factors(
        self, part: _Part, kinds: np.ndarray | None = None, count: int = 1
    ) -> tuple[np.ndarray, float, np.ndarray, np.ndarray]:
        """n, m, n′, m′ of each product, the power of L, and the two factors of each item.

        They are (items, products, rows), and (items, `count` kinds of radial terms, powers of u).
        """
        (n, n2), inclination, radial = part
        items, item_of = np.unique(_label(radial), return_inverse=True)
        inclination = inclination.where(np.isin(_label(inclination), items))
        orders, product = distinct_rows(_columns(inclination, "m", "m2"))
        left = np.zeros((len(items), len(orders), len(self.rows)))
        item, row = np.searchsorted(items, _label(inclination)), rows_of(inclination).T
        left[item, product, self._places[tuple(row)]] = inclination.coefficients[:, 0]
        places, shape = (item_of, 0 * item_of if kinds is None else kinds), (len(items), count)
        right = in_powers_of_u(
            radial, _u_exponents(radial), self.lowest, self._width, places, shape
        )
        return np.insert(orders, [0, 1], [n, n2], axis=1), float(radial.power("L")[0]), left, right


def _linear(layout: _Layout, parts: list[_Part]) -> Linear:
    items = []
    for part in parts:
        _, power, left, right = layout.factors(part)
        n, m = part.degrees[0], layout.rows[:, 1]
        factors = solid_index(n, np.clip(m, -n, n))
        # k runs from 2 − n to n − 2, and both signs have one radial factor.
        both = left.sum(1) + left.sum(1)[::-1] * (np.arange(2 - n, n - 1, 2) != 0)[:, None]
        items += [(factors, power, both[k], right[k, 0]) for k in range(n // 2)]
    return Linear(*map(np.array, zip(*items, strict=True)))


def _zonal(layout: _Layout, parts: list[_Part]) -> Quadratic:
    sums: dict[tuple, np.ndarray] = {}
    for part in parts:
        factors, power, left, right = layout.factors(part)
        for own, table in zip(np.abs(factors), right[:, 0].T @ left.swapaxes(0, 1), strict=True):
            sums[*own, power] = sums.get((*own, power), 0) + table
    return _quadratic([(key[:4], 1.0 * (HARMONICS == 0), key[4], x) for key, x in sums.items()])


def _quadratic(products: list[tuple]) -> Quadratic:
    factors, shares, powers, tables = map(np.array, zip(*products, strict=True))
    used, width = tables.any((1, 2)), np.flatnonzero(tables.any((0, 2)))[-1] + 1
    return Quadratic(factors[used].T, shares[used], powers[used], _trimmed(tables[used, :width]))


def _divided(layout: _Layout, parts: list[_Part]) -> Divided:
    each = [_columns(part.radial, "x", "A", "pole") for part in parts]
    divisors, kinds = distinct_rows(np.concatenate(each))
    most = max((n + 1) * (n2 + 1) for (n, n2), _, _ in parts)
    items = []
    for part, own in zip(parts, np.split(kinds, np.cumsum([*map(len, each)])), strict=False):
        factors, power, left, right = layout.factors(part, own, len(divisors))
        # Products that fill the table up repeat the last, with no coefficients.
        left = np.pad(left, ((0, 0), (0, most - len(factors)), (0, 0)))
        factors = factors.take(np.arange(most), axis=0, mode="clip")
        items += [(factors, power, x, y) for x, y in zip(left, right, strict=True) if x.any()]
    factors, powers, left, right = map(np.array, zip(*items, strict=True))
    factors = np.moveaxis(factors, -1, 0)
    return Divided(factors, powers, _trimmed(left), right.swapaxes(0, 1), divisors.T)


def _trimmed(table: np.ndarray) -> np.ndarray:
    """Without the rows after the last that it reaches."""
    return table[..., : np.flatnonzero(table.any((0, 1)))[-1] + 1]


def _columns(series: Series, *names: str) -> np.ndarray:
    return np.stack([series.power(name) for name in names], 1)


def _label(series: Series) -> np.ndarray:
    """One integer for each pair (k, k2)."""
    return 1000 * series.power("k") + series.power("k2")


def _u_exponents(radial: Series) -> np.ndarray:
    return u_exponents(radial, radial.power("k") + radial.power("k2"))
