"""JPL's ELEMENTS.NUMBR, ELEMENTS.UNNUM and ELEMENTS.COMET."""

import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise

from jaxsec.io.catalogue.source import Line
from jaxsec.io.catalogue.table import Row, Table

_HEADER = re.compile(r" *(?:Num +Name|Designation) +Epoch +([aq] +e +i +w +Node +(M|Tp))\b")
# A large a may touch the epoch. H has two decimals, so it never takes the place of a lost value.
_ROW = re.compile(r"(.*?) (-?\d+ |\d{5}) *" + r"(-?\d*\.\d+) +" * 5 + r"(-?\d*\.\d{3,})(?!\S)")


def read_elements(head: Sequence[Line], lines: Iterable[Line]) -> Table | None:
    """Heliocentric elements in the J2000 ecliptic, or None for another format."""
    for (start, title), (_, rule) in pairwise(line for line in head if line[1].strip()):
        if (header := _HEADER.match(title)) and not rule.strip("- "):
            body = (
                (number, text)
                for number, text in lines
                if number > start and text.strip("- \t") and text != title and text[0] != "#"
            )
            labels = ["name", "epoch (MJD)", *header[1].split()]
            return Table("JPL", labels, _rows(body, header[2] == "Tp"), "sun", "au")
    return None


def _rows(lines: Iterable[Line], has_tp: bool) -> Iterator[Row]:
    for number, text in lines:
        text = " ".join(text.split())
        if not (found := _ROW.match(text)):
            yield number, [re.split(r" -?\d{5}", text)[0]], "the row lacks an epoch or an element"
            continue
        cells = list(found.groups())
        # YYYYMMDD.ddd, which for a year below 1000 would pass for a Julian date.
        if has_tp and (date := re.fullmatch(r"(-?\d+)(\d\d)(\d\d\.\d*)", cells[-1])):
            cells[-1] = f"{date[1].zfill(4)} {date[2]} {date[3]}"
        yield number, cells, ""
