"""Orbits about one member or between planets, and arrays of binaries, through the usual calls."""

import json

import jax
import numpy as np
import pytest

import jaxsec as js
from jaxsec.orbits.hosts import host_names
from jaxsec.secular.method import Pair
from jaxsec.theories.interior.polynomials import fourth_order
from jaxsec.theories.planets.unseen import Strengths, unseen_shift
from tests.reference import DATA, system_of

TRIPLES = {case["name"]: case for case in json.loads((DATA / "triples.json").read_text())}
ARCSECOND = np.radians(1 / 3600)


@pytest.mark.slow
@pytest.mark.parametrize("name", TRIPLES)
def test_true_orbits_about_a_member_have_one_mean_orbit_and_the_true_frequencies(name):
    case, limits, system = TRIPLES[name], TRIPLES[name]["limits"], system_of(TRIPLES[name])
    mean = js.mean_elements(system, case["states"], case["times"])
    assert (mean.status == js.Status.SECULAR).all()
    assert set(host_names(system, mean.host)) == {case["host"]}
    spread = np.ptp(mean.elements.a) / mean.elements.a.mean()
    assert spread < min(limits["mean_a_spread"], 3 * mean.error[0])
    own = js.Elements.from_state(system, mean.states, case["host"], case["times"])
    np.testing.assert_allclose(own.e, mean.elements.e, rtol=1e-8)
    if "cycle" in case:
        cycle = js.kozai(system, case["states"][0])
        assert cycle.status == js.Status.SECULAR
        assert 2 * np.pi / cycle.period == pytest.approx(case["cycle"], rel=limits["cycle"])
        return
    proper = js.proper_elements(system, case["states"][0])
    assert proper.status == js.Status.SECULAR
    assert proper.g == pytest.approx(case["g"], rel=limits["g"], abs=0)
    assert proper.s == pytest.approx(case["s"], rel=limits["s"], abs=0)
    assert abs(proper.g - case["g"]) < 3 * proper.g_error < 0.1 * abs(proper.g)


def test_the_fourth_order_is_that_of_the_linear_evection():
    """There dϖ/dt = n1 − √((n1 − A)² − B²), with A = 3 r/4, B = 15 r/4 and r = mu/n."""
    polynomial, mu, action = fourth_order(), 3.0, 0.5
    coefficients = polynomial.coefficients(np.array(action), Pair(mu, 0.0))

    def energy(eta):
        e = jax.numpy.sqrt(1 - eta**2) * np.array([0.6, 0.8, 0])
        return polynomial(coefficients, e, eta * np.array([0, 0, 1.0]))

    a, b = np.array([0.75, 3.75]) * mu * action**3
    expected = (a**2 * b**2 / 2 + b**4 / 8) / (1 + mu) ** 1.5
    assert jax.grad(energy)(1 - 1e-9) / action == pytest.approx(expected, rel=1e-6)


def test_one_batch_mixes_both_hosts_and_exterior_orbits_in_their_own_binaries():
    about = ["primary", "secondary", "barycentre", "barycentre"]
    system = js.System(2.0, np.array([0.2, 0.01, 0.3, 0.7]), np.array([1.0, 3, 2, 1]), 0.1)
    elements = js.Elements(np.array([0.015, 0.003, 45, 30]), 0.2, 0.4, 1, 2, 3)
    states = np.array([elements.to_state(system, x, 0.3)[k] for k, x in enumerate(about)])
    times = 0.3 + np.linspace(0, 2, 4)
    found = js.propagate(system, states, times)
    assert js.Status.labels(found.status).tolist() == ["secular"] * 3 + ["invalid"]
    assert host_names(system, found.host).tolist() == about
    for k in range(3):
        one = js.System(2.0, system.mu[k], system.a1[k], 0.1)
        ours, true = (
            js.Elements.from_state(one, x, about[k], times)
            for x in (found.states[k], js.integrate(one, states[k], times, rtol=1e-13).states)
        )
        for name in ("a", "e", "i"):
            change = np.ptp(getattr(true, name))
            assert 0 < np.abs(getattr(ours, name) - getattr(true, name)).max() < 0.02 * change


def test_a_result_carries_its_host_and_keeps_its_length():
    state = js.Elements(41.0, 0.3, 0.5).to_state(js.SUN_JUPITER)
    mean = js.mean_elements(js.SUN_JUPITER, state)
    assert len(mean) == 9 and mean.host == 1
    assert jax.tree.map(lambda x: 2 * x, mean._replace(error=0.5)).host == 2


@pytest.mark.slow
def test_a_light_planet_leaves_a_heavy_binarys_rates_alone():
    gm, mu = 4 * np.pi**2 * 2.0687, 1.0208 / 2.0687
    bodies = [js.Perturber(mu, 0.22882, 0.52087), js.Perturber(5e-13, 1.09, 0.18, M=1.0)]
    state = js.Elements(2.45, 0.05, 0.02, 1, 2, 3).to_state(gm)
    alone, both = (
        js.mean_elements(x, state)
        for x in (js.System(gm, mu, 0.22882, 0.52087), js.Planets(gm, bodies))
    )
    assert alone.status == both.status == js.Status.SECULAR and both.error < 2 * alone.error
    assert both.peri_rate == pytest.approx(alone.peri_rate, rel=1e-6)


@pytest.mark.slow
def test_the_belt_has_the_proper_elements_of_rebound():
    stored = json.loads((DATA / "belt.json").read_text())
    states, true = np.array(stored["states"]), np.array(stored["values"])
    # The last 160 had no part in the errors' factors.
    states, true = states[-160:], true[-160:]
    found = js.proper_elements(js.SOLAR_SYSTEM, states)
    errors = np.abs(np.transpose([found.a, found.e, np.sin(found.i), found.g, found.s]) - true)
    errors, secular = np.nan_to_num(errors, nan=1), found.status == js.Status.SECULAR
    assert secular.mean() > 0.65 and set(found.host) == {4}
    limits = [1e-4, 1e-3, 4e-4, 0.1 * ARCSECOND, 0.1 * ARCSECOND]
    assert (np.median(errors[secular], axis=0) < limits).all()
    ratios = (np.transpose(found[5:10]) / errors)[secular]
    assert ((ratios > 1 / 3).mean(0) >= 0.95).all() and (np.median(ratios, axis=0) < 5).all()


def test_the_error_of_a_knows_the_resonances_of_three_bodies_and_of_mars():
    """4J − 2S − 1 and 5J − 2S − 2 lie at 2.398 and 3.174 au, and Mars's 1:2 at 2.419 au."""
    shift = jax.jit(jax.vmap(lambda a: unseen_shift(Strengths(), a, 0.1)))
    for place in (2.398, 2.419, 3.174):
        a = place + np.linspace(-0.006, 0.006, 121)
        assert a[np.argmax(shift(a))] == pytest.approx(place, abs=1e-3)
        assert shift(a).max() > 3 * shift(a).min()


def test_a_crossing_orbit_names_its_planet():
    a, e = np.array([[2.2, 3.0, 60.0], [0.35, 0.8, 0.6]])
    states = js.Elements(a, e, 0.2, 1, 2, 3).to_state(js.SOLAR_SYSTEM)
    mean = js.mean_elements(js.SOLAR_SYSTEM, states)
    assert (mean.status == js.Status.CROSSING).all()
    names = [js.SOLAR_SYSTEM.perturbers[k].name for k in mean.perturber]
    assert names == ["Mars", "Jupiter", "Neptune"]
