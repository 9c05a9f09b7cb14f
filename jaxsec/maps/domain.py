"""The domain of secular motions: an FLI map over a and e, the remainder map and the borders."""

from typing import Any

import numpy as np
import xarray as xr

from jaxsec.batch.runner import Progress, Store
from jaxsec.errors import InputError
from jaxsec.maps import borders
from jaxsec.maps.fli_map import central_gm, fli_map
from jaxsec.maps.grid import Grid
from jaxsec.orbits.system import System, check_binary
from jaxsec.shapes import ArrayLike

REMAINDER_CELLS, _BORDER_CELLS = (100, 20), (300, 721)
# An orbit is chaotic from this FLI on, over 50 periods.
CHAOTIC = 4.0


def domain_map(
    system: System,
    *,
    a: ArrayLike | slice | None = None,
    e: ArrayLike | slice | None = None,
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
    """
    check_binary(system)
    grid = Grid.over(system, default_axes(system, a, e))
    if grid.axes != ("a", "e"):
        raise InputError("the domain lies in the plane of a and e: give a range for each.")
    gm, (sizes, shapes) = central_gm(system, central_mass), grid.elements[:2]
    along = np.sort(sizes) if len(sizes) <= _BORDER_CELLS[0] else _spread(sizes, _BORDER_CELLS[0])
    curves = {
        "crossing_curve": borders.crossing_curve(system, along),
        "hill_curve": borders.hill_curve(system, gm, along, hill),
    }
    dataset = fli_map(
        system,
        a=sizes,
        e=shapes,
        central_mass=central_mass,
        periods=periods,
        checkpoint=checkpoint,
        scheduler=scheduler,
        progress=progress,
    )
    a_star, e_star = _spread(sizes, REMAINDER_CELLS[0]), _spread(shapes, REMAINDER_CELLS[1])
    remainder, level = (
        borders.remainder_map(system, a_star, e_star),
        borders.remainder_level(system),
    )
    curves["paper_border"] = np.interp(
        along, a_star, borders.paper_border(remainder, e_star, level)
    )
    # Inside the perturber's orbit a small remainder means nothing.
    curves["paper_border"][along <= system.a1 * (1 + system.e1)] = 0
    rising = (
        np.sort(shapes) if len(shapes) <= _BORDER_CELLS[1] else _spread(shapes, _BORDER_CELLS[1])
    )
    curves["refined_border"] = borders.refined_border(system, gm, along, rising)

    length, time = system.length_unit, system.time_unit
    about = {"level": level, "units": f"{length}²/{time}²" if length and time else ""}
    dataset = dataset.assign_coords(
        a_star=("a_star", a_star, dataset["a"].attrs),
        e_star=("e_star", e_star, dataset["e"].attrs),
        a_border=("a_border", along, dataset["a"].attrs),
    )
    dataset["remainder"] = (("e_star", "a_star"), remainder, about)
    dataset = dataset.assign({name: ("a_border", curve) for name, curve in curves.items()})
    return dataset.assign_attrs(hill=hill)


def default_axes(
    system: System, a: ArrayLike | slice | None, e: ArrayLike | slice | None
) -> dict[str, Any]:
    """With a perturber far heavier than Jupiter, the domain starts beyond the paper's range."""
    if a is None and system.mu > 0.01:
        a = slice(1.5 * system.a1, 8 * system.a1)
    return {"a": a, "e": e}


def cells_below(dataset: xr.Dataset, border: str) -> xr.DataArray:
    """Which cells of the FLI map lie under one of its curves."""
    heights = dataset[border].sel(a_border=dataset["a"], method="nearest")
    return ((dataset["e"] <= heights) & (heights > 0)).transpose(*dataset["fli"].dims)


def _spread(values: np.ndarray, count: int) -> np.ndarray:
    return np.linspace(values.min(), values.max(), count)
