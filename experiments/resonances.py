"""The resonant normal form against Gallardo's Resonalyzer and against direct integration.

python experiments/resonances.py [table] [pluto] [maps]
"""

import sys
from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd
from _common import ROOT, print_row, true_states
from _giants_nbody import history, simulation, strongest_line

import jaxsec as js
from jaxsec.orbits import giants

# Pluto's heliocentric ecliptic elements of 2019, from the Minor Planet Center, in au and degrees.
PLUTO = (
    "a,e,i,node,peri,M,epoch\n39.8461085,0.2537532,17.10337,110.29733,115.01131,41.5471,2458600.5\n"
)
CELLS = 120
MAPS = {
    js.SUN_JUPITER.mu: [(2, 1), (3, 1), (5, 2), (4, 1)],
    0.01: [(3, 1), (4, 1)],
    0.1088: [(4, 1), (6, 1)],
}


def table() -> None:
    """Each row's largest differences: relative ones, but degrees in the centres."""
    print_row("p:q", "e", "i", "peri", "a", "width", "centres", "periods", "centres: ours, theirs")
    for row in pd.read_csv(
        ROOT / "tests/data/resonances.csv", dtype={"centres": str, "periods": str}
    ).itertuples():
        mu = row.mass_ratio / (1 + row.mass_ratio)
        system = js.System(4 * np.pi**2 / (1 - mu), mu, row.a1, row.e1)
        found = js.resonance(
            system, row.p, row.q, row.e, np.radians(row.i), peri=np.radians(row.peri)
        )
        centres, periods = (np.array(text.split(";"), float) for text in (row.centres, row.periods))
        apart = np.abs((np.degrees(found.centres)[:, None] - centres + 180) % 360 - 180)
        print_row(
            f"{row.p}:{row.q}", *map(str, (row.e, row.i, row.peri)), found.a / row.a - 1,
            f"{found.width / row.full_width - 1:.1%}", f"{apart.min(0).max():.1f}",
            f"{np.abs(found.periods[apart.argmin(0)] / periods - 1).max():.1%}",
            f"{len(found.centres)}, {len(centres)}",
        )  # fmt: skip


def angle_of(
    system: js.System | js.Planets, states: np.ndarray, p: int, q: int, longitude: np.ndarray
) -> np.ndarray:
    own = js.Elements.from_state(system, states)
    return np.unwrap(p * own.M + q * (own.node + own.peri - longitude))


def pluto() -> None:
    path, system = ROOT / "out/pluto.csv", js.GIANT_PLANETS
    path.write_text(PLUTO)
    (state,), (epoch,), _ = js.catalogue_states(
        system, js.read_catalogue(path, centre="sun", units="au")
    )
    gm, massive = giants.massive_states()
    massive = history(simulation(gm, massive, step=epoch / 100), epoch, 2)[1][-1]
    t, true = history(simulation(gm, massive, [state]), 1e7, 5001)
    ours, neptune = js.propagate(system, state, t, epoch=epoch), system.perturbers[3]
    orbit = js.Elements.from_state(system, true[:, 4])
    mean_longitude = neptune.peri + neptune.M + np.sqrt(system.gm / neptune.a1**3) * (epoch + t)
    print(f"Pluto is {js.Status(ours.status)}. Period, least and largest value of σ, and of ω")
    for name, states, longitude in (
        ("jaxsec", ours.states, mean_longitude),
        ("REBOUND", true[:, 5], sum(orbit[3:])),
    ):
        cells = []
        for angle in (
            angle_of(system, states, 3, 2, longitude),
            np.unwrap(js.Elements.from_state(system, states).peri),
        ):
            period = 2 * np.pi / abs(strongest_line(t, angle - angle.mean()))
            cells += [
                f"{period:,.0f} yr",
                *(f"{np.degrees(x) % 360:.0f}" for x in (angle.min(), angle.max())),
            ]
        print_row(name, *cells)


def maps() -> None:
    """Seeded cells of the paper's map, below the Hill curve and within two full widths.

    The map has peri = 0, which starts most cells at the unstable point; at 90° many librate.
    Around Pluto and Charon that curve leaves no room, so e goes up to 0.2.
    A cell librates if its angle makes no turn in 2,000 periods of the binary.
    """
    from jaxsec.maps.borders import hill_curve

    rng = np.random.default_rng(11)
    print_row("μ", "p:q", "peri", "cells", "librating", "agree", "missed", "false")
    jupiter = replace(js.SUN_JUPITER, e1=0.0)
    for mu, ratios in MAPS.items():
        system = replace(jupiter, mu=mu)
        gm, t = (
            system.gm * (1 - mu if mu == jupiter.mu else 1),
            np.linspace(0, 2000.3 * system.period, 12_000),
        )
        for (p, q), peri in product(ratios, (0, 90) if mu == jupiter.mu else (90,)):
            top = max(
                hill_curve(system, gm, system.a1 * np.array([p / q]) ** (2 / 3), "L1")[0], 0.2
            )
            levels = np.linspace(0.01, top, 12)
            found = [js.resonance(system, p, q, e) for e in levels]
            e = rng.uniform(0, levels[-1], CELLS)
            centre, width = (
                np.interp(e, levels, [getattr(x, key) for x in found]) for key in ("a", "width")
            )
            # The map's a is about `gm`, and the resonance's about the total mass.
            a = centre + width * rng.uniform(-2, 2, CELLS)
            rough = js.Elements(a, e, peri=np.radians(peri)).to_state(gm)
            a -= js.Elements.from_state(system, rough).a - a
            kept = e < np.maximum(hill_curve(system, gm, a, "L1"), 0.2 * (mu > 0.1))
            states = np.asarray(js.Elements(a[kept], e[kept], peri=np.radians(peri)).to_state(gm))
            true = (
                np.ptp(
                    angle_of(system, true_states(system, states, t), p, q, system.n1 * t), axis=1
                )
                < 2 * np.pi
            )
            ours = (js.libration(system, states).resonance == (p, q)).all(1)
            counts = (true & ~ours).sum(), (ours & ~true).sum()
            print_row(
                f"{mu:g}",
                f"{p}:{q}",
                peri,
                len(true),
                true.sum(),
                f"{np.mean(true == ours):.1%}",
                *counts,
            )


if __name__ == "__main__":
    (ROOT / "out").mkdir(exist_ok=True)
    for part in (table, pluto, maps):
        if part.__name__ in sys.argv or len(sys.argv) == 1:
            part()
