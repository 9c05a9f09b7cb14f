"""The refined scheme's formulas, against published ones, quadrature and the compiled functions."""

import jax
import numpy as np
import pytest
import sympy as sp
from scipy.integrate import quad

import jaxsec as js
from jaxsec.orbits.geometry import LocalOrbit
from jaxsec.symbolic import symbols as sym
from jaxsec.symbolic.refined.functions import Hansen
from jaxsec.theories.refined.resonances import nearest_resonances, resonance_weights
from tests.potential import bracket, perturbation, torus

BINARY = js.System(1.0, 0.3, 1.0, 0.2)
ORBIT = js.Elements(9.3, 0.35, 0.8, 0.6, 1.9, 2.5)


def value_of(formula, form, elements, t=0.0):
    system = form.system
    state = elements.to_state(1.0)
    point = {
        sym.a: elements.a,
        sym.e: elements.e,
        sym.eta: np.sqrt(1 - elements.e**2),
        sym.n: np.sqrt(system.gm / elements.a**3),
        sym.i: elements.i,
        sym.g: elements.peri,
        sym.h: elements.node,
        sym.ell: elements.M,
        sym.f: elements.M + float(LocalOrbit.from_state(state).centre),
        sym.M1: system.n1 * t,
    } | form.parameters
    return sp.lambdify(list(point), formula, "math", docstring_limit=0)(*point.values())


def perturbing(form, elements):
    return form.evaluate_hamiltonian(elements.to_state(form.system)) + 0.5 / elements.a


def test_the_quadrupole_is_the_published_formula():
    form = js.normalize(js.KEPLER_16, 2.0, 0.1, multipole=2, order=1)
    shape = (2 + 3 * sym.e1**2) * (3 * sp.cos(sym.i) ** 2 - 1)
    shape += 15 * sym.e1**2 * sp.sin(sym.i) ** 2 * sp.cos(2 * sym.h)
    quadrupole = -sym.gm * sym.mu * (1 - sym.mu) * sym.a1**2 * shape / (16 * sym.a**3 * sym.eta**3)
    assert sp.expand(form.hamiltonian + sym.gm / (2 * sym.a) - quadrupole) == 0
    assert len(form.latex()) < 260


@pytest.mark.parametrize(("n", "m", "j"), [(2, 2, 3), (3, -1, 2), (5, 3, 0), (4, 0, -5)])
def test_hansen_coefficients_equal_their_integrals(n, m, j):
    def integrand(mean):
        x, y = np.asarray(js.Elements(1.0, 0.6, M=mean).to_state(1.0))[:2]
        return np.hypot(x, y) ** n * np.cos(m * np.arctan2(y, x) - j * mean) / np.pi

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
    generator = second._theory.generator
    brackets = jax.jit(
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
    ("system", "degree", "planar"),
    [(js.System(3.0, 0.2, 1.1, 0.3), 2, False), (js.System(1.0, 0.2, 1.0), 3, True)],
    ids=["spatial elliptic", "planar circular"],
)
def test_the_formulas_equal_the_compiled_functions(system, degree, planar):
    form = js.normalize(system, 9.3, 0.35, multipole=degree, steps=4, planar=planar)
    elements = ORBIT._replace(i=0.0, node=0.0) if planar else ORBIT
    state, kepler = elements.to_state(system), -system.gm / (2 * ORBIT.a)
    formula = value_of(form.hamiltonian, form, elements) - kepler
    assert form.evaluate_hamiltonian(state) - kepler == pytest.approx(formula, rel=1e-11)
    for step in (1, 2):
        formula = value_of(form.formula(step), form, elements, t=0.7)
        assert form.evaluate_generator(step, state, 0.7) == pytest.approx(formula, rel=1e-9)


@pytest.mark.parametrize(("s", "e"), [(3, 0.1), (9, 0.5), (60, 0.85)])
def test_a_resonances_width_follows_from_its_harmonic_by_quadrature(s, e):
    system, a = js.System(1.0, 1e-3, 1.0), s ** (2 / 3)
    states, t = torus(js.Elements(a, e), 2048, 32)
    ell = np.tile(2 * np.pi * np.arange(2048) / 2048, 32)
    amplitude = 2 * abs(np.mean(perturbation(system, states[:, :3], t, 12) * np.cos(s * ell - t)))
    found = jax.jit(nearest_resonances)(resonance_weights(1e-3, 0.0), *np.array([[a], [e], [1.0]]))
    assert found.s[0, 0] == s
    assert found.width[0, 0] == pytest.approx(4 * np.sqrt(amplitude * a / 3), rel=1e-3)
