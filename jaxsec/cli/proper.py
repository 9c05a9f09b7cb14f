"""`jaxsec proper`."""

from pathlib import Path
from typing import Annotated

import typer

from jaxsec.cli import files
from jaxsec.cli.fli_map import Scheduler, resumable
from jaxsec.cli.options import A1, E1, Gm, Mu, Preset
from jaxsec.cli.progress import progress_bar


def _clones(meaning: str) -> object:
    return typer.Option(help=meaning, rich_help_panel="Clones")


def _second(meaning: str, *flag: str) -> object:
    return typer.Option(*flag, help=meaning, rich_help_panel="A second opinion")


def proper(
    file: files.File = None,
    system: Preset = None,
    gm: Gm = None,
    mu: Mu = None,
    a1: A1 = None,
    e1: E1 = None,
    out: Annotated[Path, typer.Option(help="The CSV file.")] = Path("proper.csv"),
    plot: Annotated[
        Path | None,
        typer.Option(
            help="Also draw the proper elements, or a summary of one object: .png, .pdf or .svg."
        ),
    ] = None,
    clones: Annotated[
        int | None,
        _clones("Draw this many orbits from each row's covariance, and add their spread."),
    ] = None,
    seed: Annotated[int | None, _clones("The same seed repeats the draw. Default: 0.")] = None,
    clones_out: Annotated[Path | None, _clones("A CSV file for the clones' own rows.")] = None,
    verify: Annotated[
        bool,
        _second(
            "Integrate with REBOUND the rows that the theory doubts or cannot treat, or all "
            "that --rows or --object picks.",
            "--verify",
        ),
    ] = False,
    span: Annotated[
        float | None, _second("The time to integrate, in the system's unit. Default: by the orbit.")
    ] = None,
    scheduler: Scheduler = None,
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
    """Proper elements and frequencies for every orbit in a file, or its libration.

    A file with epochs is taken to orbit the Sun and its eight planets, unless
    --system says otherwise. A stopped run resumes when the same command runs again.
    """
    from jaxsec.cli.proper_runs import Clones, figure_of, print_first_rows, proper_of
    from jaxsec.cli.verify import Verified, check_options
    from jaxsec.io.figures import check_table_and_figure, save_figure
    from jaxsec.io.proper import frequency_unit, proper_columns

    check_table_and_figure(out, plot)
    check_options(verify, span)
    wanted = Clones.checked(clones, seed, clones_out, [out, plot])
    catalogue, chosen = files.load(
        file, [out, plot, clones_out], system, gm, mu, a1, e1, centre=centre, units=units,
        angles=angles, encoding=encoding, decimal=decimal, columns=columns, primary=primary,
        secondary=secondary, masses=masses, frame=frame, objects=objects, rows=rows,
        solar=files.SOLAR_SYSTEM,
    )  # fmt: skip
    drawn = wanted.draw(catalogue) if wanted else None
    if scheduler is None:
        print_first_rows(chosen, catalogue)
    with resumable(out) as checkpoint:
        settings, second = {"checkpoint": checkpoint, "scheduler": scheduler}, None
        with progress_bar("Proper elements") as progress:
            orbits, of_clones = proper_of(chosen, catalogue, drawn, **settings, progress=progress)
        if verify:
            second = Verified.of(chosen, catalogue, orbits, bool(rows or objects), span, **settings)
            orbits = second.orbits
        table = proper_columns(chosen, catalogue, orbits)
        if second:
            table |= second.columns(chosen, catalogue)
        if wanted and drawn:
            table = wanted.added_to(table, chosen, drawn, of_clones)
        files.write(out, table)
    spreads = wanted and wanted.summary(table)
    del table  # A million rows have no room for it beside the figure.
    if plot:
        save_figure(
            figure_of(chosen, catalogue, orbits, of_clones if drawn else None, verify), plot
        )
    print(files.heading(catalogue, chosen), files.status_counts(orbits.status), sep="\n")
    if held := int(orbits.libration.librates.sum()):
        insecure = orbits.libration.insecure.sum()
        print(f"Of the resonant ones {held:,} librate, {insecure:,} of them insecurely.")
    if second:
        print(second.summary(chosen))
    if spreads:
        print(spreads)
    print(
        f"Wrote {out}{f' and {plot}' if plot else ''}. g and s are in {frequency_unit(chosen)[0]}."
    )
