"""A user's Diffrax solver: its check, and its way into a compiled kernel."""

from dataclasses import dataclass
from typing import get_origin

import diffrax
import jax

from jaxsec.errors import InputError

_REMEDY = "give an adaptive solver of ordinary equations, such as diffrax.Dopri8() or Tsit5()"


def as_solver(solver: object) -> diffrax.AbstractSolver:
    """`solver`, if it can follow y′ = f(t, y) to a tolerance. Otherwise an error says why not."""
    if isinstance(solver, type) and issubclass(solver, diffrax.AbstractSolver):
        raise InputError(f"solver = {solver.__name__} is a class: give {solver.__name__}().")
    if not isinstance(solver, diffrax.AbstractSolver):
        raise InputError(f"solver = {solver!r} is not a Diffrax solver: {_REMEDY}.")
    name, term = type(solver).__name__, get_origin(solver.term_structure) or solver.term_structure
    if not (isinstance(term, type) and issubclass(diffrax.ODETerm, term)):
        raise InputError(f"solver = {name} is for equations with several terms: {_REMEDY}.")
    if not isinstance(solver, diffrax.AbstractAdaptiveSolver):
        raise InputError(f"solver = {name} does not estimate its error: {_REMEDY}.")
    try:
        hash(solver)
    except TypeError:
        raise InputError(f"solver = {name} holds arrays: give it plain numbers.") from None
    return solver


@jax.tree_util.register_static
@dataclass(frozen=True)
class Solving:
    """A solver and its limit of steps, as a table of a `Kernel`. Equal ones share a compilation.

    A solver cannot be a table itself, because some hold functions.
    """

    solver: diffrax.AbstractSolver
    max_steps: int
