"""The columns of the tables that the commands write. Angles are in degrees."""

from collections.abc import Sequence
from typing import TypeAlias

import numpy as np

from jaxsec.errors import InputError
from jaxsec.orbits.catalogue import Catalogue
from jaxsec.orbits.elements import Elements
from jaxsec.orbits.planets import Planets
from jaxsec.orbits.rows import TIMES
from jaxsec.orbits.system import System
from jaxsec.secular.mean import MeanOrbit
from jaxsec.secular.propagation import Propagation
from jaxsec.secular.proper import ProperOrbit
from jaxsec.secular.verdict import Libration
from jaxsec.shapes import Codes, Values
from jaxsec.status import Status

Columns: TypeAlias = dict[str, np.ndarray]


def rate_unit(system: System | Planets) -> tuple[str, float]:
    """The unit of tabulated rates, and one radian for each unit of the system's time in it."""
    if system.time_unit in TIMES:
        return "degrees a year", np.degrees(TIMES["yr"] / TIMES[system.time_unit])
    return "degrees for each unit of time", np.degrees(1.0)


def element_columns(elements: Elements, pattern: str = "{}") -> Columns:
    """The six elements, flattened, under names made from `pattern`."""
    return {
        pattern.format(name): np.ravel(value if name in ("a", "e") else np.degrees(value))
        for name, value in elements._asdict().items()
    }


def resonance_labels(
    system: System | Planets, result: MeanOrbit | Propagation | ProperOrbit | Libration
) -> np.ndarray:
    """Such as "3:2 with Neptune". A bare 3:2 would become a time of day in a spreadsheet."""
    names = ["the binary"]
    if isinstance(system, Planets):
        names = [body.name or f"perturber {k}" for k, body in enumerate(system.perturbers)]
    pairs, perturbers = np.reshape(result.resonance, (-1, 2)), np.ravel(result.perturber)
    if perturbers.max(initial=0) >= len(names):
        raise InputError("the result has more perturbers than this system: give its own system.")
    labels = np.full(len(pairs), "", dtype=object)
    for row in np.flatnonzero(pairs[:, 0] > 0):
        labels[row] = f"{pairs[row, 0]}:{pairs[row, 1]} with {names[perturbers[row]]}"
    return labels


def notes(status: Codes, numbers: Values, problems: Sequence[str] | None = None) -> np.ndarray:
    """Each row's problem in the file, or else, where `numbers` is NaN, its status's message."""
    messages = np.array([code.message for code in Status], dtype=object)
    text = np.where(np.isnan(np.ravel(numbers)), messages[np.ravel(status)], "")
    return text if problems is None else _or_else(problems, text)


def mean_orbit_columns(system: System | Planets, orbits: MeanOrbit) -> Columns:
    """A row for each orbit."""
    scale = rate_unit(system)[1]
    return {
        "status": Status.labels(np.ravel(orbits.status)),
        "error": np.ravel(orbits.error),
        **element_columns(orbits.elements),
        "node_rate": np.ravel(orbits.node_rate) * scale,
        "peri_rate": np.ravel(orbits.peri_rate) * scale,
        "longitude_rate": np.ravel(orbits.longitude_rate) * scale,
        "q": np.ravel(orbits.elements.a * (1 - orbits.elements.e)),
        "resonance": resonance_labels(system, orbits),
    }


def mean_columns(system: System | Planets, catalogue: Catalogue, orbits: MeanOrbit) -> Columns:
    """A row for each row of the file."""
    return {
        "name": np.array(catalogue.names, dtype=object),
        **mean_orbit_columns(system, orbits),
        "epoch": catalogue.epochs,
        "line": catalogue.lines,
        "note": notes(orbits.status, orbits.longitude_rate, catalogue.problems),
    }


def orbit_columns(
    system: System | Planets,
    elapsed: np.ndarray,
    result: Propagation,
    elements: dict[str, Elements],
) -> Columns:
    """A row for each orbit and time. `elements` are (…, T), under the patterns of their names."""

    def repeated(values: Values) -> np.ndarray:
        return np.repeat(values, len(elapsed))

    columns = {
        "status": Status.labels(repeated(result.status)),
        "error": repeated(result.error),
        "t": np.tile(elapsed, np.size(result.status)),
    }
    for pattern, values in elements.items():
        columns |= element_columns(values, pattern)
    last = {"resonance": resonance_labels(system, result), "left_at": result.left_at}
    columns |= {name: repeated(values) for name, values in last.items()}
    return columns | {"note": notes(repeated(result.status), result.states[..., 0])}


def with_refused_rows(
    columns: Columns, catalogue: Catalogue, taken: np.ndarray, outputs: int, status: np.ndarray
) -> Columns:
    """`orbit_columns` of the `taken` rows, with names, and one row in place for each other."""
    is_taken = np.isin(np.arange(len(catalogue)), taken)
    row = np.repeat(np.arange(len(catalogue)), np.where(is_taken, outputs, 1))
    table = {"name": np.array(catalogue.names, dtype=object)[row]}
    for name, values in columns.items():
        table[name] = np.full(len(row), "" if values.dtype == object else np.nan, values.dtype)
        table[name][is_taken[row]] = values
    why = np.where(is_taken[row], table.pop("note"), notes(status[row], table["t"]))
    return table | {
        "status": Status.labels(status[row]),
        "epoch": catalogue.epochs[row],
        "line": catalogue.lines[row],
        "note": _or_else(np.array(catalogue.problems, dtype=object)[row], why),
    }


def _or_else(first: Sequence[str] | np.ndarray, second: np.ndarray) -> np.ndarray:
    texts = np.asarray(first, dtype=object)
    return np.where(texts != "", texts, second)
