"""The compiled interior normal form, against quadrature, autodiff and true orbits."""

import json
from types import SimpleNamespace

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxsec as js
from jaxsec.batch.xla import compiled
from jaxsec.orbits.kepler import eccentric_anomaly
from jaxsec.secular.hamiltonian import Point
from jaxsec.secular.method import Pair
from jaxsec.theories.interior.method import Interior, InteriorTerm, sizes
from tests.reference import DATA

TRIPLES = {case["name"]: case for case in json.loads((DATA / "triples.json").read_text())}
transform, findings = compiled(sizes()[0].transform), compiled(sizes()[0].findings)


def state_of(*elements):
    return np.asarray(js.Elements(*elements).to_state(1.0))


def perturbation(position, anomaly, pair):
    eccentric = eccentric_anomaly(anomaly, pair.e1)[..., None]
    other = (jnp.cos(eccentric) - pair.e1) * np.eye(3)[0]
    other += np.sqrt(1 - pair.e1**2) * jnp.sin(eccentric) * np.eye(3)[1]
    r1, distance = (jnp.linalg.norm(x, axis=-1) for x in (other, other - position))
    return -pair.mu * (1 / distance - 1 / r1 - (position * other).sum(-1) / r1**3)


def energy(term, state, pair):
    return term.energy(Point.from_state(state), 0.0, SimpleNamespace(pair=pair))


def about_host(case):
    """States with the host's gm = 1 and the perturber's pericentre on +x, and their `Pair`."""
    t, system = np.array(case["times"]), js.System(1.0, case["mu"], 1.0, case["e1"])
    orbit = js.Elements.from_state(system, np.array(case["states"]), about=case["host"], t=t)
    mu = case["mu"] / (1 - case["mu"])
    states = state_of(*orbit)
    if case["host"] == "secondary":
        states, mu = states * np.tile([-1, -1, 1], 2), 1 / mu
    return states, t, Pair(mu + 0 * t, case["e1"] + 0 * t)


def test_the_first_order_is_the_mean_of_the_exact_potential():
    pair, angles = Pair(0.3, 0.4), np.linspace(0, 2 * np.pi, 128, endpoint=False)
    states = state_of(0.1, 0.6, 1.1, 0.5, 2.0, angles)
    expected = jax.jit(lambda x: perturbation(x, angles, pair).mean())(states[:, None, :3])
    found = compiled(lambda x: energy(InteriorTerm(16, 1), x, pair))(states[3])
    assert found == pytest.approx(float(expected), rel=1e-9)


def test_the_generator_solves_the_homological_equation():
    pair, method = Pair(0.3, 0.4), Interior(12, order=1, steps=6)

    def both_sides(state, anomaly):
        def chi(state, anomaly):
            return sum(stage(Point.from_state(state)) for stage in method.stages(anomaly, pair))

        motion = jnp.append(state[3:], -state[:3] / jnp.linalg.norm(state[:3]) ** 3)
        change = jax.jvp(chi, (state, anomaly), (motion, np.sqrt(1 + pair.mu)))[1]
        return change, perturbation(state[:3], anomaly, pair) - energy(method.term, state, pair)

    states = state_of(0.03, np.array([0, 0.5, 0.9999]), np.array([0, np.pi / 2, 2.5]), 0.5, 2, 1)
    found, expected = compiled(jax.vmap(both_sides))(states, np.array([0.3, 2.0, -1.0]))
    np.testing.assert_allclose(found, expected, rtol=1e-7)


@pytest.mark.parametrize("name", ["like the Moon", "like Kiviuq", "Kozai cycles under a star"])
def test_the_map_steadies_a_true_orbit_within_its_stated_error(name):
    states, t, pair = about_host(TRIPLES[name])
    mean = transform(states, t, pair, -1.0)
    a = np.asarray(js.Elements.from_state(1.0, mean).a)
    spread, error = np.ptp(a) / a.mean(), findings(mean, pair).error[0]
    assert spread < TRIPLES[name]["limits"]["mean_a_spread"]
    assert error / 20 < spread < 3 * error
    back = transform(mean, t, pair, 1.0)
    np.testing.assert_allclose(back[:, :3], states[:, :3], atol=1e-8 * a[0], rtol=0)


def test_the_map_holds_at_the_pericentre_of_a_nearly_radial_polar_orbit():
    states = state_of(0.01, 0.9999, np.pi / 2, 0.5, 2.0, np.linspace(-1e-5, 1e-5, 20))
    t, pair = np.ones(20), Pair(np.ones(20), np.full(20, 0.3))
    mean = transform(states, t, pair, -1.0)
    assert np.abs(js.Elements.from_state(1.0, mean).a / 0.01 - 1).max() < 1e-5
    back = js.Elements.from_state(1.0, transform(mean, t, pair, 1.0))
    np.testing.assert_allclose(back.e, 0.9999, atol=1e-10, rtol=0)


def test_findings_tell_where_averaging_ends():
    mu = np.resize([1.0, 1.0, 1e-3, 1e-3, 3e5], 20)
    a = np.resize([0.01, 0.06, (5**2 * 1.001) ** (-1 / 3), 0.32, 0.005], 20)
    states = state_of(a, np.resize([0.9999, 0.9999, 0.4, 0.4, 0.05], 20), 0.3, 0.5, 2.0, 1.0)
    found = findings(states, Pair(mu, np.full(20, 0.05)))
    assert found.error[0] < 1e-6 and found.error[1] >= 1e-2
    assert found.held[2] and list(found.resonance[2]) == [1, 5] and not found.held[3]
    # This moon's pericentre keeps pace with the Sun: the evection resonance.
    assert found.rate_error[4] > 0.1


@pytest.mark.slow
def test_the_formulas_equal_the_compiled_functions_and_survive_a_file(tmp_path):
    system, t = js.System(3.0, 0.2, 2.0, 0.3), np.array([0.7, 9.0])
    form = js.normalize(system, 0.04, 0.4, multipole=5, order=2, steps=2, about="secondary")
    states = js.Elements(0.04, 0.4, np.array([0.5, 2.0]), 1, 2, 3).to_state(system, "secondary", t)
    kepler = -js.symbols.gm / (2 * js.symbols.a)
    energy = js.compile_formula(form.hamiltonian - kepler, form)(states, t)
    np.testing.assert_allclose(form.evaluate_hamiltonian(states, t) + 7.5, energy, rtol=1e-7)
    for k, generator in enumerate(form.generators, start=1):
        expected = js.compile_formula(generator, form)(states, t)
        np.testing.assert_allclose(form.evaluate_generator(k, states, t), expected, rtol=1e-9)
    assert (np.diff(np.log(form.remainders)) < -2).all()

    js.save_normal_form(form, tmp_path / "form.npz")
    loaded = js.load_normal_form(tmp_path / "form.npz")
    assert repr(loaded) == repr(form) and loaded.hamiltonian == form.hamiltonian
    other = js.Elements(np.array([0.04, 0.05]), 0.1).to_state(system, about="primary")
    assert np.isnan(loaded.evaluate_hamiltonian(other)).all()


def test_a_normal_form_propagates_a_true_orbit():
    case = TRIPLES["like Kiviuq"]
    system, t, true = js.System(1.0, case["mu"], 1.0, case["e1"]), case["times"], case["states"]
    path = js.normalize(system, case["a"], case["e"], about="secondary").propagate(true[0], t)
    found, true = (js.Elements.from_state(system, x, "secondary", t) for x in (path.states, true))
    assert path.status == js.Status.SECULAR
    np.testing.assert_allclose(found.a, true.a, rtol=3e-4)
    np.testing.assert_allclose([found.e, found.i], [true.e, true.i], atol=1e-3)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"a": 5.0}, "past the perturber's pericentre"),
        ({"about": "secondary"}, "Hill radius"),
        ({"about": "moon"}, "unknown"),
        ({"scheme": "paper"}, "one scheme"),
        ({"multipole": 17}, "multipole = 17"),
        ({"steps": 0}, "steps = 0"),
    ],
)
def test_a_normal_form_refuses_bad_input(given, message):
    with pytest.raises(js.InputError, match=message):
        js.normalize(js.SUN_JUPITER, **{"a": 1.0, "e": 0.1, "about": "primary", **given})
