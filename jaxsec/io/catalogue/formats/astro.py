"""ECSV, FITS, CDS/MRT and IPAC tables, and astropy's own. astropy loads only for them."""

import fnmatch
import io
import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from heapq import merge
from itertools import repeat
from pathlib import Path
from typing import TYPE_CHECKING

import erfa
import numpy as np

from jaxsec.errors import InputError
from jaxsec.io.catalogue.headers import DIMENSIONS, REDUCED_DATE, parse_header
from jaxsec.io.catalogue.options import Options
from jaxsec.io.catalogue.source import Line
from jaxsec.io.catalogue.statements import centre_in
from jaxsec.io.catalogue.table import Row, Table
from jaxsec.io.catalogue.uncertainty import is_uncertainty
from jaxsec.io.catalogue.units import factor_of
from jaxsec.orbits.units import astropy_unit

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
# Line numbers, and rows of a table.
_Piece = tuple[Sequence[int], "astropy.Table"]


def text_format(head: str) -> str | None:
    """The name of the format that starts like this, if it is one of ours."""
    return next((name for name, sign in _SIGNS.items() if re.search(sign, head)), None)


def description_beside(path: Path) -> list[Line]:
    """What a CDS catalogue's ReadMe, in the same folder, says of this file's columns."""
    readmes = filter(Path.is_file, map(path.with_name, ("ReadMe", "ReadMe.txt")))
    text = "".join(readme.read_text("utf-8", "replace") for readme in readmes)
    name = re.sub(r"\.(gz|bz2|xz)$", "", path.name)
    for part in re.split("(?im)^(?=Byte-by-byte Description)", text)[1:]:
        lines = part.splitlines()
        patterns = re.split("[, ]+", lines[0].partition(":")[2])
        if any(fnmatch.fnmatch(name, pattern) for pattern in patterns):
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
    faults: list[Row] = []

    def pieces(block: list[Line]) -> Iterator[_Piece]:
        text = [*header, *(line for _, line in block)]
        try:
            with quietly(form):
                piece = ascii.read(text, format=form.lower(), guess=False)
        except InputError as error:
            if not block or len(faults) >= _MOST_FAILURES:
                raise
            if len(block) == 1:
                reason = str(error.__cause__).partition("\n")[0]
                faults.append((block[0][0], (), f"the row cannot be read: {reason}"))
            else:
                yield from pieces(block[: len(block) // 2])
                yield from pieces(block[len(block) // 2 :])
        else:
            yield [number for number, _ in block], piece

    blocks = (body[k : k + _ROWS_PER_READ] for k in range(0, len(body) or 1, _ROWS_PER_READ))
    parts = [part for block in blocks for part in pieces(block)]
    if not parts:
        raise InputError(f"no row of this {form} table can be read ({faults[0][2]}): mend it.")
    table = _table(form, parts, options, header if form == "CDS" else [])
    return replace(table, rows=merge(table.rows, faults, key=lambda row: row[0]))


def read_fits(content: bytes, options: Options) -> Table:
    """The first table of orbits among the extensions."""
    from astropy import table
    from astropy.io import fits

    tables = []
    with quietly("FITS"), fits.open(io.BytesIO(content)) as units:
        for unit in (unit for unit in units if hasattr(unit, "columns")):
            found = table.Table.read(unit)
            # Only these are dates, though astropy would take any column TIME for one.
            for name in [column.name for column in unit.columns if column.coord_type]:
                found[name] = table.Table.read(unit, astropy_native=True)[name]
            found.meta = {**units[0].header, **found.meta}
            tables.append(found)
    return best_table("FITS", tables, options)


def _count_as_fits(table: "astropy.Table") -> None:
    """Make Julian dates of the times that the metadata count from MJDREF or JDREF."""
    meta = table.meta
    for key, zero in (("MJDREF", erfa.DJM0), ("JDREF", 0.0)):
        parts = [meta[part] for part in (f"{key}I", f"{key}F") if part in meta] or [meta.get(key)]
        if origin := sum(float(part) for part in parts if isinstance(part, int | float)):
            for name, header in ((name, parse_header(name)) for name in table.colnames):
                if header.role in ("epoch", "t", "tp") and "jd" not in header.symbol.lower():
                    # The standard's default unit is for its own column, TIME.
                    unit = meta.get("TIMEUNIT", "s" if header.role == "t" else "d")
                    with quietly("FITS"):
                        count_from(table, name, zero + origin, unit)
            return


def count_from(table: "astropy.Table", name: str, origin: float, unit: str = "d") -> None:
    """Make Julian dates of a column of times since `origin`, in its own unit or else in `unit`."""
    from astropy import table as tables

    column = table[name]
    if getattr(getattr(column, "dtype", None), "kind", "O") not in "fi":
        return
    days = np.ma.array(column.value, dtype=float) * astropy_unit(str(column.unit or unit)).to("d")
    # What is a Julian date already was not counted from there.
    dates = np.ma.where(days > 2e6, days, days + origin) - parse_header(name).day_zero
    table[name] = tables.MaskedColumn(dates, meta={"is_date": True})


@contextmanager
def quietly(form: str) -> Iterator[None]:
    """astropy warns of units in columns that we never use, and raises errors of every type."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except Exception as error:
        reason = str(error).partition("\n")[0]
        raise InputError(f"this {form} file is damaged ({reason}): write it again.") from error


def best_table(form: str, tables: list["astropy.Table"], options: Options) -> Table:
    if not tables:
        raise InputError(
            f"this {form} file holds no table, or is cut short: give one with a table."
        )
    roles = [len({parse_header(name).role for name in t.colnames} - {""}) for t in tables]
    orbits = [k for k, count in enumerate(roles) if count > _ROLES_OF_ORBIT]
    if len(orbits) > 1:
        warnings.warn("only the first table of orbits was read: save each apart.", stacklevel=2)
    best = tables[orbits[0] if orbits else roles.index(max(roles))]
    _count_as_fits(best)
    starts = range(0, len(best) or 1, _ROWS_PER_READ)
    parts = [(range(k + 1, len(best) + 1), best[k : k + _ROWS_PER_READ]) for k in starts]
    return _table(form, parts, options, [])


def _table(form: str, parts: Sequence[_Piece], options: Options, notes: list[str]) -> Table:
    first = parts[0][1]
    if not first.colnames:
        raise InputError(f"this {form} has no columns: give one with orbits.")
    labels = [_label(column, name) for name, column in first.columns.items()]
    used = [options.requests or parse_header(x).role or is_uncertainty(x) for x in labels]
    used[:1] = [True]  # The first may hold the names.

    def rows() -> Iterator[Row]:
        for lines, part in parts:
            cells = [
                _cells(part[name], name) if is_used else [""] * len(part)
                for name, is_used in zip(part.colnames, used, strict=True)
            ]
            yield from zip(lines, zip(*cells, strict=True), repeat(""), strict=False)

    # What is said of the column of sizes, or in the notes that it cites, is said of the orbits.
    sizes = [name for name in first.colnames if parse_header(name).role in ("a", "q", "x")]
    about = " ".join(first[name].info.description or "" for name in sizes)
    cited = [
        " ".join(note.split())
        for note in re.split(r"(?m)^(?=Note )|^---+", "\n".join(notes))
        if (mark := re.match(r"Note (\(\w+\))", note)) and mark[1] in about
    ]
    # The descriptions of other columns may name any centre or epoch.
    notes = [line for line in notes if not re.match(r" *\d+ *-? *\d* +[AIFE]\d", line)]
    tilts = [name for name in first.colnames if parse_header(name).role in ("i", "x")]
    planes = [f"plane: {first[name].info.description or ''}" for name in tilts]
    notes += [about, *planes, *_notes(first.meta)]
    return Table(form, labels, rows(), centre_in([about, *cited]), notes=notes)


def _notes(meta: object, key: str = "") -> Iterator[str]:
    """Nested metadata as lines of "key: value"."""
    if isinstance(meta, dict):
        for name, value in meta.items():
            yield from _notes(value, key if name == "value" else str(name))
    elif isinstance(meta, list):
        for value in meta:
            yield from _notes(value, key)
    else:
        yield f"{key}: {getattr(meta, 'jd', getattr(meta, 'name', meta))}"


def _label(column: "astropy.Column", name: str) -> str:
    """The name with the column's unit, or else with the one in its description."""
    from astropy import time, units

    if isinstance(column, time.Time | time.TimeDelta):
        return f"{name} (JD)" if isinstance(column, time.Time) else f"{name} (d)"
    if (getattr(column.info, "meta", None) or {}).get("is_date"):
        return f"{name} (JD)"
    header, about = parse_header(name), column.info.description or ""
    own = getattr(column, "unit", None)
    unit = str(getattr(own, "physical_unit", own) or "")
    if isinstance(own, units.CompositeUnit) and own.scale != 1:
        # astropy prints only six digits of a scale.
        unit = f"{float(own.scale)} {units.CompositeUnit(1, own.bases, own.powers)}"
    if DIMENSIONS.get(header.role) == "date" or (not header.role and unit in ("", "d")):
        if reduced := re.search(REDUCED_DATE, about):
            return f"{name} (JD-{reduced[1]})"
        if re.search(r"(?i)\bMJD\b|modified julian", about):
            return f"{name} (MJD)"
    if not (unit or header.unit):
        words = re.findall(r"(?:\bin |[(\[])(\w[\w/]+)", about)
        kinds = [DIMENSIONS[header.role]] if header.role else ["length", "speed", "angle"]
        known = (w for w in words for kind in kinds if factor_of(w.replace("/", "").lower(), kind))
        unit = next(known, "")
    return f"{name} ({unit})" if unit else name


def _cells(column: "astropy.Column", name: str) -> list[str]:
    """A masked value is a blank, and a `Time` is in TT."""
    from astropy import time
    from astropy.utils import iers

    if isinstance(column, time.Time):
        # Reading a file fetches nothing, and the leap seconds that astropy ships will do.
        with iers.conf.set_temp("auto_download", False), warnings.catch_warnings(action="ignore"):
            days = (column.tt if column.scale in ("utc", "tai", "tcb", "tcg") else column).jd
        data = days - parse_header(name).day_zero
    else:
        data = column.jd if isinstance(column, time.TimeDelta) else getattr(column, "value", column)
    values = np.asarray(getattr(data, "unmasked", data))
    if values.ndim != 1 or values.dtype.names:
        return [f"a list of {name}"] * len(column)
    if physical := getattr(getattr(column, "unit", None), "physical_unit", None):
        values = column.unit.to(physical, values)
    if values.dtype.kind in "SM":
        values = np.strings.decode(values.astype(bytes), errors="replace")
    cells = np.ma.array(values, mask=np.ma.getmaskarray(data)).tolist()
    return ["" if cell is None else str(cell) for cell in cells]
