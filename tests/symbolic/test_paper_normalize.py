from dataclasses import replace
from itertools import product

import numpy as np
import pytest
import sympy as sp

from jaxsec.errors import DivergenceWarning, InputError, ResonanceError
from jaxsec.orbits.system import KEPLER_16, SUN_JUPITER
from jaxsec.symbolic import symbols
from jaxsec.symbolic.expressions import to_expression
from jaxsec.symbolic.paper import algebra
from jaxsec.symbolic.paper.exact import Exact
from jaxsec.symbolic.paper.normalize import normalize_paper
from jaxsec.symbolic.paper.steps import is_fast
from jaxsec.symbolic.regular import divide_inclination

CIRCULAR = replace(SUN_JUPITER, e1=0.0)
GM0 = SUN_JUPITER.gm * (1 - SUN_JUPITER.mu)
pytestmark = pytest.mark.filterwarnings("ignore::jaxsec.errors.DivergenceWarning")


def every_series(result):
    return [result.normal, result.remainder, *result.generators]


def assert_close(found, expected):
    assert found.imaginary == expected.imaginary
    assert (
        np.abs((found - expected).coefficients) < 1e-11 * abs(expected.coefficients).max()
    ).all()


@pytest.mark.parametrize(
    ("system", "planar", "nu", "nu1", "order"),
    [
        (SUN_JUPITER, False, 1, 1, 3),
        (SUN_JUPITER, False, 3, 2, 2),
        (SUN_JUPITER, True, 1, 1, 5),
        (SUN_JUPITER, True, 2, 1, 3),
        (CIRCULAR, True, 1, 1, 4),
        (CIRCULAR, False, 2, 1, 3),
    ],
)
def test_no_fast_term_is_left_up_to_the_order_of_a_step(system, planar, nu, nu1, order):
    for steps in range(1, nu * (order - 1) + 1):
        result = normalize_paper(
            system, 23, 0.1, multipole=2, order=order, steps=steps, nu=nu, nu1=nu1, planar=planar
        )
        assert result.remainder.power("sigma").min() == nu + steps
        assert not is_fast(result.normal).any()
        assert not result.normal.power("r1").any() and not result.normal.power("phi1").any()
        # Proposition 3: the second step of nu = 1 takes two generators.
        assert len(result.generators) == steps + (nu == 1 and steps >= 2)
        assert all(len(generator) for generator in result.generators)
    if not planar:
        divide_inclination(result.normal)


@pytest.mark.parametrize(
    ("system", "settings"),
    [
        (SUN_JUPITER, {"nu": 2, "nu1": 1, "order": 2, "steps": 2}),
        (SUN_JUPITER, {"nu": 1, "nu1": 1, "order": 3, "steps": 2, "planar": True}),
    ],
)
def test_exact_float_and_batch_series_are_equal(system, settings):
    exact = normalize_paper(system, 23, 0.1, multipole=2, exact=True, **settings)
    batch = normalize_paper(system, [23, 31], 0.1, multipole=2, **settings)
    for column, a in enumerate(batch.a):
        single = normalize_paper(system, a, 0.1, multipole=2, **settings)
        np.testing.assert_allclose(batch.remainders[:, column], single.remainders, rtol=1e-10)
        for many, one in zip(every_series(batch), every_series(single), strict=True):
            assert_close(replace(many, coefficients=many.coefficients[:, [column]]), one)
    names = ("mu", "a1", "e1", "n1")
    values = {getattr(symbols, name): getattr(system, name) for name in names}
    values |= {symbols.eta1: np.sqrt(1 - system.e1**2), symbols.gm0: GM0}
    values |= {symbols.L_star: np.sqrt(GM0 * 31), symbols.n_star: np.sqrt(GM0 / 31**3)}
    values = {symbol: sp.Float(x) for symbol, x in values.items()}
    for formulas, one in zip(every_series(exact), every_series(single), strict=True):
        numbers = [[float(x.xreplace(values))] for x in formulas.coefficients[:, 0]]
        assert_close(replace(formulas, coefficients=np.array(numbers)), one)


def test_exact_coefficients_are_unique_partial_fractions():
    y = sp.Rational(7, 5)
    factors = [(Exact.of(3, y_power=2), 3 * y**2)]
    factors += [(Exact.over_divisor(*s), 1 / (s[0] + s[1] * y)) for s in ((2, -3), (1, 1), (0, 2))]
    for (p, x), (q, u), (r, v) in product(factors, repeat=3):
        found = (p * q * r).as_expr(sp.S.One).subs({symbols.n1: y, symbols.n_star: 1})
        assert found == x * u * v
    one = Exact.over_divisor(2, -3) * (Exact.of(2) + Exact.of(-3, y_power=1))
    assert one.parts == Exact.of(1).parts


def test_the_monopole_sums_to_keplers_energy_about_the_total_mass():
    """Far away and at e = 0, the normal form is −(G m0)²/(2L²(1 − μ)²), order by order."""
    result = normalize_paper(
        CIRCULAR, 1e3, 0, multipole=2, order=3, nu=1, steps=2, planar=True, exact=True
    )
    point = {symbols.a1: 0, symbols.e: 0, symbols.eta: 1, symbols.delta_L: 0}
    energy = to_expression(result.normal).subs(point) * (symbols.L_star / symbols.gm0) ** 2
    energy = sp.Poly(energy, symbols.mu)
    assert [energy.nth(1), energy.nth(2)] == [-1, -sp.Rational(3, 2)]


# From an independent implementation: the planar circular remainders, to two digits.
@pytest.mark.parametrize(
    ("a", "e", "nu", "order", "multipole", "step", "first", "last", "optimal"),
    [
        (50, 0.1, 3, 2, 2, 3, 8.5e-4, 1.9e-6, 3),
        (30, 0.15, 4, 2, 2, 4, 1.5e-3, 3.8e-6, 4),
        (50, 0.7, 20, 2, 3, 4, 2.9e-3, 1.7e-2, 1),
        (20, 0.4, 8, 2, 3, 6, 4.0e-3, 2.6e-4, 7),
        (30, 0.5, 10, 2, 3, 10, 2.9e-3, 2.9e-4, 10),
        (8, 0.1, 3, 3, 5, 6, 1.2e-2, 4.4e-4, 6),
    ],
)
def test_the_remainders_of_the_six_examples(a, e, nu, order, multipole, step, first, last, optimal):
    settings = {"nu": nu, "order": order, "multipole": multipole, "planar": True}
    result = normalize_paper(CIRCULAR, a, e, steps=min(nu * (order - 1), 10), **settings)
    assert result.remainders[[0, step]] == pytest.approx([first, last], rel=0.04)
    assert result.optimal_step == optimal == normalize_paper(CIRCULAR, a, e, **settings).steps


def test_the_spatial_remainder_bounds_its_series():
    result = normalize_paper(SUN_JUPITER, 23, 0.2, multipole=2, steps=2)
    series, rng = result.remainder, np.random.default_rng(0)
    series = series.substituted(sigma=1, delta_L=0, e=0.2, eta=np.sqrt(0.96))
    angles = rng.uniform(0, 2 * np.pi, (4, 500))
    terms = np.cos(series.exponents[:, -4:] @ angles) * series.coefficients
    terms *= np.cos(rng.uniform(0, np.pi, 500)) ** series.power("c")[:, None]
    terms *= (SUN_JUPITER.a1 * (1 - SUN_JUPITER.e1 * np.cos(angles[3]))) ** series.power("r1")[
        :, None
    ]
    assert 0.3 < np.abs(terms.sum(0)).max() / result.remainders[-1] <= 1


@pytest.mark.parametrize(
    ("system", "a", "e", "nu", "nu1"),
    [
        (SUN_JUPITER, 50, 0.0, 1, 1),
        (SUN_JUPITER, 50, 0.01, 2, 1),
        (SUN_JUPITER, 50, 0.1, 4, 2),
        (replace(SUN_JUPITER, mu=1e-3), 50, 0.1, 3, 2),
        (SUN_JUPITER, 1e8, 0.999999, 1000, 10000),
        (KEPLER_16, 1.5, 0.5, 3, 3),
    ],
)
def test_the_defaults_end_at_the_optimal_step(system, a, e, nu, nu1):
    result = normalize_paper(system, a, e)
    assert (result.nu, result.nu1) == (nu, nu1)
    assert result.steps == result.optimal_step == len(result.remainders) - 1
    assert np.isfinite(result.remainders).all()


@pytest.mark.parametrize("gm", [GM0, SUN_JUPITER.gm])
@pytest.mark.parametrize(("p", "q"), [(2, 1), (3, 2), (3, 1)])
def test_a_resonance_is_named_and_spoils_only_its_own_column(p, q, gm):
    a = (gm * (p / q / SUN_JUPITER.n1) ** 2) ** (1 / 3)
    settings = {"multipole": 3, "steps": 3, "planar": True}
    with pytest.raises(ResonanceError, match=f"the {p}:{q} "):
        normalize_paper(CIRCULAR, a, 0.1, **settings)
    with np.errstate(all="raise"):
        batch = normalize_paper(CIRCULAR, [a, 23, np.nan, -1], 0.1, **settings)
    single = normalize_paper(CIRCULAR, 23, 0.1, **settings)
    np.testing.assert_allclose(
        batch.remainders[-1], [np.inf, single.remainders[-1], np.nan, np.nan]
    )
    for series in every_series(batch):
        assert (np.isnan(series.coefficients) == [True, False, True, True]).all()


def test_only_a_growing_remainder_warns(recwarn):
    normalize_paper(CIRCULAR, 20, 0.4, multipole=3, steps=7, planar=True)
    assert not recwarn
    with pytest.warns(DivergenceWarning, match="steps=7"):
        normalize_paper(CIRCULAR, 20, 0.4, multipole=3, steps=8, planar=True)
    with pytest.warns(DivergenceWarning, match="refined"):
        normalize_paper(CIRCULAR, 50, 0.7, planar=True)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"e": 1.0}, "0 <= e < 1"),
        ({"e": np.nan}, "finite"),
        ({"a": np.inf}, "finite"),
        ({"a": "far"}, "number"),
        ({"a": 6.0}, "pericentre"),
        ({"a": -30.0}, "pericentre"),
        ({"a": []}, "shape"),
        ({"a": [20, 30], "exact": True}, "shape"),
        ({"multipole": 1}, "2 to 20"),
        ({"order": 10**30}, "2 to 10"),
        ({"steps": -1}, "0 to 100"),
        ({"nu": 2.5}, "whole number"),
        ({"nu1": True}, "whole number"),
        ({"nu": 3, "order": 2, "steps": 4}, "= 3, where the series ends"),
        ({"nu": 1, "steps": 50}, "= 9, where the series ends"),
        ({"multipole": 12, "order": 4}, "limit is 1e"),
        ({"multipole": 5, "steps": 4, "exact": True}, "limit is 1e"),
    ],
)
def test_bad_input_is_refused(settings, message):
    with pytest.raises(InputError, match=message):
        normalize_paper(SUN_JUPITER, **{"a": 30.0, "e": 0.2, **settings})


@pytest.mark.parametrize("bound", ["_MOST_IN_ALL", "_MOST_AT_ONCE"])
def test_work_past_the_estimate_is_refused_too(bound, monkeypatch):
    monkeypatch.setattr(algebra, bound, 1000)
    with pytest.raises(InputError, match="limit is 1e"):
        normalize_paper(SUN_JUPITER, 30, 0.2, multipole=3, steps=3)
