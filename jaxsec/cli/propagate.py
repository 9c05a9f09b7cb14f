"""`jaxsec propagate`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from jaxsec.cli import files, options
from jaxsec.errors import InputError


def _angle(flag: str, meaning: str) -> object:
    return typer.Option(flag, help=f"{meaning}, in degrees.", rich_help_panel="Orbit")


def propagate(
    file: files.File = None,
    system: options.Preset = None,
    gm: options.Gm = None,
    mu: options.Mu = None,
    a1: options.A1 = None,
    e1: options.E1 = None,
    a: options.Axis = None,
    e: options.Eccentricity = None,
    i: Annotated[float | None, _angle("--i", "Inclination (default 10)")] = None,
    node: Annotated[float | None, _angle("--node", "Longitude of the node")] = None,
    peri: Annotated[float | None, _angle("--peri", "Argument of pericentre")] = None,
    mean_anomaly: Annotated[float | None, _angle("--M", "Mean anomaly")] = None,
    about: Annotated[
        str | None,
        typer.Option(
            help="primary, secondary or barycentre. Default: the primary, for an orbit inside a "
            "binary's, and otherwise the barycentre.",
            rich_help_panel="Orbit",
        ),
    ] = None,
    span: Annotated[
        float | None,
        typer.Option(
            help="In the system's unit of time; negative goes back. Default: 5 orbits, and for a "
            "file 1 Myr under the giant planets or else 1,000 periods of the binary."
        ),
    ] = None,
    outputs: Annotated[
        int | None, typer.Option(help="Times to write. Default: 1001, and 101 for a file.")
    ] = None,
    compare: Annotated[
        bool | None,
        typer.Option(help="Integrate directly too. Default: up to 10,000 periods of the binary."),
    ] = None,
    max_steps: Annotated[int | None, typer.Option(help="Of the secular solver.")] = None,
    scheme: options.Scheme = "refined",
    multipole: options.Multipole = None,
    order: options.Order = None,
    steps: options.Steps = None,
    nu: options.Nu = None,
    planar: options.Planar = False,
    out: Annotated[Path, typer.Option(help="The CSV file.")] = Path("propagate.csv"),
    plot: Annotated[
        Path | None, typer.Option(help="The figure: .png, .pdf or .svg. Default: --out as .png.")
    ] = None,
    objects: files.Objects = None,
    rows: files.Rows = None,
    centre: files.Centre = None,
    frame: files.Frame = None,
    units: files.Units = None,
    angles: files.Angles = None,
    encoding: files.Encoding = None,
    decimal: files.Decimal = None,
    columns: files.Columns = None,
    primary: files.Primary = None,
    secondary: files.Secondary = None,
    masses: files.Masses = None,
) -> None:
    """Propagate one orbit and compare it with direct integration, or all orbits of a file.

    The table's elements are about each orbit's host: a member, or the barycentre.
    """
    from jaxsec.cli.propagate_runs import one_orbit, whole_file
    from jaxsec.io.figures import check_table_and_figure, save_figure
    from jaxsec.io.table import write_table
    from jaxsec.orbits.system import as_count, as_number
    from jaxsec.secular.following import MAX_STEPS

    plot = plot or out.parent / f"{out.stem}.png"
    check_table_and_figure(out, plot)
    is_table = bool(file or objects)
    span = span if span is None else as_number("--span", span)
    outputs = (101 if is_table else 1001) if outputs is None else outputs
    run = (
        span,
        as_count("--outputs", outputs, 2, 1_000_000),
        MAX_STEPS if max_steps is None else max_steps,
    )
    form: dict[str, Any] = {"multipole": multipole, "order": order, "steps": steps, "nu": nu}
    form |= {"scheme": None if scheme == "refined" else scheme, "planar": planar or None}
    form = {name: value for name, value in form.items() if value is not None}
    orbit = {"a": a, "e": e, "i": i, "node": node, "peri": peri, "M": mean_anomaly}
    reading: dict[str, Any] = {
        "centre": centre,
        "units": units,
        "angles": angles,
        "encoding": encoding,
    }
    reading |= {"decimal": decimal, "columns": columns, "masses": masses, "frame": frame}
    reading |= {"rows": rows}
    if not is_table:
        if flag := files.first_given(reading | {"primary": primary, "secondary": secondary}):
            raise InputError(f"--{flag} is for reading a file: give the FILE too.")
        chosen = files.system_from(system, None, gm, mu, a1, e1)
        table, figure, summary = one_orbit(chosen, orbit, about, form, compare, *run)
    else:
        if about:
            raise InputError(f"--about is for one orbit: for a file, give --centre {about}.")
        if flag := files.first_given(orbit | form | {"compare": compare or None}):
            raise InputError(f"--{flag} is for one orbit: leave it out, or leave out the FILE.")
        catalogue, chosen = files.load(
            file, [out, plot], system, gm, mu, a1, e1, primary=primary, secondary=secondary,
            objects=objects, **reading,
        )  # fmt: skip
        table, figure, summary = whole_file(chosen, catalogue, *run)
    write_table(out, table)
    save_figure(figure, plot)
    print(*summary, f"Wrote {out} and {plot}", sep="\n")
