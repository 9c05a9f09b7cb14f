"""The rows of a file as barycentric states of a system."""

import warnings
from typing import NamedTuple

import erfa
import jax
import numpy as np

from jaxsec.batch.chunks import in_chunks
from jaxsec.batch.kernels import Kernel
from jaxsec.errors import InputError
from jaxsec.orbits import ephemeris
from jaxsec.orbits.catalogue import GAUSSIAN_CONSTANT, Catalogue
from jaxsec.orbits.elements import Elements
from jaxsec.orbits.giants import GIANT_PLANETS, GiantPlanets
from jaxsec.orbits.planets import Planets, axes, rotated
from jaxsec.orbits.system import SUN_JUPITER, System
from jaxsec.status import Status

# In the au and days to which files are converted.
LENGTHS, TIMES = {"au": 1.0, "km": 1e3 / erfa.DAU}, {"d": 1.0, "yr": erfa.DJY}


class CatalogueStates(NamedTuple):
    """`states` (rows, 6) at the times `t`, NaN unless `status` is OK."""

    states: np.ndarray
    t: np.ndarray
    status: np.ndarray


def catalogue_states(system: System | Planets, catalogue: Catalogue) -> CatalogueStates:
    """Each row in the system's frame, units and time, for `mean_elements` or `propagate`.

    For the giant planets, rows are ecliptic, and heliocentric ones become barycentric at their own
    epochs. For another system they are in its own frame, at t = 0 unless they have a time.
    """
    solar = isinstance(system, GiantPlanets)
    if solar:
        _check_solar(catalogue)
    else:
        _check_own(system, catalogue)
    length = _in_units(catalogue.length_unit, system.length_unit, LENGTHS)
    has_times = catalogue.times is not None
    needs_time = catalogue.kind == "states" or has_times or solar
    time = _in_units(catalogue.time_unit if needs_time else None, system.time_unit, TIMES)
    t = ephemeris.years_of(catalogue.epochs) if solar else np.zeros(len(catalogue))
    if catalogue.times is not None and not (solar and np.isfinite(t).any()):
        t = catalogue.times * time

    values = catalogue.values
    is_open = values[:, 1] >= 1 if catalogue.kind == "elements" else np.zeros(len(t), bool)
    status = np.where(np.isfinite(values).all(1) & np.isfinite(t), Status.OK, Status.INVALID)
    placed = np.asarray(ephemeris.is_covered(t)) if solar else np.isfinite(t)
    status[(status == Status.OK) & ~placed] = Status.EPOCH_OUT_OF_RANGE
    status[is_open] = Status.UNBOUND

    if catalogue.kind == "states":
        states = values * np.repeat([length, length / time], 3)
        states[status != Status.OK] = np.nan
    else:
        # About the barycentre an open orbit is unbound as it stands.
        wanted = placed & (~is_open | (catalogue.centre == "sun"))
        states = element_states(catalogue, _kepler_gm(system, catalogue), length, wanted)
    if solar:
        states = rotated(ephemeris.FROM_ECLIPTIC, states)
    if catalogue.centre == "sun":
        rows = np.isfinite(states).all(1)
        states[rows] += _primary(system, t[rows])
    # What is open about the Sun alone may be bound to the whole system.
    status[np.flatnonzero(is_open)[size_and_shape(system, states[is_open])[0] > 0]] = Status.OK
    states[status != Status.OK] = np.nan
    return CatalogueStates(states, t, status)


def element_states(catalogue: Catalogue, gm: float, length: float, rows: np.ndarray) -> np.ndarray:
    """States about `gm` of the elements in these `rows`, else NaN. `length` scales a and q."""
    values = catalogue.values
    closed = rows & np.isfinite(values).all(1) & (values[:, 1] < 1)
    states = np.array(in_chunks(Kernel.of(_to_states, gm, length, size=4096), closed, values))
    if catalogue.conics is not None:
        rows = rows & (values[:, 1] >= 1)
        q, f = catalogue.conics[rows].T
        states[rows] = _conic_states(gm, q * length, f, values[rows])
    return states


def size_and_shape(system: System | Planets, states: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The osculating a and e of states (rows, 6), with nothing to compile. If unbound, a < 0."""
    position, velocity = states[:, :3], states[:, 3:] / system.gm**0.5
    with np.errstate(all="ignore"):
        a = 1 / (2 / np.linalg.norm(position, axis=1) - np.sum(velocity**2, axis=1))
        return a, np.sqrt(np.maximum(1 - np.sum(np.cross(position, velocity) ** 2, 1) / a, 0))


def default_system(catalogue: Catalogue) -> System | Planets:
    """What the rows orbit if nobody says: the giant planets, or Sun–Jupiter for bare numbers."""
    is_unread = catalogue.centre and all(catalogue.problems)
    if np.isfinite(catalogue.epochs).any() or is_unread:
        return GIANT_PLANETS
    remedy = (
        "For orbits around the Sun, add that column or give one for all rows, as in --columns "
        "epoch=2025-01-01. For a binary, name it, as in --system sun-jupiter."
    )
    if catalogue.centre or catalogue.length_unit:
        raise InputError(f"the table has no epoch, which places the planets. {remedy}")
    warnings.warn(
        f"the table has no epoch, and was taken to orbit the Sun and Jupiter alone. {remedy}",
        stacklevel=2,
    )
    return SUN_JUPITER


def _to_states(gm: float, length: float, rows: jax.Array) -> jax.Array:
    return Elements(rows[:, 0] * length, *rows.T[1:]).to_state(gm)


def _conic_states(gm: float, q: np.ndarray, f: np.ndarray, elements: np.ndarray) -> np.ndarray:
    """States (rows, 6) from q, f, and the e, i, node and peri of `elements` (rows, 6)."""
    e, plane = elements[:, 1], axes(*elements.T[2:5])[:, :2]
    p, cos, sin = q * (1 + e), np.cos(f), np.sin(f)
    # Beyond the asymptotes there is no orbit.
    radius = np.where(1 + e * cos > 0, p / (1 + e * cos), np.nan)
    in_plane = np.array([radius * [cos, sin], np.sqrt(gm / p) * [-sin, e + cos]])
    return (np.moveaxis(in_plane, -1, 0) @ plane).reshape(-1, 6)


def _check_solar(catalogue: Catalogue) -> None:
    if catalogue.centre is None:
        raise InputError(
            "the table does not say whether its orbits are about the Sun or the barycentre: "
            "give --centre sun or --centre barycentre."
        )
    if catalogue.kind == "states" and None in (catalogue.length_unit, catalogue.time_unit):
        raise InputError("the table does not state its units: give --units au-d, au-yr or km-s.")
    unread = np.isnan(catalogue.values).all()
    if catalogue.times is None and np.isnan(catalogue.epochs).all() and not unread:
        raise InputError(
            "the table has no epoch, which places the planets: add the column, or give one for "
            "all rows, as in --columns epoch=2025-01-01."
        )


def _check_own(system: System | Planets, catalogue: Catalogue) -> None:
    has_column = np.isfinite(catalogue.epochs).any() and not catalogue.epoch_in_comment
    if catalogue.times is None and has_column:
        raise InputError(
            "the file has epochs, but this system has no calendar. For orbits around the Sun, give "
            "--system giant-planets. For Horizons' tables of a binary, give --primary and "
            "--secondary. For a table in this system's own frame, give a column t, or leave the "
            "epochs out with --columns epoch="
        )
    if catalogue.centre == "sun" and not isinstance(system, System):
        raise InputError("with several perturbers of your own, give barycentric orbits.")


def _in_units(stated: str | None, own: str, sizes: dict[str, float]) -> float:
    """One unit of the file in the system's."""
    if stated is None:
        return 1.0
    if own not in sizes:
        raise InputError(
            "the file states its units, but the system has none. Leave them out of the file, or "
            "change the numbers of a preset in your units: --system sun-jupiter is in au and "
            "years, and --system pluto-charon in km and days."
        )
    return sizes[stated] / sizes[own]


def _kepler_gm(system: System | Planets, catalogue: Catalogue) -> float:
    """The GM to which the file's elements refer, in the system's units."""
    heliocentric = catalogue.centre == "sun"
    if isinstance(system, GiantPlanets) and (heliocentric or catalogue.gm):
        return (catalogue.gm or GAUSSIAN_CONSTANT**2) * erfa.DJY**2
    return system.gm * (1 - system.mu) if heliocentric and isinstance(system, System) else system.gm


def _primary(system: System | Planets, t: np.ndarray) -> np.ndarray:
    """The barycentric states of the Sun, or of a binary's heavier member."""
    if not isinstance(system, System):
        return ephemeris.sun_state(t)
    return -system.mu * np.asarray(Elements(system.a1, system.e1, M=system.n1 * t).to_state(system))
