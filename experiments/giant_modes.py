"""The giant planets' secular modes, from 40 Myr of N-body integration.

    python experiments/giant_modes.py [FILE]

It writes out/giant_modes.json, of which jaxsec/orbits/giant_modes.json is a copy. FILE is a CSV of
JPL Horizons' heliocentric ecliptic elements at JD 2460000: a row for the Sun and each planet, with
the columns a_HE, e_HE, inc_HE, Omega_HE, omega_HE and M_HE. Without it the run starts from the
states that the package holds, which came from such a file.
"""

import json
import sys

import numpy as np
from _common import ROOT
from _giants_nbody import ARCSECOND, fitted, history, signals, simulation, strongest_line

import jaxsec as js
from jaxsec.orbits import ephemeris, giants

GM, STORED = giants.massive_states()
# Faster modes force less than 1e-5 beyond Neptune, and would shorten the solver's steps sixfold.
FASTEST = 10 * ARCSECOND
LINES, WEAKEST = 10, 1e-4  # lines to fit, and the least amplitude in Neptune of one that is kept


def states_at_j2000(path: str) -> np.ndarray:
    """The giants, and the Sun with the inner planets as one body."""
    table = np.genfromtxt(path, delimiter=",", names=True)[1:]
    angles = (np.radians(table[f"{name}_HE"]) for name in ("inc", "Omega", "omega", "M"))
    gm = np.append(ephemeris.GM_INNER, ephemeris.GM_GIANTS)
    states = np.array(js.Elements(table["a_HE"], table["e_HE"], *angles).to_state(1.0))
    states[:, 3:] *= np.sqrt(ephemeris.GM_SUN + gm)[:, None]
    states = np.vstack([gm[:4] @ states[:4] / GM[0], states[4:]])
    states = (states - GM @ states / GM.sum()).reshape(5, 2, 3) @ ephemeris.FROM_ECLIPTIC.T
    back = -ephemeris.years_of(np.array(2460000.0))
    return history(simulation(GM, states.reshape(5, 6), step=back / 1000), back, 2)[1][-1]


def jacobi_signals(start: np.ndarray, span: float, outputs: int) -> tuple[np.ndarray, ...]:
    """Each planet about all that is inside it: heliocentric elements carry Jupiter's pull."""
    t, states = history(simulation(GM, start), span, outputs)
    inside = np.cumsum(GM[:, None] * states, axis=1) / np.cumsum(GM)[:, None]
    return t, *signals(np.cumsum(GM)[1:], states[:, 1:] - inside[:, :-1])


def modes(t: np.ndarray, signal: np.ndarray) -> dict:
    frequencies, left = [], signal
    for _ in range(LINES):
        frequencies.append(strongest_line(t, left))
        amplitudes, left = fitted(t, signal, frequencies)
    for frequency, row in zip(frequencies, np.abs(amplitudes), strict=True):
        print(f"{frequency / ARCSECOND:10.5f}″/yr", row.round(5))
    kept = (np.abs(frequencies) < FASTEST) & (np.abs(amplitudes[:, -1]) > WEAKEST)
    return {
        "frequencies": np.array(frequencies)[kept].tolist(),
        "real": amplitudes[kept].real.round(7).tolist(),
        "imaginary": amplitudes[kept].imag.round(7).tolist(),
        "mean_square": np.mean(np.abs(signal) ** 2, axis=0).round(8).tolist(),
    }


def main() -> None:
    start = states_at_j2000(sys.argv[1]) if len(sys.argv) > 1 else STORED
    t, _, apse, pole = jacobi_signals(start, 4e7, 40_111)
    result = {
        "states": start.tolist(),
        "eccentricity": modes(t, apse),
        "pole": modes(t, pole),
    }
    (ROOT / "out").mkdir(exist_ok=True)
    (ROOT / "out/giant_modes.json").write_text(json.dumps(result, indent=1) + "\n")


if __name__ == "__main__":
    main()
