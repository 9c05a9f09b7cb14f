"""What every format is reduced to: named columns of text, and what the format says of them."""

import marshal
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain, islice, zip_longest
from typing import NamedTuple

import numpy as np

from jaxsec.errors import InputError
from jaxsec.orbits.catalogue import Centre

_ROWS_PER_BATCH = 500

# (line, cells, fault). A row with a fault may have any number of cells.
Row = tuple[int, Sequence[str], str]


class Cells(NamedTuple):
    """Each row's line, the faults by row, and the columns by their place among the labels."""

    lines: np.ndarray
    faults: dict[int, str]
    # Packed in batches, a column takes a quarter of the memory of its strings.
    packed: dict[int, list[bytes]]

    def column(self, place: int) -> Iterator[str]:
        return chain.from_iterable(map(marshal.loads, self.packed[place]))


@dataclass(frozen=True)
class Table:
    """A label may state its column's unit, as in "a (km)".

    Attributes:
        centre: What the format or the file says beyond doubt.
        units: Those of lengths and times that state none, as in --units. Angles are then degrees.
        notes: Titles, comments and metadata. They are complete once the rows have been read.
        frame: What the format or the file says of its axes beyond doubt, in its own words.
        origin: The centre as Horizons names it, which may be any body.
    """

    format: str
    labels: Sequence[str]
    rows: Iterable[Row]
    centre: Centre | None = None
    units: str | None = None
    notes: list[str] = field(default_factory=list)
    gm: float | None = None
    frame: str = ""
    origin: str = ""

    def cells(self, places: Collection[int]) -> Cells:
        """Read the rows, and keep the columns at these places."""
        rows, faults = iter(self.rows), dict[int, str]()
        lines: list[np.ndarray] = []
        packed: dict[int, list[bytes]] = {place: [] for place in places}
        while batch := list(islice(rows, _ROWS_PER_BATCH)):
            numbers, cells, complaints = zip(*batch, strict=True)
            start = len(lines) * _ROWS_PER_BATCH
            faults |= {k: fault for k, fault in enumerate(complaints, start) if fault}
            lines.append(np.array(numbers))
            # The labels lead, so that there are enough columns even if every row is short.
            columns = list(zip_longest(self.labels, *cells, fillvalue=""))
            for place, batches in packed.items():
                batches.append(marshal.dumps(columns[place][1:]))
        if not lines:
            raise InputError("it has a header but no orbits: add a row for each.")
        return Cells(np.concatenate(lines), faults, packed)


def miscount(cells: int, columns: int) -> str:
    """The fault of a row with too many or too few cells."""
    return f"the row has {cells} cells for {columns} columns"
