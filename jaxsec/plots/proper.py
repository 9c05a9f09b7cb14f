"""The proper elements of a catalogue, and the librations of its resonant objects."""

import itertools
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap, LogNorm
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from jaxsec.errors import InputError
from jaxsec.orbits.giants import GiantPlanets
from jaxsec.orbits.planets import Planets
from jaxsec.orbits.system import System
from jaxsec.plots import style
from jaxsec.plots.points import Points
from jaxsec.secular.proper import ProperOrbit
from jaxsec.status import Status

Range: TypeAlias = tuple[float, float]
Labels: TypeAlias = Mapping[int, str] | Sequence[str]

# In au: the main belt, the Hildas and Trojans, the Kuiper belt, and what lies beyond it.
_BORDERS = (3.7, 6.8, 50.0)
_KIRKWOOD = ("1:3", "2:5", "3:7", "1:2")
# Up to so many orbits share one a axis; and so many in a panel are points, not a density.
_FEW, _CROWD = 100, 20_000
# The share of a crowd that may lie beyond each end of an axis, so that strays do not squeeze it.
_STRAYS = 5e-4
_SHADES = LinearSegmentedColormap.from_list("crowd", ["#D5E8F5", style.SKY, style.BLUE, "#000814"])


class _Quantity(NamedTuple):
    """Of one row of panels."""

    label: str
    values: np.ndarray
    errors: np.ndarray
    limits: Range | None


def plot_proper(
    system: System | Planets,
    orbits: ProperOrbit,
    *,
    a: Range | None = None,
    e: Range | None = None,
    i: Range | None = None,
    errors: bool = False,
    labels: Labels | None = None,
    axes: Axes | Sequence[Axes] | None = None,
) -> Figure:
    """The result of `proper_elements`: e, sin i and the amplitude of libration against a.

    `a`, `e` and `i` are the ranges to show, each as (low, high), with `i` in radians. `errors` adds
    error bars. `labels` has a name for each orbit, or maps the indices of a few to their names.
    `axes` are one to three of your own, for those three panels in turn.

    Each belt gets a column, unless `a` or `axes` is given, and a crowd is drawn as a density. Where
    many orbits are retrograde, i stands in place of sin i. The caption counts what is left out.
    Save the figure with its `savefig`, under a name that ends in .pdf or .svg for a vector file.
    """
    if not isinstance(orbits, ProperOrbit):
        raise InputError(f"orbits is a {type(orbits).__name__}: give what proper_elements returns.")
    tilts = None if i is None else tuple(np.degrees(_checked("i", i)))
    return draw_proper(system, Points.of_orbits(system, orbits), a, e, tilts, errors, labels, axes)


def draw_proper(
    system: System | Planets | None,
    points: Points,
    a_range: Range | None = None,
    e_range: Range | None = None,
    i_range: Range | None = None,
    errors: bool = False,
    labels: Labels | None = None,
    axes: Axes | Sequence[Axes] | None = None,
) -> Figure:
    """As `plot_proper`, but `i_range` is in degrees, and the system need not be known."""
    a_range, e_range, i_range = map(_checked, "aei", (a_range, e_range, i_range))
    named = _named(labels, len(points.status))
    a, e, i = elements = np.where(points.is_mean, points.mean, points.proper)
    drawn = inside = np.asarray(np.isfinite(elements).all(0))
    for values, limits in zip(elements, (a_range, e_range, i_range), strict=True):
        inside = inside & _within(values, limits)
    word = "proper or mean" if (points.is_mean & inside).any() else "proper"
    quantities = [
        _Quantity(f"{word} $e$", e, points.errors[1], e_range),
        _inclination(word, i, points.errors[2], i_range, inside),
    ]
    if _is_notable(points.librates[inside]):
        amplitude = np.where(points.librates, points.amplitude, np.nan)
        quantities.append(_Quantity("libration amplitude [°]", amplitude, a * np.nan, (0, 180)))

    zones = _zones(system, a, inside) if axes is None and a_range is None else [inside]
    figure, grid = _panels(axes, len(quantities), zones)
    shown, shades = inside.copy(), {}
    kinds = _kinds(points)
    for column, zone in zip(grid.T, zones, strict=True):
        shown[zone] &= _set_a_axis(column, a[zone], a_range)
        for panel, quantity in zip(column, quantities, strict=False):
            values = quantity.values[zone]
            panel.set_ylim(quantity.limits or (0, 1.08 * _extent(values)[1] or 1))
            shown[zone] &= _within(values, panel.get_ylim()) | np.isnan(values)
        own = zone & shown
        for panel, quantity in zip(column, quantities, strict=False):
            crowd = own & ~points.librates & np.isfinite(quantity.values)
            if crowd.sum() > _CROWD:
                shades[panel] = _density(panel, a[crowd], quantity.values[crowd])
            rows = own & ~crowd if panel in shades else own
            _scatter(panel, a, quantity, points.errors[0] if errors else None, kinds, rows)
            for index in (k for k in named if own[k] and np.isfinite(quantity.values[k])):
                _label(panel, named[index], a[index], quantity.values[index])
        _name_resonances(column[0], system, a[own], points.resonance[own], points.librates[own])

    caption = style.census(points.status, drawn, int(drawn.sum() - shown.sum()))
    if shades:
        caption += " The shade counts all orbits that do not librate, whatever their status."
    for panel in () if shown.any() else grid.flat:
        style.say(panel, f"Nothing to draw. {caption}" if panel is grid[0, 0] else "")
    handles = [
        Line2D([], [], label=f"{name} ({count:,})", ms=5, **look)
        for name, (rows, look) in kinds.items()
        if (count := int((rows & shown).sum()))
    ]
    for panel, quantity in zip(grid[:, 0], quantities, strict=False):
        panel.set_ylabel(quantity.label)
    for panel in grid[-1]:
        a_label = f"{word} $a$" if panel is grid[-1, 0] else "$a$"
        panel.set_xlabel(style.with_unit(a_label, system.length_unit if system else ""))
    if axes is not None:
        grid[0, 0].legend(handles=handles, title=caption, fontsize=7, title_fontsize=7)
        return figure
    _add_scale(figure, shades, grid)
    style.add_caption(figure, caption, handles)
    figure.align_ylabels(grid[:, 0])
    return figure


def _checked(name: str, limits: Any) -> Any:
    if limits is None:
        return None
    try:
        low, high = map(float, limits)
    except (TypeError, ValueError):
        low = high = np.nan
    if not -np.inf < low < high < np.inf:
        raise InputError(f"the range of {name} is {limits}: give two plain numbers, lower first.")
    return low, high


def _within(values: np.ndarray, limits: Range | None) -> np.ndarray:
    low, high = limits or (-np.inf, np.inf)
    return (values >= low) & (values <= high)


def _named(labels: Labels | None, count: int) -> dict[int, str]:
    if labels is None or isinstance(labels, Mapping):
        named = dict(labels or {})
    elif len(labels) == count and not isinstance(labels, str):
        named = dict(enumerate(labels))
    else:
        raise InputError(
            f"labels needs {count} names, or a dict from an orbit's index to its name."
        )
    for index in named:
        if not isinstance(index, int | np.integer) or not -count <= index < count:
            raise InputError(f"labels has the key {index!r}: give an index below {count}.")
    return {index: str(name) for index, name in named.items() if name}


def _is_notable(rows: np.ndarray) -> bool:
    """Whether these are more than a few among many."""
    return bool(rows.sum() > 0.02 * len(rows))


def _inclination(
    word: str, i: np.ndarray, errors: np.ndarray, limits: Range | None, rows: np.ndarray
) -> _Quantity:
    if limits[1] > 90 if limits else _is_notable(i[rows] > 90):
        return _Quantity(f"{word} $i$ [°]", i, errors, limits)
    sines = None if limits is None else tuple(np.sin(np.radians(limits)))
    angle = np.radians(i)
    return _Quantity(rf"{word} $\sin i$", np.sin(angle), np.cos(angle) * np.radians(errors), sines)


def _zones(system: System | Planets | None, a: np.ndarray, rows: np.ndarray) -> list[np.ndarray]:
    """The rows of each column of panels."""
    if rows.sum() <= _FEW or not isinstance(system, GiantPlanets):
        return [rows]
    zone = np.searchsorted(_BORDERS, a)
    return [rows & (zone == k) for k in np.unique(zone[rows])]


def _panels(axes: Any, count: int, zones: list[np.ndarray]) -> tuple[Figure, np.ndarray]:
    """The figure, and its axes (quantities, zones)."""
    if axes is None:
        heights = [2.6, 2.6, 1.5][:count]
        figure = style.new_figure(6.5 + 1.5 * len(zones), 1.4 + sum(heights))
        widths = [max(zone.sum(), 30) ** 0.22 for zone in zones]
        ratios = {"width_ratios": widths, "height_ratios": heights}
        grid = figure.subplots(count, len(zones), sharex="col", squeeze=False, gridspec_kw=ratios)
        return figure, grid
    own = np.array(axes, dtype=object).reshape(-1, 1)
    if not 1 <= len(own) <= 3 or not all(isinstance(panel, Axes) for panel in own.flat):
        raise InputError("axes must be one to three of Matplotlib's Axes: for e, sin i, amplitude.")
    return own[0, 0].get_figure(root=True), own[:count]


def _extent(values: np.ndarray) -> np.ndarray:
    strays = _STRAYS * (len(values) > _CROWD)
    return np.quantile(values, [strays, 1 - strays]) if len(values) else np.array([0.0, 1.0])


def _set_a_axis(column: np.ndarray, a: np.ndarray, limits: Range | None) -> np.ndarray:
    """Returns whether each a is within the axis."""
    low, high = limits or _extent(a)
    is_wide = high > 4 * low > 0
    if limits is None:
        margin = 0.03 * (high - low) + 0.003 * high
        low, high = (low / 1.1, high * 1.1) if is_wide else (low - margin, high + margin)
    for panel in column:
        panel.set_xlim(low, high)
        if is_wide:
            style.logarithmic(panel)
        else:
            panel.ticklabel_format(axis="x", useOffset=False)
            panel.xaxis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5], min_n_ticks=2))
    return _within(a, (low, high))


def _kinds(points: Points) -> dict[str, tuple[np.ndarray, dict[str, Any]]]:
    """For each entry of the legend, its rows and its marker."""
    held, status = points.librates, points.status
    secular, beside = ~held & (status == Status.SECULAR), ~held & (status == Status.RESONANT)
    kinds = [
        ("secular", secular, style.BLUE, "o"),
        ("next to a resonance", beside, style.GREEN, "D"),
        ("doubtful", ~held & ~secular & ~beside, "0.4", "x"),
        ("librating", held & ~points.insecure, style.ORANGE, "s"),
        ("librating, insecure", held & points.insecure, "black", "^"),
    ]
    return {
        name + (", mean elements" if hollow else ""): (
            rows & (points.is_mean == hollow),
            {"color": colour, "marker": marker, "ls": "", "mfc": "none" if hollow else colour},
        )
        for (name, rows, colour, marker), hollow in itertools.product(kinds, (False, True))
    }


def _scatter(
    panel: Axes,
    a: np.ndarray,
    quantity: _Quantity,
    a_errors: np.ndarray | None,
    kinds: dict[str, tuple[np.ndarray, dict[str, Any]]],
    rows: np.ndarray,
) -> None:
    per_inch = max(rows.sum(), 1) * panel.figure.dpi / panel.bbox.width
    size = float(np.clip(9 / per_inch**0.28, 0.7, 5))
    for own, look in kinds.values():
        if (own := own & rows).any():
            x, y, as_image = a[own], quantity.values[own], bool(own.sum() > style.MOST_VECTORS)
            panel.plot(x, y, ms=size, mew=size / 5, rasterized=as_image, **look)
            if a_errors is not None:
                bars = quantity.errors[own], a_errors[own]
                panel.errorbar(
                    x, y, *bars, fmt="none", c=look["color"], lw=0.5, rasterized=as_image
                )


def _density(panel: Axes, a: np.ndarray, values: np.ndarray) -> Any:
    """In cells that hold a few orbits each, or are as small as print can show."""
    across = int(np.clip(0.9 * len(a) ** 0.5, 200, 600))
    spaced = np.geomspace if panel.get_xscale() == "log" else np.linspace
    edges = spaced(*panel.get_xlim(), across), np.linspace(*panel.get_ylim(), across // 2)
    counts = np.ma.masked_equal(np.histogram2d(a, values, edges)[0].T, 0)
    return panel.pcolormesh(*edges, counts, cmap=_SHADES, norm=LogNorm(1), rasterized=True)


def _add_scale(figure: Figure, shades: dict[Axes, Any], grid: np.ndarray) -> None:
    """One scale of shades for all panels."""
    if meshes := list(shades.values()):
        top = max(np.quantile(mesh.get_array().compressed(), 0.999) for mesh in meshes)
        for mesh in meshes:
            mesh.set_clim(1, max(top, 10))
        bar = figure.colorbar(meshes[0], ax=grid, label="orbits in a cell", aspect=40, pad=0.01)
        bar.ax.yaxis.set_major_formatter("{x:g}")


def _label(panel: Axes, name: str, a: float, value: float) -> None:
    panel.annotate(
        style.literal(name),
        (a, value),
        (8, 10),
        textcoords="offset points",
        size=8,
        arrowprops={"arrowstyle": "-", "lw": 0.5, "shrinkA": 0, "shrinkB": 1},
        bbox={"fc": "white", "ec": "none", "alpha": 0.75, "pad": 0.5},
    ).set_in_layout(False)


def _name_resonances(
    panel: Axes, system: System | Planets | None, a: np.ndarray, names: np.ndarray, held: np.ndarray
) -> None:
    """Along the top: the Kirkwood gaps, then the most populated ones that there is room for."""
    wanted = [name for name, _ in Counter(names[held]).most_common(20) if name]
    if isinstance(system, GiantPlanets) and len(a) > _FEW:
        wanted = [f"{ratio} with Jupiter" for ratio in _KIRKWOOD] + wanted
    bodies = {body.name: body.a1 for body in getattr(system, "perturbers", ())}
    to_inches = panel.transData + panel.figure.dpi_scale_trans.inverted()
    ticks: dict[float, str] = {}
    for name in wanted:
        ratio, _, planet = name.partition(" with ")
        if planet in bodies and planet:
            place = bodies[planet] * np.divide.reduce(np.array(ratio.split(":"), float)) ** (2 / 3)
        else:
            place = np.median(a[held & (names == name)])
        here, *others = to_inches.transform([(x, 0) for x in (place, *ticks)])[:, 0]
        if _within(place, panel.get_xlim()) and all(abs(here - x) > 0.13 for x in others):
            ticks[float(place)] = style.literal(f"{ratio} {planet}".replace("the binary", ""))
    if ticks:
        top = panel.secondary_xaxis("top")
        top.set_xticks(list(ticks), list(ticks.values()), fontsize=7, rotation=90)
        top.minorticks_off()
