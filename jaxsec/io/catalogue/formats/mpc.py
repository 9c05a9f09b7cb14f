"""The Minor Planet Center's fixed-width lines, for minor planets (MPCORB) and comets (CometEls)."""

import re
from collections.abc import Iterable, Iterator, Sequence

from jaxsec.io.catalogue.source import Line
from jaxsec.io.catalogue.table import Row, Table
from jaxsec.orbits.dates import PACKED_DATE

# The blanks between the fields show that no character was lost or added. An a of 1000 au or more
# may take the blank before it.
_PLANET = re.compile(r".{19} (.{4}\S) (.{9})  (.{9})  (.{9})  (.{9})  (.{9}) .{11}(.{12})(?!\S)")
_PLANET_LABELS = ("name", "epoch", "M", "peri", "node", "i", "e", "a")
_PLANET_SIGN = re.compile(rf".{{19}} {PACKED_DATE} [ \d-]{{3}}\.[ \d]{{5}}  [ \d]{{3}}\.")
_COMET = re.compile(r".{12}  (.{15}) (.{9})  (.{8})  (.{8})  (.{8})  (.{8})(?:  (.{8})| *$)")
_COMET_LABELS = ("name", "tp", "q", "e", "peri", "node", "i", "epoch")
_COMET_SIGN = re.compile(r"[ \d]{4}[ACDIPX].{7}  [ \d-]{3}\d [ 01]\d [ \d]\d\.[ \d]{4} [ \d]\d\.")
_HEADING = re.compile(r"\s*(-{20,}\s*$|Des'n\s)")


def read_mpc(head: Sequence[Line], lines: Iterable[Line]) -> Table | None:
    """Heliocentric elements in the J2000 ecliptic, or None for another format."""
    records = (line for line in head if _PLANET_SIGN.match(line[1]) or _COMET_SIGN.match(line[1]))
    first, record = next(records, (0, ""))
    if not first:
        return None
    header_end = _header_end([line for line in head if line[0] < first])
    body = (
        (number, text)
        for number, text in lines
        if number > header_end and text.strip() and text[0] != "#" and not _HEADING.match(text)
    )
    if _PLANET_SIGN.match(record):
        return Table("MPC", _PLANET_LABELS, _planet_rows(body), "sun", "au")
    return Table("MPC", _COMET_LABELS, _comet_rows(body), "sun", "au")


def _header_end(leading: list[Line]) -> int:
    """A header ends at its rule, and a title at a blank line. What follows is a broken row."""
    end = max((number for number, text in leading if _HEADING.match(text)), default=0)
    for number, text in leading:
        if number > end and re.match(r"\S\w?\d\d\w{1,4}(  |$)|.*\d\.\d{4}", text):
            break
        if not text.strip():
            end = max(end, number)
    return end


def _planet_rows(lines: Iterable[Line]) -> Iterator[Row]:
    for number, text in lines:
        if fields := _PLANET.match(text):
            yield number, (text[166:194].strip() or text[:7], *fields.groups()), ""
        else:
            yield number, [_packed_name(text[:8])], _fault(text, 103)


def _comet_rows(lines: Iterable[Line]) -> Iterator[Row]:
    for number, text in lines:
        if fields := _COMET.match(text):
            date, *cells, epoch = fields.groups("")
            tp, name = date[:4].strip().zfill(4) + date[4:], text[102:158].strip() or text[:12]
            # An unperturbed orbit has no epoch: it is the same conic at its perihelion.
            yield number, (name, tp, *cells, epoch.strip() or tp), ""
        else:
            yield number, [_packed_name(text[:13])], _fault(text, 79)


def _packed_name(start: str) -> str:
    return start.strip() if re.fullmatch(r" *\S*\d\S* *", start) else ""


def _fault(text: str, length: int) -> str:
    if len(text) < length:
        return f"the line stops at character {len(text)}, and its elements need {length}"
    return "the fields are not in the MPC's fixed columns"
