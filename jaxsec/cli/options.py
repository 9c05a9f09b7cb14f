"""Options that several commands share."""

import re
from dataclasses import replace
from typing import TYPE_CHECKING, Annotated

import typer

from jaxsec.errors import InputError

if TYPE_CHECKING:
    from jaxsec.orbits.planets import Planets
    from jaxsec.orbits.system import System

_PANEL = "System"
Preset = Annotated[
    str | None,
    typer.Option(
        "--system",
        help="sun-jupiter (the default), pluto-charon or kepler-16; commands that read a file also "
        "take solar-system and giant-planets. The options below change its numbers.",
        rich_help_panel=_PANEL,
    ),
]
Gm = Annotated[
    float | None, typer.Option("--gm", help="G(m0 + m1), in your units.", rich_help_panel=_PANEL)
]
Mu = Annotated[float | None, typer.Option("--mu", help="m1/(m0 + m1).", rich_help_panel=_PANEL)]
A1 = Annotated[
    float | None, typer.Option("--a1", help="The binary's semi-major axis.", rich_help_panel=_PANEL)
]
E1 = Annotated[
    float | None, typer.Option("--e1", help="The binary's eccentricity.", rich_help_panel=_PANEL)
]


def binary_from(
    preset: str | None, gm: float | None, mu: float | None, a1: float | None, e1: float | None
) -> "System":
    """A preset with some numbers changed. gm, mu and a1 with no preset make a new system."""
    from jaxsec.orbits.system import PRESETS, System

    if preset is None and gm is not None and mu is not None and a1 is not None:
        return System(gm, mu, a1, e1 or 0.0)
    key = (preset or "sun-jupiter").lower()
    if key not in PRESETS:
        raise InputError(
            f"--system {preset} is not a binary: choose from {', '.join(PRESETS)}. "
            "The commands that read a file also take solar-system and giant-planets."
        )
    base = PRESETS[key]
    return replace(
        base,
        gm=base.gm if gm is None else gm,
        mu=base.mu if mu is None else mu,
        a1=base.a1 if a1 is None else a1,
        e1=base.e1 if e1 is None else e1,
        name=base.name if (gm, mu, a1) == (None, None, None) else "",
    )


def _truncation(meaning: str) -> object:
    return typer.Option(help=meaning, rich_help_panel="Normal form")


Scheme = Annotated[str, _truncation("refined or paper.")]
Multipole = Annotated[int | None, _truncation("The highest Legendre degree.")]
Order = Annotated[int | None, _truncation("The order in the perturbation; for the paper, in mu.")]
Steps = Annotated[int | None, _truncation("The number of generators.")]
Nu = Annotated[int | None, _truncation("The paper's scheme counts mu as e to this power.")]
Planar = Annotated[bool, _truncation("For orbits with i = 0: leave the inclination out.")]
Axis = Annotated[
    float | None,
    typer.Option(
        "--a", help="Semi-major axis. Default: 30 au, scaled with a1.", rich_help_panel="Orbit"
    ),
]
Eccentricity = Annotated[
    float | None, typer.Option("--e", help="Eccentricity. Default: 0.15.", rich_help_panel="Orbit")
]


def orbit_size(system: "System | Planets", a: float | None, e: float | None) -> tuple[float, float]:
    """a and e, by default those of the paper's second example, scaled to the system."""
    from jaxsec.orbits.system import SUN_JUPITER, System, check_distance

    a1 = system.a1 if isinstance(system, System) else max(body.a1 for body in system.perturbers)
    a = 30 * (a1 / SUN_JUPITER.a1) if a is None else a
    check_distance(a, a1)
    return a, 0.15 if e is None else e


def parse_ratio(text: str) -> tuple[int, int]:
    """The two numbers of a text such as 3:2."""
    if not (match := re.fullmatch(r"\s*([0-9]{1,9})\s*[:/]\s*([0-9]{1,9})\s*", text)):
        raise InputError(f"the resonance {text!r} must be two positive whole numbers, such as 3:2.")
    return int(match[1]), int(match[2])
