from dataclasses import replace

import jax
import numpy as np
import pytest
import sympy as sp
from scipy.integrate import solve_ivp
from scipy.special import eval_legendre

from jaxsec.errors import InputError
from jaxsec.orbits.elements import Elements
from jaxsec.orbits.kepler import eccentric_anomaly
from jaxsec.orbits.system import SUN_JUPITER
from jaxsec.symbolic import symbols
from jaxsec.symbolic.expressions import to_expression
from jaxsec.symbolic.multipoles import mass_factor
from jaxsec.symbolic.paper.normalize import normalize_paper
from jaxsec.theories.paper.generator import compile_generators, generator_value
from tests.poisson import closed_form_variables, series_value

CIRCULAR = replace(SUN_JUPITER, e1=0.0)
value_of = jax.jit(generator_value)
slopes_of = jax.jit(jax.grad(generator_value, argnums=(1, 2)))


def rows(series, system):
    table = compile_generators(series, system)
    return [jax.tree.map(lambda x, k=k: x[k], table) for k in range(len(series.generators))]


def mean_point(system, series, elements, mean_anomaly):
    """The state, in reduced units, and the series' variables for elements about G m0."""
    gm0 = system.gm * (1 - system.mu)
    reference, action = np.sqrt(gm0 * series.a), np.sqrt(gm0 * elements.a)
    momentum = action * np.sqrt(1 - elements.e**2)
    angles = (elements.M, elements.peri, elements.node, mean_anomaly)
    point = (*angles, action - reference, momentum, momentum * np.cos(elements.i), 0.0)
    values = closed_form_variables(point, reference, system.a1, system.e1)
    return elements.to_state(gm0) / system.state_unit, jax.tree.map(np.asarray, values)


@pytest.mark.parametrize(
    ("system", "inclination", "settings"),
    [
        (SUN_JUPITER, 2.1, {"nu": 2, "nu1": 1, "steps": 2, "order": 2, "multipole": 2}),
        (SUN_JUPITER, 0.0, {"nu": 1, "nu1": 1, "steps": 3, "order": 4, "multipole": 2}),
        (CIRCULAR, 0.0, {"nu": 3, "steps": 6, "order": 3, "multipole": 3}),
    ],
)
def test_compiled_generators_equal_their_expressions(system, inclination, settings):
    series = normalize_paper(system, 21.0, 0.05, planar=not inclination, **settings)
    elements = Elements(21.4, 0.3, inclination, 0.7 if inclination else 0.0, 1.9, 4.0)
    state, values = mean_point(system, series, elements, 0.8)
    point = {getattr(symbols, x): float(values[x]) for x in ("delta_L", "e", "eta", "r1")}
    point |= {getattr(symbols, x): np.angle(values[x]) for x in ("f", "g", "h", "E1")}
    point |= {symbols.i: inclination, symbols.phi1: float(values["phi1"].imag)}
    point = {symbol: sp.Float(x) for symbol, x in point.items()}
    for generator, row in zip(series.generators, rows(series, system), strict=True):
        expected = float(to_expression(generator).xreplace(point))
        found = value_of(row, state, 0.8) * system.n1 * system.a1**2
        assert found == pytest.approx(expected, rel=1e-9, abs=0)


def test_generators_are_smooth_on_circular_and_coplanar_orbits():
    series = normalize_paper(SUN_JUPITER, 21.0, 0.0, order=3, steps=2, multipole=2)
    row = rows(series, SUN_JUPITER)[-1]
    curvature = jax.jit(jax.vmap(jax.hessian(generator_value, argnums=1), (None, 0, None)))
    radius = 21.0 / SUN_JUPITER.a1
    speed = np.sqrt((1 - SUN_JUPITER.mu) / radius)
    states = np.array([[radius, 0, 0, 0, sense * speed, 0] for sense in (1, -1)])
    for state, hessian in zip(states, curvature(row, states, 0.5), strict=True):
        differences = [
            (slopes_of(row, state + step, 0.5)[0] - slopes_of(row, state - step, 0.5)[0]) / 2e-5
            for step in 1e-5 * np.eye(6)
        ]
        np.testing.assert_allclose(hessian, differences, atol=1e-6 * np.abs(differences).max())


def original_hamiltonian(system, multipole, state, t):
    """In reduced units, without n1 J1."""
    anomaly = float(eccentric_anomaly(t, system.e1))
    perturber = [np.cos(anomaly) - system.e1, np.sqrt(1 - system.e1**2) * np.sin(anomaly), 0]
    r, r1 = np.linalg.norm(state[:3]), np.linalg.norm(perturber)
    cosine = state[:3] @ perturber / (r * r1)
    multipoles = sum(
        mass_factor(n, system.mu) * (r1 / r) ** n * eval_legendre(n, cosine)
        for n in range(2, multipole + 1)
    )
    return state[3:] @ state[3:] / 2 - (1 + multipoles) / r


def mismatch(system, elements, **settings):
    """|H at the transformed point − normal form − remainder|, and the remainder's size."""
    series = normalize_paper(system, 21.0, elements.e, planar=not elements.i, **settings)
    t = 0.8
    state, values = mean_point(system, series, elements, t)
    extended = np.append(state, 0.0)
    for row in reversed(rows(series, system)):

        def flow(_, x, row=row):
            by_state, by_time = map(np.asarray, slopes_of(row, x[:6], t))
            return [*by_state[3:], *-by_state[:3], -by_time]

        extended = solve_ivp(flow, (0, 1), extended, "DOP853", rtol=1e-13, atol=1e-15).y[:, -1]
    old = original_hamiltonian(system, series.multipole, extended[:6], t) + extended[6]
    new = series_value(series.normal + series.remainder, values).real
    new -= system.gm * (1 - system.mu) / (2 * series.a)
    return abs(old * system.gm / system.a1 - new), series.remainders[-1]


@pytest.mark.parametrize(
    ("system", "inclination", "e", "orders", "settings"),
    [
        (CIRCULAR, 0.0, 0.1, (2, 4), {"nu": 3, "steps": 3, "multipole": 3}),
        (SUN_JUPITER, 0.9, 0.05, (2, 3), {"nu": 2, "nu1": 1, "steps": 2, "multipole": 2}),
        (replace(SUN_JUPITER, e1=1e-3), 0.0, 1e-3, (4, 6), {"nu": 1, "steps": 3, "multipole": 2}),
    ],
)
def test_normal_form_plus_remainder_is_the_transformed_hamiltonian(
    system, inclination, e, orders, settings
):
    """A derivative by δL keeps its order in σ, so a power of μ is complete every second order."""
    elements = Elements(21.01, e, inclination, 0.7 if inclination else 0.0, 1.9, 4.0)
    for order in orders:
        error, size = mismatch(system, elements, order=order, **settings)
        assert error < 2 * system.gm / 21.0 * system.mu ** (order // 2 + 1)
        assert error < 0.1 * size


def test_only_single_float_series_compile_and_no_steps_give_no_rows():
    settings = {"multipole": 2, "steps": 0, "planar": True}
    table = compile_generators(normalize_paper(CIRCULAR, 21.0, 0.1, **settings), CIRCULAR)
    assert {len(leaf) for leaf in jax.tree.leaves(table)} == {0}
    for a, exact in (([21.0, 22.0], False), (21.0, True)):
        with pytest.raises(InputError, match="float series"):
            compile_generators(normalize_paper(CIRCULAR, a, 0.1, exact=exact, **settings), CIRCULAR)
