"""The theory that serves a system with no settings."""

from functools import lru_cache

from jaxsec.errors import InputError
from jaxsec.orbits.planets import Planets
from jaxsec.orbits.system import System
from jaxsec.secular.theory import Theory
from jaxsec.theories.planets.theory import PlanetsTheory
from jaxsec.theories.refined.theory import refined_theory

_planets_theory = lru_cache(maxsize=64)(PlanetsTheory)


def theory_of(system: System | Planets) -> Theory:
    """It is built once for each system."""
    if isinstance(system, System):
        return refined_theory(system)
    if isinstance(system, Planets):
        return _planets_theory(system)
    raise InputError(f"system is a {type(system).__name__}: give a System or a Planets.")
