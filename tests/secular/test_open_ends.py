"""A solver of the user's, transformations, and the accelerator's branch."""

from functools import partial

import diffrax
import jax
import numpy as np
import pytest

import jaxsec as js
from jaxsec.batch import chunks, kernels

SUN = js.SUN_JUPITER
STATES = np.asarray(js.Elements(np.array([41.0, 52.0]), 0.3, 0.5, 1.0, 2.0, 3.0).to_state(SUN))
TIMES = np.array([0.0, 2e5])
CALLS = {
    "propagate": lambda x: js.propagate(SUN, x, TIMES).states[..., -1, 0],
    "mean_elements": lambda x: js.mean_elements(SUN, x).elements.e,
    "proper_elements": lambda x: js.proper_elements(SUN, x).e,
    "libration": lambda x: js.libration(SUN, x).status * 1.0,
}


def test_another_solver_follows_the_tuned_path():
    t = np.linspace(0, -3e7, 7)
    tuned, other = (js.propagate(SUN, STATES, t, solver=x) for x in (None, diffrax.Tsit5()))
    ours, theirs = (np.array(js.Elements.from_state(SUN, x.mean)) for x in (tuned, other))
    assert 0 < np.abs(ours - theirs).max() < 1e-6
    assert (other.status == js.Status.SECULAR).all()
    with pytest.raises(js.InputError, match="estimate its error"):
        js.propagate(SUN, STATES, t, solver=diffrax.Euler())


@pytest.mark.parametrize("name", CALLS)
def test_vmap_equals_the_batch_and_jit_traces(name):
    np.testing.assert_allclose(jax.vmap(CALLS[name])(STATES), CALLS[name](STATES), rtol=1e-10)
    assert jax.eval_shape(jax.jit(jax.vmap(CALLS[name])), STATES).shape == (2,)


def test_vmaps_may_nest_and_take_any_axis_and_the_times():
    grid, t = np.stack([STATES, 1.01 * STATES, np.nan * STATES]), np.array([[0.0, 3.0]] * 3)

    def call(x, t=0.0):
        return js.mean_elements(SUN, x, t)

    nested = jax.vmap(jax.vmap(call, 1), 2)(grid.T)
    jax.tree.map(np.testing.assert_array_equal, nested, call(grid))
    timed = jax.vmap(call)(grid, t)
    jax.tree.map(partial(np.testing.assert_allclose, rtol=1e-7), timed, call(grid, t))


# The proper elements' derivatives are left out: they would take a minute to compile.
@pytest.mark.parametrize("name", ["propagate", "mean_elements", "libration"])
def test_derivatives_equal_differences(name):
    call, step = CALLS[name], np.array([1e-5, 0, -2e-5, 0, 3e-7, 0])
    differences = (call(STATES + step) - call(STATES - step)) / 2
    np.testing.assert_allclose(jax.vmap(jax.grad(call))(STATES) @ step, differences, rtol=1e-3)
    np.testing.assert_allclose(jax.jvp(call, (STATES[0],), (step,))[1], differences[0], rtol=1e-3)


def test_on_an_accelerator_one_long_orbit_needs_little_memory(monkeypatch):
    monkeypatch.setattr(kernels, "on_cpu", lambda: False)
    monkeypatch.setattr(chunks, "_LARGE", 10**9)  # It would only be slower to compile.
    needs, hasty = [], {"xla_backend_optimization_level": 0}

    def measured(kernel, *chunk):
        arguments = kernel.function, *chunk
        compiled = jax.jit(kernels._apply, compiler_options=hasty).lower(*arguments).compile()
        memory = compiled.memory_analysis()
        needs.append(
            memory.temp_size_in_bytes + memory.argument_size_in_bytes + memory.output_size_in_bytes
        )
        return compiled(*arguments)

    monkeypatch.setattr(kernels, "_call", measured)
    result = js.propagate(SUN, STATES[0], np.linspace(0, 1e7, 5000))
    assert np.isfinite(result.states).all() and 0 < max(needs) < 1e9
