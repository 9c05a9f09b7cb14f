"""Proper elements and librations of real objects, against published and integrated ones.

    python experiments/kuiper_belt.py FILE

FILE is a CSV of barycentric ecliptic elements in au, with the columns huang_class and
huang_free_inclination (Huang, Gladman & Volk 2022), astdys_e, astdys_sin_i, astdys_g and astdys_s
(AstDyS), and rebound_resonance, rebound_centre, rebound_amplitude and rebound_period (from 1 Myr of
N-body integration; empty where nothing librates). Without FILE there is nothing to compare.
"""

import sys

import numpy as np
import pandas as pd
from _common import print_row, save

import jaxsec as js


def print_spread(name: str, differences: pd.Series) -> None:
    """A row with no number counts as the worst."""
    print_row(name, *np.percentile(differences.abs().fillna(1e9), [50, 90]))


def main(path: str) -> None:
    given, giants = pd.read_csv(path), js.GIANT_PLANETS
    rows = js.catalogue_states(giants, js.read_catalogue(path, centre="barycentre", units="au"))
    orbits = js.proper_elements(giants, rows.states, rows.t)
    save(js.plot_proper(giants, orbits), "kuiper-belt")
    table = js.to_pandas(giants, orbits)
    print(table.status.value_counts().to_dict(), table.secular_resonance.value_counts().to_dict())

    classical = (given.huang_class == 0) & (given.a * (1 - given.e) > 35) & given.astdys_e.notna()
    ours, theirs = table[classical], given[classical]
    print(f"{classical.sum()} classical objects:", ours.status.value_counts().to_dict())
    print_row("difference", "median", "90th percentile")
    print_spread("e", ours.e - theirs.astdys_e)
    print_spread("sin i", np.sin(np.radians(ours.i)) - theirs.astdys_sin_i)
    print_spread("g, relative", ours.g / theirs.astdys_g - 1)
    print_spread("s, relative", ours.s / theirs.astdys_s - 1)
    print_spread(
        "i against Huang's, degrees",
        ours.i - pd.to_numeric(theirs.huang_free_inclination, "coerce"),
    )

    true, called = given.rebound_resonance.notna(), table.motion == "librating"
    found = called & (table.resonance.str.split().str[0] == given.rebound_resonance)
    for name, rows, among in (("found", found, true), ("false", called & ~true, ~true)):
        print(
            f"{name}: {rows.sum()} of {among.sum()}; insecure: {(table.insecure[rows] != '').sum()}"
        )
    ours, theirs = table[found], given[found]
    print_spread("centre, degrees", (ours.centre - theirs.rebound_centre + 180) % 360 - 180)
    print_spread("amplitude, degrees", ours.amplitude - theirs.rebound_amplitude)
    print_spread("period, relative", (ours.period / theirs.rebound_period - 1).dropna())


if __name__ == "__main__":
    main(sys.argv[1]) if len(sys.argv) > 1 else print(__doc__)
