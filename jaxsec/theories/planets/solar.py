"""The real planets as they move: their e and i are sums of secular modes.

Beyond Uranus only the giants and their slow modes matter. Inside it, an orbit feels every planet of
the system and all the modes, so each zone has a plan of its own.
"""

from collections.abc import Callable
from typing import Self

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxsec.batch.chunks import in_chunks
from jaxsec.batch.kernels import Kernel
from jaxsec.batch.rows import finite, merged
from jaxsec.batch.tracing import Tree, kept, possibly
from jaxsec.orbits import ephemeris
from jaxsec.orbits.giants import GIANT_PLANETS, SOLAR_SYSTEM, GiantPlanets, Lines
from jaxsec.orbits.motion import Modes, Motion, Scene
from jaxsec.orbits.planets import Planets
from jaxsec.orbits.system import System
from jaxsec.secular.batch import Batch
from jaxsec.secular.hamiltonian import Own, Term
from jaxsec.secular.screening import Layout
from jaxsec.secular.theory import Forcing, Proper
from jaxsec.shapes import Codes, Mask, Numbers, States, Values
from jaxsec.status import Status
from jaxsec.theories.close.averages import Rings
from jaxsec.theories.planets.member import Member, Methods
from jaxsec.theories.planets.plan import Plan, still_motions
from jaxsec.theories.planets.unseen import Strengths, unseen_shift

_ARCSECOND = np.radians(1 / 3600)
# An orbit that precesses more slowly than this, in radians a year, feels the modes' mean. They
# would force less than 1e-4 in e and i, and hold the solver to a thousandth of its step.
_SLOWEST = 0.02 * _ARCSECOND
# Beyond Uranus, the years over which proper elements are defined, as AstDyS's are, or else the
# periods. Inside, the periods, of which none counts as longer than that of g6 and s6.
_SPAN, _PERIODS, _INNER_PERIODS, _FASTEST_MODE = 1e8, 4, 48, 28 * _ARCSECOND
# The weakest mode that is kept; and the terms in the square of Neptune's e and the products of two
# planets' masses, as a share of the rates.
_LEFT_OUT, _RATES_LEFT_OUT = 1e-4, 1e-3
# A planet that swings a by less than this share gets no map: Jupiter's own leaves far more. One
# with less than this share of the precession acts to first order.
_FAINT, _MINOR = 5e-6, 0.1
# What the theory leaves is bounded for the worst orientation, and for a that errs by a constant
# factor. Over the span most of it averages out of e, i, g and s, whose true errors go as its root.
# The windows' scatter lacks the periods beyond the span. All were set on the first four sets of
# experiments/belt_truth.py.
OF_A, _OF_ROOTS, _OF_SCATTER = 0.082, np.array([16, 4.5, 36, 12]) / 1e3, 2.5
# The terrestrial planets are lighter than the first, and Mars and Mercury than the second. A flow
# goes on through the rings of those two. In Earth's it would stall.
_GIANT, _PASSABLE = 1e-5, 1e-6
# The resonances of higher degree in the main belt are about a fifth as wide as the linear ones.
_Z1_AND_Z2 = (1, 1, 6, 6, 0.2), (2, 1, 6, 6, 0.2)


class _Moving(Plan):
    """Every orbit takes Z1 from the rings."""

    def _move(self, system: GiantPlanets, methods: Methods, moving: Motion) -> None:
        self.system, self.methods, self.finds_hosts = system, methods, True
        self.motions, still = kept(lambda: moving), still_motions(system)
        self.averaged, count = Rings(self.motions), len(still.a1)
        self.members = [
            Member(still, moving, k, methods, self._has_torus(k, count)) for k in range(count)
        ]

    def _has_torus(self, index: int, count: int) -> bool:
        return True

    def screen(self, states: States, scene: Scene) -> Codes:
        known = ephemeris.is_covered(scene.t / (self.frequency * scene.share**0.5))
        return merged(known, super().screen(states, scene), Status.EPOCH_OUT_OF_RANGE)

    def _weights(self, layout: Layout, orders: Numbers) -> Numbers:
        return np.ones(layout.mu.shape)

    def _modes(self, lines: Lines, count: int) -> Modes:
        return Modes.of(lines.frequencies / self.frequency, lines.amplitudes[-count:])

    def _forcing(self, lines: Lines, wanted: Callable[[int], bool]) -> Forcing:
        """The base modes with the `wanted` numbers."""
        places = [
            k for k, name in enumerate(lines.names) if len(name) == 2 and wanted(int(name[1]))
        ]
        numbers = tuple(int(lines.names[k][1]) for k in places)
        return Forcing(tuple(lines.frequencies[places] / self.frequency), numbers)


class _Outer(_Moving):
    """Only Neptune is close enough to need a torus."""

    def __init__(self, methods: Methods) -> None:
        self.system, motion = GIANT_PLANETS, GIANT_PLANETS.motion
        moving = still_motions(GIANT_PLANETS)._replace(
            frame=np.tile(np.eye(3), (4, 1, 1)),
            longitude=np.array([body.peri + body.M for body in GIANT_PLANETS.perturbers]),
            mean_square_e=motion.mean_square_e,
            apse=self._modes(motion.apse, 4),
            pole=self._modes(motion.pole, 4),
        )
        # The giants' orbits are round enough for the smallest size, which spares the choice.
        self._move(GIANT_PLANETS, methods._replace(exterior=methods.exterior[:1]), moving)
        apse, pole = (self._forcing(x, bool) for x in (motion.apse, motion.pole))
        pole = pole._replace(frequencies=tuple(motion.pole.frequencies / self.frequency))
        span, combined = _SPAN * self.frequency, ((1, 1, 8, 8, 1.0), (1, -1, 8, 8, 1.0))
        self.proper = Proper(
            np.eye(3), apse, pole, _PERIODS, span, _LEFT_OUT, _RATES_LEFT_OUT, combined
        )

    def _has_torus(self, index: int, count: int) -> bool:
        return index == count - 1

    def _gain(self, layout: Layout) -> Values:
        return 1.0 * (layout.precession.sum(1) * self.frequency > _SLOWEST)


class SolarPlan(_Moving):
    """For orbits inside Uranus. It hands the others on."""

    def __init__(self, system: GiantPlanets, methods: Methods) -> None:
        self.system, motion, count = system, SOLAR_SYSTEM.motion, len(system.perturbers)
        moving = still_motions(system)._replace(
            a1=motion.a1[-count:] / self.length,
            n1=motion.n1[-count:] / self.frequency,
            frame=np.tile(np.eye(3), (count, 1, 1)),
            longitude=motion.longitude[-count:],
            mean_square_e=motion.mean_square_e[-count:],
            apse=self._modes(motion.apse, count),
            pole=self._modes(motion.pole, count),
            inequality=self._modes(motion.inequalities, count),
        )
        self._move(system, methods, moving)
        apse, pole = (self._forcing(x, lambda k: k > 4) for x in (motion.apse, motion.pole))
        self.proper = Proper(
            np.eye(3), apse, pole, _INNER_PERIODS, 0.0, _LEFT_OUT, _RATES_LEFT_OUT, _Z1_AND_Z2
        )
        self.proper = self.proper._replace(beating=_FASTEST_MODE / self.frequency)
        self._outer = _Outer(methods)

    def for_system(self, system: System | Planets, *added: Term) -> Self:
        other = super().for_system(system, *added)
        other._outer = self._outer.for_system(GIANT_PLANETS, *added)
        return other

    def rules_about(self, host: int) -> Proper:
        return self._outer.proper if host >= len(self.members) - 1 else self.proper

    def by_zone(self, work: Callable[[Batch], Tree], batch: Batch) -> Tree:
        host, terrestrial = batch.scene.host, len(self.members) - len(self._outer.members)
        outer = host >= len(self.members) - 1

        def only(rows: Mask, batch: Batch) -> Tree:
            return work(batch._replace(status=merged(rows, batch.status, Status.INVALID)))

        if not possibly(outer):
            return work(batch)
        scene = batch.scene._replace(host=(host - terrestrial).clip(0))
        far = _renumbered(only(outer, batch._replace(theory=self._outer, scene=scene)), terrestrial)
        return merged(outer, far, only(~outer, batch)) if possibly(~outer) else far

    def calibrated(self, values: Values, scatter: Values, left: Values, secular: Mask) -> Values:
        kernel = Kernel.by_row(_likely_errors, np.array(self.length), size=16)
        known = finite(values[:, 1])
        return in_chunks(kernel, known, values, scatter, left, secular, seldom=True)

    def own(self, layout: Layout, scene: Scene) -> Own:
        own = super().own(layout, scene)
        return own._replace(
            precession=own.precession.clip(_FASTEST_MODE / self.frequency),
            reach=layout.reach(layout.mu > _PASSABLE),
        )

    def _on_the_way(self, layout: Layout) -> Layout:
        """A terrestrial planet is crossed only from its mean distance on.

        Its apocentre changes, and it takes hundreds of Myr to remove a body that only grazes that.
        """
        grazing = layout.ratio * np.asarray(self.motions.a1) < layout.edge
        spared = grazing & (layout.mu < _GIANT) & ~layout.outside
        return layout._replace(status=merged(spared, Status.OK, layout.status))

    def _acts(self, states: States, scene: Scene) -> Mask:
        layout = self.layout(states, scene)
        return layout.mu * layout.ratio**2 > _FAINT * (1 - layout.ratio).clip(0.2)

    def _corrected(self, layout: Layout) -> Mask:
        return layout.precession > _MINOR * layout.precession.sum(1, keepdims=True)


def _likely_errors(
    length: Array, values: Array, scatter: Array, left: Array, secular: Array
) -> Array:
    """`calibrated` for one orbit."""
    of_a = OF_A * left[0] + unseen_shift(Strengths(), values[0] * length, values[1])
    roots = _OF_ROOTS * jnp.sqrt(left[1:] * jnp.append(jnp.ones(2), jnp.abs(values[3:])))
    likely = jnp.append(of_a, roots)
    return _OF_SCATTER * scatter + jnp.where(secular, likely, jnp.maximum(likely, left))


def _renumbered(result: Tree, terrestrial: int) -> Tree:
    """With the giants' indices among all the planets."""

    def leaf(path: tuple, values: Numbers) -> Numbers:
        return values + terrestrial if str(path[-1]) in (".perturber", ".host") else values

    return jax.tree.map_with_path(leaf, result)
