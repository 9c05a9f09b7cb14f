import astropy.units as u
import diffrax
import heyoka
import jax
import numpy as np
import pytest

import jaxsec as js
from tests.compiling import compilations
from tests.reference import CASES, SHORT, system_of

SYSTEM = js.System(gm=1.0, mu=0.2, a1=1.0, e1=0.3)
STATE = np.array([3.0, 0.4, 0.5, -0.1, 0.55, 0.1])
TIMES = np.array([1.0, 9.0, 20.0])


@pytest.mark.parametrize("name", SHORT)
def test_follows_the_true_orbits_forward_and_backward(name):
    case = CASES[name]
    times, truth = np.array(case["times"]), np.array(case["states"])
    for way in (1, -1):
        result = js.integrate(system_of(case), truth[::way][0], times[::way])
        assert result.status == js.Status.OK
        assert np.abs(result.states - truth[::way])[:, :3].max() < 1e-10 * case["a"]


def test_units_do_not_matter():
    scaled = js.System(gm=7e12, mu=0.2, a1=2e4, e1=0.3)
    result = js.integrate(scaled, STATE * scaled.state_unit, TIMES / scaled.n1)
    expected = js.integrate(SYSTEM, STATE, TIMES).states
    np.testing.assert_allclose(result.states / scaled.state_unit, expected, atol=1e-11)


def test_a_bad_orbit_gets_a_status_and_leaves_the_others_alone():
    system = js.System(gm=1.0, mu=0.5, a1=1.0)
    falling = [0.5, 0.0, 1e-3, 0.0, 0.5, 0.0]
    on_a_member = [0.5, 0.0, 0.0, 0.0, 0.0, 0.0]
    states = np.array([[STATE, falling], [STATE * np.nan, on_a_member]])
    result = js.integrate(system, states, TIMES - 1)
    assert js.Status.labels(result.status).tolist() == [
        ["ok", "collision"],
        ["invalid", "collision"],
    ]
    assert np.isnan(result.states.reshape(4, 3, 6)[1:, 1:]).all()
    alone = js.integrate(system, STATE, TIMES - 1).states
    np.testing.assert_allclose(result.states[0, 0], alone, atol=1e-12)


def test_the_step_limit_keeps_what_was_reached():
    result = js.integrate(SYSTEM, STATE, [0.0, 0.1, 1e3], max_steps=50)
    assert result.status == js.Status.STEP_LIMIT
    assert np.isfinite(result.states[:2]).all()
    assert np.isnan(result.states[2]).all()


def test_repeated_times_and_a_long_span():
    result = js.integrate(SYSTEM, 2 * STATE * [2, 2, 2, 0.25, 0.25, 0.25], [0.0, 0.0, 5e3])
    assert result.status == js.Status.OK
    np.testing.assert_array_equal(result.states[0], result.states[1])


def test_nearly_equal_times_are_no_collision():
    state = js.Elements(31.0, 0.1).to_state(js.SUN_JUPITER)
    plain = js.integrate(js.SUN_JUPITER, state, [0, 0.3, 2]).states
    for times in ([0, 0.3, 3 * 0.1], [0, 1e-300, 0.3]):
        result = js.integrate(js.SUN_JUPITER, state, times)
        assert result.status == js.Status.OK
        np.testing.assert_allclose(result.states[2], plain[1], atol=1e-12)


def test_quantities_are_converted():
    state = np.asarray(js.Elements(31.0, 0.1).to_state(js.SUN_JUPITER))
    given = [*(state[:3] * u.au).to(u.km), *(state[3:] * u.au / u.yr).to(u.km / u.s)]
    result = js.integrate(js.SUN_JUPITER, given, [0, 0.01, 0.02] * u.kyr)
    expected = js.integrate(js.SUN_JUPITER, state, [0, 10, 20]).states
    np.testing.assert_allclose(result.states, expected, atol=1e-10)


def test_another_solver_agrees_to_its_own_tolerance():
    expected = js.integrate(SYSTEM, STATE, TIMES).states
    errors = [
        np.abs(js.integrate(SYSTEM, STATE, TIMES, rtol=x, solver=diffrax.Bosh3()).states - expected)
        for x in (1e-6, 1e-9)
    ]
    # A third-order pair's error follows its tolerance. Dopri8's would be far smaller.
    assert 300 < errors[0].max() / errors[1].max() < 3000
    assert 1e-8 < errors[1].max() < 1e-5


def test_one_time_and_an_empty_batch():
    np.testing.assert_array_equal(js.integrate(SYSTEM, STATE, [3.0]).states, [STATE])
    result = js.integrate(SYSTEM, np.empty((0, 2, 6)), [3.0])
    assert (result.states.shape, result.status.shape) == ((0, 2, 1, 6), (0, 2))


def test_gradients_under_jit_and_vmap_match_differences():
    def height(inputs):
        return js.integrate(SYSTEM, inputs[:6], inputs[6:]).states[-1, 2]

    inputs = np.concatenate([STATE, TIMES])
    gradient = jax.jit(jax.vmap(jax.grad(height)))(inputs[None])[0]
    differences = [(height(inputs + h) - height(inputs - h)) / 2e-6 for h in 1e-6 * np.eye(9)]
    np.testing.assert_allclose(gradient, differences, atol=1e-6)


@pytest.mark.parametrize(("mu", "about"), [(1e-6, "secondary"), (0.3, "primary")])
def test_a_close_moon_is_as_accurate_as_a_planet(mu, about):
    """300 revolutions. The truth is about the member, in extended precision."""
    system, share = js.System(1.0, mu, 1.0, 0.2), mu if about == "secondary" else 1 - mu
    a, real = (share / 300**2) ** (1 / 3), np.longdouble
    state = np.asarray(js.Elements(a, 0.3, 0.5, 1.0, 2.0, 3.0).to_state(system, about=about))
    lever = (1 - mu if about == "secondary" else -mu) * np.array([0.8, 0, 0, 0, 1.5**0.5, 0])
    variables = heyoka.make_vars("x", "y", "z", "u", "v", "w")
    anomaly, r = heyoka.kepE(real(0.2), heyoka.time), np.array(variables[:3])
    other = np.array([heyoka.cos(anomaly) - 0.2, 0.96**0.5 * heyoka.sin(anomaly), 0 * anomaly])
    other *= -1 if about == "secondary" else 1
    own, direct, indirect = (x * heyoka.sum([*x * x]) ** -1.5 for x in (r, r - other, other))
    rates = [*variables[3:], *(-share * own - (1 - share) * (direct + indirect))]
    equations = list(zip(variables, rates, strict=True))
    truth = heyoka.taylor_adaptive(equations, real(state - lever), fp_type=real, compact_mode=True)
    truth.propagate_until(real(2 * np.pi))
    end = np.asarray(js.integrate(system, state, [0, 2 * np.pi]).states[-1])
    assert np.abs(end - lever - truth.state)[:3].max() < 2e-8 * a


def test_each_orbit_may_have_its_own_binary_and_nothing_is_compiled_for_it():
    numbers = np.array([[1, 0.2, 1, 0.3], [2, 0.1, 1.1, 0.0], [-1, 0.3, 1, 0.1]])
    result = js.integrate(js.System(*numbers.T), STATE, TIMES)
    assert js.Status.labels(result.status).tolist() == ["ok", "ok", "invalid"]
    assert np.isnan(result.states[2]).all()
    with compilations() as compiled:
        alone = [js.integrate(js.System(*row), STATE, TIMES).states for row in numbers[:2]]
    assert not compiled
    np.testing.assert_allclose(result.states[:2], alone, rtol=1e-12, equal_nan=False)


@pytest.mark.parametrize("state", [STATE, [0.7, 0.02, 0.01, 0.1, 2.2, 0.3]], ids=["planet", "moon"])
def test_derivatives_by_the_binary_match_differences(state):
    def height(numbers):
        states = [state, STATE * np.nan]
        return js.integrate(js.System(*numbers), states, [0.0, 0.5, 1.0]).states[0, -1, 2]

    numbers = np.array([1.1, 0.2, 1.05, 0.3])
    slopes = [(height(numbers + h) - height(numbers - h)) / 2e-7 for h in 1e-7 * np.eye(4)]
    for derivative in (jax.grad, jax.jacfwd):
        np.testing.assert_allclose(derivative(height)(numbers), slopes, rtol=1e-4, equal_nan=False)


def test_equal_times_have_their_own_derivatives():
    times, change = np.array([1.0, 1.0, 9.0, 9.0]), np.array([0.0, 1.0, 2.0, 3.0])

    def flow(state, times):
        return js.integrate(SYSTEM, state, times).states

    path, slopes = jax.jvp(flow, (STATE, times), (0 * STATE, change))
    np.testing.assert_allclose(slopes[:, :3], change[:, None] * path[:, 3:], atol=1e-11)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"states": STATE * np.nan}, "finite"),
        ({"times": [0.0, 2.0, 1.0]}, "forward and backward"),
        ({"rtol": 0.0}, "rtol = 0"),
        ({"max_steps": 0.5}, "max_steps = 0.5"),
        ({"solver": diffrax.Euler()}, "solver = Euler"),
        ({"system": "sun-jupiter"}, "one binary"),
        ({"system": js.GIANT_PLANETS}, "js.to_rebound"),
        ({"system": js.System(1.0, [0.1, 0.2], 1.0), "states": [STATE] * 3}, "one for each"),
    ],
)
def test_bad_input_is_named(change, message):
    with pytest.raises(js.InputError, match=message):
        js.integrate(**{"system": SYSTEM, "states": STATE, "times": TIMES} | change)
