"""Proper elements against 100 Myr of REBOUND, on seeded classical and detached orbits.

    python experiments/proper_truth.py [--integrate]

The true values are stored in tests/data/proper.json. `--integrate` makes them again, in about half
an hour: WHFast with a step of one year and a corrector, and an analysis that shares no code with
jaxsec's.
"""

import json
import sys

import numpy as np
from _common import ROOT, print_row
from _giants_nbody import fitted, history, signals, simulation, strongest_line

import jaxsec as js
from jaxsec.orbits import giants

STORE = ROOT / "tests/data/proper.json"
CLASSICAL, DETACHED, NAMES = 36, 12, ("a", "e", "sin i", "g", "s")


def seeded_states() -> np.ndarray:
    """Two thirds of the classical orbits are cold, as in the real belt."""
    rng = np.random.default_rng(2026)
    a = np.append(rng.uniform(42.4, 47.2, CLASSICAL), rng.uniform(56, 100, DETACHED))
    e = np.append(
        rng.uniform(0.02, 0.16, CLASSICAL), 1 - rng.uniform(42, 54, DETACHED) / a[CLASSICAL:]
    )
    cold = np.arange(len(a)) < 2 * CLASSICAL // 3
    i = np.radians(np.where(cold, rng.uniform(1, 5, len(a)), rng.uniform(5, 35, len(a))))
    elements = js.Elements(a, e, i, *rng.uniform(0, 2 * np.pi, (3, len(a))))
    return np.asarray(elements.to_state(js.GIANT_PLANETS))


def true_values(t: np.ndarray, states: np.ndarray) -> list[float]:
    a, apse, pole = signals(np.array(js.GIANT_PLANETS.gm), states)
    lines = []
    for signal, modes in ((apse, giants.APSE_MODES), (pole, giants.POLE_MODES)):
        forced = [f for f in modes.frequencies if abs(f) * t[-1] > 2 * np.pi]
        free = strongest_line(t, fitted(t, signal, forced)[1])
        lines.append((abs(fitted(t, signal, [free, *forced])[0][0]), free))
    return [a.mean(), lines[0][0], lines[1][0], lines[0][1], lines[1][1]]


def integrate() -> None:
    states = seeded_states()
    t, paths = history(simulation(*giants.massive_states(), states, step=1.0), 1e8, 20_011)
    values = [true_values(t, paths[:, 5 + k]) for k in range(len(states))]
    STORE.write_text(json.dumps({"states": states.tolist(), "values": values}) + "\n")


def compare() -> None:
    stored = json.loads(STORE.read_text())
    true, found = np.array(stored["values"]), js.proper_elements(js.GIANT_PLANETS, stored["states"])
    ours = np.column_stack([found.a, found.e, np.sin(found.i), found.g, found.s])
    stated = np.column_stack(
        [
            found.a_error,
            found.e_error,
            found.i_error * np.cos(found.i),
            found.g_error,
            found.s_error,
        ]
    )
    errors, secular = np.abs(ours - true), found.status == js.Status.SECULAR
    shown = errors / np.where([True, False, False, True, True], np.abs(true), 1)
    print_row("errors of a, g and s are relative", "secular", *NAMES)
    for name, rows in (("classical", np.s_[:CLASSICAL]), ("detached", np.s_[CLASSICAL:])):
        for label, share in (("median", 50), ("90th percentile", 90)):
            cells = np.percentile(np.nan_to_num(shown[rows], nan=1.0), share, axis=0)
            print_row(f"{name}, {label}", f"{secular[rows].sum()} of {len(true[rows])}", *cells)
    covered = (errors <= 3 * stated)[secular]
    print_row(
        "secular, within 3 stated errors",
        f"all five: {covered.all(1).mean():.0%}",
        *(f"{x:.0%}" for x in covered.mean(0)),
    )
    print_row(
        "stated over true error, median",
        "",
        *np.median((stated / errors)[secular], axis=0).round(1).tolist(),
    )


if __name__ == "__main__":
    if "--integrate" in sys.argv:
        integrate()
    compare()
