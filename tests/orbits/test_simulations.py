"""To and from REBOUND."""

import itertools
import sys

import astropy.units as u
import erfa
import numpy as np
import pytest
import rebound

import jaxsec as js
from jaxsec.orbits import ephemeris
from tests.orbits.simulations import BINARIES, binary_with_particles, drifting, masses, states_of
from tests.reference import giant_state

GIANTS = js.GIANT_PLANETS


def two_states(system, a):
    return np.array([js.Elements(a * k, 0.2, 0.4 * k, 1, 2, 3).to_state(system) for k in (1, 2)])


@pytest.mark.parametrize("system", [js.KEPLER_16, js.PLUTO_CHARON, js.System(3.0, 0.5, 2.0, 0.6)])
def test_a_binarys_simulation_moves_as_the_full_problem(system):
    states, times = two_states(system, 5 * system.a1), system.period * np.array([0.3, 7.2])
    sim = js.to_rebound(system, states, times[0])
    sim.integrate(times[1])
    error = states_of(sim)[2:] - js.integrate(system, states, times).states[:, 1]
    assert np.abs(error / system.state_unit).max() < 1e-9
    again = js.from_rebound(sim).system
    assert (again.gm, again.mu, again.a1) == pytest.approx((system.gm, system.mu, system.a1))
    assert (again.length_unit, again.time_unit) == (system.length_unit, system.time_unit)


@pytest.mark.parametrize("orbit", BINARIES)
def test_a_simulation_comes_back_whole(orbit):
    sim = binary_with_particles(orbit)
    system, states, t, back = js.from_rebound(sim)
    order = [1, 0, 2, 3] if orbit["m"] > 2 else slice(None)
    again = js.to_rebound(system, states, t)
    np.testing.assert_allclose(masses(again), masses(sim)[order])
    np.testing.assert_allclose(back(states_of(again), t), states_of(sim)[order], atol=1e-12)


def test_planets_have_their_own_periods_and_angles_in_rebound():
    outer, inner = js.Perturber(0.02, 3.0, 0.1, 0.2, 1, 2, 3), js.Perturber(0.01, 1.0, 0.05, M=1)
    system = js.Planets(4.0, [outer, inner])
    sim = js.to_rebound(system, two_states(system, 10), t=0.5)
    assert (sim.N, sim.N_active, sim.t) == (5, 3, 0.5)
    np.testing.assert_allclose(masses(sim), [3.88, 0.08, 0.04, 0, 0])
    orbit = sim.particles[2].orbit(primary=sim.particles[0])
    assert (orbit.n, orbit.e, orbit.M) == pytest.approx((2, 0.05, 2))
    found = js.from_rebound(sim)
    again = js.to_rebound(*found[:3])
    np.testing.assert_allclose(found.back(states_of(again), 0), states_of(sim), atol=1e-12)
    assert [body.a1 for body in found.system.perturbers] == pytest.approx([3, 1])


def test_particles_that_do_not_pull_are_massless_and_the_simulation_is_left_alone():
    sim = binary_with_particles(BINARIES[0])
    sim.particles[2].m, sim.N_active = 1e-3, 2
    sim.init_megno()
    before = states_of(sim)
    assert js.from_rebound(sim).states.shape == (2, 6)
    sim.testparticle_type = 1
    with pytest.warns(UserWarning, match="body 2 is beyond N_active"):
        assert js.from_rebound(sim).states.shape == (2, 6)
    np.testing.assert_array_equal(states_of(sim), before)


def test_the_giant_planets_stand_where_erfa_has_them_and_are_known_again():
    states = two_states(GIANTS, 60)
    sim = js.to_rebound(GIANTS, states, np.datetime64("2020-01-01T12:00"))
    assert sim.t == 20 and masses(sim)[0] == pytest.approx(1, abs=1e-4)
    for index, state in enumerate(states_of(sim)[1:5] - states_of(sim)[0]):
        expected = giant_state(index, np.array([20.0]))[0, :3]
        assert np.linalg.norm(state[:3] - expected) < 1e-3 * np.linalg.norm(expected)
    sim.integrate(50.0)
    found = js.from_rebound(sim)
    assert found.system is GIANTS and found.t == pytest.approx(50, rel=1e-12)
    np.testing.assert_allclose(found.states, states_of(sim)[5:], atol=1e-9)
    sim.integrate(2000.0)
    with pytest.warns(UserWarning, match="epoch"):
        later = js.from_rebound(sim).system
    assert type(later) is js.Planets and later.time_unit == "yr"
    assert later.perturbers[3].a1 == pytest.approx(30.1, abs=0.1)


def solar_system(date):
    """The Sun and the eight planets from ERFA, about the Sun, on the equator, in km and days."""
    sim = rebound.Simulation()
    sim.units = ("km", "day", "msun")
    sim.add(m=1.0)
    for index, gm in enumerate([*ephemeris.GM_INNER, *ephemeris.GM_GIANTS]):
        pv = erfa.plan94(date, 0, index + 1)
        sim.add(m=gm / ephemeris.GM_SUN)
        sim.particles[-1].xyz, sim.particles[-1].vxyz = (pv[k] * erfa.DAU / 1e3 for k in "pv")
    sim.add(a=1e10, e=0.3, inc=np.radians(23.4393))
    return drifting(sim)


def test_a_users_solar_system_is_ours_at_its_epoch():
    sim = solar_system(2460000.5)
    sim.integrate(100.0)
    system, states, t, back = js.from_rebound(sim, epoch=np.datetime64("2023-02-25"))
    assert system is js.SOLAR_SYSTEM and t == pytest.approx((2460100.5 - 2451545) / 365.25)
    orbit = js.Elements.from_state(GIANTS, states[0])
    assert (orbit.a, orbit.e) == pytest.approx((1e13 / erfa.DAU, 0.3), rel=1e-5)
    # The particle is in the ecliptic.
    assert np.degrees(orbit.i) == pytest.approx(1.5787, abs=0.02)
    np.testing.assert_allclose(back(states, t), states_of(sim)[9:], rtol=1e-12)
    with pytest.warns(UserWarning, match="osculating.*give as epoch"):
        assert type(js.from_rebound(sim).system) is js.Planets
    with pytest.raises(js.InputError, match="off their places"):
        js.from_rebound(sim, epoch=np.datetime64("2023-06-25"))
    with pytest.raises(js.InputError, match="give a date, or those years"):
        js.from_rebound(sim, epoch=2460000.5)


def test_the_eight_planets_are_known_again():
    system = js.SOLAR_SYSTEM
    sim = js.to_rebound(system, two_states(system, 2.5), 20.0)
    sim.integrate(21.0)
    found = js.from_rebound(sim)
    assert (sim.N_active, found.system, found.t) == (9, system, pytest.approx(21))
    np.testing.assert_allclose(found.states, states_of(sim)[9:], atol=1e-4)


def test_a_moons_period_sets_the_step():
    moon = js.Elements(0.05).to_state(js.SUN_JUPITER, "secondary")
    sim = js.to_rebound(js.SUN_JUPITER, moon)
    assert sim.dt == pytest.approx(sim.particles[2].orbit(primary=sim.particles[1]).P / 20)


@pytest.mark.parametrize("epoch", ["2016-06-24 05:07", "2016-06-24 05:07:00", "JD2457563.71319"])
def test_an_epoch_may_be_spelled_as_for_rebound(epoch):
    found = js.from_rebound(solar_system(2457563.71319), epoch=epoch)
    assert found.t == pytest.approx(6018.71319 / 365.25, abs=1e-7)


def test_pluto_with_its_mass_is_a_body_to_study():
    sim = solar_system(2451545.0)
    sim.add(m=7.4e-9, a=5.9e9, e=0.25)
    found = js.from_rebound(sim)
    a = js.Elements.from_state(found.system, found.states).a
    assert a == pytest.approx([1e13 / erfa.DAU, 5.9e12 / erfa.DAU], rel=1e-5)


@pytest.mark.parametrize(("masses_", "studied"), [((1e-3, 1e-12), 2), ((5e-10, 1e-10), 1)])
def test_a_body_is_light_only_beside_a_heavier_perturber(masses_, studied):
    sim = rebound.Simulation()
    sim.add(m=1.0)
    for mass, a in zip((*masses_, 0), (1, 3, 9), strict=True):
        sim.add(m=mass, a=a)
    assert len(js.from_rebound(sim).states) == studied


@pytest.mark.parametrize("epoch", [None, 0.0])
def test_an_ejected_planet_is_named(epoch):
    sim = js.to_rebound(GIANTS, STATE)
    sim.particles[3].vxyz = np.multiply(sim.particles[3].vxyz, 2)
    sim.particles[3].name = "Uranus"
    with pytest.raises(js.InputError, match=r"body 3 \(Uranus\).*unbound") as refusal:
        js.from_rebound(sim, epoch=epoch)
    assert "units" not in str(refusal.value)


def test_every_unit_of_rebounds_is_known():
    lengths, times = rebound.units.lengths_SI, rebound.units.times_SI
    for length, time in zip(itertools.cycle(lengths), times):
        sim = rebound.Simulation()
        sim.units = (length, time, "msun")
        sim.add(m=1.0)
        sim.add(m=0.5, a=erfa.DAU / lengths[length])
        system = js.from_rebound(sim).system
        state = js.Elements(5 * u.au).to_state(system)
        again = js.Elements.from_state(system, [*state[:3], 0, 1 * u.km / u.s, 0])
        speed = 1e3 * times[time] / lengths[length]
        assert state[0] == pytest.approx(5 * system.a1)
        assert 1 / again.a == pytest.approx(2 / state[0] - speed**2 / system.gm)
        light = erfa.CMPS / 1e3 * speed
        ratio = js.terms.relativity(system) / js.terms.relativity(system, light)
        assert float(ratio) == pytest.approx(1)
        assert pytest.approx(sim.G * _mass_unit(length)) == js.to_rebound(system, state).G


def _mass_unit(length):
    """That of `to_rebound`, in Suns."""
    return 1 if length.startswith("au") else 1 / rebound.units.masses_SI["msun"]


STATE = [50.0, 0, 0, 0, 1, 0]


@pytest.mark.parametrize(
    ("call", "text"),
    [
        (lambda: js.to_rebound(js.SUN_JUPITER, [STATE, [np.nan] * 6]), "state 1 is"),
        (lambda: js.to_rebound(js.SUN_JUPITER, [STATE] * 2, [0, 1]), "one finite time"),
        (lambda: js.to_rebound(GIANTS, STATE, 2460000.5), "no Julian date"),
        (lambda: js.to_rebound(1.0, STATE), "give a System"),
        (lambda: js.from_rebound("archive.bin"), "give a rebound.Simulation"),
        (lambda: js.from_rebound(rebound.Simulation()), "0 of the bodies"),
        (lambda: js.from_rebound(binary_with_particles(BINARIES[0]), epoch=0), "masses are not"),
    ],
)
def test_what_makes_no_simulation_is_named(call, text):
    with pytest.raises(js.InputError, match=text):
        call()


def test_without_rebound_the_error_says_how_to_get_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "rebound", None)
    with pytest.raises(ImportError, match="pip install rebound"):
        js.to_rebound(js.SUN_JUPITER, STATE)
