"""The four terms, against published rates and against quadrature of their potentials."""

import jax
import numpy as np
import pytest
import rebound
from astropy import constants, coordinates, units
from scipy.special import eval_legendre

import jaxsec as js
from jaxsec.batch.xla import compiled
from jaxsec.formulas import terms
from jaxsec.formulas.extra import extra_term
from jaxsec.orbits.ephemeris import FROM_ECLIPTIC
from jaxsec.orbits.planets import axes
from tests.reference import giant_state

SUN, ARCSECONDS = js.GIANT_PLANETS, np.degrees(3600)
EARTH = js.System(398600.4418, 1e-12, 1.0, length_unit="km", time_unit="s")


def close_to(expected, share):
    return pytest.approx(expected, rel=share, abs=0)


def vectors(orbit):
    toward, _, normal = axes(orbit.i, orbit.node, orbit.peri)
    return orbit.e * toward, np.sqrt(1 - orbit.e**2) * normal


def energy(expression, system, orbit):
    term = compiled(lambda *x: extra_term(expression, system, 1.0)(*x))
    return system.gm * float(term(orbit.a**0.5, *vectors(orbit)))


def changes(expression, system, orbit):
    """de/dt and dj/dt, by Milankovitch's equations."""
    term, (e, j) = extra_term(expression, system, orbit.a), vectors(orbit)
    by_e, by_j = compiled(jax.grad(term, (1, 2)))(1.0, e, j)
    both = np.cross(j, by_e) + np.cross(e, by_j), np.cross(j, by_j) + np.cross(e, by_e)
    return -np.sqrt(system.gm / orbit.a**3) * np.array(both)


def positions(orbit, count=128):
    return np.asarray(orbit._replace(M=2 * np.pi * np.arange(count) / count).to_state(1.0))[:, :3]


def galactic_pole():
    pole = coordinates.SkyCoord(l=0, b=90, unit="deg", frame="galactic").barycentricmeanecliptic
    return FROM_ECLIPTIC @ pole.cartesian.xyz.value


def test_relativity_turns_mercurys_perihelion_by_43_arcseconds_a_century():
    sun = js.System(1.32712440e11, 1e-12, 1.0, length_unit="km", time_unit="s")
    mercury = js.Elements(57.90905e6, 0.205630)
    (_, turning, _), _ = changes(terms.relativity(sun), sun, mercury)
    assert turning / mercury.e * ARCSECONDS * 36525 * 86400 == pytest.approx(42.98, abs=0.005)


def test_the_earths_j2_makes_landsats_orbit_follow_the_sun():
    landsat = js.Elements(7077.7, 0.0, np.radians(98.19))
    _, (turning, _, _) = changes(terms.oblateness(EARTH, 1.08263e-3, 6378.137), EARTH, landsat)
    assert turning / np.sin(landsat.i) * 365.2422 * 86400 == close_to(2 * np.pi, 2e-3)


def test_a_tilted_j2_is_the_mean_of_its_potential():
    system, orbit, pole = js.System(2.0, 0.25, 1.0), js.Elements(9.0, 0.4, 1.0, 2.0, 3.0), [1, 2, 2]
    r = np.linalg.norm(places := positions(orbit), axis=1)
    potential = 1.5 * 0.01 * 0.3**2 / r**3 * (1.5 * (places @ pole / (3 * r)) ** 2 - 0.5)
    found = energy(terms.oblateness(system, 0.01, 0.3, pole), system, orbit)
    assert found == close_to(potential.mean(), 1e-12)


def test_the_tide_changes_the_perihelion_at_the_published_rate():
    """dG/dt = −5πGρ a² e² sin²i sin 2ω, with i and ω on the Galactic plane."""
    orbit, pole = js.Elements(3000.0, 0.9, 0.4, 2.5, 5.4), galactic_pole()
    assert np.degrees(np.arccos(pole[2])) == pytest.approx(61.7, abs=0.1)
    e, j = vectors(orbit)
    normal = j / np.linalg.norm(j)
    e_sin_sin, e_sin_cos = e @ pole, np.cross(normal, e) @ pole
    gravity = (constants.G * 0.1 * units.M_sun / units.pc**3).to_value("1/yr2")
    _, change = changes(terms.galactic_tide(SUN), SUN, orbit)
    expected = -10 * np.pi * gravity * orbit.a**2 * e_sin_sin * e_sin_cos
    assert np.sqrt(SUN.gm * orbit.a) * change @ normal == close_to(expected, 1e-5)
    potential = 2 * np.pi * gravity * (positions(orbit, 1024) @ pole) ** 2
    assert energy(terms.galactic_tide(SUN), SUN, orbit) == close_to(potential.mean(), 1e-5)


def test_the_tide_moves_a_comet_under_propagate_as_in_rebound():
    """So far out, the planets turn the orbit by a thousandth of what the tide does."""
    orbit, pole, span = js.Elements(10000.0, 0.7, 0.4, 2.5, 5.4, np.pi), galactic_pole(), 1e8
    squared = (4 * np.pi * constants.G * 0.1 * units.M_sun / units.pc**3).to_value("1/yr2")
    simulation, state = rebound.Simulation(), np.asarray(orbit.to_state(SUN))
    simulation.add(m=SUN.gm)
    simulation.add(**dict(zip(["x", "y", "z", "vx", "vy", "vz"], state, strict=True)))
    simulation.integrator, body = "whfast", simulation.particles[1]
    simulation.dt = span / 10_000
    for _ in range(10_000):
        simulation.steps(1)
        body.vxyz = body.vxyz - simulation.dt * squared * (pole @ body.xyz) * pole
    found = js.propagate(SUN, state, np.linspace(0, span, 200), extra=terms.galactic_tide(SUN))
    start, end, expected = (
        np.array(vectors(js.Elements.from_state(SUN, x)))
        for x in (state, found.mean[-1], body.xyz + body.vxyz)
    )
    np.testing.assert_allclose(end, expected, atol=0.01 * abs(expected - start).max())


def test_the_tide_of_sun_and_jupiter_is_in_jupiters_frame():
    jupiter = js.Elements.from_state(SUN, giant_state(0, np.zeros(1))[0])
    pole, orbit = axes(*jupiter[2:5]) @ galactic_pole(), js.Elements(900.0, 0.7, 0.4, 2.5, 5.4)
    own, given = (terms.galactic_tide(js.SUN_JUPITER, pole=x) for x in (None, pole))
    assert energy(own, SUN, orbit) == close_to(energy(given, SUN, orbit), 0.02)


def test_a_light_companion_is_its_multipoles_averaged_over_both_orbits():
    orbit, outer = js.Elements(90.0, 0.6, 0.4, 2.5, 5.4), js.Elements(700.0, 0.4, 0.5, 1.9, 2.6)
    term, near, far = terms.companion(SUN, 3e-15, *outer[:5]), positions(orbit), positions(outer)
    r, distance = np.linalg.norm(near, axis=1)[:, None], np.linalg.norm(far, axis=1)
    x, ratio = near @ far.T / (r * distance), r / distance
    multipoles = sum(ratio**n * eval_legendre(n, x) for n in (2, 3, 4)) / distance
    assert energy(term, SUN, orbit) == close_to(-3e-15 * SUN.gm * multipoles.mean(), 1e-11)
    assert np.isnan(changes(term, SUN, orbit._replace(a=270.0))).all()


def test_a_companion_turns_an_orbit_as_in_rebound():
    system, orbit = js.System(1.0, 1e-12, 0.01), js.Elements(1.0, 0.5, 0.4, 2.5, 5.4)
    outer, simulation = js.Elements(30.0, 0.5, 0.9, 1.9, 2.6), rebound.Simulation()
    simulation.add(m=1.0)
    for mass, (a, e, i, node, peri, _) in [(0.0, orbit), (1e-3, outer)]:
        simulation.add(m=mass, a=a, e=e, inc=i, Omega=node, omega=peri, f=np.pi)
    simulation.integrate(span := 4 * simulation.particles[2].P)
    end = simulation.particles[1].orbit()
    moved = np.subtract(
        vectors(js.Elements(1, end.e, end.inc, end.Omega, end.omega)), vectors(orbit)
    )
    expected = span * changes(terms.companion(system, 1e-3, *outer[:5]), system, orbit)
    # The omitted multipoles are about (1.5/15)² of it.
    np.testing.assert_allclose(moved, expected, atol=0.01 * abs(expected).max())


def test_a_heavy_companion_turns_the_pericentre_at_rebounds_rate():
    """The first order alone is 17% too slow."""
    system, simulation = js.System(1.0, 1e-12, 0.01), rebound.Simulation()
    simulation.add(m=1.0)
    simulation.add(a=1.0, e=0.1)
    simulation.add(m=1.0, a=12.0)
    times, orbits = np.linspace(0, 15_000, 600), []
    for t in times:
        simulation.integrate(t)
        orbit = simulation.particles[1].orbit()
        orbits.append((orbit.a, orbit.e, orbit.pomega))
    a, e, longitude = np.transpose(orbits)
    mean = js.Elements(a.mean(), e.mean())
    (_, turning, _), _ = changes(terms.companion(system, 1.0, 12.0), system, mean)
    assert turning / mean.e == close_to(np.polyfit(times, np.unwrap(longitude), 1)[0], 4e-3)


def test_quantities_and_periods_give_the_same_terms():
    orbit, plain = js.Elements(900.0, 0.7, 0.4, 2.5, 5.4), js.System(SUN.gm, 1e-3, 5.0)
    period = np.sqrt(np.pi / (constants.G * 0.2 * units.M_sun / units.pc**3))
    for first, second in [
        (terms.relativity(SUN), terms.relativity(SUN, constants.c)),
        (terms.relativity(SUN), terms.relativity(plain, 63241.077)),
        (terms.galactic_tide(SUN, 0.2), terms.galactic_tide(SUN, period=period)),
        (
            terms.companion(SUN, 1, 1e4, i=1),
            terms.companion(SUN, 1, 1e4 * units.au, i=units.rad * 1),
        ),
    ]:
        assert energy(first, SUN, orbit) == close_to(energy(second, SUN, orbit), 1e-7)


@pytest.mark.parametrize(
    ("call", "text"),
    [
        (lambda: terms.relativity(js.System(1, 0.1, 1)), "give c"),
        (lambda: terms.relativity("sun"), "System or Planets"),
        (lambda: terms.oblateness(SUN, 1e-7, -1), "radius = -1"),
        (lambda: terms.oblateness(SUN, 1e-7, 1, (0, 0, 0)), "direction"),
        (lambda: terms.galactic_tide(js.KEPLER_16), "pole="),
        (lambda: terms.galactic_tide(js.System(1, 0.1, 1), pole=(0, 0, 1)), "give period"),
        (lambda: terms.companion(SUN, 1e-5, 700, 1.2), "e = 1.2"),
    ],
)
def test_bad_input_is_named(call, text):
    with pytest.raises(js.InputError, match=text):
        call()
