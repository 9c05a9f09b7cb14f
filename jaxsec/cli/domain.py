"""`jaxsec domain`."""

from pathlib import Path
from typing import Annotated

import typer

from jaxsec.cli import fli_map as shared
from jaxsec.cli.options import A1, E1, Gm, Mu, Preset
from jaxsec.cli.progress import progress_bar


def domain(
    system: Preset = None,
    gm: Gm = None,
    mu: Mu = None,
    a1: A1 = None,
    e1: E1 = None,
    a: Annotated[
        str | None,
        typer.Option(
            metavar="FROM:TO",
            help="Default: 6:20 au for Sun–Jupiter, further out for a heavier perturber, and "
            "with --about around Holman & Wiegert's limit.",
            rich_help_panel="Grid",
        ),
    ] = None,
    e: Annotated[str, typer.Option(metavar="FROM:TO", rich_help_panel="Grid")] = "0:0.9",
    cells: shared.Cells = "300x900",
    central_mass: shared.CentralMass = None,
    periods: shared.Periods = 50,
    hill: Annotated[str, typer.Option(help="The Hill curve's point: L1 or L2.")] = "L1",
    out: shared.Out = Path("domain.nc"),
    plot: shared.Plot = None,
    scheduler: shared.Scheduler = None,
    separatrices: shared.Separatrices = None,
    about: shared.About = "barycentre",
) -> None:
    """Map the domain of secular motions: the remainder, the FLI and the borders.

    The default is the paper's last figure, so Jupiter's orbit is circular
    unless --e1 is given. With --about it is that figure for orbits around
    one member. A stopped map resumes when the same command runs again.
    """
    from jaxsec.io.figures import check_figure_path, save_figure
    from jaxsec.io.maps import check_map_path, save_map
    from jaxsec.maps.domain import cells_below, chaotic_cells, default_axes, domain_map
    from jaxsec.maps.grid import Grid
    from jaxsec.plots.domain import plot_domain

    centre = shared.map_centre(system, gm, mu, a1, e1, about, central_mass)
    ranges = {"a": shared.parse_element("a", a), "e": shared.parse_element("e", e)}
    grid = Grid.over(centre, default_axes(centre, **ranges), shared.parse_cells(cells))
    overlaid = shared.overlay(separatrices, grid.axes, centre)
    out = check_map_path(out)
    plot = check_figure_path(plot or out.with_suffix(".png"))
    with shared.resumable(out) as checkpoint, progress_bar("FLI map") as progress:
        dataset = domain_map(
            centre.system,
            a=grid.elements.a,
            e=grid.elements.e,
            about=centre.about,
            central_mass=centre.mass,
            periods=periods,
            hill=hill.upper(),
            checkpoint=checkpoint,
            scheduler=scheduler,
            progress=progress,
        )
        save_map(dataset := overlaid(dataset), out)
    save_figure(plot_domain(dataset), plot)
    print(shared.summary(dataset))
    chaotic = chaotic_cells(dataset)
    for name in ("refined",) if centre.is_member else ("paper", "refined"):
        below = cells_below(dataset, f"{name}_border")
        share = int((below & ~chaotic).sum()) / max(int((~chaotic).sum()), 1)
        print(
            f"Below the {name} border: {int(below.sum()):,} cells, "
            f"{int((below & chaotic).sum()):,} chaotic; it holds {share:.0%} of the regular cells"
        )
    print(f"Wrote {out} and {plot}")
