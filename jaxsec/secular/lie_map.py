"""The canonical map that a generator defines: its flow over unit time.

One step of the implicit midpoint rule follows that flow. It is symplectic and its own inverse
under χ → −χ, both exactly, and it departs from the Lie series only at third order in χ.
"""

from collections.abc import Callable
from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxsec.batch.kernels import Kernel

Generator = Callable[[Array, Array], Array]
TO_MEAN, TO_OSCULATING = -1.0, 1.0

_TOLERANCE = 5e-13
_MOST_ITERATIONS = 40
# An orbit on the border between two truncations can alternate between them, and either serves.
# A change of more than this share of the state is a failure instead.
_UNSETTLED, _LONGEST_EXPLICIT = 0.01, 0.05
# A guess is used if it is below this share of the state. An iteration then shrinks an error by
# about so many times that share, as the step falls with the second or third power of the distance.
_GUESSED, _CONTRACTION = 1e-4, 3


def map_kernel(
    generator: Generator, direction: float, size: int = 16, rough: Generator | None = None
) -> Kernel:
    """`lie_map` for a batch. A chunk iterates as long as its slowest orbit needs."""
    return Kernel.of(lie_map, generator, rough, np.array(direction), size=size)


@jax.custom_jvp
def lie_map(
    generator: Generator, rough: Generator | None, direction: Array, states: Array, t: Array
) -> Array:
    """exp(direction · {·, χ}) of states (orbits, 6) at times (orbits,); NaN where it fails.

    A `rough` generator gives the first guess, from which a distant orbit needs one iteration.
    """
    return _mapped(generator, rough, direction, states, t, 0)[0]


@lie_map.defjvp
def _lie_map_jvp(primals: tuple, tangents: tuple) -> tuple[Array, Array]:
    mapped, slopes = _mapped(*primals, 7)  # type: ignore[call-arg]
    # The midpoint is the state plus the half step from the midpoint.
    matrix = jnp.eye(6, 7) + 2 * jnp.linalg.solve(jnp.eye(6) - slopes[..., :6], slopes)
    return mapped, jnp.einsum("oij,oj->oi", matrix, jnp.column_stack(tangents[3:]))


def _half_step(generator: Generator, direction: Array, midpoint: Array, t: Array) -> Array:
    gradient = jax.grad(lambda point: generator(point, t).sum())(midpoint)
    return 0.5 * direction * jnp.concatenate([gradient[:, 3:], -gradient[:, :3]], 1)


def _mapped(
    generator: Generator,
    rough: Generator | None,
    direction: Array,
    states: Array,
    t: Array,
    columns: int,
) -> tuple[Array, Array]:
    """By iteration on the midpoint. Each orbit stops by itself, whatever its companions do.

    With 7 `columns`, the half step's slopes by the midpoint and the time, (orbits, 6, 7), come from
    seven more rounds of the same loop, so that the generator is compiled once.
    """
    half_step = partial(_half_step, generator, direction)
    scale = jnp.repeat(jnp.linalg.norm(states.reshape(-1, 2, 3), axis=2), 3, axis=1)

    def size(step: Array) -> Array:
        return jnp.max(jnp.abs(step) / scale, axis=1)

    def iterate(carry: tuple) -> tuple:
        count, end, point, last_change, active, first, slopes = carry
        moving = active & (count < _MOST_ITERATIONS)
        if columns:
            seed = jnp.zeros((len(t), columns)).at[:, count % columns].set(1)
            step, slope = jax.jvp(half_step, (point, t), (seed[:, :6], seed[:, 6]))
            slopes = slopes.at[..., count % columns].set(slope)
        else:
            step = half_step(point, t)
        new = jnp.where(moving[:, None], states + step, point)
        change = jnp.where(moving, size(new - point), last_change)
        # The next change would be smaller by the same factor again.
        foreseen = change * jnp.where(
            count > 0, jnp.minimum(change / last_change, 1.0), contraction
        )
        first = jnp.where(count > 0, first, new)
        active = jnp.where(moving, foreseen > _TOLERANCE, active)
        goes_on = active.any() & (count + 1 < _MOST_ITERATIONS)
        end = jnp.where(moving.any(), count + 1 + jnp.maximum(columns, goes_on), end)
        return count + 1, end, new, change, active, first, slopes

    ones = jnp.ones(len(states))
    guess, contraction = states, ones
    if rough is not None:
        step = _half_step(rough, direction, states, t)
        small = size(step) < _GUESSED
        guess += jnp.where(small[:, None], step, 0.0)
        contraction = jnp.where(small, _CONTRACTION * size(step), 1.0)
    start = 0, 1, guess, ones, ones > 0, states, jnp.zeros((*states.shape, columns))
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
