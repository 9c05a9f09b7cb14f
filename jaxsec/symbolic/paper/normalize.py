"""The paper's normal form about a reference orbit."""

import math
import warnings
from dataclasses import asdict, dataclass, replace
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from jaxsec.errors import DivergenceWarning, InputError, vanishing_divisor
from jaxsec.orbits.quantities import as_number, check_exterior
from jaxsec.symbolic.paper.algebra import VARIABLES, Algebra
from jaxsec.symbolic.paper.constants import Constants, ExactConstants, FloatConstants
from jaxsec.symbolic.paper.hamiltonian import perturbation
from jaxsec.symbolic.paper.steps import Stage, is_fast, normalize_order, remainder_size, step_orders
from jaxsec.symbolic.paper.truncation import CHEAP_WORK, Truncation, choose_truncation
from jaxsec.symbolic.series import Series, distinct_rows

if TYPE_CHECKING:
    from jaxsec.orbits.system import System

# The search for the optimal step ends at a remainder this many times the least.
_HOPELESS = 30


@dataclass(frozen=True)
class PaperSeries(Truncation):
    """H = n1 J1 + `normal` + `remainder` − (G m0)²/(2 L*²), after the `generators` in turn.

    The series are in the units of the system, with elements about G m0, L = L* + delta_L and
    L* = √(G m0 a). `remainders` is the remainder's size after 0, 1, ... `steps` steps, and
    `optimal_step` is the step from 1 on where that is least. For an array `a`, they and the
    coefficients have a last axis along it. The variable "phi1" stands for i φ1.
    """

    a: Any  # a float, or an array (members,)
    e: float
    normal: Series
    generators: list[Series]
    remainder: Series
    remainders: np.ndarray
    optimal_step: int | np.ndarray


def normalize_paper(
    system: "System",
    a: ArrayLike,
    e: float,
    *,
    multipole: int | None = None,
    order: int | None = None,
    steps: int | None = None,
    nu: int | None = None,
    nu1: int | None = None,
    planar: bool = False,
    exact: bool = False,
) -> PaperSeries:
    """The normal form about a* = `a` and e* = `e`. None chooses a truncation.

    `multipole` is the highest Legendre degree, `order` the power of μ that is kept, and `nu` and
    `nu1` the powers of e that μ and e1 count as. With `steps=None` the series ends at the best of
    the steps that are cheap to take. `exact` gives SymPy coefficients; `a` and `e` then serve the
    defaults and the remainders.

    An array `a` gives a column for each member, and keeps every step taken. A member never
    raises or warns: its series are NaN if it is no positive number or meets a resonance, and its
    remainders are NaN, or infinite from the resonant step on.
    """
    a, e = _reference_orbit(system, a, e, exact)
    usable = np.atleast_1d(np.isfinite(a) & (a > 0))
    columns = np.where(usable, a, a.max(initial=system.a1, where=usable.reshape(a.shape)))
    floats = FloatConstants(system, columns)
    constants = ExactConstants() if exact else floats
    asked = {"multipole": multipole, "order": order, "steps": steps, "nu": nu, "nu1": nu1}
    truncation = choose_truncation(
        system, columns.min(), e, bool(planar), constants.weight, **asked
    )

    run = _take_steps(system, floats, truncation, a, e, own_choice=steps is None)
    truncation = replace(truncation, steps=run.steps)
    sizes = np.where(usable, run.sizes * floats.L_star * floats.n_star, np.nan)
    optimal: int | np.ndarray
    optimal = 1 + sizes[1:].argmin(0) if run.steps else np.zeros(len(columns), int)
    if not a.ndim:
        sizes, optimal = sizes[:, 0], int(np.ravel(optimal)[0])
        _warn_of_growth(sizes, run.steps, float(a), e)
    stage = _exact_stage(system, truncation) if exact else run.stage
    normal, remainder, *generators = _in_units(stage, constants, usable & ~run.resonant)
    return PaperSeries(
        **asdict(truncation),
        a=a if a.ndim else float(a),
        e=e,
        normal=normal,
        generators=generators,
        remainder=remainder,
        remainders=sizes[: run.steps + 1],
        optimal_step=optimal,
    )


def _reference_orbit(
    system: "System", a: ArrayLike, e: float, exact: bool
) -> tuple[np.ndarray, float]:
    e = as_number("e", e)
    if not 0 <= e < 1:
        raise InputError(f"e = {e:g} is not that of an ellipse: give 0 <= e < 1.")
    try:
        axes = np.asarray(a, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"a = {a!r} must be a number or a list of numbers.") from None
    if axes.ndim > 1 or not axes.size or (exact and axes.ndim):
        raise InputError(
            f"a has shape {axes.shape}: give one number or, for float series, a list of them."
        )
    if not axes.ndim:
        check_exterior(as_number("a", axes) * (1 - e), system.a1 * (1 + system.e1))
    return axes, e


def _prepare(
    system: "System", constants: Constants, truncation: Truncation
) -> tuple[Algebra, Stage]:
    limit = truncation.nu * truncation.order
    algebra = Algebra(
        constants, truncation.nu, truncation.nu1, limit, truncation.planar, system.e1 == 0
    )
    remainder = perturbation(algebra, truncation.multipole)
    return algebra, Stage(remainder.where(np.arange(0)), remainder)


class _Run(NamedTuple):
    """The stage after `steps`, the remainders of every step tried, and the resonant columns."""

    stage: Stage
    steps: int
    sizes: np.ndarray
    resonant: np.ndarray


def _take_steps(
    system: "System",
    floats: FloatConstants,
    truncation: Truncation,
    a: np.ndarray,
    e: float,
    own_choice: bool,
) -> _Run:
    """With `own_choice`, stop when steps get dear and, for a single a*, return to the best."""
    algebra, stage = _prepare(system, floats, truncation)
    sizes, resonant = [remainder_size(stage.remainder, e, system.e1)], np.zeros(a.size, bool)
    kept, taken, keep_best = stage, 0, own_choice and not a.ndim
    for step in range(1, truncation.steps + 1):
        for order in step_orders(truncation.nu, step):
            resonant |= _resonant(stage.remainder, order, floats, a)
            stage = normalize_order(algebra, stage, order)
        sizes.append(np.where(resonant, np.inf, remainder_size(stage.remainder, e, system.e1)))
        if not keep_best or step == 1 or sizes[step] < sizes[taken]:
            kept, taken = stage, step
        if own_choice and (
            algebra.work > CHEAP_WORK or (sizes[step] > _HOPELESS * sizes[taken]).all()
        ):
            break
    return _Run(kept, taken, np.array(sizes), resonant)


def _exact_stage(system: "System", truncation: Truncation) -> Stage:
    algebra, stage = _prepare(system, ExactConstants(), truncation)
    for step in range(1, truncation.steps + 1):
        for order in step_orders(truncation.nu, step):
            stage = normalize_order(algebra, stage, order)
    return stage


def _resonant(remainder: Series, order: int, floats: FloatConstants, a: np.ndarray) -> np.ndarray:
    """The columns in which a divisor of this order vanishes. For a single a* that is an error."""
    source = remainder.where((remainder.power("sigma") == order) & is_fast(remainder))
    pairs, _ = distinct_rows(np.stack([source.power("f"), source.power("E1")], 1))
    vanishing = floats.vanishing(*pairs.T)
    if not a.ndim and vanishing.any():
        pair = np.abs(pairs[vanishing.argmax()])
        p, q = pair // math.gcd(*pair)
        raise vanishing_divisor(float(a), p, q)
    return np.asarray(vanishing.any(0))


def _warn_of_growth(sizes: np.ndarray, taken: int, a: float, e: float) -> None:
    """Warn if the step taken last is past the least remainder, or the second is already worse."""
    least = int(sizes.argmin())
    if least < taken or least == 1 < len(sizes) - 1:
        last = max(taken, least + 1)
        remedy = f"take steps={least}, or use" if 0 < least < taken else "use"
        warnings.warn(
            f"at a = {a:g}, e = {e:g} the remainder grows from {sizes[least]:.2g} at step "
            f"{least} to {sizes[last]:.2g} at step {last}: {remedy} the refined scheme.",
            DivergenceWarning,
            stacklevel=3,
        )


def _in_units(stage: Stage, constants: Constants, alive: np.ndarray) -> list[Series]:
    """The normal form with n* δL, the remainder and the generators; NaN in the failed columns."""
    kernel = Series.of(VARIABLES, [(1.0 if np.ndim(constants.n_star) else 1, {"delta_L": 1})])
    every = [
        kernel.scaled(constants.n_star) + constants.in_units(stage.normal),
        constants.in_units(stage.remainder),
        *(constants.in_units(generator, is_generator=True) for generator in stage.generators),
    ]
    return every if alive.all() else [part.scaled(np.where(alive, 1, np.nan)) for part in every]
