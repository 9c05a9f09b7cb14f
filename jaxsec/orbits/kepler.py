"""Kepler's equation, and the equation of the centre."""

from collections.abc import Callable

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from jaxsec.batch.xla import stored
from jaxsec.orbits.angles import quick_cos_sin, whole_turns
from jaxsec.shapes import Numbers


@jax.custom_jvp
def eccentric_anomaly(mean_anomaly: ArrayLike, e: ArrayLike) -> Array:
    """E with E − e sin E = M, for 0 <= e < 1 and any M. It winds with M."""
    turns = whole_turns(mean_anomaly)
    return _solved(mean_anomaly - turns, e, lambda x: (jnp.cos(x), jnp.sin(x)), jnp.cbrt) + turns


def _solved(reduced: Numbers, e: ArrayLike, cos_sin: Callable, cube_root: Callable) -> Array:
    """E for |M| <= π.

    Mikkola's (1987) cubic gives a start that is good to 2e-3 for every e, and two of Halley's
    steps then reach rounding.
    """
    alpha, beta = (1 - e) / (4 * e + 0.5), reduced / (8 * e + 1)
    root = cube_root(jnp.abs(beta) + jnp.sqrt(beta**2 + alpha**3))
    s = 2 * beta / (root**2 + alpha + (alpha / root) ** 2)
    s -= 0.078 * s**5 / (1 + e)

    def halley(_: int, anomaly: Array) -> Array:
        cos, sin = cos_sin(anomaly)
        excess, slope = anomaly - e * sin - reduced, 1 - e * cos
        return anomaly - excess / (slope - 0.5 * excess * (e * sin) / slope)

    return jax.lax.fori_loop(0, 2, halley, reduced + e * s * (3 - 4 * s**2))


@eccentric_anomaly.defjvp
def _eccentric_anomaly_jvp(primals: tuple, tangents: tuple) -> tuple[Array, Array]:
    (mean_anomaly, e), (d_mean, d_e) = primals, tangents
    anomaly = eccentric_anomaly(mean_anomaly, e)
    return anomaly, (d_mean + jnp.sin(anomaly) * d_e) / (1 - e * jnp.cos(anomaly))


@jax.custom_jvp
def anomaly_lead(e_cos_m: Array, e_sin_m: Array) -> Array:
    """E − M from e cos M and e sin M. It is smooth at e = 0, where M has no meaning."""
    mean_anomaly = jnp.arctan2(e_sin_m, e_cos_m)
    return eccentric_anomaly(mean_anomaly, jnp.hypot(e_cos_m, e_sin_m)) - mean_anomaly


@anomaly_lead.defjvp
def _anomaly_lead_jvp(primals: tuple, tangents: tuple) -> tuple[Array, Array]:
    (e_cos_m, e_sin_m), (d_cos, d_sin) = primals, tangents
    lead = anomaly_lead(e_cos_m, e_sin_m)
    cos, sin = jnp.cos(lead), jnp.sin(lead)
    return lead, (d_cos * sin + d_sin * cos) / (1 - e_cos_m * cos + e_sin_m * sin)


@jax.custom_jvp
def anomaly_gain(e_cos: Array, e_sin: Array, angles: Array) -> tuple[Array, Array]:
    """cos x and sin x, where E grows by x as M does by `angles`, from these e cos E and e sin E.

    It is smooth at e = 0. For many angles it is several times quicker than `eccentric_anomaly`,
    because it calls none of the library's functions that a CPU cannot vectorise.
    """

    def rough_cube_root(x: Array) -> Array:
        return stored(jnp.exp(jnp.log(x.astype(jnp.float32)) / 3).astype(x.dtype))

    first, e = jnp.arctan2(e_sin, e_cos), jnp.hypot(e_cos, e_sin)
    first_cos, first_sin, first, e = stored((*quick_cos_sin(first), first, e))
    mean = first - e_sin + angles
    anomaly = _solved(stored(mean - whole_turns(mean)), e, quick_cos_sin, rough_cube_root)
    cos, sin = quick_cos_sin(anomaly)
    return stored((cos * first_cos + sin * first_sin, sin * first_cos - cos * first_sin))


@anomaly_gain.defjvp
def _anomaly_gain_jvp(primals: tuple, tangents: tuple) -> tuple[tuple, tuple]:
    """From x − e cos E sin x + e sin E (1 − cos x) = angle."""
    (e_cos, e_sin, _), (d_cos, d_sin, d_angles) = primals, tangents
    cos, sin = anomaly_gain(*primals)
    change = (d_angles + d_cos * sin - d_sin * (1 - cos)) / (1 - e_cos * cos + e_sin * sin)
    return (cos, sin), (-sin * change, cos * change)


def equation_of_centre(e_cos_f: Array, e_sin_f: Array, eta: Array) -> Array:
    """f − M from e cos f, e sin f and η = √(1 − e²). It is smooth at e = 0."""
    return 2 * jnp.arctan(e_sin_f / (1 + eta + e_cos_f)) + eta * e_sin_f / (1 + e_cos_f)
