"""Result tables as CSV that spreadsheets open properly."""

import re
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import TypeAlias

import numpy as np

from jaxsec.errors import InputError
from jaxsec.io.atomic import atomic_path
from jaxsec.shapes import Numbers

Column: TypeAlias = Numbers | Sequence[object]

_ROWS_PER_BATCH = 10_000
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
# Semicolons and tabs too: where a spreadsheet splits at them, what follows could be a formula.
_NEEDS_QUOTES = re.compile(r'[",;\t\r\n]')


def write_table(
    path: str | Path,
    columns: Mapping[str, Column],
    progress: Callable[[int, int], None] | None = None,
) -> None:
    """Write columns of equal length, each an array or a list, as UTF-8 CSV.

    Floats keep every digit; NaN and None are empty cells. Text that a spreadsheet would run as a
    formula gets an apostrophe in front. `progress` is called with the rows written and their total.
    """
    lengths = {name: len(column) for name, column in columns.items()}
    if len(set(lengths.values())) != 1:
        raise InputError(f"a table needs columns of one length, and these have {lengths}.")
    total = max(lengths.values())
    # Excel needs a byte-order mark to see UTF-8, but some programs take it for part of the header.
    encoding = "utf-8" if all(map(_is_ascii, [list(columns), *columns.values()])) else "utf-8-sig"
    try:
        with (
            atomic_path(path) as temporary,
            temporary.open("w", encoding=encoding, errors="replace", newline="") as file,
        ):
            file.write(",".join(map(_cell, columns)) + "\n")
            for start in range(0, total, _ROWS_PER_BATCH):
                stop = min(start + _ROWS_PER_BATCH, total)
                cells = [_cells(column[start:stop]) for column in columns.values()]
                # A blank line would not count as a row.
                file.writelines((",".join(row) or '""') + "\n" for row in zip(*cells, strict=True))
                if progress:
                    progress(stop, total)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}. Choose another place.") from None


def _is_numeric(column: Column) -> bool:
    return hasattr(column, "dtype") and column.dtype.kind in "fiub"


def _is_ascii(column: Column) -> bool:
    return _is_numeric(column) or all(v.isascii() for v in column if isinstance(v, str))


def _cells(column: Column) -> list[str]:
    if not _is_numeric(column):
        return list(map(_cell, column.tolist() if isinstance(column, np.ndarray) else column))
    values = np.asarray(column)
    present = ~np.isnan(values)
    cells = np.full(len(values), "", dtype=object)
    cells[present] = list(map(repr, values[present].tolist()))
    return cells.tolist()


def _cell(value: object) -> str:
    if not isinstance(value, str):
        return "" if value is None or value != value else str(value)
    if value.startswith(_FORMULA_STARTS) or value.lstrip().startswith(_FORMULA_STARTS):
        value = "'" + value
    return '"' + value.replace('"', '""') + '"' if _NEEDS_QUOTES.search(value) else value
