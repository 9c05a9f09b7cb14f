"""One or several perturbers, each by the method that serves the orbit.

Each is a binary with all the other mass. Their maps follow one another, which to first order is
the map of their sum, and their Hamiltonians and errors add.
"""

import copy
from dataclasses import replace
from functools import cached_property, partial
from typing import NamedTuple, Self

import numpy as np
from jax import Array

from jaxsec.batch.chunks import SKIP, in_chunks, merged
from jaxsec.batch.kernels import Kernel
from jaxsec.batch.tracing import constant, kept, possibly, xp
from jaxsec.orbits.motion import Modes, Motion
from jaxsec.orbits.planets import Perturber, Planets, axes
from jaxsec.orbits.system import System
from jaxsec.secular.expansion import LEAST_A
from jaxsec.secular.following import as_states, paces, run
from jaxsec.secular.hamiltonian import Hamiltonian, Point, Regime, Term
from jaxsec.secular.lie_map import TO_MEAN, TO_OSCULATING
from jaxsec.secular.screening import screen, shape_of
from jaxsec.secular.theory import Forcing, Proper, Theory
from jaxsec.secular.verdict import LARGEST_ERROR, Judged, Libration, Verdict, demoted
from jaxsec.shapes import Codes, Mask, Numbers, Ratios, States, Values
from jaxsec.status import Status
from jaxsec.symbolic.multipoles import quadrupole_strength
from jaxsec.theories.close.averages import Wires
from jaxsec.theories.close.correction import Correction, Fit
from jaxsec.theories.close.method import CLOSE, SAMPLES, CloseMethod
from jaxsec.theories.close.torus import ring_strengths
from jaxsec.theories.planets.member import Member
from jaxsec.theories.planets.mutual import MutualModes
from jaxsec.theories.refined.theory import RefinedTheory, refined_theory
from jaxsec.theories.resonant import search
from jaxsec.theories.resonant.line import NODES, LineTerm

# A secular orbit is tried for libration if it is within two half-widths of a resonance.
_SUSPECT = 0.5
# The perturbers pull on each other, which changes their short-period terms by about this many
# times their total μ: by 1.3% for the giants, whose longitudes have inequalities of 0.01 radians.
_MUTUAL = 10
# The rough flow that places a fit's samples covers so many periods of precession, never whole ones.
_PILOT_PERIODS, _ROUGH = 4.3, 1e-5
# Up to this p, a resonant line needs only so many nodes.
_LOW_P, _FEW_NODES = 7, 96


class Parameters(NamedTuple):
    """What the terms need to know of each orbit."""

    weights: Numbers  # (rows, perturbers): 1 for each whose Z1 counts
    gain: Values  # of the perturbers' modes
    fits: tuple[Fit, ...] = ()  # one for each perturber that has a torus
    ratio: Ratios | None = None
    perturber: Codes | None = None
    frequency: Values | None = None  # of the libration
    sense: Values | None = None  # 1 if prograde, or −1


class PlanetsTheory(Theory):
    """Lengths are in the outermost perturber's a1. A binary may bring its own `closed` form."""

    def __init__(self, system: System | Planets, closed: RefinedTheory | None = None) -> None:
        self.system, self.bodies = system, _perturbers(system)
        self.added: tuple[Term, ...] = ()
        # A normal form's own table stays whole, so that a saved one keeps its numbers.
        self._expands = isinstance(system, System) and closed is None
        self.length = max(body.a1 for body in self.bodies)
        bodies = self.bodies = [replace(body, a1=body.a1 / self.length) for body in self.bodies]
        self.rings = [(body.a1 * (1 - body.e1), body.a1 * (1 + body.e1)) for body in bodies]
        self.outermost = int(np.argmax([outer for _, outer in self.rings]))
        motions = self._motions()
        self.motions = kept(lambda: motions)
        strengths = np.sum([ring_strengths(body.mu, body.a1, body.e1) for body in bodies], axis=0)
        binaries = [system] if isinstance(system, System) else system.binaries
        self.members = [
            Member(
                body,
                closed or refined_theory(binary),
                CloseMethod(motions.one(k), body.e1, strengths) if self._has_torus(k) else None,
            )
            for k, (body, binary) in enumerate(zip(bodies, binaries, strict=True))
        ]
        self.close = [member.close for member in self.members if member.close]
        self.proper = self._proper(motions)
        self._mutual = None
        if len(bodies) > 1 and not motions.apse.frequencies.any():
            self._mutual = MutualModes.of(motions, strengths, self.proper.frame)
            g, s = self._mutual.frequencies
            self.proper = self.proper._replace(
                apse=self.proper.apse._replace(unfollowed=tuple(g)),
                pole=self.proper.pole._replace(unfollowed=tuple(s[1:])),
            )

    def adding(self, term: Term) -> Self:
        """With one more term in every Hamiltonian."""
        self._distant  # noqa: B018  (built once, for all copies)
        other = copy.copy(self)
        other.added, other._expands = (term,), False
        return other

    def transform(
        self, direction: float, states: States, t: Values, active: Mask, but: Codes | int = SKIP
    ) -> States:
        """Each row leaves out the perturber with the index `but`."""
        for k, member in list(enumerate(self.members))[:: 1 if direction == TO_MEAN else -1]:
            own = active & (but != k)
            if possibly(own):
                states = merged(own, member.transform(direction, states, t, own), states)
        return xp.where(active[:, None], states, np.nan)

    def assess(
        self, states: States, t: Values, active: Mask, start: States | None = None
    ) -> Verdict:
        """The errors add up. The rest comes from the perturber with the worst status."""
        states, t, start = constant((states, t, states if start is None else start))
        exact = self._is_close(start)
        each = [member.assess(states, t, active, start, exact) for member in self.members]
        every = Verdict(*(xp.stack(parts, 1) for parts in zip(*each, strict=True)))
        worst = xp.argmax(every.status + xp.nan_to_num(every.error / (1 + every.error)), axis=1)
        rows, swing = len(each) * np.arange(len(worst)) + worst, every.swing.sum(1)
        mutual = _MUTUAL * sum(body.mu for body in self.bodies) * (len(each) > 1)
        error = every.error.sum(1) + mutual * swing
        for term in self.added:
            # The map does not remove the term's own short periods.
            error += in_chunks(Kernel.by_row(_swing, term, size=64), active, states)
        failed = ~(error <= LARGEST_ERROR)
        failed |= self._mutual.doubts(states)[1] if self._mutual else False
        status = demoted(xp.take(every.status.ravel(), rows), failed)
        resonance = xp.take(every.resonance.reshape(-1, 2), rows, axis=0)
        nearness = xp.take(every.nearness.ravel(), rows)
        return Verdict(error, status, resonance, worst, swing, nearness, every.rate_error.sum(1))

    def doubts(self, states: States) -> Values:
        return self._mutual.doubts(states)[0] if self._mutual else super().doubts(states)

    def considered(self, states: States, screened: Codes) -> Mask:
        """The orbits that a method may serve: a resonance can protect from the outermost body."""
        inner = np.delete(self.rings, self.outermost, axis=0)
        protected = (screened == Status.CROSSING) & (screen(states, inner) == Status.OK)
        return protected | (screened == Status.OK)

    def judge(self, states: States, t: Values, screened: Codes) -> Judged:
        """An orbit that librates is resonant, and has its resonant normal form's mean state."""
        secular = super().judge(states, t, screened)
        verdict, crossing = secular.verdict, screened == Status.CROSSING
        doubted = (verdict.status != Status.SECULAR) | (verdict.nearness > _SUSPECT)
        suspect = self.considered(states, screened) & doubted
        if not possibly(suspect):
            return secular
        perturber = xp.where(crossing, self.outermost, verdict.perturber)
        others = xp.where(suspect[:, None], states, np.nan)
        if len(self.members) > 1:
            others = self.transform(TO_MEAN, states, t, suspect, but=perturber)
        found, swing = search.search(
            self.motions, self.first_order, self.parameters, others, t, perturber, verdict.status
        )
        held, status = found.librates, xp.where(found.librates, Status.RESONANT, verdict.status)
        mean = search.transform(self.motions, TO_MEAN, others, t, found.resonance, perturber)
        resonant = verdict._replace(error=swing, resonance=found.resonance, perturber=perturber)
        verdict = merged(held, resonant, verdict)._replace(status=status)
        return Judged(merged(held, mean, secular.states), verdict, found._replace(status=status))

    def to_osculating(self, mean: States, t: Values, libration: Libration) -> States:
        held, perturber = libration.librates, libration.perturber
        if possibly(held):
            own = search.transform(
                self.motions, TO_OSCULATING, mean, t, libration.resonance, perturber
            )
            mean = merged(held, own, mean)
        active = xp.isfinite(mean).all(1)
        return self.transform(TO_OSCULATING, mean, t, active, xp.where(held, perturber, SKIP))

    def regimes(self, mean: Judged, t: Values, lasting: bool) -> list[Regime]:
        held, found = mean.libration.librates, xp.isfinite(mean.states).all(1)
        close = found & ~held & self._is_close(mean.states)
        regimes = []
        if self._distant:
            shortcut = partial(self._expanded, mean.states) if self._expands else None
            hamiltonian = self._hamiltonian(*self._distant)
            regimes.append(Regime(hamiltonian, found & ~held & ~close, None, shortcut))
        if possibly(close) or not regimes:
            regimes.append(self._close_regime(mean.states, t, close, lasting))
        if possibly(held):
            regimes += self._resonant_regimes(mean)
        return regimes

    def _expanded(self, states: States) -> Regime:
        far = LEAST_A * shape_of(states)[0] < 1
        return Regime(self._hamiltonian(self.members[0].closed.expanded), far)

    def _close_regime(self, states: States, t: Values, active: Mask, lasting: bool) -> Regime:
        """Z1 of all multipoles, and each torus's correction."""
        corrections = (Correction(method.motion, place) for place, method in enumerate(self.close))
        hamiltonian = self._hamiltonian(self._averaged, *corrections)
        grids = [xp.where(active, method.grid(states), SKIP) for method in self.close]
        zero = (Fit.zero(len(t)),) * len(grids)
        own = Parameters(np.ones((len(t), len(self.bodies))), np.zeros(len(t)), zero)
        corrected, fits = xp.stack(grids).max(0) != SKIP, zero
        if possibly(corrected) and not lasting:
            fits = tuple(
                method.tangent(states, t, grid)
                for method, grid in zip(self.close, grids, strict=True)
            )
        elif possibly(corrected):
            start, t = constant((states, t))
            rough = [Regime(hamiltonian, corrected, own)]
            phases = np.linspace(
                0, 2 * np.pi * _PILOT_PERIODS, max(SAMPLES[m.order] for m in self.close)
            )
            elapsed = phases / paces(rough, start)[:, None]
            paths = as_states(run(rough, start, t, elapsed, tolerance=_ROUGH).outputs)
            paths = xp.where(xp.isfinite(paths), paths, start[:, None])
            fits = tuple(
                method.fit(paths, t[:, None] + elapsed, grid)
                for method, grid in zip(self.close, grids, strict=True)
            )
        return Regime(hamiltonian, active, own._replace(gain=self._gain(states), fits=fits))

    def _resonant_regimes(self, mean: Judged) -> list[Regime]:
        found, states = mean.libration, constant(mean.states)
        poles = xp.take(np.asarray(self.motions.frame)[:, 2], found.perturber, axis=0)
        sense = xp.where((xp.cross(states[:, :3], states[:, 3:]) * poles).sum(1) < 0, -1.0, 1.0)
        own = self.parameters(found.resonance, found.perturber)
        own = own._replace(frequency=2 * np.pi / found.period, sense=sense)
        inner = max(
            (outer for k, (_, outer) in enumerate(self.rings) if k != self.outermost), default=0.0
        )
        few = found.resonance[:, 0] <= _LOW_P
        return [
            Regime(
                Hamiltonian((LineTerm(self.motions, nodes), *self.first_order), 0.0, inner),
                found.librates & rows,
                own,
            )
            for nodes, rows in ((_FEW_NODES, few), (NODES, ~few))
        ]

    def parameters(self, ratio: Ratios, perturber: Codes) -> Parameters:
        """Of orbits in these resonances. K holds the secular term of its own perturber."""
        weights = 1.0 * (perturber[:, None] != np.arange(len(self.bodies)))
        return Parameters(weights, np.ones(len(ratio)), (), ratio, perturber)

    def _hamiltonian(self, *terms: Term) -> Hamiltonian:
        quadrupole = sum(quadrupole_strength(body.mu, body.e1) * body.a1**2 for body in self.bodies)
        return Hamiltonian((*terms, *self.added), quadrupole, self.rings[self.outermost][1])

    @property
    def first_order(self) -> tuple[Term, ...]:
        """What acts beside a resonance."""
        return (self._averaged, *self.added) if len(self.bodies) > 1 else self.added

    @property
    def _averaged(self) -> Term:
        return Wires(self.motions)

    @cached_property
    def _distant(self) -> tuple[Term, ...]:
        """The closed form. Among several perturbers it is of first order."""
        if isinstance(self.system, System):
            return self.members[0].closed.terms
        return tuple(member.first_order() for member in self.members)

    def _is_close(self, states: States) -> Mask:
        """Whether the flow takes the exact Z1. Off its grids, a heavy body needs its Z2 more."""
        return xp.stack(
            [m.is_close(states) if m.order == 1 else m.grid(states) != SKIP for m in self.close]
        ).any(0)

    def _proper(self, motions: Motion) -> Proper:
        """Fixed orbits force constant terms. The closed form of several lacks the second order."""
        x, y, z = (motions.mu * motions.a1**2) @ motions.frame[:, 2]
        node = np.arctan2(x, -y)
        forced = (
            Forcing((0.0,), (0,)) if any(body.e1 or body.i for body in self.bodies) else Forcing()
        )
        rate_error = 0.0 if isinstance(self.system, System) else float(motions.mu.sum())
        frame = axes(np.arctan2(np.hypot(x, y), z), node, -node)
        return Proper(frame, forced, forced, rate_error=rate_error)

    def _gain(self, states: States) -> Values:
        return np.ones(len(states))

    def _has_torus(self, index: int) -> bool:
        return CLOSE * self.rings[index][1] > self.rings[self.outermost][1]

    def _motions(self) -> Motion:
        mu, a1, e1, i, node, peri, anomaly = np.array(
            [(b.mu, b.a1, b.e1, b.i, b.node, b.peri, b.M) for b in self.bodies]
        ).T
        zero = np.zeros((len(mu), 1))
        apse, pole = (Modes(np.zeros(1), real, zero).padded(1) for real in (e1[:, None], zero))
        return Motion(mu, a1, axes(i, node, peri), anomaly, e1**2, apse, pole)


def _swing(term: Term, state: Array) -> Array:
    """The share by which a term swings a: about its rates over the mean motion."""
    point = Point.from_state(state)
    return point.action**3 * term.pace(point, None)


def _perturbers(system: System | Planets) -> list[Perturber]:
    if isinstance(system, System):
        return [Perturber(system.mu, system.a1, system.e1)]
    return list(system.perturbers)
