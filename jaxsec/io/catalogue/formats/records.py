"""JSON: the MPC's catalogues, the answers of JPL's APIs, and anyone's list of records."""

import json
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice
from typing import Any

from jaxsec.errors import InputError
from jaxsec.io.catalogue.formats import fitted
from jaxsec.io.catalogue.formats.horizons import read_horizons
from jaxsec.io.catalogue.headers import parse_header
from jaxsec.io.catalogue.source import Line
from jaxsec.io.catalogue.table import Row, Table, miscount

_Record = dict[str, Any]

_LINES_PER_READ, _SAMPLE_RECORDS = 50_000, 1000
# The MPC's API puts its status code after the answer, and a pasted text may have a code fence.
_BETWEEN_RECORDS = re.compile(r"([\s,\[\]\d]|(```|//).*)*")
# Numbers keep their digits, and an identifier such as 1E5 its spelling.
_DECODER = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str)
_MPC_LABELS = ("name", "Epoch", "a", "Perihelion_dist", "e", "i", "Node", "Peri", "M", "Tp")


def is_json(head: str) -> bool:
    return bool(re.match(r'(\s|(```|//).*\n)*((\[\s*)*(\{\s*["}]|\]\s*$)|[\[{] *\n)', head))


def read_json(lines: Iterator[Line]) -> list[Table]:
    """The tables of one object, of a list of objects, or of an object on each line."""
    records = _records(lines)
    sample = list(islice(records, _SAMPLE_RECORDS))
    first, records = sample[0] if sample else {}, chain(sample, records)
    if isinstance(first.get("result"), str):
        text = "\n".join(str(record.get("result")) for record in records)
        return read_horizons(enumerate(text.splitlines(), 1))
    # What an outer object says beside its rows.
    notes = list(_notes(first)) if len(sample) == 1 else []
    labels = first.get("fields", first.get("columns"))
    if isinstance(labels, list) and isinstance(first.get("data"), list) and len(sample) == 1:
        rows: Iterator[Row] = (
            _listed(n, cells, len(labels)) for n, cells in enumerate(first["data"], 1)
        )
        if "Small-Body" in str(first.get("signature")):
            return [Table("SBDB", _cells(labels), rows, "sun", "au")]
        return [Table("JSON", _cells(labels), rows, notes=notes)]
    if "orbit" in first and "object" in first:
        return [fitted.sbdb_table(records)]
    if first.keys() & {"mpc_orb", "epoch_data"}:
        return [fitted.mpc_table(records)]
    if len(sample) == 1 and (inner := _records_within(first)):
        sample, first, records = inner[:_SAMPLE_RECORDS], inner[0], chain(inner)
    else:
        notes = []
    keys = list(dict.fromkeys(chain.from_iterable(sample)))
    if {"Principal_desig", "Designation_and_name"} & {*keys} and {"Peri", "Node"} <= {*keys}:
        return [Table("MPC", _MPC_LABELS, _rows(map(_mpc, records), _MPC_LABELS), "sun", "au")]
    if sum(isinstance(value, str) for value in first.values()) < 2 or "message" in first:
        raise InputError(
            "this JSON holds no orbits from the MPC, SBDB or Horizons, and is no list of records "
            'such as {"a": 40, "e": 0.1, …}: save the orbits as CSV.'
        )
    return [Table("JSON", keys, _rows(records, keys), notes=notes)]


def _notes(outer: _Record) -> Iterator[str]:
    for key, value in outer.items():
        if isinstance(value, str):
            yield f"{key}: {value}"
        elif isinstance(value, dict) and re.match("(?i)meta|head|info|attr", key):
            yield from _notes(value)


def _records(lines: Iterator[Line]) -> Iterator[_Record]:
    """The outermost objects, one at a time: the MPC's list takes gigabytes when it is whole."""
    text, count, failure = "", _LINES_PER_READ, ""
    while more := [line for _, line in islice(lines, count)]:
        text, start = "\n".join([text, *more]), 0
        while (gap := _BETWEEN_RECORDS.match(text, start)) and (start := gap.end()) < len(text):
            try:
                record, start = _DECODER.raw_decode(text, start)
            except (json.JSONDecodeError, RecursionError) as error:
                # It may only go on in the next lines.
                near = text[max(getattr(error, "pos", 0) - 30, 0) :][:50]
                failure, count = " ".join(near.split()), max(count, text.count("\n", start))
                break
            yield record if isinstance(record, dict) else {}
        text = text[start:]
    if text:
        raise InputError(
            f"this JSON is broken or cut short near {failure!r}: mend it, or fetch it again."
        )


def _records_within(outer: _Record) -> list[_Record]:
    """The rows of {"orbits": [{…}, …]}, or of a table that pandas wrote by column or by index."""
    lists = [v for v in outer.values() if isinstance(v, list) and {*map(type, v)} == {dict}]
    if lists or {*map(type, outer.values())} not in ({list}, {dict}):
        return max(lists, key=len, default=[])
    import pandas as pd

    frame = pd.DataFrame({key: pd.Series(cells, dtype=object) for key, cells in outer.items()})
    by_column = any(parse_header(key).role == "e" or key.lower() == "x" for key in outer)
    frame = frame if by_column else frame.T.reset_index(names="label")
    return frame.where(frame.notna(), "").rename(columns=str).to_dict("records")


def _cells(values: Iterable[object]) -> list[str]:
    return ["" if value is None else str(value) for value in values]


def _listed(number: int, cells: object, width: int) -> Row:
    cells = cells if isinstance(cells, list) else []
    return number, _cells(cells), "" if len(cells) == width else miscount(len(cells), width)


def _rows(records: Iterable[_Record], labels: Sequence[str]) -> Iterator[Row]:
    return ((n, _cells(map(record.get, labels)), "") for n, record in enumerate(records, 1))


def _mpc(record: _Record) -> _Record:
    def date(*keys: str) -> str:
        # pandas writes the whole numbers of a column with blanks as 2031.0.
        year, month, day = (cell.removesuffix(".0") for cell in _cells(map(record.get, keys)))
        return year and f"{year.zfill(4)} {month} {day}"

    if "Year_of_perihelion" in record:
        record["Tp"] = date("Year_of_perihelion", "Month_of_perihelion", "Day_of_perihelion")
        # An unperturbed orbit has no epoch: it is the same conic at its perihelion.
        record["Epoch"] = date("Epoch_year", "Epoch_month", "Epoch_day") or record["Tp"]
    title = record.get("Name") or record.get("Principal_desig")
    words = _cells([record.get("Number"), title or record.get("Designation_and_name")])
    record["name"] = " ".join(words)
    return record
