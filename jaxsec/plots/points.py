"""What a figure of proper elements shows of each orbit, from a result or from its table."""

import sys
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from jaxsec.orbits.planets import Planets
from jaxsec.orbits.system import System
from jaxsec.secular.proper import ProperOrbit
from jaxsec.status import Status


class Points(NamedTuple):
    """Angles are in degrees."""

    status: np.ndarray  # (rows,)
    proper: np.ndarray  # (3, rows): a, e and i
    errors: np.ndarray
    mean: np.ndarray
    amplitude: np.ndarray  # NaN unless it librates
    librates: np.ndarray
    insecure: np.ndarray
    resonance: np.ndarray  # such as "3:2 with Neptune", or ""

    @property
    def is_mean(self) -> np.ndarray:
        """The librating orbits that have no proper elements, and stand at their mean ones."""
        return self.librates & ~np.isfinite(self.proper).all(0)

    @classmethod
    def of_orbits(cls, system: System | Planets, orbits: ProperOrbit) -> "Points":
        def stacked(owner: Any, ending: str = "") -> np.ndarray:
            a, e, i = (np.ravel(getattr(owner, name + ending)) for name in "aei")
            return np.stack([a, e, np.degrees(i)])

        ratios, perturbers = np.reshape(orbits.resonance, (-1, 2)), np.ravel(orbits.perturber)
        bodies = system.perturbers if isinstance(system, Planets) else ()
        names = {k: f" with {body.name or f'perturber {k}'}" for k, body in enumerate(bodies)}
        resonance = np.full(len(ratios), "", dtype=object)
        for row in np.flatnonzero(ratios[:, 0] > 0):
            label = "{}:{}".format(*ratios[row]) + names.get(perturbers[row], "")
            resonance[row] = sys.intern(label)
        return cls(
            np.ravel(orbits.status),
            stacked(orbits),
            stacked(orbits, "_error"),
            stacked(orbits.mean),
            np.degrees(np.ravel(orbits.libration.amplitude)),
            np.ravel(orbits.libration.librates),
            np.ravel(orbits.libration.insecure),
            resonance,
        )

    @classmethod
    def of_table(cls, table: Mapping[str, Any]) -> "Points":
        """From the columns of `jaxsec proper`."""
        codes = {str(status): status.value for status in Status}
        librates = np.asarray(table["motion"]) == "librating"
        proper, errors, mean = (
            np.array([table[pattern.format(name)] for name in "aei"], float)
            for pattern in ("{}", "{}_error", "mean_{}")
        )
        return cls(
            np.array([codes[status] for status in table["status"]], int),
            proper,
            errors,
            mean,
            np.asarray(table["amplitude"], float),
            librates,
            librates & (np.asarray(table["insecure"]) != ""),
            np.asarray(table["resonance"], object),
        )
