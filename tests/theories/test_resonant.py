"""The resonant normal form, against Gallardo's Resonalyzer and direct integration."""

import csv

import numpy as np
import pytest

import jaxsec as js
from tests.reference import DATA

JUPITER = js.System(1.0, 9.5364e-4, 1.0)
ROWS = list(csv.DictReader((DATA / "resonances.csv").read_text().splitlines()))


def angle_of(states, t, p, q):
    own = js.Elements.from_state(1.0, states)
    # A retrograde orbit's pericentre has the longitude Ω − ω.
    return np.unwrap(p * own.M + q * (own.node + np.sign(np.cos(own.i)) * own.peri - t))


def period_of(angle, t):
    power = np.abs(np.fft.rfft((angle - angle.mean()) * np.hanning(len(t)), 64 * len(t)))
    return 64 * len(t) * t[1] / power.argmax()


@pytest.mark.parametrize("row", ROWS, ids=lambda row: "{p}:{q}, {e}, {i}".format(**row))
def test_widths_centres_and_periods_are_gallardos(row):
    ratio, a1, e1, e, i, peri = (
        float(row[key]) for key in ("mass_ratio", "a1", "e1", "e", "i", "peri")
    )
    system = js.System(4 * np.pi**2 * (1 + ratio), ratio / (1 + ratio), a1, e1)
    found = js.resonance(
        system, int(row["p"]), int(row["q"]), e, np.radians(i), peri=np.radians(peri)
    )
    assert found.a == pytest.approx(float(row["a"]), rel=2e-4)
    assert found.width == pytest.approx(float(row["full_width"]), rel=0.01)
    centres, periods = (np.array(row[key].split(";"), float) for key in ("centres", "periods"))
    apart = np.abs((np.degrees(found.centres)[:, None] - centres + 180) % 360 - 180)
    assert len(found.centres) == len(centres) and apart.min(0).max() < 2
    np.testing.assert_allclose(found.periods[apart.argmin(0)], periods, rtol=0.04)


def test_the_formula_has_the_width_of_the_numbers_where_its_series_converges():
    found = js.resonance(JUPITER, 10, 2, 0.15, multipole=8)
    assert (found.p, found.q) == (5, 1)
    formula = js.compile_formula(found.hamiltonian, JUPITER)
    states = js.Elements(found.a, 0.15, M=np.linspace(0, 2 * np.pi / 5, 60)).to_state(1.0)
    assert 2 * np.sqrt(8 * found.a**3 * np.ptp(formula(states, 0.0)) / 3) == pytest.approx(
        found.width, rel=0.01
    )


@pytest.mark.parametrize(
    ("p", "q", "text"),
    [
        (1, 101, "100"),
        (2.5, 1, r"2\.5"),
        (0, 1, "p = 0"),
        (3, -2, "-2"),
        (101, 1, "100"),
    ],
)
def test_a_bad_ratio_is_named(p, q, text):
    with pytest.raises(js.InputError, match=text):
        js.resonance(JUPITER, p, q, 0.2)


@pytest.mark.parametrize(
    ("p", "q", "e", "i", "peri"),
    [(3, 1, 0.3, 0, 1.6), (5, 2, 0.25, 0.1, 1.2), (2, 1, 0.5, 0, 1.3), (2, 1, 0.3, np.pi, 2.5)],
    ids=["asymmetric", "inclined", "crossing", "retrograde"],
)
def test_a_libration_is_that_of_the_true_orbit_and_is_followed(p, q, e, i, peri):
    state = js.Elements((p / q) ** (2 / 3), e, i, 0, peri).to_state(1.0)
    found = js.libration(JUPITER, state)
    assert found.resonance.tolist() == [p, q] and found.status == js.Status.RESONANT
    t = np.linspace(0, 4 * found.period, 160)
    states = js.integrate(JUPITER, state, t, rtol=1e-11).states
    ours = js.propagate(JUPITER, state, t)
    assert ours.status == js.Status.RESONANT and np.isnan(ours.left_at)
    np.testing.assert_allclose(ours.states[0], state, atol=1e-9)
    true, followed = (angle_of(x, t, p, q) for x in (states, ours.mean))
    assert found.amplitude == pytest.approx(np.ptp(true) / 2, abs=0.12)
    assert found.period == pytest.approx(period_of(true, t), rel=0.06)
    assert (
        np.abs(np.angle(np.exp(1j * (followed - true))))[:80].max() < 0.15 + 0.3 * found.amplitude
    )
    mean = js.mean_elements(JUPITER, state)
    assert (mean.status, *mean.resonance) == (js.Status.RESONANT, p, q)
    assert np.ptp(js.Elements.from_state(1.0, ours.mean).a) / mean.elements.a == pytest.approx(
        mean.error, rel=0.2
    )


@pytest.mark.parametrize("p", [21, 36, 40])
def test_a_libration_of_high_order_is_followed_in_few_steps(p):
    a = p ** (2 / 3)
    found = js.resonance(JUPITER, p, 1, 1 - 3.9 / a, 0.8, peri=1.0)
    mean = js.Elements(found.a, found.e, 0.8, 0, 1.0, (found.centres[0] + 0.7 - 1.0) / p)
    state = js.normalize(JUPITER, a, found.e).to_osculating(mean.to_state(1.0))
    libration = js.libration(JUPITER, state)
    assert libration.resonance.tolist() == [p, 1]
    t = np.linspace(0, 3 * libration.period, 60)
    ours = js.propagate(JUPITER, state, t, max_steps=45)
    assert ours.status == js.Status.RESONANT
    true = js.integrate(JUPITER, state, t, rtol=1e-12).states
    # An error in ℓ is one of p times as much in σ, which swings by about a radian.
    difference = np.subtract(*(js.Elements.from_state(1.0, x).M for x in (ours.states, true)))
    assert p * np.abs(np.angle(np.exp(1j * difference))).max() < 0.1


@pytest.mark.slow
def test_a_libration_that_lasts_few_periods_of_its_line_is_found_and_insecure():
    system, shape = js.System(1.0, 6e-5, 1.0), (0.24, 0.47, 0, 0.3)
    pendulum = js.resonance(system, 19, 10, *shape[:2], peri=shape[3])
    a = pendulum.a + pendulum.width * np.linspace(-1, 1, 21)
    states = js.Elements(a, *shape, (pendulum.centres[0] - 10 * shape[3]) / 19).to_state(1.0)
    found = js.libration(system, states)
    best = np.nanargmin(found.amplitude)
    assert found.resonance[best].tolist() == [19, 10] and found.overlapped[best]
    assert 4 < found.period[best] / (2 * np.pi * 19) < 2 * np.pi
    t = np.linspace(0, 6 * found.period[best], 400)
    true = angle_of(js.integrate(system, states[best], t, rtol=1e-11).states, t, 19, 10)
    assert np.ptp(true) < np.pi


def test_the_separatrix_parts_librating_from_circulating_orbits():
    dataset = js.fli_map(JUPITER, a=[2.0, 2.2], e=[0.25, 0.3], peri=1.5, periods=1)
    edges = (
        js.with_separatrices(dataset, [(6, 2)])["separatrix"].sel(resonance="3:1")[:, -1].to_numpy()
    )
    a = edges.mean() + np.ptp(edges) / 2 * np.array([-1.12, -0.88, 0.88, 1.12])
    states, t = js.Elements(a, 0.3, peri=1.5).to_state(1.0), np.linspace(0, 2500, 300)
    true = (
        np.ptp(angle_of(js.integrate(JUPITER, states, t, rtol=1e-11).states, t, 3, 1), axis=1)
        < 2 * np.pi
    )
    found = js.libration(JUPITER, states)
    held = (found.resonance == [3, 1]).all(1)
    assert true.tolist() == held.tolist() == [False, True, True, False]
    # Just outside, an orbit may lie in a weak resonance, which this one overlaps.
    assert (found.status[held] == js.Status.RESONANT).all()
    assert (found.insecure | ~found.librates)[~held].all()
    assert len(js.plot_map(js.with_separatrices(dataset, [(3, 1)])).axes[0].lines) == 2


def test_the_table_tells_librating_orbits_from_their_neighbours():
    system = js.System(1.0, 5e-5, 1.0)
    pendulum = js.resonance(system, 3, 2, 0.08)
    a = pendulum.a + pendulum.width / 2 * np.array([0, 1.2, 3])
    table = js.to_pandas(
        system, js.libration(system, js.Elements(a, 0.08, peri=np.pi / 2).to_state(1.0))
    )
    assert table.motion.tolist() == ["librating", "next to", ""]
    assert table.status[[0, 2]].tolist() == ["resonant", "secular"]


def test_an_orbit_that_leaves_its_resonance_says_when():
    rng = np.random.default_rng(3)
    states = js.Elements(2.5 ** (2 / 3), 0.25, 1.0, 0, *rng.uniform(0, 6.3, (2, 12))).to_state(1.0)
    states = states[js.libration(JUPITER, states).transient][:1]
    found, t = js.libration(JUPITER, states), np.linspace(0, 4500, 300)
    result = js.propagate(JUPITER, states, t)
    left = np.flatnonzero(found.librates & (result.status == js.Status.LEFT_DOMAIN))
    assert len(left) and found.insecure[left].all()
    angle = angle_of(result.mean[left[0]], t, 5, 2)
    assert np.ptp(angle[t < result.left_at[left[0]] - 200]) < 2 * np.pi < np.ptp(angle)


def test_a_circular_orbit_has_no_period_from_a_ridge_that_ends_at_zero():
    found = js.libration(js.SUN_JUPITER, js.Elements(6.0, 0, 0.5, 1, 2, 3).to_state(js.SUN_JUPITER))
    assert not found.period > 1e4


def test_rows_that_do_not_librate_have_zeros_and_their_status():
    states = np.array(
        js.Elements(np.array([9.3, 1.71, 0.1, 2.0]), np.array([0.1, 0.6, 0.1, 0.1])).to_state(1.0)
    )
    states[3] = np.nan
    found = js.libration(JUPITER, states)
    assert js.Status.labels(found.status).tolist() == ["secular", "crossing", "secular", "invalid"]
    assert not found.resonance.any() and np.isnan(found.amplitude).all()
    assert not js.libration(JUPITER, states[1]).librates
    with pytest.raises(js.InputError, match="pericentre"):
        js.mean_elements(JUPITER, states[1])
