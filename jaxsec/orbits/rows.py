"""The rows of a file as barycentric states of a system."""

import warnings
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import erfa
import jax
import numpy as np

from jaxsec.batch.chunks import in_chunks
from jaxsec.batch.kernels import Kernel
from jaxsec.errors import InputError
from jaxsec.orbits import ephemeris, moons
from jaxsec.orbits.catalogue import GAUSSIAN_CONSTANT, PLANETS, Catalogue, lacking
from jaxsec.orbits.elements import Elements, member_state
from jaxsec.orbits.giants import SOLAR_SYSTEM, GiantPlanets
from jaxsec.orbits.planets import Planets, axes, rotated
from jaxsec.orbits.system import SUN_JUPITER, System
from jaxsec.orbits.units import Dimension, gm_ratio, ratio
from jaxsec.status import Status

_MEMBERS = {"sun": "primary", "primary": "primary", "secondary": "secondary"}
_MEMBERS |= dict.fromkeys(PLANETS, "secondary")


class CatalogueStates(NamedTuple):
    """`states` (rows, 6) at the times `t`, NaN unless `status` is OK."""

    states: np.ndarray
    t: np.ndarray
    status: np.ndarray


def catalogue_states(system: System | Planets, catalogue: Catalogue) -> CatalogueStates:
    """Each row in the system's frame, units and time, for `mean_elements` or `propagate`.

    For the planets of the Solar System, rows are ecliptic, and heliocentric ones become barycentric
    at their own epochs. A planet's moons are turned into the frame of its orbit about the Sun, at
    the time at which it has its phase. For another system rows are in its own frame, at t = 0
    unless they have a time. `system` may be an array with a binary for each row.
    """
    _check(system, catalogue)
    if catalogue.centres is None:
        return _about_one_centre(system, catalogue)
    found = _about_one_centre(system, replace(catalogue, centre="barycentre"))
    for centre in {"primary", "secondary"} & {*catalogue.centres}:
        own = _about_one_centre(system, replace(catalogue, centre=centre))
        for whole, part in zip(found, own, strict=True):
            whole[catalogue.centres == centre] = part[catalogue.centres == centre]
    return found


def _about_one_centre(system: System | Planets, catalogue: Catalogue) -> CatalogueStates:
    solar, planet = isinstance(system, GiantPlanets), catalogue.centre in PLANETS
    member = _MEMBERS.get(catalogue.centre or "")
    length = _in_units(catalogue.length_unit, system.length_unit, "length")
    needs_time = catalogue.kind == "states" or catalogue.times is not None or solar
    time = _in_units(catalogue.time_unit if needs_time else None, system.time_unit, "time")
    t = ephemeris.years_of(catalogue.epochs) if solar or planet else np.zeros(len(catalogue))
    if catalogue.times is not None and not (planet or (solar and np.isfinite(t).any())):
        t = catalogue.times * time

    values = catalogue.values
    is_open = values[:, 1] >= 1 if catalogue.kind == "elements" else np.zeros(len(t), bool)
    status = np.where(np.isfinite(values).all(1) & np.isfinite(t), Status.OK, Status.INVALID)
    placed = np.asarray(ephemeris.is_covered(t)) if solar or planet else np.isfinite(t)
    status[(status == Status.OK) & ~placed] = Status.EPOCH_OUT_OF_RANGE
    status[is_open] = Status.UNBOUND
    if isinstance(system, System):
        status = np.where(system.is_valid, status, Status.INVALID)

    if catalogue.kind == "states":
        states = values * np.repeat([length, length / time], 3)
        states[status != Status.OK] = np.nan
    else:
        # About the barycentre an open orbit is unbound as it stands.
        wanted = placed & (~is_open | (member == "primary"))
        states = element_states(catalogue, _kepler_gm(system, catalogue), length, wanted)
    if solar:
        states, rows = rotated(ephemeris.FROM_ECLIPTIC, states), np.isfinite(states).all(1)
        if member:
            states[rows] += ephemeris.sun_state(t[rows])
    elif member and isinstance(system, System):
        if planet:
            dates = np.where(placed, catalogue.epochs, erfa.DJ00)
            orbit = moons.planet_orbits(str(catalogue.centre), dates)
            states = rotated(axes(orbit.i, orbit.node, orbit.peri), states)
            t = np.where(placed, orbit.M / system.n1, np.nan)
        states += np.asarray(member_state(system, member, t))
    # What is open about the Sun alone may be bound to the whole system.
    if is_open.any():
        status[is_open & (size_and_shape(system, states)[0] > 0)] = Status.OK
    states[status != Status.OK] = np.nan
    return CatalogueStates(states, t, status)


def element_states(
    catalogue: Catalogue, gm: float | np.ndarray, length: float, rows: np.ndarray
) -> np.ndarray:
    """States about `gm` of the elements in these `rows`, else NaN. `length` scales a and q."""
    values = catalogue.values
    closed = rows & np.isfinite(values).all(1) & (values[:, 1] < 1)
    states = np.array(in_chunks(Kernel.of(_to_states, length, size=4096), closed, values))
    if catalogue.conics is not None:
        rows = rows & (values[:, 1] >= 1)
        q, f = catalogue.conics[rows].T
        states[rows] = _conic_states(q * length, f, values[rows])
    with np.errstate(invalid="ignore"):
        states[:, 3:] *= np.sqrt(gm)[..., None]
    return states


def size_and_shape(system: System | Planets, states: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The osculating a and e of states (rows, 6), with nothing to compile. If unbound, a < 0."""
    with np.errstate(all="ignore"):
        position, velocity = states[:, :3], states[:, 3:] / np.sqrt(system.gm)[..., None]
        a = 1 / (2 / np.linalg.norm(position, axis=1) - np.sum(velocity**2, axis=1))
        return a, np.sqrt(np.maximum(1 - np.sum(np.cross(position, velocity) ** 2, 1) / a, 0))


def default_system(catalogue: Catalogue) -> System | Planets:
    """`Catalogue.system`. Bare numbers orbit Sun–Jupiter, with a warning."""
    if catalogue.binaries:
        return own_binaries(catalogue)
    if catalogue.centre in PLANETS:
        return moons.sun_and_planet(str(catalogue.centre), catalogue.epochs)
    if catalogue.centre in ("primary", "secondary") or catalogue.centres is not None:
        raise InputError(
            "the orbits are about a member of a binary: name it, as in --system kepler-16, or give "
            "--gm, --mu, --a1 and --e1, or those columns."
        )
    is_unread = catalogue.centre and all(catalogue.problems)
    if np.isfinite(catalogue.epochs).any() or is_unread:
        return SOLAR_SYSTEM
    remedy = (
        f"For orbits around the Sun, it has {_lacking(catalogue, epoch=True)}. For a binary, name "
        "it, as in --system sun-jupiter."
    )
    if catalogue.centre or catalogue.length_unit:
        raise InputError(f"the table does not say what its rows orbit. {remedy}")
    warnings.warn(
        f"the table has no epoch, and was taken to orbit the Sun and Jupiter alone. {remedy}",
        stacklevel=2,
    )
    return SUN_JUPITER


def own_binaries(
    catalogue: Catalogue,
    others: Mapping[str, float] | None = None,
    units: tuple[str, str] | None = None,
) -> System:
    """A binary for each row, from the table's columns and from the `others` of its numbers.

    Those are in `units`, which are au and years if the table has a `gm` with units.
    """
    numbers: dict = {"e1": 0.0, **(others or {})}
    if missing := [key for key in ("gm", "mu", "a1") if key not in {*numbers, *catalogue.binaries}]:
        raise InputError(
            f"the rows have their own {', '.join(catalogue.binaries)}, but no "
            f"{', '.join(missing)}: add those columns, or give --{', --'.join(missing)} or "
            f"--system. To ignore a column, give --columns {next(iter(catalogue.binaries))}="
        )
    has_units = bool(catalogue.length_unit)
    units = units or (("au", "yr") if has_units and "gm" in catalogue.binaries else ("", ""))
    length = _in_units(catalogue.length_unit, units[0], "length")
    factors = {"a1": length, "gm": gm_ratio(("au", "d"), units) if has_units else 1.0}
    numbers |= {key: values * factors.get(key, 1.0) for key, values in catalogue.binaries.items()}
    return System(**numbers, name="their own binaries", length_unit=units[0], time_unit=units[1])


def of_rows(system: System | Planets, rows: slice | np.ndarray) -> System | Planets:
    """The system of some rows, where each has its own binary."""
    if not getattr(system, "shape", ()):
        return system
    return jax.tree.map(lambda numbers: numbers[rows] if np.ndim(numbers) else numbers, system)


def _to_states(length: float, rows: jax.Array) -> jax.Array:
    return Elements(rows[:, 0] * length, *rows.T[1:]).to_state(1.0)


def _conic_states(q: np.ndarray, f: np.ndarray, elements: np.ndarray) -> np.ndarray:
    """States (rows, 6) with gm = 1 from q, f, and the e, i, node and peri of `elements`."""
    e, plane = elements[:, 1], axes(*elements.T[2:5])[:, :2]
    p, cos, sin = q * (1 + e), np.cos(f), np.sin(f)
    # Beyond the asymptotes there is no orbit.
    radius = np.where(1 + e * cos > 0, p / (1 + e * cos), np.nan)
    in_plane = np.array([radius * [cos, sin], [-sin, e + cos] / np.sqrt(p)])
    return (np.moveaxis(in_plane, -1, 0) @ plane).reshape(-1, 6)


def _lacking(catalogue: Catalogue, epoch: bool) -> str:
    has_units = catalogue.length_unit and (catalogue.time_unit or catalogue.kind == "elements")
    needs_units = catalogue.kind == "states" or catalogue.centre in PLANETS
    return lacking(epoch=epoch, centre=not catalogue.centre, units=needs_units and not has_units)


def _check(system: System | Planets, catalogue: Catalogue) -> None:
    if (shape := getattr(system, "shape", ())) not in ((), (1,), (len(catalogue),)):
        raise InputError(
            f"the system has the shape {shape}: give one binary, or one for each of the "
            f"{len(catalogue):,} rows."
        )
    if catalogue.binaries and not shape:
        warnings.warn(
            f"the rows' own {', '.join(catalogue.binaries)} were not used. For those, take "
            "catalogue.system, or give no --system of planets.",
            stacklevel=3,
        )
    if planet := catalogue.centre in PLANETS:
        moons.check_system(system, str(catalogue.centre))
    elif not isinstance(system, System) and (
        catalogue.centre == "secondary" or catalogue.centres is not None
    ):
        raise InputError(
            "orbits about a member need a binary: name it with --system. For a planet's moons, "
            "name the planet, as in --centre jupiter."
        )
    if not (planet or isinstance(system, GiantPlanets)):
        _check_own(system, catalogue)
        return
    has_time = np.isfinite(catalogue.epochs).any() or (catalogue.times is not None and not planet)
    if needs := _lacking(catalogue, epoch=not (has_time or np.isnan(catalogue.values).all())):
        raise InputError(f"the table has {needs}.")


def _check_own(system: System | Planets, catalogue: Catalogue) -> None:
    has_column = np.isfinite(catalogue.epochs).any() and not catalogue.epoch_in_comment
    if catalogue.times is None and has_column:
        raise InputError(
            "the file has epochs, but this system has no calendar. For orbits around the Sun, give "
            "--system giant-planets. For Horizons' tables of a binary, give --primary and "
            "--secondary. For a table in this system's own frame, give a column t, or leave the "
            "epochs out with --columns epoch="
        )
    if catalogue.centre in _MEMBERS and not isinstance(system, System):
        raise InputError("with several perturbers of your own, give barycentric orbits.")


def _in_units(stated: str | None, own: str, dimension: Dimension) -> float:
    """One unit of the file in the system's."""
    if stated is None:
        return 1.0
    if np.isnan(size := ratio(stated, own, dimension)):
        raise InputError(
            "the file states its units, but the system has none. Leave them out of the file, or "
            "change the numbers of a preset in your units: --system sun-jupiter is in au and "
            "years, and --system pluto-charon in km and days."
        )
    return size


def _kepler_gm(system: System | Planets, catalogue: Catalogue) -> float | np.ndarray:
    """The GM to which the file's elements refer, in the system's units."""
    member, units = _MEMBERS.get(catalogue.centre or ""), (system.length_unit, system.time_unit)
    if catalogue.centre in PLANETS:
        gm = catalogue.gm or moons.GM_IN_DAYS[str(catalogue.centre)]
        return gm * gm_ratio(("au", "d"), units)
    if isinstance(system, GiantPlanets) and (member or catalogue.gm):
        return (catalogue.gm or GAUSSIAN_CONSTANT**2) * erfa.DJY**2
    if member and isinstance(system, System):
        return system.gm * (system.mu if member == "secondary" else 1 - system.mu)
    return system.gm
