"""The named functions of the formulas, on arrays that broadcast.

Indices are NumPy's. The other arguments may belong to any array library, JAX among them.
Formulas that are written as Python carry a copy of this file, so it needs only NumPy.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import cache
from types import ModuleType
from typing import Any, SupportsFloat

import numpy as np
from numpy.typing import ArrayLike

# The nodes of `hansen` are counted for this e where its value cannot be read.
_LARGEST_TRACED_E = 0.999
_TINY = 1e-30


def namespace(*values: object) -> ModuleType:
    """The library of these arrays."""
    own = (x.__array_namespace__() for x in values if hasattr(x, "__array_namespace__"))
    return next((library for library in own if library is not np), np)


def polynomials(
    coefficients: Callable[..., Sequence[SupportsFloat]], indices: Sequence[ArrayLike], x: ArrayLike
) -> np.ndarray:
    """Σ coefficients(*indices)[r] · xʳ."""
    xp, grid = namespace(x), np.stack(np.broadcast_arrays(*indices), -1).astype(int)
    distinct, place = np.unique(grid.reshape(-1, len(indices)), axis=0, return_inverse=True)
    rows = [coefficients(*row) for row in distinct.tolist()]
    table = np.zeros((len(rows), max(map(len, rows))))
    for padded, row in zip(table, rows, strict=True):
        padded[: len(row)] = row
    powers = _with_axis(x) ** np.arange(table.shape[1])
    return xp.einsum("...r,...r->...", table[place.reshape(grid.shape[:-1])], powers)


def radial(p: ArrayLike, q: ArrayLike, e: ArrayLike) -> np.ndarray:
    """The harmonic q of (1 + e cos f)^p, for p >= 0."""
    return polynomials(_radial_coefficients, (p, np.abs(q)), e)


def hansen(n: ArrayLike, m: ArrayLike, j: ArrayLike, e: ArrayLike) -> np.ndarray:
    """The mean of (r/a)ⁿ cos(m f − j M) over M, to rounding of its largest value.

    The midpoint rule runs over w, with tan(E/2) = κ tan(w/2) and κ⁴ = (1 − e)/(1 + e). That
    anomaly lies between E and f, and resolves both apsides with nodes in proportion to 1/κ.
    For n >= |m| the integrand has no pole in E, and κ = 1.
    """
    xp = namespace(e)
    n, m, j, e = map(_with_axis, (n, m, j, e))
    largest = np.abs(e).max(where=np.abs(e) < 1, initial=0) if xp is np else _LARGEST_TRACED_E
    power = 0.0 if np.all(n >= np.abs(m)) else 0.25
    waves = 1.2 * np.abs(j).max() + np.abs(n).max() + np.abs(m).max() + 24
    count = math.ceil(waves * ((1 + largest) / (1 - largest)) ** power)
    tangent = np.tan(np.pi * (np.arange(count) + 0.5) / (2 * count))
    kappa = ((1 - e) / (1 + e)) ** power
    half = kappa * tangent
    r = 1 - e + 2 * e * half**2 / (1 + half**2)
    true = 2 * xp.arctan(half * xp.sqrt((1 + e) / (1 - e)))
    mean = 2 * (xp.arctan(half) - e * half / (1 + half**2))
    weight = xp.where(xp.abs(e) <= largest, kappa, np.nan) * (1 + tangent**2) / (1 + half**2)
    size = weight * r ** (n + 1) / count
    # As two sums of products, a table over m and j takes few sines.
    cos, sin = (
        xp.einsum("...x,...x->...", size * wave(m * true), wave(j * mean))
        for wave in (xp.cos, xp.sin)
    )
    return cos + sin


def steps_of(source: Any, divided: Callable, defect: Callable) -> Iterator[Any]:
    """The generator's steps, for Fourier series in f of any kind.

    Each is the source `divided` by s x − 1, harmonic by harmonic. The next source is its `defect`,
    which is 1 − ∂f/∂ℓ times the series with each harmonic multiplied by s x.
    """
    while True:
        yield (term := divided(source))
        source = defect(term)


def step(number: ArrayLike, *arguments: ArrayLike) -> np.ndarray:
    """`Step`. Each step needs the last one at two more harmonics on either side."""
    n, k, s, e, eta, x = map(_with_axis, arguments)
    reach = 2 * (int(np.max(number)) - 1)
    q = s - k + np.arange(-reach, reach + 1)
    terms = _steps(radial(n + 1, q, e), n, q, _with_axis(number), e, eta, (q + k) * x)
    parts = [np.equal(number, taken) * y[..., reach] for taken, y in terms]
    return sum(parts[1:], parts[0])


def mean_bracket(part: ArrayLike, *arguments: ArrayLike) -> np.ndarray:
    """`MeanBracket`, for η² = 1 − e².

    In the polar variables r, its momentum p, u = f + g and G, the potential T depends on r and u
    alone. With Y the sum of the steps, and nothing singular at e = 0,

        α = ⟨∂T/∂r ∂Y/∂p / i + k T ∂Y/∂G⟩,      β = ⟨T Y⟩/G.

    The last axis holds Fourier series in f, and ρ = 1 + e cos f = G²/r.
    """
    n, k, n2, k2, steps, e, eta, x = map(_with_axis, arguments)
    xp, reach = namespace(e, eta, x), int(n2.max() + 2 * steps.max()) + 2
    q = np.arange(-reach, reach + 1)
    y, by_e, by_log_eta, by_log_x = _steps_with_slopes(n2, q, steps, e, eta, (q + k2) * x)
    by_action = -by_log_eta - 3 * by_log_x
    by_angle = q * xp.where(e == 0, by_e, y / xp.where(e == 0, 1.0, e))  # ∂y/∂f over i e
    by_p = eta * _cos(by_angle) - _i_sin(e * by_action / eta + eta * by_e)
    by_log_g = (
        _rho(e, _rho(e, by_action)) / eta**2
        + by_log_eta
        - (2 * n2 + 2) * y
        + e * by_e
        + _cos(by_e + _rho(e, by_e))
        - _i_sin(by_angle + _rho(e, by_angle))
    )
    series = xp.where(_with_axis(part) == 0, k * by_log_g - (n + 1) * _rho(e, by_p) / eta, y)
    return xp.sum(series * radial(n - 1, q + k + k2, e) / eta ** (2 * (n + n2 + 1)), -1)


def _steps_with_slopes(*arguments: np.ndarray) -> tuple[np.ndarray, ...]:
    """y = Σ `Step` at the harmonics s = k + q, with ∂y/∂e, η ∂y/∂η and x ∂y/∂x."""
    n, q, steps, e, eta, sx = arguments
    # By complex steps, which are exact to rounding.
    axes = len(np.broadcast_shapes(*(x.shape for x in arguments)))
    by_e, by_eta, by_x = 1j * _TINY * np.eye(3).reshape(3, 3, *[1] * axes)
    source = radial(n + 1, q, e) + by_e * (n + 1) * _cos(radial(n, q, e))
    terms = _steps(source, n, q, steps, e + by_e, eta * (1 + by_eta), sx * (1 + by_x))
    y = sum((taken <= steps) * term for taken, term in terms)
    return y[0].real, *(y.imag / _TINY)  # type: ignore[index, misc]


def _steps(source: np.ndarray, *arguments: np.ndarray) -> Iterator[tuple[int, np.ndarray]]:
    """Those up to the largest of `steps`, each with its number."""
    n, q, steps, e, eta, sx = arguments
    numbers = range(1, int(steps.max()) + 1)
    # A harmonic that a step does not have is not divided, even at its resonance.
    divisors = (namespace(sx).where(np.abs(q) < n + 2 * taken, sx - 1, 1.0) for taken in numbers)
    terms = steps_of(
        source, lambda y: y / next(divisors), lambda y: sx * y - _rho(e, _rho(e, sx * y)) / eta**3
    )
    return zip(numbers, terms, strict=False)


@cache
def _radial_coefficients(p: int, q: int) -> list[float]:
    return [
        math.comb(p, r) * math.comb(r, (r + q) // 2) / 2**r if (r + q) % 2 == 0 else 0.0
        for r in range(p + 1)
    ]


def _with_axis(x: ArrayLike) -> np.ndarray:
    return namespace(x).asarray(x, dtype=float)[..., None]


def _cos(series: np.ndarray) -> np.ndarray:
    """Times cos f, without the harmonics beyond the ends."""
    size = series.shape[-1]
    return series @ ((np.eye(size, k=1) + np.eye(size, k=-1)) / 2)


def _i_sin(series: np.ndarray) -> np.ndarray:
    size = series.shape[-1]
    return series @ ((np.eye(size, k=1) - np.eye(size, k=-1)) / 2)


def _rho(e: np.ndarray, series: np.ndarray) -> np.ndarray:
    return series + e * _cos(series)
