"""Orbits as a file gives them."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Literal, NamedTuple

import numpy as np

from jaxsec.errors import InputError

if TYPE_CHECKING:
    from jaxsec.orbits.planets import Planets
    from jaxsec.orbits.system import System

# Its square is the GM, in au³/d², to which heliocentric elements refer.
GAUSSIAN_CONSTANT = 0.01720209895
# JPL and the Minor Planet Center define the J2000 ecliptic by this obliquity of 1976, in radians.
OBLIQUITY = np.radians(84381.448 / 3600)
PLANETS = ("mercury", "venus", "earth", "mars", "jupiter", "saturn", "uranus", "neptune")

# "barycentre", "sun", a binary's "primary" or "secondary", or one of `PLANETS`.
Centre = str
Kind = Literal["elements", "states"]

# The number, the name and the designation in "(588) Achilles" or "90377 Sedna (2003 VB12)".
_NAME_PARTS = re.compile(r"(?:\((\d+)\)|(\d+) (?![A-Z]{2}\d*$|[PT]-\w$))? *(.*?) *(?:\((.*)\))?")


class Uncertainty(NamedTuple):
    """A normal distribution of each row's orbit, in the file's own frame and coordinates.

    Attributes:
        mean: (n, 6) States, or the elements (a, e, i, node, peri, M).
        covariance: (n, 6, 6), or the variances (n, 6) of a file with no correlations.
        epochs: (n,) A fit may have another epoch than its row.
        is_cometary: (n, 2) Whether q stands for a, and the days until pericentre for M.
        lacking: The coordinates for which the file has no uncertainty.
    """

    kind: Kind
    mean: np.ndarray
    covariance: np.ndarray
    epochs: np.ndarray
    is_cometary: np.ndarray
    lacking: tuple[str, ...] = ()
    is_equatorial: bool = False


@dataclass(frozen=True, eq=False, kw_only=True)
class Catalogue:
    """One entry for each of the n rows of a file, in order.

    Attributes:
        names: A row with no name is called "line N".
        lines: (n,) Where each row starts in the file, from 1. In JSON, FITS and VOTable files it is
            the number of the row.
        problems: "" where the row was read. Otherwise what is wrong, and its values are NaN.
        kind: What `values` holds.
        values: (n, 6) Osculating (a, e, i, node, peri, M) in radians, or (x, y, z, vx, vy, vz).
            A row with e >= 1 has no problem and keeps its e; any other value of it may be NaN.
            Solar-system files are in the J2000 ecliptic frame.
        epochs: (n,) Julian dates in TT or TDB, NaN where the file has none.
        times: (n,) A plain table's times, in `time_unit`, or the system's if that is None.
        centre: "barycentre", "sun", a planet such as "jupiter", or a binary's "primary" or
            "secondary". None where neither the file nor the user says.
        centres: (n,) Each row's own, where a table has orbits about several parts of a binary.
        length_unit: "au", or None for the system's own.
        time_unit: "d", or None for the system's own. Velocities are in length over time units.
        gm: The GM in au³/d² to which the elements refer, where the file states it.
        format: A short label, such as "MPC".
        conics: (n, 2) The pericentre distance and the true anomaly of the rows with e >= 1, which
            a and M cannot hold for a parabola. None if there are no such rows.
        epoch_in_comment: Whether the epochs come from a comment, and not from a column.
        binaries: Those of the columns gm, mu, a1 and e1 that the table has, each (n,).
        uncertainty: What `clones` draws from, or why the file's cannot be used, or None.
        remarks: What was assumed in reading, for a summary.
    """

    names: Sequence[str]
    lines: np.ndarray
    problems: Sequence[str]
    kind: Kind
    values: np.ndarray
    epochs: np.ndarray
    times: np.ndarray | None = None
    centre: Centre | None = None
    centres: np.ndarray | None = None
    length_unit: str | None = None
    time_unit: str | None = None
    gm: float | None = None
    format: str
    conics: np.ndarray | None = None
    epoch_in_comment: bool = False
    binaries: Mapping[str, np.ndarray] = field(default_factory=dict)
    uncertainty: Uncertainty | str | None = None
    remarks: tuple[str, ...] = ()

    def __len__(self) -> int:
        return len(self.lines)

    def __getitem__(self, key: int | str | slice | Iterable[int | str]) -> "Catalogue":
        """The rows with these indices or names, or under a mask, as a catalogue.

        A name may be a row's whole one, or its number, name or designation, in any letter case.
        """
        if isinstance(key, slice) or (isinstance(key, np.ndarray) and key.dtype.kind in "biu"):
            rows = np.atleast_1d(np.arange(len(self))[key])
        else:
            keys: list = (
                list(key) if isinstance(key, Iterable) and not isinstance(key, str) else [key]
            )
            has_names = any(isinstance(one, str) for one in keys)
            rows = self._named(keys) if has_names else np.arange(len(self))[keys]

        def some(values: object) -> object:
            return values[rows] if isinstance(values, np.ndarray) else values

        changes: dict = {name: some(values) for name, values in vars(self).items()}
        for name in ("names", "problems"):
            changes[name] = [getattr(self, name)[row] for row in rows.tolist()]
        changes["binaries"] = {name: values[rows] for name, values in self.binaries.items()}
        if isinstance(self.uncertainty, Uncertainty):
            changes["uncertainty"] = Uncertainty._make(map(some, self.uncertainty))
        return replace(self, **changes)

    @property
    def system(self) -> "System | Planets":
        """What the rows orbit by the file's own account.

        That is each row's binary if the table has them, the Sun with the planet for a planet's
        moons, and `SOLAR_SYSTEM` for other orbits with epochs.
        """
        from jaxsec.orbits.rows import default_system

        return default_system(self)

    def _named(self, keys: Sequence[object]) -> np.ndarray:
        found: dict[str, list[int]] = {_folded(str(key)): [] for key in keys}
        for row, name in enumerate(self.names):
            if any(key in _folded(name) for key in found):
                parts = _NAME_PARTS.fullmatch(name)
                for key in found.keys() & map(
                    _folded, [name, *(parts.groups("") if parts else ())]
                ):
                    found[key].append(row)
        if missing := [repr(key) for key in keys if not found[_folded(str(key))]]:
            raise InputError(
                f"no row is called {' or '.join(missing)}: give a whole name, number or "
                f"designation, such as {self.names[0]!r}."
            )
        return np.array([*dict.fromkeys(row for rows in found.values() for row in rows)])


def _folded(name: str) -> str:
    return "".join(name.casefold().replace("_", "").split()).strip("()") or "\n"


def lacking(*, epoch: bool, centre: bool, units: bool) -> str:
    """All that a table of orbits around the Sun still needs, with the remedies. "" if nothing."""
    needs = {
        "no epoch, which places the planets: add that column, or give one for all rows, as in "
        "--columns epoch=2025-01-01": epoch,
        "no centre: give --centre sun or --centre barycentre": centre,
        "no units: give --units au-d, au-yr or km-s": units,
    }
    return ". It has ".join(text for text, is_needed in needs.items() if is_needed)
