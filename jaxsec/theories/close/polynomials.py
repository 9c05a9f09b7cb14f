"""A costly Hamiltonian along one orbit's flow, as a polynomial fitted to its exact slopes; gm = 1.

The flow keeps L, and for each perturber the symmetries leave seven variables. With e1 and ĥ1 the
perturber's, and j · ĥ1 in place of ĥ · ĥ1 if it is outside, they are

    e², ĥ · ĥ1, e · e1, (e · ĥ1)², (j · e1)², (e · ĥ1)(j · e1), e1².

All are regular, and a polynomial in them is a Hamiltonian, so the flow stays canonical.
"""

from functools import partial, reduce
from itertools import combinations_with_replacement
from operator import add, mul, sub
from typing import ClassVar, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from jaxsec.batch.xla import stored, sums
from jaxsec.orbits.geometry import dot, turn, unit
from jaxsec.orbits.motion import Motion
from jaxsec.orbits.vectors import Vector
from jaxsec.secular.hamiltonian import Own, Parts, Point, Slopes, Term
from jaxsec.shapes import Numbers
from jaxsec.theories.close.grids import HEAVY

# Samples lie this far off the path in e and in the pole, so that they never all coincide.
SCATTER = 0.01
# The Hamiltonian is far from linear over this range of cos i or sin²i, as it is over all of e².
_TILT = 0.2
# What the polynomial is expected to miss, as a share of the slopes. It keeps the fit from following
# a variable that the samples hardly vary.
_MISFIT = 1e-3
_LEAST_SQUARE = 1e-100  # for a perturber whose slopes are all zero

_VARIABLES = 7
_MONOMIALS = np.array(list(combinations_with_replacement(range(_VARIABLES + 1), 2)))  # 0 is for 1
# Each monomial as a symmetric matrix.
_FORMS = np.einsum("mi,mj->mij", *np.eye(_VARIABLES + 1)[_MONOMIALS.T])
_FORMS = (_FORMS + _FORMS.swapaxes(1, 2)) / 2


class Roughness(NamedTuple):
    """How far from a polynomial the sampled function may be."""

    misfits: Numbers  # multiples of the usual one: each gives a fit, which counts by its likelihood
    outlier: Numbers | None  # slopes of so many times the median count half, and steeper ones fade


# Next to a resonance or an encounter Z2 is nothing like a polynomial, and one that went through all
# samples would be wild between them. The numbers were set on `experiments/close_paths.py 1`.
SMOOTH, ROUGH = Roughness(np.ones(1), None), Roughness(10.0 ** np.arange(4), np.array(3.0))


class Fit(NamedTuple):
    """One perturber's polynomial on one orbit, and so at one L. With φ the monomials, it is

    steady · φ + tangent · (L, e, j), and its slope by L has by_action · φ more.
    """

    centre: Numbers  # of the variables
    scale: Numbers  # one over their scales
    steady: Numbers
    by_action: Numbers
    tangent: Numbers  # (7,): it serves alone where only the rates of the moment are wanted

    @classmethod
    def zero(cls, *shape: int) -> "Fit":
        sizes = *[(_VARIABLES,)] * 2, *[(len(_MONOMIALS),)] * 2, (7,)
        return cls(*(np.zeros((*shape, *size)) for size in sizes))


class Polynomials(Term):
    """The sum of `own.fits`, one for each perturber. Without the `longitude` it is quicker."""

    motions: Motion
    longitude: bool = eqx.field(static=True, default=True)
    lanes: ClassVar[int] = 32

    def moment(self, t: Array, own: Own) -> tuple[Vector, Vector]:
        return stored(_axes(self.motions.seen(own.scene), t, own.gain))

    def near(self, start: Point, own: Own) -> Slopes:
        fit, outside = own.fits, self.motions.seen(own.scene).outside
        # On the axes (variable, variable, perturber), with the scales taken in.
        scale = jnp.vstack([jnp.ones(len(outside)), fit.scale.T])
        forms, by_action = (
            stored(jnp.einsum("mij,pm->ijp", _FORMS, x) * scale * scale[:, None])
            for x in (2 * fit.steady, fit.by_action)
        )
        tangent, centre = fit.tangent.sum(0), stored(fit.centre.T)

        def applied(rows: Array, x: list[Array]) -> list[Array]:
            return [reduce(add, map(mul, row[1:], x), row[0]) for row in rows]

        def slopes(point: Point, axes: tuple[Vector, Vector]) -> Point:
            (_, e, j, _), (pole, e1) = Parts.of(point), axes
            x = stored([*map(sub, _variables(e, j, pole, e1, outside), centre)])
            square, tilt, along, high, leaning, both, _ = stored(applied(forms[1:], x))
            height, lean, over_eta = e @ pole, j @ e1, jax.lax.rsqrt(j @ j)
            by_e = e * (2 * square) + e1 * along + pole * (2 * height * high + lean * both)
            by_j = (pole - j * jnp.where(outside, 0.0, j @ pole * over_eta**2)) * (
                tilt * jnp.where(outside, 1.0, over_eta)
            ) + e1 * (2 * lean * leaning + height * both)
            first, *rest = applied(by_action, x)
            lead = reduce(add, map(mul, rest, x), first) if self.longitude else 0 * square
            total = [*map(add, sums([lead, *by_e, *by_j]), jnp.unstack(tangent))]
            return Point(total[0], jnp.stack(total[1:4]), jnp.stack(total[4:]), jnp.zeros(3))

        return slopes


def flat(slopes: Point) -> Array:
    """By L, e and j, (..., 7)."""
    return jnp.concatenate([slopes.action[..., None], slopes.e, slopes.j], -1)


def scattered(distance: ArrayLike, path: Array) -> Array:
    """The samples for mean states (count, 6) along a first, rough flow."""
    point, k = Point.from_state(path), np.arange(len(path))
    # Multiples of the golden angle never repeat. Turning every other pericentre by them reaches
    # what a slow Kozai cycle would.
    angle, normal = np.pi * (3 - np.sqrt(5)) * k, unit(point.j)
    e = turn(point.e, normal, angle * (k % 2))
    first, second = (turn(unit(e + 1e-3 * point.direction), normal, m * angle) for m in (2, 3))
    step = distance * dot(point.j, point.j)[:, None]
    return point._replace(e=e + step * first, j=point.j + step * second).to_state()


def fitted(
    motion: Motion,
    roughness: Roughness,
    gain: Array,
    samples: Array,
    t: Array,
    used: Array,
    slopes: Array,
    centre: Array,
) -> tuple[Fit, Array]:
    """For one perturber as the orbit sees it, and the mean square of the slopes that it misses.

    It takes the `scattered` samples, their times, which are `used`, and their `flat` slopes. A
    `centre` of NaN is that of the samples.
    """
    points, slopes = Point.from_state(samples), jnp.where(used[:, None], slopes, 0.0)

    def variables(point: Point, t: Array) -> tuple[Array, Array]:
        _, e, j, _ = Parts.of(point.settled())
        return (jnp.stack(_variables(e, j, *_axes(motion, t, gain), motion.outside)),) * 2

    by, values = jax.vmap(jax.jacfwd(variables, has_aux=True))(points, t)
    centre = jnp.where(jnp.isnan(centre), used @ values / used.sum(), centre)
    # The variables' own scales. A monomial's coefficient should be as small as the least of them.
    is_eccentric = motion.mean_square_e > 0
    e1 = is_eccentric * jnp.sqrt(jnp.where(is_eccentric, motion.mean_square_e, 1.0))
    e = jnp.sqrt(centre[0]) + SCATTER
    sizes = jnp.array([e**2, _TILT, e * e1, _TILT * e**2, _TILT * e1**2, _TILT * e * e1, e1**2])
    basis = Fit.zero()._replace(centre=centre, scale=(sizes > 0) / jnp.where(sizes > 0, sizes, 1.0))
    expected, x = jnp.append(1.0, sizes)[_MONOMIALS].min(1), _scaled(values, basis)

    # Around a heavy binary the corrections are large, and any bias would show in the frequencies.
    count, is_rough = used.sum(), motion.outside | (motion.mu < HEAVY)
    if roughness.outlier is not None:
        squares = jnp.sum(slopes[:, 1:] ** 2, 1) + _LEAST_SQUARE
        median = jnp.sort(jnp.where(used, squares, np.inf))[count // 2]
        used = used / (1 + is_rough * (squares / (roughness.outlier**2 * median)) ** 2)
        slopes = slopes * used[:, None]

    by_x = jnp.concatenate([by.e, by.j], -1) * basis.scale[:, None]
    design = 2 * jnp.einsum("mij,si,sjv->svm", _FORMS[..., 1:], x * used[:, None], by_x)
    design, wanted = design.reshape(-1, len(_MONOMIALS)), slopes[:, 1:].ravel()
    misfits = e * _MISFIT * jnp.where(is_rough, roughness.misfits, 1.0)
    each = jax.vmap(partial(_least_squares, design, wanted, expected))(misfits)
    # Both kinds of slope have two independent parts. The scale of all is left free.
    steady = jax.nn.softmax(-2 * count * jnp.log(each.cost) - each.freedom) @ each.solution
    monomials = x[:, _MONOMIALS].prod(-1) * used[:, None]
    by_action = _least_squares(monomials, slopes[:, 0], expected, _MISFIT * e**2).solution
    fit = basis._replace(steady=steady, by_action=by_action)
    return fit, jnp.mean((design @ steady - wanted) ** 2)


class _Solved(NamedTuple):
    """With the coefficients and the misses normal, n values have the likelihood

    cost^(−n/2) exp(−freedom).
    """

    solution: Array
    cost: Array  # the sum of squares that it minimises
    freedom: Array  # the logarithm of how much the values narrow the coefficients down


def _least_squares(design: Array, values: Array, expected: Array, misfit: Array) -> _Solved:
    """With each coefficient drawn toward zero, the more the smaller it is `expected` to be."""
    scaled = design * expected
    normal = scaled.T @ scaled + misfit**2 * np.eye(len(expected))

    # By Gauss and Jordan, which needs no pivots here. The CPU's LAPACK shares a batch of this size
    # among the threads that also run our kernels, and two such calls wait for each other for good.
    def eliminate(rows: Array, k: Array) -> tuple[Array, Array]:
        pivot, is_own = rows[k] / rows[k, k], np.arange(len(rows))[:, None] == k
        return jnp.where(is_own, pivot, rows - rows[:, k, None] * pivot), rows[k, k]

    rows = jnp.column_stack([normal, scaled.T @ values])
    rows, pivots = jax.lax.scan(eliminate, rows, jnp.arange(len(rows)))
    x = rows[:, -1]
    cost = jnp.sum((scaled @ x - values) ** 2) + misfit**2 * x @ x + _LEAST_SQUARE
    return _Solved(expected * x, cost, jnp.log(pivots / misfit**2).sum() / 2)


def _axes(motion: Motion, t: Array, gain: ArrayLike) -> tuple[Vector, Vector]:
    """ĥ1 and e1."""
    (ex, ey), first, second, pole = motion.ellipse(t, gain)
    return pole, first * ex + second * ey


def _variables(e: Vector, j: Vector, pole: Vector, e1: Vector, outside: Array) -> list[Array]:
    height, lean = e @ pole, j @ e1
    tilt = j @ pole * jnp.where(outside, 1.0, jax.lax.rsqrt(j @ j))
    return [e @ e, tilt, e @ e1, height**2, lean**2, height * lean, e1 @ e1]


def _scaled(values: Array, fit: Fit) -> Array:
    """1, and the variables from their centre."""
    x = (values - fit.centre) * fit.scale
    return jnp.concatenate([jnp.ones_like(x[..., :1]), x], -1)
