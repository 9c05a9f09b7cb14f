"""Elements against time."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine

from jaxsec.orbits.elements import Elements
from jaxsec.orbits.planets import Planets
from jaxsec.orbits.system import System
from jaxsec.plots.style import (
    BLUE,
    GREEN,
    ORANGE,
    PURPLE,
    census,
    literal,
    new_figure,
    say,
    with_unit,
)
from jaxsec.shapes import Codes
from jaxsec.status import Status

_LOOKS = [(colour, dash) for dash in ("-", "--") for colour in (BLUE, ORANGE, "k", GREEN, PURPLE)]


def plot_orbit(
    system: System | Planets,
    t: np.ndarray,
    theory: Elements,
    mean: Elements,
    direct: Elements | None,
    title: str,
) -> Figure:
    """One orbit's elements, and beside them their errors if there is a direct integration."""
    figure = new_figure(10.0 if direct else 6.5, 8.0)
    grid = figure.subplots(5, 2 if direct else 1, sharex=True, squeeze=False)
    for row, label, name in zip(grid, _labels(system), Elements._fields, strict=False):
        values = _curve(theory, name)
        if direct:
            true = _curve(direct, name, near=values)
            row[0].plot(t, true, color=ORANGE, lw=1.8, label="direct integration")
            row[1].plot(t, values - true, color="0.2", lw=0.6)
            row[1].set_ylabel(f"error in {label}")
        row[0].plot(t, values, color="black", lw=0.6, label="semi-analytical")
        row[0].plot(t, _curve(mean, name, near=values), color=BLUE, ls="--", label="mean")
        row[0].set_ylabel(label)
    return _finished(figure, grid, system, title)


def plot_orbits(
    system: System | Planets, t: np.ndarray, names: Sequence[str], mean: Elements, status: Codes
) -> Figure:
    """The mean elements (orbits, T) of a few orbits, the secular ones first."""
    figure = new_figure(7.5, 8.5)
    grid = figure.subplots(5, 1, sharex=True, squeeze=False)
    rows = [row for row in np.argsort(status, kind="stable") if np.isfinite(mean.a[row]).any()]
    for row, (colour, dash) in zip(rows, _LOOKS, strict=False):
        orbit = Elements(*(np.asarray(values[row]) for values in mean))
        for (axes,), name in zip(grid, Elements._fields, strict=False):
            axes.plot(
                t,
                _curve(orbit, name),
                dash,
                color=colour,
                lw=1,
                label=f" {literal(names[row])}: {Status(int(status[row]))}",
            )
    for (axes,), label in zip(grid, _labels(system), strict=True):
        axes.set_ylabel(label)
    if not (shown := min(len(rows), len(_LOOKS))):
        say(
            grid[2, 0],
            f"Nothing to draw. {census(np.asarray(status), np.zeros(len(status), bool))}",
        )
    return _finished(figure, grid, system, f"Mean elements of {shown} of {len(names):,} orbits")


def _labels(system: System | Planets) -> list[str]:
    angles = [with_unit(symbol, "°") for symbol in ("$i$", r"$\Omega$", r"$\omega$")]
    return [with_unit("$a$", system.length_unit), "$e$", *angles]


def _curve(elements: Elements, name: str, near: np.ndarray | None = None) -> np.ndarray:
    """An angle is in degrees, and continuous, or within half a turn of `near`."""
    values = np.array(getattr(elements, name))
    if name in ("a", "e"):
        return values
    values, known = np.degrees(values), np.isfinite(values)
    if near is not None:
        return near + (values - near + 180) % 360 - 180
    continuous = np.unwrap((values[known] + 180) % 360 - 180, period=360)
    # With outputs this far apart, the turns between them cannot be counted.
    if np.abs(np.diff(continuous)).max(initial=0) < 120:
        values[known] = continuous
    return values


def _finished(figure: Figure, grid: np.ndarray, system: System | Planets, title: str) -> Figure:
    for axes in grid.flat:
        axes.ticklabel_format(axis="y", useOffset=False)
    for axes in grid[-1]:
        axes.set_xlabel(with_unit("time", system.time_unit))
    handles = grid[0, 0].get_legend_handles_labels()[0]
    figure.legend(handles=handles, loc="outside lower center", ncols=3, frameon=False, fontsize=8)
    figure.suptitle(literal(title), fontsize="medium")
    # Saving would lay it out in a second drawing, and align the labels anew in each of its passes.
    ConstrainedLayoutEngine().execute(figure)
    figure.set_layout_engine(None)
    figure.align_ylabels()
    return figure
