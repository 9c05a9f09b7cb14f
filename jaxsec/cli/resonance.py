"""`jaxsec resonance`."""

import math
from pathlib import Path
from typing import Annotated

import typer

import jaxsec as js
from jaxsec.cli import files
from jaxsec.cli.options import A1, E1, Gm, Mu, parse_ratio
from jaxsec.errors import InputError


def _orbit(flag: str, meaning: str) -> typer.models.OptionInfo:
    return typer.Option(flag, help=meaning, rich_help_panel="Orbit")


def resonance(
    ratio: Annotated[
        str,
        typer.Argument(
            metavar="P:Q",
            help="The perturber's mean motion to the body's. P > Q is outside the perturber, as "
            "3:2 for Pluto; P < Q is inside it, as 2:3 for the Hildas; Trojans are in the 1:1.",
        ),
    ],
    system: Annotated[
        str | None,
        typer.Option(
            help="giant-planets (the default), sun-jupiter, pluto-charon or kepler-16. The options "
            "below change a binary's numbers.",
            rich_help_panel="System",
        ),
    ] = None,
    gm: Gm = None,
    mu: Mu = None,
    a1: A1 = None,
    e1: E1 = None,
    perturber: Annotated[
        str | None,
        typer.Option(help="A planet's name. Default: the outermost.", rich_help_panel="System"),
    ] = None,
    e: Annotated[float, _orbit("--e", "Eccentricity.")] = 0.2,
    i: Annotated[float, _orbit("--i", "Inclination, in degrees.")] = 0.0,
    node: Annotated[float, _orbit("--node", "Longitude of the node, in degrees.")] = 0.0,
    peri: Annotated[float, _orbit("--peri", "Argument of pericentre, in degrees.")] = 0.0,
    formula: Annotated[
        str | None, typer.Option("--format", help="Also print the formula: text, latex or python.")
    ] = None,
    multipole: Annotated[int | None, typer.Option(help="The formula's highest degree.")] = None,
    plot: Annotated[Path, typer.Option(help="The phase portrait: .png, .pdf or .svg.")] = Path(
        "resonance.png"
    ),
) -> None:
    """The location, width, centres and periods of a resonance, and its phase portrait.

    With --format latex or python the numbers are comments, so the output can be used as it is.
    """
    from jaxsec.io.figures import check_figure_path, save_figure
    from jaxsec.secular.verdict import coorbital_kinds

    p, q = parse_ratio(ratio)
    check_figure_path(plot)
    marks = {None: "", "text": "", "latex": "% ", "python": "# "}
    if (formula := formula and formula.lower()) not in marks:
        raise InputError(f"--format {formula} is unknown: choose from text, latex, python.")
    if not 0 <= i <= 180:
        raise InputError(f"--i {i:g} must lie between 0 and 180 degrees.")
    numbers = gm, mu, a1, e1
    chosen = files.system_from(
        system or (None if any(x is not None for x in numbers) else files.GIANT_PLANETS),
        None,
        *numbers,
    )
    found = js.resonance(
        chosen, p, q, e, math.radians(i), node=math.radians(node), peri=math.radians(peri),
        perturber=perturber, multipole=multipole,
    )  # fmt: skip
    if formula:
        from jaxsec.io.formulas import formula_text

        print(formula_text("Z", found.hamiltonian, formula), end="\n\n")
    save_figure(js.plot_resonance(found), plot)

    length, time = (f" {unit}".rstrip() for unit in (chosen.length_unit, chosen.time_unit))
    lines = [
        f"{found.name}, at e = {e:g}, i = {i:g} and peri = {peri:g} degrees",
        found.meaning,
        f"Mean a: {found.a:.6g}{length}",
        f"Full width: {found.width:.4g}{length}",
        *(
            f"Stable centre at {math.degrees(centre):.1f} degrees, period {period:.5g}{time}"
            + (f": {coorbital_kinds(centre, 0.0)}" if found.p == found.q and i < 90 else "")
            for centre, period in zip(found.centres, found.periods, strict=True)
        ),
    ]
    if not len(found.centres):
        lines.append(
            "No stable centre: the resonance is too weak here, or all angles meet the perturber"
        )
    if formula and not found.converges:
        lines.append("The formula's series does not converge at this e; the numbers above hold")
    elif found.converges and not formula:
        lines.append("--format text prints the Hamiltonian")
    print(*(marks[formula] + line for line in [*lines, f"Wrote {plot}"]), sep="\n")
