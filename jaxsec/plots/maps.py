"""FLI maps as figures."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.collections import QuadMesh
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from jaxsec.errors import InputError
from jaxsec.maps.centres import Centre
from jaxsec.plots.style import literal, new_figure, with_unit
from jaxsec.status import Status

_SYMBOLS = {
    "a": "$a$",
    "e": "$e$",
    "i": "$i$",
    "node": r"$\Omega$",
    "peri": r"$\omega$",
    "M": "$M$",
}
# None of these is in the colour map.
_FAILURES = {
    Status.COLLISION: "black",
    Status.ESCAPE: "white",
    Status.STEP_LIMIT: "0.6",
    Status.INVALID: "magenta",
}


def plot_map(
    dataset: xr.Dataset, *, vmin: float | None = None, vmax: float | None = None
) -> Figure:
    """A figure of an FLI map. `vmin` and `vmax` are the ends of the colour scale."""
    figure = new_figure(7.0, 5.2)
    axes = figure.subplots()
    draw_fli(axes, dataset, vmin=vmin, vmax=vmax)
    axes.set_title(describe(dataset), fontsize="medium")
    if patches := axes.get_legend_handles_labels()[0] + failure_patches(dataset):
        figure.legend(handles=patches, loc="outside lower center", ncols=4, frameon=False)
    return figure


def draw_fli(
    axes: Axes, dataset: xr.Dataset, *, vmin: float | None = None, vmax: float | None = None
) -> QuadMesh:
    """Draw the FLI with its labels and colour bar. Curves drawn later leave the limits alone."""
    values, label = dataset["fli"], f"FLI over {dataset.attrs['periods']} periods"
    if "kepler_fli" in dataset:
        values, label = values - dataset["kepler_fli"], f"{label}, less a Keplerian orbit's"
    if values.ndim != 2 or min(values.shape) < 2:
        raise InputError(f"the map has shape {values.shape}: a plot needs at least 2 x 2 cells.")
    y, x = (dataset[name] for name in values.dims)
    low, high = _colour_range(values.to_numpy(), vmin, vmax)
    # Rasterised, or a PDF would hold a polygon for every cell.
    mesh = axes.pcolormesh(x, y, values, cmap="viridis", vmin=low, vmax=high, rasterized=True)
    status = dataset["status"].transpose(*values.dims)
    for failure in _failures(dataset):
        cells = np.where(status == failure, 0.0, np.nan)
        axes.pcolormesh(x, y, cells, cmap=ListedColormap([_FAILURES[failure]]), rasterized=True)
    if "separatrix" in dataset:
        _draw_separatrices(axes, dataset["separatrix"], across=x.name == "a")
    axes.set(xlabel=_axis_label(x), ylabel=_axis_label(y))
    axes.set(xlim=(float(x.min()), float(x.max())), ylim=(float(y.min()), float(y.max())))
    if "stability_limit" in dataset.attrs and "a" in values.dims:
        _draw_limit(axes, dataset, across=x.name == "a")
    axes.figure.colorbar(mesh, ax=axes, label=label, extend="both", pad=0.02, aspect=30)
    return mesh


def failure_patches(dataset: xr.Dataset) -> list[Patch]:
    """Legend entries for the kinds of cell that have no value."""
    return [
        Patch(facecolor=_FAILURES[failure], edgecolor="0.3", label=str(failure).replace("_", " "))
        for failure in _failures(dataset)
    ]


def describe(dataset: xr.Dataset) -> str:
    """The system and the fixed elements, in two lines for a title."""
    settings = dataset.attrs
    name = f"{literal(str(settings['name']))}: " if settings.get("name") else ""
    fixed = [f"about the {literal(str(settings['about']))}"] if "about" in settings else []
    for element, symbol in _SYMBOLS.items():
        if element in dataset.coords and dataset[element].ndim == 0:
            unit = str(dataset[element].attrs.get("units", ""))
            unit = "°" if unit == "degrees" else f" {literal(unit)}".rstrip()
            fixed.append(f"{symbol} = {float(dataset[element]):g}{unit}")
    return (
        rf"{name}$\mu$ = {settings['mu']:.5g}, $e_1$ = {settings['e1']:g}" + "\n" + ", ".join(fixed)
    )


def _draw_limit(axes: Axes, dataset: xr.Dataset, across: bool) -> None:
    fitted = Centre.of_map(dataset.attrs).limit_is_fitted
    label = "Holman & Wiegert's limit" + ("" if fitted else ", extrapolated")
    line = axes.axvline if across else axes.axhline
    line(dataset.attrs["stability_limit"], color="#FF5FA2", ls="--", lw=1.4, label=label)


def _draw_separatrices(axes: Axes, curves: xr.DataArray, across: bool) -> None:
    a, along = curves.to_numpy().reshape(-1, curves.sizes["along"]).T, curves["along"].to_numpy()
    lines = axes.plot(*((a, along) if across else (along, a)), color="#FF5FA2", lw=0.8)
    lines[0].set_label("predicted separatrices")
    for name, branches in zip(curves["resonance"].to_numpy(), curves.to_numpy(), strict=True):
        if (drawn := np.flatnonzero(np.isfinite(branches[1]))).size:
            middle = drawn[len(drawn) // 2]
            place = (branches[1, middle], along[middle])[:: 1 if across else -1]
            axes.annotate(literal(f" {name}"), place, color="#FF5FA2", fontsize=7)


def _failures(dataset: xr.Dataset) -> list[Status]:
    return [failure for failure in _FAILURES if (dataset["status"] == failure).any()]


def _axis_label(axis: xr.DataArray) -> str:
    symbol = _SYMBOLS.get(str(axis.name), literal(str(axis.name)))
    label = f"{literal(str(axis.attrs.get('long_name', '')))} {symbol}".strip()
    return with_unit(label, str(axis.attrs.get("units", "")))


def _colour_range(
    values: np.ndarray, vmin: float | None, vmax: float | None
) -> tuple[float, float]:
    """At most four decades from the quietest cells: chaos goes far higher and would hide them."""
    finite = values[np.isfinite(values)]
    least, most = np.percentile(finite, [1, 99.9]) if finite.size else (0.0, 1.0)
    span = float(np.clip(most - least, 0.1, 4.0))
    if vmin is None:
        vmin = least if vmax is None or least < vmax else vmax - span
    if vmax is None:
        vmax = vmin + span
    if not -np.inf < vmin < vmax < np.inf:
        raise InputError(f"vmin = {vmin:g} must be below vmax = {vmax:g}, and both finite.")
    return vmin, vmax
