"""Sparse Poisson series: Laurent polynomials in some variables, Fourier series in others."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

# A float sum this much smaller than its terms is a cancellation, and is dropped.
_CANCELLED = 1e-13
# A truncated product holds about this many numbers at a time.
_PRODUCTS_AT_ONCE = 2**21


@dataclass(frozen=True)
class Series:
    """i^imaginary Σ coefficient · Π variable^exponent, where an angle θ stands for exp(iθ).

    `exponents` is (terms, variables) and has no row twice. `coefficients` is real, of shape
    (terms, columns): floats, with a column for each member of a batch, or exact objects.
    A sum of cosines is even in its angles' exponents; a sum of sines is odd and `imaginary`.
    """

    variables: tuple[str, ...]
    exponents: np.ndarray
    coefficients: np.ndarray
    imaginary: bool = False

    @classmethod
    def of(
        cls, variables: tuple[str, ...], terms: Iterable[tuple[object, Mapping[str, int]]]
    ) -> "Series":
        """From pairs such as (0.5, {"e": 1, "f": -1}). Floats stay floats; the rest is exact."""
        pairs = list(terms)
        exponents = np.zeros((len(pairs), len(variables)), dtype=np.int16)
        for row, (_, powers) in enumerate(pairs):
            for name, power in powers.items():
                exponents[row, variables.index(name)] = power
        dtype = float if all(isinstance(value, float) for value, _ in pairs) else object
        coefficients = np.array([value for value, _ in pairs], dtype=dtype).reshape(-1, 1)
        return cls(variables, exponents, coefficients).collected()

    def __len__(self) -> int:
        return len(self.exponents)

    def power(self, name: str) -> np.ndarray:
        """Each term's exponent of a variable, or its multiple of an angle."""
        return self.exponents[:, self.variables.index(name)].astype(np.int64)

    def where(self, keep: np.ndarray) -> "Series":
        """The terms that a mask or a list of indices picks."""
        return replace(self, exponents=self.exponents[keep], coefficients=self.coefficients[keep])

    def shifted(self, **powers: int | np.ndarray) -> "Series":
        """Times a monomial. With one power for each term, rows can repeat: collect them."""
        exponents = self.exponents.copy()
        for name, power in powers.items():
            exponents[:, self.variables.index(name)] += power
        return replace(self, exponents=exponents)

    def scaled(self, factor: Any) -> "Series":
        """Times a number of any kind, or an array that broadcasts against the coefficients."""
        return replace(self, coefficients=self.coefficients * factor)

    def weighted(self, weights: np.ndarray) -> "Series":
        """Each term times its own number; those that become zero are dropped."""
        keep = weights != 0
        return self.where(keep).scaled(weights[keep, None].astype(self.coefficients.dtype))

    def times_i(self) -> "Series":
        """Times the imaginary unit."""
        return replace(-self if self.imaginary else self, imaginary=not self.imaginary)

    def derivative(self, name: str) -> "Series":
        """The partial derivative by a polynomial variable."""
        return self.weighted(self.power(name)).shifted(**{name: -1})

    def angle_derivative(self, name: str) -> "Series":
        """The partial derivative by an angle."""
        return self.weighted(self.power(name)).times_i()

    def collected(self) -> "Series":
        """With like terms added up, and zeros dropped."""
        if not len(self):
            return self
        first, sums = _add_like_terms(_keys(self.exponents), self.coefficients)
        return replace(self, exponents=self.exponents[first], coefficients=sums)

    def substituted(self, **values: float) -> "Series":
        """With numbers in place of polynomial variables, whose exponents become zero."""
        result = self
        for name, value in values.items():
            if value != 1:
                result = result.weighted(float(value) ** result.power(name))
            result = result.shifted(**{name: -result.power(name)})
        return result.collected()

    def polynomials(self, name: str) -> tuple[np.ndarray, np.ndarray]:
        """As polynomials in one variable: the other exponents (groups, variables), and the
        coefficients (groups, degree + 1, columns), lowest power first."""
        power = self.power(name)
        others = self.shifted(**{name: -power}).exponents
        rows, group = distinct_rows(others)
        shape = (len(rows), power.max(initial=0) + 1, self.coefficients.shape[1])
        table = np.zeros(shape, dtype=self.coefficients.dtype)
        table[group, power] = self.coefficients
        return rows, table

    def up_to(self, name: str, limit: int) -> "Series":
        """Without the terms whose power of `name` is above `limit`."""
        return self.where(self.power(name) <= limit)

    def partners(self, other: "Series", name: str, limit: int) -> np.ndarray:
        """How many terms of `other` each term meets in the product `times`."""
        powers = np.sort(other.power(name))
        return np.searchsorted(powers, limit - self.power(name), side="right")

    def times(self, other: "Series", name: str, limit: int) -> "Series":
        """The product up to the power `limit` of `name`. Higher terms are never formed."""
        partners = self.partners(other, name, limit)
        if not partners.any():
            return self.where(np.arange(0))
        other = other.where(np.argsort(other.power(name), kind="stable")[: partners.max()])
        mine, partners = self.where(partners > 0), partners[partners > 0]
        own_keys, other_keys = _product_keys(mine, other)
        columns = max(self.coefficients.shape[1], other.coefficients.shape[1])
        chunk = np.cumsum(partners) * columns // _PRODUCTS_AT_ONCE
        parts: list[Series] = []
        for rows in np.split(np.arange(len(mine)), np.flatnonzero(np.diff(chunk)) + 1):
            counts = partners[rows]
            left = np.repeat(rows, counts)
            right = np.arange(len(left)) - np.repeat(np.cumsum(counts) - counts, counts)
            first, sums = _add_like_terms(
                own_keys[left] + other_keys[right],
                mine.coefficients[left] * other.coefficients[right],
            )
            exponents = mine.exponents[left[first]] + other.exponents[right[first]]
            parts.append(replace(self, exponents=exponents, coefficients=sums))
            if sum(map(len, parts[1:])) > max(len(parts[0]), _PRODUCTS_AT_ONCE // columns):
                parts = [total(parts)]
        product = total(parts) if len(parts) > 1 else parts[0]
        return product.times_i() if other.imaginary else product

    def __neg__(self) -> "Series":
        return self.scaled(-1)

    def __add__(self, other: "Series") -> "Series":
        return total([self, other])

    def __sub__(self, other: "Series") -> "Series":
        return total([self, -other])

    def __mul__(self, other: "Series") -> "Series":
        if not len(self) or not len(other):
            return self.where(np.arange(0))
        keys = np.add.outer(*_product_keys(self, other))
        products = self.coefficients[:, None] * other.coefficients[None]
        first, sums = _add_like_terms(keys.ravel(), products.reshape(keys.size, -1))
        left, right = np.divmod(first, len(other))
        product = replace(
            self, exponents=self.exponents[left] + other.exponents[right], coefficients=sums
        )
        return product.times_i() if other.imaginary else product


def total(parts: Iterable[Series]) -> Series:
    """The sum of one or more series in the same variables."""
    every = list(parts)
    filled = [part for part in every if len(part)]
    if not filled:
        return every[0]
    if len({part.imaginary for part in filled}) > 1:
        raise ValueError("a real series and an imaginary one cannot be added")
    columns = max(part.coefficients.shape[1] for part in filled)
    return replace(
        filled[0],
        exponents=np.concatenate([part.exponents for part in filled]),
        coefficients=np.concatenate(
            [np.broadcast_to(part.coefficients, (len(part), columns)) for part in filled]
        ),
    ).collected()


def distinct_rows(exponents: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The distinct rows of a table of integers, and the place of every row among them."""
    if not len(exponents):
        return exponents, np.arange(0)
    _, first, place = np.unique(_keys(exponents), return_index=True, return_inverse=True)
    return exponents[first], place


def _keys(exponents: np.ndarray) -> np.ndarray:
    """One integer for each row, the same for equal rows."""
    offsets = _offsets(exponents)
    return _packed(offsets, _strides(offsets.max(1)))


def _product_keys(left: Series, right: Series) -> tuple[np.ndarray, np.ndarray]:
    """Integers for the terms of two factors, whose sums are keys of the product's terms."""
    first, second = _offsets(left.exponents), _offsets(right.exponents)
    strides = _strides(first.max(1).astype(np.int64) + second.max(1))
    return _packed(first, strides), _packed(second, strides)


def _offsets(exponents: np.ndarray) -> np.ndarray:
    """(variables, terms), each variable from zero up: NumPy is far quicker along long rows."""
    columns = np.ascontiguousarray(exponents.T)
    return columns - columns.min(1, keepdims=True)


def _packed(offsets: np.ndarray, strides: np.ndarray) -> np.ndarray:
    return np.einsum("vt,v->t", offsets, strides)


def _strides(spans: np.ndarray) -> np.ndarray:
    """Weights that pack exponents from 0 to `spans` into one integer."""
    sizes = spans.astype(np.int64) + 1
    if np.log2(sizes).sum() >= 63:
        raise OverflowError("the exponents of this series do not fit in 64 bits")
    return np.concatenate([[1], np.cumprod(sizes[:-1])])


def _add_like_terms(keys: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each distinct key with a sum other than zero: one of its rows, and that sum."""
    order = np.argsort(keys)
    starts = np.flatnonzero(np.diff(keys[order], prepend=-1))
    values = values[order]
    sums = np.add.reduceat(values, starts)
    if values.dtype == object:
        keep = (sums != 0).any(1)
    else:
        keep = ~(np.abs(sums) <= _CANCELLED * np.add.reduceat(np.abs(values), starts)).all(1)
    return order[starts[keep]], sums[keep]
