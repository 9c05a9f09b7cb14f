"""The refined scheme's formulas, against published ones, quadrature and the compiled functions."""

import numpy as np
import pytest
import sympy as sp
from scipy.integrate import quad

import jaxsec as js
from jaxsec.batch.xla import compiled
from jaxsec.secular.method import Pair
from jaxsec.symbolic import symbols as sym
from jaxsec.symbolic.refined.functions import (
    FiniteSum,
    Hansen,
    Inclination,
    MeanBracket,
    Radial,
    Step,
)
from jaxsec.theories.refined.resonances import nearest_resonances
from tests.potential import bracket, perturbation, torus

BINARY = js.System(1.0, 0.3, 1.0, 0.2)
ORBIT = js.Elements(9.3, 0.35, 0.8, 0.6, 1.9, 2.5)
INDEX = sp.Symbol("k", integer=True)


def perturbing(form, elements):
    return form.evaluate_hamiltonian(elements.to_state(form.system)) + 0.5 / elements.a


def test_the_quadrupole_is_the_published_formula():
    form = js.normalize(js.KEPLER_16, 2.0, 0.1, multipole=2, order=1)
    shape = (2 + 3 * sym.e1**2) * (3 * sp.cos(sym.i) ** 2 - 1)
    shape += 15 * sym.e1**2 * sp.sin(sym.i) ** 2 * sp.cos(2 * sym.h)
    quadrupole = -sym.gm * sym.mu * (1 - sym.mu) * sym.a1**2 * shape / (16 * sym.a**3 * sym.eta**3)
    assert sp.expand(form.hamiltonian + sym.gm / (2 * sym.a) - quadrupole) == 0
    assert len(form.latex()) < 260


@pytest.mark.parametrize(
    ("n", "m", "j"),
    [(2, 2, 3), (3, -1, 2), (5, 3, 0), (4, 0, -5), (-3, 2, 7), (-6, -3, 0), (-1, 1, 0)],
)
def test_hansen_coefficients_equal_their_integrals(n, m, j):
    def integrand(anomaly):
        x, y, mean = np.cos(anomaly) - 0.6, 0.8 * np.sin(anomaly), anomaly - 0.6 * np.sin(anomaly)
        return np.hypot(x, y) ** (n + 1) * np.cos(m * np.arctan2(y, x) - j * mean) / np.pi

    assert float(Hansen(n, m, j, 0.6)) == pytest.approx(quad(integrand, 0, np.pi)[0], abs=1e-11)


@pytest.mark.parametrize(
    ("elements", "degree", "tolerance"),
    [
        (js.Elements(5.0, 0.5, 1.1, 0.4, 2.0), 12, 1e-11),
        (js.Elements(3.1, 0.0, np.pi), 12, 1e-11),
        (js.Elements(7.1, 0.4, 2.1, 1.4, 0.3), 18, 1e-11),
        (js.Elements(30.0, 0.8, 0.5, 3.0, 1.0), None, 1e-8),
    ],
)
def test_the_first_order_equals_quadrature(elements, degree, tolerance):
    form = js.normalize(BINARY, elements.a, elements.e, multipole=degree, order=1)
    states, t = torus(elements, 1200, 48)
    expected = float(perturbation(BINARY, states[:, :3], t, degree).mean())
    assert perturbing(form, elements) == pytest.approx(expected, rel=tolerance)


def test_the_second_order_equals_the_mean_bracket_by_autodiff():
    first, second = (js.normalize(BINARY, 9.3, 0.35, multipole=3, order=k, steps=4) for k in (1, 2))
    states, t = torus(ORBIT, 48, 24)
    generator = second._method.of(Pair(np.full(len(t), BINARY.mu), np.full(len(t), BINARY.e1)))
    brackets = compiled(
        lambda x: bracket(
            lambda y: perturbation(BINARY, y[:, :3], t, 3), lambda y: generator(y, t), x
        )
    )(states)
    added = perturbing(second, ORBIT) - perturbing(first, ORBIT)
    assert added == pytest.approx(float(brackets.mean()) / 2, rel=2e-4)


def test_the_generators_solve_the_homological_equation_ever_better():
    form = js.normalize(BINARY, 9.3, 0.35, multipole=3, order=1, steps=4)
    states, t = torus(ORBIT, 6, 5)
    source = perturbation(BINARY, states[:, :3], t, 3) - perturbing(form, ORBIT)
    later, earlier = (
        (ORBIT._replace(M=np.tile(np.arange(6) * np.pi / 3, 5) + dt / 9.3**1.5).to_state(1), t + dt)
        for dt in (1e-4, -1e-4)
    )
    left = []
    for step in range(1, 5):
        change = form.evaluate_generator(step, *later) - form.evaluate_generator(step, *earlier)
        source = source - change / 2e-4
        left.append(np.abs(source).max() / abs(perturbing(form, ORBIT)))
    assert np.all(np.diff(np.log(left)) < -1) and left[-1] < 1e-2


@pytest.mark.parametrize(
    "function",
    [
        Inclination(5, 3, -1, sym.e),
        Radial(6, -2, sym.e),
        Step(3, 2, -2, 1, sym.e, sym.eta, sym.n),
        MeanBracket(0, 2, -2, 2, 2, 2, sym.e, sym.eta, sym.n),
        MeanBracket(0, 3, 1, 2, -2, 1, sym.e, sym.eta, sym.n),
        MeanBracket(1, 2, 0, 2, 2, 2, sym.e, sym.eta, sym.n),
        FiniteSum(Radial(3, INDEX, sym.e) * INDEX, (INDEX, 1, 3)),
    ],
    ids=str,
)
def test_a_named_function_on_arrays_and_under_evalf_is_its_exact_closed_form(function):
    e = [sp.Rational(*x) for x in [(0, 1), (200, 10001), (3, 5), (99, 101)]]
    points = [{sym.e: x, sym.eta: sp.sqrt(1 - x**2), sym.n: sp.Rational(1, 37)} for x in e]
    exact = [float(function.doit().xreplace(point).evalf(30)) for point in points]
    columns = np.array([list(point.values()) for point in points], dtype=float).T
    np.testing.assert_allclose(
        sp.lambdify(list(points[0]), function)(*columns), exact, 1e-11, 1e-14
    )
    assert float(function.evalf(subs=points[2])) == pytest.approx(exact[2], rel=1e-11)


@pytest.mark.parametrize(("s", "e"), [(3, 0.1), (9, 0.5), (60, 0.85)])
def test_a_resonances_width_follows_from_its_harmonic_by_quadrature(s, e):
    system, a = js.System(1.0, 1e-3, 1.0), s ** (2 / 3)
    states, t = torus(js.Elements(a, e), 2048, 32)
    ell = np.tile(2 * np.pi * np.arange(2048) / 2048, 32)
    amplitude = 2 * abs(np.mean(perturbation(system, states[:, :3], t, 12) * np.cos(s * ell - t)))
    found = compiled(nearest_resonances)(
        Pair(np.array([1e-3]), np.zeros(1)), *np.array([[a], [e], [1.0]])
    )
    assert found.s[0, 0] == s
    assert found.width[0, 0] == pytest.approx(4 * np.sqrt(amplitude * a / 3), rel=1e-3)
