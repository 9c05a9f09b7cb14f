"""A solver of the user's, transformations, and the accelerator's branch."""

from functools import partial

import diffrax
import jax
import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import jaxsec as js
from jaxsec.batch import kernels
from jaxsec.cli.main import app

SUN, SLOW = js.SUN_JUPITER, pytest.mark.slow
STATES = np.asarray(js.Elements(np.array([41.0, 52.0]), 0.3, 0.5, 1.0, 2.0, 3.0).to_state(SUN))
TIMES = np.array([0.0, 2e5])
CALLS = {
    "propagate": lambda x: js.propagate(SUN, x, TIMES).states[..., -1, 0],
    "mean_elements": lambda x: js.mean_elements(SUN, x).elements.e,
    "proper_elements": lambda x: js.proper_elements(SUN, x).e,
}


def test_another_solver_follows_the_tuned_path():
    t = np.linspace(0, -3e7, 7)
    tuned, other = (js.propagate(SUN, STATES, t, solver=x) for x in (None, diffrax.Tsit5()))
    ours, theirs = (np.array(js.Elements.from_state(SUN, x.mean)) for x in (tuned, other))
    assert 0 < np.abs(ours - theirs).max() < 1e-6
    assert (other.status == js.Status.SECULAR).all()
    with pytest.raises(js.InputError, match="estimate its error"):
        js.propagate(SUN, STATES, t, solver=diffrax.Euler())


def equal(found, expected, rtol):
    np.testing.assert_allclose(found, expected, rtol=rtol, equal_nan=False)
    assert np.all(expected)


@pytest.mark.parametrize("name", CALLS)
def test_vmap_equals_the_batch(name):
    equal(jax.vmap(CALLS[name])(STATES), CALLS[name](STATES), 1e-10)


@SLOW
@pytest.mark.parametrize("name", CALLS)
def test_jit_equals_the_plain_call(name):
    equal(jax.jit(jax.vmap(CALLS[name]))(STATES), CALLS[name](STATES), 1e-9)


@pytest.mark.slow
def test_a_libration_is_found_under_vmap():
    a, peri = np.array([2 ** (2 / 3), 12.3]), np.pi / 2
    system, states = js.System(1.0, SUN.mu, 1.0), js.Elements(a, 0.2, peri=peri).to_state(1.0)
    found = jax.vmap(lambda x: js.libration(system, x))(states)
    assert found.resonance.tolist() == [[2, 1], [0, 0]]
    equal(found.period[0], js.libration(system, states).period[0], 1e-8)


@pytest.mark.slow
def test_an_orbit_does_not_depend_on_its_batch(tmp_path):
    """Alone, among 1,000, under vmap and through the command."""
    rng = np.random.default_rng(3)
    others = js.Elements(rng.uniform(60, 90, 998), 0.2, *rng.uniform(0, 3, (4, 998))).to_state(SUN)
    unbound = STATES[1] * [1, 1, 1, 3, 3, 3]
    states = np.vstack([STATES[0], unbound, others])

    def numbers(states):
        found = js.proper_elements(SUN, states)
        return jax.numpy.stack([found.a, found.e, found.i, found.g, found.s], -1), found.status

    alone, status = numbers(STATES[0])
    assert status == js.Status.SECULAR
    for values, statuses in (numbers(states), jax.vmap(numbers)(states[:2])):
        equal(values[0], alone, 1e-9)
        assert statuses[:2].tolist() == [status, js.Status.UNBOUND]
    ends = [js.propagate(SUN, x, TIMES).states.reshape(-1, 6)[1] for x in (STATES[0], states)]
    equal(*ends, 1e-9)

    np.savetxt(
        tmp_path / "in.csv", states[:40], delimiter=",", header="x,y,z,vx,vy,vz", comments=""
    )
    words = ["proper", str(tmp_path / "in.csv"), "--system", "sun-jupiter", "--units", "au-yr"]
    result = CliRunner().invoke(app, [*words, "--out", str(tmp_path / "out.csv")])
    assert result.exit_code == 0, result.exception
    table = pd.read_csv(tmp_path / "out.csv")
    assert table.status[:2].tolist() == ["secular", "unbound"]
    equal([table.a[0], table.e[0], np.radians(table.i[0])], alone[:3], 1e-9)


@SLOW
def test_a_close_or_librating_orbit_does_not_depend_on_its_batch():
    system = js.System(1.0, SUN.mu, 1.0)
    a = np.append([2 ** (2 / 3), 1.75], np.random.default_rng(4).uniform(1.7, 5, 40))
    states = js.Elements(a, 0.15, 0.1, peri=np.pi / 2).to_state(1.0)
    many = js.proper_elements(system, states)
    assert many.status[:2].tolist() == [js.Status.RESONANT, js.Status.SECULAR]
    for k in (0, 1):
        alone = js.proper_elements(system, states[k])
        assert alone.status == many.status[k]
        equal([x[k] for x in many[:5]], alone[:5], 1e-7)


@pytest.mark.slow
def test_vmaps_may_nest_and_take_any_axis_and_the_times():
    grid, t = np.stack([STATES, 1.01 * STATES, np.nan * STATES]), np.array([[0.0, 3.0]] * 3)

    def call(x, t=0.0):
        return js.mean_elements(SUN, x, t)

    nested = jax.vmap(jax.vmap(call, 1), 2)(grid.T)
    jax.tree.map(partial(np.testing.assert_allclose, rtol=1e-9), nested, call(grid))
    assert np.isfinite(nested.states[:2]).all()
    timed = jax.vmap(call)(grid, t)
    jax.tree.map(partial(np.testing.assert_allclose, rtol=1e-7), timed, call(grid, t))


@pytest.mark.parametrize(
    "name",
    ["mean_elements", *(pytest.param(x, marks=SLOW) for x in ("propagate", "proper_elements"))],
)
def test_derivatives_equal_differences(name):
    call, step = CALLS[name], np.array([1e-5, 0, -2e-5, 0, 3e-7, 0])
    differences = (call(STATES + step) - call(STATES - step)) / 2
    equal(jax.vmap(jax.grad(call))(STATES) @ step, differences, 1e-3)
    equal(jax.jvp(call, (STATES[0],), (step,))[1], differences[0], 1e-3)


def test_a_circular_binary_and_orbit_have_derivatives():
    def end(state):
        return js.propagate(js.System(SUN.gm, SUN.mu, SUN.a1), state, TIMES).states[-1, 0]

    state, step = js.Elements(41.0).to_state(SUN), np.array([1e-6, 0, 0, 0, 3e-8, 0])
    equal(jax.grad(end)(state) @ step, (end(state + step) - end(state - step)) / 2, 1e-3)


@pytest.mark.slow
def test_on_an_accelerator_one_long_orbit_is_the_same_and_needs_little_memory(monkeypatch):
    expected = js.propagate(SUN, STATES[0], times := np.linspace(0, 1e7, 5000)).states
    monkeypatch.setattr(kernels, "on_cpu", lambda: False)
    needs, hasty = [], {"xla_backend_optimization_level": 0}

    def measured(*arguments):
        lowered = jax.jit(kernels._over_chunks, compiler_options=hasty).lower(*arguments)
        assert "callback" not in lowered.as_text()
        compiled = lowered.compile()
        memory = compiled.memory_analysis()
        needs.append(
            memory.temp_size_in_bytes + memory.argument_size_in_bytes + memory.output_size_in_bytes
        )
        return compiled(*arguments)

    monkeypatch.setattr(kernels, "_CALLS", dict.fromkeys(kernels._CALLS, measured))
    result = js.propagate(SUN, STATES[0], times)
    np.testing.assert_allclose(result.states, expected, atol=1e-6, equal_nan=False)
    assert 0 < max(needs) < 1e9
