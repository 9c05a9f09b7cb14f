"""A body's Horizons table about any centre, with the tables of the binary that it orbits."""

import re
import warnings
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from jaxsec.errors import InputError
from jaxsec.io.catalogue.assemble import to_catalogue
from jaxsec.io.catalogue.formats.horizons import centre_of
from jaxsec.io.catalogue.options import Options
from jaxsec.io.catalogue.read import joined, tables_in
from jaxsec.io.catalogue.source import opened
from jaxsec.orbits.catalogue import GAUSSIAN_CONSTANT, Catalogue
from jaxsec.orbits.members import in_binary_frame, lighter_share, total_gm
from jaxsec.orbits.moons import GM_IN_DAYS
from jaxsec.orbits.rows import element_states
from jaxsec.orbits.system import System, as_number
from jaxsec.orbits.units import gm_ratio, ratio

_KM3_S2 = gm_ratio(("km", "s"), ("au", "d"))
# Of a planet, a moon or a small body. "GM 1-sigma" and "Keplerian GM" are other things.
_OWN_GM = re.compile(
    r"\bGM(?:,? +(?:\(planet\) +)?\(?km\^3/s\^2\)? *)?= *(\d*\.?\d+(?:E[+-]?\d+)?)"
)
# Horizons prints nine decimals of a day.
_EPOCH_DIGITS = 8
# Relative errors: the motion gives the total mass, or mu, if it is this sure of it. Masses that
# differ by more than `_SAME_MASS` contradict each other.
_SURE_TOTAL, _SURE_SHARE, _SAME_MASS = 1e-4, 1e-3, 1e-3


class _Body(NamedTuple):
    """Its rows as ecliptic states in au and days, their centre, and the GM in its header."""

    rows: Catalogue
    origin: str
    gm: float | None


class _Motion(NamedTuple):
    """The members' total GM and mu, each NaN unless their motion shows it."""

    total: float
    share: float

    @classmethod
    def of(cls, members: np.ndarray, epochs: np.ndarray, has_both: bool) -> "_Motion":
        total, doubt = total_gm(members[:, 1] - members[:, 0])
        share, share_doubt = lighter_share(members, epochs) if has_both else (np.nan, np.inf)
        return cls(
            total if total > 0 and doubt < _SURE_TOTAL else np.nan,
            share if share_doubt < _SURE_SHARE else np.nan,
        )


def read_around_binary(
    path: Path,
    primary: Path | None,
    secondary: Path | None,
    masses: str | None = None,
    preset: System | None = None,
    encoding: str | None = None,
) -> tuple[Catalogue, System]:
    """The body's rows as states and times in the binary's frame, and that binary.

    A member with no table is the centre of the others. Their GMs are `masses`, as in
    "869.3,106.1" in km³/s², or the `preset`'s, or those that their motion shows, or those in the
    tables' headers. The catalogue's remark says which. The binary has the preset's units, or km
    and days.
    """
    body = _read(path, encoding)
    pair = [_read(member, encoding) if member else None for member in (primary, secondary)]
    names = [member.rows.names[0] if member else body.origin for member in pair]
    _check(body, pair, names)

    rows = body.rows
    members = np.stack([_states_at(member, rows.epochs) for member in pair], axis=1)
    has_members = np.isfinite(members).all((1, 2))
    known = has_members & np.isfinite(rows.values).all(1)
    if not known.any():
        raise InputError("the tables share no epoch: ask Horizons for the same times in each.")
    moving = _Motion.of(members[has_members], rows.epochs[has_members], has_both=all(pair))
    gm, remark = _masses(masses, preset, _in_headers(pair, names), moving, names)
    states, times = np.full_like(rows.values, np.nan), np.full(len(rows), np.nan)
    system, states[known], times[known] = in_binary_frame(
        gm, members[known], rows.values[known], rows.epochs[known] - rows.epochs[known][0]
    )
    units = (preset.length_unit, preset.time_unit) if preset else ("km", "d")
    length, time = ratio(units[0], "au", "length"), ratio(units[1], "d", "time")
    system = replace(
        system,
        gm=system.gm * time**2 / length**3,
        a1=system.a1 / length,
        name=" and ".join(names),
        length_unit=units[0],
        time_unit=units[1],
    )
    problems = [
        problem or ("" if found else "a member's table has no row at this epoch")
        for problem, found in zip(rows.problems, has_members, strict=True)
    ]
    rows = replace(rows, problems=problems, values=states, times=times)
    return replace(rows, centre=None, remarks=(remark,)), system


def _read(path: Path, encoding: str | None) -> _Body:
    options = Options.parse()
    with opened(path) as source:
        tables = tables_in(path, source, encoding, options)
        if not tables[0].origin or len({table.origin for table in tables}) > 1:
            raise InputError(
                "with --primary or --secondary, give Horizons tables about one centre."
            )
        rows = joined([_as_states(to_catalogue(table, options)) for table in tables])
    stated = _OWN_GM.search("\n".join(tables[0].notes))
    return _Body(rows, tables[0].origin, float(stated[1]) * _KM3_S2 if stated else None)


def _as_states(rows: Catalogue) -> Catalogue:
    if rows.kind == "states":
        return rows
    if rows.gm is None:
        raise InputError("these elements have no Keplerian GM: save the whole output.")
    states = element_states(rows, rows.gm, 1.0, np.ones(len(rows), bool))
    return replace(rows, kind="states", values=states, gm=None, conics=None)


def _check(body: _Body, pair: list[_Body | None], names: list[str]) -> None:
    for member in filter(None, pair):
        if member.origin != body.origin:
            raise InputError(
                f"the tables are centred on {body.origin} and on {member.origin}: ask Horizons for "
                "one centre in all."
            )
        if len(set(member.rows.names)) > 1:
            raise InputError(
                f"the table of {member.rows.names[0]} has other bodies: save it apart."
            )
    # Against the Sun, a planet and its moons are one body at their barycentre.
    is_planet = centre_of(names[0]) == "sun" and centre_of(body.origin) in GM_IN_DAYS
    if not (all(pair) or is_planet) and re.search("(?i)barycent|, ", body.origin):
        raise InputError(
            f"the centre, {body.origin}, is no member of the binary: give both --primary and "
            "--secondary."
        )
    if names[0] == names[1] or {*names} & {*body.rows.names}:
        raise InputError("FILE, --primary and --secondary must be three bodies: check the files.")
    # Horizons numbers the Sun 10, and a planet 199 to 999.
    if re.search(r"\((10|\d99)\)$", names[1]) and not names[0].endswith("(10)"):
        raise InputError(f"{names[1]} is the heavier member: swap --primary and --secondary.")


def _in_headers(pair: list[_Body | None], names: list[str]) -> np.ndarray:
    """The members' GMs in au³/d², or NaN. Those of the Sun with a planet are known."""
    stated = np.array([member.gm if member and member.gm else np.nan for member in pair])
    if centre_of(names[0]) == "sun" and (planet := centre_of(names[1])) in GM_IN_DAYS:
        return np.where(np.isnan(stated), [GAUSSIAN_CONSTANT**2, GM_IN_DAYS[planet]], stated)
    return stated


def _masses(
    given: str | None, preset: System | None, headers: np.ndarray, moving: _Motion, names: list[str]
) -> tuple[np.ndarray, str]:
    """The members' GMs in au³/d², and a sentence that says where they are from."""
    if given is not None:
        stated = [as_number("--masses", word) for word in given.split(",")]
        if len(stated) != 2 or not stated[0] >= stated[1] > 0:
            raise InputError(
                f"--masses {given} must be two positive GMs in km³/s², the primary's first and no "
                "smaller, as in --masses 869.3,106.1."
            )
        gm, source = np.array(stated) * _KM3_S2, "--masses"
    elif preset:
        total = preset.gm * gm_ratio((preset.length_unit, preset.time_unit), ("au", "d"))
        gm, source = total * np.array([1 - preset.mu, preset.mu]), "--system"
    else:
        gm, source = _mended(headers, moving), _source(moving)
    if np.isnan(gm).any():
        raise InputError(
            "neither the tables' headers nor their motion give both members' GM: give them in "
            "km³/s², as in --masses 869.3,106.1, or take a preset's, as in --system pluto-charon."
        )
    used = f"{_written(gm)} km^3/s^2 for {' and '.join(names)}, from {source}"
    if given or preset:
        rival, says, remedy = _mended(gm, moving), "their motion gives", "check their masses"
    else:
        rival, says, remedy = headers, "the headers state", "give --masses to use others"
    if (np.abs(rival / gm - 1) > _SAME_MASS).any():
        warnings.warn(
            f"the GMs used are {used}, but {says} {_written(rival)}: {remedy}.", stacklevel=3
        )
    return gm, f"The GMs are {used}."


def _mended(gm: np.ndarray, moving: _Motion) -> np.ndarray:
    """With the sum and the ratio that the motion shows."""
    share = gm[1] / gm.sum() if np.isnan(moving.share) else moving.share
    return (gm.sum() if np.isnan(moving.total) else moving.total) * np.array([1 - share, share])


def _source(moving: _Motion) -> str:
    return {
        (True, True): "their motion",
        (True, False): "their motion, in the ratio of their stated masses",
        (False, True): "their stated masses, in the ratio that their motion shows",
        (False, False): "their stated masses, which these rows cannot check",
    }[not np.isnan(moving.total), not np.isnan(moving.share)]


def _written(gm: np.ndarray) -> str:
    return " and ".join("none" if np.isnan(one) else f"{one / _KM3_S2:.6g}" for one in gm)


def _states_at(member: _Body | None, epochs: np.ndarray) -> np.ndarray:
    if member is None:
        return np.zeros((len(epochs), 6))
    own = member.rows.epochs.round(_EPOCH_DIGITS).tolist()
    states = dict(zip(own, member.rows.values, strict=True))
    return np.array([states.get(t, [np.nan] * 6) for t in epochs.round(_EPOCH_DIGITS).tolist()])
