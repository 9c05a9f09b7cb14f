"""Proper elements of seeded Trojans of Mars and Earth, against 2 Myr of REBOUND.

    python experiments/terrestrial_trojans.py

The integration and its analysis are those of belt_truth.py, and take some minutes.
"""

import numpy as np
from belt_truth import MOTION, integrated, joined
from librating_orbits import print_errors

import jaxsec as js

COUNT = 16
# A librating orbit's elements lack its own planet's lines too.
MODES = ("g2", "g3", "g4", "g5", "g6"), ("s2", "s3", "s4", "s6")


def seeded(planet: int, inclinations: tuple[float, float]) -> np.ndarray:
    """At the planet's a, within 20° of L4 or L5. The Sun counts as 0."""
    rng, gm = np.random.default_rng(planet), MOTION.gm[: planet + 1].sum()
    host = joined(MOTION.gm[:planet], MOTION.states)
    own = js.Elements.from_state(gm, MOTION.states[planet] - host)
    e, i = rng.uniform(0, 0.1, COUNT), np.radians(rng.uniform(*inclinations, COUNT))
    node, peri = rng.uniform(0, 2 * np.pi, (2, COUNT))
    lead = np.radians(rng.uniform(50, 80, COUNT)) * rng.choice([-1, 1], COUNT)
    anomaly = own.node + own.peri + own.M + lead - node - peri
    return np.asarray(js.Elements(own.a, e, i, node, peri, anomaly).to_state(gm)) + host


if __name__ == "__main__":
    sets = {"Mars": seeded(4, (15, 30)), "Earth": seeded(3, (2, 22))}
    # With WHFast's usual kernel, these steps would take 5″ a year off the g of Earth's.
    truth = integrated(np.vstack([*sets.values()]), MODES, kernel="lazy")
    truth = np.reshape(truth, (len(sets), COUNT, 5))
    for (name, states), (_, e, sin_i, g, s) in zip(sets.items(), truth.swapaxes(1, 2), strict=True):
        ours = js.proper_elements(js.SOLAR_SYSTEM, states)
        print(f"{name}: {ours.libration.librates.sum()} librate, {ours.fleeting.sum()} fleeting")
        print_errors("e", ours.e - e, ours.e_error)
        print_errors("sin i", np.sin(ours.i) - sin_i, ours.i_error * np.cos(ours.i))
        print_errors("g, relative", ours.g / g - 1, ours.g_error / abs(g))
        print_errors("s, relative", ours.s / s - 1, ours.s_error / abs(s))
