"""ECSV, FITS, VOTable, CDS/MRT and IPAC tables, through astropy, which loads only for them."""

import fnmatch
import io
import re
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from heapq import merge
from itertools import chain, repeat
from operator import itemgetter
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

import erfa
import numpy as np

from jaxsec.errors import InputError
from jaxsec.io.catalogue.headers import DIMENSIONS, parse_header, words_of
from jaxsec.io.catalogue.options import Options
from jaxsec.io.catalogue.source import Line
from jaxsec.io.catalogue.statements import centre_in
from jaxsec.io.catalogue.table import Row, Table
from jaxsec.io.catalogue.units import FACTORS

if TYPE_CHECKING:
    from astropy import table as astropy

_SIGNS = {
    "ECSV": r"\A\s*# *%ECSV",
    "CDS": r"(?im)^Byte-by-byte Description",
    # A Markdown table has bars too, but also in its rows.
    "IPAC": r"\A(\\.*\n| *\n)*\|.*\| *\n"
    r"(\|[ -]*(char|double|int|long|real|float|date|[cdilrf])[ -]*\|.*\n(\|.*\n){0,2})?"
    r"\s*[^|+=\s][^|\n]*(\n|$)",
}
_RULE = re.compile(r"(-{6,}|={7,}) *")
_ROWS_PER_READ, _MOST_FAILURES = 50_000, 200
_ROLES_OF_ORBIT = 5
_Result = TypeVar("_Result")


def text_format(head: str) -> str | None:
    """The name of the format that starts like this, if it is one of ours."""
    return next((name for name, sign in _SIGNS.items() if re.search(sign, head)), None)


def description_beside(path: Path) -> list[Line]:
    """What a CDS catalogue's ReadMe, in the same folder, says of this file's columns."""
    readme = path.with_name("ReadMe")
    text = readme.read_text("utf-8", "replace") if readme.is_file() else ""
    for part in re.split("(?im)^(?=Byte-by-byte Description)", text)[1:]:
        lines = part.splitlines()
        patterns = re.split("[, ]+", lines[0].partition(":")[2])
        if any(fnmatch.fnmatch(path.name.removesuffix(".gz"), pattern) for pattern in patterns):
            end = max((k for k, line in enumerate(lines) if _RULE.fullmatch(line)), default=0)
            return [(0, line) for line in lines[: end + 1]]
    return []


def read_text(form: str, lines: Sequence[Line], options: Options) -> Table:
    """An ECSV, CDS or IPAC table. A line that astropy rejects becomes a row with a fault."""
    from astropy.io import ascii

    lines = [line for line in lines if line[1].strip()]
    if form == "CDS":
        start = max((k + 1 for k, line in enumerate(lines) if _RULE.fullmatch(line[1])), default=0)
        if start == len(lines) or lines[start][1].startswith("(End)"):
            raise InputError("this is a CDS ReadMe: keep it beside the table, and give the table.")
    else:
        marks = ("#",) if form == "ECSV" else ("\\", "|")
        start = next((k for k, line in enumerate(lines) if not line[1].startswith(marks)), 0)
        start += form == "ECSV"
    header = [text for _, text in lines[:start]]
    body = [line for line in lines[start:] if not line[1].startswith("# ")]
    failures: list[tuple[int, str]] = []

    def pieces(block: list[Line]) -> Iterator[tuple[list[int], "astropy.Table"]]:
        text = [*header, *(line for _, line in block)]
        try:
            piece = _quietly(form, lambda: ascii.read(text, format=form.lower(), guess=False))
        except InputError as error:
            if not block or len(failures) >= _MOST_FAILURES:
                raise
            if len(block) == 1:
                failures.append((block[0][0], str(error.__cause__).partition("\n")[0]))
            else:
                yield from pieces(block[: len(block) // 2])
                yield from pieces(block[len(block) // 2 :])
        else:
            # A quoted cell may take several lines.
            yield [number for number, _ in block[: len(piece)]], piece

    blocks = (body[k : k + _ROWS_PER_READ] for k in range(0, len(body) or 1, _ROWS_PER_READ))
    parts = [part for block in blocks for part in pieces(block)]
    if not parts:
        raise InputError(f"no row of this {form} table can be read ({failures[0][1]}): mend it.")
    notes = header if form == "CDS" else []
    faults = [(number, (), f"the row cannot be read: {reason}") for number, reason in failures]
    return _table(form, parts, options, notes, faults)


def read_fits(content: bytes, options: Options) -> Table:
    """The first table of orbits among the extensions."""
    from astropy import table
    from astropy.io import fits

    def tables() -> Iterator["astropy.Table"]:
        for unit in fits.open(io.BytesIO(content)):
            if hasattr(unit, "columns"):
                # Only these are dates, though astropy would take any column TIME for one.
                dates = [column.name for column in unit.columns if column.coord_type]
                found = table.Table.read(unit)
                for name in dates:
                    found[name] = table.Table.read(unit, astropy_native=True)[name]
                yield found

    return _best("FITS", _quietly("FITS", lambda: list(tables())), options)


def read_votable(content: bytes, options: Options) -> Table:
    """The first table of orbits. Its PARAMs and its description are notes."""
    from astropy.io import votable

    if re.search(rb"<(\w+:)?STREAM\b[^>]*href", content):
        raise InputError("this VOTable only links to its data: save it with the data inside.")

    def tables() -> Iterator["astropy.Table"]:
        # Its parser knows no code pages.
        declared = re.match(rb"""<\?xml[^>]*encoding=["']([\w-]+)[^>]*>""", content)
        text = content[declared.end() :].decode(declared[1].decode(), "replace") if declared else ""
        unicode = f'<?xml version="1.0"?>{text}'.encode() if text else content
        document = votable.parse(io.BytesIO(unicode), verify="ignore")
        stated = {p.name: p.value for p in document.iter_fields_and_params() if hasattr(p, "value")}
        for element in document.iter_tables():
            found = element.to_table(use_names_over_ids=True)
            found.meta.update(stated)
            yield found

    return _best("VOTable", _quietly("VOTable", lambda: list(tables())), options)


def _quietly(form: str, read: Callable[[], _Result]) -> _Result:
    """astropy warns of units in columns that we never use, and raises errors of every type."""
    try:
        with warnings.catch_warnings(action="ignore"):
            return read()
    except Exception as error:
        reason = str(error).partition("\n")[0]
        raise InputError(f"this {form} file is damaged ({reason}): write it again.") from error


def _best(form: str, tables: list["astropy.Table"], options: Options) -> Table:
    if not tables:
        raise InputError(f"this {form} file holds no table: give one with a table of orbits.")
    roles = [len({parse_header(name).role for name in t.colnames} - {""}) for t in tables]
    orbits = [k for k, count in enumerate(roles) if count > _ROLES_OF_ORBIT]
    if len(orbits) > 1:
        warnings.warn("only the first table of orbits was read: save each apart.", stacklevel=2)
    best = tables[orbits[0] if orbits else roles.index(max(roles))]
    starts = range(0, len(best) or 1, _ROWS_PER_READ)
    parts = [(range(k + 1, len(best) + 1), best[k : k + _ROWS_PER_READ]) for k in starts]
    return _table(form, parts, options, [], [])


def _table(
    form: str,
    parts: Sequence[tuple[Sequence[int], "astropy.Table"]],
    options: Options,
    notes: list[str],
    faults: Sequence[Row],
) -> Table:
    """`parts` are the line numbers and the rows of one table, in pieces."""
    first = parts[0][1]
    labels = [_column(first[name][:0], name)[0] for name in first.colnames]
    used = [bool(options.requests or parse_header(label).role) for label in labels]

    def rows(lines: Sequence[int], part: "astropy.Table") -> Iterable[Row]:
        cells = [
            _column(part[name], name)[1] if is_used else [""] * len(part)
            for name, is_used in zip(part.colnames, used, strict=True)
        ]
        return zip(lines, zip(*cells, strict=True), repeat(""), strict=False)

    # What is said of the column of sizes, or in the notes that it cites, is said of the orbits.
    sizes = [name for name in first.colnames if parse_header(name).role in ("a", "q", "x")]
    about = " ".join(first[name].info.description or "" for name in sizes)
    cited = [
        " ".join(note.split())
        for note in re.split(r"(?m)^(?=Note )|^---+", "\n".join(notes))
        if (mark := re.match(r"Note (\(\w+\))", note)) and mark[1] in about
    ]
    found = merge(chain.from_iterable(rows(*part) for part in parts), faults, key=itemgetter(0))
    # The descriptions of other columns may name any centre or epoch.
    notes = [line for line in notes if not re.match(r" *\d+ *-? *\d* +[AIFE]\d", line)]
    return Table(
        form, labels, found, centre_in([about, *cited]), notes=[*notes, *_notes(first.meta)]
    )


def _notes(meta: object, key: str = "") -> Iterator[str]:
    """Nested metadata as lines of "key: value"."""
    if isinstance(meta, dict):
        for name, value in meta.items():
            yield from _notes(value, key if name == "value" else str(name))
    elif isinstance(meta, list):
        for value in meta:
            yield from _notes(value, key)
    else:
        yield f"{key}: {getattr(meta, 'jd', meta)}"


def _column(column: "astropy.Column", name: str) -> tuple[str, list[str]]:
    """The label, with a unit that we know if there is one, and the cells. A mask is a blank."""
    from astropy import time, units

    about, is_time = column.info.description or "", isinstance(column, time.Time)
    column = column.to("d") if isinstance(column, time.TimeDelta) else column
    unit = getattr(column, "unit", None)
    data = column.jd if is_time else getattr(column, "value", column)
    values = np.ma.array(np.asarray(getattr(data, "unmasked", data)), mask=np.ma.getmaskarray(data))
    if values.ndim != 1 or values.dtype.names:
        return name, [f"a list of {name}"] * len(column)
    is_numeric, stated = values.dtype.kind in "fiu", "".join(words_of(str(unit or ""))).lower()
    if is_time:
        values, stated = values - erfa.DJM0 * parse_header(name).is_modified_date, "JD"
    elif DIMENSIONS.get(parse_header(name).role) == "date" and is_numeric:
        if offset := re.search(r"\bJD ?[-−] ?(24\d{5}(\.\d+)?)", about):
            values = values + float(offset[1]) - erfa.DJM0 * parse_header(name).is_modified_date
        elif re.search(r"(?i)\bMJD\b|modified julian", about):
            stated = "MJD"
    elif unit is not None and is_numeric and not any(stated in f for f in FACTORS.values()):
        stated = stated or str(unit).strip("- ")
        for ours in ("au", "au/d", "d", "deg", ""):
            if unit.is_equivalent(units.Unit(ours)):
                converted = unit.to(ours, values.filled(1).astype(float))
                values, stated = np.ma.array(converted, mask=values.mask), ours
    cells = [
        "" if cell is None else cell.decode(errors="replace") if type(cell) is bytes else str(cell)
        for cell in values.tolist()
    ]
    return f"{name} ({stated})" if stated else name, cells
