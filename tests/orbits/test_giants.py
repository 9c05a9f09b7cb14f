"""The stored motion of the real planets, against published and integrated ones."""

import dataclasses

import erfa
import numpy as np
import pytest

import jaxsec as js
from jaxsec.orbits import ephemeris
from jaxsec.orbits.catalogue import OBLIQUITY
from jaxsec.orbits.giants import BASE, combination
from jaxsec.orbits.planets import axes

BOTH = pytest.mark.parametrize("system", [js.GIANT_PLANETS, js.SOLAR_SYSTEM], ids=["four", "eight"])
ARCSECOND = np.radians(1 / 3600)


def test_the_base_frequencies_are_laskars():
    giants = {"g5": 4.257452, "g6": 28.2450, "g7": 3.087951, "g8": 0.673021}
    giants |= {"s6": -26.347855, "s7": -2.9925259, "s8": -0.691736}
    # These are chaotic, and his have relativity and the Moon. That adds 0.43 to g1.
    inner = {"g1": 5.59 - 0.43, "g2": 7.452, "g3": 17.368, "g4": 17.916}
    inner |= {"s1": -5.59, "s2": -7.05, "s3": -18.850, "s4": -17.755}
    base = js.SOLAR_SYSTEM.motion.base
    for published, limit in ((giants, 0.001), (inner, 0.35)):
        found = {name: base[name] / ARCSECOND for name in published}
        assert found == pytest.approx(published, abs=limit)


@BOTH
def test_each_line_is_the_combination_that_its_name_says(system):
    base = [system.motion.base.get(name, 0.0) for name in BASE]
    for lines in (system.motion.apse, system.motion.pole):
        integers = np.array([combination(name) for name in lines.names])
        assert (integers.sum(1) == 1).all()
        np.testing.assert_allclose(integers @ base, lines.frequencies, rtol=3e-4)


@BOTH
def test_the_motion_follows_an_integration_for_two_centuries(system):
    motion, t = system.motion, np.linspace(-100, 100, 41)
    count = len(system.perturbers)
    sim, states = js.to_rebound(system, np.empty((0, 6)), t[0]), np.empty((len(t), count + 1, 6))
    for time, row in zip(t, states, strict=True):
        sim.integrate(time)
        sim.serialize_particle_data(xyzvxvyvz=row)
    inside = np.cumsum(motion.gm[:, None] * states, 1) / np.cumsum(motion.gm)[:, None]
    jacobi = states[:, 1:] - inside[:, :-1]
    jacobi[..., 3:] /= np.sqrt(np.cumsum(motion.gm)[1:, None])
    true = js.Elements.from_state(1.0, jacobi)

    longitude = motion.longitude + np.outer(t, motion.n1) + motion.inequalities.at(t).real
    lag = np.angle(np.exp(1j * (true.node + true.peri + true.M - longitude)))
    # In degrees. Only the short periods remain.
    most = np.array([0.05, 0.05, 0.05, 0.05, 0.1, 0.25, 0.15, 0.1])[-count:]
    np.testing.assert_array_less(np.degrees(np.abs(lag)).max(0), most)
    np.testing.assert_allclose(true.a.mean(0), motion.a1, rtol=2e-3)
    if system is js.GIANT_PLANETS:  # It lacks the fast lines.
        return
    # The inner planets' lines leave out what is chaotic.
    limits = np.array([0.03, 0.01, 0.01, 0.02, 0.001, 0.003, 0.004, 0.002])
    apse, pole = (
        true.e * np.exp(1j * (true.node + true.peri)),
        np.sin(true.i) * np.exp(1j * true.node),
    )
    assert (np.abs((apse - motion.apse.at(t)).mean(0)) < limits).all()
    assert (np.abs((pole - motion.pole.at(t)).mean(0)) < limits).all()


@BOTH
def test_other_numbers_are_refused_and_another_name_is_not(system):
    neptune = dataclasses.replace(system.perturbers[-1], e1=0.2)
    for change in (
        {"perturbers": (*system.perturbers[:-1], neptune)},
        {"perturbers": system.perturbers[:-1]},
        {"gm": 40.0},
        {"length_unit": "km"},
    ):
        with pytest.raises(js.InputError, match=r"js\.Planets\(gm, perturbers\)"):
            dataclasses.replace(system, **change)
    assert dataclasses.replace(system, name="ours").motion is system.motion


def test_rebound_gets_the_eight_planets_where_they_stand():
    sim = js.to_rebound(js.SOLAR_SYSTEM, js.Elements(2.7).to_state(js.SOLAR_SYSTEM), 23.0)
    assert (sim.N_active, sim.N) == (9, 10)
    true = erfa.plan94(erfa.DJ00, 23.0 * erfa.DJY, np.arange(1, 9))["p"]
    found = np.array([(body - sim.particles[0]).xyz for body in sim.particles[1:9]])
    misses = found - true @ (ephemeris.FROM_ECLIPTIC @ axes(OBLIQUITY, 0.0, 0.0)).T
    assert (np.linalg.norm(misses, axis=1) < 1e-3 * np.linalg.norm(true, axis=1)).all()
