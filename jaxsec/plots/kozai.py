"""One orbit's Kozai cycles, and their phase portrait."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from jaxsec.errors import InputError
from jaxsec.orbits.system import System
from jaxsec.plots.style import BLUE, ORANGE, literal, new_figure, with_unit
from jaxsec.shapes import ArrayLike
from jaxsec.status import Status
from jaxsec.theories.choice import Extra
from jaxsec.theories.kozai.cycles import KozaiCycle, closed_plan, kozai, mean_path

_SAMPLES = 32768
# A run in which nothing else happens is drawn over time for so many cycles, unless a span is given.
_CYCLES = 10
_PATH, _FLIP, _FAILED = BLUE, ORANGE, "0.88"
# Beyond this e the axes show 1 − e, on a logarithmic scale.
_NEARLY_RADIAL = 0.97


def plot_kozai(
    system: System,
    state: ArrayLike,
    t: ArrayLike = 0.0,
    *,
    span: ArrayLike | None = None,
    extra: Extra = None,
    multipole: int | None = None,
    order: int | None = None,
) -> Figure:
    """The mean e and i of one `state` over time, and its path in ω and e. See `kozai`.

    Behind the path are the level curves of the quadrupole alone, for the first √(1 − e²) cos i.
    """
    cycle = kozai(system, state, t, span=span, extra=extra, multipole=multipole, order=order)
    if np.ndim(cycle.status):
        raise InputError(f"there are {np.size(cycle.status):,} orbits: plot_kozai draws one.")
    if np.isnan(cycle.e_max):
        raise InputError(f"there is no cycle to draw: {Status(int(cycle.status)).message}.")
    times = np.linspace(0, cycle.span, _SAMPLES)
    e, j = mean_path(closed_plan(system, extra, multipole, order), state, t, times)
    eta, size = np.linalg.norm(j, axis=1), np.linalg.norm(e, axis=1)
    peri = np.degrees(np.arctan2(e[:, 2] * eta, e[:, 1] * j[:, 0] - e[:, 0] * j[:, 1])) % 360

    figure = new_figure(10, 4.6)
    axes = figure.subplot_mosaic("ep;ip", width_ratios=(3, 2))
    radial = bool(cycle.e_max > _NEARLY_RADIAL)

    def shown(e: ArrayLike) -> Any:
        return 1 - np.asarray(e) if radial else np.asarray(e)

    axes["e"].plot(times, shown(size), color=_PATH, lw=0.6, label="mean orbit")
    axes["e"].axhline(shown(cycle.e_max), color="0.3", lw=0.7, ls=":", label="largest $e$")
    axes["i"].plot(times, np.degrees(np.arccos(np.clip(j[:, 2] / eta, -1, 1))), color=_PATH, lw=0.6)
    axes["i"].set(xlabel=with_unit("time", system.time_unit), ylabel="$i$ [degrees]")
    axes["e"].tick_params(labelbottom=False)
    eventful = span is not None or cycle.flips or np.isfinite(cycle.left_at)
    for key in "ei":
        axes[key].set_xlim(0, np.fmin(times[-1], np.inf if eventful else _CYCLES * cycle.period))
        _mark_events(axes[key], cycle, labelled=key == "e")

    gaps = np.flatnonzero(np.abs(np.diff(peri)) > 90) + 1
    axes["p"].plot(*np.insert([peri, shown(size)], gaps, np.nan, axis=1), color=_PATH, lw=0.3)
    axes["p"].set(xlim=(0, 360), xticks=range(0, 361, 90), xlabel=r"$\omega$ [degrees]")
    _level_curves(axes["p"], j[0, 2], radial)
    for key in "ep":
        axes[key].set_ylabel("$1 - e$" if radial else "$e$")
        if radial:
            axes[key].set(yscale="log", ylim=(1, max(1 - cycle.e_max, 1e-12) / 2))
        else:
            axes[key].set_ylim(0, min(1, 1.25 * float(cycle.e_max) + 1e-9))
    figure.legend(loc="outside lower center", ncols=5, frameon=False)
    figure.suptitle(_title(system, cycle))
    return figure


def _mark_events(axes: Axes, cycle: KozaiCycle, labelled: bool) -> None:
    if cycle.flips:
        axes.axvline(
            float(cycle.flip_at), color=_FLIP, lw=1, ls="--", label="first flip" * labelled
        )
    if np.isfinite(cycle.left_at):
        label = "after averaging has failed" * labelled
        axes.axvspan(float(cycle.left_at), float(cycle.span), color=_FAILED, label=label)


def _level_curves(axes: Axes, jz: float, radial: bool) -> None:
    """Of C = e² (2 − 5 sin²i sin²ω), which is 0 on the separatrix."""
    peri, eta = np.linspace(0, 360, 361), np.geomspace(max(abs(jz), 1e-6), 1, 400)[:, None]
    e = np.sqrt(1 - eta**2)
    level = e**2 * (2 - 5 * (1 - (jz / eta) ** 2) * np.sin(np.radians(peri)) ** 2)
    if np.ptp(level) > 1e-9:
        grid = peri, (1 - e if radial else e)[:, 0], level
        axes.contour(*grid, levels=10, linewidths=0.5, colors="0.6", linestyles="-", zorder=3)
        axes.plot([], [], color="0.6", lw=0.5, label="the quadrupole alone")


def _title(system: System, cycle: KozaiCycle) -> str:
    period = f"period {cycle.period:.4g} {system.time_unit}" if cycle.period > 0 else "no period"
    motion = "librates" if cycle.librates else "does not librate"
    host = "secondary" if cycle.host else "primary"
    return literal(f"About the {host}: {period.strip()}, ω {motion}, {Status(int(cycle.status))}")
