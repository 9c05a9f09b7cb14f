"""Poisson series as SymPy expressions in cosines and sines."""

from collections.abc import Mapping
from functools import cache

import numpy as np
import sympy as sp

from jaxsec.symbolic import symbols
from jaxsec.symbolic.series import Series, distinct_rows

ANGLES = ("f", "ell", "g", "h", "E1", "M1")
# A variable that is odd in time, like a sine, stands for i times its symbol.
ODD = ("phi1",)


def to_expression(
    series: Series,
    meanings: Mapping[str, sp.Expr] | None = None,
    *,
    column: int = 0,
    keep_sigma: bool = False,
) -> sp.Expr:
    """One column of a real-valued series, as Σ amplitude · cos(angles) or sin(angles).

    A variable stands for the symbol of its name in `symbols`, "c" for cos i, and any variable for
    what `meanings` says. Those named in `ANGLES` are angles. σ is 1 unless it is kept.
    """
    names = series.variables
    meaning = {"c": sp.cos(symbols.i), **vars(symbols), **(meanings or {})}
    exponents = series.exponents.copy()
    if "sigma" in names and not keep_sigma:
        exponents[:, names.index("sigma")] = 0
    values = series.coefficients[:, [column]]
    series = Series(names, exponents, values, series.imaginary).collected()

    is_angle = np.isin(names, ANGLES)
    angles, others = (
        [meaning[name] for name, flag in zip(names, mask, strict=True) if flag]
        for mask in (is_angle, ~is_angle)
    )
    harmonics, harmonic_of = distinct_rows(series.exponents * is_angle)
    # A harmonic and its opposite make one cosine or sine: keep the one that starts with a plus.
    signs = np.sign(harmonics[np.arange(len(harmonics)), (harmonics != 0).argmax(1)])

    @cache
    def monomial(powers: tuple[int, ...]) -> sp.Expr:
        return sp.Mul(*(x**k for x, k in zip(others, powers, strict=True)))

    # The real part of i^k exp(iθ) is cos θ, −sin θ, −cos θ, sin θ.
    quarters = (series.imaginary + series.exponents[:, np.isin(names, ODD)].sum(1)) % 4
    weights = (1 + signs[harmonic_of]) * np.array([1, -1, -1, 1])[quarters]
    amplitudes: dict[tuple[int, type[sp.Function]], list[sp.Expr]] = {}
    powers_of = series.exponents[:, ~is_angle].tolist()
    for term in np.flatnonzero(weights):
        pieces = sp.Add.make_args(sp.sympify(series.coefficients[term, 0] * int(weights[term])))
        factor, wave = monomial(tuple(powers_of[term])), sp.sin if quarters[term] % 2 else sp.cos
        amplitudes.setdefault((harmonic_of[term], wave), []).extend(x * factor for x in pieces)
    return sp.Add(
        *(
            sp.Add(*terms) * wave(sp.Add(*(harmonics[place, is_angle] * angles)))
            for (place, wave), terms in amplitudes.items()
        )
    )
