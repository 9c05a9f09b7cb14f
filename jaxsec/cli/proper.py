"""`jaxsec proper`."""

from pathlib import Path
from typing import Annotated

import typer

import jaxsec as js
from jaxsec.cli import files
from jaxsec.cli.fli_map import Scheduler, resumable
from jaxsec.cli.options import A1, E1, Gm, Mu, Preset
from jaxsec.cli.progress import progress_bar


def proper(
    file: Annotated[Path, typer.Argument(help="Orbits, as `mean` reads them.")],
    system: Preset = None,
    gm: Gm = None,
    mu: Mu = None,
    a1: A1 = None,
    e1: E1 = None,
    out: Annotated[Path, typer.Option(help="The CSV file.")] = Path("proper.csv"),
    plot: Annotated[
        Path | None, typer.Option(help="Also draw the proper elements: .png, .pdf or .svg.")
    ] = None,
    scheduler: Scheduler = None,
    centre: files.Centre = None,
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

    A file with epochs is taken to orbit the giant planets, unless --system says
    otherwise. A stopped run resumes when the same command runs again.
    """
    import numpy as np

    from jaxsec.io.figures import check_table_and_figure, save_figure
    from jaxsec.io.proper import frequency_unit, proper_columns
    from jaxsec.io.table import write_table

    check_table_and_figure(out, plot)
    catalogue, chosen = files.load(
        file, [out, plot], system, gm, mu, a1, e1, centre=centre, units=units, angles=angles,
        encoding=encoding, decimal=decimal, columns=columns, primary=primary, secondary=secondary,
        masses=masses,
    )  # fmt: skip
    rows = js.catalogue_states(chosen, catalogue)
    with resumable(out) as checkpoint, progress_bar("Proper elements") as progress:
        orbits = js.proper_elements(
            chosen,
            rows.states,
            rows.t,
            checkpoint=checkpoint,
            scheduler=scheduler,
            progress=progress,
        )
        orbits = orbits._replace(
            status=np.where(rows.status == js.Status.OK, orbits.status, rows.status)
        )
        write_table(out, proper_columns(chosen, catalogue, orbits))
    if plot:
        save_figure(js.plot_proper(chosen, orbits), plot)
    print(files.heading(catalogue, chosen), files.status_counts(orbits.status), sep="\n")
    if held := int(orbits.libration.librates.sum()):
        insecure = orbits.libration.insecure.sum()
        print(f"Of the resonant ones {held:,} librate, {insecure:,} of them insecurely.")
    print(
        f"Wrote {out}{f' and {plot}' if plot else ''}. g and s are in {frequency_unit(chosen)[0]}."
    )
