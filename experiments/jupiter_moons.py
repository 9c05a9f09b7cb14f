"""The periods of the pericentre and of the node of Jupiter's irregular moons, beside REBOUND's.

    python experiments/jupiter_moons.py FILE

FILE has ecliptic states about Jupiter in au and days, and JPL's two periods in years in the columns
jpl_peri_period and jpl_node_period. REBOUND follows the moons under the Sun alone, as jaxsec does.
"""

import sys

import numpy as np
import pandas as pd
from _common import print_row

import jaxsec as js

YEARS, SAMPLES = 1500, 6000

if len(sys.argv) < 2:
    print(__doc__)
    sys.exit()
table = pd.read_csv(sys.argv[1])
catalogue = js.read_catalogue(sys.argv[1], centre="jupiter", units="au-d")
system = catalogue.system
states, t, _ = js.catalogue_states(system, catalogue)
found = js.proper_elements(system, states, t)
prograde = np.where(np.isfinite(found.i), found.i, found.mean.i) < np.pi / 2
ours = 2 * np.pi / np.abs([found.g - found.s, found.s])

sim, times = js.to_rebound(system, states, t[0]), t[0] + np.linspace(0, YEARS, SAMPLES)
sim.integrator, paths = "ias15", np.zeros((SAMPLES, sim.N, 6))
for time, now in zip(times, paths, strict=True):
    sim.integrate(time)
    sim.serialize_particle_data(xyzvxvyvz=now)
true = js.Elements.from_state(system, paths[:, 2:], "secondary", times[:, None])
angles = np.unwrap([true.peri, true.node], axis=1)
theirs = 2 * np.pi / np.abs([np.polyfit(times, x, 1)[0] for x in angles])
# Where ω librates it has no period of its own.
librates = np.ptp(angles[0], axis=0) < 2 * np.pi
errors = np.abs(ours / theirs - 1)
errors[0, librates] = np.where(found.peri_librates[librates], 0, np.inf)

print_row("moon", "status", "ω: ours", "REBOUND", "JPL", "node: ours", "REBOUND", "JPL")
for k, row in enumerate(table.itertuples()):
    peri = (
        ["librates"] * 2 if librates[k] and found.peri_librates[k] else (ours[0, k], theirs[0, k])
    )
    periods = *peri, row.jpl_peri_period, ours[1, k], theirs[1, k], row.jpl_node_period
    cells = (x if isinstance(x, str) else f"{x:.1f}" for x in periods)
    print_row(row.name, js.Status(found.status[k]), *cells)

secular = found.status == js.Status.SECULAR
print_row("moons", "count", "with periods", "median error of ω's", "of the node's")
for name, rows in (("prograde", prograde), ("secular", secular), ("all others", ~secular)):
    middle = np.median(np.nan_to_num(errors[:, rows], nan=np.inf), axis=1)
    count = np.isfinite(ours[1, rows]).sum()
    print_row(name, rows.sum(), count, *(f"{x:.2%}" for x in middle))
