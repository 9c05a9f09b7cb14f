"""Frames, against REBOUND's elements and its integration in the frame that was given."""

import astropy.units as u
import numpy as np
import pytest
import rebound

import jaxsec as js
from tests.orbits.simulations import BINARIES, binary_with_particles, drifting, masses, states_of


@pytest.mark.parametrize("orbit", BINARIES)
def test_a_binary_in_any_frame_moves_as_in_rebound(orbit):
    sim = binary_with_particles(orbit)
    start = states_of(sim)
    system, states, t, back = js.from_states(masses(sim), start)
    assert (system.a1, system.e1) == pytest.approx((1.5, orbit["e"]), abs=1e-13)
    assert system.mu == pytest.approx(min(orbit["m"], 2) / (2 + orbit["m"]))
    assert abs(t) <= system.period / 2
    times = t + np.array([0, 40.0])
    path = back(js.integrate(system, states, times).states, times)
    sim.integrate(40.0)
    np.testing.assert_allclose(path[:, 0], start[2:], atol=1e-13)
    np.testing.assert_allclose(path[:, 1], states_of(sim)[2:], atol=1e-9)
    np.testing.assert_allclose(back(back.inverse(path, times), times), path, atol=1e-13)


def planets():
    sim = rebound.Simulation()
    sim.add(m=2.0)
    sim.add(m=2e-3, a=1.0, e=0.05, inc=0.5, Omega=1.0, omega=2.0, M=3.0)
    sim.add(m=1e-3, a=2.3, e=0.1, inc=0.6, Omega=1.1, omega=4.0, M=5.0)
    sim.add(a=9.0, e=0.2, inc=0.4)
    return drifting(sim)


def test_more_bodies_are_planets_in_their_invariable_plane():
    sim, order = planets(), [2, 3, 0, 1]
    system, states, t, back = js.from_states(masses(sim)[order], states_of(sim)[order])
    assert t == 0 and system.gm == pytest.approx(2.003)
    np.testing.assert_allclose(back(states, t), states_of(sim)[3:], atol=1e-13)
    sim.move_to_com()
    pole = np.array(list(sim.angular_momentum()))
    pole /= np.linalg.norm(pole)
    np.testing.assert_allclose(back.axes[2], pole, atol=1e-13)
    for body, particle in zip(system.perturbers, [sim.particles[2], sim.particles[1]], strict=True):
        normal = np.array(list(particle.hvec)) / particle.h
        found = (body.mu * system.gm, (system.gm / body.a1**3) ** 0.5, body.e1, body.M, body.i)
        expected = (particle.m, particle.n, particle.e, particle.M, np.arccos(normal @ pole))
        assert found == pytest.approx(expected, rel=1e-9)


def test_quantities_are_converted_and_a_missing_particle_stays_missing():
    sim = binary_with_particles(BINARIES[0])
    given = states_of(sim)
    given[3, 5] = np.nan
    rows = [[*row[:3] * u.km, *row[3:] * u.km / u.s] for row in given]
    found = js.from_states(masses(sim) * u.km**3 / u.s**2, rows, length_unit="m", time_unit="h")
    plain = js.from_states(masses(sim), given)
    assert found.system.period == pytest.approx(sim.particles[1].P / 3600)
    np.testing.assert_allclose(found.states, plain.states * np.repeat([1e3, 3.6e6], 3))
    assert np.isfinite(found.states).all(1).tolist() == [True, False]


REST, ROUND, MOON = [0] * 6, [1, 0, 0, 0, 1, 0], [1.01, 0, 0, 0, 1.3, 0]


@pytest.mark.parametrize(
    ("gm", "states", "text"),
    [
        ([1, 0], [REST, ROUND], "1 of the bodies have mass"),
        ([1] * 10, [ROUND] * 10, "takes 2 to 9"),
        ([1, -1], [REST, ROUND], "body 1 has gm = -1"),
        (np.ma.array([1, 1, 0], mask=[0, 0, 1]), [REST, ROUND, MOON], "body 2 has gm = nan"),
        ([1, 1], [REST, ROUND, ROUND], r"shape \(2,\)"),
        ([1, 1], [[np.nan] * 6, ROUND], "body 0 has mass"),
        ([0.1, 0.2], [REST, ROUND], "body 0 has mass, but is on no ellipse"),
        ([1, 1], [REST, REST], "no ellipse"),
        ([1, 1], [REST, [1, 0, 0, 0.1, 0, 0]], "no ellipse"),
        ([1, 1e-3, 1e-9], [REST, ROUND, MOON], "body 2 is within the Hill sphere of body 1"),
        ([1, 1] * u.M_sun, [REST, ROUND], "length_unit="),
    ],
)
def test_bodies_that_make_no_system_are_named(gm, states, text):
    with pytest.raises(js.InputError, match=text):
        js.from_states(gm, states)
