"""The shortcuts of a large batch, against the way of a small one."""

import numpy as np
import pytest

import jaxsec as js
from jaxsec.batch import chunks, kernels
from jaxsec.orbits.geometry import VectorOrbit
from jaxsec.secular import following
from jaxsec.theories.choice import theory_of


def distant_states(system, count):
    rng = np.random.default_rng(5)
    a = rng.uniform(5, 20, count) * system.a1
    e = rng.uniform(0, 1 - 4 * (1 + system.e1) * system.a1 / a)
    i = np.arccos(rng.uniform(-1, 1, count))
    e[:2], i[1:3] = 0, (0, np.pi)
    return np.asarray(js.Elements(a, e, i, *rng.uniform(0, 7, (3, count))).to_state(system))


@pytest.mark.parametrize(("system", "periods"), [(js.SUN_JUPITER, 3e6), (js.KEPLER_16, 3e4)])
def test_the_expanded_table_follows_the_whole_one(system, periods, monkeypatch):
    states, t = distant_states(system, 64), np.linspace(0, periods * system.period, 5)
    quick = js.propagate(system, states, t)
    monkeypatch.setattr(following, "_MANY", 65)
    whole = js.propagate(system, states, t)
    assert (quick.status == whole.status).all()
    ours, theirs = (
        VectorOrbit.from_state(x.mean[x.status == js.Status.SECULAR] / theory_of(system).state_unit)
        for x in (quick, whole)
    )
    assert 0 < np.abs(ours.eccentricity - theirs.eccentricity).max() < 1e-7
    assert np.abs(ours.momentum - theirs.momentum).max() < 1e-7
    assert np.abs(ours.mean_direction - theirs.mean_direction).max() < 1e-4


def test_the_map_from_a_guess_equals_the_iterated_one(monkeypatch):
    theory = theory_of(js.SUN_JUPITER).members[0].closed
    states = distant_states(js.SUN_JUPITER, 200) / theory.state_unit
    arguments = 1.0, states, np.arange(200.0), np.ones(200, bool)
    iterated = theory.transform(*arguments)
    monkeypatch.setattr(chunks, "_LARGE", 200)
    monkeypatch.setitem(kernels._CALLS, "thorough", kernels._CALLS["hasty"])
    change = (theory.transform(*arguments) - iterated).reshape(-1, 3)
    shares = np.linalg.norm(change, axis=1) / np.linalg.norm(states.reshape(-1, 3), axis=1)
    assert 0 < np.median(shares) < 1e-12 and shares.max() < 1e-10
