"""Hamilton's secular equations for one mean orbit, with gm = 1.

They are Milankovitch's, for the vectors e and j = η ĥ. The body's place is the angle Λ from a unit
vector that is carried along in the orbit's plane without turning in it, so that
dΛ/dt = dℓ/dt + dg/dt + cos i dh/dt. Nothing is singular at any e or i.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import diffrax
import jax
import jax.numpy as jnp
from jax import Array

from jaxsec.orbits.elements import Elements
from jaxsec.orbits.geometry import VectorOrbit, turn, unit
from jaxsec.secular.hamiltonian import SecularHamiltonian

Terms = tuple[SecularHamiltonian, ...]

_TOLERANCE = 5e-10
# In radians of precession. A circular coplanar orbit gives the error control nothing to see,
# and the derivatives of the flow would otherwise be wrong there.
_LONGEST_STEP = 0.5
_NEARLY = 1e-7


class Limits(NamedTuple):
    """They are values, not shapes, so that one compiled function serves them all."""

    steps: Any
    outputs: Any  # later entries of `elapsed` repeat the last of these, and are skipped


class Path(NamedTuple):
    """Mean states at the outputs, NaN where not reached."""

    states: Array  # (T, 6)
    extremes: Array  # (T, 2, 6): until then, the most eccentric and the most prograde orbit
    out_of_steps: Any


def vector_field(terms: Terms, orbit: VectorOrbit) -> Callable[[Array], Array]:
    """d/dt of y = (e, j, carried vector, Λ less the Kepler rate times t), for this orbit's L."""
    action = jnp.sqrt(orbit.a)
    parts = [term.at(action, jnp.linalg.norm(orbit.momentum)) for term in terms]

    def hamiltonian(e: Array, j: Array) -> tuple[Any, Any]:
        values, by_action = zip(*(part(e, j) for part in parts), strict=True)
        return sum(values), sum(by_action)

    def field(y: Array) -> Array:
        e, j, carried = y[:3], y[3:6], y[6:9]
        (by_e, by_j), by_action = jax.grad(hamiltonian, (0, 1), has_aux=True)(e, j)
        eta = jnp.sqrt(j @ j)
        de = -(jnp.cross(j, by_e) + jnp.cross(e, by_j)) / action
        dj = -(jnp.cross(j, by_j) + jnp.cross(e, by_e)) / action
        lead = by_action + (e @ e * (j @ by_j) / eta - eta * (e @ by_e)) / (action * (1 + eta))
        return jnp.concatenate([de, dj, -(carried @ dj) * j / eta**2, lead[None]])

    return field


def rates(terms: Terms, state: Array) -> Array:
    """d/dt of the node, the argument of pericentre and the mean longitude of a mean state."""
    elements = Elements.from_state(1.0, state)
    # Where an angle has no meaning, its rate is the limit that is reached next to that place.
    e, i = jnp.maximum(elements.e, _NEARLY), jnp.clip(elements.i, _NEARLY, jnp.pi - _NEARLY)
    orbit = VectorOrbit.from_state(elements._replace(e=e, i=i).to_state(1.0))
    change, j = vector_field(terms, orbit)(_packed(orbit)), orbit.momentum
    node = (j[0] * change[4] - j[1] * change[3]) / (j[0] ** 2 + j[1] ** 2)
    turning = unit(j) @ jnp.cross(orbit.eccentricity, change[:3]) / e**2
    lead = terms[0].kepler_rate(jnp.sqrt(orbit.a)) + change[9]
    return jnp.stack([node, turning - jnp.cos(i) * node, lead + (1 - jnp.cos(i)) * node])


def _packed(orbit: VectorOrbit) -> Array:
    """The y of `vector_field` at the start."""
    return jnp.concatenate([*orbit[1:], jnp.zeros(1)])


def follow(terms: Terms, limits: Limits, states: Array, elapsed: Array) -> Path:
    """From mean `states` (orbits, 6) through the times `elapsed` (orbits, T), one way from 0."""
    function = partial(_follow, terms, limits)
    if len(states) == 1:
        # Unbatched, the loops of the solver need no masks.
        return jax.tree.map(lambda x: x[None], function(states[0], elapsed[0]))
    return jax.vmap(function)(states, elapsed)


class _Progress(NamedTuple):
    t0: Any  # the next step to try
    t1: Any
    y: Array
    solver: Any
    controller: Any
    last: tuple[Any, Any, Any]  # the last step taken: its ends, and what interpolates it
    extremes: Array
    steps: Array


def _follow(terms: Terms, limits: Limits, state: Array, elapsed: Array) -> Path:
    """Diffrax's solver and controller, stepped by hand.

    No step ends at an output, so the outputs change nothing. `diffeqsolve` can do the same, but
    it checks them with a host callback, which keeps a function out of JAX's cache on disk.
    """
    orbit, max_steps = VectorOrbit.from_state(state), limits.steps
    field, start = vector_field(terms, orbit), _packed(orbit)
    p = orbit.a * (orbit.momentum @ orbit.momentum)
    precession = jax.lax.stop_gradient(
        sum(t.scales.quadrupole for t in terms) * orbit.a**-1.5 / p**2
    )
    # Time is counted in radians of precession, always forward.
    pace = jnp.where(jax.lax.stop_gradient(elapsed[-1]) < 0, -precession, precession)
    targets = elapsed * pace
    hopeless = targets[-1] > _LONGEST_STEP * max_steps
    reach = jnp.max(jnp.array([term.scales.reach for term in terms]))

    term = diffrax.ODETerm(lambda t, y, args: field(y) / pace)
    solver = diffrax.Dopri8(scan_kind="lax")
    controller = diffrax.PIDController(_TOLERANCE, _TOLERANCE, dtmax=_LONGEST_STEP)
    order: Any = solver.error_order(term)

    def attempt(now: _Progress) -> _Progress:
        y, error, dense, solver_state, _ = solver.step(
            term, now.t0, now.t1, now.y, None, now.solver, False
        )
        error = jnp.where(jnp.isnan(error), jnp.inf, error)
        keep, t0, t1, _, controller_state, _ = controller.adapt_step_size(
            now.t0, now.t1, now.y, y, None, error, order, now.controller
        )
        y, solver_state, last = jax.tree.map(
            lambda new, old: jnp.where(keep, new, old),
            (y, solver_state, (now.t0, now.t1, dense)),
            (now.y, now.solver, now.last),
        )
        extremes = _more_extreme(now.extremes, now.y)
        return _Progress(t0, t1, y, solver_state, controller_state, last, extremes, now.steps + 1)

    def output(index: Array, carry: tuple[_Progress, Array]) -> tuple[_Progress, Array]:
        (now, saved), target = carry, targets[index]

        def goes_on(now: _Progress) -> Array:
            exterior = orbit.a * (1 - jnp.linalg.norm(now.y[:3])) > reach
            return (now.t0 <= target) & (now.steps < max_steps) & exterior

        now = jax.lax.while_loop(goes_on, attempt, now)
        t0, t1, dense = now.last
        reached = target < now.t0
        y = solver.interpolation_cls(t0=t0, t1=t1, **dense).evaluate(jnp.where(reached, target, t1))
        row = jnp.vstack([jnp.where(reached, y, jnp.nan), _more_extreme(now.extremes, y)])
        return now, saved.at[index].set(row)

    t0 = jnp.zeros(())
    t1, controller_state = controller.init(term, t0, t0, start, t0 + 0.1, None, solver.func, order)
    solver_state = solver.init(term, t0, t1, start, None)
    unknown = {"y0": start, "y1": start, "k": jnp.zeros((solver.tableau.num_stages, len(start)))}
    now = _Progress(
        t0, t1, start, solver_state, controller_state, (t0, t1, unknown),
        jnp.stack([start, start]), jnp.where(hopeless, max_steps, 0),
    )  # fmt: skip
    saved = jnp.broadcast_to(start, (len(targets), 3, len(start)))
    now, saved = jax.lax.fori_loop(0, limits.outputs, output, (now, saved))
    saved = saved.at[:, 0, 9].add(terms[0].kepler_rate(jnp.sqrt(orbit.a)) * elapsed)
    states = _to_states(orbit.a, saved)
    out_of_steps = (now.steps >= max_steps) & (now.t0 <= targets[-1])
    return Path(states[:, 0], states[:, 1:], out_of_steps)


def _more_extreme(extremes: Array, y: Array) -> Array:
    """Resonances are strongest where the orbit is most eccentric, and where it is most prograde."""

    def measures(y: Array) -> Array:
        return jnp.stack([y[:3] @ y[:3], y[5] / jnp.linalg.norm(y[3:6])])

    beaten = measures(y) > jnp.diag(jax.vmap(measures)(extremes))
    return jnp.where(beaten[:, None], y, extremes)


def _to_states(a: Array, y: Array) -> Array:
    """States from y (..., 10), with the solver's drift from |e|² + |j|² = 1 and e ⊥ j removed."""
    normal = unit(y[..., 3:6])

    def in_plane(v: Array) -> Array:
        return v - jnp.sum(v * normal, -1, keepdims=True) * normal

    e, size = in_plane(y[..., :3]), jnp.linalg.norm(y[..., :6], axis=-1, keepdims=True)
    direction = turn(unit(in_plane(y[..., 6:9])), normal, y[..., 9])
    return VectorOrbit(
        jnp.full(y.shape[:-1], a), e / size, y[..., 3:6] / size, direction
    ).to_state()
