"""Kozai periods of seeded orbits about the lighter member, against direct integration.

The true period is that of the strongest slow line of the osculating e², over 60 Kozai times.
"""

import numpy as np
from _common import print_row
from _triples import true_paths

import jaxsec as js

COUNT, KOZAI_TIMES, SAMPLES = 24, 60, 4096


def true_period(times: np.ndarray, path: np.ndarray) -> float:
    """Among those from 1.5 to 15 Kozai times."""
    squares = np.asarray(js.Elements.from_state(1.0, path).e) ** 2
    window, padded = np.hanning(SAMPLES), 256 * SAMPLES
    power = np.abs(np.fft.rfft((squares - np.average(squares, weights=window)) * window, padded))
    frequencies = np.fft.rfftfreq(padded, times[1])
    turns = frequencies * times[-1] / KOZAI_TIMES
    return 1 / frequencies[np.argmax(power * (turns > 1 / 15) * (turns < 1 / 1.5))]


def main() -> None:
    draw = np.random.default_rng(7).uniform
    ratio, e1 = 10 ** draw(0, 5, COUNT), draw(0, 0.5, COUNT)
    drift = np.geomspace(0.008, 0.06, COUNT)  # the precession over n1
    a = (1 - e1**2) * (drift * np.sqrt(1 + ratio) / ratio) ** (2 / 3)
    tilt = np.radians(90 + draw(15, 45, COUNT) * np.sign(draw(-1, 1, COUNT)))
    orbits = js.Elements(a, draw(0.1, 0.5, COUNT), tilt, *draw(0, 2 * np.pi, (3, COUNT)))
    span = KOZAI_TIMES / (drift * np.sqrt(1 + ratio))
    times = np.linspace(0, span, SAMPLES).T
    paths = true_paths(ratio, e1, np.asarray(orbits.to_state(1.0)), times, 1e-13)
    true = np.array(list(map(true_period, times, paths)))

    # From the secondary, the primary's pericentre lies on the −x axis.
    system = js.System(1 + ratio, 1 / (1 + ratio), 1.0, e1)
    states = orbits._replace(node=orbits.node + np.pi).to_state(system, about="secondary")
    print_row("model", "secular", "median error", "worst", "within 3 stated", "median of all")
    for name, model in {"first order": {"order": 1}, "default": {}}.items():
        found = js.kozai(system, states, span=span, multipole=4, **model)
        error, secular = np.abs(found.period / true - 1), found.status == js.Status.SECULAR
        own = error[secular] if secular.any() else np.full(1, np.nan)
        covered = int((error < 3 * found.error)[secular].sum())
        print_row(name, int(secular.sum()), np.median(own), own.max(), covered, np.median(error))


if __name__ == "__main__":
    main()
