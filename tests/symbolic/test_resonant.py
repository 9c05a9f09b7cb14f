"""The resonant normal form, against the mean of the multipoles along the resonant orbit."""

import jax
import numpy as np
import pytest
import sympy as sp

import jaxsec as js
from jaxsec.batch.xla import compiled
from jaxsec.formulas.compile import compile_formula
from jaxsec.symbolic import symbols as sym
from jaxsec.symbolic.resonant import resonant_hamiltonian
from tests.potential import perturbation

ORBIT, TIME, NODES = js.Elements(4.0, 0.55, 2.0, 0.6, 1.9, 2.5), 0.9, 1024


def by_quadrature(system, p, q, degree, orbit):
    """The body goes round q times while the perturber does p times."""
    turn = 2 * np.pi * np.arange(NODES) / NODES
    states = orbit._replace(M=orbit.M + q * turn).to_state(1.0)
    return float(perturbation(system, states[:, :3], TIME + p * turn, degree).mean())


def point_of(system, e):
    body = {sym.a: ORBIT.a, sym.e: e, sym.eta: np.sqrt(1 - e**2), sym.i: ORBIT.i}
    angles = {sym.h: ORBIT.node, sym.g: ORBIT.peri, sym.ell: ORBIT.M, sym.M1: TIME}
    return body | angles | {sym.gm: 1.0, sym.a1: 1.0, sym.mu: system.mu, sym.e1: system.e1}


@pytest.mark.parametrize(
    ("p", "q", "degree", "e1"), [(3, 2, 4, 0.0), (2, 1, 7, 0.0), (5, 2, 3, 0.3), (8, 7, 5, 0.1)]
)
def test_it_is_the_mean_of_the_multipoles_along_the_resonant_orbit(p, q, degree, e1):
    system, e = js.System(1.0, 0.3, 1.0, e1), np.array([0.0, 0.2, 0.55])
    point, formula = point_of(system, e), resonant_hamiltonian(p, q, degree, e1 == 0)
    found = sp.lambdify(list(point), formula, docstring_limit=0)(*point.values()) + 0.5 / ORBIT.a
    expected = [by_quadrature(system, p, q, degree, ORBIT._replace(e=x)) for x in e]
    np.testing.assert_allclose(found, expected, rtol=1e-10)


@pytest.mark.parametrize(
    ("p", "q", "degree", "e1"), [(1, 3, 6, 0.0), (2, 5, 3, 0.2), (1, 2, 5, 0.1)]
)
def test_inside_a_perturber_it_is_the_mean_of_the_multipoles_too(p, q, degree, e1):
    orbit, turn = ORBIT._replace(a=0.4), 2 * np.pi * np.arange(NODES) / NODES
    body, other = (
        np.asarray(x.to_state(1.0))[:, :3]
        for x in (orbit._replace(M=orbit.M + q * turn), js.Elements(1.0, e1, M=TIME + p * turn))
    )
    r, r1 = np.linalg.norm([body, other], axis=-1)
    powers = [(r / r1) ** n * (n > 1) for n in range(degree + 1)]
    series = np.polynomial.legendre.legval((body * other).sum(1) / (r * r1), powers, tensor=False)
    point = point_of(js.System(1.0, 0.3, 1.0, e1), orbit.e) | {sym.a: orbit.a, sym.gm0: 0.7}
    formula = resonant_hamiltonian(p, q, degree, e1 == 0)
    found = sp.lambdify(list(point), formula, docstring_limit=0)(*point.values())
    assert found + 0.35 / orbit.a == pytest.approx(-0.3 * np.mean(series / r1), rel=1e-9, abs=0)


def test_it_evaluates_under_evalf_and_has_a_derivative_by_e():
    system, formula = js.System(1.0, 0.3, 1.0), resonant_hamiltonian(3, 2, 5, True)
    formula, point = formula.subs(sym.eta, sp.sqrt(1 - sym.e**2)), point_of(system, ORBIT.e)
    lower, value, upper = (
        by_quadrature(system, 3, 2, 5, ORBIT._replace(e=ORBIT.e + x)) for x in (-1e-5, 0, 1e-5)
    )
    assert float(formula.evalf(subs=point)) + 0.5 / ORBIT.a == pytest.approx(
        value, rel=1e-10, abs=0
    )
    slope = formula.diff(sym.e).xreplace(point)
    assert float(slope) == pytest.approx((upper - lower) / 2e-5, rel=1e-7, abs=0)


def test_it_compiles_with_its_derivatives():
    system = js.System(1.0, 0.3, 1.0, 0.2)
    function = compile_formula(resonant_hamiltonian(5, 3, 2, False), system)
    states = np.asarray(ORBIT._replace(e=ORBIT.e + np.array([-1e-5, 0, 1e-5])).to_state(system))
    along = compiled(lambda x, dx: jax.jvp(lambda x: function(x, TIME), (x,), (dx,)))
    lower, value, upper = (
        by_quadrature(system, 5, 3, 2, ORBIT._replace(e=ORBIT.e + x)) for x in (-1e-5, 0, 1e-5)
    )
    found, slope = along(states[1], (states[2] - states[0]) / 2e-5)
    assert found + 0.5 / ORBIT.a == pytest.approx(value, rel=1e-10, abs=0)
    assert slope == pytest.approx((upper - lower) / 2e-5, rel=1e-7, abs=0)


def test_a_ratio_is_reduced():
    assert resonant_hamiltonian(6, 4, 3, True) == resonant_hamiltonian(3, 2, 3, True)


@pytest.mark.parametrize(
    ("arguments", "text"), [((3, 3, 4), "no series"), ((2.5, 1, 4), "p = 2.5"), ((2, 1, 21), "20")]
)
def test_bad_input_is_named(arguments, text):
    with pytest.raises(js.InputError, match=text):
        resonant_hamiltonian(*arguments, circular=True)
