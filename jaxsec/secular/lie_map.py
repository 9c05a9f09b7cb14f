"""The canonical map that a generator defines: its flow over unit time.

One step of the implicit midpoint rule follows that flow. It is symplectic and its own inverse
under χ → −χ, both exactly, and it departs from the Lie series only at third order in χ.

Where that step is tiny, a rough χ places the midpoint well enough, from the mean state alone. The
way to the osculating state then needs no iteration, and the way back is its exact inverse.
"""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.custom_derivatives import SymbolicZero

from jaxsec.batch.kernels import Kernel

# Of states (orbits, 6), and of a pytree of arrays (orbits,) that are given: the times, at least.
Generator = Callable[[Array, Any], Array]
TO_MEAN, TO_OSCULATING = -1.0, 1.0

_TOLERANCE = 5e-13
_MOST_ITERATIONS = 40
# An orbit on the border between two truncations can alternate between them, and either serves.
# A change of more than this share of the state is a failure instead.
_UNSETTLED, _LONGEST_EXPLICIT = 0.01, 0.05
# Below this share of the state, a half step has a second order of 1e-7 or less. A midpoint that is
# rough to a tenth changes that by a tenth, and χ itself lacks as much as all of it.
_TINY = 1e-4


def map_kernel(generator: Generator, direction: float, size: int = 16) -> Kernel:
    """`lie_map` for a batch. A chunk iterates as long as its slowest orbit needs."""
    return Kernel.of(lie_map, generator, None, np.array(direction), size=size)


@jax.custom_jvp
def lie_map(
    generator: Generator, rough: Generator | None, direction: Array, states: Array, given: Any
) -> Array:
    """exp(direction · {·, χ}) of states (orbits, 6); NaN where it fails."""
    return _mapped(generator, rough, direction, states, given, None)[0]


def _lie_map_jvp(primals: tuple, tangents: tuple) -> tuple[Array, Array]:
    if any(not isinstance(x, SymbolicZero) for x in jax.tree.leaves(tangents[0])):
        raise TypeError("a generator's own numbers have no derivative: pass them in `given`.")
    of_states, *rest = jax.tree.leaves(tangents[3:])
    moving = [k for k, x in enumerate(rest) if not isinstance(x, SymbolicZero)]
    mapped, slopes = _mapped(*primals, moving)  # type: ignore[call-arg]
    # The midpoint is the state plus the half step from the midpoint.
    matrix = 2 * jnp.linalg.solve(jnp.eye(6) - slopes[..., :6], slopes) + jnp.eye(
        6, 6 + len(moving)
    )
    of_states = jnp.zeros_like(mapped) if isinstance(of_states, SymbolicZero) else of_states
    changes = jnp.column_stack([of_states, *(rest[k] for k in moving)])
    return mapped, jnp.einsum("oij,oj->oi", matrix, changes)


lie_map.defjvp(_lie_map_jvp, symbolic_zeros=True)


def _half_step(generator: Generator, direction: Array, midpoint: Array, given: Any) -> Array:
    gradient = jax.grad(lambda point: generator(point, given).sum())(midpoint)
    return 0.5 * direction * jnp.concatenate([gradient[:, 3:], -gradient[:, :3]], 1)


def _mapped(
    generator: Generator,
    rough: Generator | None,
    direction: Array,
    states: Array,
    given: Any,
    moving: list[int] | None,
) -> tuple[Array, Array]:
    """By iteration on the midpoint. Each orbit stops by itself, whatever its companions do.

    The half step's slopes by the midpoint and by the `moving` leaves of what is given come from as
    many more rounds of the same loop, so that the generator is compiled once.
    """
    (leaves, structure), columns = jax.tree.flatten(given), 0 if moving is None else 6 + len(moving)

    def half_step(point: Array, *values: Array) -> Array:
        own = dict(enumerate(leaves)) | dict(zip(moving or (), values, strict=True))
        return _half_step(generator, direction, point, jax.tree.unflatten(structure, own.values()))

    scale = jnp.repeat(jnp.linalg.norm(states.reshape(-1, 2, 3), axis=2), 3, axis=1)

    def size(step: Array) -> Array:
        return jnp.max(jnp.abs(step) / scale, axis=1)

    def midpoint(point: Array) -> tuple[Array, Array]:
        """The `point`, or where the step is tiny the rough one; and whether it is."""
        if rough is None:
            return point, jnp.zeros(len(states), bool)
        mean = jnp.where(direction > 0, states, 2 * point - states)
        step = _half_step(rough, jnp.ones(()), mean, given)
        is_tiny = size(step) < _TINY
        return jnp.where(is_tiny[:, None], mean + step, point), is_tiny

    def iterate(carry: tuple) -> tuple:
        count, end, point, last_change, active, first, slopes = carry
        going, (middle, is_tiny) = active & (count < _MOST_ITERATIONS), midpoint(point)
        if columns:
            seed = jnp.zeros((len(states), columns)).at[:, count % columns].set(1)
            values = (middle, *(leaves[k] for k in moving or ()))
            step, slope = jax.jvp(half_step, values, (seed[:, :6], *seed[:, 6:].T))
            slopes = slopes.at[..., count % columns].set(slope)
        else:
            step = half_step(middle)
        new = jnp.where(going[:, None], states + step, point)
        change = jnp.where(going, size(new - point), last_change)
        # The next change would be smaller by the same factor again.
        foreseen = change * jnp.minimum(jnp.where(count > 0, change / last_change, 1.0), 1.0)
        foreseen *= ~is_tiny | (direction < 0)
        first = jnp.where(count > 0, first, new)
        active = jnp.where(going, foreseen > _TOLERANCE, active)
        goes_on = active.any() & (count + 1 < _MOST_ITERATIONS)
        end = jnp.where(going.any(), count + 1 + jnp.maximum(columns, goes_on), end)
        return count + 1, end, new, change, active, first, slopes

    ones = jnp.ones(len(states))
    start = 0, 1, states, ones, ones > 0, states, jnp.zeros((*states.shape, columns))
    *_, point, change, active, first, slopes = jax.lax.while_loop(
        lambda carry: carry[0] < carry[1], iterate, start
    )
    # Next to a resonance the midpoint may not exist at some phases of an orbit that has a mean one.
    # The explicit step, which differs only at second order, then still gives its osculating state.
    step = size(first - states)
    unsettled = (active & (change > step / 10)) | jnp.isnan(change)
    explicit = unsettled & (direction > 0) & (step < _LONGEST_EXPLICIT)
    point = jnp.where(explicit[:, None], first, point)
    failed = active & (change > _UNSETTLED) & ~explicit
    return jnp.where(failed[:, None], jnp.nan, 2 * point - states), slopes
