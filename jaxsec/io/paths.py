"""Barycentric states as the elements that tables show: those about each orbit's host."""

import jax
import numpy as np
from jax import Array

from jaxsec.orbits.elements import Elements
from jaxsec.orbits.hosts import about_host
from jaxsec.orbits.motion import Motion, Scene
from jaxsec.orbits.planets import Planets
from jaxsec.orbits.system import System, state_unit
from jaxsec.secular.propagation import Propagation
from jaxsec.shapes import Codes, Values
from jaxsec.theories.choice import theory_of

_BATCH = 4096


def hosted_elements(
    system: System | Planets, states: Values, t: Values | None, host: Codes | None
) -> Elements[np.ndarray]:
    """Of `states` (..., T, 6) at the times `t` (..., T), about each orbit's `host` (...).

    With no host they are barycentric. An array of binaries has the shape (...) too.
    """
    theory, shape = theory_of(system), np.shape(states)[:-1]

    def spread(values: object) -> np.ndarray:
        return np.broadcast_to(np.asarray(values)[..., None], shape).reshape(-1)

    length, frequency = spread(theory.length), spread(theory.frequency)
    rows = np.asarray(states).reshape(-1, 6) / state_unit(length, frequency)
    if (
        t is not None
        and host is not None
        and (inner := spread(host) != len(theory.motions.a1)).any()
    ):
        mu, e1 = (system.mu, system.e1) if isinstance(system, System) else (1.0, 1.0)
        scene = Scene(np.ravel(t) * frequency, *map(spread, (host, 1.0, mu, e1)))
        own = jax.tree.map(lambda values: values[inner], (rows, scene))
        rows[inner] = _about_hosts(theory.motions, *own)
    a, *rest = (np.reshape(np.asarray(values), shape) for values in Elements.from_state(1.0, rows))
    return Elements(a * length.reshape(shape), *rest)


def path_elements(system: System | Planets, result: Propagation) -> dict[str, Elements]:
    """The osculating and the mean elements, under the patterns of their columns' names."""
    return {
        pattern: hosted_elements(system, states, result.t, result.host)
        for pattern, states in (("{}", result.states), ("mean_{}", result.mean))
    }


@jax.jit
def _about_hosts(motions: Motion, states: Array, scene: Scene) -> Array:
    return jax.lax.map(lambda row: about_host(motions, *row), (states, scene), batch_size=_BATCH)
