import itertools

import jax
import numpy as np
import pytest
import rebound
from hypothesis import given
from hypothesis import strategies as st

import jaxsec as js
from jaxsec.orbits.geometry import VectorOrbit
from jaxsec.orbits.kepler import anomaly_gain, eccentric_anomaly

angles = st.floats(0, 6.28)


def test_keplers_equation_holds_up_to_extreme_eccentricity():
    e = np.array([0, 1e-9, 0.3, 0.9, 0.999, 0.999999])[:, None]
    mean = np.concatenate([np.linspace(-20, 20, 4001), 10.0 ** np.arange(-12, 0, 0.25)])
    anomaly = np.asarray(eccentric_anomaly(mean, e))
    assert np.abs(anomaly - e * np.sin(anomaly) - mean).max() < 1e-14


@pytest.mark.parametrize("e", [0, 1e-9, 0.3, 0.9, 0.999999])
def test_the_gain_in_anomaly_solves_keplers_equation_and_has_its_slopes(e):
    start, angles = e * np.array([np.cos(2.5), np.sin(2.5)]), np.linspace(-40, 40, 999)
    cos, sin = anomaly_gain(*start, angles)
    excess = np.arctan2(sin, cos) - start[0] * sin + start[1] * (1 - cos) - angles
    assert np.abs(np.exp(1j * excess) - 1).max() < 2e-14 > np.abs(np.hypot(cos, sin) - 1).max()

    def along(h):
        return jax.numpy.stack(anomaly_gain(*(0.9 * start + h * np.array([1, -2])), angles + 3 * h))

    differences = (along(1e-7) - along(-1e-7)) / 2e-7
    np.testing.assert_allclose(jax.jacfwd(along)(0.0), differences, atol=1e-5)


@given(st.floats(0, 0.999), st.floats(0, np.pi), angles, angles, angles)
def test_states_agree_with_rebound(e, i, node, peri, mean):
    sim = rebound.Simulation()
    sim.add(m=3.0)
    sim.add(a=2.0, e=e, inc=i, Omega=node, omega=peri, M=mean)
    expected = sim.particles[1].xyz + sim.particles[1].vxyz
    state = js.Elements(2.0, e, i, node, peri, mean).to_state(3.0)
    np.testing.assert_allclose(state, expected, atol=1e-10 * np.abs(expected).max())


@pytest.mark.parametrize(
    ("e", "i"), list(itertools.product([0, 1e-10, 0.4, 0.999], [0, 1e-10, 1.0, np.pi]))
)
def test_round_trip_through_every_degenerate_case(e, i):
    node, peri, mean = np.random.default_rng(0).uniform(0, 2 * np.pi, (3, 50))
    states = js.Elements(7.0, e, i, node, peri, mean).to_state(js.SUN_JUPITER)
    elements = js.Elements.from_state(js.SUN_JUPITER, states)
    np.testing.assert_allclose(elements.a, 7.0, rtol=1e-11)
    np.testing.assert_allclose(elements.e, e, atol=1e-13)
    np.testing.assert_allclose(elements.i, i, atol=1e-13)
    np.testing.assert_allclose(elements.to_state(js.SUN_JUPITER), states, atol=1e-10)
    if i in (0, np.pi):
        assert not np.any(elements.node) and not np.any(states[:, [2, 5]])
    if e == 0:
        assert not np.any(elements.peri)


@pytest.mark.parametrize("direction", [1.0, -1.0])
def test_vector_elements_are_differentiable_on_a_circular_coplanar_orbit(direction):
    state = np.array([4.0, 0, 0, 0, 0.5 * direction, 0])
    jacobian = jax.jit(jax.jacrev(lambda x: VectorOrbit.from_state(x).to_state()))(state)
    np.testing.assert_allclose(jacobian, np.eye(6), atol=1e-14)


@pytest.mark.parametrize(
    ("change", "text"),
    [
        ({"mu": 0.6}, "mu = 0.6"),
        ({"mu": 0}, "mu = 0"),
        ({"e1": 1}, "e1 = 1"),
        ({"gm": -1}, "gm = -1"),
        ({"a1": np.nan}, "a1 = nan"),
        ({"a1": "far"}, "a1 = 'far'"),
    ],
)
def test_impossible_systems_are_named(change, text):
    with pytest.raises(js.InputError, match=text):
        js.System(**{"gm": 1, "mu": 0.1, "a1": 1} | change)


def test_bad_rows_do_not_spoil_the_gradient_by_the_mass():
    elements = js.Elements(np.array([2.0, -1.0, 2.0]), np.array([0.1, 0.1, 1.5]), 0.2, M=1.0)
    states = np.array(elements.to_state(1.0))
    states[2] = 3 * states[0]
    # The speed goes as √gm, and 1/a = 2/r − v²/gm.
    speed = jax.grad(lambda gm: elements.to_state(gm)[0, 3])(1.0)
    assert speed == pytest.approx(states[0, 3] / 2)
    slope = jax.grad(lambda gm: jax.jit(js.Elements.from_state)(gm, states).a[0] ** -1)(1.0)
    assert slope == pytest.approx(states[0, 3:] @ states[0, 3:])


def test_one_bad_orbit_raises_and_a_batch_gets_nan():
    with pytest.raises(js.InputError, match=r"e = 1\.2"):
        js.Elements(3.0, 1.2).to_state(1.0)
    states = js.Elements(3.0, np.array([0.2, 1.2, -0.1])).to_state(1.0)
    assert np.isfinite(states).all(axis=1).tolist() == [True, False, False]


def test_presets_have_their_observed_periods():
    assert js.SUN_JUPITER.period == pytest.approx(11.86, abs=0.01)
    assert js.PLUTO_CHARON.a1 == pytest.approx(19596, abs=2)
    assert js.KEPLER_16.period * 365.25 == pytest.approx(41.079, abs=0.01)


@pytest.mark.parametrize(("about", "index"), [("primary", 0), ("secondary", 1)])
def test_elements_about_a_member_are_rebounds_in_each_of_many_binaries(about, index):
    system, t = js.System(2.0, np.array([1e-4, 0.3]), 1.5, np.array([0.05, 0.6])), 0.8
    elements = js.Elements(0.02, 0.3, 2.0, 1.0, 2.0, 3.0)
    states = elements.to_state(system, about=about, t=t)
    for mu, e1, state in zip(system.mu, system.e1, states, strict=True):
        sim = rebound.Simulation()
        sim.add(m=2 * (1 - mu))
        sim.add(m=2 * mu, a=1.5, e=e1, M=system.n1 * t)
        sim.move_to_com()
        sim.add(primary=sim.particles[index], a=0.02, e=0.3, inc=2, Omega=1, omega=2, M=3)
        np.testing.assert_allclose(state, sim.particles[2].xyz + sim.particles[2].vxyz, atol=1e-11)
    back = js.Elements.from_state(system, states, about=about, t=t)
    np.testing.assert_allclose(np.transpose(back), [elements] * 2, rtol=1e-9)


def test_a_system_may_hold_arrays_and_be_traced():
    system = js.System(1.0, np.array([0.1, 0.7, np.nan]), np.array([[1.0], [4.0]]))
    assert system.shape == (2, 3) and system.is_valid.tolist() == [[True, False, False]] * 2
    assert system.state_unit[1, 0].tolist() == [4, 4, 4, 0.5, 0.5, 0.5]
    assert jax.grad(lambda x: x.period)(js.System(1.0, 0.1, 4.0)).a1 == pytest.approx(6 * np.pi)
    assert hash(js.System(1, np.float64(0.1), 1)) == hash(js.System(1.0, 0.1, 1.0))
    with pytest.raises(js.InputError, match="shapes"):
        js.System(np.ones(2), 0.1, np.ones(3))
    with pytest.raises(js.InputError, match="plain numbers"):
        js.normalize(system, 30.0, 0.1)
