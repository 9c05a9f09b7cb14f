"""A user's secular term, as a function of the vectors e and j."""

import jax
import numpy as np
import pytest
import sympy as sp
from sympy import cos, sin

import jaxsec as js
from jaxsec.batch.xla import compiled
from jaxsec.formulas.extra import extra_term
from jaxsec.orbits.planets import axes
from jaxsec.symbolic.refined.functions import Hansen, Radial
from jaxsec.symbolic.symbols import M1, a, a1, delta_L, e, eta, ex, f, g, gm, h, i, jz, mu, n

SYSTEM, LENGTH = js.System(3.0, 0.2, 1.7, 0.1), 1.7
INDEX = sp.Symbol("k", integer=True)
REGULAR = [
    gm * mu * a1**2 * (3 * cos(i) ** 2 - 1) / (a**3 * (1 - e**2) ** 1.5),
    n * e**2 * sin(i) ** 2 * cos(g) ** 2 + e * (cos(g) * cos(h) - cos(i) * sin(g) * sin(h)),
    0.3 * e * (1 + cos(i)) * cos(g + h - 0.4)
    + e**3 * (1 - cos(i)) ** 2 * sin(i) * sin(3 * g - 2 * h),
    sp.exp(-(e**2)) * sin(2 * i) * sin(h) + (1 - eta) / e**2 + sp.log(2 + e * sin(i) * sin(g)),
    sp.Sum(Radial(4, INDEX, e) * sin(i) ** INDEX * cos(INDEX * g), (INDEX, 0, 2)) + cos(e),
]


def vectors(eccentricity, inclination, node=0.7, peri=2.1):
    toward, _, normal = axes(inclination, node, peri)
    return eccentricity * toward, np.sqrt(1 - eccentricity**2) * normal


@pytest.mark.parametrize("expression", REGULAR, ids=range(len(REGULAR)))
def test_a_regular_term_has_its_value_and_a_gradient_that_is_smooth_at_e_and_i_of_zero(expression):
    term = extra_term(expression, SYSTEM, LENGTH)
    points = [
        (0.4, 1.1),
        (0, 0),
        (1e-7, 1e-7),
        (0.4, 0),
        (0.4, 1e-7),
        (0, np.pi),
        (1e-7, 3.1415926),
    ]
    given = np.transpose([vectors(*point) for point in points], (1, 0, 2))
    both = jax.value_and_grad(lambda *x: term(2.0, *x), (0, 1))
    values, gradients = compiled(jax.vmap(both))(*given)
    point = {a: 4 * LENGTH, e: 0.4, eta: 0.84**0.5, i: 1.1, h: 0.7, g: 2.1}
    point |= {gm: 3.0, mu: 0.2, a1: 1.7, n: (3 / (4 * LENGTH) ** 3) ** 0.5}
    assert values[0] * 3 / LENGTH == pytest.approx(float(expression.doit().subs(point)), rel=1e-13)
    gradients = np.hstack(gradients)
    assert np.isfinite(gradients).all()
    np.testing.assert_allclose(gradients[1::2], gradients[2::2], atol=1e-5)


def test_high_powers_keep_their_digits():
    term = extra_term(
        1e30 * e**20 * sin(i) ** 10 + (e + eta + mu + gm / 99) ** 90 / 1e10, SYSTEM, 3
    )
    expected = 1e30 * 0.1**20 * np.sin(0.1) ** 10 + (0.3 + 0.99**0.5 + 3 / 99) ** 90 / 1e10
    assert compiled(lambda *x: term(*x))(1.0, *vectors(0.1, 0.1)) == pytest.approx(expected, 1e-12)


def test_equal_terms_have_equal_structures_in_any_binary():
    first, second, other = (
        jax.tree.structure(extra_term(mu * e**power * jz / a, system, system.a1))
        for power, system in [(2, SYSTEM), (2, js.KEPLER_16), (4, SYSTEM)]
    )
    assert first == second != other


@pytest.mark.parametrize(
    ("expression", "text"),
    [
        (sp.Symbol("J2") * e**2, "J2 is unknown"),
        (sp.Symbol("e") ** 2, r"use jaxsec\.symbols\.e\b"),
        (e * cos(f + g) * cos(M1), "not secular: it depends on M_1, f"),
        (e * cos(g / 2), "not periodic in g"),
        (ex * h, "not periodic in h"),
        (cos(99 * g), "99 times"),
        (delta_L, "paper"),
        ("e**2", "str"),
        (js.symbols.e_vec, "Matrix"),
        (sp.I * e, "holds I"),
        (sp.Function("F")(e), "holds F"),
        (sp.Sum(e**INDEX, (INDEX, 0, sp.oo)), "finite sums"),
        (sp.Sum(e**INDEX, (INDEX, 0, 10**6)), "keep to 5,000"),
        (Hansen(2, a, 1, e), "index a"),
        (np.nan, "nan"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_term_that_cannot_be_used_is_refused(expression, text):
    with pytest.raises(js.InputError, match=text):
        extra_term(expression, SYSTEM, LENGTH)


def test_several_planets_have_no_one_mu():
    with pytest.raises(js.InputError, match="mu belongs to one binary"):
        extra_term(mu * e**2, js.GIANT_PLANETS, 30.0)


@pytest.mark.slow
def test_a_term_that_is_too_strong_to_average_is_not_secular():
    sun = js.SUN_JUPITER
    states = js.Elements(np.array([41.0, 9000.0]), 0.1, 0.3).to_state(sun)
    found = js.mean_elements(sun, states, extra=1e-4 * e**2)
    assert found.status.tolist() == [js.Status.SECULAR, js.Status.NOT_CONVERGED]
    assert found.error[0] == pytest.approx(abs(found.peri_rate / found.longitude_rate)[0], rel=0.7)
