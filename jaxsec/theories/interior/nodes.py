"""The multipoles of one orbit as sums over nodes, which equal the formulas to rounding.

Each is a trigonometric polynomial in the body's eccentric anomaly and in the perturber's true one.
So a few equal steps in those give its means, integrals and derivatives exactly, at any e and e1.
"""

from functools import cache
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxsec.orbits.geometry import dot, turn, unit
from jaxsec.orbits.kepler import anomaly_lead
from jaxsec.secular.hamiltonian import Point
from jaxsec.secular.method import Pair


def mean_weights(degree: int, pair: Pair) -> Array:
    """The `potentials`' weights (n, 1, directions) for the mean over the perturber's orbit."""
    anomalies = _angles(2 * degree)
    return _weights(degree, pair, 1 / (len(anomalies) * _rate(pair.e1, anomalies)[None]))


def generator_weights(degree: int, steps: int, pair: Pair, place: tuple) -> Array:
    """The weights (n, 1 + steps, directions) for ∫ H dt, H, −dH/dt, d²H/dt², …

    The perturber is at the `place` cos f1, sin f1, f1 − M1. The integral has the mean zero.
    """
    highest = 2 * (degree + steps) - 1
    anomalies, k = _angles(2 * highest + 1), np.arange(1, highest + 1)
    cos, sin = (wave(np.outer(anomalies, k)) * 2 / len(anomalies) for wave in (np.cos, np.sin))
    n1, eta1, rate = jnp.sqrt(1 + pair.mu), jnp.sqrt(1 - pair.e1**2), _rate(pair.e1, anomalies)
    now = k * jnp.arctan2(place[1], place[0])
    mean_cos = jnp.cumprod(jnp.full(highest, -pair.e1 / (1 + eta1))) * (1 + k * eta1)
    periodic = cos @ (jnp.sin(now) / k) - sin @ ((jnp.cos(now) - mean_cos) / k)
    rows = [(place[2] / len(anomalies) + periodic) / (n1 * rate)]
    row = 1 / len(anomalies) + cos @ jnp.cos(now) + sin @ jnp.sin(now)
    for _ in range(steps):
        rows.append(row)
        row = -(row * n1 * rate) @ _calculus(len(anomalies), 1)
    return _weights(degree, pair, jnp.stack(rows))


def potentials(action: Array, curve: tuple[Array, Array], weights: Array) -> Array:
    """Σ rⁿ Pₙ(cos ψ) times the `weights`, from n = 2 on, at each node of the `curve`."""
    positions, radii = (action**2 * x for x in curve)
    angles = _angles(weights.shape[-1]) / 2
    along = positions[:, :1] * np.cos(angles) + positions[:, 1:2] * np.sin(angles)

    def add(carry: tuple, given: tuple) -> tuple[tuple, None]:
        (lower, last, total), (n, weight) = carry, given
        new = (2 - 1 / n) * along * last - (1 - 1 / n) * radii[:, None] ** 2 * lower
        return (last, new, total + (weight[:, None] * new).sum(-1)), None

    start = jnp.ones_like(along), along, jnp.zeros((weights.shape[1], len(radii)))
    return jax.lax.scan(add, start, (2.0 + np.arange(len(weights)), weights))[0][2]


def ellipse(point: Point, count: int, from_body: bool = False) -> tuple[Array, Array]:
    """Positions and distances over a, at equal steps of the eccentric anomaly."""
    _, e, j, first = point.settled()
    normal = unit(j)
    across = jnp.cross(normal, e)
    if from_body:
        first = turn(first, normal, anomaly_lead(dot(e, first), dot(across, first)))
    angles = _angles(count)[:, None]
    circle = np.cos(angles) * first + np.sin(angles) * jnp.cross(normal, first)
    flattening = dot(circle, across)[:, None] * across / (1 + jnp.sqrt(dot(j, j)))
    return circle - flattening - e, 1 - dot(circle, e)


def mean_potential(point: Point, weights: Array) -> Array:
    """The mean over the body's orbit, for `mean_weights`."""
    curve = ellipse(point, len(weights) + 3)
    return jnp.mean(potentials(point.action, curve, weights)[0] * curve[1])


def generator(point: Point, weights: Array) -> Array:
    """χ with n ∂χ/∂ℓ + ∂χ/∂t = H − Z, in steps, for `generator_weights`.

    Step k integrates (−∂/∂t)ᵏ⁻¹ H over the body's own time k times. The mean over that time is
    integrated over the perturber's instead.
    """
    count = 2 * (len(weights) + weights.shape[1]) + 3
    curve = ellipse(point, count, from_body=True)
    slow, *sources = potentials(point.action, curve, weights)
    radii, total = curve[1], jnp.zeros(count)
    for source in reversed(sources):
        total += source
        total = _calculus(count, -1) @ ((total - jnp.mean(total * radii)) * radii) * point.action**3
    return total[0] + jnp.mean((slow - total) * radii)


def _angles(count: int) -> np.ndarray:
    return 2 * np.pi * np.arange(count) / count


def _rate(e1: Any, anomalies: np.ndarray) -> Array:
    """df1/dM1."""
    return (1 + e1 * np.cos(anomalies)) ** 2 / (1 - e1**2) ** 1.5


def _weights(degree: int, pair: Pair, rows: Array) -> Array:
    """`rows` (k, nodes) act on functions of f1. These act on −mu Pₙ(cos ψ)/r1ⁿ⁺¹ likewise."""
    count = rows.shape[1]
    inverse = (1 + pair.e1 * np.cos(_angles(count))) / (1 - pair.e1**2)
    powers = inverse ** np.arange(3.0, degree + 2)[:, None]
    return jnp.matmul(rows * powers[:, None], _interpolation(degree, count)) * -pair.mu


@cache
def _interpolation(degree: int, count: int) -> np.ndarray:
    """(n, count, directions): Pₙ at equal steps of f1, from directions on half a circle."""
    angles = _angles(count)[:, None] - _angles(degree + 1) / 2
    kernels = [sum(np.cos(m * angles) for m in range(-n, n + 1, 2)) for n in range(2, degree + 1)]
    return np.array(kernels) / (degree + 1)


@cache
def _calculus(count: int, power: int) -> np.ndarray:
    """The derivative (1) or the integral (−1) on an odd `count` of nodes."""
    k = np.arange(1.0, count // 2 + 1)
    angles = (_angles(count)[:, None] - _angles(count))[..., None] * k
    return -power * 2 / count * np.sin(angles) @ k**power
