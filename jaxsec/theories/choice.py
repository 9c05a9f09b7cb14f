"""The theory that serves a system with no settings."""

from functools import lru_cache
from typing import TYPE_CHECKING, TypeAlias

from jaxsec.errors import InputError
from jaxsec.orbits.giants import GiantPlanets
from jaxsec.orbits.planets import Planets
from jaxsec.orbits.system import SUN_JUPITER, System
from jaxsec.secular.hamiltonian import AddedTerm
from jaxsec.theories.interior import method as interior
from jaxsec.theories.planets.member import Methods
from jaxsec.theories.planets.plan import Plan
from jaxsec.theories.planets.solar import SolarPlan
from jaxsec.theories.refined import method as refined

if TYPE_CHECKING:
    from sympy import Expr

    Extra: TypeAlias = Expr | None
else:
    Extra = object


def theory_of(system: System | Planets, extra: Extra = None) -> Plan:
    """With the user's `extra` term in its Hamiltonians."""
    if not isinstance(system, System | Planets):
        raise InputError(f"system is a {type(system).__name__}: give a System or a Planets.")
    # One plan serves every binary, whose numbers are operands.
    plan = _built(SUN_JUPITER if isinstance(system, System) else system).for_system(system)
    return with_extra(plan, extra)


def with_extra(plan: Plan, extra: Extra) -> Plan:
    """The same plan with the user's term."""
    if extra is None:
        return plan
    from jaxsec.formulas.extra import extra_term

    return plan.for_system(plan.system, AddedTerm(extra_term(extra, plan.system, plan.length)))


@lru_cache(maxsize=64, typed=True)
def _built(system: System | Planets) -> Plan:
    if not isinstance(system, GiantPlanets):
        return Plan(system, Methods(refined.sizes(), interior.sizes()))
    # Here the maps are little of the work, and a size for far orbits is not worth its compilation.
    exterior = tuple(size for size in refined.sizes() if not size.is_far)
    return SolarPlan(system, Methods(exterior, interior.sizes()))
