"""A path's free lines, and their errors.

The perturbers' own lines are removed from e exp(iϖ). The proper e is the mean modulus of what is
left, and g the frequency of its strongest line. sin(i/2) and s are those of sin(i/2) exp(iΩ). On a
retrograde orbit, ϖ = Ω − ω, and the second signal has π − i for i.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxsec.orbits.geometry import unit
from jaxsec.secular import secular_resonances
from jaxsec.secular.frequencies import Line, free_line, librates
from jaxsec.secular.verdict import rate_share
from jaxsec.shapes import Values


class Lacking(NamedTuple):
    """What the theory leaves out of one orbit."""

    of_a: Values  # the verdict's `error`
    of_orders: Values  # its `rate_error`
    of_model: Values  # the share of the rates that the system's model and the fits lack
    in_elements: Values  # what that model lacks in e and i


def with_errors(
    frame: Array, tables: tuple, path: Array, span: Array, lacking: Lacking, is_forced: Array
) -> tuple[Array, Array, Array, Array]:
    """`analysed`, with a `Lacking` in place of its two errors."""
    e, normal = jax.lax.stop_gradient((jnp.linalg.norm(path[0, :3]), unit(path[0, 3:6])))
    # The orders that the rates lack also part a moon's mean e from the average of its true one.
    in_e = lacking.of_a + e * lacking.of_orders / 2
    # What the map leaves moves the plane in proportion to its tilt.
    in_i = lacking.of_a * jnp.linalg.norm(jnp.cross(normal, frame[2]))
    share = rate_share(lacking.of_a, lacking.of_orders, lacking.of_model)
    error = jnp.stack([in_e, in_i]) + lacking.in_elements
    return analysed(frame, *tables, path, span, share, error, is_forced)  # type: ignore[call-arg]


def analysed(
    frame: Array,
    apse_modes: Array,
    pole_modes: Array,
    resonances: secular_resonances.Table,
    path: Array,
    span: Array,
    rate_error: Array,
    error: Array,
    is_forced: Array | bool = True,
) -> tuple[Array, Array, Array, Array]:
    """From a `path` (T, 6 or more) of the vectors e and j, evenly sampled over the `span`.

    It gives e, i, g, s and the strongest lines' e and i; the first four's errors (2, 4); the nearby
    secular resonance; and whether Ω and ω librate. The modes count only if the orbit `is_forced`:
    a circular binary has none.

    The errors have two parts. One is the scatter between windows. The other is what the theory
    leaves: `error` in e and i, or one for each, and the share `rate_error` of the frequencies. That
    moves each forced line by the share δg/(g − g_k) of itself, and the other lines likewise by
    their nearest divisor.
    """
    (ex, ey, ez), (nx, ny, nz) = frame @ path[:, :3].T, frame @ unit(path[:, 3:6]).T
    tilt = jax.lax.complex(nx, ny)
    # A polar orbit is prograde and retrograde by turns, and counts as prograde.
    node = librates(jnp.angle(tilt))
    sense = jnp.where(jnp.where(node, nz.max(), nz.mean()) < 0, -1.0, 1.0)
    apse = jax.lax.complex(ex, ey) - sense * ez * tilt / (1 + sense * nz)
    pole = 1j * tilt / jnp.sqrt(2 + 2 * sense * nz)
    apse_modes, pole_modes = (jnp.where(is_forced, x, 1e9 / span) for x in (apse_modes, pole_modes))
    lines = free_line(apse, apse_modes * span), free_line(pole, pole_modes * span)
    g, s = rates = jnp.stack([line.frequency for line in lines]) / span
    argument = librates(jnp.angle(apse * pole.conj()))
    # In Kozai's resonance g = s whatever the rates' error, so that divisor magnifies nothing.
    detunings = resonances.detunings(rates, is_forced)
    detunings = detunings.at[0].set(jnp.where(argument, jnp.abs(rates).max(), detunings[0]))
    drift = rate_error * jnp.abs(rates).max()

    def amplitude_error(line: Line, modes: Array) -> Array:
        forced = jnp.sum(
            line.forced * jnp.minimum(drift / jnp.abs(line.frequency / span - modes), 1)
        )
        return forced + line.rest * jnp.minimum(drift / detunings.min(), 1)

    halves = jnp.minimum(jnp.stack([lines[1].modulus, lines[1].amplitude]), 1)
    lean = jnp.arctan2(jnp.hypot(nx, ny), nz).mean()
    i, line_i = jnp.where(node, lean, np.pi * (1 - sense) / 2 + 2 * sense * jnp.arcsin(halves))
    in_e, in_i = jnp.broadcast_to(error, 2)
    per_half = 2 / jnp.sqrt(1 - halves[0] ** 2)
    scatter = [lines[0].modulus_scatter, per_half * lines[1].modulus_scatter]
    scatter += [line.frequency_scatter / span for line in lines]
    in_e += amplitude_error(lines[0], apse_modes)
    in_i += per_half * amplitude_error(lines[1], pole_modes)
    s = jnp.where(node & (nz.min() * nz.max() < 0), jnp.abs(s), s)
    return (
        jnp.stack([lines[0].modulus, i, g, s, lines[0].amplitude, line_i]),
        jnp.array([scatter, [in_e, in_i, drift, drift]]),
        resonances.nearby(rates, is_forced),
        jnp.stack([node, argument]),
    )
