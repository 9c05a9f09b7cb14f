"""The domain of secular motions: an FLI map over a and e, the remainder map and the borders."""

from typing import Any

import numpy as np
import xarray as xr

from jaxsec.batch.runner import Progress, Store
from jaxsec.direct.fli import TANGENT
from jaxsec.errors import InputError
from jaxsec.maps import borders
from jaxsec.maps.centres import Centre
from jaxsec.maps.fli_map import fli_map
from jaxsec.maps.grid import Grid
from jaxsec.orbits.elements import Elements
from jaxsec.orbits.system import System, check_binary
from jaxsec.secular.thresholds import LARGEST_ERROR
from jaxsec.shapes import ArrayLike

REMAINDER_CELLS, _ERROR_CELLS, _BORDER_CELLS = (100, 20), (40, 16), (300, 721)
# An exterior orbit is chaotic from this FLI on, over 50 periods. That is about 1 above a Keplerian
# orbit's, and so much is allowed about a member, where orbits turn, and drift apart, far faster.
CHAOTIC, CHAOTIC_EXCESS = 4.0, 1.0


def domain_map(
    system: System,
    *,
    a: ArrayLike | slice | None = None,
    e: ArrayLike | slice | None = None,
    about: str = "barycentre",
    central_mass: str = "total",
    periods: int = 50,
    hill: str = "L1",
    checkpoint: Store | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> xr.Dataset:
    """`fli_map` over the lists `a` and `e`, with more variables.

    `remainder` is the paper's, on its own 100 x 20 grid. `crossing_curve`, `hill_curve` (of the
    point `hill`, L1 or L2), `paper_border` and `refined_border` give an e for each `a_border`.

    `about` a member, the paper's series does not apply. The `error` of `mean_elements` takes the
    remainder's place, and `kepler_fli` is each cell's FLI without the companion.
    """
    check_binary(system)
    centre = Centre.of(system, about, central_mass)
    grid = Grid.over(centre, default_axes(centre, a, e))
    if grid.axes != ("a", "e"):
        raise InputError("the domain lies in the plane of a and e: give a range for each.")
    sizes, shapes = grid.elements[:2]
    along, rising = (
        np.sort(x) if len(x) <= most else _spread(x, most)
        for x, most in zip((sizes, shapes), _BORDER_CELLS, strict=True)
    )
    curves = {
        "crossing_curve": borders.crossing_curve(centre, along),
        "hill_curve": borders.hill_curve(centre, along, hill),
    }
    dataset = fli_map(
        system,
        a=sizes,
        e=shapes,
        about=about,
        central_mass=central_mass,
        periods=periods,
        checkpoint=checkpoint,
        scheduler=scheduler,
        progress=progress,
    )
    coarse = np.minimum(_ERROR_CELLS, grid.shape[::-1]) if centre.is_member else REMAINDER_CELLS
    dataset = dataset.assign_coords(
        a_star=("a_star", _spread(sizes, coarse[0]), dataset["a"].attrs),
        e_star=("e_star", _spread(shapes, coarse[1]), dataset["e"].attrs),
        a_border=("a_border", along, dataset["a"].attrs),
    )
    curves["refined_border"] = borders.refined_border(centre, along, rising)
    dataset = dataset.assign({name: ("a_border", curve) for name, curve in curves.items()})
    own = _about_member(centre, dataset) if centre.is_member else _of_paper(system, dataset)
    return dataset.assign(own).assign_attrs(hill=hill)


def default_axes(
    centre: Centre, a: ArrayLike | slice | None, e: ArrayLike | slice | None
) -> dict[str, Any]:
    """With a perturber far heavier than Jupiter, the domain starts beyond the paper's range."""
    if a is None and centre.system.mu > 0.01 and not centre.is_member:
        a = slice(1.5 * centre.system.a1, 8 * centre.system.a1)
    return {"a": a, "e": e}


def cells_below(dataset: xr.Dataset, border: str) -> xr.DataArray:
    """Which cells of the FLI map lie under one of its curves."""
    heights = dataset[border].sel(a_border=dataset["a"], method="nearest")
    return ((dataset["e"] <= heights) & (heights > 0)).transpose(*dataset["fli"].dims)


def chaotic_cells(dataset: xr.Dataset) -> xr.DataArray:
    """Those whose FLI is too large, or has no value."""
    regular = dataset["kepler_fli"] + CHAOTIC_EXCESS if "kepler_fli" in dataset else CHAOTIC
    return ~(dataset["fli"] < regular)


def _of_paper(system: System, dataset: xr.Dataset) -> dict[str, tuple]:
    a, e, along = (dataset[name].to_numpy() for name in ("a_star", "e_star", "a_border"))
    remainder, level = borders.remainder_map(system, a, e), borders.remainder_level(system)
    border = np.interp(along, a, borders.paper_border(remainder, e, level))
    # Inside the perturber's orbit a small remainder means nothing.
    border[along <= system.a1 * (1 + system.e1)] = 0
    length, time = system.length_unit, system.time_unit
    notes = {"level": level, "units": f"{length}²/{time}²" if length and time else ""}
    return {
        "remainder": (("e_star", "a_star"), remainder, notes),
        "paper_border": ("a_border", border),
    }


def _about_member(centre: Centre, dataset: xr.Dataset) -> dict[str, tuple]:
    coarse, fine = (np.meshgrid(dataset[f"a{x}"], dataset[f"e{x}"]) for x in ("_star", ""))
    return {
        "error": (
            ("e_star", "a_star"),
            borders.error_map(centre, *coarse),
            {"level": LARGEST_ERROR},
        ),
        "kepler_fli": (("e", "a"), _kepler_fli(centre, *fine, dataset.attrs["periods"])),
    }


def _kepler_fli(centre: Centre, a: np.ndarray, e: np.ndarray, periods: int) -> np.ndarray:
    """The FLI of Keplerian orbits that start at pericentre on the +x axis, with a1 = n1 = 1.

    The tangent changes a, so its orbit runs ahead by the time (3/2) t δa/a. Of so many samples,
    the one nearest to the pericentre is about π/periods away from it in mean anomaly.
    """
    gm, a = centre.share, a / centre.system.a1
    speed = np.sqrt(gm * (1 + e) / (a * (1 - e)))
    change = 2 * a * (TANGENT[0] / (a * (1 - e)) ** 2 + speed * TANGENT[4] / gm)
    nearest = np.asarray(Elements(a, e, M=np.pi / periods).to_state(gm))
    r, v = (np.linalg.norm(nearest[..., k : k + 3], axis=-1) for k in (0, 3))
    return np.log10(3 * np.pi * periods * change * np.hypot(v, gm / r**2))


def _spread(values: np.ndarray, count: int) -> np.ndarray:
    return np.linspace(values.min(), values.max(), count)
