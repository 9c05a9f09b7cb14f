"""The paper's scheme as a theory: its series, on the maps and the flow that both schemes share."""

from functools import cached_property
from operator import itemgetter

import equinox as eqx
import jax
import numpy as np
from jax import Array

from jaxsec.batch.chunks import in_chunks
from jaxsec.batch.rows import finite, merged
from jaxsec.batch.tracing import kept
from jaxsec.errors import InputError
from jaxsec.orbits.motion import Scene
from jaxsec.orbits.system import System
from jaxsec.orbits.vectors import Vector
from jaxsec.secular.hamiltonian import Hamiltonian, Regime
from jaxsec.secular.lie_map import TO_MEAN, map_kernel
from jaxsec.secular.screening import shape_of
from jaxsec.secular.theory import Theory
from jaxsec.secular.verdict import LARGEST_ERROR, Judged, Verdict, demoted
from jaxsec.shapes import Codes, Mask, States, Values
from jaxsec.status import Status
from jaxsec.symbolic.paper.normalize import PaperSeries
from jaxsec.theories.paper.generator import GeneratorTable, compile_generators, generator_value
from jaxsec.theories.paper.term import PaperTerm
from jaxsec.theories.planets.member import Methods
from jaxsec.theories.planets.plan import Plan
from jaxsec.theories.refined.method import sizes

# The series is an expansion about a*. Further than this share from it, a state is refused.
_FURTHEST = 0.1
# The quadrupole falls as a⁻³, and the series keeps its size at a*.
_DETUNED = 3


class PaperGenerator(eqx.Module):
    """One generating function, on batches of states with gm = a1 = n1 = 1."""

    table: GeneratorTable

    def __call__(self, states: Array, t: Array) -> Array:
        return jax.vmap(generator_value, (None, 0, 0))(self.table, states, t)


class PaperTheory(Theory):
    """Its elements are about G m0."""

    system: System

    def __init__(self, system: System, series: PaperSeries) -> None:
        self.system, self.series, self.kepler_gm = system, series, 1 - system.mu
        self._refined = Plan(system, Methods(sizes(series.multipole), exact=False))

    @cached_property
    def generators(self) -> list[PaperGenerator]:
        tables = compile_generators(self.series, self.system)
        rows = [jax.tree.map(itemgetter(row), tables) for row in range(len(self.series.generators))]
        return kept(lambda: [PaperGenerator(row) for row in rows])

    @cached_property
    def term(self) -> PaperTerm:
        return PaperTerm.compile(self.system, self.series)

    def regimes(self, mean: Judged, scene: Scene, purpose: str) -> list[Regime]:
        found = finite(mean.states)
        own = self.own(self.layout(mean.states, scene), scene)
        return [Regime(Hamiltonian((self.term,)), found, own)]

    def screen(self, states: States, scene: Scene) -> Codes:
        status = super().screen(states, scene)
        outside = ~(self._detuning(states) <= _FURTHEST)
        if self.series.planar:
            x, y, z = Vector(*states.T[:3]).cross(Vector(*states.T[3:]))
            outside |= (x**2 + y**2) ** 0.5 > 1e-9 * z
        return merged((status == Status.OK) & outside, Status.OUTSIDE_NORMAL_FORM, status)

    def refuse(self, state: np.ndarray, scene: Scene, status: Status, length: float) -> None:
        if status == Status.OUTSIDE_NORMAL_FORM and not self._detuning(state) <= _FURTHEST:
            (inverse_a,), (e,), _ = shape_of(state / self.kepler_unit)
            raise InputError(
                f"about G m0 the state has a = {self.length / inverse_a:.6g} and e = {e:.6g}, but "
                f"the paper's series is for a within {_FURTHEST:.0%} of {self.series.a:.6g}: "
                "normalize again with the state's own, or use the refined scheme."
            )
        super().refuse(state, scene, status, length)

    def transform(self, direction: float, states: States, scene: Scene, active: Mask) -> States:
        states = merged(active, states, np.nan)
        # The first generator takes the last step on the way to osculating states.
        for generator in self.generators[:: 1 if direction == TO_MEAN else -1]:
            active = active & finite(states)
            states = in_chunks(map_kernel(generator, direction), active, states, scene.t)
        return states

    def assess(
        self, states: States, scene: Scene, active: Mask, start: States | None = None
    ) -> Verdict:
        """The refined scheme's verdict on the orbit, with this series' remainder added."""
        verdict = self._refined.assess(states, scene, active)
        remainders = self.series.remainders
        left = remainders[-1] + _DETUNED * remainders[0] * self._detuning(states)
        error = verdict.error + 2 * self.series.a * left / self.system.gm
        status = demoted(verdict.status, ~(error < LARGEST_ERROR))
        # What its truncation takes from the rates is not estimated.
        return verdict._replace(error=error, status=status, rate_error=error * np.nan)

    def _detuning(self, states: States) -> Values:
        """|a*/a − 1|, with a about G m0."""
        inverse_a, _, _ = shape_of(states / self.kepler_unit)
        return abs(inverse_a * self.series.a / self.length - 1)
