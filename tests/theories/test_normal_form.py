"""What both schemes share: the flow, the checks, and files."""

import io
import json

import jax
import jax.numpy as jnp
import numpy as np
import pytest
import sympy as sp

import jaxsec as js
from jaxsec.orbits.geometry import VectorOrbit, unit
from jaxsec.secular.flow import packed, vector_field
from jaxsec.secular.hamiltonian import Hamiltonian, Own, Point
from jaxsec.secular.method import Pair
from jaxsec.symbolic import symbols as sym
from tests.potential import from_delaunay
from tests.reference import CASES, DATA, system_of

SUN = js.SUN_JUPITER
STATE = np.asarray(js.Elements(30.0, 0.15, 0.2, 1.0, 2.0, 3.0).to_state(SUN))
SETTINGS = {
    "paper": {"scheme": "paper", "multipole": 3, "steps": 3},
    "refined": {"multipole": 5, "order": 1},
}


@pytest.mark.parametrize("scheme", SETTINGS)
def test_the_secular_equations_are_hamiltons_for_the_formula(scheme):
    form = js.normalize(SUN, 30.0, 0.15, **SETTINGS[scheme])
    gm = SUN.gm * (1 - SUN.mu if scheme == "paper" else 1)
    arguments = sym.g, sym.h, sym.a, sym.delta_L, sym.e, sym.eta, sym.i
    formula = sp.lambdify(arguments, form.hamiltonian.subs(form.parameters), "jax")

    def hamiltonian(variables):
        _, g, h, action, momentum, vertical = variables
        eta, excess = momentum / action, action - np.sqrt(gm * 30)
        i = jnp.arccos(vertical / momentum)
        return formula(g, h, action**2 / gm, excess, jnp.sqrt(1 - eta**2), eta, i)

    rng = np.random.default_rng(0)
    actions = np.cumprod(rng.uniform([34.3, 0.93, -0.9], [34.5, 0.99, 0.9], (8, 3)), axis=1)
    points = np.hstack([rng.uniform(0, 6, (8, 3)), actions])
    mean = np.asarray(jax.vmap(lambda point: from_delaunay(point, gm))(points))
    values, gradients = jax.jit(jax.vmap(jax.value_and_grad(hamiltonian)))(points)
    np.testing.assert_allclose(form.evaluate_hamiltonian(mean), values, rtol=1e-12)
    found = form.mean_elements(form.to_osculating(mean))
    rates = [
        found.longitude_rate - found.peri_rate - found.node_rate,
        found.peri_rate,
        found.node_rate,
    ]
    np.testing.assert_allclose(np.transpose(rates), gradients[:, 3:], rtol=1e-10, atol=1e-17)

    def momenta_rates(state):
        theory = form._theory
        orbit = VectorOrbit.from_state(state / SUN.state_unit / theory.kepler_unit)
        start = Point(jnp.sqrt(orbit.a), *orbit[1:])
        field = vector_field(
            Hamiltonian((form._term,)), Own(None, 0, 0, Pair(SUN.mu, SUN.e1)), start, 0.0
        )
        change = field(0.0, packed(start))[3:6]
        scale = jnp.sqrt(orbit.a) * gm / SUN.a1
        return scale * jnp.stack([unit(orbit.momentum) @ change, change[2]])

    changes = jax.jit(jax.vmap(momenta_rates))(mean)
    scale = np.abs(gradients[:, 1:3]).max()
    np.testing.assert_allclose(changes, -gradients[:, 1:3], atol=1e-10 * scale, rtol=0)


@pytest.mark.parametrize(
    ("name", "settings"),
    [
        ("example-2", {"multipole": 2, "steps": 4}),
        ("example-4", {"multipole": 3, "steps": 6, "planar": True}),
    ],
)
def test_the_papers_scheme_follows_the_short_periods(name, settings):
    case = CASES[name]
    form = js.normalize(system_of(case), case["a"], case["e"], "paper", **settings)
    states, gm0 = np.array(case["states"]), 1 - case["mu"]
    mean = form.to_mean(states, case["times"])
    before, after = (np.ptp(js.Elements.from_state(gm0, x).a) / case["a"] for x in (states, mean))
    assert after < before / 5
    assert after < 3 * form.mean_elements(states[0]).error
    np.testing.assert_allclose(form.to_osculating(mean, case["times"]), states, atol=1e-11)


def test_the_papers_normal_form_refuses_orbits_that_it_is_not_for():
    form = js.normalize(SUN, 30.0, 0.15, **SETTINGS["paper"])
    with pytest.raises(js.InputError, match="normalize again"):
        form.to_mean(js.Elements(50.0, 0.15).to_state(SUN))
    with pytest.raises(js.InputError, match="planar"):
        js.normalize(SUN, 30.0, 0.15, planar=True, **SETTINGS["paper"]).to_mean(STATE)


@pytest.mark.parametrize("scheme", SETTINGS)
def test_compiled_functions_work_under_jit_vmap_and_grad(scheme):
    form = js.normalize(SUN, 30.0, 0.15, **SETTINGS[scheme])

    def total(x):
        return 1e6 * form.evaluate_generator(1, x, 2.0) + form.evaluate_hamiltonian(x)

    gradient = jax.jit(jax.vmap(jax.grad(total)))(STATE[None])[0]
    differences = (total(STATE + 1e-5 * np.eye(6)) - total(STATE - 1e-5 * np.eye(6))) / 2e-5
    np.testing.assert_allclose(gradient, differences, rtol=1e-5)
    assert jax.jit(lambda: form.evaluate_hamiltonian(STATE))() == pytest.approx(
        form.evaluate_hamiltonian(STATE)
    )


@pytest.mark.parametrize("scheme", SETTINGS)
@pytest.mark.parametrize(
    ("change", "text"),
    [
        ({"e": 1.0}, "e = 1"),
        ({"a": np.nan}, "a = nan"),
        ({"e": 0.9}, "pericentre"),
        ({"a": SUN.a1 * 3 ** (2 / 3)}, "3:1"),
        ({"multipole": 99}, "20"),
        ({"order": 40}, "order = 40"),
        ({"steps": -1}, "steps = -1"),
        ({"steps": 2.5}, r"steps = 2\.5"),
    ],
)
def test_bad_settings_are_named(scheme, change, text):
    with pytest.raises(js.InputError, match=text):
        js.normalize(SUN, **{"a": 30.0, "e": 0.15, "scheme": scheme} | change)


def test_a_growing_remainder_gives_a_warning():
    with pytest.warns(js.DivergenceWarning, match="grows"):
        js.normalize(SUN, 20.0, 0.4, multipole=3, steps=4)


def test_a_default_normal_form_has_formulas_and_a_falling_remainder():
    form = js.normalize(js.System(1.0, 1e-3, 1.0), 40.3, 0.5)
    assert {sym.mu, sym.e, sym.i, sym.n} <= form.hamiltonian.free_symbols
    assert len(form.generators) == form.steps == len(form.remainders) - 1
    assert np.all(np.diff(form.remainders) < 0)


@pytest.mark.parametrize("scheme", SETTINGS)
def test_a_saved_normal_form_is_the_same(scheme, tmp_path):
    form = js.normalize(SUN, 30.0, 0.15, **SETTINGS[scheme])
    js.save_normal_form(form, tmp_path / "form")
    loaded = js.load_normal_form(tmp_path / "form")
    assert (repr(loaded), loaded.system.name) == (repr(form), SUN.name)
    assert loaded.hamiltonian == form.hamiltonian
    np.testing.assert_array_equal(loaded.remainders, form.remainders)
    np.testing.assert_array_equal(loaded.to_mean(STATE, 1.0), form.to_mean(STATE, 1.0))


@pytest.mark.parametrize("scheme", SETTINGS)
def test_files_of_version_1_still_open(scheme):
    loaded = js.load_normal_form(DATA / f"normal-form-{scheme}-v1.npz")
    settings = {name: getattr(loaded, name) for name in ("multipole", "order", "planar")}
    form = js.normalize(SUN, 30.0, 0.15, scheme, steps=2 if scheme == "paper" else None, **settings)
    state = js.Elements(30.0, 0.15, M=1.0).to_state(SUN)
    np.testing.assert_allclose(loaded.remainders, form.remainders, rtol=1e-9)
    np.testing.assert_allclose(loaded.to_mean(state), form.to_mean(state), atol=1e-12)


def test_other_files_are_refused(tmp_path):
    whole, newer = (DATA / "normal-form-paper-v1.npz").read_bytes(), io.BytesIO()
    np.savez(newer, header=json.dumps({"format": "jaxsec normal form", "format_version": 99}))
    for content, text in [(b"", "damaged"), (whole[:900], "damaged"), (newer.getvalue(), "99")]:
        (tmp_path / "form").write_bytes(content)
        with pytest.raises(js.InputError, match=text):
            js.load_normal_form(tmp_path / "form")
