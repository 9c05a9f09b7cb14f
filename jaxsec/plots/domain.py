"""The remainder map beside the FLI map, with the borders between the regimes."""

import numpy as np
import xarray as xr
from matplotlib import patheffects
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from jaxsec.maps.centres import Centre
from jaxsec.plots.maps import describe, draw_fli, failure_patches
from jaxsec.plots.style import new_figure, with_unit

_RESONANCES = [(3, 2), (2, 1), (5, 2), *((p, 1) for p in range(3, 21))]
_HALO = [patheffects.withStroke(linewidth=2.4, foreground="white")]


def plot_domain(
    dataset: xr.Dataset, *, vmin: float | None = None, vmax: float | None = None
) -> Figure:
    """A figure of what `domain_map` gives. `vmin` and `vmax` are the ends of the FLI's colours."""
    figure = new_figure(11.5, 5.6)
    left, right = figure.subplots(1, 2, sharey=True, width_ratios=[1, 1.25])
    draw_fli(right, dataset, vmin=vmin, vmax=vmax)
    centre, a = Centre.of_map(dataset.attrs), dataset["a_border"]
    name = "error" if centre.is_member else "remainder"
    remainder = dataset[name]
    level, unit = float(remainder.attrs["level"]), str(remainder.attrs.get("units", ""))
    grid = dataset["a_star"], dataset["e_star"], np.log10(np.clip(remainder, 1e-300, 1e300))
    middle = np.log10(level)
    low = max(middle - 4, float(grid[2].fillna(middle).min()))
    high = 0 if centre.is_member else low + 8
    mesh = left.pcolormesh(*grid, cmap="RdYlBu_r", vmin=low, vmax=high, rasterized=True)
    what = "the stated error in $a$" if centre.is_member else "the paper's remainder"
    label = with_unit(rf"$\log_{{10}}$ of {what}", unit)
    figure.colorbar(mesh, ax=left, label=label, extend="both", pad=0.02, aspect=30)
    left.set(xlabel=right.get_xlabel(), ylabel=right.get_ylabel(), xlim=right.get_xlim())
    right.set(ylabel="")
    for axes in (left, right):
        contour = axes.contour(
            *grid, levels=[middle], colors="black", linewidths=1.1, linestyles="-"
        )
        contour.set_path_effects(_HALO)
        _label_resonances(axes, centre)

    hill = str(dataset.attrs["hill"]) + (", circular binary" if dataset.attrs["e1"] else "")
    curves = {
        "crossing_curve": (
            "red",
            ("apocentre" if centre.is_member else "pericentre") + " crossing",
        ),
        "hill_curve": ("saddlebrown", f"Hill curve ({hill})"),
        "refined_border": (
            "darkorange",
            "secular border" if centre.is_member else "refined scheme's border",
        ),
    }
    if not dataset["crossing_curve"].min() < dataset["e"].max():
        del curves["crossing_curve"]
    for curve, (colour, label) in curves.items():
        # A halo would fill the gaps between the refined border's narrow spikes.
        style = {"lw": 0.7} if curve == "refined_border" else {"lw": 1.1, "path_effects": _HALO}
        right.plot(a, dataset[curve].fillna(0), color=colour, label=label, **style)
    if remainder.min() < level < remainder.max():
        right.plot([], [], color="black", lw=1.1, label=with_unit(f"{name} = {level:.2g}", unit))
    if not centre.is_member:
        _label_regimes(right, dataset)
    handles = right.get_legend_handles_labels()[0] + failure_patches(dataset)
    figure.legend(handles=handles, loc="outside lower center", ncols=4, frameon=False, fontsize=9)
    figure.suptitle(describe(dataset).replace("\n", "; "), fontsize="medium")
    return figure


def _label_resonances(axes: Axes, centre: Centre) -> None:
    """Along the top, as many as there is room for."""
    low, high = axes.get_xlim()
    ticks: dict[float, str] = {}
    for p, q in _RESONANCES:
        (p, q), share = ((q, p), centre.share) if centre.is_member else ((p, q), 1.0)
        place = centre.system.a1 * (share * (p / q) ** 2) ** (1 / 3)
        if low <= place <= high and all(abs(place - x) > 0.06 * (high - low) for x in ticks):
            ticks[place] = f"{p}:{q}"
    axes.secondary_xaxis("top").set_xticks(list(ticks), list(ticks.values()), fontsize=8)


def _label_regimes(axes: Axes, dataset: xr.Dataset) -> None:
    a, (bottom, top) = dataset["a_border"].to_numpy(), axes.get_ylim()
    crossing, hill = (dataset[name].to_numpy() for name in ("crossing_curve", "hill_curve"))
    secular = dataset["refined_border"].fillna(0).to_numpy()
    bands = {
        "crossing": (crossing, top, 0.2),
        "close encounter": (np.minimum(hill, crossing), crossing, 0.3),
        "resonant": (np.maximum(secular, dataset["paper_border"]), np.minimum(hill, crossing), 0.6),
        "secular": (bottom, secular, 0.8),
    }
    for text, (lower, upper, share) in bands.items():
        near = np.abs(a - np.quantile(a, share)) <= 0.1 * np.ptp(a) + np.diff(a).max() / 2
        low, high = (
            np.clip(np.median(np.broadcast_to(edge, a.shape)[near]), bottom, top)
            for edge in (lower, upper)
        )
        if high <= low:
            continue
        point = (np.quantile(a, share), (low + high) / 2)
        # A thin band is named from outside.
        thin = high - low < 0.1 * (top - bottom)
        axes.annotate(
            text,
            point,
            xytext=(-35, 35) if thin else (0, 0),
            textcoords="offset points",
            ha="center",
            va="center",
            fontsize=9,
            bbox={"boxstyle": "round", "facecolor": "white", "alpha": 0.9, "linewidth": 0},
            arrowprops={"arrowstyle": "->"} if thin else None,
        )
