"""`jaxsec normal-form`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from jaxsec.cli import options
from jaxsec.errors import InputError


def normal_form(
    system: options.Preset = None,
    gm: options.Gm = None,
    mu: options.Mu = None,
    a1: options.A1 = None,
    e1: options.E1 = None,
    a: options.Axis = None,
    e: options.Eccentricity = None,
    scheme: options.Scheme = "refined",
    multipole: options.Multipole = None,
    order: options.Order = None,
    steps: options.Steps = None,
    nu: options.Nu = None,
    planar: options.Planar = False,
    exact: Annotated[
        bool, typer.Option(help="The paper's scheme with symbolic constants.")
    ] = False,
    generator: Annotated[
        int | None, typer.Option(help="Print the generator with this number, from 1.")
    ] = None,
    style: Annotated[str, typer.Option("--format", help="text, latex or python.")] = "text",
    save: Annotated[Path | None, typer.Option(help="Also save the normal form here.")] = None,
    load: Annotated[Path | None, typer.Option(help="Print a saved one instead.")] = None,
    about: Annotated[
        str | None,
        typer.Option(help="primary or secondary, for an orbit about one member. It needs --a."),
    ] = None,
) -> None:
    """Print the secular Hamiltonian or a generator, and the table of remainders.

    To stay readable, the refined scheme defaults here to --multipole 3 --order 1, and
    with --about to --order 2, which has Brown's term.
    In LaTeX and Python the table is a comment, so the output can be used as it is.
    """
    from jaxsec.io.formulas import FORMATS, formula_text
    from jaxsec.io.normal_forms import load_normal_form, save_normal_form
    from jaxsec.theories.normalize import normalize

    if (style := style.lower()) not in FORMATS:
        raise InputError(f"--format {style} is unknown: choose from {', '.join(FORMATS)}.")
    if load is None:
        binary = options.binary_from(system, gm, mu, a1, e1)
        inside = (about := (about or "barycentre").lower()) in ("primary", "secondary")
        if inside and a is None:
            raise InputError(f"--about {about} needs the orbit's size: give --a.")
        if scheme == "refined":
            multipole, order = (
                3 if multipole is None else multipole,
                1 + inside if order is None else order,
            )
        asked = *options.orbit_size(binary, a, e), scheme, multipole, order, steps, nu, planar
        form = normalize(binary, *asked, exact=exact, about=about)
    elif (
        {system, gm, mu, a1, e1, a, e, multipole, order, steps, nu, about} != {None}
        or planar
        or exact
    ):
        raise InputError("--load brings its own system and truncations: leave theirs out.")
    else:
        form = load_normal_form(load)
    name = "Z" if generator is None else f"chi_{generator}"
    formula = formula_text(name, form.formula(generator), style)
    if save:
        save_normal_form(form, save)
        print(f"Wrote {save}", file=sys.stderr)

    measure = "an energy" if form.scheme == "paper" else "the relative range of a"
    notes = [
        repr(form),
        ", ".join(f"{symbol} = {value:.10g}" for symbol, value in form.parameters.items()),
        f"step  remainder ({measure})",
        *(f"{step:4}  {size:.3e}" for step, size in enumerate(form.remainders)),
        f"The optimal step is {form.optimal_step}.",
    ]
    mark = {"text": "", "latex": "% ", "python": "# "}[style]
    print(formula, "", *(mark + note for note in notes), sep="\n")
