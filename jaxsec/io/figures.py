"""Figures to files, and the tables that they are drawn from."""

import re
from pathlib import Path
from typing import TYPE_CHECKING

from jaxsec.errors import InputError
from jaxsec.io.atomic import atomic_path, check_writable
from jaxsec.status import Status

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

_SUFFIXES = (".png", ".pdf", ".svg")
_MOST_NAMESAKES = 20


def check_figure_path(path: str | Path) -> Path:
    """Refuse, before any work is done, a name that a figure cannot be saved under."""
    if Path(path).suffix.lower() not in _SUFFIXES:
        raise InputError(f"the figure {path} must end in one of {', '.join(_SUFFIXES)}.")
    return check_writable(path)


def save_figure(figure: "Figure", path: str | Path) -> None:
    """Write a figure atomically, in the format that its suffix names."""
    with atomic_path(check_figure_path(path)) as temporary:
        figure.savefig(temporary)


def check_table_and_figure(table: Path, figure: Path | None) -> None:
    """Refuse, before any work is done, names that cannot both be written."""
    check_writable(table)
    if figure and check_figure_path(figure).resolve() == table.resolve():
        raise InputError(f"the table and the figure would both be {table}: end --out in .csv.")


def read_proper_table(path: Path) -> "pd.DataFrame":
    """What a figure needs of a table that `jaxsec proper` wrote."""
    import pandas as pd

    numbers = [form.format(x) for form in ("{}", "{}_error", "mean_{}") for x in "aei"]
    kinds = dict.fromkeys(("name", "status", "resonance", "motion", "insecure"), "str")
    kinds |= dict.fromkeys((*numbers, "amplitude"), "float")
    missing = {name: ["", "nan"] for name, kind in kinds.items() if kind == "float"}
    try:
        table = pd.read_csv(
            path, usecols=list(kinds), dtype=kinds, keep_default_na=False, na_values=missing
        )
        for status in {*table["status"].unique()} - {*map(str, Status)}:
            raise ValueError(f"{status!r} is no status")
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from None
    except ValueError as error:
        raise InputError(
            f"{path} is not a table as `jaxsec proper` writes it ({str(error).strip()}): give one."
        ) from None
    return table


def rows_named(names: "pd.Series", wanted: str) -> list[int]:
    """Those with this name, or else with these words in theirs, as "(4) Vesta" has Vesta."""
    found = names == wanted
    if not found.any():
        found = names.str.contains(rf"(?<!\w){re.escape(wanted)}(?!\w)", case=False)
    if not 1 <= found.sum() <= _MOST_NAMESAKES:
        raise InputError(f"{found.sum():,} rows are named {wanted!r}: give a name from the table.")
    return found.to_numpy().nonzero()[0].tolist()
