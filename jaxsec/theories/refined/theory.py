"""The refined scheme in closed form, as a theory for one binary."""

from functools import cached_property, lru_cache

from jaxsec.batch.chunks import Kernel, in_chunks
from jaxsec.batch.tracing import constant, kept
from jaxsec.orbits.system import System
from jaxsec.secular.flow import Terms
from jaxsec.secular.hamiltonian import Scales, SecularHamiltonian
from jaxsec.secular.theory import Theory, transform_by
from jaxsec.secular.verdict import Verdict
from jaxsec.shapes import Mask, States, Values
from jaxsec.symbolic.multipoles import quadrupole_strength
from jaxsec.symbolic.refined.hamiltonian import secular_series
from jaxsec.symbolic.secular_table import tabulate
from jaxsec.theories.refined.assessment import Assessor, assess
from jaxsec.theories.refined.generator import USUAL_DEGREE, RefinedGenerator


class RefinedTheory(Theory):
    """The refined scheme for one binary. Its parts are built when they are first used."""

    def __init__(
        self, system: System, degree: int, order: int, steps: int | None, pruned: bool
    ) -> None:
        self.system, self.gm, self.length = system, system.gm, system.a1
        self.rings = [(1 - system.e1, 1 + system.e1)]
        self.degree, self.order, self.steps, self.pruned = degree, order, steps, pruned

    @cached_property
    def generator(self) -> RefinedGenerator:
        mu, e1 = self.system.mu, self.system.e1
        return kept(lambda: RefinedGenerator.build(mu, e1, self.degree, self.steps))

    @cached_property
    def _assessor(self) -> Assessor:
        mu, e1 = self.system.mu, self.system.e1
        return kept(lambda: Assessor.build(mu, e1, self.degree, self.generator))

    @cached_property
    def terms(self) -> Terms:
        mu, e1 = self.system.mu, self.system.e1
        table = tabulate(secular_series(mu, e1, self.degree, self.order, self.steps))
        if self.pruned:
            # Closer in, the first omitted multipole is larger than what this leaves out.
            table = table.pruned(pericentre=4 * (1 + e1), share=1e-8)
        return (SecularHamiltonian.compile(table, Scales(quadrupole_strength(mu, e1), 1 + e1)),)

    def transform(self, direction: float, states: States, t: Values, active: Mask) -> States:
        return transform_by(self.generator, direction, states, t, active)

    def assess(self, states: States, active: Mask) -> Verdict:
        return in_chunks(Kernel.of(assess, self._assessor), active, constant(states))


_kept_theory = lru_cache(maxsize=64)(RefinedTheory)


def refined_theory(
    system: System,
    degree: int = USUAL_DEGREE,
    order: int = 2,
    steps: int | None = None,
    pruned: bool = True,
) -> RefinedTheory:
    """The theory with these truncations. With none given, it serves every orbit."""
    # With the defaults filled in, a theory is built once however it was asked for.
    return _kept_theory(system, degree, order, steps, pruned)
