"""Mean elements and propagation by the refined scheme, against true orbits."""

import jax
import numpy as np
import pytest
from scipy.optimize import brentq

import jaxsec as js
from jaxsec.orbits.geometry import VectorOrbit, unit
from jaxsec.secular.mean import Batch
from jaxsec.theories.choice import theory_of
from tests.reference import CASES, LONG, SHORT, system_of

SUN = js.SUN_JUPITER
STATE = np.asarray(js.Elements(41.0, 0.3, 0.5, 1.0, 2.0, 3.0).to_state(SUN))


def spread(system, form, states, times):
    a = np.asarray(js.Elements.from_state(system, form.to_mean(states, times)).a)
    return np.ptp(a, axis=-1) / a.mean(-1)


def largest(vectors):
    return np.linalg.norm(vectors, axis=-1).max()


@pytest.mark.parametrize("name", SHORT)
def test_the_mean_semi_major_axis_is_constant_along_true_orbits(name):
    case = CASES[name]
    form = js.normalize(system_of(case), case["a"], case["e"])
    found = spread(system_of(case), form, case["states"], case["times"])
    assert found < case["limits"]["mean_a_spread"]


@pytest.mark.parametrize("name", LONG)
@pytest.mark.slow
def test_the_orbit_precesses_as_the_true_one(name):
    case = CASES[name]
    result = js.propagate(system_of(case), case["states"][0], case["times"])
    ours, true = (VectorOrbit.from_state(np.array(x)) for x in (result.states, case["states"]))
    eccentricity = largest(ours.eccentricity - true.eccentricity) / largest(true.eccentricity)
    normal = unit(true.momentum)
    assert eccentricity < case["limits"]["eccentricity_vector"]
    assert (
        largest(unit(ours.momentum) - normal) / largest(normal[:, :2])
        < case["limits"]["orbit_normal"]
    )
    assert result.status == js.Status.SECULAR


@pytest.mark.parametrize(
    "name", [n for n in SHORT if n not in {f"example-{k}" for k in range(3, 7)}]
)
def test_quiet_orbits_are_secular_and_their_bodies_in_place(name):
    case = CASES[name]
    result = js.propagate(system_of(case), case["states"][0], case["times"])
    assert result.status == js.Status.SECULAR
    assert largest((result.states - case["states"])[:, :3]) < 1e-5 * case["a"]


def test_the_round_trip_closes_for_all_orbits_with_one_normal_form():
    rng = np.random.default_rng(1)
    e, i = rng.choice([0, 0.1, 0.5, 0.9, 0.999], 200), rng.choice([0, 0.7, 2.0, np.pi], 200)
    states = js.Elements(rng.uniform(20, 60, 200) / (1 - e), e, i, *rng.uniform(0, 6, (3, 200)))
    states, t = np.asarray(states.to_state(SUN)), rng.uniform(0, 12, 200)
    form = js.normalize(SUN, 30.0, 0.3)
    mean = form.to_mean(states, t)
    scale = np.repeat(np.linalg.norm(states.reshape(-1, 2, 3), axis=2), 3, axis=1)
    assert np.median(np.abs(mean - states) / scale) > 1e-8
    assert (np.abs(form.to_osculating(mean, t) - states) / scale).max() < 1e-11


def test_the_map_is_symplectic_also_on_circular_and_coplanar_orbits():
    system = js.System(1.0, 0.1, 1.0, 0.05)
    states = js.Elements(7.3, np.array([0.4, 0, 0]), np.array([1.0, 0, np.pi]), 1, 2, 3).to_state(
        1.0
    )
    form = js.normalize(system, 7.3, 0.4)
    jacobians = jax.jacfwd(lambda shift: form.to_mean(states + shift, 0.4))(np.zeros(6))
    form_matrix = np.kron([[0, 1], [-1, 0]], np.eye(3))
    for jacobian in np.asarray(jacobians):
        assert np.abs(jacobian - np.eye(6)).max() > 1e-3
        np.testing.assert_allclose(jacobian.T @ form_matrix @ jacobian, form_matrix, atol=1e-11)


def test_gradients_of_the_propagation_equal_differences():
    times = np.array([0.0, 2e5])
    states = np.stack([STATE, js.Elements(41.0).to_state(SUN), np.full(6, np.nan)])
    weights = np.array([0.3, -0.2, 0.9, 5.0, 1.0, -7.0])

    def ends(x):
        return js.propagate(SUN, x, times).states[:2, -1] @ weights

    gradient = np.asarray(jax.grad(lambda x: ends(x).sum())(states))
    steps = np.eye(6) * np.repeat([1e-7, 3e-9], 3)
    differences = [(ends(states + step) - ends(states - step)) / (2 * step.sum()) for step in steps]
    np.testing.assert_allclose(gradient[:2], np.transpose(differences), rtol=2e-4, atol=1e-2)
    assert not gradient[2].any()


def test_outputs_change_nothing_and_time_runs_both_ways():
    few, many = (js.propagate(SUN, STATE, np.linspace(50, 3e7, n)) for n in (2, 200))
    np.testing.assert_array_equal(few.mean[-1], many.mean[-1])
    np.testing.assert_allclose(few.states[0], STATE, rtol=1e-12)
    back = js.propagate(SUN, few.states[-1], [3e7, 50])
    np.testing.assert_allclose(back.states[-1], STATE, atol=1e-5)


def test_a_bad_orbit_gets_its_status_and_the_others_go_on():
    a, e = np.array([[41, 20, 200, 6.0, 41, 41], [0.3, 0.8, 0.99, 0.0, 0.3, 0.3]])
    states = np.array(js.Elements(a, e, 0.5, 1.0, 2.0, 3.0).to_state(SUN))
    states[4, 3:] *= 3
    states[5, 0] = np.nan
    result = js.propagate(SUN, states.reshape(2, 3, 6), [0.0, 1e3])
    assert js.Status.labels(result.status).tolist() == [
        ["secular", "crossing", "crossing"],
        ["close_encounter", "unbound", "invalid"],
    ]
    np.testing.assert_array_equal(result.states[0, 0], js.propagate(SUN, STATE, [0.0, 1e3]).states)
    assert np.isnan(result.states[0, 1:]).all() and np.isnan(result.states[1, 1:]).all()
    assert js.propagate(SUN, np.empty((0, 6)), [0, 1]).states.shape == (0, 2, 6)
    assert js.mean_elements(SUN, states[1:3]).status.tolist() == [7, 7]


@pytest.mark.parametrize(
    ("state", "times", "text"),
    [
        ([40, 0, 0, 0, 2, 0], [0, 1], "e = 3"),
        ([40, 0, 0, 0, 0.1, 0], [0, 1], "pericentre"),
        ([40, 0, 0, 0, np.nan, 0], [0, 1], "nan"),
        ([40, 0, 0, 0, 1], [0, 1], "shape"),
        (STATE, [0, 2, 1], "forward and backward"),
        (STATE, [0, np.inf], "inf"),
        (STATE, [0, 1e14], "max_steps"),
    ],
)
def test_one_bad_orbit_is_an_error_that_names_the_cause(state, times, text):
    with pytest.raises(js.InputError, match=text):
        js.propagate(SUN, state, times)


def test_the_step_limit_is_a_status_and_keeps_what_was_reached():
    result = js.propagate(SUN, STATE[None], [0, 1e5, 2e7], max_steps=18)
    assert result.status == js.Status.STEP_LIMIT
    assert np.isfinite(result.states[0]).all(1).tolist() == [True, True, False]


def test_the_pericentre_stands_still_at_the_critical_inclination():
    system = js.System(1.0, 1e-3, 1.0)

    def rate(i):
        return js.mean_elements(system, js.Elements(301.0, 0.3, i).to_state(1.0)).peri_rate

    assert np.cos(brentq(rate, 0.9, 1.3)) ** 2 == pytest.approx(1 / 5, abs=1e-4)


def test_the_node_librates_above_the_inclination_of_farago_and_laskar():
    system = js.System(1.0, 0.5, 1.0, 0.5)
    border = np.arctan(np.sqrt((1 - 0.5**2) / (5 * 0.5**2)))
    states = js.Elements(201.0, 0.0, border + np.array([-2e-3, 2e-3]), np.pi / 2).to_state(1.0)
    mean = js.propagate(system, states, np.linspace(0, 2e10, 200)).mean
    swing = np.ptp(np.unwrap(js.Elements.from_state(1.0, mean).node), axis=1)
    assert swing[0] > 2 * np.pi and swing[1] < np.pi


def test_the_rates_are_those_of_a_true_orbit():
    system = js.System(1.0, 0.01, 1.0)
    state, t = js.Elements(6.3, 0.2, 0.6, 1.0, 1.0).to_state(1.0), np.linspace(0, 1500, 100)
    mean = js.mean_elements(system, js.integrate(system, state, t).states, t)
    node, peri, anomaly = np.unwrap(np.array(mean.elements[3:]))
    slopes = np.polyfit(t, np.transpose([node, peri, node + peri + anomaly]), 1)[0]
    rates = np.mean([mean.node_rate, mean.peri_rate, mean.longitude_rate], axis=1)
    np.testing.assert_allclose(rates, slopes, atol=2e-9)


@pytest.mark.parametrize("system", [SUN, js.KEPLER_16, js.PLUTO_CHARON], ids=lambda s: s.name)
@pytest.mark.slow
def test_the_error_bounds_the_true_spread_without_much_excess(system):
    rng, ratios = np.random.default_rng(5), []
    e = rng.uniform(0, 0.7, 14)
    a = system.a1 * rng.uniform(3, 8, 14) / (1 - e)
    states = js.Elements(a, e, np.arccos(rng.uniform(-1, 1, 14)), *rng.uniform(0, 6, (3, 14)))
    states = np.asarray(states.to_state(system))
    # The verdict of `mean_elements`, without its rates, which are slow to compile.
    verdict = Batch.of(theory_of(system), states, 0.0).judged().verdict
    form = js.normalize(system, 3.3 * system.a1, 0.0)
    for k in np.flatnonzero(verdict.status == js.Status.SECULAR):
        t = np.linspace(0, 4.07 * system.period * (a[k] / system.a1) ** 1.5, 96)
        true = spread(system, form, js.integrate(system, states[k], t).states, t)
        ratios.append(verdict.error[k] / true)
    assert len(ratios) > 9 and min(ratios) > 1 / 3 and np.median(ratios) < 10


@pytest.mark.parametrize(("p", "e"), [(2, 0.2), (3, 0.3), (5, 0.45)])
def test_librating_orbits_are_resonant_all_along(p, e):
    system = js.System(1.0, SUN.mu, 1.0)
    state = js.Elements(p ** (2 / 3), e, peri=np.pi / 2).to_state(1.0)
    t = np.linspace(0, 2 * np.pi * 600, 96)
    states = js.integrate(system, state, t, rtol=1e-11).states
    true = js.Elements.from_state(1.0, states)
    assert np.ptp(np.unwrap(p * true.M + true.peri - t)) < 2 * np.pi
    verdict = js.mean_elements(system, states, t)
    assert set(js.Status.labels(verdict.status)) <= {"resonant", "close_encounter"}
    assert (verdict.resonance == [p, 1]).all(1).mean() > 0.9


def test_an_orbit_that_leaves_the_domain_says_when():
    system = js.System(1.0, 0.3, 1.0, 0.5)
    states = js.Elements(np.linspace(7, 9, 24), 0.3, 0.1, peri=np.pi).to_state(1.0)
    form = js.normalize(system, 8.3, 0.3, order=2)
    result = form.propagate(states, [0.0, 2e4])
    left = np.flatnonzero(result.status == js.Status.LEFT_DOMAIN)
    assert len(left) and np.isnan(np.delete(result.left_at, left)).all()
    until = result.left_at[left[0]]
    before, after = (form.propagate(states[left[0]], [0, until + dt]) for dt in (0, 10))
    assert (before.status, after.status) == (js.Status.SECULAR, js.Status.LEFT_DOMAIN)


@pytest.mark.parametrize("system", [SUN, js.KEPLER_16, js.PLUTO_CHARON], ids=lambda s: s.name)
def test_the_rows_that_the_default_leaves_out_do_not_matter(system):
    states = js.Elements(6.3 * system.a1, 0.2, np.linspace(0, np.pi, 7), 1.0, 2.0).to_state(system)
    whole = js.normalize(system, 6.3 * system.a1, 0.2, multipole=12).mean_elements(states)
    rates = js.mean_elements(system, states).peri_rate
    np.testing.assert_allclose(rates, whole.peri_rate, atol=1e-6 * np.abs(rates).max())
