"""What the user says about a file."""

from collections.abc import Mapping
from typing import NamedTuple, TypeVar

from jaxsec.errors import InputError
from jaxsec.io.catalogue.units import FACTORS, unit_factors
from jaxsec.orbits.catalogue import PLANETS, Centre

CENTRES: dict[str, Centre] = {
    **dict.fromkeys(("sun", "heliocentric"), "sun"),
    **dict.fromkeys(("barycentre", "barycenter", "barycentric", "ssb"), "barycentre"),
    **{name: name for name in ("primary", "secondary", *PLANETS)},
    **{"heliocenter": "sun", "geocenter": "earth", "geocentric": "earth", "jovicentric": "jupiter"},
}
_FRAMES = {"ecliptic": "ecliptic"} | dict.fromkeys(("equatorial", "icrf", "icrs"), "equatorial")
_DECIMALS = {".": ".", "point": ".", ",": ",", "comma": ","}
_Value = TypeVar("_Value")


class Options(NamedTuple):
    """`factors` holds the unit given for each dimension. --columns gives the `labels` of a table
    with no header, and KEY=HEADER `requests`."""

    centre: Centre | None
    factors: dict[str, float]
    decimal: str | None
    labels: list[str]
    requests: list[str]
    frame: str | None = None

    @classmethod
    def parse(
        cls,
        centre: str | None = None,
        units: str | None = None,
        angles: str | None = None,
        decimal: str | None = None,
        columns: str | None = None,
        frame: str | None = None,
    ) -> "Options":
        factors = {} if units is None else unit_factors(units)
        if angle := _choice("--angles", angles, FACTORS["angle"], "deg or rad"):
            factors["angle"] = angle
        items = columns.split(",") if columns else []
        return cls(
            _choice("--centre", centre, CENTRES, "sun, barycentre, primary, secondary or a planet"),
            factors,
            _choice("--decimal", decimal, _DECIMALS, "point or comma"),
            [item for item in items if "=" not in item],
            [item for item in items if "=" in item],
            _choice("--frame", frame, _FRAMES, "ecliptic or equatorial"),
        )


def _choice(flag: str, given: str | None, known: Mapping[str, _Value], hint: str) -> _Value | None:
    if given is not None and given.lower() not in known:
        raise InputError(f"{flag} {given} is unknown: give {hint}.")
    return known.get((given or "").lower())
