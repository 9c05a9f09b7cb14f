"""The columns of the tables that the commands write. Angles are in degrees."""

from typing import Any

import numpy as np

from jaxsec.orbits.catalogue import Catalogue
from jaxsec.orbits.elements import Elements
from jaxsec.orbits.planets import Planets
from jaxsec.orbits.rows import TIMES
from jaxsec.secular.mean import MeanOrbit
from jaxsec.secular.propagation import Propagation
from jaxsec.status import Status


def rate_unit(system: Any) -> tuple[str, float]:
    """The unit of tabulated rates, and one radian for each unit of the system's time in it."""
    if system.time_unit in TIMES:
        return "degrees a year", np.degrees(TIMES["yr"] / TIMES[system.time_unit])
    return "degrees for each unit of time", np.degrees(1.0)


def element_columns(elements: Elements, pattern: str = "{}") -> dict[str, np.ndarray]:
    """The six elements, flattened, under names made from `pattern`."""
    return {
        pattern.format(name): np.ravel(value if name in ("a", "e") else np.degrees(value))
        for name, value in elements._asdict().items()
    }


def resonance_labels(system: Any, result: MeanOrbit | Propagation) -> np.ndarray:
    """Such as "3:2 with Neptune". A bare 3:2 would become a time of day in a spreadsheet."""
    names = ["the binary"]
    if isinstance(system, Planets):
        names = [body.name or f"perturber {k}" for k, body in enumerate(system.perturbers)]
    pairs, perturbers = np.reshape(result.resonance, (-1, 2)), np.ravel(result.perturber)
    labels = np.full(len(pairs), "", dtype=object)
    for row in np.flatnonzero(np.isfinite(np.ravel(result.error))):
        labels[row] = f"{pairs[row, 0]}:{pairs[row, 1]} with {names[perturbers[row]]}"
    return labels


def mean_columns(system: Any, catalogue: Catalogue, orbits: MeanOrbit) -> dict[str, Any]:
    """A row for each row of the file."""
    scale = rate_unit(system)[1]
    return {
        "name": catalogue.names,
        "status": Status.labels(orbits.status),
        "error": orbits.error,
        **element_columns(orbits.elements),
        "node_rate": orbits.node_rate * scale,
        "peri_rate": orbits.peri_rate * scale,
        "longitude_rate": orbits.longitude_rate * scale,
        "q": orbits.elements.a * (1 - orbits.elements.e),
        "resonance": resonance_labels(system, orbits),
        "epoch": catalogue.epochs,
        "line": catalogue.lines,
        "note": catalogue.problems,
    }


def orbit_columns(
    system: Any, elapsed: np.ndarray, result: Propagation, elements: dict[str, Elements]
) -> dict[str, Any]:
    """A row for each orbit and time. `elements` are (…, T), under the patterns of their names."""

    def repeated(values: Any) -> np.ndarray:
        return np.repeat(values, len(elapsed))

    columns = {
        "status": Status.labels(repeated(result.status)),
        "error": repeated(result.error),
        "t": np.tile(elapsed, np.size(result.status)),
    }
    for pattern, values in elements.items():
        columns |= element_columns(values, pattern)
    last = {"resonance": resonance_labels(system, result), "left_at": result.left_at}
    return columns | {name: repeated(values) for name, values in last.items()}


def with_refused_rows(
    columns: dict[str, Any], catalogue: Catalogue, taken: np.ndarray, outputs: int, status: Any
) -> dict[str, Any]:
    """`orbit_columns` of the `taken` rows, with names, and one row in place for each other."""
    is_taken = np.isin(np.arange(len(catalogue)), taken)
    row = np.repeat(np.arange(len(catalogue)), np.where(is_taken, outputs, 1))
    table = {"name": np.array(catalogue.names, dtype=object)[row]}
    for name, values in columns.items():
        table[name] = np.full(len(row), "" if values.dtype == object else np.nan, values.dtype)
        table[name][is_taken[row]] = values
    return table | {
        "status": Status.labels(status[row]),
        "epoch": catalogue.epochs[row],
        "line": catalogue.lines[row],
        "note": np.array(catalogue.problems, dtype=object)[row],
    }
