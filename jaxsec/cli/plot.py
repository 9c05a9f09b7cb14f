"""`jaxsec plot`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from jaxsec.cli import files
from jaxsec.cli.fli_map import Separatrices, overlay
from jaxsec.errors import InputError

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def _of_table(flag: str, text: str, **more: Any) -> Any:
    return typer.Option(flag, help=text, rich_help_panel="For a table", **more)


def plot(
    file: Annotated[
        Path, typer.Argument(help="A NetCDF map that jaxsec wrote, or a table of `jaxsec proper`.")
    ],
    out: Annotated[
        Path | None, typer.Option(help="The figure: .png, .pdf or .svg. Default: FILE as .png.")
    ] = None,
    vmin: Annotated[float | None, typer.Option(help="The FLI of the darkest colour.")] = None,
    vmax: Annotated[float | None, typer.Option(help="The FLI of the lightest colour.")] = None,
    separatrices: Separatrices = None,
    system: Annotated[
        str | None,
        _of_table("--system", "Its preset, for the unit of a and a column for each belt."),
    ] = None,
    a: Annotated[str | None, _of_table("--a", "The range of a, such as 2.1:3.3.")] = None,
    e: Annotated[str | None, _of_table("--e", "The range of e.")] = None,
    i: Annotated[str | None, _of_table("--i", "The range of i, in degrees.")] = None,
    errors: Annotated[bool, _of_table("--errors", "Show error bars.")] = False,
    label: Annotated[
        list[str] | None, _of_table("--label", "Name this object in the figure. May be repeated.")
    ] = None,
) -> None:
    """Draw a saved map or table of proper elements again, without computing it."""
    from jaxsec.io.figures import check_figure_path, save_figure

    out = check_figure_path(out or file.with_suffix(".png"))
    if file.suffix.lower() != ".csv":
        if system or a or e or i or errors or label:
            raise InputError(f"{file} is no .csv: drop the options that are for a table.")
        figure = _map_figure(file, vmin, vmax, separatrices)
    elif vmin is None and vmax is None and not separatrices:
        figure = _table_figure(file, system, (a, e, i), errors, label or [])
    else:
        raise InputError(f"{file} is no map: drop --vmin, --vmax and --separatrices.")
    save_figure(figure, out)
    print(f"Wrote {out}")


def _map_figure(file: Path, vmin: float | None, vmax: float | None, separatrices: Any) -> "Figure":
    from jaxsec.io.maps import load_map
    from jaxsec.maps.centres import Centre
    from jaxsec.plots.domain import plot_domain
    from jaxsec.plots.maps import plot_map

    dataset = load_map(file)
    dataset = overlay(separatrices, dataset["fli"].dims, Centre.of_map(dataset.attrs))(dataset)
    return (plot_domain if "refined_border" in dataset else plot_map)(dataset, vmin=vmin, vmax=vmax)


def _table_figure(
    file: Path, preset: str | None, ranges: tuple[str | None, ...], errors: bool, names: list[str]
) -> "Figure":
    from jaxsec.io.figures import read_proper_table, rows_named
    from jaxsec.plots.points import Points
    from jaxsec.plots.proper import draw_proper

    system = files.system_from(preset, None, None, None, None, None) if preset else None
    # As text: the figure checks them.
    limits: list = [None if text is None else tuple(text.split(":")) for text in ranges]
    a, e, i = limits
    table = read_proper_table(file)
    labels = {row: name for name in names for row in rows_named(table["name"], name)}
    return draw_proper(system, Points.of_table(table), a, e, i, errors, labels)
