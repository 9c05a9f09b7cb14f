"""Librations inside a perturber and in its 1:1, their proper elements, and their security."""

import jax
import numpy as np
import pandas as pd
import pytest

import jaxsec as js
from jaxsec.batch.xla import compiled
from jaxsec.orbits.motion import Scene
from jaxsec.secular.hamiltonian import Own, Point
from jaxsec.secular.theory import BINARY
from jaxsec.theories.close.potential import perturbation
from jaxsec.theories.resonant.line import line
from jaxsec.theories.resonant.term import LineTerm
from tests.reference import DATA
from tests.theories.test_resonant import JUPITER, period_of

GIANTS = js.GIANT_PLANETS


def about_the_sun(system, a, e, i, peri, longitude):
    i, peri, longitude = np.radians([i, peri, longitude])
    return js.Elements(a, e, i, 0, peri, longitude - peri).to_state(system, about="primary")


def true_elements(system, state, t):
    states = js.integrate(system, state, t, rtol=1e-11).states
    return jax.tree.map(np.asarray, js.Elements.from_state(system, states, about="primary", t=t))


def read(name):
    catalogue = js.read_catalogue(DATA / "inputs" / name, centre="barycentre", units="au")
    return js.catalogue_states(GIANTS, catalogue)[:2]


@compiled
def _both(motions, state, own):
    def mean(state):
        motion = motions.seen(own.scene).one(0)
        places = line(motion, state, own.scene.t, own.ratio, 2048)
        return perturbation(motion.mu, *places, motion.outside).mean()

    point, back = jax.vjp(Point.from_state, state)
    term = LineTerm(motions)
    slopes = term.near(point, own)(point, term.moment(own.scene.t, own))
    return back(slopes)[0], jax.grad(mean)(state)


@pytest.mark.parametrize(("p", "q", "host"), [(3, 2, 1), (2, 5, 0), (1, 1, 0)])
def test_the_terms_slopes_are_those_of_the_mean_along_the_line(p, q, host):
    scene, ratio = Scene(0.7, np.array(host), 0.9 + host / 10, 0.1, 0.2), np.array([p, q])
    own = Own(scene, 0, 0, ratio=ratio, perturber=np.array(0), frequency=1.0, slowing=np.ones(()))
    own = own._replace(sense=1.0)
    state = js.Elements((p / q) ** (2 / 3) * (1 + host), 0.15, 0.4, 1, 2, 3).to_state(1.0)

    ours, expected = _both(BINARY, state, own)
    np.testing.assert_allclose(ours, expected, atol=2e-4 * np.abs(expected).max())


@pytest.mark.parametrize(("p", "q", "e"), [(28, 1, 0.6), (9, 1, 0.55), (7, 2, 0.3), (3, 1, 0.3)])
def test_a_retrograde_line_has_enough_nodes(p, q, e):
    scene, ratio = Scene(0.7, np.array(1), 1.0, 1e-3, 0.05), np.array([p, q])
    own = Own(scene, 0, 0, ratio=ratio, perturber=np.array(0), frequency=1.0, slowing=np.ones(()))
    state = js.Elements((p / q) ** (2 / 3), e, 2.9, 1, 2, 3).to_state(1.0)
    ours, expected = _both(BINARY, state, own._replace(sense=-1.0))
    np.testing.assert_allclose(ours, expected, atol=2e-4 * np.abs(expected).max())


@pytest.mark.parametrize(
    ("p", "q", "orbit", "kind"),
    [
        (1, 1, (1.0, 0.05, 10, 0, 85), "tadpole at L4"),
        (1, 1, (1.01, 0.1, 25, 40, 300), "tadpole at L5"),
        (1, 1, (1.004, 0.02, 3, 0, 180), "horseshoe"),
        (1, 1, (1.0, 0.45, 5, 0, 8), "quasi-satellite"),
        (2, 3, (0.763, 0.2, 5, 0, 20), ""),
        (1, 3, (0.481, 0.3, 10, 30, 150), ""),
    ],
    ids=["L4", "L5", "horseshoe", "quasi-satellite", "Hilda", "Alinda"],
)
@pytest.mark.slow
def test_a_libration_about_the_primary_is_that_of_the_true_orbit(p, q, orbit, kind):
    system = js.System(1.0, 1e-4, 1.0) if kind == "horseshoe" else JUPITER
    state = about_the_sun(system, *orbit)
    found = js.libration(system, state)
    assert (*found.resonance, found.status, found.kind) == (p, q, js.Status.RESONANT, kind)
    t = np.linspace(0, 4 * found.period, 160)
    true = true_elements(system, state, t)
    angle = np.unwrap(p * true.M + q * (true.node + true.peri - t))
    assert found.amplitude == pytest.approx(np.ptp(angle) / 2, rel=0.06, abs=0.04)
    assert np.cos(found.centre - (angle.max() + angle.min()) / 2) > np.cos(0.06)
    assert found.period == pytest.approx(period_of(angle, t), rel=0.06)
    assert js.to_pandas(system, found).kind[0] == kind


def test_a_horseshoe_of_jupiters_is_insecure_and_a_hilda_is_not():
    orbits = [
        about_the_sun(JUPITER, *x) for x in ((1.018, 0.02, 3, 0, 180), (0.763, 0.2, 5, 0, 20))
    ]
    found = js.libration(JUPITER, np.array(orbits))
    assert found.kind.tolist() == ["horseshoe", ""] and found.insecure.tolist() == [True, False]


def test_the_pendulum_of_the_one_to_one_has_lagranges_points_and_period():
    found = js.resonance(JUPITER, 1, 1, 0.01)
    np.testing.assert_allclose(np.degrees(found.centres), [60, 300], atol=0.2)
    np.testing.assert_allclose(found.periods, 2 * np.pi / np.sqrt(27 / 4 * JUPITER.mu), rtol=5e-3)
    with pytest.raises(js.InputError, match="no series"):
        found.hamiltonian  # noqa: B018


def test_an_interior_resonance_says_where_it_is_and_has_a_formula_where_that_converges():
    found = js.resonance(JUPITER, 1, 3, 0.2, multipole=9)
    assert found.a == pytest.approx(3 ** (-2 / 3), rel=1e-3) and found.meaning.startswith("Inside")
    assert js.resonance(JUPITER, 3, 1, 0.2).meaning.startswith("Outside")
    formula = js.compile_formula(found.hamiltonian.subs(found.parameters), JUPITER)
    states = js.Elements(found.a, 0.2, M=np.linspace(0, 2 * np.pi, 60)).to_state(1.0)
    width = 2 * np.sqrt(8 * found.a**3 * np.ptp(formula(states, 0.0)) / (3 * found.host_gm))
    assert width == pytest.approx(found.width, rel=0.01)
    with pytest.raises(js.InputError, match="converges"):
        js.resonance(JUPITER, 2, 3, 0.4).hamiltonian  # noqa: B018


def test_a_slowed_libration_keeps_its_amplitude_and_the_precession():
    system = js.System(1.0, 5e-5, 1.0)
    state = js.Elements(1.5 ** (2 / 3) + 0.003, 0.25, 0.27, 0, 1.9, 2.2).to_state(1.0)
    period = js.libration(system, state).period
    last = period * np.linspace(300, 302, 40)
    with pytest.raises(js.InputError, match="max_steps"):
        js.propagate(system, state, np.linspace(0, last[-1], 41), max_steps=600)
    quick = js.propagate(system, state, np.append(0, last), max_steps=600)
    steady = js.propagate(system, state, np.append(np.arange(0, 300, 10) * period, last))
    assert quick.status == steady.status == js.Status.RESONANT
    ours, expected = (js.Elements.from_state(1.0, x.mean[-40:]) for x in (quick, steady))
    assert np.ptp(ours.a) == pytest.approx(np.ptp(expected.a), rel=0.03)
    ours, expected = jax.tree.map(np.asarray, (ours, expected))
    for name, limit in (("e", 2e-3), ("i", 2e-3), ("node", 0.03), ("peri", 0.05)):
        assert getattr(ours, name).mean() == pytest.approx(
            getattr(expected, name).mean(), abs=limit
        )


@pytest.mark.slow
def test_a_trojans_proper_elements_are_those_of_the_true_orbit():
    system = js.System(1.0, 9.5364e-4, 1.0, 0.05)
    state = about_the_sun(system, 1.008, 0.11, 12, 150, 55)
    ours, t = js.proper_elements(system, state), np.linspace(0, 8000, 1000)
    true = true_elements(system, state, t)
    apse = true.e * np.exp(1j * (true.node + true.peri))
    # The forced e is the centre of the circle, by least squares.
    x, y, _ = np.linalg.lstsq(np.c_[2 * apse.real, 2 * apse.imag, 0 * t + 1], abs(apse) ** 2)[0]
    free = apse - (x + 1j * y)
    g, s = (np.polyfit(t, np.unwrap(angle), 1)[0] for angle in (np.angle(free), true.node))
    assert ours.status == js.Status.RESONANT and not ours.fleeting and not ours.peri_librates
    assert abs(ours.e - abs(free).mean()) < min(ours.e_error, 1e-3)
    assert abs(ours.i - true.i.mean()) < min(ours.i_error, 1e-3)
    assert abs(ours.g - g) < min(3 * ours.g_error, 0.02 * g) and abs(ours.s - s) < 3 * ours.s_error
    assert abs(ours.a - true.a.mean()) < ours.a_error
    assert ours.a_amplitude == pytest.approx(np.sqrt(2) * true.a.std(), rel=0.03)


@pytest.mark.slow
def test_librations_that_neptune_kicks_out_are_insecure():
    found = js.libration(GIANTS, *read("false_librations.csv"))
    assert found.resonance[0].tolist() == [5, 1] and found.librates.sum() >= 3
    assert (found.insecure == found.librates)[1:].all()


@pytest.mark.slow
def test_neptunes_trojans_and_pluto_get_proper_elements():
    """Pluto's ω librates. Neptune's Trojans have a period of about 8,900 years."""
    states, t = read("neptune_trojans.csv")
    text = {"a": 39.4869, "e": 0.24898, "i": 17.1405, "node": 110.301, "peri": 113.776, "M": 43.9}
    pluto = js.read_catalogue(
        pd.DataFrame([text | {"epoch": "2020-01-01"}]), centre="barycentre", units="au"
    )
    states, t = np.vstack([states, js.catalogue_states(GIANTS, pluto).states]), np.append(t, t[0])
    ours = js.proper_elements(GIANTS, states, t)
    assert ours.libration.kind.tolist() == ["tadpole at L4"] * 3 + [""]
    assert ours.resonance.tolist() == [[1, 1]] * 3 + [[3, 2]]
    assert ours.peri_librates.tolist() == [False] * 3 + [True] and not ours.fleeting.any()
    np.testing.assert_allclose(ours.libration.period[:3], 9000, rtol=0.06)
    np.testing.assert_allclose(np.degrees(ours.i), [10.4] * 3 + [15.9], atol=0.7)
    assert ours.e[3] == pytest.approx(0.244, abs=0.004)


def test_neptunes_wide_trojans_are_insecure():
    """In REBOUND those beyond 40° are lost within 5 Myr, and those below 25° stay for 40 Myr."""
    neptune = GIANTS.perturbers[-1]
    longitudes = neptune.peri + neptune.M + np.radians([60, 75, 120, -125])
    found = js.libration(GIANTS, js.Elements(30.1, 0.03, 0.2, M=longitudes).to_state(GIANTS))
    assert (found.resonance == 1).all()
    assert (found.amplitude[:2] < np.radians(25)).all() and (found.amplitude[2:] > 0.7).all()
    assert found.insecure.tolist() == [False, False, True, True]


@pytest.mark.slow
def test_a_twotino_next_to_the_saddle_between_the_islands_is_fleeting_and_unsure_of_g():
    """The true g are of 40 Myr of REBOUND, in which the first changes its island."""
    states = [
        [-30.4957515, -44.4673889, 16.8173105, 0.7107161, -0.2551638, -0.0256067],
        [5.5200774, -59.7574438, -6.6214995, 0.6923023, -0.0131563, -0.0621147],
        [-47.4431783, 5.581749, 6.2868143, -0.2860556, -0.847217, 0.1151866],
    ]
    true = np.radians([-0.003, -0.244, -0.639]) / 3600
    ours = js.proper_elements(GIANTS, states)
    assert ours.resonance.tolist() == [[2, 1]] * 3 and not ours.libration.insecure.any()
    assert ours.fleeting.tolist() == [True, False, False]
    assert (abs(ours.g - true) < 3 * ours.g_error).all() and ours.g_error[2] < 0.03 * -true[2]


@pytest.mark.slow
def test_an_eccentric_plutino_takes_few_steps():
    """If the rings' nodes went round with the body, their error would take thousands."""
    state = js.Elements(39.45, 0.33, 0.3, 1.0, 1.6, np.arange(12) * np.pi / 6).to_state(GIANTS)
    state = state[np.nanargmin(js.libration(GIANTS, state).amplitude)]
    found = js.propagate(GIANTS, state, [0, 2e7], max_steps=600)
    assert found.status == js.Status.RESONANT and np.isfinite(found.states).all()


@pytest.mark.slow
def test_asteroids_in_a_kirkwood_gap_get_the_elements_that_they_had_before_they_cross_mars():
    system, rng = js.SOLAR_SYSTEM, np.random.default_rng(0)
    states = js.Elements(2.825, 0.2, 0.1, *rng.uniform(0, 2 * np.pi, (3, 12))).to_state(system)
    ours = js.proper_elements(system, states)
    held = ours.libration.librates
    assert held.sum() > 5 and ours.fleeting[held].mean() > 0.8
    crossing = 1 - 1.6 / 2.825
    assert (ours.e[held] < crossing).all() and (ours.e_error[held] > 0.01).all()


@pytest.mark.slow
def test_trojans_of_mars_and_earth_get_the_rates_of_their_libration():
    """The true e, g and s are of experiments/terrestrial_trojans.py. The second orbit is in ν5."""
    states = [
        [1.01552487, 0.91344471, -0.49360399, -4.01582721, 3.24959394, -1.21759571],
        [0.57150704, 1.21474407, -0.74501383, -4.53067934, 2.12627518, -0.52487529],
        [0.91170339, 0.36764673, -0.03500277, -2.34565062, 5.88421629, 0.01723697],
    ]
    e, rates = [0.0690, 0.0638, 0.0154], [[8.80, 5.45, 26.25], [-14.80, -13.91, -12.97]]
    (g, s), ours = np.radians(rates) / 3600, js.proper_elements(js.SOLAR_SYSTEM, states)
    assert (ours.status == js.Status.RESONANT).all() and ours.perturber.tolist() == [3, 3, 2]
    assert (abs(ours.e - e) < ours.e_error).all() and (ours.e_error[::2] < 0.01).all()
    assert (abs(ours.g / g - 1) < [0.01, 0.15, 0.01]).all() and ours.g_error[1] > g[1]
    np.testing.assert_allclose(ours.s, s, rtol=0.02)


@pytest.mark.slow
def test_a_free_line_that_a_forced_one_may_have_taken_has_a_wide_error():
    """Neptune's Trojan, with s next to s8. Over 400 Myr of REBOUND its free sin i is 0.096."""
    state = [26.7779685, 13.9843234, -3.6534097, -0.5014275, 1.0133281, -0.0505372]
    ours = js.proper_elements(GIANTS, state)
    assert abs(np.sin(ours.i) - 0.096) < 2 * ours.i_error < 0.2


@pytest.mark.slow
def test_a_flow_ends_where_it_reaches_the_orbit_of_venus():
    """In REBOUND Kozai's cycle takes this orbit across it, and a ends up between 0.7 and 1.8 au."""
    row = {"a": 0.81562, "e": 0.004, "i": 27.515, "node": 123.78, "peri": 182.914, "M": 3.052}
    table = js.read_catalogue(pd.DataFrame([row | {"epoch": 2460000.5}]), centre="sun", units="au")
    ours = js.proper_elements(js.SOLAR_SYSTEM, *js.catalogue_states(js.SOLAR_SYSTEM, table)[:2])
    assert ours.status == js.Status.LEFT_DOMAIN and np.isnan(ours.e) and ours.perturber == 1
