"""Dates as people write them. Time scales are not told apart: UTC is about a minute from TT."""

import calendar
import re
import unicodedata

import erfa

PACKED_DATE = r"[H-L]\d\d[1-9A-C][1-9A-V]"

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_YEAR, _DAY, _WORD = r"(?P<year>\d{4})", r"(?P<day>\d\d?)", r"(?P<month>[a-z]{3,9})\.?"
_CLOCK = (
    r"((?P<fraction>[.,]\d+)|[t_, ]+(?P<h>\d\d?):(?P<m>\d\d)(:(?P<s>\d\d(\.\d*)?))? ?"
    r"(?P<half>[ap]m)?(?P<zone>[+-]\d\d:?\d\d)?)? ?(z|utc?|tt|tdb)?"
)
_CALENDARS = [
    re.compile(r"(a\.d\. )?" + day + _CLOCK)
    for day in (
        rf"(?P<year>-?\d{{3,4}})[-/. ]+(?P<month>\d\d?|[a-z]{{3,9}})[-/. ]+{_DAY}",
        rf"{_YEAR}(?P<month>\d\d)(?P<day>\d\d)",
        rf"{_DAY}\.(?P<month>\d\d?)\.{_YEAR}",
        rf"{_DAY}[-/. ]+{_WORD}[-/, ]+{_YEAR}",
        rf"{_WORD} {_DAY},? {_YEAR}",
        rf"(?P<day>\d\d?)(?P<either>[-/])(?P<month>\d\d?)[-/]{_YEAR}",
    )
]
_GREGORIAN_REFORM = (1582, 10, 15)
# A smaller count of days is a modified Julian date.
LEAST_JD = 1e6


def written_date(cell: str, day_first: bool | None = None) -> float:
    """The Julian date of a text that is more than a count of days, or a `ValueError`."""
    text = unicodedata.normalize("NFKC", cell).strip().lstrip("'")
    if re.fullmatch(PACKED_DATE, text):
        century, month, day = (int(text[k], 36) for k in (0, 3, 4))
        return _midnight(100 * century + int(text[1:3]), month, day, is_iso=False)
    text = text.lower()
    if count := re.fullmatch(r"(j|jd|mjd) ?(\d+(\.\d*)?)", text):
        number = float(count[2])
        if count[1] == "j" and number < 10_000:
            return float(sum(erfa.epj2jd(number)))
        if count[1] == ("jd" if number > LEAST_JD else "mjd"):
            return number + erfa.DJM0 * (count[1] == "mjd")
    for form in _CALENDARS:
        if parts := form.fullmatch(text):
            is_iso = bool(re.match(r"\d{4}-\d\d-", text))
            return _from_calendar(parts.groupdict(""), day_first, is_iso)
    raise ValueError("is not a date: write a Julian date or YYYY-MM-DD")


def _from_calendar(parts: dict[str, str], day_first: bool | None, is_iso: bool) -> float:
    day, word = int(parts["day"]), parts["month"][:3]
    month = int(word) if word.isdigit() else _MONTHS.index(word) + 1 if word in _MONTHS else 0
    if parts.get("either"):
        if day == month or max(day, month) > 12:
            month, day = sorted((day, month))
        elif day_first is None:
            raise ValueError("has the day or the month first: write YYYY-MM-DD")
        elif not day_first:
            month, day = day, month
    hours, minutes, seconds = (float(parts[key] or 0) for key in "hms")
    if hours > 24 or minutes >= 60 or seconds >= 61:
        raise ValueError("is not a time of day")
    if parts["half"]:
        hours = hours % 12 + 12 * (parts["half"] == "pm")
    if zone := parts["zone"]:
        minutes -= int(zone[0] + "1") * (60 * int(zone[1:3]) + int(zone[-2:]))
    fraction = float(parts["fraction"].replace(",", ".") or 0)
    fraction += (hours + minutes / 60 + seconds / 3600) / 24
    return _midnight(int(parts["year"]), month, day, is_iso) + fraction


def _midnight(year: int, month: int, day: int, is_iso: bool) -> float:
    """Astronomers count in the Julian calendar until 1582, with a year 0. ISO 8601 never does."""
    is_julian = (year, month, day) < _GREGORIAN_REFORM and not is_iso
    # A Julian year is like a Gregorian one of the same place in the cycle of four.
    cycles, like = (year // 4 - 500, 2000 + year % 4) if is_julian else (0, year)
    if not (like > 0 and 1 <= month <= 12 and 1 <= day <= calendar.monthrange(like, month)[1]):
        raise ValueError("is not a day of the calendar")
    # Around 2000 the Julian calendar is 13 days late.
    return float(sum(erfa.cal2jd(like, month, day))) + 1461 * cycles + 13 * is_julian
