"""Appendix B of Rossi & Efthymiopoulos (2023): k_mu = k_mp = nu = 2 and nu1 = 1."""

import pytest
import sympy as sp
from sympy import cos, sin

from jaxsec.orbits.system import SUN_JUPITER
from jaxsec.symbolic.expressions import to_expression
from jaxsec.symbolic.paper.normalize import normalize_paper
from jaxsec.symbolic.symbols import (
    E1,
    L_star,
    a1,
    delta_L,
    e,
    e1,
    eta,
    f,
    g,
    gm0,
    h,
    mu,
    n1,
    n_star,
    phi1,
    r1,
    sigma,
)

c, u = sp.Symbol("c"), f + g
QUADRUPOLE = gm0**4 * mu * a1**2 / L_star**6
MONOPOLE = gm0**2 * mu / L_star**2
KEPLER = 3 * gm0**2 * delta_L**2 / (2 * L_star**4)
PROGRADE, RETROGRADE, POLAR, ZONAL = (1 + c) ** 2, (1 - c) ** 2, 1 - c**2, 3 * c**2 - 1
PLUS, MINUS, NODE = 2 * (u + h - E1), 2 * (u - h + E1), 2 * (h - E1)
SECULAR = -QUADRUPOLE * ZONAL / 8 - MONOPOLE - KEPLER


@pytest.fixture(scope="module")
def after():
    settings = {"multipole": 2, "order": 2, "nu": 2, "nu1": 1, "exact": True}
    return [normalize_paper(SUN_JUPITER, 50, 0.1, steps=j, **settings) for j in range(3)]


def assert_same_terms(series, expected):
    difference = to_expression(series, {"c": c}, keep_sigma=True) - expected
    waves = {x: x.func(sp.expand(x.args[0])) for x in difference.atoms(cos, sin)}
    difference = difference.xreplace(waves)
    names = {x: sp.Dummy() for x in difference.atoms(cos, sin)}
    field = sp.field([*names.values(), *difference.free_symbols], sp.QQ)[0]
    assert field.from_expr(difference.xreplace(names)) == 0


def test_the_prepared_hamiltonian(after):
    periodic = (PROGRADE * cos(PLUS) + RETROGRADE * cos(MINUS)) / 2
    periodic += POLAR * (cos(NODE) + cos(2 * u))
    expected = sigma**2 * a1 / r1 * (SECULAR - 3 * QUADRUPOLE * periodic / 8)
    assert_same_terms(after[0].remainder.up_to("sigma", 2), expected)


def test_the_first_generator(after):
    periodic = PROGRADE * sin(PLUS) / (n1 - n_star) - RETROGRADE * sin(MINUS) / (n1 + n_star)
    periodic += 2 * POLAR * (sin(NODE) / n1 - sin(2 * u) / n_star)
    expected = sigma**3 * phi1 * SECULAR / n1 + sigma**2 * 3 * QUADRUPOLE * periodic / 32
    assert_same_terms(after[1].generators[0], expected)


def test_the_first_normal_form(after):
    assert_same_terms(after[1].normal, n_star * delta_L + sigma**2 * SECULAR)


def test_the_remainder_after_one_step(after):
    def beside(angle, shift):
        return cos(angle + shift) + cos(angle - shift)

    def defect(angle):
        return 3 * (2 * e / eta**3 * beside(angle, f) - e1 * beside(angle, E1)) / 16

    quadrupole = (
        -PROGRADE * defect(PLUS) * n_star / (2 * n1 - 2 * n_star)
        + RETROGRADE * defect(MINUS) * n_star / (2 * n1 + 2 * n_star)
        + POLAR * 3 * e / (8 * eta**3) * beside(2 * u, f)
        - 9 * e / 32 * (PROGRADE * beside(PLUS, f) + RETROGRADE * beside(MINUS, f))
        - 9 * e / 16 * POLAR * (beside(2 * u, f) + beside(NODE, f))
        + 3 * e1 / 32 * PROGRADE * (5 * cos(PLUS + E1) + cos(PLUS - E1))
        + 3 * e1 / 32 * RETROGRADE * (5 * cos(MINUS - E1) + cos(MINUS + E1))
        + 3 * e1 / 16 * POLAR * (5 * cos(NODE + E1) + cos(NODE - E1) + 2 * beside(2 * u, E1))
        + 3 * ZONAL * (e1 * cos(E1) - e * cos(f)) / 8
    )
    rest = MONOPOLE * (e1 * cos(E1) - e * cos(f)) + KEPLER * e1 * cos(E1)
    expected = sigma**3 * a1 / r1 * (QUADRUPOLE * quadrupole + rest)
    assert_same_terms(after[1].remainder.up_to("sigma", 3), expected)


def test_the_second_step_adds_nothing_to_the_normal_form(after):
    assert len(after[2].generators[1]) > 0
    assert_same_terms(after[2].normal, n_star * delta_L + sigma**2 * SECULAR)
    assert set(after[2].remainder.power("sigma")) == {4}
