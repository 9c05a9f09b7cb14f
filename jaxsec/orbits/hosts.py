"""What each orbit goes round: its host. Units are those of the total mass, with gm = 1."""

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxsec.orbits.geometry import LocalOrbit
from jaxsec.orbits.motion import SECONDARY, Motion, Scene
from jaxsec.orbits.planets import Planets
from jaxsec.orbits.system import System
from jaxsec.shapes import ArrayLike

# A horseshoe reaches about this many Hill radii beyond the perturber's a1. No perturber that has
# such orbits takes them further than this share of a1.
_HORSESHOE, _WIDEST_HORSESHOE = 1.2, 0.1


def host_names(system: System | Planets, hosts: ArrayLike) -> np.ndarray:
    """Such as "primary" or "barycentre", for the `host` of a result."""
    bodies = sorted(getattr(system, "perturbers", ()), key=lambda body: body.a1)
    between = [
        f"barycentre within {body.name or f'perturber {system.perturbers.index(body)}'}"  # type: ignore[union-attr]
        for body in bodies[1:]
    ]
    return np.array(["primary", *between, "barycentre", "secondary"], object)[np.asarray(hosts)]


def hosted(motions: Motion, state: Array, scene: Scene) -> tuple[Array, Scene]:
    """One barycentric state about its host, and its scene there.

    A body that is bound to a binary's secondary, within its Hill sphere, is its moon. Otherwise the
    host holds the perturbers inside the orbit. One in whose 1:1 the body may be stays outside.
    """
    origins, shares = _origins(motions, scene)
    own, count = (state - origins) / _speeds(shares), len(motions.a1)
    orbits, order = LocalOrbit.from_state(own), jnp.argsort(motions.rank)
    a, bound = orbits.a, orbits.a > 0
    a1, e1, hill = motions.a1, motions.e1 * scene.e1, (motions.mu * scene.mu / 3) ** (1 / 3)
    zone = (a1 * (1 + jnp.minimum(_HORSESHOE * hill, _WIDEST_HORSESHOE)))[order]

    within = bound[:count] & (a[:count] < zone)
    beyond = (orbits.p[count] > (1 + orbits.e[count]) * jnp.max(a1 * (1 + e1))) & bound[count]
    inner = within.any() & ~(beyond & (a[count] > zone[-1]))
    host = jnp.where(inner, jnp.argmax(within), count)
    if count == 1:
        reach = jnp.maximum(a[SECONDARY], jnp.linalg.norm(own[SECONDARY, :3]))
        is_moon = bound[SECONDARY] & (reach < hill[0] * a1[0])
        # In a wide orbit of the binary a body can be bound to both. The nearer one has it.
        is_moon &= ~inner | (jnp.linalg.norm(own[SECONDARY, :3]) < jnp.linalg.norm(own[0, :3]))
        host = jnp.where(is_moon, SECONDARY, host)
    share = shares[host]
    return own[host], scene._replace(t=scene.t * jnp.sqrt(share), host=host, share=share)


def barycentric(motions: Motion, state: Array, scene: Scene) -> Array:
    """The inverse of `hosted`."""
    origins, _ = _origins(motions, scene._replace(t=scene.t / jnp.sqrt(scene.share)))
    return state * _speeds(scene.share) + origins[scene.host]


def about_host(motions: Motion, state: Array, scene: Scene) -> Array:
    """As `hosted`, where the `scene` names the host already."""
    origins, shares = _origins(motions, scene)
    return (state - origins[scene.host]) / _speeds(shares[scene.host])


def _origins(motions: Motion, scene: Scene) -> tuple[Array, Array]:
    """Each host's barycentric state and share of the mass, by its code. The orbits are Jacobi's."""
    total = motions.seen(scene._replace(host=0 * scene.host, share=jnp.ones_like(scene.share)))
    states = total.orbit(scene.t).to_state() * _speeds(total.n1**2 * total.a1**3)
    outside = 1.0 * (motions.rank >= np.arange(len(motions.a1) + 1)[:, None])
    shares = 1 - outside @ total.mu
    origins = -(outside * total.mu / shares[motions.rank + 1]) @ states
    return jnp.vstack([origins, origins[0] + states[0]]), jnp.append(shares, total.mu[0])


def _speeds(gm: Array) -> Array:
    return jnp.where(np.arange(6) < 3, 1.0, jnp.sqrt(gm)[..., None])
