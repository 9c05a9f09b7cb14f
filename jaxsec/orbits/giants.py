"""The Sun with Jupiter, Saturn, Uranus and Neptune."""

import json
from importlib.resources import files

import numpy as np

from jaxsec.orbits import ephemeris
from jaxsec.orbits.motion import Modes
from jaxsec.orbits.planets import Perturber, Planets

# Mean elements of J2000 from Simon et al. (1994, A&A 282, 663): the mean motion in arcseconds a
# year, the eccentricity, and the longitude of perihelion and the mean longitude in degrees.
_MEAN_ORBITS = {
    "Jupiter": (109256.60378, 0.0485, 14.331, 34.352),
    "Saturn": (43996.09856, 0.0555, 93.057, 50.077),
    "Uranus": (15424.81194, 0.0464, 173.005, 314.055),
    "Neptune": (7865.50321, 0.0095, 48.120, 304.349),
}


# Written by experiments/giant_modes.py.
_FROM_N_BODIES = json.loads(files("jaxsec.orbits").joinpath("giant_modes.json").read_text())


def _modes(name: str) -> Modes:
    stored = _FROM_N_BODIES[name]
    return Modes(*(np.array(stored[part]).T for part in Modes._fields))


# Of the Jacobi elements e exp(iϖ) and sin i exp(iΩ), in radians a year. They start with the modes
# that have these numbers in the literature: g5, g7, g8, and s7, s8.
APSE_MODES, POLE_MODES = _modes("eccentricity"), _modes("pole")
APSE_NUMBERS, POLE_NUMBERS = (5, 7, 8), (7, 8)
MEAN_SQUARE_E = np.array(_FROM_N_BODIES["eccentricity"]["mean_square"])


def massive_states() -> tuple[np.ndarray, np.ndarray]:
    """GM (5,) and barycentric states (5, 6) at t = 0. The Sun has the inner planets in it."""
    gm = np.array([ephemeris.GM_SUN + ephemeris.GM_INNER.sum(), *ephemeris.GM_GIANTS])
    return gm, np.array(_FROM_N_BODIES["states"])


class GiantPlanets(Planets):
    """Its `perturbers` are mean orbits in the invariable plane; `ephemeris` gives frame and time.

    The secular theory moves them by `APSE_MODES` and `POLE_MODES`.
    """


def _giant_planets() -> GiantPlanets:
    gm = ephemeris.GM_SUN + ephemeris.GM_INNER.sum() + ephemeris.GM_GIANTS.sum()
    perturbers = []
    for own_gm, (name, orbit) in zip(ephemeris.GM_GIANTS, _MEAN_ORBITS.items(), strict=True):
        n1, (peri, longitude) = np.radians(orbit[0] / 3600), np.radians(orbit[2:])
        a1 = (gm / n1**2) ** (1 / 3)
        perturbers.append(
            Perturber(own_gm / gm, a1, orbit[1], 0, 0, peri, longitude - peri, name=name)
        )
    return GiantPlanets(
        gm, tuple(perturbers), name="the giant planets", length_unit="au", time_unit="yr"
    )


GIANT_PLANETS = _giant_planets()
