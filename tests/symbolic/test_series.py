from fractions import Fraction

import numpy as np
import pytest
import sympy as sp

from jaxsec.symbolic import series as series_module
from jaxsec.symbolic import symbols
from jaxsec.symbolic.expressions import to_expression
from jaxsec.symbolic.multipoles import inclination_functions
from jaxsec.symbolic.regular import divide_inclination
from jaxsec.symbolic.series import Series

NAMES = ("sigma", "e", "c", "g", "h")
POINT = np.array([0.9, 0.7, -0.6, np.exp(0.4j), np.exp(2.1j)])


def random_series(seed, terms=30, columns=1, imaginary=False):
    rng = np.random.default_rng(seed)
    exponents = rng.integers([0, -2, 0, -2, -2], 3, (terms, len(NAMES))).astype(np.int16)
    return Series(NAMES, exponents, rng.normal(size=(terms, columns)), imaginary).collected()


def value(series, point=POINT):
    return 1j**series.imaginary * (point**series.exponents).prod(1) @ series.coefficients


@pytest.mark.parametrize("left_imaginary", [False, True])
@pytest.mark.parametrize("right_imaginary", [False, True])
def test_products_have_the_products_value(left_imaginary, right_imaginary):
    left = random_series(1, columns=3, imaginary=left_imaginary)
    right = random_series(2, imaginary=right_imaginary)
    for product in (left * right, left.times(right, "sigma", 4)):
        np.testing.assert_allclose(value(product), value(left) * value(right), rtol=1e-12)


@pytest.mark.parametrize("at_once", [7, 2**21])
@pytest.mark.parametrize("limit", [-1, 0, 2])
def test_a_truncated_product_is_the_product_truncated(limit, at_once, monkeypatch):
    monkeypatch.setattr(series_module, "_PRODUCTS_AT_ONCE", at_once)
    left, right = random_series(3), random_series(4, columns=2)
    expected = (left * right).up_to("sigma", limit)
    assert bool(len(expected)) == (limit >= 0)
    assert not len(left.times(right, "sigma", limit) - expected)


def test_cancelled_terms_go_and_small_or_failed_ones_stay():
    terms = [(0.1, {}), (0.2, {}), (-0.3, {}), (1e-30, {"e": 1}), (np.nan, {"e": 2})]
    assert sorted(Series.of(NAMES, terms).power("e")) == [1, 2]


def test_real_and_imaginary_series_do_not_add():
    with pytest.raises(ValueError, match="imaginary"):
        random_series(1) + random_series(2, imaginary=True)


def test_derivatives_match_differences():
    series, step = random_series(5), 1e-6
    along_e, along_g = np.eye(5)[1] * step, np.exp(1j * np.eye(5)[3] * step)
    by_e = value(series, POINT + along_e) - value(series, POINT - along_e)
    by_g = value(series, POINT * along_g) - value(series, POINT / along_g)
    np.testing.assert_allclose(value(series.derivative("e")), by_e / (2 * step), rtol=1e-7)
    np.testing.assert_allclose(value(series.angle_derivative("g")), by_g / (2 * step), rtol=1e-7)


def test_substitution_keeps_the_value():
    series = random_series(6, columns=2)
    result = series.substituted(sigma=0.9, e=0.7)
    assert not result.exponents[:, :2].any()
    np.testing.assert_allclose(value(result), value(series), rtol=1e-12)


@pytest.mark.parametrize("imaginary", [False, True])
def test_an_expression_has_the_value_of_its_series(imaginary):
    half = random_series(7, columns=2, imaginary=imaginary)
    mirror = half.shifted(g=-2 * half.power("g"), h=-2 * half.power("h"))
    series = half - mirror if imaginary else half + mirror
    point = {symbols.e: 0.7, symbols.i: np.arccos(-0.6), symbols.g: 0.4, symbols.h: 2.1}
    kept = to_expression(series, column=1, keep_sigma=True).xreplace({symbols.sigma: 0.9, **point})
    assert float(kept) == pytest.approx(value(series)[1], rel=1e-12)
    plain = to_expression(series).xreplace(point)
    assert float(plain) == pytest.approx(value(series, [1, *POINT[1:]])[0], rel=1e-12)


def test_expressions_of_exact_and_empty_series():
    terms = [(sp.Rational(1, 2) * symbols.mu, {"g": k, "c": 1}) for k in (2, -2)]
    series = Series.of(NAMES, terms)
    assert to_expression(series) == symbols.mu * sp.cos(symbols.i) * sp.cos(2 * symbols.g)
    assert to_expression(series - series) == 0


@pytest.mark.parametrize("number", [Fraction, float])
@pytest.mark.parametrize("degree", [2, 5, 12])
def test_the_inclination_factors_divide_a_multipole(degree, number):
    terms = [
        (number(x), {"g": k, "h": m, "c": power})
        for (k, m), polynomial in inclination_functions(degree).items()
        for power, x in enumerate(polynomial)
    ]
    series = Series.of(NAMES, terms)
    quotient = divide_inclination(series)
    g, h, c = quotient.power("g"), quotient.power("h"), POINT[2].real
    factors = ((1 + c) / 2) ** (abs(g + h) // 2) * ((1 - c) / 2) ** (abs(g - h) // 2)
    assert value(quotient.scaled(factors[:, None]))[0] == pytest.approx(value(series)[0], rel=1e-10)


@pytest.mark.parametrize("powers", [{"g": 2}, {"g": 1}])
def test_a_series_that_is_singular_in_the_plane_is_not_divided(powers):
    with pytest.raises(ValueError, match=r"rule|even"):
        divide_inclination(Series.of(NAMES, [(1.0, powers)]))
