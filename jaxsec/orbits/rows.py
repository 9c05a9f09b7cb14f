"""The rows of a file as barycentric states of a system."""

from typing import Any, NamedTuple

import erfa
import jax
import numpy as np

from jaxsec.batch.chunks import Kernel, in_chunks
from jaxsec.errors import InputError
from jaxsec.orbits import ephemeris
from jaxsec.orbits.catalogue import GAUSSIAN_CONSTANT, Catalogue
from jaxsec.orbits.elements import Elements
from jaxsec.orbits.giants import GiantPlanets
from jaxsec.orbits.planets import Planets, rotated
from jaxsec.orbits.system import System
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
    (_check_solar if solar else _check_own)(system, catalogue)
    length = _in_units(catalogue.length_unit, system.length_unit, LENGTHS)
    has_times = catalogue.times is not None
    needs_time = catalogue.kind == "states" or has_times or solar
    time = _in_units(catalogue.time_unit if needs_time else None, system.time_unit, TIMES)
    t = ephemeris.years_of(catalogue.epochs) if solar else np.zeros(len(catalogue))
    if catalogue.times is not None and not (solar and np.isfinite(t).any()):
        t = catalogue.times * time

    status = np.where(
        np.isfinite(catalogue.values).all(1) & np.isfinite(t), Status.OK, Status.INVALID
    )
    if catalogue.kind == "elements":
        status[catalogue.values[:, 1] >= 1] = Status.UNBOUND
    if solar:
        status[(status == Status.OK) & ~ephemeris.is_covered(t)] = Status.EPOCH_OUT_OF_RANGE
    taken = status == Status.OK

    if catalogue.kind == "states":
        states = catalogue.values * np.repeat([length, length / time], 3)
        states[~taken] = np.nan
    else:
        gm = _kepler_gm(system, catalogue)
        kernel = Kernel.of(_to_states, gm, length, size=4096)
        states = in_chunks(kernel, taken, catalogue.values)
    if solar:
        states = rotated(ephemeris.FROM_ECLIPTIC, states)
    if catalogue.centre == "sun":
        states[taken] += ephemeris.sun_state(t[taken]) if solar else _primary(system, t[taken])
    return CatalogueStates(states, t, status)


def _to_states(gm: float, length: float, rows: jax.Array) -> jax.Array:
    return Elements(rows[:, 0] * length, *rows.T[1:]).to_state(gm)


def _check_solar(system: Any, catalogue: Catalogue) -> None:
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


def _check_own(system: Any, catalogue: Catalogue) -> None:
    if catalogue.times is None and np.isfinite(catalogue.epochs).any():
        raise InputError(
            "the file has epochs, but this system has no calendar. For orbits around the Sun, give "
            "--system giant-planets. For a table in this system's own frame, give a column t, or "
            "leave the epochs out with --columns epoch="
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


def _kepler_gm(system: Any, catalogue: Catalogue) -> float:
    """The GM to which the file's elements refer, in the system's units."""
    heliocentric = catalogue.centre == "sun"
    if isinstance(system, GiantPlanets) and (heliocentric or catalogue.gm):
        return (catalogue.gm or GAUSSIAN_CONSTANT**2) * erfa.DJY**2
    return system.gm * (1 - system.mu) if heliocentric else system.gm


def _primary(system: Any, t: np.ndarray) -> np.ndarray:
    """The barycentric states of a binary's heavier member."""
    return -system.mu * np.asarray(Elements(system.a1, system.e1, M=system.n1 * t).to_state(system))
