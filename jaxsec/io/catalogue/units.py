"""Units of columns, as factors to au, days and radians."""

import math
import re

import erfa

from jaxsec.errors import InputError

AU_KM = erfa.DAU / 1000
DEGREE = math.pi / 180
_SOLAR_RADIUS_KM = 695_700  # IAU 2015 Resolution B3.


def _spelled(factors: dict[str, float]) -> dict[str, float]:
    return {name: factor for names, factor in factors.items() for name in names.split()}


_LENGTHS = _spelled(
    {
        "au ua astronomicalunits": 1.0,
        "km kilometres kilometers": 1 / AU_KM,
        "m metres meters": 1 / erfa.DAU,
        "rsun solrad": _SOLAR_RADIUS_KM / AU_KM,
    }
)
_TIMES = _spelled(
    {
        "d day days": 1.0,
        "s sec seconds": 1 / erfa.DAYSEC,
        "h hr hour hours": 1 / 24,
        "y yr yrs year years": erfa.DJY,
        "kyr": 1e3 * erfa.DJY,
        "myr": 1e6 * erfa.DJY,
    }
)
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
    "angle": _spelled({"deg degs degree degrees": DEGREE, "rad radian radians": 1.0}),
    "number": _spelled({"1 none unitless dimensionless": 1.0}),
}
EXAMPLES = {
    "length": "au, km, m or Rsun",
    "time": "s, h, d, yr, kyr or Myr",
    "speed": "au/d, au/yr, km/s or the like",
    "angle": "deg or rad",
    "number": "plain numbers, with no unit in the header",
    "date": "JD, MJD or a calendar date",
}
_OURS = {"length": "au", "time": "d", "speed": "au/d", "angle": "rad", "number": ""}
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
    from astropy import units

    try:
        factor = units.Unit(_ARCS.get(unit, unit)).to(_OURS[dimension])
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
    return factors
