"""The columns of proper elements and librations. Angles are in degrees."""

import numpy as np

from jaxsec.io.results import Columns, notes, rate_unit, resonance_labels
from jaxsec.orbits.catalogue import Catalogue
from jaxsec.orbits.giants import GiantPlanets
from jaxsec.orbits.planets import Planets
from jaxsec.orbits.system import System
from jaxsec.secular.proper import ProperOrbit
from jaxsec.secular.verdict import Libration
from jaxsec.shapes import Mask
from jaxsec.status import Status

_LIBRATES = "a librating orbit has no proper elements: see its mean elements and its libration"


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
        "motion": np.select(cases, ["librating", "among overlapping", "next to"], "").astype(
            object
        ),
        "centre": np.degrees(np.ravel(libration.centre)),
        "amplitude": np.degrees(np.ravel(libration.amplitude)),
        "period": np.ravel(libration.period),
        "insecure": _listed(doubts),
    }


def proper_orbit_columns(system: System | Planets, orbits: ProperOrbit) -> Columns:
    """A row for each orbit."""
    rate = frequency_unit(system)[1]
    scales = {"a": 1.0, "e": 1.0, "i": np.degrees(1.0), "g": rate, "s": rate}
    columns = {"status": Status.labels(np.ravel(orbits.status))}
    for ending in ("", "_error"):
        columns |= {
            name + ending: np.ravel(getattr(orbits, name + ending)) * scale
            for name, scale in scales.items()
        }
    columns |= {
        "secular_resonance": np.ravel(orbits.secular_resonance_names),
        "librating_angle": _listed({"node": orbits.node_librates, "peri": orbits.peri_librates}),
        **{f"mean_{name}": np.ravel(getattr(orbits.mean, name)) * scales[name] for name in "aei"},
    }
    own = {"status": columns["status"], "resonance": resonance_labels(system, orbits)}
    note = np.where(np.ravel(orbits.libration.librates), _LIBRATES, notes(orbits.status, orbits.a))
    return columns | libration_columns(system, orbits.libration) | own | {"note": note}


def proper_columns(system: System | Planets, catalogue: Catalogue, orbits: ProperOrbit) -> Columns:
    """A row for each row of the file."""
    columns = {
        "name": np.array(catalogue.names, dtype=object),
        **proper_orbit_columns(system, orbits),
    }
    problems = np.array(catalogue.problems, dtype=object)
    note = np.where(problems != "", problems, columns.pop("note"))
    return columns | {"epoch": catalogue.epochs, "line": catalogue.lines, "note": note}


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
