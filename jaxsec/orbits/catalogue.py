"""Orbits as a file gives them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

# Its square is the GM, in au³/d², to which heliocentric elements refer.
GAUSSIAN_CONSTANT = 0.01720209895
# JPL and the Minor Planet Center define the J2000 ecliptic by this obliquity of 1976, in radians.
OBLIQUITY = np.radians(84381.448 / 3600)

Centre = Literal["sun", "barycentre"]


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
        centre: None where neither the file nor the user says.
        length_unit: "au", or None for the system's own.
        time_unit: "d", or None for the system's own. Velocities are in length over time units.
        gm: The GM in au³/d² to which the elements refer, where the file states it.
        format: A short label, such as "MPC".
        conics: (n, 2) The pericentre distance and the true anomaly of the rows with e >= 1, which
            a and M cannot hold for a parabola. None if there are no such rows.
        epoch_in_comment: Whether the epochs come from a comment, and not from a column.
    """

    names: Sequence[str]
    lines: np.ndarray
    problems: Sequence[str]
    kind: Literal["elements", "states"]
    values: np.ndarray
    epochs: np.ndarray
    times: np.ndarray | None = None
    centre: Centre | None = None
    length_unit: str | None = None
    time_unit: str | None = None
    gm: float | None = None
    format: str
    conics: np.ndarray | None = None
    epoch_in_comment: bool = False

    def __len__(self) -> int:
        return len(self.lines)
