"""The one table of units: ours, REBOUND's, and the words that files use for them."""

import math
import re
from typing import Any, Literal

import erfa

Dimension = Literal["length", "time", "angle"]

_YEAR = erfa.DJY * erfa.DAYSEC
# In metres, seconds and radians. The first spelling is the one that we write.
_UNITS: dict[Dimension, dict[str, float]] = {
    "length": {
        "au aus ua astronomicalunits": erfa.DAU,
        "km kilometres kilometers": 1e3,
        "m metres meters": 1.0,
        "cm": 0.01,
        "pc parsec": erfa.DAU / erfa.DAS2R,
        "Rsun solrad": 695_700e3,  # IAU 2015 Resolution B3
    },
    "time": {
        "s sec seconds": 1.0,
        "min minutes": 60.0,
        "h hr hour hours": 3600.0,
        "d day days": erfa.DAYSEC,
        "yr y yrs year years jyr": _YEAR,
        "kyr": 1e3 * _YEAR,
        "Myr": 1e6 * _YEAR,
        "Gyr": 1e9 * _YEAR,
        "sidereal_yr": 31_558_149.7635,
        # REBOUND's, in which G is 1 for the au and the Sun's mass.
        "yr2pi": math.sqrt(erfa.DAU**3 / 1.3271244004193938e20),
    },
    "angle": {"deg degs degree degrees": math.pi / 180, "rad radian radians": 1.0},
}
# By each spelling in lower case.
SIZES = {
    dimension: {word.lower(): size for words, size in units.items() for word in words.split()}
    for dimension, units in _UNITS.items()
}
_NAMES = {
    word.lower(): words.split()[0]
    for units in _UNITS.values()
    for words in units
    for word in words.split()
}
_SI = {"length": "m", "time": "s", "angle": "rad"}


def name_of(label: str) -> str:
    """Our spelling of a unit. To astropy, REBOUND's myr would be a thousandth of a year."""
    return _NAMES.get(label.lower(), label)


def size_of(label: str, dimension: Dimension) -> float | None:
    """One such unit in metres, seconds or radians, or None if it is none of this dimension."""
    if not label or label.lower() in _NAMES:
        return SIZES[dimension].get(label.lower())
    unit = astropy_unit(label)
    return float(unit.to(_SI[dimension])) if unit.is_equivalent(_SI[dimension]) else None


def ratio(given: str, wanted: str, dimension: Dimension) -> float:
    """One `given` unit in `wanted` ones. It is NaN if either is unknown."""
    return (size_of(given, dimension) or math.nan) / (size_of(wanted, dimension) or math.nan)


def gm_ratio(given: tuple[str, str], wanted: tuple[str, str]) -> float:
    """The same for a GM, between pairs of a length and a time."""
    return ratio(given[0], wanted[0], "length") ** 3 / ratio(given[1], wanted[1], "time") ** 2


def astropy_unit(label: str) -> Any:
    """A label such as "degrees" or "km s-1" as astropy's unit. It may be an unrecognised one."""
    from astropy import units

    own = {name: units.Unit(SIZES["time"][name] * units.s) for name in ("sidereal_yr", "yr2pi")}
    text = re.sub(r"yr2pi|[A-Za-z_]+", lambda word: name_of(word[0]), label)
    text = text.replace("²", "2").replace("³", "3").replace("°", "deg")
    per, _, time = text.rpartition("/")
    if time in own:
        return units.Unit(per, parse_strict="silent") / own[time] if per else own[time]
    return units.Unit(text, parse_strict="silent")
