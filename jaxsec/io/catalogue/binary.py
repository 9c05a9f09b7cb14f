"""A body's Horizons table about any centre, with the tables of the binary that it orbits."""

import re
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import erfa
import numpy as np

from jaxsec.errors import InputError
from jaxsec.io.catalogue.assemble import to_catalogue
from jaxsec.io.catalogue.options import Options
from jaxsec.io.catalogue.read import joined, tables_in
from jaxsec.io.catalogue.source import opened
from jaxsec.io.catalogue.units import AU_KM
from jaxsec.orbits.catalogue import Catalogue
from jaxsec.orbits.members import in_binary_frame
from jaxsec.orbits.rows import LENGTHS, TIMES, element_states
from jaxsec.orbits.system import System, as_number

_KM3_S2 = erfa.DAYSEC**2 / AU_KM**3
# Of a planet, a moon or a small body. "GM 1-sigma" and "Keplerian GM" are other things.
_OWN_GM = re.compile(
    r"\bGM(?:,? +(?:\(planet\) +)?\(?km\^3/s\^2\)? *)?= *(\d*\.?\d+(?:E[+-]?\d+)?)"
)
# Horizons prints nine decimals of a day.
_EPOCH_DIGITS = 8


class _Body(NamedTuple):
    """Its rows as ecliptic states in au and days, their centre, and the GM in its header."""

    rows: Catalogue
    origin: str
    gm: float | None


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
    "869.3,106.1" in km³/s², or the `preset`'s, or those in the tables' headers. The binary has
    the preset's units, or km and days.
    """
    body = _read(path, encoding)
    pair = [_read(member, encoding) if member else None for member in (primary, secondary)]
    names = [member.rows.names[0] if member else body.origin for member in pair]
    _check(body, pair, names)
    gm = _masses(masses, preset, pair)

    rows = body.rows
    members = np.stack([_states_at(member, rows.epochs) for member in pair], axis=1)
    has_members = np.isfinite(members).all((1, 2))
    known = has_members & np.isfinite(rows.values).all(1)
    if not known.any():
        raise InputError("the tables share no epoch: ask Horizons for the same times in each.")
    states, times = np.full_like(rows.values, np.nan), np.full(len(rows), np.nan)
    system, states[known], times[known] = in_binary_frame(
        gm, members[known], rows.values[known], rows.epochs[known] - rows.epochs[known][0]
    )
    units = (preset.length_unit, preset.time_unit) if preset else ("km", "d")
    length, time = LENGTHS[units[0]], TIMES[units[1]]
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
    return replace(rows, problems=problems, values=states, times=times, centre=None), system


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
    return _Body(rows, tables[0].origin, float(stated[1]) if stated else None)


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
    if not all(pair) and re.search("(?i)barycent|, ", body.origin):
        raise InputError(
            f"the centre, {body.origin}, is no member of the binary: give both --primary and "
            "--secondary."
        )
    if names[0] == names[1] or {*names} & {*body.rows.names}:
        raise InputError("FILE, --primary and --secondary must be three bodies: check the files.")
    # Horizons numbers the Sun 10, and a planet 199 to 999.
    if re.search(r"\((10|\d99)\)$", names[1]) and not names[0].endswith("(10)"):
        raise InputError(f"{names[1]} is the heavier member: swap --primary and --secondary.")


def _masses(given: str | None, preset: System | None, pair: list[_Body | None]) -> np.ndarray:
    """The members' GMs in au³/d²."""
    if given is not None:
        stated = [as_number("--masses", word) for word in given.split(",")]
        if len(stated) != 2 or not stated[0] >= stated[1] > 0:
            raise InputError(
                f"--masses {given} must be two positive GMs in km³/s², the primary's first and no "
                "smaller, as in --masses 869.3,106.1."
            )
    elif preset:
        gm = preset.gm * LENGTHS[preset.length_unit] ** 3 / TIMES[preset.time_unit] ** 2
        return gm * np.array([1 - preset.mu, preset.mu])
    else:
        stated = [member.gm for member in pair if member and member.gm]
    if len(stated) != 2:
        raise InputError(
            "the tables do not state both members' GM: give them in km³/s², as in --masses "
            "869.3,106.1, or take a preset's, as in --system pluto-charon."
        )
    return np.array(stated) * _KM3_S2


def _states_at(member: _Body | None, epochs: np.ndarray) -> np.ndarray:
    if member is None:
        return np.zeros((len(epochs), 6))
    own = member.rows.epochs.round(_EPOCH_DIGITS).tolist()
    states = dict(zip(own, member.rows.values, strict=True))
    return np.array([states.get(t, [np.nan] * 6) for t in epochs.round(_EPOCH_DIGITS).tolist()])
