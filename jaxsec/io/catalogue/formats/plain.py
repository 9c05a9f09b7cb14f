"""Tables with a header, as people, spreadsheets and programs write them."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, islice

from jaxsec.errors import InputError
from jaxsec.io.catalogue.columns import choose_columns
from jaxsec.io.catalogue.formats import cells as splitting
from jaxsec.io.catalogue.headers import BINARY, parse_header, words_of
from jaxsec.io.catalogue.numbers import is_number
from jaxsec.io.catalogue.options import Options
from jaxsec.io.catalogue.source import Line
from jaxsec.io.catalogue.table import Row, Table, miscount
from jaxsec.io.catalogue.units import FACTORS

_SAMPLE_ROWS = 200
_LONGEST_HEADER = 20_000
# A title may well mention fewer.
_ROLES_OF_HEADER = 5
_TOTAL = re.compile(r"\s*(totals?|sum)\s*", re.IGNORECASE)
Record = tuple[int, list[str]]


def read_plain(head: Sequence[Line], lines: Iterable[Line], options: Options) -> Table:
    """The labels are those of the header, or those that the user lists."""
    if labels := list(options.labels):
        start, delimiter = _find_first_row(head, len(labels))
    else:
        start, delimiter, labels = _find_header(head, options.requests)
    while labels and not labels[-1].strip():
        labels.pop()
    notes = [text for number, text in head if number < start + bool(options.labels)]
    body = (line for line in lines if line[0] > start)
    records = splitting.records(body, delimiter, len(labels), notes)
    sample = list(islice(records, _SAMPLE_ROWS))
    if sample and _is_unit_row(sample[0][1]):
        labels = _with_units(labels, *sample.pop(0))
    shape = _Shape.of(labels, delimiter, options.requests, sample)
    return Table("table", labels, shape.rows(chain(sample, records)), notes=notes)


def _roles_in(labels: Iterable[str]) -> int:
    return len({parse_header(label).role for label in labels if len(label) < 80} - {"", *BINARY})


def _find_header(head: Sequence[Line], requests: Sequence[str]) -> tuple[int, str, list[str]]:
    """The line with the most known labels, up to the first row of numbers under one."""
    wanted = {item.partition("=")[2].strip() for item in requests} - {""}
    best, found = 2, None
    for number, text in head:
        splits = list(splitting.header_splits(text[:_LONGEST_HEADER]))
        if max(sum(map(is_number, labels)) for _, labels in splits) >= 3:
            if best >= _ROLES_OF_HEADER and not text.startswith("#"):
                break
            continue
        scores = [
            _roles_in(labels)
            + sum(label.strip() in wanted for label in labels if not _roles_in([label]))
            for _, labels in splits
        ]
        if max(scores) >= best:
            best = max(scores)
            found = number, [s for s, score in zip(splits, scores, strict=True) if score == best]
    below = [text for k, text in head if found and k > found[0] and text.strip() and text[0] != "#"]
    # A sentence may have an "a" and a "planet" in it, but it has no row of numbers below.
    half = len(found[1][0][1]) // 2 if found else 0
    if not found or not (best >= _ROLES_OF_HEADER or any(_delimiter_of(t, half) for t in below)):
        raise InputError(
            "this is in none of the formats that jaxsec reads, and no line is a header such as "
            "name,a,e,i,node,peri,M or x,y,z,vx,vy,vz. If its header has other words, give "
            "--columns a=HEADER,e=HEADER,… If it has none, add one, or list all the columns in "
            "order, as in --columns a,e,i,node,peri,M."
        )
    # "flag delta" may be one label or two, and only the rows tell.
    number, splits = found
    delimiter, labels = max(splits, key=lambda split: splitting.rows_that_fit(below, *split))
    # NumPy's savetxt, for one, writes any header above rows that it separates its own way.
    if below and not any(len(splitting.split(text, delimiter)) > 2 for text in below):
        delimiter = _delimiter_of(below[0], len(labels)) or delimiter
    return number, delimiter, labels


def _delimiter_of(text: str, width: int) -> str | None:
    """The delimiter that makes this a row of numbers."""
    counts = {d: sum(map(is_number, splitting.split(text, d))) for d in splitting.DELIMITERS}
    enough = [delimiter for delimiter, count in counts.items() if count >= min(4, width)]
    # Decimal commas make numbers of fragments too, so the comma must do better than the others.
    return max(enough, key=lambda d: (counts[d], d != ","), default=None)


def _find_first_row(head: Sequence[Line], width: int) -> tuple[int, str]:
    """For labels given by hand: the last line that is not data, and the delimiter."""
    start = 0
    for number, text in head:
        if not text.startswith("#") and (delimiter := _delimiter_of(text, width)):
            return start, delimiter
        if start == number - 1 and not any(map(is_number, re.split(r"[\s,;|]+", text)[1:])):
            start = number
    raise InputError(f"no line has the {width} cells that --columns lists: check the list.")


def _is_unit_row(cells: list[str]) -> bool:
    units = {"".join(words_of(cell)).lower() for cell in cells}
    known = any(units & FACTORS[dimension].keys() for dimension in ("length", "speed", "angle"))
    return known and not any(map(is_number, cells))


def _with_units(labels: list[str], number: int, units: list[str]) -> list[str]:
    if len(units) < len(labels):
        raise InputError(
            f"line {number} has units for only some columns: write them in the header, as a (au)."
        )
    return [f"{label} ({unit.strip('()[] ')})" for label, unit in zip(labels, units, strict=False)]


@dataclass(frozen=True)
class _Shape:
    """What a whole row looks like. It may stop after `least` cells, where only notes follow."""

    labels: list[str]
    delimiter: str
    name_at: int | None
    e_at: int | None
    number_at: int
    least: int

    @classmethod
    def of(
        cls, labels: list[str], delimiter: str, requests: Sequence[str], sample: list[Record]
    ) -> "_Shape":
        names, columns, _ = choose_columns(labels, requests)
        numbers = [column.place for column in columns.values() if column.place is not None]
        # A short row may have lost any of its cells, unless what it lacks is seldom a number.
        full = [cells for _, cells in sample if len(cells) == len(labels)]
        filled = [
            k
            for k in range(max(numbers) + 1, len(labels))
            if 2 * sum(is_number(cells[k]) for cells in full) >= len(sample)
        ]
        name_at, e_at = next(iter(names), None), columns["e"].place if "e" in columns else None
        return cls(labels, delimiter, name_at, e_at, numbers[0], max(numbers + filled) + 1)

    def rows(self, records: Iterable[Record]) -> Iterator[Row]:
        width = len(self.labels)
        for number, cells in records:
            if len(cells) != width or self.delimiter == "\t":
                cells = self._fitted(cells)
            is_odd = len(cells) != width or not cells[self.number_at].rstrip()[-1:].isdigit()
            if is_odd and self._repeats_header(number, cells):
                continue
            fault = ""
            if len(cells) < self.least or (is_odd and "".join(cells[width:]).strip()):
                fault = miscount(len(cells), width)
            elif self.name_at is not None and _TOTAL.fullmatch("".join(cells[self.name_at :][:1])):
                fault = "the row is a spreadsheet's total: delete it, or rename the object"
            yield number, cells, fault

    def _fitted(self, cells: list[str]) -> list[str]:
        width = len(self.labels)
        if self.delimiter == splitting.SPACES:
            return splitting.join_words(cells, width, self.name_at, self.e_at, self.least < width)
        if self.delimiter == "\t" and self.labels[0] and ("" in cells or "" in self.labels):
            # Runs of tabs may only line the columns up, and so may spaces among them.
            filled = [cell for cell in cells if cell]
            if "" in self.labels:
                filled = re.split(r"\s{2,}|\t", "\t".join(cells).strip())
            if len(filled) == sum(map(bool, self.labels)):
                remaining = iter(filled)
                return [next(remaining) if label else "" for label in self.labels]
        return cells

    def _repeats_header(self, number: int, cells: list[str]) -> bool:
        """Files joined end to end repeat their header, which must not change."""
        if any(map(is_number, cells)) or _roles_in(cells) < _ROLES_OF_HEADER:
            return False
        if words_of(" ".join(cells)) != words_of(" ".join(self.labels)):
            raise InputError(f"line {number} starts a table with other columns: save it apart.")
        return True
