"""Compiled formulas, against the tuned tables, `lambdify` and finite differences."""

import jax
import numpy as np
import pytest
import sympy as sp

import jaxsec as js
from jaxsec.batch.xla import compiled
from jaxsec.formulas import compile as compiler
from jaxsec.formulas.evaluate import evaluate
from jaxsec.io.formulas import formula_text
from jaxsec.symbolic import symbols as sym
from jaxsec.symbolic.refined.formulas import Formulas
from jaxsec.symbolic.resonant import resonant_hamiltonian

BINARY, SUN = js.System(3.0, 0.2, 1.1, 0.3), js.SUN_JUPITER
ORBITS = js.Elements(9.3, *np.array([[0.35, 0.0, 0.6], [0.8, 0.0, 2.9], [0.6, 0.0, 5.0]]), 1.9, 2.5)
TIMES = np.array([0.7, 0.0, -31.0])
J, K = sp.symbols("j k", integer=True)


def point_of(form, orbits):
    body = {sym.a: orbits.a, sym.e: orbits.e, sym.eta: np.sqrt(1 - orbits.e**2), sym.i: orbits.i}
    angles = {sym.g: orbits.peri, sym.h: orbits.node}
    return body | angles | {sym.n: np.sqrt(form.system.gm / orbits.a**3)} | form.parameters


def python_function(formula):
    module = {}
    exec(text := formula_text("Z", formula, "python"), module)
    return module["Z"], text


@pytest.mark.parametrize(
    ("system", "degree", "planar"),
    [(BINARY, 2, False), (js.System(1.0, 0.2, 1.0), 3, True)],
    ids=["spatial elliptic", "planar circular"],
)
def test_the_refined_hamiltonian_equals_its_table(system, degree, planar):
    form = js.normalize(system, 9.3, 0.35, multipole=degree, steps=4, planar=planar)
    orbits = ORBITS._replace(i=0.0, node=0.0) if planar else ORBITS
    states, kepler = orbits.to_state(system), -system.gm / (2 * orbits.a)
    expected = form.evaluate_hamiltonian(states) - kepler
    point = point_of(form, orbits)
    lambdified = sp.lambdify(list(point), form.hamiltonian, docstring_limit=0)
    for found in lambdified(*point.values()), js.compile_formula(form.hamiltonian, system)(states):
        np.testing.assert_allclose(found - kepler, expected, rtol=1e-11)


@pytest.mark.parametrize(
    ("system", "degree", "planar"),
    [(BINARY, 4, False), (js.System(1.0, 0.2, 1.0), 2, True)],
    ids=["as sums", "written out"],
)
def test_the_refined_generators_equal_the_tables(system, degree, planar):
    form = js.normalize(system, 14.0, 0.35, multipole=degree, order=1, steps=4, planar=planar)
    orbits = ORBITS._replace(a=14.0, **{"i": 0.0, "node": 0.0} if planar else {})
    # The weights keep the smaller steps from hiding behind the first.
    states, weights = orbits.to_state(system), {1: 1.0, 2: 10.0, 4: 1000.0}
    formula = sp.Add(*(weight * form.formula(step) for step, weight in weights.items()))
    assert formula.has(sp.Sum) != planar
    expected = sum(w * form.evaluate_generator(step, states, TIMES) for step, w in weights.items())
    np.testing.assert_allclose(js.compile_formula(formula, form)(states, TIMES), expected, 1e-10)


@pytest.mark.parametrize("exact", [False, True])
def test_the_papers_formulas_equal_the_tables(exact):
    settings = {"multipole": 2, "steps": 1} if exact else {"multipole": 3, "steps": 3}
    form = js.normalize(SUN, 30.0, 0.15, "paper", exact=exact, **settings)
    states = ORBITS._replace(a=30.2, e=ORBITS.e / 3).to_state(SUN)
    last = len(form.generators)
    for found, expected in [
        (js.compile_formula(form.hamiltonian, form)(states), form.evaluate_hamiltonian(states)),
        (
            js.compile_formula(form.formula(last), form)(states, TIMES),
            form.evaluate_generator(last, states, TIMES),
        ),
    ]:
        np.testing.assert_allclose(found, expected, rtol=1e-10, atol=1e-13 * abs(expected).max())
    with pytest.raises(js.InputError, match="normal form in place of the system"):
        js.compile_formula(form.hamiltonian, SUN)


def test_gradients_under_jit_and_vmap_are_right_also_where_the_angles_have_no_meaning():
    """The formula is x + 2z + r1, written in elements."""
    r, u = sym.a * sym.eta**2 / (1 + sym.e * sp.cos(sym.f)), sym.f + sym.g
    x = r * (sp.cos(u) * sp.cos(sym.h) - sp.cos(sym.i) * sp.sin(u) * sp.sin(sym.h))
    function = js.compile_formula(x + 2 * r * sp.sin(sym.i) * sp.sin(u) + sym.r1, BINARY)
    states = np.asarray(ORBITS.to_state(BINARY))
    both = compiled(jax.vmap(jax.value_and_grad(function, (0, 1))))
    values, (by_state, by_time) = both(states, TIMES)
    perturber = np.asarray(js.Elements(1.1, 0.3, M=BINARY.n1 * TIMES).to_state(BINARY))
    r1 = np.linalg.norm(perturber[:, :3], axis=1)
    np.testing.assert_allclose(values, states[:, 0] + 2 * states[:, 2] + r1, rtol=1e-13)
    np.testing.assert_allclose(by_state[::2], [[1, 0, 2, 0, 0, 0]] * 2, atol=1e-12)
    np.testing.assert_allclose(by_state[1], [1, 0, 2, 0, 0, 0], atol=3e-6)
    speed = np.sum(perturber[:, :3] * perturber[:, 3:], 1) / r1
    np.testing.assert_allclose(by_time, speed, atol=1e-13)


def test_a_large_batch_goes_in_parts_and_a_state_that_is_no_ellipse_is_nan(monkeypatch):
    monkeypatch.setattr(compiler, "_NUMBERS_AT_ONCE", 20)
    states = np.random.default_rng(0).normal([40, 0, 0, 0, 1, 0], 0.1, (7, 1, 6))
    states[3, 0, 4] = 9
    momentum = sp.sqrt(sym.gm * sym.a) * sym.jz
    found = js.compile_formula(momentum, js.GIANT_PLANETS)(states, np.zeros(5))
    expected = np.cross(states[..., :3], states[..., 3:])[..., 2] * np.ones(5)
    expected[3] = np.nan
    np.testing.assert_allclose(found, expected, rtol=1e-13)


@pytest.mark.parametrize(
    "formula",
    [
        sp.Add(
            *(sp.atan2(sym.e**k, k) * sp.cos(k * sym.g) ** 2 / (k + sym.e) for k in range(1, 30))
        ),
        sp.Sum((-sym.e) ** J * sp.Sum(sp.sin(J * K * sym.g), (K, 1, 4)), (J, 0, 3)),
        sp.Sum(sym.e**J * K, (K, 0, J), (J, 1, 3)) + sp.Sum(sym.g, (K, 1, 5)),
        sp.Piecewise((sym.g, (sym.e > 0.5) | (sym.g < 0)), (sp.erf(sym.e), True)) + sp.pi,
        sp.Max(sym.e, sym.g, 1) * sp.sec(sym.g) + sp.Heaviside(sym.e - 1) + sym.g**sym.e,
        sp.Derivative(sp.sqrt(1 + sym.e**2), sym.e) + sp.Abs(sp.log(sym.e)) + sp.sinc(sym.g),
    ],
    ids=["a table", "nested sums", "limits", "cases", "functions", "a derivative"],
)
def test_an_expression_has_sympys_own_value(formula):
    ready = compiler.check_expression(formula, {sym.e, sym.g})
    found = compiled(lambda e, g: evaluate(ready, {sym.e: e, sym.g: g}))(0.3, 1.7)
    assert found == pytest.approx(float(formula.doit().subs({sym.e: 0.3, sym.g: 1.7})), rel=1e-13)


@pytest.mark.parametrize(
    ("formula", "system", "text"),
    [
        (sym.J1, SUN, "J_1"),
        (sym.M1, js.GIANT_PLANETS, "one binary"),
        (sp.besselj(1, sym.e), SUN, "besselj"),
        (sp.Sum(sym.e**K, (K, 0, 10**9)), SUN, "1,000,000,001 terms"),
        (sym.e, 1.0, "System or Planets"),
    ],
)
def test_what_cannot_be_compiled_is_named(formula, system, text):
    with pytest.raises(js.InputError, match=text):
        js.compile_formula(formula, system)


def test_bad_states_and_times_are_named():
    function = js.compile_formula(sym.a, SUN)
    for arguments, text in [([np.ones(5)], "shape"), ([np.ones((3, 6)), np.ones(2)], "one time")]:
        with pytest.raises(js.InputError, match=text):
            function(*arguments)


def test_the_second_order_in_python_is_short_and_equals_the_table():
    form = js.normalize(BINARY, 9.3, 0.35, multipole=3, order=2, steps=4)
    function, text = python_function(form.hamiltonian)
    assert len(text) < 500_000 and "jaxsec" not in text
    found = function(**{str(x): value for x, value in point_of(form, ORBITS).items()})
    expected, kepler = form.evaluate_hamiltonian(ORBITS.to_state(BINARY)), -BINARY.gm / (2 * 9.3)
    np.testing.assert_allclose(found - kepler, expected - kepler, rtol=1e-11)


def test_python_loops_over_a_sum_and_takes_whole_numbers():
    formula = resonant_hamiltonian(3, 2, 2, False) + sym.a**13 / 10**25
    point = dict.fromkeys(formula.free_symbols, 0.3) | {sym.a: 40}
    given = {str(x): np.array([value]) for x, value in point.items()}
    found = python_function(formula)[0](**given)
    np.testing.assert_allclose(found, sp.lambdify(list(point), formula)(*point.values()), 1e-13)


def test_a_formula_that_is_too_long_to_write_is_refused():
    with pytest.raises(js.InputError, match="compile_formula"):
        formula_text("chi", Formulas(6, False, False).generator(1, 12), "python")
    doubled = sym.e
    for _ in range(20):
        doubled = sp.Function("F")(doubled, doubled)
    with pytest.raises(js.InputError, match="--format python"):
        formula_text("chi", doubled, "latex")
