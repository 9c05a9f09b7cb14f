"""The unit of each column: from its label, else from the format, else from the options."""

import math

from jaxsec.errors import InputError
from jaxsec.io.catalogue.columns import Column
from jaxsec.io.catalogue.headers import DIMENSIONS, Header
from jaxsec.io.catalogue.units import DEGREE, EXAMPLES, astropy_factor, factor_of, unit_factors


def settle_units(
    columns: dict[str, Column], of_format: str | None, given: dict[str, float]
) -> dict[str, float]:
    """Factors to au, days and radians, for the roles whose unit is known."""
    implied = unit_factors(of_format) | {"angle": DEGREE} if of_format else {}
    factors: dict[str, float] = {}
    for dimension in EXAMPLES:
        headers = {r: c.header for r, c in columns.items() if DIMENSIONS[r] == dimension}
        stated = {r: _factor(header, dimension) for r, header in headers.items() if header.unit}
        if dimension in ("number", "date"):
            factors |= stated
            continue
        if dimension in implied:
            stated = dict.fromkeys(headers, implied[dimension]) | stated
        silent = [role for role in headers if role not in stated]
        known, default = set(stated.values()), given.get(dimension)
        flag = "--angles" if dimension == "angle" else "--units"
        # Radians in one column do not make the others radians, but zero is zero in any unit.
        unclear = [role for role in silent if columns[role].constant != "0"]
        if default is not None:
            # Beside radians, --angles deg speaks of the other columns.
            is_needed = silent and dimension == "angle" and known != {DEGREE}
            if known and not is_needed and not any(math.isclose(default, k) for k in known):
                label = headers[next(iter(stated))].label
                raise InputError(f"{flag} contradicts the file's unit of {label!r}: drop it.")
        elif unclear and (len(known) > 1 or (dimension == "angle" and known - {DEGREE})):
            raise InputError(
                f"{headers[unclear[0]].label!r} has no unit, though others have: add it to the "
                f"header, or give it with {flag}."
            )
        else:
            default = next(iter(known), DEGREE if dimension == "angle" else None)
        factors |= stated if default is None else dict.fromkeys(silent, default) | stated
    # A velocity ties the two units together, so that they are known for all or for none.
    tied: list[str] = [role for role in ("x", "vx", "t") if role in columns and "x" in columns]
    # So does a GM.
    tied += [role for role in ("gm", "a", "q") if role in columns and "gm" in columns]
    if 0 < len(silent := [role for role in tied if role not in factors]) < len(tied):
        raise InputError(
            f"{columns[silent[0]].header.label!r} has no unit, though other columns have one: add "
            "it to the header, or give --units, such as au-d or km-s."
        )
    return factors


def _factor(header: Header, dimension: str) -> float:
    factor = factor_of(header.unit, dimension)
    if factor is None and header.unit_as_written:
        factor = astropy_factor(header.unit_as_written, dimension)
    if factor is None:
        raise InputError(
            f"the unit of column {header.label!r} is unknown: write it in {EXAMPLES[dimension]}."
        )
    return factor
