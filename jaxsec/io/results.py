"""The columns of the tables that the commands write. Angles are in degrees."""

from itertools import takewhile
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from jaxsec.errors import InputError
from jaxsec.orbits.catalogue import Catalogue
from jaxsec.orbits.elements import Elements
from jaxsec.orbits.hosts import host_names
from jaxsec.orbits.planets import Planets
from jaxsec.orbits.system import System
from jaxsec.orbits.units import ratio
from jaxsec.secular.mean import MeanOrbit
from jaxsec.secular.propagation import Propagation
from jaxsec.secular.proper import ProperOrbit
from jaxsec.secular.verdict import Libration
from jaxsec.shapes import Codes, Values
from jaxsec.status import Status

if TYPE_CHECKING:
    from jaxsec.theories.kozai.cycles import KozaiCycle

Columns: TypeAlias = dict[str, np.ndarray]

# What to doubt in a row that has numbers all the same.
_DOUBTS = {
    Status.LEFT_DOMAIN: "the orbit is secular at its epoch but not for the whole span, so its "
    "later path and its proper elements may be off by more than their errors",
    Status.RESONANT: "a mean-motion resonance acts on the orbit, so its mean a need not stay, and "
    "its rates may be off by more than their errors",
    Status.NOT_CONVERGED: "the series leave a large remainder here, so the numbers are rough: see "
    "their errors",
    Status.CLOSE_ENCOUNTER: "the orbit can come close to a perturber, and one such pass may change "
    "all of these numbers",
    Status.CROSSING: "the orbit crosses a perturber's, so the numbers hold only while a resonance "
    "keeps the two apart",
    Status.STEP_LIMIT: "the solver ran out of steps, so the numbers cover only a part of the span",
}


def rate_unit(system: System | Planets) -> tuple[str, float]:
    """The unit of tabulated rates, and one radian for each unit of the system's time in it."""
    if np.isfinite(year := ratio("yr", system.time_unit, "time")):
        return "degrees a year", np.degrees(year)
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
    names = _perturber_names(system)
    pairs, perturbers = np.reshape(result.resonance, (-1, 2)), np.ravel(result.perturber)
    if perturbers.max(initial=0) >= len(names):
        raise InputError("the result has more perturbers than this system: give its own system.")
    # A million rows have a few hundred resonances.
    keys = (pairs[:, 0].astype(np.int64) << 36) + (pairs[:, 1].astype(np.int64) << 4) + perturbers
    _, firsts, places = np.unique(keys, return_index=True, return_inverse=True)
    labels = [
        f"{p}:{q} with {names[k]}" if p > 0 else ""
        for (p, q), k in zip(pairs[firsts], perturbers[firsts], strict=True)
    ]
    return np.array(labels, dtype=object)[places]


def _perturber_names(system: System | Planets) -> list[str]:
    if isinstance(system, Planets):
        return [body.name or f"perturber {k}" for k, body in enumerate(system.perturbers)]
    return ["the binary"]


def closing_columns(
    system: System | Planets,
    result: MeanOrbit | Propagation | ProperOrbit,
    numbers: Values,
    mean_a: Values,
    repeats: int = 1,
) -> Columns:
    """The note on each row's `numbers`, and its host if it has a `mean_a`.

    Each orbit has `repeats` rows. The note names the planet that an orbit crosses or nears.
    """
    status, perturber = np.repeat(result.status, repeats), np.repeat(result.perturber, repeats)
    note = notes(status, numbers)
    is_near = np.isin(status, (Status.CROSSING, Status.CLOSE_ENCOUNTER))
    for k, name in enumerate(_perturber_names(system)) if isinstance(system, Planets) else ():
        rows = np.flatnonzero(is_near & (perturber == k))
        named = {
            text: text.replace("the perturber", "a perturber").replace("a perturber", name)
            for text in {*note[rows]}
        }
        note[rows] = [named[text] for text in note[rows]]
    if result.host is None:
        return {"note": note}
    hosts = host_names(system, np.repeat(result.host, repeats))
    return {"note": note, "host": np.where(np.isfinite(np.ravel(mean_a)), hosts, "")}


def notes(status: Codes, numbers: Values) -> np.ndarray:
    """Why a row's `numbers` are NaN, or what to doubt in them."""
    texts = np.array([[_DOUBTS.get(code, ""), code.message] for code in Status], dtype=object)
    return texts[np.ravel(status), np.isnan(np.ravel(numbers)).astype(int)]


def with_rows(
    catalogue: Catalogue, columns: Columns, rows: slice | np.ndarray = slice(None)
) -> Columns:
    """With the name, epoch and line of these `rows` of the file. A problem there becomes the note.

    What stands after the note stays there: new columns go last.
    """
    names, problems = (
        np.array(x, dtype=object)[rows] for x in (catalogue.names, catalogue.problems)
    )
    before = dict(takewhile(lambda column: column[0] != "note", columns.items()))
    own = {"epoch": catalogue.epochs[rows], "line": catalogue.lines[rows]}
    note = np.where(problems != "", problems, columns["note"])
    return {"name": names, **before, **own, **columns, "note": note}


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
        **closing_columns(system, orbits, orbits.longitude_rate, orbits.elements.a),
        **_rate_error_column(orbits),
    }


def _rate_error_column(result: MeanOrbit | Propagation, repeats: int = 1) -> Columns:
    """Empty for a result that was built from its unpacked fields."""
    found = result.rate_error
    return {} if found is None else {"rate_error": np.repeat(found, repeats)}


def kozai_columns(cycles: "KozaiCycle") -> Columns:
    """A row for each orbit."""
    columns = {name: np.ravel(values) for name, values in cycles._asdict().items()}
    return (
        {"status": columns["status"]}
        | columns
        | {
            "status": Status.labels(columns["status"]),
            "i_min": np.degrees(columns["i_min"]),
            "i_max": np.degrees(columns["i_max"]),
            "host": np.array(["primary", "barycentre", "secondary"], object)[columns["host"]],
            "note": notes(cycles.status, cycles.e_max),
        }
    )


def mean_columns(system: System | Planets, catalogue: Catalogue, orbits: MeanOrbit) -> Columns:
    """A row for each row of the file."""
    return with_rows(catalogue, mean_orbit_columns(system, orbits))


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
    numbers = result.states[..., 0]
    columns |= closing_columns(system, result, numbers, numbers, len(elapsed))
    return columns | _rate_error_column(result, len(elapsed))


def with_refused_rows(
    columns: Columns,
    catalogue: Catalogue,
    taken: np.ndarray,
    outputs: int,
    status: np.ndarray,
    why: np.ndarray | None = None,
) -> Columns:
    """`orbit_columns` of the `taken` rows, with names, and one row in place for each other.

    Those have their `status`, and the note `why`, by default the status's message.
    """
    is_taken = np.isin(np.arange(len(catalogue)), taken)
    row = np.repeat(np.arange(len(catalogue)), np.where(is_taken, outputs, 1))
    table = {}
    for name, values in columns.items():
        table[name] = np.full(len(row), "" if values.dtype == object else np.nan, values.dtype)
        table[name][is_taken[row]] = values
    why = notes(status, np.full(len(status), np.nan)) if why is None else why
    why = np.where(is_taken[row], table["note"], why[row])
    return with_rows(catalogue, table | {"status": Status.labels(status[row]), "note": why}, row)
