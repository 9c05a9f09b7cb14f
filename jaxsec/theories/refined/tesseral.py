"""The part of the refined generator that depends on the perturber's anomaly.

Along the orbit, at the angle θ ahead of the body, harmonic j of the potential is
exp(−i j M1) Σₛ F[s, j] exp(i s θ). One step divides by the paper's divisors s n − j, and leaves
the defect −n (∂f/∂ℓ − 1) ∂χ/∂θ, which the next step treats in the same way. The generator is the
sum of the steps at θ = 0.

Arrays are (harmonics s, harmonics j, orbits). Complex ones are pairs of real arrays, because XLA
does not vectorise complex arithmetic on the CPU.
"""

from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxsec.batch.xla import stored
from jaxsec.secular.powers import Pair


class Tesseral(NamedTuple):
    """What the steps act on."""

    source: Pair  # F
    n: Array  # (orbits,)
    stencil: Array  # (5, orbits): the defect's b0, Re b1, Im b1, Re b2, Im b2
    phase: Pair  # cos and sin of j M1, (j, orbits)


class Steps(NamedTuple):
    """The terms u[k] of each step k, with χ = 2 Re Σ u exp(−i j M1)/i."""

    terms: Pair  # (steps, s, j, orbits)
    sizes: Array  # (steps, j, orbits): Σₛ |s u|²
    taken: Array  # (steps, j, orbits): whether the step is part of the generator


def take_steps(problem: Tesseral, inverse_divisors: Array, steps: int, choose: bool) -> Steps:
    """With `choose`, each harmonic j of each orbit stops at its smallest term."""
    s = _orders(inverse_divisors)

    def step(source: Pair, _: None) -> tuple[Pair, Pair]:
        term = source[0] * inverse_divisors, source[1] * inverse_divisors
        return _convolve(problem.stencil, (s * term[0], s * term[1])), term

    _, terms = jax.lax.scan(step, problem.source, length=steps)
    sizes = jnp.tensordot(s.ravel() ** 2, terms[0] ** 2 + terms[1] ** 2, (0, 1))
    last = jnp.argmin(sizes, axis=0) if choose else jnp.full(sizes.shape[1:], steps)
    return Steps(terms, sizes, last >= np.arange(steps)[:, None, None])


@partial(jax.custom_jvp, nondiff_argnums=(3, 4))
def tesseral_generator(
    problem: Tesseral, inverse_divisors: Array, wanted: Array, steps: int, choose: bool
) -> Array:
    """The sum of the `wanted` steps, (orbits,). The divisors' derivative is taken through n."""
    result = take_steps(problem, inverse_divisors, steps, choose)
    return _value(problem, _sums(result.terms, result.taken * wanted))


@tesseral_generator.defjvp
def _tesseral_jvp(steps: int, choose: bool, primals: tuple, tangents: tuple) -> tuple[Array, Array]:
    """By the adjoint sweep, which is four times faster than the one that JAX derives."""
    (problem, inverse_divisors, wanted), change = primals, tangents[0]
    result = take_steps(problem, inverse_divisors, steps, choose)
    weights, s = result.taken * wanted, _orders(inverse_divisors)
    cos, sin = problem.phase

    def back(later: Pair, weight: Array) -> tuple[Pair, Pair]:
        real, imag = _convolve(problem.stencil, later)
        adjoint = (
            inverse_divisors * (s * real - 2 * weight * sin),
            inverse_divisors * (s * imag + 2 * weight * cos),
        )
        return adjoint, adjoint

    zero = jnp.zeros_like(inverse_divisors)
    by_source, adjoints = jax.lax.scan(back, (zero, zero), weights, reverse=True)
    real, imag = adjoints
    slope = s * result.terms[0], s * result.terms[1]
    by_n = -_per_orbit(real * slope[0] + imag * slope[1])
    by_stencil = _correlate((real[1:], imag[1:]), (slope[0][:-1], slope[1][:-1]))
    sums = _sums(result.terms, weights)
    return _value(problem, sums), (
        _per_orbit(by_source[0] * change.source[0] + by_source[1] * change.source[1])
        + by_n * change.n
        + jnp.sum(by_stencil * change.stencil, axis=0)
        + _value(change, sums)
    )


def _orders(like: Array) -> np.ndarray:
    half = like.shape[0] // 2
    return np.arange(-half, half + 1.0)[:, None, None]


def _per_orbit(values: Array) -> Array:
    """The sum over all other axes, as a matrix product: that is three times faster on the CPU."""
    rows = values.reshape(-1, values.shape[-1])
    return jnp.ones(len(rows)) @ rows


def _sums(terms: Pair, weights: Array) -> Pair:
    real, imag = (jnp.sum(jnp.sum(part, axis=1) * weights, axis=0) for part in terms)
    return real, imag


def _value(problem: Tesseral, sums: Pair) -> Array:
    return 2 * jnp.sum(sums[1] * problem.phase[0] - sums[0] * problem.phase[1], axis=0)


def _convolve(stencil: Array, series: Pair) -> Pair:
    """The series times b0 + 2 Re(b1 exp(iθ) + b2 exp(2iθ)), within its own band of harmonics."""
    # A CPU does not vectorise what reads through a `pad`.
    x, y = (stored(jnp.zeros((len(v) + 4, *v.shape[1:]))).at[2:-2].set(v) for v in series)
    b0, re1, im1, re2, im2 = stencil

    def even(v: Array) -> Array:
        return b0 * v[2:-2] + re1 * (v[1:-3] + v[3:-1]) + re2 * (v[:-4] + v[4:])

    def odd(v: Array) -> Array:
        return im1 * (v[1:-3] - v[3:-1]) + im2 * (v[:-4] - v[4:])

    return even(x) - odd(y), even(y) + odd(x)


def _correlate(adjoint: Pair, series: Pair) -> Array:
    """The derivative of Re Σ conj(adjoint) · _convolve(stencil, series) by the stencil."""
    (p, q), (x, y) = adjoint, series
    parts = [p * x + q * y]
    for lag in (1, 2):
        up, down = np.s_[:, lag:], np.s_[:, :-lag]
        parts.append(p[up] * x[down] + q[up] * y[down] + p[down] * x[up] + q[down] * y[up])
        parts.append(q[up] * x[down] - p[up] * y[down] - q[down] * x[up] + p[down] * y[up])
    return jnp.stack([_per_orbit(part) for part in parts])
