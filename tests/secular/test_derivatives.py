"""Derivatives by the four numbers of a binary, against differences."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxsec as js

NUMBERS = np.array([1.1, 0.23, 0.9, 0.16])
ORBITS = {
    "distant": js.Elements(8.3, 0.2, 0.5, 1.0, 2.0, 3.0),
    # Next to the 7:1, where the higher orders change steeply.
    "close": js.Elements(3.3, 0.04, 0.2, 1.0, 2.0, 3.0),
}


def mean(system, state):
    found = js.mean_elements(system, state, 0.7)
    return found.elements.a, found.elements.e, found.node_rate, found.peri_rate


def propagated(system, state):
    path = js.propagate(system, state, [0.0, 300.0])
    return *path.states[-1, ::2], path.mean[-1, 1]


def proper(system, state):
    found = js.proper_elements(system, state)
    return found.e, found.g, found.s


def of_numbers(job, elements):
    state = np.asarray(elements.to_state(js.System(*NUMBERS)))
    return lambda numbers: jnp.stack(job(js.System(*numbers), state))


def differences(function, numbers, step=1e-5):
    rows = [function(numbers + x) - function(numbers - x) for x in step * np.eye(4)]
    return np.transpose(rows) / (2 * step)


@pytest.mark.slow
@pytest.mark.parametrize("orbit", ORBITS)
@pytest.mark.parametrize("job", [mean, propagated, proper])
def test_derivatives_by_the_system_agree_with_differences(job, orbit):
    function = of_numbers(job, ORBITS[orbit])
    expected = differences(function, NUMBERS)
    assert np.abs(expected).min() > 1e-7
    for derivative in (jax.jacfwd, jax.jacrev):
        np.testing.assert_allclose(derivative(function)(NUMBERS), expected, rtol=1e-3)


@pytest.mark.slow
def test_a_librations_slopes_are_nan_and_not_zero():
    state = np.asarray(js.Elements(2 ** (2 / 3), 0.2, peri=np.pi / 2).to_state(1.0))
    period, slope = jax.jvp(
        lambda mu: js.libration(js.System(1.0, mu, 1.0), state).period, (1e-3,), (1.0,)
    )
    assert period > 0 and np.isnan(slope)
