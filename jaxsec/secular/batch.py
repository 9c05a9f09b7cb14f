"""A user's states of any shape, as rows about their hosts; and the way back."""

from collections.abc import Callable
from typing import NamedTuple

import jax
import numpy as np

from jaxsec.batch.chunks import in_blocks, in_chunks
from jaxsec.batch.kernels import Kernel
from jaxsec.batch.rehearsals import only_first, rehearsing
from jaxsec.batch.rows import columns, each_repeated, finite, merged, scaled, spread
from jaxsec.batch.tracing import Tree, constant, first_lane, is_traced, possibly, staging, surely
from jaxsec.errors import InputError
from jaxsec.orbits.checks import as_instants, as_states, check_single_state
from jaxsec.orbits.hosts import barycentric, hosted
from jaxsec.orbits.motion import Scene
from jaxsec.orbits.system import System, state_unit
from jaxsec.secular.theory import Theory
from jaxsec.secular.verdict import Judged, no_libration
from jaxsec.shapes import ArrayLike, Codes, Mask, Numbers, States, Values
from jaxsec.status import Status

# The search for a libration holds about 2 kB for each row.
_BLOCK = 20_000
# A body whose barycentric pericentre is so many times beyond all perturbers is no moon or Trojan.
_SURELY_EXTERIOR = 3.0


class Batch(NamedTuple):
    """States as rows in their hosts' units, and whether the theory takes them."""

    theory: Theory
    shape: tuple[int, ...]
    states: States
    scene: Scene
    status: Codes
    length: Values
    frequency: Values  # one over the unit of time

    @staticmethod
    def shape_of(system: object, states: States, t: Values) -> tuple[int, ...]:
        """That of the orbits, if the three fit together."""
        check_single_state(states)
        if not t.ndim and surely(~finite(t)):
            raise InputError(f"t = {t} must be a finite number.")
        binaries = getattr(system, "shape", ())
        try:
            return np.broadcast_shapes(states.shape[:-1], t.shape, binaries)
        except ValueError:
            raise InputError(
                f"t has shape {t.shape}, the system {binaries} and states {states.shape}: give "
                "one time and one system, or one for each state."
            ) from None

    @classmethod
    def of(cls, theory: Theory, states: ArrayLike, t: ArrayLike) -> "Batch":
        """From what a user gives."""
        system = theory.system
        states, t = as_states(states, system), as_instants("t", t, system)
        shape = cls.shape_of(system, states, t)
        numbers = (system.mu, system.e1) if isinstance(system, System) else (1.0, 1.0)
        valid = spread(getattr(system, "is_valid", True), shape)
        # The rows of an impossible system go on with a harmless one.
        gm, length, mu, e1 = (
            merged(valid, x, 0.5).reshape(-1) for x in (system.gm, theory.length, *numbers)
        )
        frequency = (gm / length**3) ** 0.5
        t = scaled(merged(valid, t, np.nan).reshape(-1), frequency)
        rows = scaled(spread(states, (*shape, 6)).reshape(-1, 6), 1 / state_unit(length, frequency))
        scene = Scene(t, np.full(len(t), len(theory.motions.a1)), np.ones(len(t)), mu, e1)
        if getattr(theory, "added", ()) and isinstance(system, System):
            scene = scene._replace(units=columns(length, frequency))
        rows, scene, status = _in_blocks(lambda *x: _placed(theory, *x), _BLOCK, rows, scene)
        return cls(theory, shape, rows, scene, status, length, frequency * scene.share**0.5)

    def accepted(self, status: Codes | None = None) -> Mask:
        """The rows whose `status`, by default their own, is OK. One state that is not raises."""
        status = constant(self.status if status is None else status)
        if not self.shape and surely(status != Status.OK):
            state, scene, (length,) = constant((self.states, self.scene, self.length))
            self.theory.refuse(np.asarray(state), scene, Status(int(status[0])), length)
        return status == Status.OK

    def judged(self) -> Judged:
        """One state that is refused raises; in a batch it keeps its status."""
        mean = self.theory.judge(self.states, self.scene, self.status)
        self.accepted(merged(mean.libration.librates, Status.OK, self.status))
        return mean

    def rehearse(self, stage: Callable[["Batch", Judged], object]) -> None:
        """With the first accepted state, if there is one, in place of its mean state."""
        if (rows := only_first(self.status == Status.OK)).any():
            states = merged(rows, self.states, np.nan)
            stage(self, Judged(states, None, no_libration(self.status)))  # type: ignore[arg-type]

    def in_blocks(self, work: Callable[["Batch"], Tree], size: int = _BLOCK) -> Tree:
        """`work` on so many rows at a time, joined and `shaped`."""

        def block(*rows: object) -> Tree:
            return self.theory.by_zone(work, Batch(self.theory, self.shape, *rows))  # type: ignore[arg-type]

        # Under a bare `vmap` nothing can be compiled ahead from a guess, but it can from one row.
        ahead, stages = self[2:], []
        if is_traced(ahead) and not staging() and is_traced(ahead := constant(ahead)):
            ahead = first_lane(jax.tree.map(lambda x: x[:size], ahead))
            stages = [lambda: block(*jax.tree.map(np.asarray, ahead))]
        with rehearsing(ahead, *stages):
            return self.shaped(_in_blocks(block, size, *self[2:]))

    def shaped(self, rows: Tree) -> Tree:
        """Results for the rows, in the shape in which the states were given."""
        return jax.tree.map(lambda x: x.reshape((*self.shape, *x.shape[1:])), rows)

    def restored(self, states: Numbers, elapsed: Values | None = None) -> Numbers:
        """Barycentric and in the user's units: (rows, 6), or (rows, T, 6) at times `elapsed`."""
        if elapsed is None:
            return self.restored(states[:, None], np.zeros((len(states), 1)))[:, 0]
        motions = self.theory.motions
        if possibly(self.scene.host != len(motions.a1)):
            rows, scene = states.reshape(-1, 6), later(self.scene, elapsed)
            inner = (scene.host != len(motions.a1)) & finite(rows)
            kernel = Kernel.by_row(barycentric, motions, size=64)
            moved = in_chunks(kernel, inner, rows, scene, seldom=True)
            states = merged(inner, moved, rows).reshape(states.shape)
        unit = state_unit(self.length, self.frequency / self.scene.share**0.5)
        return scaled(states, unit[:, None])


def later(scene: Scene, elapsed: Values) -> Scene:
    """A row for each of the times `elapsed` (rows, T)."""
    t = (scene.t[:, None] + elapsed).reshape(-1)
    return each_repeated(scene, elapsed.shape[1])._replace(t=t)


def _placed(theory: Theory, states: States, scene: Scene) -> tuple[States, Scene, Codes]:
    known = finite(scene.t) & finite(states)
    near = known & ~(theory.layout(states, scene).ratio < 1 / _SURELY_EXTERIOR).all(1)
    if theory.finds_hosts and possibly(near):
        kernel = Kernel.by_row(hosted, theory.motions, size=64)
        found = in_chunks(kernel, near, states, scene, seldom=True)
        states, scene = merged(near, found, (states, scene))
    return states, scene, merged(known, theory.screen(states, scene), Status.INVALID)


def _in_blocks(work: Callable[..., Tree], size: int, *rows: object) -> Tree:
    leaves, structure = jax.tree.flatten(rows)
    return in_blocks(lambda *parts: work(*jax.tree.unflatten(structure, parts)), size, *leaves)
