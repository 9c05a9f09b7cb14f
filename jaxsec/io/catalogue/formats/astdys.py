"""OrbFit's OEF files, as AstDyS and NEODyS publish them: a line for each orbit, or a block."""

import math
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain

from jaxsec.errors import InputError
from jaxsec.io.catalogue.source import Line
from jaxsec.io.catalogue.table import Row, Table, miscount

_KEPLERIAN = ["a", "e", "i", "node", "peri", "M"]
_LABELS = {
    "KEP": _KEPLERIAN,
    "EQU": _KEPLERIAN,
    "COM": ["q", "e", "i", "node", "peri", "tp (MJD)"],
    "CAR": ["x", "y", "z", "vx", "vy", "vz"],
}
_SETTING = re.compile(r" *(\w+) *=([^!]*)")

# (line, name, kind of elements, the epoch and the values).
_Record = tuple[int, str, str, list[str]]


def read_oef(head: Sequence[Line], lines: Iterable[Line]) -> Table | None:
    """Heliocentric orbits, or None for another format."""
    found = filter(None, (_SETTING.match(text) for _, text in head))
    settings = {setting[1]: " ".join(setting[2].replace("'", "").split()) for setting in found}
    end = next((number for number, text in head if text.strip() == "END_OF_HEADER"), None)
    if end is None or "OEF" not in settings.get("format", ""):
        return None
    frame = settings.get("refsys", "ECLM J2000")
    if frame not in ("ECLM J2000", "EQUM J2000"):
        raise InputError(f"the OEF frame {frame!r} cannot be used: give orbits in ECLM J2000.")
    body = (
        (number, text)
        for number, text in lines
        if number > end and text.strip()[:1] not in "!#" and not _is_header(text)
    )
    is_lines = settings.get("rectype") == "1L"
    records = _line_records(body, settings.get("elem", "")) if is_lines else _block_records(body)
    first = next(records, (0, "", "KEP", []))
    if first[2] not in _LABELS:
        raise InputError(f"OEF elements of type {first[2]!r} are unknown: give KEP or EQU.")
    rows = _rows(chain([first] if first[0] else [], records), first[2], max(len(first[3]), 7))
    labels = ["name", "epoch (MJD)", *_LABELS[first[2]]]
    plane = "equatorial" if frame.startswith("EQUM") else "ecliptic"
    return Table("AstDyS", labels, rows, "sun", "au-d", frame=plane)


def _is_header(text: str) -> bool:
    return "END_OF_HEADER" in text or bool(_SETTING.match(text))


def _line_records(lines: Iterable[Line], kind: str) -> Iterator[_Record]:
    for number, text in lines:
        words = re.findall(r"^ *'[^']*'|\S+", text) if "'" in text else text.split()
        yield number, words[0].strip("' "), kind, words[1:]


def _block_records(lines: Iterable[Line]) -> Iterator[_Record]:
    """A name at the margin, then indented lines that each start with a keyword."""
    blocks: list[tuple[int, str, dict[str, list[str]]]] = []
    for number, text in lines:
        key, *words = text.split()
        if not (blocks and words and re.fullmatch("[A-Z]{3}", key)):
            blocks.append((number, text.strip("' "), {}))
        elif key in (*_LABELS, "MJD"):
            blocks[-1][2][key] = words
    for number, name, block in blocks:
        epoch = block.pop("MJD", [""])[0]
        kind = next(iter(block), "")
        yield number, name, kind, [epoch, *block.get(kind, [])]


def _rows(records: Iterable[_Record], kind: str, width: int) -> Iterator[Row]:
    for number, name, own_kind, cells in records:
        if len(cells) < width:
            # The magnitude would take the place of a lost value.
            yield number, [name], miscount(len(cells) + 1, width + 1)
        elif own_kind != kind:
            yield number, [name], f"the row is {own_kind}, and the first is {kind}: save it apart"
        elif kind != "EQU":
            yield number, [name, *cells[:7]], ""
        else:
            try:
                yield number, [name, *cells[:2], *_keplerian(*map(float, cells[2:7]))], ""
            except ValueError:
                yield number, [name], "an equinoctial element is not a number"


def _keplerian(h: float, k: float, p: float, q: float, longitude: float) -> Iterator[str]:
    """e, i, node, peri and M, from (h, k) = e (sin, cos) ϖ and (p, q) = tan(i/2) (sin, cos) Ω."""
    node, varpi = math.degrees(math.atan2(p, q)), math.degrees(math.atan2(h, k))
    angles = (angle % 360 for angle in (node, varpi - node, longitude - varpi))
    return map(repr, (math.hypot(h, k), math.degrees(2 * math.atan(math.hypot(p, q))), *angles))
