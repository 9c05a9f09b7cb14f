"""Lines of a table into cells, so that a broken line never spoils its neighbours."""

import csv
import re
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice

from jaxsec.io.catalogue.numbers import is_number
from jaxsec.io.catalogue.source import Line

SPACES = " "
DELIMITERS = (",", ";", "\t", "|", SPACES)

_WORD = re.compile(r'"([^"]*)"|(\S+)')
_VALUE = re.compile(r"\W*\d")
_BELOW_ONE = re.compile(r"0|[.,]")
_LABEL = re.compile(
    r'"[^"]*"|[^\s(\[]+(?:\s*[(\[][^)\]]*[)\]]| (?i:(?:au|km)(?:/\w+)?|deg|rad)(?!\S))*'
)
_GAP = re.compile(r"\s{2,}|\t")
_NO_CONTENT = re.compile(r"""[\s,;|"'=:+_*-]*|```\w*\s*""")
_LINES_PER_CELL = 20


def split(text: str, delimiter: str) -> list[str]:
    """The cells of one line. If a quote stays open, the last ends with a newline."""
    if delimiter == SPACES:
        text = text.partition(" # ")[0]
        if '"' not in text:
            return text.split()
        return [quoted or bare for quoted, bare in _WORD.findall(text)]
    if '"' in text:
        try:
            return next(csv.reader([text + "\n"], delimiter=delimiter, skipinitialspace=True))
        except csv.Error:
            pass  # A cell past the csv module's limit on length.
    return text.split(delimiter)


def header_splits(text: str) -> Iterator[tuple[str, list[str]]]:
    """Each (delimiter, labels) that a header could be. It may stand in a comment."""
    text = re.sub(r"^ *(#+|%+|//|!) *(columns? *:)?", "", text, flags=re.IGNORECASE)
    for delimiter in DELIMITERS[:-1]:
        yield delimiter, split(text, delimiter)
    yield SPACES, _GAP.split(text.strip())
    # A unit belongs to the word before it.
    yield SPACES, _LABEL.findall(text)


def rows_that_fit(lines: Sequence[str], delimiter: str, labels: Sequence[str]) -> int:
    """How many of the first lines have a cell for each label."""
    rows = records(enumerate(lines[:50]), delimiter, len(labels), [])
    return sum(len(cells) == len(labels) for _, cells in rows)


def records(
    lines: Iterable[Line], delimiter: str, width: int, notes: list[str]
) -> Iterator[tuple[int, list[str]]]:
    """(line, cells) of every row. Blank rows and rules are none, and comments go to `notes`."""
    lines = iter(lines)
    ahead: deque[Line] = deque()
    while line := (ahead.popleft() if ahead else next(lines, None)):
        number, text = line
        if _NO_CONTENT.fullmatch(text):
            continue
        if _is_comment(text.lstrip(), delimiter, width):
            notes.append(text)
            continue
        cells = split(text, delimiter)
        if cells and cells[-1].endswith("\n"):
            ahead.extend(islice(lines, _LINES_PER_CELL - len(ahead)))
            cells = _close_quote(text, ahead, delimiter, width) or text.split(delimiter)
        elif delimiter == SPACES and len(cells) > width:
            aligned = _GAP.split(text.strip())
            cells = aligned if len(aligned) == width else cells
        yield number, cells


def _is_comment(text: str, delimiter: str, width: int) -> bool:
    """A whole row that starts like "#12" is an object of that name."""
    if not text.startswith(("#", "%", "//")):
        return False
    return not (text[1:2].isalnum() and len(split(text, delimiter)) == width)


def _close_quote(text: str, ahead: deque[Line], delimiter: str, width: int) -> list[str] | None:
    """Take from `ahead` the rest of a cell that has line breaks. None if the quote is a stray."""
    for count, (_, following) in enumerate(ahead, 1):
        if text.rpartition('"')[2].count(delimiter) >= width - 1:
            break
        text += "\n" + following
        try:
            cells = next(csv.reader([text], delimiter=delimiter, strict=True))
        except csv.Error:
            continue
        if len(cells) != width:
            break
        for _ in range(count):
            ahead.popleft()
        return cells
    return None


def join_words(
    cells: list[str], width: int, name_at: int | None, e_at: int | None, has_notes: bool
) -> list[str]:
    """Give the surplus words of a row split at spaces to its last column's text, or its name."""
    if has_notes:
        while len(cells) > width and not any(map(_VALUE.match, cells[-2:])):
            cells = [*cells[:-2], " ".join(cells[-2:])]
    if name_at is None or len(cells) <= width:
        return cells
    end = name_at + len(cells) - width + 1
    words = cells[name_at:end]
    if any(is_number(word) and not word.isdigit() for word in words):
        return cells
    # In "Alder 40 0.1 …" the 40 may be part of the name, or the row may have a value too many.
    if (
        words[-1].isdigit()
        and e_at is not None
        and e_at > name_at
        and _BELOW_ONE.match(cells[e_at])
    ):
        return cells
    return [*cells[:name_at], " ".join(words), *cells[end:]]
