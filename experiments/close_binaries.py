"""The true orbits that the tests keep, close to a binary or about one member; and one like Styx."""

import json

import numpy as np
from _common import ROOT, print_row, spread, true_states
from _giants_nbody import signals, strongest_line

import jaxsec as js


def like_styx() -> dict:
    """Its mean a is 2.165 a1, with a period of 3.16 of Charon's. The truth is made here."""
    system = js.System(1.0, 0.1088, 1.0)
    mean = js.Elements(2.182, 0.005, 0.014).to_state(1.0)
    start, t = js.normalize(system, 2.182, 0.005).to_osculating(mean), np.arange(40_000.0)
    states = true_states(system, start, t)[0]
    # A running mean over a few orbits leaves the slow lines.
    window = np.hanning(400)
    g, s = (
        strongest_line(t[:-399], np.convolve(x, window, "valid"))
        for x in signals(np.array(1.0), states)[1:]
    )
    case = {"name": "like Styx", "mu": system.mu, "e1": 0.0, "g": g, "s": s}
    return case | {"times": t[:1000:50], "states": states[:1000:50]}


if __name__ == "__main__":
    print_row("case", "spread of the mean a", "error", "g", "g_error", "s", "s_error", "statuses")
    outside, inside = (
        json.loads((ROOT / f"tests/data/{name}.json").read_text())
        for name in ("binaries", "triples")
    )
    for case in [*outside, like_styx(), *(case for case in inside if "g" in case)]:
        system = js.System(1.0, case["mu"], 1.0, case["e1"])
        mean = js.mean_elements(system, case["states"], case["times"])
        proper = js.proper_elements(system, case["states"][0])
        rates = [
            (proper.g / case["g"] - 1, proper.g_error / proper.g),
            (proper.s / case["s"] - 1, proper.s_error / proper.s),
        ]
        statuses = {*js.Status.labels([*mean.status, proper.status])}
        print_row(
            case["name"], spread(mean.elements.a), mean.error[0], *np.abs(rates).ravel(), statuses
        )
