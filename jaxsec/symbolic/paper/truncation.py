"""The truncations of a normal form: their checks, their defaults and their cost."""

import math
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from jaxsec.errors import InputError
from jaxsec.orbits.quantities import as_count

if TYPE_CHECKING:
    from jaxsec.orbits.system import System

# Work is counted in products of two terms; one core forms a few million a second.
CHEAP_WORK, MOST_WORK = 1e7, 1e8
# The bounds of nu and nu1 keep every power of σ within a series' 16 bits.
_RANGES = {
    "multipole": (2, 20),
    "order": (2, 10),
    "steps": (0, 100),
    "nu": (1, 1000),
    "nu1": (1, 10000),
}
# A default multipole leaves out (r1/R)^(n + 1) below this at pericentre, up to this degree.
_LEFT_OUT, _HIGHEST_DEFAULT = 1e-2, 8
# A default multipole or order must leave work for this many steps.
_FEW_STEPS = 4


@dataclass(frozen=True)
class Truncation:
    """The Legendre degree, the power of μ and the steps kept; μ counts as e^nu, e1 as e^nu1."""

    multipole: int
    order: int
    steps: int
    nu: int
    nu1: int
    planar: bool


def book_keeping_exponent(small: float, e: float) -> int:
    """⌈log small / log e⌉, and at least 1."""
    if small == 0 or e == 0:
        return 1
    return max(1, math.ceil(math.log(small) / math.log(e) - 1e-9))


def estimated_work(truncation: Truncation, circular: bool) -> float:
    """Power laws fitted to 200 random truncations, nine in ten of them within a factor of 5."""
    degree, steps, spatial = truncation.multipole + 1, truncation.steps, not truncation.planar
    brackets = truncation.order - 1
    span = truncation.nu * brackets
    # The orders in e and in e1 that the multipoles and the steps can fill.
    depth = 1 + min(span, 3 * degree + 2 * steps)
    depth1 = 1 if circular else 1 + min(span / truncation.nu1, 2 * degree + steps - 2)
    if brackets == 1:
        work = 36 * degree**1.95 * (steps + 1) ** 1.9 * depth**0.73 * depth1**0.6
        return work * (0.13 * degree**3.1 if spatial else 1)
    if not steps:
        work = 0.22 * degree**2.1 * depth**2.9 * depth1**0.8 * brackets**0.75
        return work * (0.57 * degree**2 if spatial else 1)
    work = 4.2 * degree**2.3 * steps**1.3 * (1 + span) ** 1.8 * depth1**0.3 * brackets**3.8
    return work * (46 if spatial else 1)


def choose_truncation(
    system: "System", a: float, e: float, planar: bool, weight: float, **asked: int | None
) -> Truncation:
    """What was `asked`, with a default for each None. A coefficient costs `weight` floats."""
    given = {
        name: as_count(name, value, *_RANGES[name])
        for name, value in asked.items()
        if value is not None
    }
    nu = given.get("nu", min(book_keeping_exponent(system.mu, e), _RANGES["nu"][1]))
    nu1 = given.get("nu1", min(book_keeping_exponent(system.e1, e), _RANGES["nu1"][1]))
    order = given.get("order", max(2, 1 + math.ceil(given.get("steps", 0) / nu)))
    if (steps := given.get("steps", 1)) > (most := nu * (min(order, _RANGES["order"][1]) - 1)):
        raise InputError(
            f"steps = {steps} is above nu (order − 1) = {most}, where the series ends: "
            "take fewer steps, or raise the order or nu."
        )

    def work(truncation: Truncation) -> float:
        return weight * estimated_work(truncation, system.e1 == 0)

    def is_cheap(truncation: Truncation) -> bool:
        few = min(_FEW_STEPS, nu * (truncation.order - 1))
        return work(replace(truncation, steps=given.get("steps", few))) <= CHEAP_WORK

    ratio = system.a1 * (1 + system.e1) / (a * (1 - e))
    multipole = given.get("multipole", 2)
    chosen = Truncation(multipole, order, steps, nu, nu1, planar)
    while (
        "multipole" not in given
        and chosen.multipole < _HIGHEST_DEFAULT
        and min(ratio, 1) ** (chosen.multipole + 1) > _LEFT_OUT
        and is_cheap(finer := replace(chosen, multipole=chosen.multipole + 1))
    ):
        chosen = finer
    # At order 2 such a series ends after one or two steps.
    if nu < 3 and not {"order", "steps"} & set(given) and is_cheap(replace(chosen, order=3)):
        chosen = replace(chosen, order=3)
    while (
        "steps" not in given
        and chosen.steps < min(nu * (chosen.order - 1), _RANGES["steps"][1])
        and work(longer := replace(chosen, steps=chosen.steps + 1)) <= CHEAP_WORK
    ):
        chosen = longer
    # Above the second order the estimate can be ten times too low.
    if (bound := work(chosen) * (10 if chosen.order > 2 else 1)) > MOST_WORK:
        raise too_large(
            f"multipole = {chosen.multipole}, order = {chosen.order} and steps = {chosen.steps} "
            f"with nu = {nu} need up to {bound:.0e} products of terms",
            MOST_WORK,
        )
    return chosen


def too_large(need: str, limit: float) -> InputError:
    """The refusal of a truncation."""
    return InputError(
        f"{need}, and the limit is {limit:.0e}: lower the multipole, the order or the steps. "
        "The planar and circular problems, floats and a single a cost less."
    )
