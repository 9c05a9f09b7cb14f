"""`jaxsec plot`."""

from pathlib import Path
from typing import Annotated

import typer

from jaxsec.cli.fli_map import Separatrices, overlay


def plot(
    file: Annotated[Path, typer.Argument(help="A NetCDF map that jaxsec wrote.")],
    out: Annotated[
        Path | None, typer.Option(help="The figure: .png, .pdf or .svg. Default: FILE as .png.")
    ] = None,
    vmin: Annotated[float | None, typer.Option(help="The FLI of the darkest colour.")] = None,
    vmax: Annotated[float | None, typer.Option(help="The FLI of the lightest colour.")] = None,
    separatrices: Separatrices = None,
) -> None:
    """Draw a saved map again, without computing it."""
    from jaxsec.io.figures import save_figure
    from jaxsec.io.maps import load_map
    from jaxsec.plots.domain import plot_domain
    from jaxsec.plots.maps import plot_map

    dataset = load_map(file)
    dataset = overlay(separatrices, dataset["fli"].dims)(dataset)
    figure = (plot_domain if "remainder" in dataset else plot_map)(dataset, vmin=vmin, vmax=vmax)
    out = out or file.with_suffix(".png")
    save_figure(figure, out)
    print(f"Wrote {out}")
