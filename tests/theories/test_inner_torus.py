"""The torus inside a perturber: its map in Poincaré's variables, and its stencil."""

import jax
import numpy as np
import pytest

import jaxsec as js
from jaxsec.orbits.geometry import VectorOrbit
from jaxsec.theories.close import poincare
from jaxsec.theories.close.stencil import taylor

SUN, SYMPLECTIC = js.SUN_JUPITER, np.kron([[0, 1], [-1, 0]], np.eye(3))


@pytest.mark.parametrize(("e", "i"), [(0, 0), (0.3, 1.0), (0.9, np.pi / 2)])
def test_poincares_variables_are_canonical_and_give_the_state_back(e, i):
    state = js.Elements(0.7, e, i, 1, 2, 3).to_state(1.0)
    jacobian = jax.jit(jax.jacfwd(poincare._variables))(state)
    np.testing.assert_allclose(jacobian.T @ SYMPLECTIC @ jacobian, SYMPLECTIC, atol=1e-12)
    back = jax.jit(lambda x: poincare._state(poincare._variables(x)))(state)
    np.testing.assert_allclose(back, state, atol=1e-14)


def test_the_stencil_has_the_derivatives_of_autodiff():
    def vector(state):
        return VectorOrbit.from_state(state).mean_direction

    def both(function, x):
        return jax.jit(lambda x: (jax.jacfwd(function)(x), jax.jacfwd(jax.jacfwd(function))(x)))(x)

    state = js.Elements(2.0, 0.6, 1.0, 1, 2, 0.4).to_state(1.0)
    ours = both(lambda change: taylor(vector, state, 2)(change), np.zeros(6))
    for found, expected, limit in zip(ours, both(vector, state), (1e-9, 1e-7), strict=True):
        assert np.abs(found - expected).max() < limit * np.abs(expected).max()


@pytest.mark.slow
def test_the_map_is_its_own_inverse_at_any_inclination():
    i = np.array([0, 1.0, np.pi / 2 - 1e-6, np.pi / 2 + 1e-6, np.pi])
    states = js.Elements(2.77, 0.1 * (i > 0), i, 1, 2, 3).to_state(SUN, about="primary")
    path = js.propagate(SUN, states, [0.0, 1e-9])
    assert np.abs(path.mean[:, 0] - states).max(1).min() > 1e-4
    np.testing.assert_allclose(path.states[:, 1], states, atol=2e-8)


@pytest.mark.slow
def test_next_to_the_two_to_one_every_phase_of_a_true_orbit_has_the_same_mean_a():
    """They lie beside the 13:6 and the 15:7, through which the 2:1 swings them."""
    elements = js.Elements(np.array([3.107, 3.135, 3.17]), 0.14, 0.03, 1, 2, 3)
    t = np.linspace(0, 400, 12)
    true = js.integrate(SUN, elements.to_state(SUN, about="primary"), t).states
    osculating = js.Elements.from_state(SUN, true, "primary", t).a
    mean = js.mean_elements(SUN, true, t).elements.a
    assert (np.ptp(mean, axis=1) < np.ptp(osculating, axis=1) / 30).all()


@pytest.mark.slow
def test_in_kozais_resonance_the_proper_e_has_a_small_error():
    pair = js.System(1.0, 0.5, 1.0)
    state = js.Elements(0.01, 0.5, np.radians(55), 0, np.pi / 2).to_state(pair, about="primary")
    found = js.proper_elements(pair, state)
    assert found.peri_librates and 0 < found.e_error < 0.01 * found.e
