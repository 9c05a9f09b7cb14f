"""The columns of proper elements and librations. Angles are in degrees."""

import numpy as np

from jaxsec.io.results import Columns, closing_columns, rate_unit, resonance_labels, with_rows
from jaxsec.orbits.catalogue import Catalogue
from jaxsec.orbits.giants import GiantPlanets
from jaxsec.orbits.planets import Planets
from jaxsec.orbits.system import System
from jaxsec.secular.proper import ProperOrbit
from jaxsec.secular.verdict import Libration
from jaxsec.shapes import Mask, Values
from jaxsec.status import Status

_MOTIONS = np.array(["", "librating", "among overlapping", "next to"], dtype=object)
_LIBRATES = "no proper elements were found in this libration: see its mean elements"
_INSECURE = (
    "the libration may not last, for the reason under `insecure`, and neither may its numbers"
)
_LOST = "the precession takes the libration to a separatrix, so that its numbers will not last"
_STALLED = "the secular flow takes too many steps; integrate the orbit directly"


def frequency_unit(system: System | Planets) -> tuple[str, float]:
    """That of g and s, and one radian for each unit of the system's time in it."""
    if isinstance(system, GiantPlanets):
        return "arcseconds a year", np.degrees(3600.0)
    return rate_unit(system)


def libration_columns(system: System | Planets, libration: Libration) -> Columns:
    """A row for each orbit. `period` is in the system's unit of time."""
    librates = np.ravel(libration.librates)
    beside = np.ravel(libration.near_separatrix | (libration.status == Status.RESONANT))
    cases = [librates, beside & np.ravel(libration.overlapped), beside]
    doubts = {
        name.replace("_", " "): librates & np.ravel(getattr(libration, name))
        for name in ("near_separatrix", "overlapped", "transient")
    }
    return {
        "status": Status.labels(np.ravel(libration.status)),
        "resonance": resonance_labels(system, libration),
        "motion": _MOTIONS[np.select(cases, [1, 2, 3])],
        "centre": np.degrees(np.ravel(libration.centre)),
        "amplitude": np.degrees(np.ravel(libration.amplitude)),
        "period": np.ravel(libration.period),
        "insecure": _listed(doubts),
    }


def proper_orbit_columns(system: System | Planets, orbits: ProperOrbit) -> Columns:
    """A row for each orbit."""
    rate = frequency_unit(system)[1]
    scales = {"i": np.degrees(1.0), "g": rate, "s": rate}

    def scaled(name: str, values: Values) -> np.ndarray:
        """A million rows have no room for needless copies."""
        return np.ravel(values) * scales[name] if name in scales else np.ravel(values)

    columns = {"status": Status.labels(np.ravel(orbits.status))}
    for ending in ("", "_error"):
        columns |= {name + ending: scaled(name, getattr(orbits, name + ending)) for name in "aeigs"}
    columns |= {
        "secular_resonance": np.ravel(orbits.secular_resonance_names),
        "librating_angle": _listed({"node": orbits.node_librates, "peri": orbits.peri_librates}),
        **{f"mean_{name}": scaled(name, getattr(orbits.mean, name)) for name in "aei"},
    }
    own = {"status": columns["status"], "resonance": resonance_labels(system, orbits)}
    last = closing_columns(system, orbits, orbits.a, orbits.mean.a)
    if orbits.line_e is not None:
        last |= {"line_e": np.ravel(orbits.line_e), "line_i": np.degrees(np.ravel(orbits.line_i))}
    note, librates = last["note"], np.ravel(orbits.libration.librates)
    note[np.ravel(orbits.status) == Status.STEP_LIMIT] = _STALLED
    note[librates & (np.ravel(orbits.status) == Status.RESONANT)] = ""
    note[librates & np.isnan(columns["a"])] = _LIBRATES
    if orbits.fleeting is not None:
        note[np.ravel(orbits.fleeting) & np.isfinite(columns["a"])] = _LOST
        last |= {"a_amplitude": np.ravel(orbits.a_amplitude)}
    note[np.ravel(orbits.libration.insecure)] = _INSECURE
    last |= {"kind": np.ravel(orbits.libration.kind)}
    return columns | libration_columns(system, orbits.libration) | own | last


def proper_columns(system: System | Planets, catalogue: Catalogue, orbits: ProperOrbit) -> Columns:
    """A row for each row of the file."""
    return with_rows(catalogue, proper_orbit_columns(system, orbits))


def _listed(flags: dict[str, Mask]) -> np.ndarray:
    """For each row, the names of its flags that are set."""
    names = list(flags)
    texts = [
        ", ".join(name for k, name in enumerate(names) if code >> k & 1)
        for code in range(2 ** len(names))
    ]
    return np.array(texts, dtype=object)[
        sum(np.ravel(x).astype(int) << k for k, x in enumerate(flags.values()))
    ]
