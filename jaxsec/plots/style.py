"""What all figures share."""

import textwrap

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter

from jaxsec.shapes import Codes
from jaxsec.status import Status

# Okabe and Ito's colours, which colour-blind readers can tell apart. Their vermilion is left out,
# as too like the orange. For print, each kind of point also has a shape of its own.
BLUE, ORANGE, GREEN, PURPLE, SKY = "#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9"
# More points than this are an image within a vector file, which would otherwise be slow to open.
MOST_VECTORS = 5000


def new_figure(width: float, height: float) -> Figure:
    """A figure of this size in inches. It bypasses pyplot, so it needs no screen."""
    return Figure(figsize=(width, height), dpi=200, layout="constrained")


def literal(text: str) -> str:
    """A user's text, escaped so that Matplotlib does not read it as mathematics."""
    return text.replace("$", r"\$")


def with_unit(label: str, unit: str) -> str:
    """An axis label with its unit, if it has one."""
    return f"{label} [{literal(unit)}]" if unit else label


def logarithmic(axes: Axes) -> None:
    """A logarithmic x axis with plain numbers, as many as its width has room for."""
    axes.set_xscale("log")
    low, high = axes.get_xlim()
    crowded = np.log10(high / low) > 1.1 * axes.bbox.width / axes.figure.dpi
    axes.xaxis.set(
        major_locator=LogLocator(subs=(1,) if crowded and high > 20 * low else (1, 2, 5)),
        major_formatter="{x:g}",
        minor_formatter=NullFormatter(),
    )


def census(status: Codes, drawn: np.ndarray, outside: int = 0) -> str:
    """How many orbits are drawn, and why the others are not. `outside` are among `drawn`."""
    codes, counts = np.unique(status[~drawn], return_counts=True)
    reasons = [
        f"{count:,} {str(Status(int(code))).replace('_', ' ')}"
        for code, count in zip(codes, counts, strict=True)
    ]
    reasons += [f"{outside:,} outside the ranges"] * bool(outside)
    text = f"Drawn: {drawn.sum() - outside:,} of {len(status):,} orbits."
    return f"{text} Left out: {', '.join(reasons)}." if reasons else text


def add_caption(figure: Figure, text: str, handles: list, markerscale: float = 1.0) -> None:
    """Below the panels, with the legend."""
    figure.legend(
        handles=handles,
        title=textwrap.fill(text, int(15 * figure.get_figwidth())),
        loc="outside lower center",
        ncols=3,
        markerscale=markerscale,
        frameon=False,
        fontsize=8,
        title_fontsize=8,
    ).get_title().set_multialignment("center")


def say(axes: Axes, text: str) -> None:
    """In place of the data that a panel lacks."""
    axes.text(0.5, 0.5, textwrap.fill(text, 50), ha="center", va="center", transform=axes.transAxes)
    axes.tick_params(which="both", left=False, bottom=False, labelleft=False, labelbottom=False)
