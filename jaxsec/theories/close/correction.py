"""Z2 + Z3 along one orbit's flow, as a polynomial that is fitted to their exact slopes; gm = 1.

On the torus they cost a thousand times what a step of the flow can afford. The flow keeps L, and
the symmetries of the problem leave six variables, with e1 and ĥ1 the perturber's:

    e², ĥ · ĥ1, e · e1, (e · ĥ1)², (j · e1)², (e · ĥ1)(j · e1).

All are regular, and a polynomial in them is a Hamiltonian, so the flow stays canonical.
"""

from itertools import combinations_with_replacement
from typing import NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from jaxsec.orbits.geometry import dot, turn, unit
from jaxsec.orbits.motion import Motion
from jaxsec.secular.hamiltonian import Own, Point, Term
from jaxsec.shapes import Numbers
from jaxsec.theories.close.torus import Torus

# Samples lie this far off the path in e and in the pole, so that they never all coincide.
_SCATTER = 0.01
# One more sample has an L larger by this share, for the second derivative.
_RISE = 1e-5
# The correction is far from linear over this range of cos i or sin²i, as it is over all of e².
_TILT = 0.2
# What the polynomial is expected to miss, as a share of the slopes. It keeps the fit from following
# a variable that the samples hardly vary.
_MISFIT = 1e-3

_MONOMIALS = np.array(list(combinations_with_replacement(range(7), 2)))  # 0 stands for 1


class Fit(NamedTuple):
    """One orbit's polynomial, or a batch's. With δL = L − action, and φ the monomials, it is

    (steady + δL by_action) · φ + curvature δL²/2 + tangent · (L, e, j).
    """

    action: Numbers
    centre: Numbers  # (6,): of the variables
    scale: Numbers  # (6,): one over their scales
    steady: Numbers
    by_action: Numbers
    curvature: Numbers
    tangent: Numbers  # (7,): it serves alone where only the rates of the moment are wanted

    @classmethod
    def zero(cls, rows: int) -> "Fit":
        sizes = (), (6,), (6,), (len(_MONOMIALS),), (len(_MONOMIALS),), (), (7,)
        return cls(*(np.zeros((rows, *size)) for size in sizes))


class Correction(Term):
    """For the perturber whose fit is `own.fits[place]`."""

    motion: Motion
    place: int = eqx.field(static=True)

    def energy(self, point: Point, t: Array, own: Own) -> Array:
        fit: Fit = own.fits[self.place]
        rise = point.action - fit.action
        monomials = _monomials(
            (_variables(self.motion, point, t, own.gain) - fit.centre) * fit.scale
        )
        linear = dot(fit.tangent, jnp.concatenate([point.action[None], point.e, point.j]))
        return (
            dot(fit.steady + rise * fit.by_action, monomials) + fit.curvature * rise**2 / 2 + linear
        )


def exact_slopes(torus: Torus, state: Array, t: Array) -> Array:
    """Those of `Torus.correction` by L, e and j, (7,), at a mean state."""
    slopes = jax.grad(lambda point: torus.correction(point.to_state(), t))(Point.from_state(state))
    return jnp.concatenate([slopes.action[None], slopes.e, slopes.j])


def scattered(path: Array) -> Array:
    """The samples (count + 1, 6) for mean states (count, 6) along a first, rough flow."""
    point, k = Point.from_state(path), np.arange(len(path))
    # Multiples of the golden angle never repeat. Turning every other pericentre by them reaches
    # what a slow Kozai cycle would.
    angle, normal = np.pi * (3 - np.sqrt(5)) * k, unit(point.j)
    e = turn(point.e, normal, angle * (k % 2))
    first, second = (turn(unit(e + 1e-3 * point.direction), normal, m * angle) for m in (2, 3))
    step = _SCATTER * point.j[:, None] @ point.j[..., None]
    moved = point._replace(e=e + step[:, 0] * first, j=point.j + step[:, 0] * second)
    moved = jax.tree.map(lambda x: x[np.append(k, 0)], moved)
    return moved._replace(action=moved.action.at[-1].mul(1 + _RISE)).to_state()


def fitted(motion: Motion, samples: Array, t: Array, slopes: Array) -> Fit:
    """From the `scattered` samples, their times and their `exact_slopes`."""
    points, curvature = Point.from_state(samples[:-1]), slopes[-1, 0] - slopes[0, 0]
    t, slopes, action = t[:-1], slopes[:-1], points.action[0]
    variables = jax.vmap(_variables, (None, 0, 0))(motion, points, t)
    # The variables' own scales. A monomial's coefficient should be as small as the least of them.
    centre, e1 = variables.mean(0), jnp.sqrt(motion.mean_square_e)
    e = jnp.sqrt(centre[0]) + _SCATTER
    sizes = jnp.stack(
        [e**2, jnp.asarray(_TILT), e * e1, _TILT * e**2, _TILT * e1**2, _TILT * e * e1]
    )
    scale = jnp.where(sizes > 0, 1 / sizes, 0.0)
    expected = jnp.append(1.0, sizes)[_MONOMIALS].min(1)

    def monomials(point: Point, t: Array) -> Array:
        return _monomials((_variables(motion, point.settled(), t) - centre) * scale)

    by = jax.vmap(jax.jacfwd(monomials))(points, t)
    design = jnp.concatenate([by.e, by.j], -1).swapaxes(1, 2).reshape(-1, len(_MONOMIALS))
    steady = _least_squares(design, slopes[:, 1:].ravel(), expected, _MISFIT * e)
    by_action = _least_squares(
        jax.vmap(monomials)(points, t), slopes[:, 0], expected, _MISFIT * e**2
    )
    curvature /= _RISE * action
    return Fit(action, centre, scale, steady, by_action, curvature, jnp.zeros(7))


def _least_squares(design: Array, values: Array, expected: Array, misfit: Array) -> Array:
    """With each coefficient drawn toward zero, the more the smaller it is `expected` to be."""
    scaled = design * expected
    normal = scaled.T @ scaled + misfit**2 * np.eye(len(expected))
    return expected * jnp.linalg.solve(normal, scaled.T @ values)


def _variables(motion: Motion, point: Point, t: Array, gain: ArrayLike = 1.0) -> Array:
    other = motion.orbit(t, gain)
    pole, e1 = unit(other.momentum), other.eccentricity
    height, lean = dot(point.e, pole), dot(point.j, e1)
    first = dot(point.e, point.e), dot(unit(point.j), pole), dot(point.e, e1)
    return jnp.stack([*first, height**2, lean**2, height * lean])


def _monomials(variables: Array) -> Array:
    padded = jnp.concatenate([jnp.ones(1), variables])
    return jnp.concatenate([padded[k] * padded[k:] for k in range(7)])
