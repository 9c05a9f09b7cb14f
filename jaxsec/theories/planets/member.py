"""One perturber's methods on batches: closed forms and tori, on either side of it."""

from functools import cached_property
from typing import NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxsec.batch.chunks import SKIP, in_cases, in_chunks
from jaxsec.batch.kernels import Kernel
from jaxsec.batch.rows import finite, larger, merged, picked
from jaxsec.batch.tracing import constant, kept, possibly, repeated
from jaxsec.orbits.motion import Motion, Scene
from jaxsec.orbits.planets import MOST_PERTURBERS
from jaxsec.secular.hamiltonian import Point
from jaxsec.secular.lie_map import TO_MEAN, TO_OSCULATING, map_kernel
from jaxsec.secular.method import ClosedForm, Findings
from jaxsec.shapes import Codes, Mask, Numbers, States
from jaxsec.theories.close import assessment, grids, poincare
from jaxsec.theories.close.torus import DEGREES, Torus, ring_strengths
from jaxsec.theories.planets.framed import Framed


class Methods(NamedTuple):
    """Closed forms for orbits on each side, from the cheapest. A side with none is refused."""

    exterior: tuple[ClosedForm, ...] = ()
    interior: tuple[ClosedForm, ...] = ()
    exact: bool = True  # whether close and librating orbits get the exact potential
    # A normal form must keep its numbers, so it has no shortcut, smallest torus or robust fit.
    shortcuts: bool = True


class _Side(eqx.Module):
    """The choice for one mean orbit: the torus that serves it, or else the first closed form."""

    motion: Motion
    closed: tuple[ClosedForm, ...]
    outside: bool = eqx.field(static=True)
    has_tori: bool = eqx.field(static=True)
    alone: bool = eqx.field(static=True)
    shortcuts: bool = eqx.field(static=True)

    def __call__(self, states: Array, scene: Scene) -> Array:
        own, _, pair = Framed(self.closed[0], self.motion).entered(states, scene)
        serves = [method.serves(own, pair) for method in self.closed[:-1]]
        first = jnp.stack([*serves, jnp.ones(len(states), bool)]).argmax(0)
        if not self.has_tori:
            return first

        def torus(state: Array, scene: Scene) -> Array:
            motion, point = self.motion.seen(scene), Point.from_state(state)
            return grids.grid(motion, point, self.outside, self.alone, self.shortcuts)

        index = jax.vmap(torus)(states, scene)
        return jnp.where(index < 0, first, len(self.closed) + index)


class Member:
    """A row's `case` is the index of its method in `methods`, or SKIP.

    The closed forms take the perturber's `still` orbit, and the tori its `moving` one.
    """

    def __init__(
        self, still: Motion, moving: Motion, index: int, given: Methods, exterior_tori: bool = True
    ) -> None:
        self.rank, self.alone = int(still.rank[index]), len(still.a1) == 1
        self.still, own = kept(lambda: (still.one(index), moving.one(index)))
        self.methods: list[Framed | Torus] = []
        self._sides = []
        for outside, closed in ((False, given.exterior), (True, given.interior)):
            if closed:
                has_tori = given.exact and (outside or exterior_tori)
                side = _Side(self.still, closed, outside, has_tori, self.alone, given.shortcuts)
                self._sides.append((len(self.methods), side))
                self.methods += [Framed(method, self.still) for method in closed]
                if has_tori:
                    self.methods += grids.tori(own, _others(still, index, outside), outside)

    def case(self, states: States, scene: Scene, active: Mask) -> Codes:
        """For mean states."""
        states, scene = constant((states, scene))
        case, active = np.full(len(states), SKIP), active & finite(states)
        for first, side in self._sides:
            if possibly(rows := active & ((self.rank >= scene.host) == side.outside)):
                own, kernel = 0, Kernel.of(_call, side, size=64)
                if side.has_tori or len(side.closed) > 1:
                    own = in_chunks(kernel, rows, states, scene, seldom=True)
                case = merged(rows, first + own, case)
        return case

    def order(self, case: Codes) -> Codes:
        """That of each row's torus, and 0 where it has none."""
        return picked(self._orders, case)

    def transform(self, direction: float, states: States, scene: Scene, active: Mask) -> States:
        """The mean state chooses the method, so that both directions agree on it."""
        kernels = self._maps[direction]
        # A chunk iterates as long as its slowest orbit needs, so that like ones share it.
        by = constant((states[:, :3] ** 2).sum(1))

        def attempt(mapped: States, case: Codes, wanted: Mask) -> tuple[States, Codes, Mask]:
            if possibly(wanted):
                own = in_cases(
                    kernels, merged(wanted, case, SKIP), states, scene, by=by, seldom=True
                )
                mapped = merged(wanted, own, mapped)
            if direction != TO_MEAN:
                return mapped, case, wanted
            chosen = self.case(mapped, scene, wanted)
            return mapped, chosen, (chosen != case) & (chosen != SKIP)

        start = np.full(states.shape, np.nan), self.case(states, scene, active), active
        return repeated(attempt, 2 if direction == TO_MEAN else 1, *start)[0]

    def grown(self, states: States, scene: Scene, case: Codes) -> Codes:
        """The `case` of an orbit's start, with as large a torus as these later states need."""
        now = self.case(states, scene, self.order(case) > 0)
        return merged(self.order(now) == self.order(case), larger(case, now), case)

    def findings(self, states: States, scene: Scene, case: Codes) -> Findings:
        """Zeros where the `case` is SKIP."""
        zero, rows = np.zeros(len(case)), case != SKIP
        blank = Findings(zero, zero, zero > 0, np.zeros((len(case), 2), int), *[zero] * 4)
        if not possibly(rows):
            return blank
        found = in_cases(self._findings, case, states, scene, seldom=True, light=True)
        return merged(rows, found, blank)

    @cached_property
    def coarse_tori(self) -> dict[int, Torus]:
        """By their cases."""
        return {k: grids.coarser(x) for k, x in enumerate(self.methods) if isinstance(x, Torus)}

    @cached_property
    def _maps(self) -> dict[float, list[Kernel]]:
        return {way: [self._map(x, way) for x in self.methods] for way in (TO_MEAN, TO_OSCULATING)}

    def _map(self, method: Framed | Torus, direction: float) -> Kernel:
        if isinstance(method, Framed):
            # Among several perturbers a few orbits would pay for a chunk's padding with each.
            size = method.closed.lanes // (1 if self.alone else 2)
            return Kernel.of(Framed.transform, method, np.array(direction), size=size)
        if method.outside:
            return Kernel.of(poincare.mapped, method, np.array(direction), size=1)
        # Saved normal forms fix the exterior map as it is, in Cartesian variables.
        return map_kernel(method, direction, size=1)

    @cached_property
    def _findings(self) -> list[Kernel]:
        return [
            Kernel.by_row(assessment.findings, method)
            if isinstance(method, Torus)
            else Kernel.of(Framed.findings, method, size=method.closed.lanes // 2)
            for method in self.methods
        ]

    @cached_property
    def _orders(self) -> np.ndarray:
        """The last is for SKIP."""
        return np.array([*(x.order if isinstance(x, Torus) else 0 for x in self.methods), 0])


def _call(side: _Side, states: Array, scene: Scene) -> Array:
    return side(states, scene)


def _others(motions: Motion, index: int, outside: bool) -> Numbers:
    """`Torus.others`."""
    rest = motions.one(np.arange(len(motions.a1)) != index)
    each = [ring_strengths(*x, outside) for x in zip(rest.mu, rest.a1, rest.e1, strict=True)]
    same_side = (rest.rank >= np.arange(MOST_PERTURBERS + 1)[:, None]) == outside
    return kept(lambda: same_side @ np.reshape(each, (-1, len(DEGREES))))
