"""Do asteroid families cluster as tightly in our proper elements as in a synthetic catalogue's?

    python experiments/families.py FILE

FILE is a CSV of heliocentric ecliptic elements in au, with the columns astdys_family (the parent's
number, from AstDyS) and nesvorny_a, nesvorny_e and nesvorny_sin_i (Nesvorný et al. 2024). Without
FILE there is nothing to compare. A member with no number counts as infinitely far from the others.
"""

import sys

import numpy as np
import pandas as pd
from _common import new_figure, print_row, save

import jaxsec as js
from jaxsec.plots.style import BLUE, GREEN, ORANGE

FAMILIES = {4: ("Vesta", BLUE, "o"), 221: ("Eos", ORANGE, "s"), 158: ("Koronis", GREEN, "^")}
FAMILIES[24] = ("Themis", "black", "x")
# A circular orbit's speed at 1 au, in m/s.
SPEED = 29_785


def neighbours(points: np.ndarray) -> np.ndarray:
    """From each of (members, 3) to its nearest, in m/s, by the metric of Zappalà et al. (1990)."""
    a = points[:, :1]
    da, de, di = np.moveaxis(points[:, None] - points, -1, 0)
    distances = SPEED / np.sqrt(a) * np.sqrt(1.25 * (da / a) ** 2 + 2 * de**2 + 2 * di**2)
    np.fill_diagonal(distances, np.inf)
    return np.nan_to_num(distances, nan=np.inf).min(1)


def main(path: str) -> None:
    given = pd.read_csv(path)
    # Themis's members have no label. A box in the catalogue's own elements favours the catalogue.
    box = given.nesvorny_a.between(3.08, 3.24) & given.nesvorny_e.between(0.12, 0.19)
    given.loc[box & (given.nesvorny_sin_i < 0.045), "astdys_family"] = 24
    rows = np.flatnonzero(given.astdys_family.isin(FAMILIES))
    given, catalogue = given.iloc[rows], js.read_catalogue(path, centre="sun", units="au")[rows]
    states, t, _ = js.catalogue_states(js.SOLAR_SYSTEM, catalogue)
    found = js.proper_elements(js.SOLAR_SYSTEM, states, t)
    parents = {int(np.argmax(given.astdys_family == k)): x[0] for k, x in FAMILIES.items()}
    save(js.plot_proper(js.SOLAR_SYSTEM, found, labels=parents), "main-belt")
    kinds = {
        "osculating": np.column_stack([given.a, given.e, np.sin(np.radians(given.i))]),
        "jaxsec": np.column_stack([found.a, found.e, np.sin(found.i)]),
        "Nesvorný et al.": given[["nesvorny_a", "nesvorny_e", "nesvorny_sin_i"]].to_numpy(),
    }
    figure = new_figure(9, 3.6)
    panels = figure.subplots(1, 3, sharex=True, sharey=True)
    print_row("family", "elements", "with numbers", "MAD of e", "of sin i", "neighbour, m/s")
    for parent, (family, colour, marker) in FAMILIES.items():
        for panel, (kind, points) in zip(panels, kinds.items(), strict=True):
            own = points[((given.astdys_family == parent) & given.nesvorny_e.notna()).to_numpy()]
            offsets = np.nan_to_num(np.abs(own - np.nanmedian(own, 0)), nan=np.inf)
            count, nearest = np.isfinite(own).all(1).sum(), np.median(neighbours(own))
            deviations = np.median(offsets, 0)[1:]
            print_row(f"{family} ({len(own)})", kind, count, *deviations, f"{nearest:.0f}")
            panel.plot(*own.T[1:], marker, color=colour, ms=2.5, mew=0.6, label=family)
            panel.set(title=kind, xlabel="$e$")
    panels[0].set_ylabel(r"$\sin i$")
    figure.legend(handles=panels[0].lines, loc="outside lower center", ncols=4, frameon=False)
    save(figure, "families")


if __name__ == "__main__":
    main(sys.argv[1]) if len(sys.argv) > 1 else print(__doc__)
