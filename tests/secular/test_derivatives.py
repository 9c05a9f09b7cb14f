"""The four numbers of a binary are data: they cost no compilation, and have derivatives."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxsec as js
from tests.compiling import compilations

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


@pytest.mark.parametrize("job", [mean, propagated, proper])
def test_a_second_binary_compiles_nothing(job):
    state = np.asarray(ORBITS["distant"].to_state(js.System(*NUMBERS)))
    first = job(js.System(*NUMBERS), state)
    with compilations() as compiled:
        second = job(js.System(1.2, 0.27, 0.85, 0.14), state)
    assert not compiled
    assert np.abs(np.divide(second, first) - 1).min() > 1e-3


def test_a_vmap_may_be_over_binaries_and_times_or_over_nothing():
    state = np.asarray(ORBITS["distant"].to_state(js.System(*NUMBERS)))

    def last(mu, end):
        system = js.System(1.1, mu, 0.9, 0.16)
        return js.propagate(system, state, end * np.arange(2)).states[-1]

    given = np.array([[0.23, 0.25], [300.0, 200.0]])
    np.testing.assert_allclose(jax.vmap(last)(*given), [last(*x) for x in given.T], rtol=1e-9)
    assert jax.vmap(last)(*given[:, :0]).shape == (0, 6)


@pytest.mark.slow
@pytest.mark.parametrize("orbit", ORBITS)
@pytest.mark.parametrize("job", [mean, propagated, proper])
def test_derivatives_by_the_system_agree_with_differences(job, orbit):
    function = of_numbers(job, ORBITS[orbit])
    expected = differences(function, NUMBERS)
    assert np.abs(expected).min() > 1e-7
    for derivative in (jax.jacfwd, jax.jacrev):
        np.testing.assert_allclose(derivative(function)(NUMBERS), expected, rtol=1e-3)


def carried(system, state):
    path = js.propagate(system, state, [0.0, 300.0], epoch=0.7)
    return path.states[:, -1, 0], path.mean[:, -1, 1], path.t[:, -1]


@pytest.mark.slow
@pytest.mark.parametrize("job", [mean, carried, proper])
def test_bad_rows_do_not_spoil_the_gradient_of_the_others(job):
    """An unbound orbit, a blank one and an impossible binary share gm and a1 with a good one."""
    states = np.tile(ORBITS["distant"].to_state(js.System(*NUMBERS)), (4, 1))
    states[1, 3:] *= 3
    states[2] = np.nan

    def first(numbers):
        gm, mu, a1, e1 = numbers
        return jnp.stack(job(js.System(gm, mu, a1 * np.array([1, 1, 1, -1]), e1), states))[:, 0]

    expected = differences(first, NUMBERS)
    np.testing.assert_allclose(jax.jacrev(first)(NUMBERS), expected, rtol=1e-3, atol=1e-8)


@pytest.mark.slow
def test_a_librations_slopes_agree_with_differences():
    """In the 3:2, the 1:1 at e = 0, and the 2:3, whose centre moves. The last orbit is free."""
    elements = [
        [1.313, 0.2, 0.1, 0.3, 0.4, 0.58],
        [1.003, 0.0, 0.0, 0.0, 0.0, 1.1],
        [0.763, 0.22, 0.05, 0.0, 2.0, 2.4],
        [5.3, 0.1, 0.1, 0.0, 0.0, 0.0],
    ]
    states, given = (
        np.asarray(js.Elements(*np.transpose(elements)).to_state(1.0)),
        [1, 3e-4, 1, 0.02],
    )

    def measured(factors):
        found = js.libration(js.System(*(factors * np.array(given))), states)
        return jnp.concatenate([x[:3] for x in (found.centre, found.amplitude, found.period)])

    expected = differences(measured, np.ones(4), np.array([1e-7, 1e-5, 1e-7, 1e-5]))
    assert np.abs(expected).min() > 1e-6
    for derivative in (jax.jacfwd, jax.jacrev):
        np.testing.assert_allclose(derivative(measured)(np.ones(4)), expected, rtol=1e-3)
