"""The plan: for each orbit and each perturber, the method that serves it.

Each perturber is a binary with the orbit's host. Their maps follow one another, which to first
order is the map of their sum, and their Hamiltonians and errors add.
"""

import copy
from collections.abc import Iterator
from functools import partial
from typing import Self

import numpy as np

from jaxsec.batch.chunks import SKIP
from jaxsec.batch.rows import finite, in_one_piece, merged, stacked
from jaxsec.batch.tracing import constant, kept, possibly
from jaxsec.orbits.motion import Motion, Pair, Scene, fixed_motions
from jaxsec.orbits.planets import Planets, axes
from jaxsec.orbits.system import System
from jaxsec.secular.hamiltonian import Hamiltonian, Own, Regime, Term
from jaxsec.secular.lie_map import TO_MEAN
from jaxsec.secular.method import Findings
from jaxsec.secular.screening import Layout, cos_square
from jaxsec.secular.theory import BINARY, Forcing, Proper, Theory
from jaxsec.secular.thresholds import GRAZING_ERROR
from jaxsec.secular.verdict import Averaged, Judged, Libration, Verdict, demoted, verdict_of
from jaxsec.shapes import Codes, Mask, Numbers, States, Values
from jaxsec.status import Status
from jaxsec.theories.close.averages import Rings, Wires
from jaxsec.theories.close.grids import CLOSE, HEAVY
from jaxsec.theories.close.polynomials import ROUGH, SMOOTH
from jaxsec.theories.planets import librating
from jaxsec.theories.planets.added import judged_with
from jaxsec.theories.planets.framed import Framed, FramedTerm
from jaxsec.theories.planets.member import Member, Methods
from jaxsec.theories.planets.mutual import MutualModes
from jaxsec.theories.planets.sampling import Sampler


class Plan(Theory):
    """For a binary, or for perturbers that keep their orbits."""

    added: tuple[Term, ...] = ()
    _mutual: MutualModes | None = None

    def __init__(self, system: System | Planets, methods: Methods) -> None:
        self.system, self.methods = system, methods
        self.finds_hosts = bool(methods.interior)
        still = BINARY if isinstance(system, System) else still_motions(system)
        self.motions = kept(lambda: still)
        self.members = [Member(still, still, k, methods) for k in range(len(still.a1))]
        self.averaged: Wires | Rings = Wires(self.motions)
        self.proper = _proper(still)
        if len(self.members) > 1:
            self._mutual = MutualModes.of(still, self.proper.frame)
            g, s = self._mutual.frequencies
            self.proper = self.proper._replace(
                apse=self.proper.apse._replace(unfollowed=tuple(g)),
                pole=self.proper.pole._replace(unfollowed=tuple(s[1:])),
            )

    def for_system(self, system: System | Planets, *added: Term) -> Self:
        """For another binary, or other labels; and with more terms in every Hamiltonian."""
        other = copy.copy(self)
        other.system, other.added = system, added
        return other

    def exterior_scene(self, rows: int) -> Scene:
        """Of orbits about the barycentre of a system of plain numbers, at t = 0."""
        system = self.system
        numbers = (system.mu, system.e1) if isinstance(system, System) else (1.0, 1.0)
        return Scene(*(np.full(rows, x) for x in (0.0, len(self.members), 1.0, *numbers)))

    def screen(self, states: States, scene: Scene) -> Codes:
        status = super().screen(states, scene)
        if self.methods.exterior:
            return status
        exterior = (status == Status.OK) & (scene.host == len(self.members))
        return merged(exterior, Status.OUTSIDE_NORMAL_FORM, status)

    def transform(
        self, direction: float, states: States, scene: Scene, active: Mask, but: Codes | int = SKIP
    ) -> States:
        """Each row leaves out the perturber with the index `but`."""
        *_, mapped = self._stages(direction, states, scene, active, but)
        return mapped

    def _stages(
        self, direction: float, states: States, scene: Scene, active: Mask, but: Codes | int = SKIP
    ) -> Iterator[States]:
        """The states before each perturber's map, and after the last."""
        acts = self._acts(states, scene)
        for k, member in list(enumerate(self.members))[:: 1 if direction == TO_MEAN else -1]:
            yield states
            if possibly(own := active & (but != k) & acts[:, k]):
                states = merged(own, member.transform(direction, states, scene, own), states)
        yield merged(active, states, np.nan)

    def assess(
        self, states: States, scene: Scene, active: Mask, start: States | None = None
    ) -> Verdict:
        layout = first = now = self.layout(states, scene)
        states, scene = constant((states, scene))
        cases = self._cases(states if start is None else constant(start), scene, active)
        if start is not None:
            layout, first = self._on_the_way(now), self.layout(start, scene)
            cases = [m.grown(states, scene, x) for m, x in zip(self.members, cases, strict=True)]
        each = [m.findings(states, scene, x) for m, x in zip(self.members, cases, strict=True)]
        found = Findings(*(stacked(parts) for parts in zip(*each, strict=True)))
        orders = self._orders(cases)
        weights, n1 = self._weights(first, orders), np.asarray(self.motions.n1)
        found = found._replace(
            rate_error=_rate_error(found.rate_error, layout, n1, weights, orders)
        )
        added: Values = np.zeros(len(states))
        if layout is not now:
            added = GRAZING_ERROR * (layout.status != now.status).any(1)
        for term in self.added:
            own = self.own(now, scene)
            found, swing = judged_with(term, self.motions, own, states, active, layout, found)
            added = added + swing
        verdict = verdict_of(layout, found, added, active)
        if self._mutual is None:
            return verdict
        return verdict._replace(
            status=demoted(verdict.status, self._mutual.doubts(states, layout)[1])
        )

    def doubts(self, states: States, scene: Scene) -> Values:
        if self._mutual is None:
            return super().doubts(states, scene)
        return self._mutual.doubts(states, self.layout(states, scene))[0]

    def periods(self, states: States, scene: Scene) -> Values:
        usual = super().periods(states, scene)
        if not isinstance(self.system, System) or self.added:
            return usual
        # The quadrupole takes sin²i up by this factor at most.
        e1_square = constant(scene.e1) ** 2
        tilt = (1 + _FLAT_MARGIN - cos_square(states)) * (1 + 4 * e1_square) / (1 - e1_square)
        return merged((scene.host == 1) & (tilt < _FLAT), _FLAT_PERIODS, usual)

    def considered(self, states: States, scene: Scene, screened: Codes) -> Mask:
        """The orbits that a method may serve."""
        return librating.considered(self, states, scene, screened)

    def judge(self, states: States, scene: Scene, screened: Codes) -> Judged:
        stages: list[States] = []

        def to_mean(taken: Mask) -> States:
            stages.extend(self._stages(TO_MEAN, states, scene, taken))
            return stages[-1]

        secular = self._judged(to_mean, states, scene, screened)
        if not self.methods.exact:
            return secular
        return librating.judge(self, secular, states, stages[-2], scene, screened)

    def to_osculating(self, mean: States, scene: Scene, libration: Libration) -> States:
        if not self.methods.exact:
            return super().to_osculating(mean, scene, libration)
        return librating.to_osculating(self, mean, scene, libration)

    def libration(self, mean: Judged, scene: Scene) -> Libration:
        return librating.differentiable(self, mean.libration, mean.states, scene)

    def averaged_librations(self, mean: Judged, scene: Scene) -> Averaged:
        return librating.averaged(self, mean, scene)

    def regimes(self, mean: Judged, scene: Scene, purpose: str) -> list[Regime]:
        states, held = mean.states, mean.libration.librates
        free = finite(states) & ~held
        layout, cases = self.layout(states, scene), self._cases(states, scene, free)
        weights = self._weights(layout, self._orders(cases))
        own = self.own(layout, scene)._replace(weights=weights)
        summed = free & (weights > 0).any(1)
        # Their tables take a second to build.
        is_spared = possibly(summed) and not possibly(free & ~summed)
        regimes = [] if is_spared else self._by_formula(free & ~summed, cases[0], own, purpose)
        if possibly(summed) or not regimes:
            cases = [
                merged(x, c, SKIP) for x, c in zip(self._corrected(layout).T, cases, strict=True)
            ]
            own = own._replace(gain=self._gain(layout))
            others = (*self._framed(heavy=True), *self.added)
            roughness = ROUGH if self.methods.shortcuts else SMOOTH
            sampler = Sampler(self.averaged, others, self.members, cases, states, own, roughness)
            regimes.append(sampler.regime(summed, purpose))
        if self.methods.exact and possibly(held):
            regimes += librating.regimes(self, mean, scene)
        return regimes

    def _by_formula(self, active: Mask, case: Codes, own: Own, purpose: str) -> list[Regime]:
        """The closed forms' own Hamiltonians. `case` is that of a lone perturber."""
        exterior, regimes = active & (own.scene.host == len(self.members)), []
        if self.methods.exterior and isinstance(self.system, System):
            method, own = (
                self.methods.exterior[-1],
                own._replace(pair=Pair(own.scene.mu, own.scene.e1)),
            )
            is_quick = self.methods.shortcuts and purpose != "rates" and not self.added
            quick = method.shortcuts if is_quick else ()
            each = [(term.rough if purpose == "proper" else term,) for term in quick]
            regimes.append(_first_that_holds([*each, (method.term, *self.added)], own, exterior))
        elif self.methods.exterior:
            regimes.append(Regime(Hamiltonian((*self._framed(), *self.added)), exterior, own))
        for k, x in enumerate(self.members[0].methods if len(self.members) == 1 else ()):
            is_interior = isinstance(x, Framed) and any(
                x.closed is y for y in self.methods.interior
            )
            if is_interior and (possibly(case == k) or not regimes):
                terms = FramedTerm(x.closed.term, x.motion, 0), *self.added  # type: ignore[union-attr]
                regimes.append(Regime(Hamiltonian(terms), active & (case == k), own))
        return regimes

    def _framed(self, heavy: bool = False) -> list[Term]:
        """The exterior closed form of every perturber, or of the `heavy` ones among several."""
        wanted = self._heavy * (len(self.members) > 1) if heavy else np.ones(len(self.members))
        return [
            FramedTerm(self.methods.exterior[-1].term, member.still, k)
            for k, member in enumerate(self.members)
            if wanted[k]
        ]

    @property
    def _heavy(self) -> np.ndarray:
        return np.asarray(self.motions.mu) >= HEAVY

    def _cases(self, states: States, scene: Scene, active: Mask) -> list[Codes]:
        acts = self._acts(states, scene)
        return [m.case(states, scene, active & acts[:, k]) for k, m in enumerate(self.members)]

    def _orders(self, cases: list[Codes]) -> Numbers:
        return stacked([m.order(x) for m, x in zip(self.members, cases, strict=True)])

    def _weights(self, layout: Layout, orders: Numbers) -> Numbers:
        """1 where the flow takes a perturber's Z1 from a quadrature, and 0 for its closed form.

        Off its grids, a heavy inner one needs the closed form's Z2 more than all multipoles.
        """
        return _summed(layout, orders, np.array(self.methods.exact), self._heavy)

    def _on_the_way(self, layout: Layout) -> Layout:
        """That of states which the flow has reached."""
        return layout

    def _acts(self, states: States, scene: Scene) -> Mask:
        """(orbits, perturbers): whose short periods are worth a map."""
        return np.ones((len(states), len(self.members)), bool)

    def _corrected(self, layout: Layout) -> Mask:
        """(orbits, perturbers): whose higher orders are worth their samples."""
        return np.ones(layout.mu.shape, bool)

    def _gain(self, layout: Layout) -> Values:
        return np.ones(len(layout.mu))


# Brown's term is this many times the precession rate over the perturber's mean motion, as a share
# of the apsidal rate: 225/32 m³ against 3/4 m².
_BROWN = 12.5
# Around a binary and near its plane, g and s are both about the quadrupole's rate, far from where
# either vanishes. So many periods then give them as well as 48. The bound is on the largest sin²i,
# and its margin leaves out very eccentric binaries, whose nodes are slower.
_FLAT_PERIODS, _FLAT, _FLAT_MARGIN = 16.0, 0.25, 0.05


@in_one_piece
def _summed(layout: Layout, orders: Numbers, exact: Mask, heavy: Mask) -> Numbers:
    light = ~layout.outside & (layout.mu < HEAVY)
    close = (orders > 0) | (light & (CLOSE * layout.ratio > 1) & exact)
    if len(heavy) == 1:
        return 1.0 * close
    summed = (close | layout.outside).any(1, keepdims=True)
    return 1.0 * (summed & (close | light | layout.outside | ~heavy))


@in_one_piece
def _rate_error(
    own: Numbers, layout: Layout, n1: Values, weights: Numbers, orders: Numbers
) -> Numbers:
    """A quadrature has all multipoles, but without a torus only the first order."""
    lacking = _BROWN * layout.outside * layout.precession / n1
    return merged((weights > 0) & (orders == 0), lacking, own)


def _first_that_holds(choices: list[tuple[Term, ...]], own: Own, active: Mask) -> Regime:
    fallback = partial(_first_that_holds, choices[1:], own) if choices[1:] else None
    return Regime(Hamiltonian(choices[0]), active, own, fallback)


def still_motions(system: Planets) -> Motion:
    """The perturbers on the orbits that they were given, with lengths in the outermost's a1."""
    mu, a1, e1, i, node, peri, anomaly = np.array(
        [(b.mu, b.a1, b.e1, b.i, b.node, b.peri, b.M) for b in system.perturbers]
    ).T
    return fixed_motions(mu, a1 / a1.max(), e1, axes(i, node, peri), anomaly)


def _proper(motions: Motion) -> Proper:
    """Fixed orbits force constant terms. Several lack the products of their masses."""
    x, y, z = (motions.mu * motions.a1**2) @ motions.frame[:, 2]
    node, is_round = np.arctan2(x, -y), not motions.e1.any() and not motions.frame[:, 2, :2].any()
    forced = Forcing() if is_round else Forcing((0.0,), (0,))
    rate_error = float(np.minimum(motions.mu, HEAVY).sum()) * (len(motions.mu) > 1)
    frame = axes(np.arctan2(np.hypot(x, y), z), node, -node)
    return Proper(frame, forced, forced, rate_error=rate_error)
