"""The phase portrait of a resonance."""

import numpy as np
from matplotlib.figure import Figure

from jaxsec.plots.style import literal, new_figure, with_unit
from jaxsec.theories.resonant.pendulum import Resonance


def plot_resonance(resonance: Resonance) -> Figure:
    """The pendulum's level curves in σ and a, with its separatrices and centres."""
    figure = new_figure(7, 4.6)
    axes, system, reach = figure.subplots(), resonance.system, resonance.width / 2
    angles = np.degrees(resonance.angles)
    angles, edge = (
        np.r_[angles[-1] - 360, angles, angles[0] + 360],
        np.pad(resonance.separatrix, 1, "wrap"),
    )
    if reach > 0:
        offsets = np.linspace(-1.35, 1.35, 541)
        # The energy, from 1 at the deepest centre to 0 on the outermost separatrix.
        grid = angles, resonance.a + reach * offsets, (edge / reach) ** 2 - offsets[:, None] ** 2
        axes.contour(
            *grid,
            levels=1 - np.linspace(1.5, 0.15, 10) ** 2,
            colors="0.6",
            linewidths=0.6,
            linestyles="-",
        )
        # Between asymmetric centres lie saddles with separatrices of their own.
        dips = edge[1:-1][(edge[1:-1] < edge[:-2]) & (edge[1:-1] < edge[2:]) & (edge[1:-1] > 0)]
        for depth in [0.0, *dips]:
            square = edge**2 - depth**2
            half = np.sqrt(
                np.where(
                    np.maximum(square, np.maximum(np.roll(square, 1), np.roll(square, -1))) > 0,
                    np.maximum(square, 0),
                    np.nan,
                )
            )
            lines = axes.plot(
                angles, resonance.a + np.outer(half, [-1, 1]), color="#D55E00", lw=1.4
            )
        lines[0].set_label("separatrix")
        if (barred := np.convolve(edge, np.ones(3), "same") == 0).any():
            axes.fill_between(
                angles,
                0,
                1,
                barred,
                color="0.88",
                transform=axes.get_xaxis_transform(),
                label="close encounters",
                zorder=2,
            )
        centres = np.degrees(resonance.centres)
        axes.plot(
            centres,
            np.full(len(centres), resonance.a),
            "o",
            color="#0072B2",
            label="stable centre",
            clip_on=False,
        )
        figure.legend(loc="outside lower center", ncols=3, frameon=False)
    else:
        axes.set_ylim(0.99 * resonance.a, 1.01 * resonance.a)
        text = "No stable centre: too weak, or all angles meet the perturber"
        axes.text(180, resonance.a, text, ha="center")
    p, q = resonance.p, resonance.q
    axes.set(
        xlim=(0, 360), xticks=range(0, 361, 60), ylabel=with_unit("mean $a$", system.length_unit)
    )
    terms = zip((p, -q, q - p), (r"\lambda", r"\lambda_1", r"\varpi"), strict=True)
    angle = " ".join(f"{'+-'[k < 0]} {abs(k) if abs(k) > 1 else ''}{x}" for k, x in terms if k)
    axes.set_xlabel(rf"$\sigma = {angle[2:]}$ [degrees]")
    axes.ticklabel_format(axis="y", useOffset=False)
    tilt = np.degrees(resonance.i)
    side = "" if p == q else " (outside its orbit)" if p > q else " (inside its orbit)"
    axes.set_title(f"{literal(resonance.name)}{side}, $e$ = {resonance.e:g}, $i$ = {tilt:g}°")
    return figure
