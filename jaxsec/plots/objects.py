"""The objects of a catalogue by their status."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter

from jaxsec.orbits.planets import Planets
from jaxsec.orbits.system import System
from jaxsec.plots.style import literal, new_figure, with_unit
from jaxsec.shapes import Codes, Values
from jaxsec.status import Status

# Okabe and Ito's colours, which colour-blind readers can tell apart.
_MARKERS = {
    Status.INTERIOR: ("0.75", "."),
    Status.CROSSING: ("0.35", "x"),
    Status.CLOSE_ENCOUNTER: ("#D55E00", "^"),
    Status.NOT_CONVERGED: ("#CC79A7", "d"),
    Status.RESONANT: ("#E69F00", "s"),
    Status.SECULAR: ("#0072B2", "o"),
}
_MOST_NAMES = 8


def plot_objects(
    system: System | Planets, names: Sequence[str], a: Values, e: Values, status: Codes
) -> Figure:
    """Osculating a and e. The most distant secular objects are named."""
    figure = new_figure(7.5, 4.8)
    axes = figure.subplots()
    for code, (colour, marker) in _MARKERS.items():
        if (own := status == code).any():
            label = f"{str(code).replace('_', ' ')} ({own.sum():,})"
            (points,) = axes.plot(a[own], e[own], marker, color=colour, ms=3, mew=0.6, label=label)
            points.set_rasterized(bool(own.sum() > 5000))
    secular, last = np.flatnonzero(status == Status.SECULAR), np.inf
    for row in secular[np.argsort(-a[secular])][:_MOST_NAMES]:
        # Names in a crowd would cover each other.
        if a[row] < 0.8 * last:
            axes.annotate(
                literal(names[row]), (a[row], e[row]), (4, -8), textcoords="offset points", size=7
            )
        last = float(a[row])
    axes.set(xscale="log", xlabel=with_unit("osculating $a$", system.length_unit))
    axes.set(
        ylabel="osculating $e$",
        ylim=(0, 1),
        title=literal(f"Orbits around {system.name or 'the binary'}"),
    )
    axes.xaxis.set(major_locator=LogLocator(subs=(1, 2, 5)), major_formatter="{x:g}")
    axes.xaxis.set_minor_formatter(NullFormatter())
    if axes.lines:
        figure.legend(loc="outside lower center", ncols=3, frameon=False, markerscale=1.5)
    return figure
