"""A column of dates as Julian dates."""

import erfa
import numpy as np

from jaxsec.io.catalogue.headers import Header
from jaxsec.io.catalogue.numbers import Notation, is_number
from jaxsec.orbits.dates import LEAST_JD, written_date

# Smaller numbers may be a year, or the count of days that a spreadsheet makes of a date.
_USUAL_MJD = (50_000, 100_000)
# The years 763 to 3501, and all that can be a Julian date. YYYYMMDD lies above.
_USUAL_JD, _ANY_JD = (2e6, 3e6), (LEAST_JD, 1e7)


def julian_dates(
    cells: list[str], notation: Notation, header: Header
) -> tuple[np.ndarray, dict[int, str]]:
    """A column of Julian, modified Julian or calendar dates, as in `Notation.numbers`."""
    # A million rows may share a few epochs.
    places: dict[str, int] = {}
    rows = np.array([places.setdefault(cell, len(places)) for cell in cells])
    distinct = list(places)
    numbers, complaints = notation.numbers(distinct)
    dates = np.full(len(distinct), np.nan)
    for k in [*complaints, *np.flatnonzero(numbers >= _ANY_JD[1]).tolist()]:
        try:
            dates[k], numbers[k] = written_date(distinct[k], notation.day_first), np.nan
            complaints.pop(k, None)
        except ValueError as error:
            if not is_number(distinct[k]):
                complaints[k] = str(error)

    modified, usual, full = (
        (low <= numbers) & (numbers < high) for low, high in (_USUAL_MJD, _USUAL_JD, _ANY_JD)
    )
    zero = header.day_zero or erfa.DJM0
    # Dates of perihelion spread over centuries: the usual ones tell what the others are.
    if header.day_zero or modified.sum() > full.sum():
        modified, full = np.isfinite(numbers) & ~usual, usual & (not header.day_zero)
        unclear = f"is a Julian date among modified ones: subtract {zero}"
    else:
        unclear = "is not a Julian date: write one or YYYY-MM-DD"
        if not full.any():
            key = "tp_mjd" if header.role == "tp" else "mjd"
            source = distinct[0] if header.is_constant else header.symbol
            unclear += f", or for modified ones give --columns {key}={source}"
    complaints |= dict.fromkeys(np.flatnonzero(np.isfinite(numbers) & ~modified & ~full), unclear)
    dates = np.select([modified, full], [numbers + zero, numbers], dates)
    broken = np.flatnonzero(np.isin(rows, list(complaints))).tolist()
    return dates[rows], {k: complaints[rows[k]] for k in broken}
