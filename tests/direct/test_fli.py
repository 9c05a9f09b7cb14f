import diffrax
import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxsec as js
from experiments.benchmarks._fli_peers import JUPITER, TANGENT, by_heyoka
from jaxsec.direct.nystrom import Nystrom8
from jaxsec.direct.variational import Motion, vector_field
from tests.reference import DATA

TABLE = np.genfromtxt(DATA / "fli.csv", delimiter=",", names=True)
CELLS = np.outer(TABLE["x"], np.eye(6)[0]) + np.outer(TABLE["vy"], np.eye(6)[4])
BINARY = js.System(gm=1.0, mu=0.2, a1=1.0, e1=0.3)
INCLINED = np.array([3.0, 0.4, 0.5, -0.1, 0.55, 0.1])
MU, IN_PLANE = JUPITER.mu, np.array([0, 1, 3, 4])
FAILURES = {
    "invalid": CELLS[-48] * np.nan,
    "collision": [1 - MU + 1e-4, 0, 0, -1, 1 - MU, 0],
    "escape": [2, 0, 0, 0, 2, 0],
    "step_limit": [1 - MU + 3e-4, 0, 0, 0, 1 - MU + np.sqrt(MU / 3e-4), 0],
}


@pytest.fixture(scope="module")
def whole_map():
    return js.fli(JUPITER, CELLS)


def test_the_reference_map(whole_map):
    truth, values = TABLE["fli"], whole_map.values
    assert np.abs(values - truth)[truth < 4].max() < 0.01
    right_side = np.isfinite(values) & ((values < 4) == (truth < 4))
    assert right_side[np.isfinite(truth)].mean() >= 0.99
    np.testing.assert_array_equal(np.isnan(values), whole_map.status != js.Status.OK)


def test_a_cell_does_not_depend_on_its_neighbours_or_the_run(whole_map):
    chosen = np.random.default_rng(0).permutation(len(CELLS))[:150].reshape(3, 50)
    again = js.fli(JUPITER, CELLS[chosen])
    np.testing.assert_array_equal(again.values, whole_map.values[chosen])
    np.testing.assert_array_equal(again.status, whole_map.status[chosen])
    assert js.fli(JUPITER, CELLS[2]).values == whole_map.values[2]


@pytest.mark.parametrize(("mu", "e1", "inner"), [(9.5364e-4, 0.0489, 1.15), (0.01, 0.9, 2.0)])
def test_spatial_and_planar_elliptic_orbits_against_heyoka(mu, e1, inner):
    system = js.System(gm=1.0, mu=mu, a1=1.0, e1=e1)
    bounds = np.array([(inner, 3 * inner), (0, 0.7), (0, np.pi), *[(0, 2 * np.pi)] * 3])
    elements = np.random.default_rng(1).uniform(*bounds.T, (200, 6)).T
    elements[2, :40] = 0
    states = np.asarray(js.Elements(*elements).to_state(system))
    truth = by_heyoka(system, planar=False, tol=1e-13, max_steps=10**5)(states)
    values = js.fli(system, states).values
    assert np.abs(values - truth)[truth < 4].max() < 0.01
    assert (values[truth > 4] > 4).all()
    assert (truth > 4).sum() > 5


def test_the_tangent_is_the_jvp_of_the_flow_in_any_units():
    system = js.System(gm=7e12, mu=0.2, a1=2e4, e1=0.3)
    unit, tangent = system.state_unit, np.array([0.3, -2.0, 1.0, 0.1, 0.0, 0.7])
    times = system.period * np.arange(6)

    def flow(state, times):
        return js.integrate(system, state, times).states

    tangents = jax.jvp(flow, (INCLINED * unit, times), (tangent * unit, 0 * times))[1]
    expected = np.maximum.accumulate(np.log10(np.linalg.norm(tangents[1:] / unit, axis=1)))
    values = [js.fli(system, INCLINED * unit, k, tangent=tangent).values for k in range(1, 6)]
    np.testing.assert_allclose(values, expected, atol=1e-7)


def test_a_tangent_out_of_the_plane_is_not_dropped():
    tangent = [0.0, 0.0, 1.0, 0.0, 0.0, 0.0]
    flat, tilted = INCLINED * [1, 1, 0, 1, 1, 0], INCLINED * [1, 1, 1e-9, 1, 1, 1e-9]
    values = js.fli(BINARY, [flat, tilted], tangent=tangent).values
    assert values[0] == pytest.approx(values[1], abs=1e-6)


def test_a_long_chaotic_run_outgrows_the_range_of_floats():
    # Between equal masses, with too little energy to leave.
    states = [[x, 0, 0, 0, -0.3, 0] for x in np.linspace(0.05, 0.06, 8)]
    result = js.fli(js.System(gm=1.0, mu=0.5, a1=1.0), states, periods=1200)
    assert 308 < np.nanmax(result.values) < np.inf


def test_each_failure_has_its_status_and_no_value():
    states = {"ok": CELLS[-48]} | FAILURES
    on_the_primary, huge = [-MU, 0, 0, 0, 0, 0], [1e200, 0, 0, 0, 0, 0]
    result = js.fli(JUPITER, [*states.values(), on_the_primary, huge])
    assert js.Status.labels(result.status).tolist() == [*states, "collision", "invalid"]
    assert result.values[0] == pytest.approx(TABLE["fli"][-48], abs=1e-4)
    assert np.isnan(result.values[1:]).all()


def test_under_jit_and_vmap():
    states = np.array([[INCLINED, INCLINED * np.nan], [INCLINED * 1.1, INCLINED * 0.9]])
    traced = jax.jit(jax.vmap(jax.vmap(lambda state: js.fli(BINARY, state, 5))))(states)
    direct = js.fli(BINARY, states, 5)
    np.testing.assert_allclose(traced.values, direct.values, atol=1e-8)
    np.testing.assert_array_equal(traced.status, direct.status)


@pytest.mark.slow
def test_derivatives_in_both_modes_and_under_vmap_match_differences():
    def value(state):
        return js.fli(JUPITER, state, 5).values

    state = CELLS[-48]
    slopes = np.array(
        [(value(state + h) - value(state - h)) / 2e-6 for h in 1e-6 * np.eye(6)[IN_PLANE]]
    )
    states = np.array([state, state * np.nan])
    along_x = jax.vmap(lambda state: jax.jvp(value, (state,), (np.eye(6)[0],))[1])(states)
    np.testing.assert_allclose(along_x, [slopes[0], 0], rtol=1e-5)
    np.testing.assert_allclose(jax.jacfwd(value)(state)[IN_PLANE], slopes, rtol=1e-5)
    gradient = jax.grad(lambda states: jnp.nansum(jax.vmap(value)(states)))(states)
    np.testing.assert_allclose(gradient[:, IN_PLANE], [slopes, 0 * slopes], rtol=1e-5)


@pytest.mark.parametrize(("mu", "about"), [(1e-6, "secondary"), (0.3, "primary")])
@pytest.mark.slow
def test_moons_against_heyoka(mu, about):
    system, share = js.System(1.0, mu, 1.0, 0.05), mu if about == "secondary" else 1 - mu
    a = (share / np.geomspace(20, 300, 8) ** 2) ** (1 / 3)
    states = np.asarray(js.Elements(a, 0.4, 0.3, 1.0, 2.0, 3.0).to_state(system, about=about))
    truth = by_heyoka(system, planar=False, tol=1e-13, max_steps=10**7)(states)
    np.testing.assert_allclose(js.fli(system, states, max_steps=20_000).values, truth, atol=0.01)
    assert js.fli(system, states[2]).status == js.Status.OK


@pytest.mark.slow
def test_very_eccentric_orbits_about_a_member_against_heyoka():
    system, a = js.System(1.0, 0.2, 1.0, 0.1), np.linspace(0.04, 0.1, 8)
    states = np.asarray(js.Elements(a, 0.9, 0.01).to_state(system, about="secondary"))
    truth = by_heyoka(system, planar=False, tol=1e-13, max_steps=10**7)(states)
    np.testing.assert_allclose(js.fli(system, states, max_steps=10**5).values, truth, atol=0.02)


def test_each_orbit_may_have_its_own_binary():
    numbers = np.array(
        [[1, 0.2, 1, 0.3], [2, 0.1, 1.1, 0.05], [1, 0.7, 1, 0.1], [1, 0.4, 0.9, 0.5]]
    )
    result = js.fli(js.System(*numbers.T), INCLINED, 5)
    assert js.Status.labels(result.status).tolist() == ["ok", "ok", "invalid", "ok"]
    alone = [js.fli(js.System(*numbers[k]), INCLINED, 5).values for k in (0, 1, 3)]
    np.testing.assert_allclose(result.values[[0, 1, 3]], alone, rtol=1e-12)
    assert np.ptp(alone) > 0.01


@pytest.mark.slow
def test_derivatives_by_the_binary_match_differences():
    def value(numbers):
        return js.fli(js.System(*numbers), [INCLINED, INCLINED * np.nan], 5, rtol=1e-11).values[0]

    numbers = np.array([1.1, 0.2, 0.9, 0.3])
    slopes = [(value(numbers + h) - value(numbers - h)) / 2e-5 for h in 1e-5 * np.eye(4)]
    for derivative in (jax.grad, jax.jacfwd):
        np.testing.assert_allclose(derivative(value)(numbers), slopes, rtol=1e-4)


def test_a_traced_setting_is_refused():
    for name, value in (("periods", 5), ("rtol", 1e-7), ("tangent", TANGENT)):
        with pytest.raises(js.InputError, match=name):
            jax.jit(lambda x, name=name: js.fli(BINARY, INCLINED, **{name: x}))(value)


def test_a_curve_is_the_fli_after_each_period_until_a_failure():
    regular = np.flatnonzero(TABLE["fli"] < 4)[::100]
    result = js.fli(JUPITER, [*CELLS[regular], FAILURES["escape"], FAILURES["invalid"]], curve=True)
    *curves, escaping, invalid = result.values
    for periods in (1, 2, 17, 50):
        expected = js.fli(JUPITER, CELLS[regular], periods).values
        np.testing.assert_allclose(np.array(curves)[:, periods - 1], expected, atol=1e-9)
    assert escaping[2] == pytest.approx(js.fli(JUPITER, FAILURES["escape"], 3).values, abs=1e-9)
    assert np.isnan([escaping[-1], *invalid]).all()
    assert js.Status.labels(result.status[-3:]).tolist() == ["ok", "escape", "invalid"]


def test_the_lanes_agree_with_diffeqsolve():
    settings = {"curve": True, "solver": diffrax.Dopri8()}
    states = np.array([*CELLS[TABLE["fli"] < 4][::110], *FAILURES.values()])
    plain, tuned = js.fli(JUPITER, states, **settings), js.fli(JUPITER, states, curve=True)
    np.testing.assert_array_equal(plain.status, tuned.status)
    ok = plain.status == js.Status.OK
    np.testing.assert_allclose(plain.values[ok], tuned.values[ok], atol=1e-4)
    assert np.isnan(plain.values[~ok, -1]).all()
    spatial = js.fli(BINARY, INCLINED, 9, **settings).values[-1]
    assert spatial == pytest.approx(js.fli(BINARY, INCLINED, 9).values, abs=1e-5)


def test_an_empty_batch():
    assert js.fli(JUPITER, np.empty((0, 3, 6))).values.shape == (0, 3)


def test_the_solver_has_order_eight_and_an_error_estimate_of_order_seven():
    term = diffrax.ODETerm(lambda t, y, _: (y[1], -y[0] / jnp.linalg.norm(y[0]) ** 3))
    solver, errors = Nystrom8(), []

    def kepler(t):
        state = js.Elements(1.0, 0.3, M=1.0 + t).to_state(1.0)
        return state[:3], state[3:]

    for h in (0.2, 0.1):
        pull = solver.init(term, 0.0, h, kepler(0.0), None)
        y, estimate, *_ = solver.step(term, 0.0, h, kepler(0.0), None, pull, False)
        errors.append([np.linalg.norm(np.subtract(y, kepler(h))), np.linalg.norm(estimate)])
    np.testing.assert_allclose(np.log2(np.divide(*errors)), [9, 7], atol=0.6)


def test_the_jacobi_constant_holds_with_the_solver_in_diffeqsolve():
    mu, span = 0.2, 100.0
    start = [
        Motion(tuple(INCLINED[part]), perturber, tuple(TANGENT[part]))
        for part, perturber in ((slice(3), (1.0, 0.0)), (slice(3, 6), (0.0, 1.0)))
    ]
    solution = diffrax.diffeqsolve(
        diffrax.ODETerm(lambda t, y, _: vector_field(t, y, (mu, True))),
        Nystrom8(),
        0.0,
        span,
        0.1,
        tuple(start),
        stepsize_controller=diffrax.PIDController(1e-9, 1e-9),
    )

    def jacobi(state, t):
        (r, v), r1 = np.reshape(state, (2, 3)), np.array([np.cos(t), np.sin(t), 0])
        potential = (1 - mu) / np.linalg.norm(r + mu * r1) + mu / np.linalg.norm(r - (1 - mu) * r1)
        return 2 * potential - v @ v + 2 * np.cross(r, v)[2]

    end = [part.body for part in solution.ys]
    assert jacobi(end, span) == pytest.approx(jacobi(INCLINED, 0.0), abs=1e-10)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"states": INCLINED * np.inf}, "finite"),
        ({"periods": 0}, "periods = 0"),
        ({"periods": 2.5}, "periods = 2.5"),
        ({"tangent": np.zeros(6)}, "tangent"),
        ({"tangent": [np.nan] * 6}, "tangent"),
        ({"tangent": [1, 0, 0, 0]}, "tangent"),
        ({"rtol": 0.1}, "rtol = 0.1"),
        ({"solver": diffrax.Euler()}, "solver = Euler"),
        ({"states": [INCLINED] * 2, "periods": 10**9, "curve": True}, "fewer orbits"),
    ],
)
def test_bad_input_is_named(change, message):
    with pytest.raises(js.InputError, match=message):
        js.fli(**{"system": BINARY, "states": INCLINED} | change)
