"""Proper elements and their stated errors against 2 Myr of REBOUND, on seeded asteroids.

    python experiments/belt_truth.py [--integrate] [--fit]

The true values are stored in tests/data/belt.json. `--integrate` makes them again, in about two
hours: WHFast with Venus to Neptune, and an analysis that shares no code with jaxsec's. The
errors' factors were set on the first four sets of orbits, and the last tests them. `--fit` prints
those of the error of a.
"""

import json
import sys

import jax
import numpy as np
from _common import ROOT, print_row
from _giants_nbody import ARCSECOND, fitted, history, signals, simulation, strongest_line
from scipy.optimize import minimize

import jaxsec as js
from jaxsec.theories.planets.solar import OF_A
from jaxsec.theories.planets.unseen import Strengths, unseen_shift

STORE, MOTION = ROOT / "tests/data/belt.json", js.SOLAR_SYSTEM.motion
NAMES = ("a", "e", "sin i", "g, ″/yr", "s, ″/yr")
# The seed, the count, and the largest e and i. The later sets are more like the real belt.
SETS = (2027, 48, 0.3, 25), (2028, 144, 0.22, 17), *((x, 160, 0.22, 17) for x in (2029, 2030, 2031))
SPAN, STEP, OUTPUTS = 2e6, 0.04, 50_001
# Faster lines are short-period terms, which would add to a mean modulus.
FASTEST = 500 * ARCSECOND
# The forced lines that 2 Myr can tell apart.
APSE, POLE = ("g5", "g6", "g7", "2g6-g5", "g6+g7-g5", "g5+g6-g7"), ("s6", "s7", "s8")


def joined(gm: np.ndarray, states: np.ndarray) -> np.ndarray:
    """The barycentre (..., 6) of the first bodies among `states` (..., bodies, 6)."""
    return gm @ states[..., : len(gm), :] / gm.sum()


def seeded_states(seed: int, count: int, largest_e: float, largest_i: float) -> np.ndarray:
    rng = np.random.default_rng(seed)
    a, e = rng.uniform(2.1, 3.25, count), rng.uniform(0.02, largest_e, count)
    i = np.radians(rng.uniform(1, largest_i, count))
    orbits = js.Elements(a, e, i, *rng.uniform(0, 2 * np.pi, (3, count)))
    return np.asarray(orbits.to_state(MOTION.gm[:5].sum())) + joined(MOTION.gm[:5], MOTION.states)


def true_values(t: np.ndarray, states: np.ndarray, modes: tuple) -> list[float]:
    """Of states about the Sun and the inner planets. NaN for an orbit that leaves the belt."""
    a, apse, pole = signals(np.array(MOTION.gm[:5].sum()), states)
    if not (np.ptp(a) < 0.2 and np.abs(apse).max() < 0.9):
        return [np.nan] * 5
    sizes, rates, is_slow = [], [], 2 * np.pi * np.abs(np.fft.fftfreq(len(t), t[1])) < FASTEST
    for signal, lines, names in zip((apse, pole), (MOTION.apse, MOTION.pole), modes, strict=True):
        forced = [lines.frequencies[lines.names.index(name)] for name in names]
        free = np.fft.ifft(np.fft.fft(fitted(t, signal, forced)[1]) * is_slow)
        sizes.append(np.abs(free).mean())
        rates.append(strongest_line(t, free))
    return [a.mean(), *sizes, *rates]


def integrated(
    states: np.ndarray, modes: tuple = (APSE, POLE), kernel: str = "default"
) -> list[list[float]]:
    """Mercury joins the Sun, so that the step can be two weeks."""
    gm = np.append(MOTION.gm[:2].sum(), MOTION.gm[2:])
    massive = np.vstack([joined(MOTION.gm[:2], MOTION.states), MOTION.states[2:]])
    sim = simulation(gm, massive, states, STEP)
    sim.integrator.kernel = kernel
    t, paths = history(sim, SPAN, OUTPUTS)
    host = joined(gm[:4], paths)
    return [true_values(t, paths[:, len(gm) + k] - host, modes) for k in range(len(states))]


def integrate() -> None:
    sets = [seeded_states(*numbers) for numbers in SETS]
    values = [row for states in sets for row in integrated(states)]
    STORE.write_text(json.dumps({"states": np.vstack(sets).tolist(), "values": values}) + "\n")


def fit(a: np.ndarray, e: np.ndarray, stated: np.ndarray, true: np.ndarray) -> None:
    """The likeliest strengths for errors δa/a of Student's law, scaled to cover 96% of them."""
    shift = jax.jit(jax.vmap(unseen_shift, (None, 0, 0)))
    bound, stay = (stated - shift(Strengths(), a, e)) / OF_A, true < 1

    def errors(x: np.ndarray) -> np.ndarray:
        return np.exp(x[0]) * bound + np.asarray(shift(Strengths(*np.exp(x[1:]), 1.0), a, e))

    def cost(x: np.ndarray) -> float:
        return np.sum((np.log(errors(x)) + 3.5 * np.log1p((true / errors(x)) ** 2 / 6))[stay])

    best = minimize(cost, np.log([OF_A, *Strengths()[:-1]]), method="L-BFGS-B").x
    scale = np.quantile(true / errors(best), 0.96, method="higher") / 3
    of_a, grazing, *others = np.exp(best)
    print(f"OF_A = {scale * of_a:.2g},", Strengths(scale * grazing, *others, scale))


def compare() -> None:
    stored = json.loads(STORE.read_text())
    true, found = np.array(stored["values"]), js.proper_elements(js.SOLAR_SYSTEM, stored["states"])
    units = np.array([1, 1, 1, ARCSECOND, ARCSECOND])
    ours = np.column_stack([found.a, found.e, np.sin(found.i), found.g, found.s])
    tilt = found.i_error * np.cos(found.i)
    stated = np.column_stack([found.a_error, found.e_error, tilt, found.g_error, found.s_error])
    errors = np.nan_to_num(np.abs(ours - true), nan=1e9)
    secular, left = found.status == js.Status.SECULAR, np.isnan(true[:, 0])
    labels, counts = np.unique(js.Status.labels(found.status), return_counts=True)
    print(dict(zip(labels, counts.tolist(), strict=True)))
    print(f"{left.sum()} leave the belt in REBOUND; {(left & secular).sum()} of those are secular.")
    print_row("errors; no number counts as the worst", *NAMES)
    for name, rows in (("all that stay", ~left), ("secular", secular)):
        for label, share in (("median", 50), ("90th percentile", 90)):
            cells = np.percentile(errors[rows] / units, share, axis=0, method="nearest")
            print_row(f"{name} ({rows.sum()}), {label}", *cells)
    tested = np.arange(len(true)) >= len(true) - SETS[-1][1]
    if "--fit" in sys.argv:
        shares = stated[:, 0] / found.a, errors[:, 0] / found.a
        fit(*(x[secular & ~tested] for x in (found.a, found.e, *shares)))
    for name, rows in (("fitted", secular & ~tested), ("tested", secular & tested)):
        covered, ratios = (errors <= 3 * stated)[rows], np.median((stated / errors)[rows], axis=0)
        title = f"{rows.sum()} {name}: within 3 errors ({covered.all(1).mean():.0%} in all five)"
        print_row(title, *(f"{x:.1%}" for x in covered.mean(0)))
        print_row("stated over true error, median", *(f"{x:.1f}" for x in ratios))


if __name__ == "__main__":
    if "--integrate" in sys.argv:
        integrate()
    compare()
