"""Orbits close to a perturber, against true orbits, quadrature and the closed form."""

import json

import jax
import numpy as np
import pytest

import jaxsec as js
from jaxsec.orbits.geometry import VectorOrbit
from jaxsec.orbits.motion import Scene
from jaxsec.secular.hamiltonian import Own, Point
from jaxsec.theories.choice import theory_of
from jaxsec.theories.close.averages import Rings, Wires
from tests.reference import CASES, DATA, system_of

BINARIES = {case["name"]: case for case in json.loads((DATA / "binaries.json").read_text())}
JUPITER = js.System(1.0, 1e-3, 1.0, 0.05)


@pytest.mark.parametrize("name", BINARIES)
@pytest.mark.slow
def test_close_circumbinary_orbits_have_one_mean_orbit_and_the_true_frequencies(name):
    case, limits = BINARIES[name], BINARIES[name]["limits"]
    system = system_of(case)
    mean = js.mean_elements(system, case["states"], case["times"])
    assert (mean.status == js.Status.SECULAR).all()
    spread = np.ptp(mean.elements.a) / mean.elements.a.mean()
    assert spread < min(limits["mean_a_spread"], 3 * mean.error[0])
    proper = js.proper_elements(system, case["states"][0])
    assert proper.status == js.Status.SECULAR and not proper.node_librates
    assert proper.g == pytest.approx(case["g"], rel=limits["g"], abs=0)
    assert proper.s == pytest.approx(case["s"], rel=limits["s"], abs=0)
    assert abs(proper.g - case["g"]) < 3 * proper.g_error < 0.3 * proper.g
    assert proper.e == pytest.approx(case["free_e"], rel=0.04)
    assert np.sin(proper.i) == pytest.approx(case["free_sin_i"], rel=0.04)


@pytest.mark.parametrize(("name", "limit"), [("kepler-16-like", 0.02), ("hydra-like", 0.005)])
def test_the_osculating_eccentricity_is_followed_near_heavy_binaries(name, limit):
    case = CASES[name]
    result = js.propagate(system_of(case), case["states"][0], case["times"])
    ours, true = (
        VectorOrbit.from_state(np.array(x)).eccentricity for x in (result.states, case["states"])
    )
    assert result.status == js.Status.SECULAR
    assert np.linalg.norm(ours - true, axis=1).max() < limit * np.linalg.norm(true, axis=1).max()


def test_the_second_order_map_is_its_own_inverse_at_any_inclination():
    system, form = js.PLUTO_CHARON, js.normalize(js.PLUTO_CHARON, 65_000.0, 0.0)
    states = js.Elements(
        65_000.0, np.array([0, 0, 0.1]), np.array([0, np.pi, 1.5]), 1, 2, 3
    ).to_state(system)
    mean = form.to_mean(states, 0.7)
    assert np.abs((mean - states) / system.state_unit).max(1).min() > 1e-4
    np.testing.assert_allclose(
        form.to_osculating(mean, 0.7) / system.state_unit, states / system.state_unit, atol=1e-10
    )


def test_the_map_is_symplectic_also_on_circular_and_coplanar_orbits():
    states = js.Elements(1.75, np.array([0.15, 0, 0]), np.array([1.0, 0, np.pi]), 1, 2, 3).to_state(
        1.0
    )
    form = js.normalize(JUPITER, 1.75, 0.15)
    jacobians = jax.jacfwd(lambda shift: form.to_mean(states + shift, 0.4))(np.zeros(6))
    symplectic = np.kron([[0, 1], [-1, 0]], np.eye(3))
    for jacobian in np.asarray(jacobians):
        assert np.abs(jacobian - np.eye(6)).max() > 1e-4
        np.testing.assert_allclose(jacobian.T @ symplectic @ jacobian, symplectic, atol=1e-10)


def test_far_from_a_perturber_the_torus_gives_the_closed_forms_second_order():
    state = js.Elements(3.4, 0.08, 0.6, 1.0, 2.0, 3.0).to_state(1.0)
    forms = [js.normalize(JUPITER, 3.4, 0.08, multipole=12, order=order) for order in (1, 2)]
    first, second = (np.array(form.mean_elements(state)[2:4]) for form in forms)
    close = np.array(js.mean_elements(JUPITER, state)[2:4])
    assert abs(close[0] - second[0]) < 0.05 * abs(second[0] - first[0])
    # The closed form lacks this much of the higher multipoles.
    assert close[1] == pytest.approx(second[1], rel=5e-5)


def test_an_orbit_among_all_multipoles_is_secular_and_its_error_holds():
    state, t = js.Elements(1.46, 0.03, 2.2, 1.0, 2.0).to_state(1.0), np.linspace(0, 150, 40)
    states = js.integrate(JUPITER, state, t).states
    mean, true = js.mean_elements(JUPITER, states, t), js.Elements.from_state(1.0, states)
    assert (mean.status == js.Status.SECULAR).all()
    assert np.ptp(mean.elements.a) < min(np.ptp(true.a) / 30, 3 * 1.46 * mean.error[0])
    assert mean.node_rate.mean() == pytest.approx(np.polyfit(t, mean.elements.node, 1)[0], rel=5e-3)


@pytest.mark.parametrize(("a", "host"), [(1.7, 1), (0.55, 0)])
def test_the_rings_are_the_wires_to_first_order_in_e1(a, host):
    planets = js.Planets(1.0, [js.Perturber(1e-5, 1.0, 0.004, 0.3, 1.0, 2.0)])
    motions, scene = theory_of(planets).motions, Scene(0.0, host, 1.0, 1.0, 1.0)
    own = Own(scene, 0.0, np.zeros(2), weights=np.ones(1), gain=1.0)
    point = Point.from_state(js.Elements(a, 0.15, 0.6, 2.0, 3.0).to_state(1.0))

    @jax.jit
    def forces(term):
        by = term.near(point, own)(point, term.moment(0.0, own))
        turned = jax.numpy.cross(point.j, by.e) + jax.numpy.cross(point.e, by.j)
        return jax.numpy.array([by.action, *turned])

    circular = motions._replace(apse=motions.pole, e1=np.zeros(1))
    rings, wires, round_wires = map(forces, (Rings(motions), Wires(motions), Wires(circular)))
    assert (np.abs(rings - wires) < 0.02 * np.abs(wires - round_wires) + 1e-4 * np.abs(wires)).all()
    assert np.abs(wires / round_wires - 1).max() > 1e-2


def test_a_saved_form_keeps_its_own_method(tmp_path):
    state = js.Elements(1.75, 0.1, 1.0).to_state(1.0)
    free, fixed = js.normalize(JUPITER, 1.75, 0.1), js.normalize(JUPITER, 1.75, 0.1, order=2)
    assert np.abs(free.to_mean(state) - fixed.to_mean(state)).max() > 1e-8
    for form in (free, fixed):
        js.save_normal_form(form, tmp_path / "form")
        np.testing.assert_array_equal(
            js.load_normal_form(tmp_path / "form").to_mean(state), form.to_mean(state)
        )


@pytest.mark.parametrize("version", [1, 2])
def test_a_stored_form_gives_the_numbers_that_it_gave(version):
    stored = json.loads((DATA / "close-forms.json").read_text())
    form = js.load_normal_form(DATA / f"normal-form-close-v{version}.npz")
    np.testing.assert_allclose(
        form.to_mean(stored["state"], 0.4), stored[f"v{version}"], atol=1e-11, rtol=0
    )
