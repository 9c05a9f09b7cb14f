"""JPL's ELEMENTS.NUMBR, ELEMENTS.UNNUM and ELEMENTS.COMET, whose rule shows the columns."""

import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise

from jaxsec.io.catalogue.source import Line
from jaxsec.io.catalogue.table import Row, Table

_HEADER = re.compile(r" *(Num +Name|Designation) +Epoch +([aq] +e +i +w +Node +(M|Tp))\b")
_RULE = re.compile(r"(-+ )+-+ *")


def read_elements(head: Sequence[Line], lines: Iterable[Line]) -> Table | None:
    """Heliocentric elements in the J2000 ecliptic, or None for another format."""
    for (_, title), (start, rule) in pairwise(head):
        if (header := _HEADER.match(title)) and _RULE.fullmatch(rule):
            # The number and the name may have a rule each.
            *_, name = re.finditer("-+ ", rule[: title.index("Epoch")])
            widths = [name.end() - 1, *map(len, rule[name.end() :].split()[:7])]
            fields = re.compile(" ".join(f"(.{{{width}}})" for width in widths) + r"(?!\S)")
            body = (
                (number, text)
                for number, text in lines
                if number > start and text.strip() and text not in (title, rule) and text[0] != "#"
            )
            rows = _rows(body, fields, widths[0], header[3] == "Tp")
            return Table("JPL", ["name", "epoch (MJD)", *header[2].split()], rows, "sun", "au")
    return None


def _rows(lines: Iterable[Line], fields: re.Pattern, width: int, has_tp: bool) -> Iterator[Row]:
    for number, text in lines:
        name = " ".join(text[:width].split())
        if not (found := fields.match(text)):
            yield number, [name], "the fields are not in the columns of the header's rule"
            continue
        cells = [name, *found.groups()[1:]]
        # YYYYMMDD.ddd, which for a year below 1000 would pass for a Julian date.
        if has_tp and (date := re.fullmatch(r" *(-?\d+)(\d\d)(\d\d\.\d*)", cells[-1])):
            cells[-1] = f"{date[1].zfill(4)} {date[2]} {date[3]}"
        yield number, cells, ""
