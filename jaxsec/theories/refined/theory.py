"""The refined scheme in closed form, as a theory for one binary."""

from functools import cached_property, lru_cache

from jaxsec.batch.chunks import SKIP, in_cases, in_chunks, is_large
from jaxsec.batch.kernels import Kernel
from jaxsec.batch.memory import recalled
from jaxsec.batch.tracing import constant, kept, xp
from jaxsec.orbits.system import System
from jaxsec.secular.closed_form import ClosedFormTheory, transform_by
from jaxsec.secular.expansion import ExpandedTerm
from jaxsec.secular.lie_map import TO_OSCULATING, map_kernel
from jaxsec.secular.screening import shape_of
from jaxsec.secular.tables import Scales, TabulatedTerm
from jaxsec.secular.verdict import Verdict, demoted
from jaxsec.shapes import Mask, States, Values
from jaxsec.symbolic.refined.hamiltonian import secular_series
from jaxsec.symbolic.secular_table import SecularTable, tabulate
from jaxsec.theories.refined.assessment import Assessor, assess
from jaxsec.theories.refined.generator import USUAL_DEGREE, RefinedGenerator

# The share of the precession rates that multipoles beyond the twelfth may hold.
_LARGEST_RATE_ERROR = 0.03
# A large batch guesses its map from the first multipoles, which are 99% of it. It leaves out
# the last four where μ (a1/q)⁹ is this small, which moves the body by a tenth of that or less.
_ROUGH_DEGREE, _ROUGH_STEPS, _FAR_DEGREE, _FAR_SHARE = 4, 2, 8, 2e-10


class RefinedTheory(ClosedFormTheory):
    """The refined scheme for one binary. Its parts are built when they are first used."""

    def __init__(
        self, system: System, degree: int, order: int, steps: int | None, pruned: bool
    ) -> None:
        super().__init__(system)
        self.degree, self.order, self.steps, self.pruned = degree, order, steps, pruned

    @cached_property
    def generator(self) -> RefinedGenerator:
        mu, e1 = self.system.mu, self.system.e1
        return kept(lambda: RefinedGenerator.build(mu, e1, self.degree, self.steps))

    @cached_property
    def _quick_maps(self) -> list[Kernel]:
        """To osculating states: with all multipoles, and with those that reach a far orbit."""
        whole = self.generator
        far, rough = kept(lambda: (whole.cut(_FAR_DEGREE), whole.cut(_ROUGH_DEGREE, _ROUGH_STEPS)))
        kernels = (map_kernel(x, TO_OSCULATING, rough=rough) for x in (whole, far))
        return [kernel._replace(effort="thorough") for kernel in kernels]

    @cached_property
    def _assessor(self) -> Assessor:
        mu, e1 = self.system.mu, self.system.e1
        return kept(lambda: Assessor.build(mu, e1, self.degree, self.generator))

    @cached_property
    def _table(self) -> SecularTable:
        truncation = self.degree, self.order, self.steps, self.pruned
        return recalled(_tabulated, self.system.mu, self.system.e1, *truncation)

    @cached_property
    def terms(self) -> tuple[TabulatedTerm]:
        return (TabulatedTerm.compile(self._table, Scales()),)

    @cached_property
    def expanded(self) -> ExpandedTerm:
        return ExpandedTerm.compile(self._table)

    def transform(self, direction: float, states: States, t: Values, active: Mask) -> States:
        # The last digits of the mean a grow into the body's longitude, so that way takes no guess.
        if direction != TO_OSCULATING or self.steps is not None or not is_large(active):
            return transform_by(self.generator, direction, states, t, active)
        mu, pericentre = self.system.mu, shape_of(states)[2]
        far = mu * xp.divide(self.rings[0][1], pericentre) ** (_FAR_DEGREE + 1) < _FAR_SHARE
        case = xp.where(active & xp.isfinite(states).all(1), far, SKIP)
        return in_cases(self._quick_maps, case, states, t, by=pericentre)

    def assess(
        self, states: States, t: Values, active: Mask, start: States | None = None
    ) -> Verdict:
        return with_rates_judged(self.estimate(states, active))

    def estimate(self, states: States, active: Mask) -> Verdict:
        """The verdict on the map alone."""
        return in_chunks(Kernel.of(assess, self._assessor), active, constant(states))


def _tabulated(
    mu: float, e1: float, degree: int, order: int, steps: int | None, pruned: bool
) -> SecularTable:
    table = tabulate(secular_series(mu, e1, degree, order, steps))
    # Closer in, the first omitted multipole is larger than what this leaves out.
    return table.pruned(pericentre=4 * (1 + e1), share=1e-8) if pruned else table


def with_rates_judged(verdict: Verdict) -> Verdict:
    """Not converged where the omitted multipoles hold too much of the rates."""
    return verdict._replace(
        status=demoted(verdict.status, verdict.rate_error > _LARGEST_RATE_ERROR)
    )


@lru_cache(maxsize=64)
def _kept_theory(
    system: System, degree: int, order: int, steps: int | None, pruned: bool, *units: str
) -> RefinedTheory:
    return RefinedTheory(system, degree, order, steps, pruned)


def refined_theory(
    system: System,
    degree: int = USUAL_DEGREE,
    order: int = 2,
    steps: int | None = None,
    pruned: bool = True,
) -> RefinedTheory:
    """The theory with these truncations. With none given, it serves every orbit."""
    # With the defaults filled in, a theory is built once however it was asked for.
    return _kept_theory(system, degree, order, steps, pruned, system.length_unit, system.time_unit)
