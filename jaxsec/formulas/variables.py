"""The values of the symbols, for one orbit."""

import jax.numpy as jnp
import sympy as sp
from jaxtyping import Array, Float

from jaxsec.orbits.elements import Elements
from jaxsec.orbits.geometry import LocalOrbit, VectorOrbit
from jaxsec.orbits.kepler import eccentric_anomaly
from jaxsec.shapes import Numbers
from jaxsec.symbolic import symbols as sym

Scalar = Float[Array, ""]

SECULAR = (sym.a, sym.n, sym.e, sym.eta, sym.i, sym.g, sym.h, *sym.e_vec, *sym.j_vec)
ANOMALIES = (sym.f, sym.ell, sym.u)
PERTURBER = (sym.M1, sym.E1, sym.phi1, sym.r1, sym.f1)

# Added to e² and sin²i, it is lost in rounding, and keeps the derivatives of their roots finite.
_FLOOR = 1e-40


def shape_variables(
    gm: Numbers | float, a: Scalar, e: Float[Array, "3"], j: Float[Array, "3"]
) -> dict[sp.Symbol, Scalar]:
    """All of `SECULAR` but g and h, from the vectors e and j."""
    return {
        sym.a: a,
        sym.n: jnp.sqrt(gm / a**3),
        sym.e: jnp.sqrt(jnp.sum(e * e) + _FLOOR),
        sym.eta: jnp.sqrt(jnp.sum(j * j)),
        sym.i: jnp.arctan2(jnp.sqrt(j[0] ** 2 + j[1] ** 2 + _FLOOR), j[2]),
        **dict(zip([*sym.e_vec, *sym.j_vec], [*e, *j], strict=True)),
    }


def body_variables(gm: float, state: Float[Array, "6"]) -> dict[sp.Symbol, Scalar]:
    """`SECULAR` and `ANOMALIES` about `gm`. The angles are as in `Elements`; f, u wind with ℓ."""
    scaled = jnp.concatenate([state[:3], state[3:] / gm**0.5])
    orbit, elements = VectorOrbit.from_state(scaled), Elements.from_state(1.0, scaled)
    return shape_variables(gm, orbit.a, orbit.eccentricity, orbit.momentum) | {
        sym.g: jnp.asarray(elements.peri),
        sym.h: jnp.asarray(elements.node),
        sym.u: jnp.dot(scaled[:3], scaled[3:]) / jnp.sqrt(orbit.a) + elements.M,
        sym.ell: jnp.asarray(elements.M),
        sym.f: LocalOrbit.from_state(scaled).centre + elements.M,
    }


def perturber_variables(a1: float, e1: float, mean_anomaly: Scalar) -> dict[sp.Symbol, Scalar]:
    """`PERTURBER`: M1, E1, φ1 = E1 − M1, r1 = a1 (1 − e1 cos E1) and f1."""
    anomaly = eccentric_anomaly(mean_anomaly, e1)
    lead, distance = e1 * jnp.sin(anomaly), 1 - e1 * jnp.cos(anomaly)
    true = anomaly + 2 * jnp.arctan(lead / (distance + (1 - e1**2) ** 0.5))
    values = mean_anomaly, anomaly, lead, a1 * distance, true
    return dict(zip(PERTURBER, values, strict=True))
