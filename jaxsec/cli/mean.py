"""`jaxsec mean`."""

from pathlib import Path
from typing import Annotated

import typer

from jaxsec.cli import files
from jaxsec.cli.options import A1, E1, Gm, Mu, Preset
from jaxsec.cli.progress import progress_bar

_BLOCK = 20_000


def mean(
    file: Annotated[Path, typer.Argument(help="An MPC, SBDB or Horizons file, or a plain table.")],
    system: Preset = None,
    gm: Gm = None,
    mu: Mu = None,
    a1: A1 = None,
    e1: E1 = None,
    out: Annotated[Path, typer.Option(help="The CSV file.")] = Path("mean.csv"),
    plot: Annotated[
        Path | None, typer.Option(help="Also plot the objects by status: .png, .pdf or .svg.")
    ] = None,
    centre: files.Centre = None,
    units: files.Units = None,
    angles: files.Angles = None,
    encoding: files.Encoding = None,
    decimal: files.Decimal = None,
    columns: files.Columns = None,
) -> None:
    """Mean elements, precession rates and a status for every orbit in a file.

    A file with epochs is taken to orbit the giant planets, unless --system says otherwise.
    """
    import numpy as np

    from jaxsec.io.figures import check_table_and_figure, save_figure
    from jaxsec.io.results import mean_columns, rate_unit
    from jaxsec.io.table import write_table
    from jaxsec.orbits.rows import catalogue_states
    from jaxsec.secular.screening import shape_of
    from jaxsec.status import Status
    from jaxsec.theories.interface import mean_elements

    check_table_and_figure(out, plot)
    catalogue = files.read(
        file, [out, plot], centre=centre, units=units, angles=angles, encoding=encoding,
        decimal=decimal, columns=columns,
    )  # fmt: skip
    chosen = files.system_from(system, catalogue, gm, mu, a1, e1)
    rows = catalogue_states(chosen, catalogue)
    orbits = files.in_blocks(
        len(catalogue),
        _BLOCK,
        lambda block: mean_elements(chosen, rows.states[block], rows.t[block])._replace(
            states=None
        ),
    )
    orbits = orbits._replace(status=np.where(rows.status == Status.OK, orbits.status, rows.status))
    with progress_bar("Writing") as report:
        table = mean_columns(chosen, catalogue, orbits)
        write_table(out, table, report if len(catalogue) > _BLOCK else None)
    if plot:
        from jaxsec.plots.objects import plot_objects

        inverse_a, e, _ = shape_of(rows.states / np.repeat([1, chosen.gm**0.5], 3))
        save_figure(plot_objects(chosen, catalogue.names, 1 / inverse_a, e, orbits.status), plot)
    print(f"{len(catalogue):,} rows ({catalogue.format}) around {chosen.name or 'the binary'}")
    print(files.status_counts(orbits.status))
    print(f"Wrote {out}{f' and {plot}' if plot else ''}. Rates are in {rate_unit(chosen)[0]}.")
