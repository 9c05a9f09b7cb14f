"""How far an asteroid's mean a is moved by the resonances that the theory does not see.

These are the resonances of three bodies, k n_J + l n_S = m n with Jupiter and Saturn, and those of
Mars, which gets no map. Each is a pendulum of half-width W at the distance Δ, both in δa/a. It
moves a by W²/2Δ, and by at most W. W goes as the root of e to the resonance's order.
"""

from itertools import product
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxsec.orbits.giants import SOLAR_SYSTEM

# k, l and m, to the fifth order; and Mars's p n_M = m n.
_THREE = np.array(
    [
        (k, s, m)
        for k, s, m in product(range(1, 13), range(-5, 5), (1, 2, 3))
        if s and abs(k + s - m) <= 5 and np.gcd.reduce([k, s, m]) == 1
    ]
).T
_TWO = np.array([x for x in product(range(1, 14), range(30)) if x[0] < x[1] and np.gcd(*x) == 1]).T
# The belt's middle and its outer edge, in au; what Jupiter forces in e; and that with Mars's own e.
_MIDDLE, _EDGE, _FORCED, _WITH_MARS = 2.7, 3.3, 0.05, 0.09


class Strengths(NamedTuple):
    """`experiments/belt_truth.py --fit` sets them. The first three are shares of a."""

    grazing: float = 0.035  # of an orbit that reaches Mars's
    three: float = 3.5e-4  # W of three bodies in the belt's middle, but for the factors below
    mars: float = 5.5e-4
    steepness: float = 29.0  # the power of the nearness to Mars's orbit
    by_saturn: float = 0.70  # the factor for each multiple of Saturn's longitude
    outward: float = 1.5  # the power of a for each of Jupiter's
    by_order: float = 2.4  # times e
    from_mars: float = 0.27  # the power of the orbits' ratio for each of Mars's
    scale: float = 2.2  # of W²/2Δ


def unseen_shift(strengths: Strengths, a: Array, e: Array) -> Array:
    """δa/a of one orbit, from its proper a in au and its proper e."""
    motion, (k, s, m), (p, turns) = SOLAR_SYSTEM.motion, _THREE, _TWO
    n, (of_mars, of_jupiter, of_saturn) = jnp.sqrt(motion.gm[:5].sum() / a**3), motion.n1[3:6]
    ratio = jnp.minimum(motion.a1[3] / a, a / motion.a1[3])
    nearness = jnp.minimum((e + _WITH_MARS) / (1 - ratio), 1)
    three = strengths.three * strengths.by_saturn ** np.abs(s)
    three *= (jnp.minimum(a, _EDGE) / _MIDDLE) ** (strengths.outward * k)
    three *= (strengths.by_order * (e + _FORCED)) ** (np.abs(k + s - m) / 2)
    mars = strengths.mars * nearness ** ((turns - p) / 2) * ratio ** (strengths.from_mars * p)
    widths = jnp.append(three, mars)
    exact = np.append((k * of_jupiter + s * of_saturn) / m, p * of_mars / turns)
    shifts = widths**2 / jnp.hypot(4 / 3 * (exact / n - 1), widths)
    return strengths.scale * shifts.sum() + strengths.grazing * nearness**strengths.steepness
