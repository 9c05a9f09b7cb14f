"""A closed form, which knows only its perturber's frame and a1 = 1, in the system's; gm = 1."""

from dataclasses import replace

import equinox as eqx
import jax
import jax.numpy as jnp
from jax import Array

from jaxsec.orbits.motion import Motion, Pair, Scene
from jaxsec.orbits.planets import rotated
from jaxsec.secular.hamiltonian import Own, Point, Slopes, Term
from jaxsec.secular.method import ClosedForm, Findings


class Framed(eqx.Module):
    """The functions take a chunk of states (orbits, 6)."""

    closed: ClosedForm
    motion: Motion

    def entered(self, states: Array, scene: Scene) -> tuple[Array, Array, Pair]:
        """The states, the perturber's mean anomalies and the pairs that the method takes."""
        frame, anomaly, pair = self._seen(scene)
        return rotated(frame, states) / self._unit, anomaly, pair

    def transform(self, direction: Array, states: Array, scene: Scene) -> Array:
        mapped = self.closed.transform(*self.entered(states, scene), direction)
        return rotated(self._seen(scene)[0].swapaxes(1, 2), mapped * self._unit)

    def findings(self, states: Array, scene: Scene) -> Findings:
        own, _, pair = self.entered(states, scene)
        found = self.closed.findings(own, pair)
        doubt = jnp.zeros(len(states)) if found.rate_doubt is None else found.rate_doubt
        return found._replace(rate_doubt=doubt)

    @property
    def _unit(self) -> Array:
        return jnp.repeat(jnp.array([self.motion.a1, self.motion.a1**-0.5]), 3)

    def _seen(self, scene: Scene) -> tuple[Array, Array, Pair]:
        def one(scene: Scene) -> tuple[Array, Array, Pair]:
            motion = self.motion.seen(scene)
            return motion.frame, motion.longitude + motion.n1 * scene.t, motion.pair

        return jax.vmap(one)(scene)


class FramedTerm(Term):
    """The `term` of the perturber at `index`. It counts unless `own.weights` has that one's Z1."""

    term: Term
    motion: Motion
    index: int = eqx.field(static=True)

    @property
    def lanes(self) -> int:  # type: ignore[override]
        return self.term.lanes

    @property
    def instant(self) -> "FramedTerm":
        return replace(self, term=self.term.instant)

    def near(self, start: Point, own: Own) -> Slopes:
        motion = self.motion.seen(own.scene)
        root, counts = jnp.sqrt(motion.a1), own.weights[self.index] == 0

        def entered(point: Point) -> Point:
            return Point(point.action / root, *(motion.frame @ v for v in point[1:]))

        inner = self.term.near(entered(start), own._replace(pair=motion.pair))

        def slopes(point: Point, t: Array) -> Point:
            by = inner(entered(point), t)
            by = Point(by.action / root, *(v @ motion.frame for v in by[1:]))
            return jax.tree.map(lambda x: jnp.where(counts, x / motion.a1, 0.0), by)

        return slopes
