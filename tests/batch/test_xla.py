import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxsec as js
from jaxsec.batch import xla


def test_an_option_that_xla_lacks_is_left_out():
    double = xla.compiled(lambda x: 2 * x, xla.FAST_TO_RUN | {"xla_cpu_of_another_version": 1})
    assert [double(1.5), double(2.5)] == [3, 5]


def test_a_failure_that_no_option_caused_is_raised():
    def broken(x):
        return jax.ffi.ffi_call("no_such_target", jax.ShapeDtypeStruct((), float))(x)

    with pytest.raises(jax.errors.JaxRuntimeError, match="no_such_target"):
        xla.compiled(broken, xla.FAST_TO_RUN)(1.0)


@pytest.mark.parametrize("cpu", [True, False])
def test_only_a_cpu_gets_barriers(cpu, monkeypatch):
    monkeypatch.setattr(xla, "on_cpu", lambda: cpu)
    text = jax.jit(jax.vmap(jax.grad(lambda x: xla.stored(x * x) * x))).lower(np.ones(3)).as_text()
    assert ("optimization_barrier" in text, "divide" in text) == (cpu, cpu)


def test_a_stored_value_and_its_slope_are_unchanged():
    x = np.array([0.1, js.SUN_JUPITER.mu, 1e100])
    values, slopes = jax.jit(jax.vmap(jax.value_and_grad(lambda x: xla.stored(x * x))))(x)
    np.testing.assert_array_equal([values, slopes], [x * x, 2 * x])


def test_sums_and_gathered_numbers_have_the_plain_values_and_slopes():
    def hinted(x):
        return xla.gathered([*xla.sums([x**2, jnp.sin(x)]), xla.together({"x": x[0] * x[1]})["x"]])

    def plain(x):
        return jnp.stack([jnp.sum(x**2), jnp.sum(jnp.sin(x)), x[0] * x[1]])

    x = np.random.default_rng(0).random((3, 5))
    for change in (lambda f: f, jax.jacfwd, jax.jacrev, jax.hessian):
        ours, expected = (jax.jit(jax.vmap(change(f)))(x) for f in (hinted, plain))
        np.testing.assert_allclose(ours, expected, atol=1e-14)


def test_the_inverse_root_has_the_slopes_of_the_power():
    x = np.array([1e-6, 0.7, 40.0])
    for change in (lambda f: f, jax.grad, lambda f: jax.grad(jax.grad(f))):
        ours, expected = (jax.vmap(change(f))(x) for f in (xla.inverse_root, lambda x: x**-0.5))
        np.testing.assert_allclose(ours, expected, rtol=1e-14)


def test_a_pointwise_function_keeps_its_third_derivatives():
    def plain(x, y):
        return x**3 / (1 + x * y)

    def third(function):
        return jax.jit(jax.jacrev(jax.hessian(lambda v: function(v[:2, None], v[1:]).sum())))

    v = np.array([0.3, 0.7, 1.1])
    np.testing.assert_allclose(third(xla.pointwise(plain))(v), third(plain)(v), atol=1e-12)


def test_a_stored_values_tangent_is_stored_too():
    change = jax.jit(lambda x, dx: jax.jvp(xla.stored, (x,), (dx,))[1])
    assert "optimization_barrier" in change.lower(np.ones(3), np.ones(3)).as_text()
    np.testing.assert_array_equal(change(np.ones(3), np.arange(3.0)), np.arange(3.0))
