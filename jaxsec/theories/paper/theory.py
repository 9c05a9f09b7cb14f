"""The paper's scheme as a theory: its series, on the maps and the flow that both schemes share."""

from functools import cached_property
from operator import itemgetter

import equinox as eqx
import jax
import numpy as np
from jax import Array

from jaxsec.batch.tracing import kept, xp
from jaxsec.errors import InputError
from jaxsec.orbits.system import System
from jaxsec.secular.closed_form import ClosedFormTheory, transform_by
from jaxsec.secular.lie_map import TO_MEAN
from jaxsec.secular.screening import shape_of
from jaxsec.secular.tables import Scales, TabulatedTerm
from jaxsec.secular.verdict import LARGEST_ERROR, Verdict, demoted
from jaxsec.shapes import Codes, Mask, States, Values
from jaxsec.status import Status
from jaxsec.symbolic.paper.normalize import PaperSeries
from jaxsec.symbolic.refined.hamiltonian import SecularSeries
from jaxsec.symbolic.secular_table import tabulate
from jaxsec.theories.paper.generator import GeneratorTable, compile_generators, generator_value
from jaxsec.theories.refined.theory import refined_theory

# The series is an expansion about a*. Further than this share from it, a state is refused.
_FURTHEST = 0.1
# The quadrupole falls as a⁻³, and the series keeps its size at a*.
_DETUNED = 3


class PaperGenerator(eqx.Module):
    """One generating function, on batches of states with gm = a1 = n1 = 1."""

    table: GeneratorTable

    def __call__(self, states: Array, t: Array) -> Array:
        return jax.vmap(generator_value, (None, 0, 0))(self.table, states, t)


class PaperTheory(ClosedFormTheory):
    """Its elements are about G m0."""

    def __init__(self, system: System, series: PaperSeries) -> None:
        super().__init__(system)
        self.series, self.kepler_gm = series, 1 - system.mu

    @cached_property
    def generators(self) -> list[PaperGenerator]:
        tables = compile_generators(self.series, self.system)
        rows = [jax.tree.map(itemgetter(row), tables) for row in range(len(self.series.generators))]
        return kept(lambda: [PaperGenerator(row) for row in rows])

    @cached_property
    def terms(self) -> tuple[TabulatedTerm]:
        system, gm0 = self.system, self.kepler_gm * self.system.gm
        normal = SecularSeries(self.series.normal.substituted(sigma=1), [])
        scales = Scales(
            action=np.sqrt(gm0 * system.a1),
            origin=np.sqrt(gm0 * self.series.a),
            energy=system.a1 / gm0,
        )
        return (TabulatedTerm.compile(tabulate(normal, "delta_L", self.series.planar), scales),)

    def screen(self, states: States, t: Values) -> Codes:
        status = super().screen(states, t)
        outside = ~(self._detuning(states) <= _FURTHEST)
        if self.series.planar:
            momentum = xp.cross(states[:, :3], states[:, 3:])
            outside |= xp.hypot(momentum[:, 0], momentum[:, 1]) > 1e-9 * momentum[:, 2]
        return xp.where((status == Status.OK) & outside, Status.OUTSIDE_NORMAL_FORM, status)

    def refuse(self, state: np.ndarray, status: Status) -> None:
        if status == Status.OUTSIDE_NORMAL_FORM and not self._detuning(state[None]) <= _FURTHEST:
            (inverse_a,), (e,), _ = shape_of(state[None] / self.kepler_unit)
            raise InputError(
                f"about G m0 the state has a = {self.length / inverse_a:.6g} and e = {e:.6g}, but "
                f"the paper's series is for a within {_FURTHEST:.0%} of {self.series.a:.6g}: "
                "normalize again with the state's own, or use the refined scheme."
            )
        super().refuse(state, status)

    def transform(self, direction: float, states: States, t: Values, active: Mask) -> States:
        states = xp.where(active[:, None], states, np.nan)
        # The first generator takes the last step on the way to osculating states.
        for generator in self.generators[:: 1 if direction == TO_MEAN else -1]:
            states = transform_by(generator, direction, states, t, active)
        return states

    def assess(
        self, states: States, t: Values, active: Mask, start: States | None = None
    ) -> Verdict:
        """The refined scheme's verdict on the orbit, with this series' remainder added."""
        verdict = refined_theory(self.system, self.series.multipole).assess(states, t, active)
        sizes = self.series.remainders
        left = sizes[-1] + _DETUNED * sizes[0] * self._detuning(states)
        error = verdict.error + 2 * self.series.a * left / self.system.gm
        status = demoted(verdict.status, ~(error < LARGEST_ERROR))
        return verdict._replace(error=error, status=status)

    def _detuning(self, states: States) -> Values:
        """|a*/a − 1|, with a about G m0."""
        inverse_a, _, _ = shape_of(states / self.kepler_unit)
        return abs(inverse_a * self.series.a / self.length - 1)
