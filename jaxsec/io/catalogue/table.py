"""What every format is reduced to: named columns of text, and what the format says of them."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field
from itertools import islice
from typing import NamedTuple

import numpy as np

from jaxsec.errors import InputError
from jaxsec.orbits.catalogue import Centre

TEXT = np.dtypes.StringDType()
_ROWS_PER_BATCH = 500

# (line, cells, fault). A row with a fault may have any number of cells.
Row = tuple[int, Sequence[str], str]


class Cells(NamedTuple):
    """Arrays with an entry for each row. `columns` are keyed by their place among the labels."""

    lines: np.ndarray
    faults: np.ndarray
    columns: dict[int, np.ndarray]


@dataclass(frozen=True)
class Table:
    """A label may state its column's unit, as in "a (km)".

    Attributes:
        centre: What the format or the file says beyond doubt.
        units: Those of lengths and times that state none, as in --units. Angles are then degrees.
        notes: Titles, comments and metadata. They are complete once the rows have been read.
        origin: The centre as Horizons names it, which may be any body.
    """

    format: str
    labels: Sequence[str]
    rows: Iterable[Row]
    centre: Centre | None = None
    units: str | None = None
    notes: list[str] = field(default_factory=list)
    gm: float | None = None
    is_equatorial: bool = False
    origin: str = ""

    def cells(self, places: Collection[int]) -> Cells:
        """Read the rows, and keep the columns at these places."""
        rows, blank = iter(self.rows), [""] * len(self.labels)
        lines, faults = [], []
        parts: dict[int, list[np.ndarray]] = {place: [] for place in places}
        while batch := list(islice(rows, _ROWS_PER_BATCH)):
            numbers, cells, complaints = zip(*batch, strict=True)
            if min(map(len, cells)) < len(blank):
                cells = tuple([*row, *blank] for row in cells)
            lines.append(np.array(numbers))
            faults.append(np.array(complaints, TEXT))
            for place, part in parts.items():
                part.append(np.array([row[place] for row in cells], TEXT))
        if not lines:
            raise InputError("it has a header but no orbits: add a row for each.")
        joined = {place: np.concatenate(parts.pop(place)) for place in list(parts)}
        return Cells(np.concatenate(lines), np.concatenate(faults), joined)


def miscount(cells: int, columns: int) -> str:
    """The fault of a row with too many or too few cells."""
    return f"the row has {cells} cells for {columns} columns"
