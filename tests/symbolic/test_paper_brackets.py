from itertools import product

import jax
import numpy as np
import pytest

from jaxsec.orbits.system import System
from jaxsec.symbolic.paper.algebra import VARIABLES, Algebra, LieDerivative
from jaxsec.symbolic.paper.constants import FloatConstants
from jaxsec.symbolic.paper.steps import is_fast, solve_homological
from jaxsec.symbolic.paper.table import CANONICAL, derivative_table
from jaxsec.symbolic.series import Series, total
from tests.poisson import closed_form_variables, series_value

NU, E1 = 12, 0.3
CONSTANTS = FloatConstants(System(1.0, 0.01, 1.0, E1), np.array([3.3]))
# Six powers of δL, which stays below 0.005, are kept beyond the triple brackets' lowest order.
ALGEBRA = Algebra(CONSTANTS, NU, 2, 10 * NU, planar=False, circular=False)


def random_function(rng, terms=6, phi1=0):
    """A complex polynomial in the variables that are smooth at e = 0."""
    rows = []
    for _ in range(terms):
        z, z_bar, delta_l, c, depth = rng.integers(0, 3, 5)
        eta, u, h, anomaly = rng.integers(-2, 3, 4)
        turns = rng.integers(0, phi1 + 1)
        powers = (NU + z + z_bar + 2 * turns, delta_l, z + z_bar, eta, c, -depth, turns)
        angles = (z - z_bar + u, u, h, anomaly)
        rows.append((rng.normal(), dict(zip(VARIABLES, (*powers, *angles), strict=True))))
    return Series.of(VARIABLES, rows)


def random_point(rng):
    delta_l = rng.uniform(-0.005, 0.005)
    momentum = (1 + delta_l) * np.sqrt(1 - rng.uniform(0.05, 0.7) ** 2)
    return np.array([*rng.uniform(-3, 3, 4), delta_l, momentum, momentum * rng.uniform(-1, 1), 0])


@jax.jit
def variables_and_slopes(point):
    def variables(x):
        return closed_form_variables(x, 1.0, 1.0, E1)

    return jax.vmap(lambda tangent: jax.jvp(variables, (point,), (tangent,)), out_axes=(None, 0))(
        np.eye(8)
    )


def value(series, point):
    return series_value(series, jax.tree.map(np.asarray, variables_and_slopes(point)[0]))


def gradient(series, point):
    values, slopes = jax.tree.map(np.asarray, variables_and_slopes(point))
    return sum(series_value(series.derivative(x), values) * slopes[x] for x in VARIABLES)


def bracket(left, right):
    return LieDerivative(ALGEBRA, right)(left)


@pytest.mark.parametrize("seed", range(3))
def test_the_derivative_table_matches_autodiff(seed):
    point = random_point(np.random.default_rng(seed))
    values, slopes = variables_and_slopes(point)
    at = [complex(values[name]) for name in ("e", "eta", "f", "c")] + [1 + point[4]]
    place = dict(zip(CANONICAL, (0, 4, 1, 5, 2, 6), strict=True))
    for x, y in product(derivative_table(), CANONICAL):
        entry = derivative_table()[x][y]
        entry = complex(entry.as_expr().subs(zip(entry.field.symbols, at, strict=True)))
        # The table takes every angle times i.
        expected = slopes[x][place[y]] / (values["f"] if x == "f" else 1)
        assert entry * (1j if y.islower() else 1) == pytest.approx(complex(expected), abs=1e-10)


@pytest.mark.parametrize("seed", range(4))
def test_brackets_match_autodiff_through_keplers_equation(seed):
    rng = np.random.default_rng(seed)
    function, generator = random_function(rng), random_function(rng, phi1=1)
    derivative = LieDerivative(ALGEBRA, generator)
    closed, kernel = derivative(function), derivative.of_kernel()
    for point in (random_point(rng) for _ in range(3)):
        left, right = gradient(function, point), gradient(generator, point)
        expected = left[:4] @ right[4:] - left[4:] @ right[:4]
        assert value(closed, point) == pytest.approx(expected, rel=1e-10, abs=1e-10)
        expected = -right[0] - CONSTANTS.y[0] * right[3]
        assert value(kernel, point) == pytest.approx(expected, rel=1e-10, abs=1e-10)


@pytest.mark.parametrize("seed", range(2))
def test_antisymmetry_and_the_jacobi_identity(seed):
    rng = np.random.default_rng(seed)
    x, y, z = (random_function(rng, terms=2) for _ in range(3))
    assert len(bracket(x, y)) > 0
    assert not len(bracket(x, y) + bracket(y, x))
    cycle = [bracket(bracket(p, q), r) for p, q, r in ((x, y, z), (y, z, x), (z, x, y))]
    point = random_point(rng)
    assert abs(value(total(cycle), point)) < 1e-10 * max(abs(value(p, point)) for p in cycle)


def test_brackets_stay_regular_at_zero_eccentricity():
    rng = np.random.default_rng(0)
    result = bracket(random_function(rng), random_function(rng))
    spare = result.power("e") - abs(result.power("f") - result.power("g"))
    assert (spare >= 0).all() and (spare % 2 == 0).all()


def test_the_generator_solves_the_homological_equation():
    """Proposition 2, with slow terms over the first, second and third power of r1."""
    fast = random_function(np.random.default_rng(1), terms=20).shifted(r1=-1)
    slow = Series.of(VARIABLES, [(0.3 * k, {"r1": -k, "h": 2, "c": k % 2}) for k in (1, 2, 3)])
    source = fast + slow
    source = source.shifted(sigma=NU - source.power("sigma")).collected()
    generator, secular = solve_homological(ALGEBRA, source)
    assert not is_fast(secular).any() and not secular.power("r1").any()
    kernel = LieDerivative(ALGEBRA, generator).of_kernel()
    assert not len(total([kernel, source, -secular]).up_to("sigma", NU))
