"""Which orbits a perturber's torus serves, to which order, and on which grid; gm = 1."""

from dataclasses import replace

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxsec.orbits.geometry import dot
from jaxsec.orbits.motion import Motion
from jaxsec.secular.hamiltonian import Point
from jaxsec.shapes import Numbers
from jaxsec.theories.close.torus import Torus, ring_strengths

# An exterior orbit is close if its pericentre is within this many times the perturber's apocentre.
CLOSE = 3.6
# From this μ on, its map is of second order and its Hamiltonian of third.
HEAVY = 0.005
# From this e1 on, an inner perturber needs three times its nodes.
_ECCENTRIC = 0.55
# The order of the map, the nodes in ℓ and in M1, and the sense. Each size is compiled when needed.
# The first is a shortcut for nearly circular orbits.
_EXTERIOR = [(2, 32, 24, 1)] + [
    (order, rows, finer * columns, 1)
    for finer in (1, 3)
    for order, rows, columns in [(1, 96, 48), (1, 576, 48), (2, 60, 32), (2, 160, 48), (2, 576, 48)]
]
_INTERIOR = [(order, n, n, sense) for order in (1, 2) for n in (32, 64, 128) for sense in (1, -1)]
# Coarser grids, on which Z2 and Z3 move most proper elements by 2% of their errors or less, and one
# in a hundred by a quarter. Rates at one instant can be off by several percent there.
_COARSER = {(32, 24): (20, 12), (32, 32): (24, 24), (96, 48): (48, 32)}
# Multipoles converge quickly up to this ratio of the apocentre to the perturber's pericentre, and
# the orders up to this ratio of the precession rate to its mean motion.
_FAR, _SLOW = 0.3, 0.004
# Among several perturbers their pull on each other limits the map, and the first order serves. The
# second is worth it from this μ (n/d)² on, with d the divisor of a first-order resonance.
_RESONANT = 0.15


def tori(motion: Motion, others: Numbers, outside: bool) -> list[Torus]:
    """Those for a perturber on this side, in the order of `grid`."""
    sizes = _INTERIOR if outside else _EXTERIOR
    return [
        Torus(motion, others, outside, (rows, columns), order, float(sense))
        for order, rows, columns, sense in sizes
    ]


def coarser(torus: Torus) -> Torus:
    """For Z2 and Z3 alone. Sums of products of harmonics converge much faster than the map."""
    return replace(torus, shape=_COARSER.get(torus.shape, torus.shape))


def grid(motion: Motion, point: Point, outside: bool, alone: bool, shortcuts: bool) -> Array:
    """The index of the torus for one mean orbit, or −1. `motion` is as the orbit sees it."""
    fits = _interior(motion, point, alone) if outside else _exterior(motion, point)
    fits &= shortcuts | outside | (np.arange(len(fits)) > 0)
    return jnp.where(fits.any(), fits.argmax(), -1)


def _decay(e: Numbers) -> Array:
    """ξ: the harmonics of a mean anomaly fall as exp(−ξ s)."""
    return jnp.arccosh(1 / e) - jnp.sqrt(1 - e**2)


def _peak(e: Numbers) -> Numbers:
    """df/dℓ at pericentre. The harmonics of the multipole j peak at j times this."""
    return (1 + e) ** 2 / (1 - e**2) ** 1.5


def _exterior(motion: Motion, point: Point) -> Array:
    """Multipoles count until they have fallen by exp(−9), and harmonics until exp(−8).

    The peaks of the last 30% of the multipoles may lie outside.
    """
    (order, rows, columns, _), e = np.transpose(_EXTERIOR), jnp.linalg.norm(point.e)
    distance = point.action**2 * (1 - e) / (motion.a1 * (1 + motion.e1))
    highest = jnp.clip(9 / jnp.log(distance), 4, 22)
    needed, turning = 8 / _decay(e) + 0.7 * highest * _peak(e), highest * (1 + motion.e1)
    own = (order == 1 + (motion.mu >= HEAVY)) & ((columns > 48) == (motion.e1 > _ECCENTRIC))
    enough = (2 * needed <= rows) & ((2 * turning <= columns) | (columns % 48 == 0) & (rows > 60))
    return own & enough & (distance < CLOSE)


def _interior(motion: Motion, point: Point, alone: bool) -> Array:
    """For the largest e of the quadrupole's Kozai cycle, so that one grid serves all of it."""
    order, rows, columns, sense = np.transpose(_INTERIOR)
    a, pole = point.action**2, motion.frame[2]
    vertical = dot(point.j, pole) ** 2
    b = 3 + 5 * vertical + 2 * dot(point.e, point.e) - 5 * dot(point.e, pole) ** 2
    e = jnp.sqrt(jnp.maximum(1 - (b - jnp.sqrt(jnp.abs(b**2 - 60 * vertical))) / 6, 0))
    ratio = a * (1 + e) / (motion.a1 * (1 - motion.e1))
    highest = 2 - 3 / jnp.log(jnp.minimum(ratio, 0.8))
    turning = jnp.hypot(6 / _decay(motion.e1), highest * jnp.maximum(_peak(motion.e1) / 2, 1))
    enough = (10 / _decay(e) <= rows) & (2 * turning <= columns)
    # So close, the finest grid is still better than the multipoles.
    enough |= (ratio > 2 * _FAR) & (rows == rows.max())

    slow = 3 * ring_strengths(motion.mu, motion.a1, motion.e1, True)[0] * a**1.5 / motion.n1
    share = motion.n1 * a**1.5
    j = jnp.maximum(jnp.round(1 / (1 - share)), 2)
    second = alone | (slow > _SLOW) | (motion.mu > _RESONANT * (j - 1 - j * share) ** 2)
    own = (order == 1 + second) & ((sense < 0) == (point.j[2] < 0))
    return own & enough & ((not alone) | (ratio > _FAR) | (slow > _SLOW))
