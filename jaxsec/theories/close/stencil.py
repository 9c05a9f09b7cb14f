"""A smooth function of the state, as its Taylor polynomial about one state.

Three nested derivatives of Kepler's equation and of the elements are half of all that the torus
would compile. Differences of fourth order give the inner two, to about 1e-12 and 1e-9, from one
evaluation on many states. The polynomial is itself a smooth function of the state.
"""

from collections.abc import Callable
from functools import cache
from itertools import combinations

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxsec.batch.tracing import Tree

# A share of the distance or the speed.
_STEP = 5e-4
_PLACES, _FIRST, _SECOND = np.array([[-2, -1, 1, 2], [1, -8, 8, -1], [-1, 16, 16, -1]])


def taylor(function: Callable[[Array], Tree], state: Array, degree: int) -> Callable[[Array], Tree]:
    """change (6,) → `function` of state + change, to the first or second `degree`."""
    offsets, first, second = _stencil(degree)
    step = _STEP * jnp.repeat(jnp.linalg.norm(state.reshape(2, 3), axis=1), 3)
    values = jax.vmap(function)(state + offsets * step)

    def polynomial(change: Array) -> Tree:
        x = change / step
        weights = (first + second @ x / 2 if degree > 1 else first) @ x
        return jax.tree.map(lambda each: each[0] + weights @ (each[1:] - each[0]), values)

    return polynomial


@cache
def _stencil(degree: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The offsets, with zero first; and the others' weights in the gradient and the Hessian."""
    axes = np.eye(6)
    pairs = [axes[[a, b]] for a, b in combinations(range(6), 2)] if degree > 1 else []
    lines = np.array([*axes, *(x + y for x, y in pairs)])
    # The curvature along the sum of two axes holds each one's own too.
    own = [np.outer(x, x) - (np.outer(x, 1 - x) + np.outer(1 - x, x)) / 2 for x in axes]
    mixed = [(np.outer(x, y) + np.outer(y, x)) / 2 for x, y in pairs]
    return (
        np.vstack([np.zeros(6), *np.multiply.outer(_PLACES, lines)]),
        np.vstack([x / 12 * np.eye(len(lines), 6) for x in _FIRST]),
        np.vstack([x / 12 * np.array(own + mixed) for x in _SECOND]),
    )
