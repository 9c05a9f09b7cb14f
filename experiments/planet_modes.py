"""The mean orbits and secular modes of `js.GIANT_PLANETS` and `js.SOLAR_SYSTEM`, from REBOUND.

    python experiments/planet_modes.py [FILE]

It takes ten minutes, and writes out/giant_modes.json and out/solar_modes.json, which the package
holds in jaxsec/orbits/. FILE is a CSV of JPL Horizons' heliocentric ecliptic elements at
JD 2460000: a row for the Sun and each planet, with the columns a_HE, e_HE, inc_HE, Omega_HE,
omega_HE and M_HE. Without it the runs start from the states that the package holds, which came
from such a file. The giants' stored modes are of another such run, and differ by 2e-6. The runs
are Newtonian, and the Earth and the Moon are one body.
"""

import json
import re
import sys
from typing import NamedTuple

import numpy as np
from _common import ROOT, print_row
from _giants_nbody import ARCSECOND, fitted, history, signals, simulation, strongest_line
from scipy.optimize import least_squares

import jaxsec as js
from jaxsec.orbits import ephemeris
from jaxsec.orbits.giants import BASE, combination

# Laskar et al. (2004, A&A 428, 261), in arcseconds a year. They have relativity and the Moon.
PUBLISHED = {
    **{"g1": 5.59, "g2": 7.452, "g3": 17.368, "g4": 17.916},
    **{"g5": 4.257452, "g6": 28.2450, "g7": 3.087951, "g8": 0.673021},
    **{"s1": -5.59, "s2": -7.05, "s3": -18.850, "s4": -17.755},
    **{"s6": -26.347855, "s7": -2.9925259, "s8": -0.691736},
}
# Each base frequency is the strongest line that the earlier ones leave in this planet, counted
# from Neptune's -1. The inner planets' are chaotic, and would blur the giants' in a common fit.
OF_GIANTS = {"g5": -4, "g6": -3, "g7": -2, "g8": -1, "s6": -3, "s7": -2, "s8": -1}
OF_INNER = {"g1": 0, "g2": 1, "g4": 3, "g3": 3, "s1": 0, "s3": 2, "s4": 3, "s2": 0}
# The combinations that reach 1e-4 in a giant.
APSE = ["2g6-g5", "g6+g7-g5", "g5+g6-g7", "2g5-g6", "2g6-g7", "2g5-g7", "2g7-g5"]
APSE += ["g7+s7-s8"]
POLE = ["s6+g6-g5", "s7+g7-g8", "s7+g5-g7", "s7+g7-g5"]
# The strongest in Mars.
INNER_APSE, INNER_POLE = ["2g4-g3", "2g3-g4"], ["s3+g4-g3", "s4+g4-g3"]
# Multiples of the giants' mean longitudes: the great inequality, and Uranus's with its neighbours.
INEQUALITIES = [(2, -5, 0, 0), (4, -10, 0, 0), (0, 0, 1, -2), (0, 1, -3, 0)]


class Run(NamedTuple):
    """Years: the step, the ends and the time between outputs."""

    file: str
    system: js.Planets
    step: float
    ends: tuple[float, float]
    stride: float
    kept: list[str] | None  # the lines to store, if not all


RUNS = [
    # The other lines force less than 1e-5 beyond Neptune, or would shorten the solver's steps.
    Run(
        "giant_modes",
        js.GIANT_PLANETS,
        0.5,
        (0, 4e7),
        997,
        ["g5", "g7", "g8", "s7", "s8", *POLE[:2]],
    ),
    Run("solar_modes", js.SOLAR_SYSTEM, 0.02, (-3e6, 3e6), 100, None),
]


def states_at_j2000(path: str, gm: np.ndarray, step: float) -> np.ndarray:
    """Barycentric. Planets that `gm` leaves out join the Sun."""
    table = np.genfromtxt(path, delimiter=",", names=True)[1:]
    angles = (np.radians(table[f"{name}_HE"]) for name in ("inc", "Omega", "omega", "M"))
    own, joined = np.append(ephemeris.GM_INNER, ephemeris.GM_GIANTS), 9 - len(gm)
    states = np.array(js.Elements(table["a_HE"], table["e_HE"], *angles).to_state(1.0))
    states[:, 3:] *= np.sqrt(ephemeris.GM_SUN + own)[:, None]
    states = np.vstack([own[:joined] @ states[:joined] / gm[0], states[joined:]])
    states = (states - gm @ states / gm.sum()).reshape(-1, 2, 3) @ ephemeris.FROM_ECLIPTIC.T
    back = -ephemeris.years_of(np.array(2460000.0))
    sim = simulation(gm, states.reshape(-1, 6), step=back / np.ceil(-20 * back / step))
    return history(sim, back, 2)[1][-1]


def jacobi_history(
    gm: np.ndarray, start: np.ndarray, step: float, ends: tuple[float, float], stride: float
) -> tuple[np.ndarray, np.ndarray]:
    """Each planet about all that is inside it: heliocentric elements carry Jupiter's pull."""
    (past, before), (t, states) = (
        history(simulation(gm, start, step=np.copysign(step, end)), end, int(abs(end) / stride) + 1)
        if end
        else (np.zeros(1), start[None])
        for end in ends
    )
    t, states = np.append(past[:0:-1], t), np.concatenate([before[:0:-1], states])
    inside = np.cumsum(gm[:, None] * states, axis=1) / np.cumsum(gm)[:, None]
    return t, states[:, 1:] - inside[:, :-1]


def frequencies_of(lines: list[str], base: dict[str, float]) -> np.ndarray:
    return np.array([combination(line) @ [base.get(name, 0.0) for name in BASE] for line in lines])


def base_frequencies(t: np.ndarray, apse: np.ndarray, pole: np.ndarray) -> dict[str, float]:
    """Found one by one, and then refined together with their combinations by least squares."""
    base: dict[str, float] = {}
    # Means over blocks are quicker to fit.
    size = len(t) // 8000
    t, apse, pole = (
        x[: len(x) // size * size].reshape(-1, size, *x.shape[1:]).mean(1) for x in (t, apse, pole)
    )
    groups = (OF_GIANTS, np.s_[-4:], APSE, POLE), (OF_INNER, np.s_[:-4], INNER_APSE, INNER_POLE)
    for group, planets, *combinations in groups[: apse.shape[1] // 4]:
        for name, planet in group.items():
            signal = (apse if name[0] == "g" else pole)[:, planet]
            known = [base[other] for other in base if other[0] == name[0]]
            base[name] = strongest_line(t, fitted(t, signal, known)[1])
        for letter, signal, mixed in zip("gs", (apse, pole), combinations, strict=True):
            own = [name for name in group if name[0] == letter]
            lines = [*(name for name in base if name[0] == letter), *mixed]
            base |= refined(t, signal[:, planets], lines, base, own)
    return base


def refined(
    t: np.ndarray, signal: np.ndarray, lines: list[str], base: dict[str, float], free: list[str]
) -> dict[str, float]:
    def misfit(values: np.ndarray) -> np.ndarray:
        trial = base | dict(zip(free, values * ARCSECOND, strict=True))
        left = fitted(t, signal, frequencies_of(lines, trial))[1]
        return (left * np.sqrt(np.hanning(len(t)))[:, None]).ravel().view(float)

    found = least_squares(misfit, [base[name] / ARCSECOND for name in free], method="lm").x
    return dict(zip(free, (found * ARCSECOND).tolist(), strict=True))


def stored(names: list[str], frequencies: np.ndarray, amplitudes: np.ndarray) -> dict:
    return {
        "lines": names,
        "frequencies": frequencies.tolist(),
        "real": amplitudes.real.round(7).tolist(),
        "imaginary": amplitudes.imag.round(7).tolist(),
    }


def modes(
    t: np.ndarray, signal: np.ndarray, lines: list[str], base: dict, kept: list[str] | None
) -> dict:
    frequencies = frequencies_of(lines, base)
    amplitudes, left = fitted(t, signal, frequencies)
    print_row("line", "″/yr", "published", "amplitudes, from the innermost planet")
    for line, frequency, row in zip(lines, frequencies, np.abs(amplitudes), strict=True):
        print_row(line, f"{frequency / ARCSECOND:.5f}", str(PUBLISHED.get(line, "")), *row)
    print_row("left, rms", "", "", *np.sqrt(np.average(abs(left) ** 2, 0, np.hanning(len(t)))))
    rows = [k for k, line in enumerate(lines) if kept is None or line in kept]
    return stored([lines[k] for k in rows], frequencies[rows], amplitudes[rows]) | {
        "mean_square": np.mean(np.abs(signal) ** 2, axis=0).round(8).tolist()
    }


def longitudes(gm: np.ndarray, t: np.ndarray, jacobi: np.ndarray, n1: np.ndarray) -> np.ndarray:
    """The mean longitudes less n1 t, continuous, and within half a turn of zero at t = 0."""
    scale = np.stack([np.ones(len(n1)), np.cumsum(gm)[1:] ** -0.5], -1).repeat(3, -1)
    orbit = js.Elements.from_state(1.0, jacobi * scale)
    ahead = np.unwrap(orbit.node + orbit.peri + orbit.M - np.outer(t, n1), axis=0)
    return ahead - 2 * np.pi * np.round(ahead[np.abs(t).argmin()] / (2 * np.pi))


def inequalities(t: np.ndarray, ahead: np.ndarray, n1: np.ndarray) -> tuple[np.ndarray, dict]:
    """The mean longitudes at t = 0 and their long terms, as they are in these millennia."""

    def fit(frequencies: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        phases = np.outer(t, frequencies)
        basis = np.column_stack([t**0, t / t[-1], np.cos(phases), -np.sin(phases)])
        weight = np.sqrt(np.hanning(len(t)))[:, None]
        parts = np.linalg.lstsq(basis * weight, ahead * weight)[0]
        return parts, ((ahead - basis @ parts) * weight).ravel()

    guess = np.array(INEQUALITIES) @ n1[-4:]
    frequencies = guess * least_squares(lambda x: fit(x * guess)[1], np.ones(len(guess))).x
    parts = fit(frequencies)[0]
    amplitudes = parts[2 : 2 + len(guess)] + 1j * parts[2 + len(guess) :]
    left = ahead - parts[0] - (np.exp(1j * np.outer(t, frequencies)) @ amplitudes).real
    for frequency, row in zip(frequencies, np.degrees(np.abs(amplitudes)), strict=True):
        print_row("in longitude, degrees", f"{2 * np.pi / abs(frequency):.0f} yr", "", *row)
    print_row("left, 1900 to 2100", "", "", *np.degrees(np.abs(left[np.abs(t) <= 100]).max(0)))
    names = ["".join(f"{k:+}n{j}" for j, k in enumerate(row, 5) if k) for row in INEQUALITIES]
    return parts[0], stored([name.lstrip("+") for name in names], frequencies, amplitudes)


def derived(run: Run, gm: np.ndarray, start: np.ndarray) -> dict:
    t, jacobi = jacobi_history(gm, start, run.step, run.ends, run.stride)
    near = jacobi_history(gm, start, run.step / 4, (-5000, 5000), 1)
    a, apse, pole = signals(np.cumsum(gm)[1:], jacobi)
    # Kepler's law counts the turns between the close outputs, and those the turns between all.
    n1 = np.sqrt(np.cumsum(gm)[1:] / a.mean(0) ** 3)
    for times, states in (near, (t, jacobi)):
        n1 = n1 + np.polyfit(times, longitudes(gm, times, states, n1), 1)[0]
    longitude, terms = inequalities(near[0], longitudes(gm, *near, n1), n1)
    base = base_frequencies(t, apse, pole)
    g, s = ([name for name in BASE if name in base and name[0] == letter] for letter in "gs")
    if "g4" in base:
        g, s = g + INNER_APSE, s + INNER_POLE
    return {
        "states": start.tolist(),
        "a1": a.mean(0).tolist(),
        "n1": n1.tolist(),
        "longitude": longitude.tolist(),
        "inequalities": terms,
        "base": {name: base[name] for name in BASE if name in base},
        "eccentricity": modes(t, apse, g + APSE, base, run.kept),
        "pole": modes(t, pole, s + POLE, base, run.kept),
    }


def write(file: str, result: dict) -> None:
    """With each list of numbers on one line."""
    text = re.sub(
        r"\[[^][{]*\]", lambda row: json.dumps(json.loads(row[0])), json.dumps(result, indent=1)
    )
    (ROOT / "out").mkdir(exist_ok=True)
    (ROOT / f"out/{file}.json").write_text(text + "\n")


if __name__ == "__main__":
    for run in RUNS:
        gm, start = run.system.motion.gm, run.system.motion.states
        if len(sys.argv) > 1:
            start = states_at_j2000(sys.argv[1], gm, run.step)
        print(run.system.name)
        write(run.file, derived(run, gm, start))
