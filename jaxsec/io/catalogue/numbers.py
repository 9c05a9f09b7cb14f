"""Numbers as people and spreadsheets write them."""

import math
import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from jaxsec.errors import InputError

_BLANKS = {"", "-", "--", "?", "na", "n/a", "n.a.", "#n/a", "...", "nan", "null", "none"}
_SPELLINGS = str.maketrans("−–dD’", "--ee'", "°")
_COMMA_AS_POINT = str.maketrans(",.", ".?")
_FULL_WIDTH = re.compile("[\uff01-\uff5e]+")
_PLAIN = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([.,' ])\d{3}(\1\d{3})*((?!\1)[.,]\d*)?")
_YEAR_LAST = re.compile(r"(\d\d?)[-/](\d\d?)[-/]\d{4}")
_EITHER_WAY = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")


def is_number(cell: str) -> bool:
    """Whether the cell is a number with either decimal mark."""
    text = _tidy(cell)
    return bool(_PLAIN.fullmatch(text) or _GROUPED.fullmatch(text))


def _tidy(cell: str) -> str:
    """Without the '… and ="…" that mark text in a spreadsheet."""
    if not cell.isascii():
        # Full-width forms only: 10² is not 102.
        cell = _FULL_WIDTH.sub(lambda wide: unicodedata.normalize("NFKC", wide[0]), cell)
    return cell.strip().lstrip("'=").strip('"').translate(_SPELLINGS).strip()


@dataclass(frozen=True)
class Notation:
    """A file's decimal mark, whether the other mark is known to group thousands, as it may in
    1,234, and whether the day is known to come first, as it may in 01/02/2024."""

    mark: str = "."
    is_grouped: bool = False
    day_first: bool | None = None

    @classmethod
    def detect(cls, cells: Iterable[str], given: str | None) -> "Notation":
        """From the cells that can be read in one way only."""
        votes, groupers, orders = {".": 0, ",": 0}, set(), set()
        for text in map(_tidy, cells):
            if _EITHER_WAY.fullmatch(text):
                continue
            if grouped := _GROUPED.fullmatch(text):
                groupers.add(grouped[1])
                text = text.replace(grouped[1], "")
            if _PLAIN.fullmatch(text):
                for mark in votes:
                    votes[mark] += mark in text
            elif (date := _YEAR_LAST.match(text)) and max(map(int, date.groups())) > 12:
                orders.add(int(date[1]) > 12)
        mark = max(votes, key=votes.__getitem__)
        if given is not None and votes[mark] and not votes[given]:
            raise InputError(f"--decimal contradicts the file, whose mark is {mark!r}: drop it.")
        is_grouped = given is not None or bool(groupers & (votes.keys() - {mark}))
        return cls(given or mark, is_grouped, orders.pop() if len(orders) == 1 else None)

    def numbers(self, cells: list[str]) -> tuple[np.ndarray, dict[int, str]]:
        """A column's numbers, NaN where there is none, and what is wrong with each broken cell."""
        plain = cells if self.mark == "." else (cell.translate(_COMMA_AS_POINT) for cell in cells)
        values, complaints = np.fromiter(map(_float_or_nan, plain), float, len(cells)), {}
        for k in np.flatnonzero(~np.isfinite(values)).tolist():
            try:
                values[k] = self._parse(cells[k])
            except ValueError as error:
                values[k], complaints[k] = math.nan, str(error)
        return values, complaints

    def _parse(self, cell: str) -> float:
        """The number, NaN for a blank, or a `ValueError` that ends a sentence about the cell."""
        if cell.strip().lower() in _BLANKS:
            return math.nan
        text = _tidy(cell)
        if (either := _EITHER_WAY.fullmatch(text)) and either[1] != self.mark:
            if not self.is_grouped:
                raise ValueError(
                    "has a decimal mark or a thousands mark: give --decimal point or comma"
                )
            text = text.replace(either[1], "")
        elif not _PLAIN.fullmatch(text):
            if not (grouped := _GROUPED.fullmatch(text)):
                raise ValueError("is not a finite number")
            text = text.replace(grouped[1], "")
        number = float(text.replace(",", "."))
        if not math.isfinite(number):
            raise ValueError("is not a finite number")
        return number


def _float_or_nan(cell: str) -> float:
    try:
        # Python reads 1_0 as ten.
        return float(cell) if cell and "_" not in cell else math.nan
    except ValueError:
        return math.nan
