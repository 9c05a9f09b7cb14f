"""`jaxsec fli-map`, and the parts of it that other commands with a map share."""

import math
import re
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from jaxsec.cli.options import A1, E1, Gm, Mu, Preset, binary_from, parse_ratio
from jaxsec.cli.progress import progress_bar
from jaxsec.errors import InputError

if TYPE_CHECKING:
    import xarray as xr

    from jaxsec.io.checkpoint import Checkpoint
    from jaxsec.maps.centres import Centre


def _element(flag: str, meaning: str) -> typer.models.OptionInfo:
    return typer.Option(flag, help=meaning, metavar="X|FROM:TO", rich_help_panel="Grid")


Cells = Annotated[str, typer.Option(help="Cells along x and y.", rich_help_panel="Grid")]
CentralMass = Annotated[
    str | None,
    typer.Option(
        help="What the barycentric elements are taken about: primary (the paper's way, and the "
        "default for Sun–Jupiter) or total.",
        rich_help_panel="Grid",
    ),
]
About = Annotated[
    str,
    typer.Option(
        help="barycentre, or for orbits around one member: primary or secondary.",
        rich_help_panel="Grid",
    ),
]
Periods = Annotated[int, typer.Option(help="The span, in periods of the binary.")]
Out = Annotated[Path, typer.Option(help="The NetCDF file.")]
Plot = Annotated[
    Path | None, typer.Option(help="The figure: .png, .pdf or .svg. Default: --out as .png.")
]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Run on the cluster of this Dask scheduler.")
]
Separatrices = Annotated[
    str | None,
    typer.Option(metavar="P:Q,...", help="Draw these resonances' separatrices, as in 2:1,5:2,3:1."),
]


def fli_map(
    system: Preset = None,
    gm: Gm = None,
    mu: Mu = None,
    a1: A1 = None,
    e1: E1 = None,
    a: Annotated[str | None, _element("--a", "Semi-major axis. Default: a range.")] = None,
    e: Annotated[str | None, _element("--e", "Eccentricity. Default: 0:0.9 if an axis.")] = None,
    i: Annotated[str | None, _element("--i", "Inclination, in degrees.")] = None,
    node: Annotated[str | None, _element("--node", "Longitude of the node, in degrees.")] = None,
    peri: Annotated[str | None, _element("--peri", "Argument of pericentre, in degrees.")] = None,
    mean_anomaly: Annotated[str | None, _element("--M", "Mean anomaly, in degrees.")] = None,
    cells: Cells = "300x900",
    central_mass: CentralMass = None,
    periods: Periods = 50,
    rtol: Annotated[float | None, typer.Option(help="A step's error. Default: 1e-7.")] = None,
    max_steps: Annotated[int | None, typer.Option(help="Steps a period. Default: 2000.")] = None,
    out: Out = Path("fli-map.nc"),
    plot: Plot = None,
    scheduler: Scheduler = None,
    separatrices: Separatrices = None,
    about: About = "barycentre",
) -> None:
    """Map the Fast Lyapunov Indicator over two elements.

    Give two elements as ranges; the others are fixed, at 0 unless given.
    The default is the paper's map over a and e, so Jupiter's orbit is
    circular unless --e1 is given. Its a runs from 6 to 20 au, scaled with
    a1, or with --about around Holman & Wiegert's limit. A stopped map
    resumes when the same command runs again.
    """
    from jaxsec.direct.fli import MAX_STEPS, RTOL
    from jaxsec.io.figures import check_figure_path, save_figure
    from jaxsec.io.maps import check_map_path, save_map
    from jaxsec.maps.fli_map import fli_map as compute
    from jaxsec.maps.grid import Grid
    from jaxsec.plots.maps import plot_map

    centre = map_centre(system, gm, mu, a1, e1, about, central_mass)
    texts = {"a": a, "e": e, "i": i, "node": node, "peri": peri, "M": mean_anomaly}
    given = {name: parse_element(name, text) for name, text in texts.items()}
    grid = Grid.over(centre, given, parse_cells(cells))
    overlaid = overlay(separatrices, grid.axes, centre)
    out = check_map_path(out)
    plot = check_figure_path(plot or out.with_suffix(".png"))
    with resumable(out) as checkpoint, progress_bar("FLI map") as progress:
        dataset = compute(
            centre.system,
            **grid.elements._asdict(),
            about=centre.about,
            central_mass=centre.mass,
            periods=periods,
            rtol=RTOL if rtol is None else rtol,
            max_steps=MAX_STEPS if max_steps is None else max_steps,
            checkpoint=checkpoint,
            scheduler=scheduler,
            progress=progress,
        )
        save_map(dataset := overlaid(dataset), out)
    save_figure(plot_map(dataset), plot)
    print(summary(dataset), f"Wrote {out} and {plot}", sep="\n")


def overlay(
    text: str | None, axes: Iterable[object], centre: "Centre"
) -> "Callable[[xr.Dataset], xr.Dataset]":
    """What adds the separatrices of a text such as 2:1,5:2 to a map. It is checked at once."""
    if text is None:
        return lambda dataset: dataset
    from jaxsec.maps.separatrices import checked_resonances, with_separatrices

    ratios = checked_resonances(map(parse_ratio, text.split(",")), axes, centre)
    return partial(with_separatrices, resonances=ratios)


def map_centre(
    preset: str | None,
    gm: float | None,
    mu: float | None,
    a1: float | None,
    e1: float | None,
    about: str,
    central_mass: str | None,
) -> "Centre":
    """What the elements are about. For Sun–Jupiter the defaults are the paper's."""
    from jaxsec.maps.centres import MEMBERS, Centre
    from jaxsec.orbits.system import SUN_JUPITER

    if e1 is None and (preset or "sun-jupiter").lower() == "sun-jupiter":
        e1 = 0.0
    binary = binary_from(preset, gm, mu, a1, e1)
    about = about.lower()
    if about in MEMBERS and central_mass == "total":
        raise InputError(f"elements about the {about} refer to its own mass: omit --central-mass.")
    papers = binary.name == SUN_JUPITER.name and about not in MEMBERS
    return Centre.of(binary, about, central_mass or ("primary" if papers else "total"))


def parse_element(name: str, text: str | None) -> float | slice | None:
    """X as a number, or FROM:TO as a slice, with angles turned into radians."""
    from jaxsec.maps.grid import ANGLES

    if text is None:
        return None
    try:
        numbers = [float(part) for part in text.split(":", 1)]
    except ValueError:
        raise InputError(
            f"--{name} {text} must be a number, or a range such as 0:0.5; --cells sets the counts."
        ) from None
    if name in ANGLES:
        numbers = [math.radians(number) for number in numbers]
    return numbers[0] if len(numbers) == 1 else slice(*numbers)


def parse_cells(text: str) -> tuple[int, int]:
    """The two counts of a text such as 300x900."""
    if not (match := re.fullmatch(r"\s*(\d{1,18})\s*[xX×,]\s*(\d{1,18})\s*", text)):
        raise InputError(f"--cells {text} must be two whole numbers, such as 300x900.")
    return int(match[1]), int(match[2])


@contextmanager
def resumable(out: Path) -> Iterator["Checkpoint"]:
    """The checkpoint beside `out`. It is removed if the block, which must save the map, ends."""
    from jaxsec.io.checkpoint import Checkpoint

    checkpoint = Checkpoint(out.with_name(f"{out.name}.checkpoint"))
    try:
        yield checkpoint
    except KeyboardInterrupt:
        print(f"Stopped. The same command resumes from {checkpoint.folder}.", file=sys.stderr)
        raise typer.Exit(130) from None
    except InputError as error:
        if not any(checkpoint.folder.glob("*/chunk-*.npz")):
            raise
        raise InputError(
            f"{error} The same command resumes from the finished chunks in {checkpoint.folder}."
        ) from None
    checkpoint.remove()


def summary(dataset: "xr.Dataset") -> str:
    """The settings of an FLI map, and its cells by status."""
    from jaxsec.status import Status

    settings = dataset.attrs
    y, x = (dataset[name] for name in dataset["fli"].dims)
    ranges = [f"{axis.name} from {float(axis[0]):g} to {float(axis[-1]):g}" for axis in (x, y)]
    counts = {status: int((dataset["status"] == status).sum()) for status in Status}
    centre = f"the {settings['central_mass']} mass"
    if "stability_limit" in settings:
        limit = settings["stability_limit"]
        centre = f"the {settings['about']}; Holman & Wiegert's limit is a = {limit:.4g}"
    return (
        f"{settings['name'] or 'Binary'}: mu = {settings['mu']:g}, a1 = {settings['a1']:g}, "
        f"e1 = {settings['e1']:g}; elements about {centre}\n"
        f"{x.size} x {y.size} cells, {' and '.join(ranges)}, {settings['periods']} periods\n"
        + ", ".join(f"{status}: {count:,}" for status, count in counts.items() if count)
    )
