"""Results at a prompt and in a notebook: a short table with a row for each orbit.

A named tuple returns `as_text` from `__repr__` and `as_html` from `_repr_html_`. Its `status` gives
the shape of the batch; without one, its fields broadcast to it.
"""

import html
import math
import sys
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from jaxsec.status import Status

# The orbits shown at each end of a batch, and the characters in a line of text.
_ENDS, _WIDTH = 3, 100
_NOTE = "Angles are in radians. js.to_pandas(system, result) gives the whole table."


class _View(NamedTuple):
    """`rows` are those of a table, its header first. `arrays` did not fit into it."""

    title: str
    rows: list[list[str]]
    arrays: str


def as_text(self: tuple) -> str:
    """For `__repr__`."""
    view = _view(self)
    if view is None:
        return _outline(self)
    if not view.rows or len(view.rows[0]) == 2:
        lines = [f"  {key:<15} {value}" for key, value in view.rows]
    else:
        lines = list(_aligned(view.rows))
    return "\n".join(filter(None, [view.title, *lines, view.arrays]))


def as_html(self: tuple) -> str:
    """For `_repr_html_`."""
    view = _view(self)
    if view is None:
        return f"<pre>{html.escape(_outline(self))}</pre>"
    rows = "".join(
        f"<tr><th>{html.escape(first)}</th>"
        + "".join(f"<td>{html.escape(cell)}</td>" for cell in rest)
        + "</tr>"
        for first, *rest in view.rows
    )
    return (
        f"<div><b>{html.escape(view.title)}</b><table>{rows}</table>"
        f"<small>{html.escape(view.arrays)} {_NOTE}</small></div>"
    )


def _fields(result: tuple, prefix: str = "") -> Iterator[tuple[str, object]]:
    """Under the names by which they are reached, such as `elements.a`."""
    for name, value in zip(getattr(result, "_fields", ()), result, strict=True):
        if hasattr(value, "_fields"):
            yield from _fields(value, f"{prefix}{name}.")
        else:
            yield prefix + name, value


def _outline(result: tuple) -> str:
    """As any named tuple prints."""
    names = getattr(result, "_fields", ())
    fields = ", ".join(f"{name}={value!r}" for name, value in zip(names, result, strict=True))
    return f"{type(result).__name__}({fields})"


def _is_readable(value: object) -> bool:
    """Not so a tracer, a quantity, or whatever `jax.tree.map` has put in an array's place."""
    jax = sys.modules.get("jax")
    if jax and isinstance(value, jax.Array):
        try:
            value = np.asarray(value)
        except jax.errors.TracerArrayConversionError:
            return False
    is_plain = type(value) is np.ndarray or isinstance(value, np.generic | int | float)
    return is_plain and np.asarray(value).dtype.kind in "fiub"


def _view(result: tuple) -> _View | None:
    given = {name: value for name, value in _fields(result) if value is not None}
    if not given or not all(map(_is_readable, given.values())):
        return None
    fields = {name: np.asarray(value) for name, value in given.items()}
    if "status" not in fields:
        try:
            fields = dict(zip(fields, np.broadcast_arrays(*fields.values()), strict=True))
        except ValueError:
            return None
    fields = dict(sorted(fields.items(), key=lambda field: field[0] != "status"))
    shape = next(iter(fields.values())).shape
    columns = {
        name: values
        for name, values in fields.items()
        if values.shape == shape or (name == "resonance" and values.shape == (*shape, 2))
    }
    others = ", ".join(f"{name} {x.shape}" for name, x in fields.items() if name not in columns)
    title = type(result).__name__ + _summary(shape, fields.get("status"))
    return _View(title, _rows(shape, columns), others and f"Arrays: {others}.")


def _summary(shape: tuple[int, ...], status: np.ndarray | None) -> str:
    if not shape:
        return "" if status is None or (code := _status(status)) is None else f": {code.message}"
    size = " × ".join(f"{length:,}" for length in shape)
    text = f" of {size} orbit{'s' * (shape != (1,))}"
    if status is None or not status.size:
        return text
    counts = zip(*np.unique(status, return_counts=True), strict=True)
    return f"{text}: " + ", ".join(f"{count:,} {_cell('status', code)}" for code, count in counts)


def _rows(shape: tuple[int, ...], columns: dict[str, np.ndarray]) -> list[list[str]]:
    if not shape:
        return [[name, _cell(name, value)] for name, value in columns.items()]
    count = math.prod(shape)
    is_cut = count > 2 * _ENDS + 1
    shown = [*range(_ENDS), *range(count - _ENDS, count)] if is_cut else range(count)
    rows = [
        [", ".join(map(str, index)), *(_cell(name, x[index]) for name, x in columns.items())]
        for index in (np.unravel_index(place, shape) for place in shown)
    ]
    if is_cut:
        rows.insert(_ENDS, ["…"] * len(rows[0]))
    return [["", *columns], *rows]


def _status(code: np.ndarray) -> Status | None:
    return Status(int(code)) if code.dtype.kind in "iu" and int(code) in set(Status) else None


def _cell(name: str, value: np.ndarray) -> str:
    if name == "status" and (status := _status(value)) is not None:
        return str(status)
    if value.ndim:
        return f"{value[0]}:{value[1]}" if value.any() else "none"
    return f"{value:.6g}" if value.dtype.kind == "f" else str(value)


def _aligned(rows: list[list[str]]) -> Iterator[str]:
    """The lines of a table. Columns that would not fit go on in a block below."""
    columns = [[cell.rjust(max(map(len, x)) + 2) for cell in x] for x in zip(*rows, strict=True)]
    lines = columns[0]
    for column in columns[1:]:
        if len(lines[0]) + len(column[0]) > _WIDTH:
            yield from lines
            lines = columns[0]
        lines = [line + cell for line, cell in zip(lines, column, strict=True)]
    yield from lines
