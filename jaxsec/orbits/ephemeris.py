"""The Sun from ERFA, and the planets' masses, in the invariable plane, in au and Julian years.

Time is counted from J2000. The frame is the J2000 ecliptic, tilted into the invariable plane about
the line where the two meet, so that longitudes stay close to ecliptic ones.
"""

import erfa
import numpy as np

from jaxsec.orbits.catalogue import OBLIQUITY
from jaxsec.orbits.planets import axes, rotated
from jaxsec.shapes import Mask, Values

# GM in km³/s² of the Sun and of each planet with its moons, from JPL's DE440.
_KM3_S2 = (erfa.DJY * erfa.DAYSEC) ** 2 / (erfa.DAU / 1e3) ** 3
GM_SUN = 1.32712440041279e11 * _KM3_S2
GM_INNER = np.array([22031.868551, 324858.592, 403503.235625, 42828.375816]) * _KM3_S2
GM_GIANTS = np.array([126712764.1, 37940584.8418, 5794556.4, 6836527.10058]) * _KM3_S2

# The invariable plane of Souami & Souchay (2012, A&A 543, A133), on the J2000 ecliptic.
_TILT, _NODE = np.radians([1.578694, 107.582222])
FROM_ECLIPTIC = axes(_TILT, _NODE, -_NODE)
_FROM_EQUATOR = FROM_ECLIPTIC @ axes(OBLIQUITY, 0.0, 0.0)

# `epv00` holds from 1900 to 2100.
_YEARS = 100.0


def years_of(julian_dates: np.ndarray) -> np.ndarray:
    """Julian years since J2000."""
    return (julian_dates - erfa.DJ00) / erfa.DJY


def is_covered(t: Values) -> Mask:
    """Whether the ephemeris holds at these times."""
    return (t >= -_YEARS) & (t <= _YEARS)


def sun_state(t: np.ndarray) -> np.ndarray:
    """The Sun's barycentric states (rows, 6), at covered times (rows,)."""
    times, place = np.unique(t, return_inverse=True)
    from_sun, from_barycentre = erfa.epv00(erfa.DJ00, times * erfa.DJY)
    return (_states(from_barycentre) - _states(from_sun))[place]


def _states(pv: np.ndarray) -> np.ndarray:
    return rotated(_FROM_EQUATOR, np.concatenate([pv["p"], pv["v"] * erfa.DJY], -1))
