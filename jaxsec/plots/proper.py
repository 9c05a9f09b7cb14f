"""The proper elements of a catalogue, and the librations of its resonant objects."""

import jax
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter

from jaxsec.orbits.planets import Planets
from jaxsec.orbits.system import System
from jaxsec.plots.style import literal, new_figure, with_unit
from jaxsec.secular.proper import ProperOrbit
from jaxsec.status import Status

_MOST_LABELS = 10


def plot_proper(system: System | Planets, orbits: ProperOrbit) -> Figure:
    """e, i and the amplitude of libration against a. A librating orbit has its mean elements."""
    orbits = jax.tree.map(lambda x: np.reshape(x, (-1, *np.shape(x)[np.ndim(orbits.a) :])), orbits)
    held, insecure = np.asarray(orbits.libration.librates), np.asarray(orbits.libration.insecure)
    a, e, i = (np.where(held, getattr(orbits.mean, name), getattr(orbits, name)) for name in "aei")
    panels = {"proper $e$": e, "proper $i$ [degrees]": np.degrees(i)}
    if held.any():
        panels["libration amplitude [degrees]"] = np.degrees(orbits.libration.amplitude)
    figure = new_figure(8, 1.2 + 2.3 * len(panels))
    rows = figure.subplots(len(panels), sharex=True)
    secular, resonant = orbits.status == Status.SECULAR, orbits.status == Status.RESONANT
    # Okabe and Ito's colours, which colour-blind readers can tell apart.
    kinds = [
        ("secular", secular, "#0072B2", "o"),
        ("next to a resonance", resonant & ~held, "#009E73", "D"),
        ("not to be trusted", ~secular & ~resonant & np.isfinite(a), "0.45", "x"),
        ("librating (mean elements)", held & ~insecure, "#E69F00", "s"),
        ("librating, insecure", insecure, "#D55E00", "^"),
    ]
    for axes, (label, values) in zip(rows, panels.items(), strict=True):
        for name, own, colour, marker in kinds:
            if count := int(own.sum()):
                (points,) = axes.plot(
                    a[own], values[own], marker, color=colour, ms=2.5 if len(a) > 30 else 6, mew=0.6
                )
                points.set(label=f"{name} ({count:,})", rasterized=count > 5000)
        axes.set_ylabel(label)
        axes.set_ylim(bottom=0)
    rows[-1].set_xlabel(with_unit("proper $a$", system.length_unit))
    if np.isfinite(a).any():
        if np.nanmax(a) > 4 * np.nanmin(a):
            rows[-1].set_xscale("log")
            rows[-1].xaxis.set(
                major_locator=LogLocator(subs=(1, 2, 5)),
                major_formatter="{x:g}",
                minor_formatter=NullFormatter(),
            )
        _name_resonances(rows[0], a[held], np.asarray(orbits.libration.resonance)[held])
        figure.legend(handles=rows[0].lines, loc="outside lower center", ncols=3, frameon=False)
    figure.suptitle(literal(f"Proper elements around {system.name or 'the binary'}"))
    return figure


def _name_resonances(axes: Axes, a: np.ndarray, ratios: np.ndarray) -> None:
    """Along the top: the most populated ones that there is room for."""
    kinds, kind_of, counts = np.unique(ratios, axis=0, return_inverse=True, return_counts=True)
    scaled = axes.xaxis.get_transform().transform
    room = 0.04 * np.ptp(scaled(np.array(axes.get_xlim())))
    ticks: dict[float, str] = {}
    for k in np.argsort(-counts)[:_MOST_LABELS]:
        place = float(np.median(a[kind_of.ravel() == k]))
        if all(np.ptp(scaled(np.array([place, other]))) > room for other in ticks):
            ticks[place] = "{}:{}".format(*kinds[k])
    top = axes.secondary_xaxis("top")
    top.set_xticks(list(ticks), list(ticks.values()), fontsize=8)
    top.minorticks_off()
