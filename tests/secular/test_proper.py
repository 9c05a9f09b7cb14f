"""Proper elements, against stored N-body runs and analytic theory."""

import json

import jax
import numpy as np
import pytest

import jaxsec as js
from jaxsec.secular.frequencies import free_line, librates
from jaxsec.secular.theory import Theory
from jaxsec.theories.planets.plan import Plan
from tests.reference import DATA

GIANTS = js.GIANT_PLANETS


def test_the_free_line_is_found_beside_a_stronger_forced_one():
    t = np.linspace(0, 1, 512)
    signal = 0.3 * np.exp(1j * (70.3 * t + 1)) + np.exp(95j * t) + 0.05 * np.exp(-200j * t)
    line = jax.jit(free_line)(signal, np.array([95.0]))
    np.testing.assert_allclose(
        [line.amplitude, line.frequency, *line.forced], [0.3, 70.3, 1], rtol=1e-3
    )
    assert line.rest == pytest.approx(0.05, rel=1e-2)


def test_an_angle_librates_though_its_amplitude_changes_but_not_if_it_drifts():
    t = np.linspace(0, 1, 512)
    assert librates(3 + (1 - 0.7 * t) * np.cos(30 * t))
    assert not librates(2 * t + 0.3 * np.cos(30 * t))


@pytest.mark.slow
def test_the_kuiper_belt_has_the_proper_elements_of_100_myr_of_rebound():
    stored = json.loads((DATA / "proper.json").read_text())
    found, true = js.proper_elements(GIANTS, stored["states"]), np.array(stored["values"])
    errors = np.abs(
        np.transpose([found.a, found.line_e, np.sin(found.line_i), found.g, found.s]) - true
    )
    shares = np.nan_to_num(errors / np.where([0, 0, 0, 1, 1], np.abs(true), 1), nan=1)
    assert (np.median(shares[:36, 1:], axis=0) < [6e-4, 4e-4, 4e-3, 2e-3]).all()
    assert np.median(shares[36:, 4]) < 1e-3
    secular = found.status == js.Status.SECULAR
    assert secular[:36].sum() >= 30 and secular[36:].sum() >= 8
    assert (errors < 3 * np.transpose(found[5:10]))[secular].all(1).mean() >= 0.9
    assert "g + s - g8 - s8" in found.secular_resonance_names[:24]


def test_far_from_a_binary_the_frequencies_are_those_of_a_quadrupole():
    system, e, i = (
        js.System(1.0, 1e-3, 1.0),
        np.array([0, 0.3, 0.3, 0]),
        np.array([0, 0.5, 2.4, np.pi]),
    )
    found = js.proper_elements(system, js.Elements(60.3, e, i, 1, 2, 3).to_state(1.0))
    rate, c = 0.75e-3 * 0.999 * 60.3**-3.5 / (1 - e**2) ** 2, np.cos(i)
    np.testing.assert_allclose(found.s, -rate * c, rtol=2e-3)
    np.testing.assert_allclose(found.g, rate * (np.sign(c) * (5 * c**2 - 1) / 2 - c), rtol=3e-3)
    np.testing.assert_allclose([found.e, found.i], [e, i], atol=1e-4)
    assert not found.node_librates.any() and not found.peri_librates.any()


def test_polar_and_kozai_orbits_say_what_librates():
    polar = js.proper_elements(
        js.System(1.0, 0.5, 1.0, 0.5), js.Elements(60.3, 0.1, 1.5, np.pi / 2).to_state(1.0)
    )
    # Farago & Laskar (2010): small librations about the polar orbit.
    frequency = 0.75 * 0.25 * 60.3**-3.5 / 0.99**2 * np.sqrt(5 * 0.5**2 * (1 + 4 * 0.5**2))
    assert polar.node_librates and abs(polar.s) == pytest.approx(frequency, rel=0.01)
    # The same orbit, half a libration later, is retrograde.
    binary = js.System(1.0, 0.5, 1.0, 0.5)
    both = js.Elements(60.3, 0.1, np.pi / 2 + np.array([-0.3, 0.3]), np.pi / 2).to_state(1.0)
    halves = js.proper_elements(binary, both)
    np.testing.assert_allclose([halves.g[0], halves.s[0]], [halves.g[1], halves.s[1]], rtol=1e-3)
    js.plot_proper(binary, polar)
    assert polar.i == pytest.approx(np.pi / 2, abs=0.01)
    states = js.Elements(9.3, 0.5, np.radians([63.4, 55]), 0, np.pi / 2).to_state(1.0)
    kozai = js.proper_elements(js.System(1.0, 1e-4, 1.0), states)
    assert kozai.peri_librates.tolist() == [True, False]
    assert kozai.secular_resonance_names.tolist() == ["g - s", ""]


def test_a_long_run_resumes_and_keeps_every_row_in_its_place(tmp_path, monkeypatch):
    monkeypatch.setattr("jaxsec.theories.long_runs._LEAST_ROWS", 3)
    system = js.System(1.0, 1e-3, 1.0)
    states = js.Elements(np.array([60.3, 1.2, 70.1, 80.7, 90.2]), 0.2, 0.3).to_state(1.0)
    plain, counts = js.proper_elements(system, states), []
    for _ in range(2):
        saved = js.proper_elements(
            system,
            states,
            checkpoint=js.Checkpoint(tmp_path),
            progress=lambda *done: counts.append(done),
        )
        jax.tree.map(
            lambda x, y: np.testing.assert_allclose(x, y, rtol=1e-9, atol=1e-12), saved, plain
        )
        next(tmp_path.glob("*/chunk-0.npz")).unlink()
    assert counts == [(0, 2), (1, 2), (2, 2), (1, 2), (2, 2)]
    assert np.isfinite(saved.g).tolist() == [True, False, True, True, True]


@pytest.mark.slow
def test_a_flat_circumbinary_orbits_short_span_does_what_a_long_one_does(monkeypatch):
    a, i = np.array([0.75, 0.93, 1.17, 0.93]), np.array([0.02, 0.08, 0.2, 0.7])
    states = js.Elements(a, 0.05, i, 1, 2, 3).to_state(js.KEPLER_16)
    short = js.proper_elements(js.KEPLER_16, states)
    monkeypatch.setattr(Plan, "periods", Theory.periods)
    long = js.proper_elements(js.KEPLER_16, states)
    apart = np.abs(np.subtract(short[1:5], long[1:5])) / long[6:10]
    assert apart[:, :3].min() > 0 and apart.max() < 0.5
    assert not apart[:, 3].any()
