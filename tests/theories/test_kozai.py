"""Kozai cycles, against true orbits and against the integrals of published equations."""

import jax
import numpy as np
import pytest
from scipy.optimize import brentq

import jaxsec as js
from tests.theories.test_interior import TRIPLES

QUADRUPOLE = {"multipole": 2, "order": 1}
WIDE, A = js.System(1.0, 0.3, 1.0), 2e-4


def states(e, i, peri=0.0, system=WIDE, about="primary", a=A):
    orbits = js.Elements(a, np.array(e), np.radians(i), 1.0, np.radians(peri), 3.0)
    return orbits.to_state(system, about=about)


@pytest.mark.parametrize(
    "name",
    [
        "like Kiviuq",
        pytest.param("Kozai cycles under a star", marks=pytest.mark.slow),
        pytest.param("like the asteroid Kozai", marks=pytest.mark.slow),
    ],
)
def test_the_period_is_that_of_the_true_orbit(name):
    case = TRIPLES[name]
    cycle = js.kozai(js.System(1.0, case["mu"], 1.0, case["e1"]), case["states"][0])
    assert cycle.status == js.Status.SECULAR and not cycle.flips
    assert 2 * np.pi / cycle.period == pytest.approx(case["cycle"], rel=1e-3)
    assert cycle.librates == (name != "Kozai cycles under a star")


def test_the_range_is_kozais_up_to_nearly_radial_orbits():
    i = np.array([30, 50, 89.4, 90.6, 140])
    cycle = js.kozai(WIDE, states(1e-3, i), **QUADRUPOLE)
    top = np.sqrt(1 - 5 / 3 * np.cos(np.radians(i[1:])) ** 2)
    assert top.max() > 0.9999 and (cycle.status == js.Status.SECULAR).all()
    np.testing.assert_allclose(1 - cycle.e_max[1:], 1 - top, rtol=1e-3)
    np.testing.assert_allclose(np.degrees(cycle.i_min[1:3]), 39.23, atol=0.01)
    np.testing.assert_allclose(np.degrees(cycle.i_max[3:]), 180 - 39.23, atol=0.01)
    assert cycle.e_max[0] < 2e-3 and not cycle.flips.any()


def test_the_pericentre_librates_inside_the_separatrix():
    cycle = js.kozai(WIDE, states(0.3, 60, np.array([90, 270, 48, 46, 0])), **QUADRUPOLE)
    assert list(cycle.librates) == [True, True, True, False, False]


def test_each_row_has_its_own_system_host_and_status():
    system = js.System(np.array([1.0, 4.0, 1.0, 1.0, 1.0]), np.array([0.5] * 4 + [0.7]), 1.0)
    rows = np.array(states(0.3, 60, 90, system))
    rows[2] = states(0.3, 60, 90, js.System(1.0, 0.5, 1.0), "secondary")
    rows[3] = js.Elements(9.0, 0.1).to_state(1.0)
    cycle = js.kozai(system, rows, **QUADRUPOLE)
    np.testing.assert_allclose(cycle.period[:3] / cycle.period[0], [1, 0.5, 1], rtol=1e-4)
    assert list(cycle.host[:3]) == [0, 0, -1] and np.isnan(cycle.e_max[3:]).all()
    assert list(cycle.status[3:]) == [js.Status.OUTSIDE_NORMAL_FORM, js.Status.INVALID]


@pytest.mark.slow
def test_a_coplanar_orbit_flips_where_li_et_al_say_and_averaging_fails_there():
    """Li, Naoz, Kocsis & Loeb (2014): if ε > (8/5) (1 − e²)/(7 − e (4 + 3e²) cos ϖ)."""
    system, e = js.System(1.0, 0.01, 1.0, 0.7), 0.9
    a = 1.6 * (1 - e**2) / (7 - e * (4 + 3 * e**2) * -1) * (1 - 0.49) / 0.7 * np.array([0.9, 1.1])
    start = js.Elements(a, e, 1e-6, 0.0, np.pi, 3.0).to_state(system, about="primary")
    cycle = js.kozai(system, start, multipole=3, order=1)
    assert list(cycle.flips) == [False, True] and cycle.i_max[1] > 3
    assert cycle.status[0] == js.Status.SECULAR and cycle.status[1] == js.Status.LEFT_DOMAIN
    assert 0.8 < cycle.left_at[1] / cycle.flip_at[1] < 1.2
    sooner = js.kozai(system, start, span=0.9 * cycle.flip_at[1], multipole=3, order=1)
    assert not sooner.flips.any() and sooner.span == pytest.approx(0.9 * cycle.flip_at[1])


@pytest.mark.parametrize("about", ["primary", "secondary"])
@pytest.mark.slow
def test_relativity_about_the_host_lowers_the_peak_as_liu_munoz_and_lai_say(about):
    """Their (2015) equation 50, with its ε = 3 (G m)² a1³/(a⁴ c² G m′), for an array of systems."""
    system, c = js.System(np.array([1.0, 2.0, 40.0]), 0.3, 1.0), 4e7
    share = 0.3 if about == "secondary" else 0.7
    cycle = js.kozai(
        system, states(1e-3, 80, 90, system, about), extra=js.terms.relativity(system, c),
        **QUADRUPOLE,
    )  # fmt: skip
    strength = 3 * system.gm * share**2 / (A**4 * c**2 * (1 - share))

    def energy(j, strength):
        cos2 = np.cos(np.radians(80)) ** 2
        return strength * (1 / j - 1) - 9 / 8 * (1 - j**2) / j**2 * (j**2 - 5 / 3 * cos2)

    tops = [(1 - brentq(energy, 0.01, 0.999, x) ** 2) ** 0.5 if x < 2 else 0 for x in strength]
    assert min(tops[0], 0.97) > 0 and tops[2] == 0
    np.testing.assert_allclose(cycle.e_max, np.maximum(tops, 1e-3), atol=1e-3)


@pytest.mark.slow
def test_a_moons_oblate_host_can_hold_it_in_the_evection():
    """J2 turns ω at the rate 3 J2 n (R/a)², and ϖ at half of that."""
    system, a = js.System(1.0, 1e-4, 1.0), 2e-3
    n, extra = (1e-4 / a**3) ** 0.5, js.terms.oblateness(js.System(1.0, 1e-4, 1.0), 0.02, 1e-3)
    resonant = a * (1.5 * 0.02 * n / 4) ** (2 / 7)
    start = states(0.01, 1.0, 0, system, "secondary", np.array([a, resonant]))
    cycle = js.kozai(system, start, extra=extra, **QUADRUPOLE)
    assert np.pi / cycle.period[0] == pytest.approx(3 * 0.02 * n / 4 + 1.5 / n, rel=5e-3)
    assert cycle.status[1] == js.Status.RESONANT != cycle.status[0]


@pytest.mark.slow
def test_derivatives_by_the_system_agree_with_differences():
    def numbers(mu):
        system = js.System(1.0, mu, 1.0)
        extra = js.terms.relativity(system, 4e7)
        cycle = js.kozai(system, states(0.2, 70, 0, system), extra=extra, **QUADRUPOLE)
        return jax.numpy.stack([cycle.e_max, cycle.period])

    expected = (numbers(0.5 - 1e-4) - numbers(0.5 - 3e-4)) / 2e-4
    np.testing.assert_allclose(jax.jacfwd(numbers)(0.5 - 2e-4), expected, rtol=1e-2)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"system": js.GIANT_PLANETS}, "take a System"),
        ({"states": [9.0, 0, 0, 0, 0.33, 0]}, "circles both members"),
        ({"span": -1.0}, "span = -1"),
        ({"span": [1.0, 2.0]}, "shape"),
        ({"span": 1e30}, "max_steps"),
        ({"order": 4}, "order = 4"),
    ],
)
def test_bad_input_is_refused(given, message):
    with pytest.raises(js.InputError, match=message):
        js.kozai(**{"system": WIDE, "states": states(0.3, 60), **QUADRUPOLE, **given})


@pytest.mark.slow
def test_bad_rows_do_not_spoil_the_gradient_of_a_period():
    rows = np.tile(states(0.1, 60), (3, 1))
    rows[1, 3:] *= 300
    rows[2] = np.nan

    def period(gm):
        return js.kozai(js.System(gm, 0.3, 1.0), rows, **QUADRUPOLE).period[0]

    difference = (period(1 + 1e-5) - period(1 - 1e-5)) / 2e-5
    assert jax.grad(period)(1.0) == pytest.approx(difference, rel=1e-3)
