"""Numbers that come with units, masks or dates, as plain ones in a system's units.

pandas and xarray are never imported here: whoever holds their objects has loaded them.
"""

import datetime
import math
import sys
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Literal, Protocol, TypeAlias

import numpy as np

from jaxsec.errors import InputError
from jaxsec.orbits.dates import written_date
from jaxsec.orbits.units import SIZES, astropy_unit, size_of

# "instant" is a time that may also be given as a date. None is a number without dimension.
Kind: TypeAlias = Literal["length", "speed", "time", "instant", "angle", "gm"] | None

# The powers of length and of time.
_POWERS = {"length": (1, 0), "speed": (1, -1), "time": (0, 1), "instant": (0, 1), "gm": (3, -2)}
_NUMBERS = {float, int, np.float64}
_DAY, _YEAR = SIZES["time"]["d"], SIZES["time"]["yr"]
_J2000, _J2000_JULIAN_DATE = np.datetime64("2000-01-01T12:00", "us"), 2451545.0


class HasUnits(Protocol):
    """A `System` or a `Planets`. A unit that is not known is ""."""

    @property
    def length_unit(self) -> str: ...
    @property
    def time_unit(self) -> str: ...


@dataclass(frozen=True)
class Units:
    """The units of a system that is yet to be made."""

    length_unit: str = ""
    time_unit: str = ""


def as_number(name: str, value: object, kind: Kind = None, system: HasUnits | None = None) -> float:
    """`value` as a finite float in the system's units, or an error that names it."""
    plain = stripped(name, value, kind, system)
    try:
        number = float(plain)
    except (TypeError, ValueError):
        raise InputError(f"{name} = {value!r} must be a single number.") from None
    if not math.isfinite(number):
        raise InputError(f"{name} = {number} must be a finite number.")
    return number


def as_count(name: str, value: object, least: int, most: int) -> int:
    """`value` as a whole number from `least` to `most`."""
    number = as_number(name, value)
    if isinstance(value, bool) or not (number.is_integer() and least <= number <= most):
        raise InputError(f"{name} = {value} must be a whole number from {least} to {most:,}.")
    return int(number)


def check_exterior(pericentre: float, reach: float) -> None:
    """Raise unless the pericentre is beyond the perturber's apocentre, `reach`."""
    if not pericentre > reach:
        raise InputError(
            f"the pericentre a (1 − e) = {pericentre:.6g} is inside the perturber's orbit, which "
            f"reaches {reach:.6g}: the series hold for exterior orbits only. Raise the pericentre, "
            "or integrate the orbit directly."
        )


def stripped(name: str, values: Any, kind: Kind = None, system: HasUnits | None = None) -> Any:
    """`values` in the system's units and in radians, with NaN for what is masked.

    The result is fit for NumPy's or JAX's `asarray`, either of which would drop a unit or a mask.
    Numbers without a unit are in the system's already, and pass as they are.
    """
    if is_plain(values):
        return values
    if isinstance(values, list | tuple):
        return [stripped(name, value, kind, system) for value in values]
    if is_instance(values, "astropy.time", "Time"):
        days = (_filled(values.tt.jd1) - _J2000_JULIAN_DATE) + _filled(values.tt.jd2)
        return _since_j2000(name, days * _DAY, kind, system)
    if is_instance(values, "astropy.time", "TimeDelta"):
        return _duration(name, _filled(values.sec), kind, system)
    if isinstance(values, str) and kind == "instant":
        return _from_text(name, values, system)
    if (unit := unit_of(values)) is not None:
        # An array's label may be all that names the units of a system that has none.
        is_unnamed = not (getattr(system, "length_unit", "") or getattr(system, "time_unit", ""))
        if (
            is_unnamed
            and kind in _POWERS
            and is_instance(values, "xarray", "DataArray", "Variable")
        ):
            return stripped(name, values.data, kind, system)
        return _filled(values) * _factor(name, unit, kind, system)
    if is_instance(values, "pandas", "Series", "Index", "DataFrame"):
        return stripped(name, values.to_numpy(), kind, system)
    if is_instance(values, "xarray", "DataArray", "Variable"):
        return stripped(name, values.data, kind, system)
    if hasattr(values, "units"):
        raise InputError(
            f"{name} has the units {values.units} of a library other than astropy: give an "
            "astropy quantity, or plain numbers in the system's units."
        )
    if is_instance(values, "pandas.api.typing", "NAType", "NaTType"):
        return np.nan
    if isinstance(values, datetime.datetime) and values.tzinfo:
        values = values.astimezone(datetime.UTC).replace(tzinfo=None)
    if isinstance(values, datetime.date):
        values = np.datetime64(values)
    if isinstance(values, datetime.timedelta):
        return _duration(name, values.total_seconds(), kind, system)
    if isinstance(values, np.ndarray | np.generic):
        return _stripped_array(name, values, kind, system)
    return values


def is_plain(values: object) -> bool:
    """A quick test for bare numbers, in lists or arrays: a long list cannot afford the others."""
    if isinstance(values, list | tuple):
        return _NUMBERS.issuperset(map(type, values)) or all(map(is_plain, values))
    return type(values) in _NUMBERS or (type(values) is np.ndarray and values.dtype.kind in "fi")


def is_instance(value: object, module: str, *classes: str) -> bool:
    """`isinstance`, for the classes of a module that need not be loaded, or even installed."""
    loaded = sys.modules.get(module)
    return loaded is not None and isinstance(value, tuple(getattr(loaded, c) for c in classes))


def unit_of(values: object) -> Any:
    """The astropy unit of a quantity, of a table's column, or of an array's `attrs`, or None."""
    unit, attrs = getattr(values, "unit", None), getattr(values, "attrs", None)
    if isinstance(attrs, Mapping) and _holds_numbers(values):
        if is_instance(data := getattr(values, "data", None), "astropy.units", "Quantity"):
            return unit_of(data)
        unit = attrs.get("units", attrs.get("unit"))
        if isinstance(unit, str | bytes) and unit.strip():
            return astropy_unit(unit if isinstance(unit, str) else unit.decode())
    return unit if is_instance(unit, "astropy.units", "UnitBase", "FunctionUnitBase") else None


def has_calendar(system: object) -> bool:
    """Whether the system's t = 0 is a date, J2000."""
    return any(kind.__name__ == "GiantPlanets" for kind in type(system).__mro__)


def _holds_numbers(values: Any) -> bool:
    return getattr(getattr(values, "dtype", None), "kind", "O") in "fiu"


def _from_text(name: str, text: str, system: HasUnits | None) -> np.ndarray | float:
    """A number, or a date such as "2016-06-24 05:07" or "JD2457563.7"."""
    with suppress(ValueError):
        return float(text)
    try:
        days = written_date(text) - _J2000_JULIAN_DATE
    except ValueError as error:
        remedy = str(error).replace("a Julian date", "JD2457563.5")
        raise InputError(f"{name} = {text!r} {remedy}.") from None
    return _since_j2000(name, np.asarray(days * _DAY), "instant", system)


def _stripped_array(
    name: str, values: np.ndarray | np.generic, kind: Kind, system: HasUnits | None
) -> object:
    data, code = np.asarray(values), values.dtype.kind
    if code == "O" or (code == "U" and kind == "instant"):
        plain = stripped(name, data.tolist(), kind, system)
    elif code == "M":
        seconds = (data.astype("datetime64[us]") - _J2000) / np.timedelta64(1, "s")
        plain = _since_j2000(name, seconds, kind, system)
    elif code == "m":
        plain = _duration(name, _seconds(name, data), kind, system)
    elif code in "cV":
        raise InputError(f"{name} holds values of type {data.dtype}: give real numbers.")
    else:
        plain = data
    mask = getattr(values, "mask", False)
    return np.where(mask, np.nan, plain) if np.any(mask) else plain


def _filled(values: object) -> np.ndarray:
    """Floats without their unit, and NaN under the mask of NumPy's or astropy's masked arrays."""
    return np.where(getattr(values, "mask", False), np.nan, np.asarray(values, dtype=float))


def _factor(name: str, unit: Any, kind: Kind, system: HasUnits | None) -> float:
    """One `unit` in the system's units."""
    units = sys.modules["astropy.units"]
    target = units.rad if kind == "angle" else units.one
    for key, power in zip(("length_unit", "time_unit"), _POWERS.get(kind or "", ()), strict=False):
        if power:
            target = target * _own_unit(name, unit, key, system) ** power
    if isinstance(unit, units.UnitBase):
        if kind == "gm" and unit.is_equivalent(units.kg):
            from astropy.constants import G

            return float((G * unit).to_value(target))
        if unit.is_equivalent(target):
            return float(unit.to(target))
    wanted = f"a unit that converts to {target}" if kind else "no unit"
    raise InputError(f"{name} is in {str(unit) or 'no unit'}, but must have {wanted}.")


def _own_unit(name: str, given: object, key: str, system: HasUnits | None) -> Any:
    """The system's `length_unit` or `time_unit` as astropy's."""
    unit = astropy_unit(getattr(system, key, ""))
    if not unit.is_equivalent("m" if key == "length_unit" else "s"):
        raise _no_unit(name, given, key, system)
    return unit


def _no_unit(name: str, given: object, key: str, system: HasUnits | None) -> InputError:
    start, example = f"{name} is in {given}", "au" if key == "length_unit" else "yr"
    if system is None:
        return InputError(
            f"{start}, but no system is at hand here to convert it: give a plain number in the "
            f"system's units, as with .to_value({example!r})."
        )
    label = getattr(system, key)
    problem = f"the system's {key} {label!r} is unknown" if label else f"the system has no {key}"
    return InputError(
        f"{start}, but {problem}: give it one such as {key}={example!r}, or give plain numbers."
    )


def _seconds(name: str, durations: np.ndarray) -> np.ndarray:
    step = np.datetime_data(durations.dtype)[0]
    if step == "Y":  # Julian years, as everywhere; NumPy's own are Gregorian.
        return durations / np.timedelta64(1, "Y") * _YEAR
    if step in ("M", "generic"):
        raise InputError(f"{name} is a {durations.dtype}, of no fixed length: give days.")
    return durations / np.timedelta64(1, "s")


def _duration(
    name: str, seconds: np.ndarray | float, kind: Kind, system: HasUnits | None
) -> np.ndarray | float:
    if kind not in ("time", "instant"):
        raise InputError(f"{name} is a span of time, which has no meaning here: give numbers.")
    if system is not None and (size := size_of(system.time_unit, "time")):
        return seconds / size
    raise _no_unit(name, "units of time", "time_unit", system)


def _since_j2000(
    name: str, seconds: np.ndarray, kind: Kind, system: HasUnits | None
) -> np.ndarray | float:
    if kind != "instant":
        raise InputError(f"{name} is a date, which has no meaning here: give numbers.")
    if not has_calendar(system):
        raise InputError(
            f"{name} is a date, but only GIANT_PLANETS has a calendar, which SOLAR_SYSTEM shares: "
            "subtract the date at which this system has t = 0, or give numbers."
        )
    return _duration(name, seconds, kind, system)
