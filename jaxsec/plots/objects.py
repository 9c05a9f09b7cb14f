"""The objects of a catalogue by their status."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from jaxsec.orbits.planets import Planets
from jaxsec.orbits.system import System
from jaxsec.plots import style
from jaxsec.shapes import Codes, Values
from jaxsec.status import Status

_MARKERS = {
    Status.SECULAR: (style.BLUE, "o"),
    Status.INTERIOR: ("0.75", "."),
    Status.CROSSING: ("0.45", "x"),
    Status.CLOSE_ENCOUNTER: ("black", "^"),
    Status.NOT_CONVERGED: (style.PURPLE, "d"),
    Status.RESONANT: (style.ORANGE, "s"),
}
_MOST_NAMES = 8


def plot_objects(
    system: System | Planets, names: Sequence[str], a: Values, e: Values, status: Codes
) -> Figure:
    """Osculating a and e. The most distant secular objects are named."""
    figure = style.new_figure(7.5, 4.8)
    axes = figure.subplots()
    drawn = np.isin(status, list(_MARKERS)) & (a > 0) & (e < 1)
    # The most numerous lie lowest.
    for code in sorted(_MARKERS, key=lambda code: -np.sum(status == code)):
        if count := int((own := drawn & (status == code)).sum()):
            (colour, marker), label = _MARKERS[code], f"{str(code).replace('_', ' ')} ({count:,})"
            (points,) = axes.plot(a[own], e[own], marker, color=colour, ms=3, mew=0.6, label=label)
            points.set_rasterized(count > style.MOST_VECTORS)
    secular, last = np.flatnonzero(drawn & (status == Status.SECULAR)), np.inf
    for row in secular[np.argsort(-a[secular])][:_MOST_NAMES]:
        # Names in a crowd would cover each other.
        if a[row] < 0.8 * last:
            name = style.literal(names[row])
            axes.annotate(name, (a[row], e[row]), (4, -8), textcoords="offset points", size=7)
        last = float(a[row])
    axes.set(
        xlabel=style.with_unit("osculating $a$", system.length_unit),
        ylabel="osculating $e$",
        ylim=(0, 1),
        title=style.literal(f"Orbits in the system of {system.name or 'the binary'}"),
    )
    caption = style.census(np.asarray(status), np.asarray(drawn))
    if not drawn.any():
        style.say(axes, f"Nothing to draw. {caption}")
    elif a[drawn].max() > 4 * a[drawn].min():
        style.logarithmic(axes)
    style.add_caption(figure, caption, list(axes.lines))
    return figure
