"""Units of columns, as factors to au, days and radians."""

import re

from jaxsec.errors import InputError
from jaxsec.orbits.catalogue import GAUSSIAN_CONSTANT
from jaxsec.orbits.units import SIZES, astropy_unit

DEGREE = SIZES["angle"]["deg"]
_LENGTHS = {name: size / SIZES["length"]["au"] for name, size in SIZES["length"].items()}
_TIMES = {name: size / SIZES["time"]["d"] for name, size in SIZES["time"].items()}
# Outside brackets these are seldom units: x_cm is of a centre of mass, and t_min a least time.
NO_SUFFIXES = ("cm", "pc", "min")
# Keys have no punctuation, so "kms" stands for km/s and km_s, and "kms1" for km s^-1.
FACTORS = {
    "length": _LENGTHS,
    "time": _TIMES,
    "speed": {
        spelling.format(length, time): _LENGTHS[length] / _TIMES[time]
        for length in _LENGTHS
        for time in _TIMES
        for spelling in ("{}{}", "{}per{}", "{}p{}", "{}{}1")
    },
    "gm": {
        f"{length}3{time}2": _LENGTHS[length] ** 3 / _TIMES[time] ** 2
        for length in _LENGTHS
        for time in _TIMES
    }
    | {"msun": GAUSSIAN_CONSTANT**2, "solmass": GAUSSIAN_CONSTANT**2},
    "angle": SIZES["angle"],
    "number": dict.fromkeys(("1", "none", "unitless", "dimensionless"), 1.0),
}
EXAMPLES = {
    "length": "au, km, m or Rsun",
    "time": "s, h, d, yr, kyr or Myr",
    "speed": "au/d, au/yr, km/s or the like",
    "gm": "au3/yr2, km3/s2, Msun or the like",
    "angle": "deg or rad",
    "number": "plain numbers, with no unit in the header",
    "date": "JD, MJD or a calendar date",
}
OURS = {"length": "au", "time": "d", "speed": "au/d", "angle": "rad", "number": ""}
OURS |= {"gm": "au3/d2"}
_ARCS = {"'": "arcmin", '"': "arcsec"}
_DATE_UNIT = re.compile(
    r"([bh]?m?jd((tdb|tt)?24\d{5,6})?|jed|tdb|tdt|tai|tt|utc?|cal|days?|d|iso|yyyymmdd)+"
)


def factor_of(unit: str, dimension: str) -> float | None:
    """The factor of a unit in lower case without punctuation, or None if it is not known."""
    if dimension == "date":
        return 1.0 if _DATE_UNIT.fullmatch(unit) else None
    return FACTORS.get(dimension, {}).get(unit)


def astropy_factor(unit: str, dimension: str) -> float | None:
    """The same for any other unit, as it is written."""
    try:
        factor = astropy_unit(_ARCS.get(unit, unit)).to(OURS[dimension])
    except (ValueError, KeyError, TypeError):
        return None
    # The 2 of "e (2)" is a footnote's.
    return None if dimension == "number" and factor > 1 else float(factor)


def unit_factors(units: str) -> dict[str, float]:
    """The factors of length, time and speed for "km-s", or of length alone for "km"."""
    length, *rest = re.split(r"[-/, ]+", units.strip().lower(), maxsplit=1)
    if length not in _LENGTHS or (rest and rest[0] not in _TIMES):
        raise InputError(
            f"--units {units} is unknown: join a length ({EXAMPLES['length']}) and a time "
            f"({EXAMPLES['time']}), as in au-d or km-s."
        )
    factors = {"length": _LENGTHS[length]}
    if rest:
        factors |= {"time": _TIMES[rest[0]], "speed": _LENGTHS[length] / _TIMES[rest[0]]}
        factors["gm"] = factors["length"] ** 3 / factors["time"] ** 2
    return factors
