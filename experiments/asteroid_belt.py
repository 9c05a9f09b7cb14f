"""The main belt's proper elements, against the synthetic ones of Nesvorný et al. (2024).

    python experiments/asteroid_belt.py FILE [LATER]

FILE has heliocentric ecliptic elements in au, and the columns nesvorny_a, _e, _sin_i, _g and _s,
with the frequencies in arcseconds a year. LATER has some of the same names at another epoch.
"""

import sys
from collections import Counter

import numpy as np
import pandas as pd
from _common import print_row

import jaxsec as js
from jaxsec.secular.proper import ProperOrbit

SYSTEM, NAMES = js.SOLAR_SYSTEM, ("e", "sin_i", "g", "s")
ARCSECOND = np.radians(1 / 3600)


def proper(path: str) -> tuple[pd.DataFrame, ProperOrbit, np.ndarray]:
    states, t, _ = js.catalogue_states(SYSTEM, js.read_catalogue(path, centre="sun", units="au"))
    found = js.proper_elements(SYSTEM, states, t)
    values = [found.e, np.sin(found.i), found.g / ARCSECOND, found.s / ARCSECOND]
    return pd.read_csv(path), found, np.transpose(values)


if len(sys.argv) < 2:
    print(__doc__)
    sys.exit()
table, found, values = proper(sys.argv[1])
true = table[[f"nesvorny_{name}" for name in NAMES]].to_numpy()
errors = np.nan_to_num(np.abs(values - true), nan=np.inf)
a, (e, sin_i) = table.nesvorny_a.to_numpy(), true.T[:2]
belt, secular = (a >= 2.1) & (a <= 3.25), found.status == js.Status.SECULAR
groups = {
    "2.1 to 3.25 au": belt,
    **{
        f"{low} to {high} au": (a >= low) & (a < high)
        for low, high in ((2.1, 2.5), (2.5, 2.82), (2.82, 3.1), (3.1, 3.25))
    },
    "e > 0.25": belt & (e > 0.25),
    "i > 17°": belt & (sin_i > np.sin(np.radians(17))),
    "Hungarias": (a > 1.78) & (a < 2.0),
    "Phocaeas": (a > 2.25) & (a < 2.5) & (sin_i > 0.3),
    "Cybeles": (a > 3.3) & (a < 3.7),
}
print_row("median (90th percentile)", "rows", "secular", "no number", *NAMES)
for name, rows in groups.items():
    middle, tail = np.percentile(errors[rows], [50, 90], axis=0, method="nearest")
    cells = (f"{x:.2g} ({y:.2g})" for x, y in zip(middle, tail, strict=True))
    lacking = np.isinf(errors[rows, 0]).sum()
    print_row(name, rows.sum(), f"{secular[rows].mean():.1%}", lacking, *cells)

stated = np.transpose(found[6:10]) / [1, 1, ARCSECOND, ARCSECOND]
within = (errors < 3 * stated)[belt & secular]
print(f"Secular rows within three stated errors: {within.mean(0).round(3)}")
print(f"Stated over true error: {np.median((stated / errors)[belt & secular], axis=0).round(1)}")
print(dict(Counter(js.Status.labels(found.status[belt]))))
print(dict(Counter(found.secular_resonance_names[belt])))

if len(sys.argv) > 2:
    names, _, later = proper(sys.argv[2])
    place = pd.Index(table.name).get_indexer(names.name)
    change = np.nan_to_num(np.abs(later - values[place]), nan=np.inf)
    print_row(f"between two epochs, median of {len(place)}", *np.median(change, axis=0))
