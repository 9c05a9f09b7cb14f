import jax
import jax.numpy as jnp
import numpy as np
import pytest

from jaxsec.batch import rows

X = np.array([[1.0, np.nan], [3.0, 4.0], [np.inf, 6.0]])
CASES = {
    "finite": (rows.finite, [False, True, False]),
    "merged": (lambda x: rows.merged(x[:, 0] > 2, 0.0, x), [[1, np.nan], [0, 0], [0, 0]]),
    "larger": (lambda x: rows.larger(*x.T), [1, 4, np.inf]),
    "smaller": (lambda x: rows.smaller(*x.T), [1, 3, 6]),
    "picked": (lambda x: rows.picked(np.array([7, 8]), 1 * (x[:, 0] > 2)), [7, 8, 8]),
    "each_repeated": (lambda x: rows.each_repeated(x[:2, 0], 2), [1, 1, 3, 3]),
    "spread": (lambda x: rows.spread(x[1], (2, 2)), [[3, 4], [3, 4]]),
    "joined": (lambda x: rows.joined([x[1], np.zeros(1)]), [3, 4, 0]),
    "stacked": (lambda x: rows.stacked([x[1:2], np.zeros((1, 2))]), [[[3, 4], [0, 0]]]),
    "columns": (lambda x: rows.columns(np.zeros(1), x[1:2]), [[0, 3, 4]]),
}


@pytest.mark.parametrize("name", CASES)
def test_concrete_arrays_stay_with_numpy_and_traced_ones_give_the_same(name):
    """A kernel gives concrete arrays of JAX under `jacfwd`, where a result has no derivative."""
    function, expected = CASES[name]
    for plain in (function(X), function(jnp.asarray(X))):
        assert isinstance(plain, np.ndarray)
        np.testing.assert_array_equal(plain, expected)
    np.testing.assert_array_equal(jax.jit(function)(X), expected)


def test_a_nan_does_not_reach_the_gradient_of_a_shared_factor():
    value, back = jax.vjp(lambda factor: rows.scaled(X, factor), 2.0)
    np.testing.assert_array_equal(value, 2 * X)
    assert back(1.0 * np.isfinite(X)) == (1 + 3 + 4 + 6,)
