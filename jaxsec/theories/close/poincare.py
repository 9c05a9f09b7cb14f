"""A torus's map in Poincaré's variables; gm = 1.

Next to a resonance χ mostly moves the body along its orbit. The midpoint of that chord lies on an
orbit with another a, by more than the resonance is wide. In Poincaré's variables the same step
is a straight line. With G = L η, and the longitudes counted from the x axis, they are

    coordinates    λ,    −√(2 (L − G)) sin ϖ,    −√(2 G (1 − cos i)) sin Ω,
    momenta        L,     √(2 (L − G)) cos ϖ,     √(2 G (1 − cos i)) cos Ω.

They fail only at i = 180°, so a retrograde orbit is first turned over.
"""

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.tree_util import Partial

from jaxsec.batch.xla import stored
from jaxsec.orbits.geometry import VectorOrbit, dot
from jaxsec.orbits.motion import Scene
from jaxsec.secular.lie_map import lie_map
from jaxsec.theories.close.torus import Torus


def mapped(torus: Torus, direction: Array, states: Array, scene: Scene) -> Array:
    """`lie_map` of states (orbits, 6)."""
    variables = jax.vmap(_variables)(_upright(torus, states))
    return _states(torus, lie_map(Partial(_generator, torus), None, direction, variables, scene))


def _generator(torus: Torus, variables: Array, scene: Scene) -> Array:
    return torus(_states(torus, variables), scene)


def _states(torus: Torus, variables: Array) -> Array:
    return stored(_upright(torus, jax.vmap(_state)(variables)))


def _upright(torus: Torus, states: Array) -> Array:
    return states * jnp.where(np.arange(6) % 3 == 0, 1.0, torus.sense)


def _variables(state: Array) -> Array:
    a, e, j, direction = VectorOrbit.from_state(state)
    action, eta = jnp.sqrt(a), jnp.sqrt(dot(j, j))
    plane, (nx, ny, nz) = _plane(j / eta), j / eta
    (k, h), (cos, sin) = plane @ e * jnp.sqrt(2 * action / (1 + eta)), plane @ direction
    tilt = jnp.sqrt(2 * action * eta / (1 + nz))
    # One more turn keeps the coordinates' norm, by which the iteration is judged, away from zero.
    return jnp.stack([jnp.arctan2(sin, cos) + 2 * np.pi, -h, -tilt * nx, action, k, -tilt * ny])


def _state(variables: Array) -> Array:
    longitude, h, x, action, k, y = jnp.unstack(variables)
    eta = stored(1 - (h**2 + k**2) / (2 * action))
    nz = 1 - (x**2 + y**2) / (2 * action * eta)
    tilt = jnp.sqrt((1 + nz) / (2 * action * eta))
    normal = stored(jnp.stack([-tilt * x, -tilt * y, nz]))
    first, second = _plane(normal)
    e = jnp.sqrt((1 + eta) / (2 * action)) * (k * first - h * second)
    direction = jnp.cos(longitude) * first + jnp.sin(longitude) * second
    return VectorOrbit(action**2, *stored((e, eta * normal, direction))).to_state()


def _plane(normal: Array) -> Array:
    """The x and y axes, tilted into the orbit's plane."""
    return np.eye(3)[:2] - normal[:2, None] * (normal + np.eye(3)[2]) / (1 + normal[2])
