"""The refined scheme's shortcuts, against its plain way."""

import jax
import numpy as np
import pytest

import jaxsec as js
from jaxsec.batch.xla import compiled
from jaxsec.orbits.geometry import VectorOrbit
from jaxsec.secular import propagation
from jaxsec.secular.hamiltonian import Own, Point
from jaxsec.secular.method import Pair
from jaxsec.theories.refined.method import Refined, sizes
from jaxsec.theories.refined.term import refined_term


def distant_states(system, count):
    rng = np.random.default_rng(5)
    a = rng.uniform(4, 16, count) * system.a1 * (1 + system.e1)
    e = rng.uniform(0, 1 - 4 * (1 + system.e1) * system.a1 / a)
    i = np.arccos(rng.uniform(-1, 1, count))
    e[:2], i[1:3] = 0, (0, np.pi)
    return np.asarray(js.Elements(a, e, i, *rng.uniform(0, 7, (3, count))).to_state(system))


@pytest.mark.parametrize(
    ("system", "periods"),
    [(js.SUN_JUPITER, 3e6), (js.KEPLER_16, 3e4), (js.System(1.0, 0.3, 1.0, 0.5), 3e4)],
)
@pytest.mark.slow
def test_the_expanded_table_follows_the_whole_one(system, periods, monkeypatch):
    states, t = distant_states(system, 32), np.linspace(0, periods * system.period, 5)
    quick = js.propagate(system, states, t)
    monkeypatch.setattr(Refined, "shortcuts", ())
    whole = js.propagate(system, states, t)
    assert (quick.status == whole.status).all()
    ours, theirs = (
        VectorOrbit.from_state(x.mean[x.status == js.Status.SECULAR] / system.state_unit)
        for x in (quick, whole)
    )
    assert 0 < np.abs(ours.eccentricity - theirs.eccentricity).max() < 1e-7
    assert np.abs(ours.momentum - theirs.momentum).max() < 1e-7
    assert np.abs(ours.mean_direction - theirs.mean_direction).max() < 1e-4


@pytest.mark.slow
def test_a_far_orbits_map_differs_from_the_whole_one_by_less_than_its_error():
    system = js.SUN_JUPITER
    states, (far, usual, *_) = distant_states(system, 200), sizes()
    pair = Pair(np.full(200, system.mu), np.full(200, system.e1))
    served = np.asarray(compiled(Refined.serves)(far, states / system.state_unit, pair))
    assert far.is_far and not usual.is_far and 50 < served.sum() < 190
    form, t = js.normalize(system, 30.0, 0.5, multipole=12), [0.0, 1e3]
    ours, whole = js.mean_elements(system, states), form.mean_elements(states)
    change = np.abs(ours.elements.a / whole.elements.a - 1)
    assert (change < 0.3 * whole.error).all() and np.median(change[served]) > 1e-15
    path = js.propagate(system, states, t)
    change = (path.states[:, 1] - form.to_osculating(path.mean[:, 1], t[1]))[:, :3]
    shares = np.linalg.norm(change, axis=1) / np.linalg.norm(path.states[:, 1, :3], axis=1)
    assert (shares < whole.error + 1e-10).all()


def test_a_far_orbit_comes_back_from_its_osculating_states():
    system, t = js.SUN_JUPITER, np.linspace(0, 1e5, 3)
    path = js.propagate(system, distant_states(system, 32), t)
    secular = path.status == js.Status.SECULAR
    back = js.mean_elements(system, path.states[secular], t).states
    assert secular.sum() > 25
    np.testing.assert_allclose(
        back / system.state_unit, path.mean[secular] / system.state_unit, atol=1e-10
    )


@pytest.mark.slow
def test_an_orbit_that_strays_takes_the_wider_polynomial(monkeypatch):
    system, t = js.SUN_JUPITER, np.linspace(0, 1e8, 10)
    state = js.Elements(33.0, 0.1, np.radians(95), np.pi / 2, 1.0).to_state(system)
    monkeypatch.setattr(Refined, "term", None)
    quick = VectorOrbit.from_state(js.propagate(system, state, t).mean / system.state_unit)
    monkeypatch.undo()
    monkeypatch.setattr(Refined, "shortcuts", ())
    whole = VectorOrbit.from_state(js.propagate(system, state, t).mean / system.state_unit)
    assert np.abs(whole.momentum[:, 2] - whole.momentum[0, 2]).max() > 0.15
    np.testing.assert_allclose(quick[1:3], whole[1:3], atol=1e-7)


@pytest.mark.slow
def test_a_calm_orbit_loses_no_status_and_little_error_by_being_spared(monkeypatch):
    system, t = js.SUN_JUPITER, [0, 3e7]
    spared = js.propagate(system, states := distant_states(system, 200), t)
    monkeypatch.setattr(propagation, "_telling", lambda extremes, *_: np.ones(2, bool))
    judged = js.propagate(system, states, t)
    assert (spared.status == judged.status).all()
    shares = (spared.error / judged.error)[spared.status == js.Status.SECULAR]
    assert 0.6 < shares.min() < 0.999


@pytest.mark.slow
def test_fewer_harmonics_move_proper_elements_by_a_small_share_of_their_errors(monkeypatch):
    system, rng = js.KEPLER_16, np.random.default_rng(8)
    pericentre = rng.uniform(4.3, 5.5, 16) * system.a1
    a, i = rng.uniform(pericentre, 5.6 * system.a1), np.arccos(rng.uniform(-1, 1, 16))
    states = js.Elements(a, 1 - pericentre / a, i, *rng.uniform(0, 7, (3, 16))).to_state(system)
    quick = js.proper_elements(system, states)
    monkeypatch.setattr(Refined, "shortcuts", ())
    whole = js.proper_elements(system, states)
    assert (quick.status == whole.status).all()
    shares = np.abs(np.subtract(quick[1:5], whole[1:5])) / whole[6:10]
    assert 0 < shares.max() < 0.2


def test_an_instant_term_has_the_whole_ones_slopes_and_their_derivatives():
    whole = refined_term(12, 2, 4)
    own = Own(None, 0.0, None, pair=Pair(0.3, 0.2))
    state = np.asarray(js.Elements(6.3, 0.4, 0.7, 1, 2, 3).to_state(1.0))

    def slopes(term, state):
        start = Point.from_state(state)
        return jax.numpy.hstack(term.near(start, own)(start, 0.0)[:3])

    both = jax.jit(lambda term: jax.jvp(lambda x: slopes(term, x), (state,), (np.ones(6),)))
    np.testing.assert_allclose(both(whole.instant), both(whole), rtol=1e-9)
