"""The theory that serves a system with no settings."""

from functools import lru_cache
from typing import TYPE_CHECKING, TypeAlias

from jaxsec.errors import InputError
from jaxsec.orbits.giants import GiantPlanets
from jaxsec.orbits.planets import Planets
from jaxsec.orbits.system import System
from jaxsec.secular.hamiltonian import AddedTerm
from jaxsec.theories.planets.giants import GiantsTheory
from jaxsec.theories.planets.theory import PlanetsTheory

if TYPE_CHECKING:
    from sympy import Expr

    Extra: TypeAlias = Expr | None
else:
    Extra = object


def theory_of(system: System | Planets, extra: Extra = None) -> PlanetsTheory:
    """With the user's `extra` term in its Hamiltonians."""
    if not isinstance(system, System | Planets):
        raise InputError(f"system is a {type(system).__name__}: give a System or a Planets.")
    # Systems that differ only in their labels are equal, but quantities are converted by those.
    theory = _built(system, system.length_unit, system.time_unit)
    if extra is None:
        return theory
    from jaxsec.formulas.extra import extra_term

    return theory.adding(AddedTerm(extra_term(extra, system, theory.length)))


@lru_cache(maxsize=64, typed=True)
def _built(system: System | Planets, *units: str) -> PlanetsTheory:
    return GiantsTheory(system) if isinstance(system, GiantPlanets) else PlanetsTheory(system)
