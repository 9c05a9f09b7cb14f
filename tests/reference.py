"""True orbits, made with heyoka 7.13 at machine precision, in units with gm = a1 = n1 = 1."""

import json
from pathlib import Path

import erfa
import numpy as np
from scipy.spatial.transform import Rotation

import jaxsec as js
from jaxsec.orbits.ephemeris import FROM_ECLIPTIC

DATA = Path(__file__).parent / "data"
CASES = {case["name"]: case for case in json.loads((DATA / "orbits.json").read_text())}
SHORT = [name for name, case in CASES.items() if case["kind"] == "short"]
LONG = [name for name, case in CASES.items() if case["kind"] == "long"]


def system_of(case):
    return js.System(gm=1.0, mu=case["mu"], a1=1.0, e1=case["e1"])


def giant_state(index, t):
    """ERFA's heliocentric states (rows, 6) of Jupiter (0) to Neptune (3), in our frame."""
    found = erfa.plan94(erfa.DJ00, t * erfa.DJY, 5 + index)
    turn = FROM_ECLIPTIC @ Rotation.from_euler("x", -84381.448 / 3600, degrees=True).as_matrix()
    return np.hstack([found["p"] @ turn.T, erfa.DJY * found["v"] @ turn.T])
