"""The restricted problem as y′ = f(t, y), and a stretch of it through `diffeqsolve`.

Units have gm = a1 = n1 = 1.
"""

from collections.abc import Callable
from typing import NamedTuple

import diffrax
import jax
import jax.numpy as jnp
from jax import Array

from jaxsec.batch.solvers import Solving
from jaxsec.direct.settings import Scalar
from jaxsec.orbits.kepler import eccentric_anomaly
from jaxsec.status import Status

# The members are points. Only a pass within about 1e-8 a1 of one needs a step below this.
_SHORTEST_STEP = 1e-13
# Rounding makes the step vanish as far as 1e-5 a1 from a member. Beyond this, the solver failed.
_NEAR = 1e-3
# Of the binary's least separation. Further out, barycentric states lose less than a digit.
_HOSTED = 0.3


class Binary(NamedTuple):
    """States are about the point at `lever` times the perturber's position from the primary.

    That is the barycentre for 0, the primary for −mu, and the perturber for 1 − mu.
    """

    mu: Scalar
    e1: Scalar
    lever: Scalar = 0.0

    def separation(self, t: Scalar) -> Array:
        """The perturber's state (6,) about the primary."""
        anomaly, eta = eccentric_anomaly(t, self.e1), jnp.sqrt(1 - self.e1**2)
        cos, sin = jnp.cos(anomaly), jnp.sin(anomaly)
        rate = 1 / (1 - self.e1 * cos)
        return jnp.stack([cos - self.e1, eta * sin, 0.0, -rate * sin, rate * eta * cos, 0.0])

    def about_host(self, t: Scalar, state: Array) -> "Binary":
        """About the member that a barycentric `state` is close to, if any, so as to keep digits."""
        near = [jnp.linalg.norm(x) < _HOSTED * (1 - self.e1) for x in _offsets(t, state, self)[:2]]
        return self._replace(lever=jnp.select(near, [-self.mu, 1 - self.mu], 0.0))


class Reached(NamedTuple):
    """Where `solve` stopped. It `ran_out` if that was for lack of steps."""

    t: Array
    y: Array
    steps: Array
    ran_out: Array


def vector_field(t: Scalar, state: Array, binary: Binary) -> Array:
    """d(state)/dt for one state (6,)."""
    offsets = _offsets(t, state, binary)
    squares = [jnp.sum(offset**2) for offset in offsets]
    primary, perturber, tide = (
        x / (s * jnp.sqrt(s)) for x, s in zip(offsets, squares, strict=True)
    )
    pull = (1 - binary.mu) * primary + binary.mu * perturber + binary.lever * tide
    return jnp.concatenate([state[3:], pull])


def clearance(t: Scalar, state: Array, binary: Binary) -> Array:
    """The distance to the nearer member."""
    return jnp.minimum(*map(jnp.linalg.norm, _offsets(t, state, binary)[:2]))


def _offsets(t: Scalar, state: Array, binary: Binary) -> tuple[Array, Array, Array]:
    """The primary and the perturber as seen from the body, and the perturber from the primary."""
    (mu, _, lever), r1 = binary, binary.separation(t)[:3]
    return -state[:3] + (-mu - lever) * r1, -state[:3] + (1 - mu - lever) * r1, r1


def solve(
    field: Callable[[Array, Array], Array],
    span: tuple[Scalar, Scalar],
    y: Array,
    solving: Solving,
    tolerances: tuple[Scalar, Scalar],
    event: diffrax.Event | None = None,
) -> Reached:
    """Forward over `span`, with `tolerances` = (rtol, atol).

    Diffrax checks `dt0`, `SaveAt(ts=...)` and `throw=True` with host callbacks, and JAX keeps
    no function with a callback in its cache on disk: none of the three is used.
    """
    solution = diffrax.diffeqsolve(
        diffrax.ODETerm(lambda t, y, _: field(jnp.asarray(t), y)),
        solving.solver,
        *span,
        None,
        y,
        stepsize_controller=diffrax.PIDController(
            *tolerances, dtmin=_SHORTEST_STEP, force_dtmin=False
        ),
        adjoint=diffrax.ForwardMode(),
        event=event,
        max_steps=solving.max_steps,
        throw=False,
    )
    t, y = jax.tree.map(lambda saved: saved[0], (solution.ts, solution.ys))
    ran_out = jnp.asarray(solution.result == diffrax.RESULTS.max_steps_reached)
    return Reached(t, y, solution.stats["num_steps"], ran_out)


def failure(reached: Reached, distance: Array) -> Array:
    """The status of a solution that stopped short, at this `distance` from the nearer member."""
    return jnp.where(~reached.ran_out & (distance < _NEAR), Status.COLLISION, Status.STEP_LIMIT)
