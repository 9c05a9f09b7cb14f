"""`jaxsec mean`."""

from pathlib import Path
from typing import Annotated

import typer

import jaxsec as js
from jaxsec.cli import files
from jaxsec.cli.options import A1, E1, Gm, Mu, Preset

_BLOCK = 20_000


def mean(
    file: files.File = None,
    system: Preset = None,
    gm: Gm = None,
    mu: Mu = None,
    a1: A1 = None,
    e1: E1 = None,
    out: Annotated[Path, typer.Option(help="The CSV file.")] = Path("mean.csv"),
    plot: Annotated[
        Path | None, typer.Option(help="Also plot the objects by status: .png, .pdf or .svg.")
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
    """Mean elements, precession rates and a status for every orbit in a file.

    The rates are those of the moment. `jaxsec proper` gives the long-term frequencies.
    A file with epochs is taken to orbit the giant planets, unless --system says otherwise.
    """
    import numpy as np

    from jaxsec.io.figures import check_table_and_figure, save_figure
    from jaxsec.io.paths import hosted_elements
    from jaxsec.io.results import mean_columns, rate_unit
    from jaxsec.orbits.rows import of_rows

    check_table_and_figure(out, plot)
    catalogue, chosen = files.load(
        file, [out, plot], system, gm, mu, a1, e1, centre=centre, units=units, angles=angles,
        encoding=encoding, decimal=decimal, columns=columns, primary=primary, secondary=secondary,
        masses=masses, frame=frame, objects=objects, rows=rows,
    )  # fmt: skip
    start = js.catalogue_states(chosen, catalogue)
    orbits = files.in_blocks(
        len(catalogue),
        _BLOCK,
        lambda block: js.mean_elements(
            of_rows(chosen, block), start.states[block], start.t[block]
        )._replace(states=np.empty(0)),
    )
    orbits = orbits._replace(
        status=np.where(start.status == js.Status.OK, orbits.status, start.status)
    )
    files.write(out, mean_columns(chosen, catalogue, orbits))
    if plot:
        from jaxsec.plots.objects import plot_objects

        now = hosted_elements(chosen, start.states[:, None], start.t[:, None], orbits.host)
        a, e = now.a[:, 0], now.e[:, 0]
        save_figure(plot_objects(chosen, catalogue.names, a, e, orbits.status), plot)
    print(files.heading(catalogue, chosen), files.status_counts(orbits.status), sep="\n")
    print(f"Wrote {out}{f' and {plot}' if plot else ''}. Rates are in {rate_unit(chosen)[0]}.")
    print("They are those of the moment: `jaxsec proper` gives the long-term frequencies.")
