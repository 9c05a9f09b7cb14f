"""The Fast Lyapunov Indicator."""

from collections.abc import Callable
from operator import attrgetter
from typing import NamedTuple

import diffrax
import numpy as np
from jax.tree_util import Partial

from jaxsec.batch import rows
from jaxsec.batch.cache import prepare_jax
from jaxsec.batch.chunks import in_chunks
from jaxsec.batch.kernels import Kernel
from jaxsec.batch.solvers import Solving, as_solver
from jaxsec.batch.tracing import constant, is_traced, under_transformation
from jaxsec.direct.by_solver import STRETCH, fli_by_solver
from jaxsec.direct.queues import fli_in_queues, pace, queue_kernel, usable
from jaxsec.direct.settings import MOST_STEPS, Orbits, Problem, as_tolerance
from jaxsec.display import as_html, as_text
from jaxsec.errors import InputError
from jaxsec.orbits.checks import as_floats
from jaxsec.orbits.system import System, as_count, check_binary, state_unit
from jaxsec.shapes import ArrayLike, Codes, Numbers, States, Values
from jaxsec.status import Status

TANGENT = (0.5, 0.5, 0.0, 0.5, 0.5, 0.0)
RTOL, MAX_STEPS = 1e-7, 2000
# The most values in the curves of one call: 8 GB.
_MOST_VALUES = 10**9


class FLI(NamedTuple):
    """`values` (...), NaN unless the status is OK, and the `Status` codes (...).

    The values of a curve are (..., periods), and NaN from the first period that was not reached.
    """

    values: Values
    status: Codes

    def __repr__(self) -> str:
        return as_text(self)

    def _repr_html_(self) -> str:
        return as_html(self)


def fli(
    system: System,
    states: ArrayLike,
    periods: int = 50,
    *,
    tangent: ArrayLike = TANGENT,
    rtol: float = RTOL,
    max_steps: int = MAX_STEPS,
    curve: bool = False,
    solver: diffrax.AbstractSolver | None = None,
) -> FLI:
    """max over k = 1 … `periods` of log10 ‖v(k T1)‖, for `states` (..., 6) at t = 0.

    v solves the variational equations from v(0) = `tangent` (6,), with lengths in a1 and
    velocities in n1 a1. `rtol` bounds the error of one step, and is tightened for a body that
    circles a member more than 15 (1 − e) times in a period. `max_steps` is for each period of
    the binary, and steps left over carry on to the next. With `curve`, the values gain a last
    axis: the FLI after 1, 2, … `periods` periods. A Diffrax `solver` replaces the tuned one.

    The status is OK, INVALID, COLLISION (within 1e-6 a1 of a member), ESCAPE (unbound and
    receding beyond 100 a1) or STEP_LIMIT. The work is shared among all cores and local devices.
    The system may be an array of binaries. It also runs under `jit` and `vmap`, more slowly, and
    has derivatives by `states` and the system's numbers.
    """
    prepare_jax()
    orbits, tangent = Orbits.of(system, states), as_tangent(tangent)
    problem = _problem(0.0, 0.0, periods, rtol, max_steps)
    columns = _columns(len(orbits.states), problem.periods) if curve else 0
    given = attrgetter("gm", "mu", "a1", "e1")(orbits.system), orbits.states
    fixed = rows.merged(orbits.valid, _in_units(*constant(given)), np.nan)
    if solver is None and not under_transformation(given):
        each = problem._replace(mu=fixed[:, 6], e1=fixed[:, 7])
        values, status = fli_in_queues(each, tangent, fixed[:, :6], columns)
    else:
        if solver is None:
            circular = isinstance(system.e1, float) and system.e1 == 0
            kernel = queue_kernel(problem, tangent, circular, columns)
        else:
            solving = Solving(as_solver(solver), STRETCH)
            kernel = Kernel.of(fli_by_solver, solving, np.full(columns, np.nan), problem, tangent)
        kernel = kernel._replace(function=Partial(_of_given, kernel.function))
        values, status = in_chunks(kernel, usable(fixed), *given, by=-pace(fixed))
        status = rows.merged(usable(fixed), status, int(Status.INVALID))
    if curve:
        values = values[:, : problem.periods]
    return FLI(values.reshape(orbits.shape + values.shape[1:]), status.reshape(orbits.shape))


def _in_units(numbers: tuple, states: States) -> Numbers:
    """The orbits (rows, 8) of `queues`."""
    gm, mu, a1, e1 = numbers
    with np.errstate(all="ignore"):
        return rows.columns(states / state_unit(a1, (gm / a1**3) ** 0.5), mu, e1)


def _of_given(function: Callable, numbers: tuple, states: States) -> tuple:
    """Inside the kernel, a row that is skipped cannot spoil a derivative by the system."""
    return function(_in_units(numbers, states))


def checked_problem(system: System, periods: int, rtol: float, max_steps: int) -> Problem:
    """The settings of `fli`, or an error that names the bad one."""
    check_binary(system)
    return _problem(system.mu, system.e1, periods, rtol, max_steps)


def _problem(mu: float, e1: float, periods: int, rtol: float, max_steps: int) -> Problem:
    return Problem(
        mu,
        e1,
        as_count("periods", periods, 1, 10**9),
        as_tolerance(rtol, 1e-15, 1e-5),
        as_count("max_steps", max_steps, 1, MOST_STEPS),
    )


def as_tangent(tangent: ArrayLike) -> np.ndarray:
    """`tangent` as six floats whose squares neither vanish nor overflow."""
    values = as_floats("tangent", tangent)
    if is_traced(values):
        raise InputError("tangent is traced: give six fixed numbers, and transform the states.")
    if values.shape != (6,) or not 1e-99 < np.abs(values).max() < 1e99:
        raise InputError(f"tangent = {values} must be six fixed, finite numbers, not all zero.")
    return np.asarray(values)


def _columns(orbits: int, periods: int) -> int:
    """Room for a curve, rounded up so that few lengths are compiled."""
    if orbits * periods > _MOST_VALUES:
        raise InputError(
            f"{orbits:,} curves of {periods:,} periods are over {_MOST_VALUES:,} values: give "
            "fewer orbits in one call."
        )
    return max(64, 2 ** (periods - 1).bit_length())
