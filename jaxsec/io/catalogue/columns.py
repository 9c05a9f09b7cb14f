"""Which column of a table holds what."""

import warnings
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from jaxsec.errors import InputError
from jaxsec.io.catalogue.headers import BINARY, DIMENSIONS, STATE, Header, parse_header
from jaxsec.io.catalogue.numbers import is_number

# Each group needs one of its roles, and prefers the earlier.
_ELEMENTS = (
    ("a", "q"),
    ("e",),
    ("i",),
    ("node",),
    ("peri", "varpi"),
    ("M", "f", "lambda", "tp"),
)
_STATES = tuple((role,) for role in STATE)
_KEYS = {role.lower(): role for role in DIMENSIONS if role not in ("omega", "remark")}
_KEYS |= {"mjd": "epoch", "tp_mjd": "tp"}


class Column(NamedTuple):
    """The cell at `place` of every row, or else a constant."""

    header: Header
    place: int | None
    constant: str = ""


Claims = dict[str, list[Column]]


def choose_columns(
    labels: Sequence[str], requests: Sequence[str]
) -> tuple[list[int], dict[str, Column], str]:
    """The places of names, best first, the one column of every other role in use, and a refusal.

    `requests` are the KEY=HEADER items of --columns. The refusal names the missing columns, which
    stand as zeros so that the caller can find what else is missing.
    """
    chosen = _requested(labels, requests)
    taken = {column.place for columns in chosen.values() for column in columns}
    claims: Claims = defaultdict(list)
    for index, label in enumerate(labels):
        if index not in taken and (header := parse_header(label)).role:
            claims[header.role].append(Column(header, index))
    for group in _ELEMENTS:
        if any(chosen.get(role) for role in group):
            claims.update({role: [] for role in group})
    claims.update(chosen)
    _resolve_letters(claims, chosen)

    groups = max(_ELEMENTS, _STATES, key=lambda groups: _coverage(groups, claims, chosen))
    missing = [group[0] for group in groups if not any(claims[role] for role in group)]
    for role in missing:
        claims[role] = [Column(Header(role, role, role, "", is_constant=True), None, "0")]
    roles = [next(role for role in group if claims[role]) for group in groups]
    # These stand in where a comet's a or M is blank.
    spares = ["q", "tp"] if groups is _ELEMENTS else []
    roles += [role for role in spares if len(claims[role]) == 1 or (role == "tp" and claims[role])]
    roles += [role for role in ("epoch", "t", "equinox", "format") if claims[role]]
    # Beside dates GM and A1 are a small body's own, as in JPL's tables.
    is_binary = claims["t"] or not claims["epoch"] or (claims["mu"] and claims["a1"])
    is_jpl = not claims["mu"] and any(parse_header(label).symbol == "A2" for label in labels)
    roles += [r for r in BINARY if claims[r] and (r in chosen or (is_binary and not is_jpl))]
    columns = {role: _only(role, claims[role]) for role in roles}
    refusal = _missing_message(missing, labels) if missing else ""
    if all(column.place is None for column in columns.values()):
        raise InputError(refusal or "--columns leaves no column to read: name at least one.")
    names = sorted(claims["name"], key=lambda column: column.header.rank)
    return [column.place for column in names if column.place is not None], columns, refusal


def _coverage(groups: Sequence[Sequence[str]], claims: Claims, chosen: Claims) -> tuple[int, bool]:
    return (
        sum(any(claims[role] for role in group) for group in groups),
        any(chosen.get(role) for group in groups for role in group),
    )


def _requested(labels: Sequence[str], requests: Sequence[str]) -> Claims:
    chosen: Claims = {}
    for item in requests:
        key, _, wanted = (part.strip() for part in item.partition("="))
        if key.lower() not in _KEYS:
            raise InputError(
                f"--columns {item} is not KEY=HEADER with a key among {', '.join(_KEYS)}."
            )
        role = _KEYS[key.lower()]
        index = _index_of(wanted, labels) if wanted else None
        if index is not None:
            column = Column(parse_header(labels[index], role), index)
        elif is_number(wanted) or (role == "epoch" and wanted[:1].isdigit()):
            column = Column(Header(key, key, role, "", is_constant=True), None, constant=wanted)
        elif wanted:
            raise InputError(f"--columns {item}: no such header among {_listed(labels)}.")
        else:
            chosen[role] = []
            continue
        if key.lower().endswith("mjd"):
            column = column._replace(header=column.header._replace(unit="mjd"))
        chosen[role] = [column]
    return chosen


def _index_of(wanted: str, labels: Sequence[str]) -> int | None:
    """By the whole label, else without its unit, else in any letter case."""
    whole = [" ".join(label.split()) for label in labels]
    bare = [parse_header(label).symbol for label in labels]
    names = [label.partition(" (")[0] for label in whole]
    for fold in (str, str.lower):
        for spellings in (whole, bare, names):
            found = [k for k, spelling in enumerate(spellings) if fold(spelling) == fold(wanted)]
            if len(found) > 1:
                raise InputError(f"--columns: several headers are {wanted!r}. Rename one.")
            if found:
                return found[0]
    return None


def _resolve_letters(claims: Claims, chosen: Claims) -> None:
    """Settle the symbols whose meaning depends on their letter case or on their neighbours."""

    def spelled(role: str, *symbols: str) -> list[Column]:
        return [c for c in claims[role] if c.header.symbol in symbols and role not in chosen]

    def drop(role: str, *symbols: str) -> None:
        claims[role] = [column for column in claims[role] if column not in spelled(role, *symbols)]

    omegas = claims.pop("omega", [])
    if spelled("node", "om") and (capital := spelled("node", "Om", "OM")):
        omegas += capital + spelled("node", "om")
        drop("node", "om", "Om", "OM")
    capitals = [column for column in omegas if column.header.symbol[0].isupper()]
    case_matters = len(omegas) == 2 and len(capitals) == 1
    free = [role for role in ("node", "peri") if not claims[role]]
    # Among small letters, Omega is not the argument of pericentre, whatever else is the node.
    is_node = bool(capitals and spelled("e", "e"))
    if case_matters:
        for column in omegas:
            if (role := "node" if column in capitals else "peri") not in chosen:
                claims[role].append(column)
    elif len(omegas) == len(free) == 1 and not (is_node and free == ["peri"]):
        claims[free[0]] = omegas
    elif len(omegas) == 1 and capitals and "node" in free and claims["varpi"]:
        claims["node"] = omegas
    elif omegas and free:
        raise InputError(
            f"{omegas[0].header.label!r} may be the node or the argument of pericentre: call them "
            "node and peri, or give --columns node=HEADER,peri=HEADER."
        )

    # Beside its small letter, a capital is another quantity: E an anomaly, T a period.
    for role in ("a", "q", "e", "i", "f", "t", *STATE):
        if spelled(role, role):
            drop(role, role.upper())
    if spelled("e", "e"):
        drop("q", "Q")
        drop("t", "T")
    if not claims["varpi"]:
        drop("lambda", "l", "L")
    if len([column for role in _ELEMENTS[-1] for column in claims[role]]) > 1:
        drop("M", "m")
    elif case_matters and spelled("M", "m"):
        warnings.warn(
            "column m was read as the mean anomaly. If it is a mass, give --columns M=0.",
            stacklevel=2,
        )


def _only(role: str, columns: list[Column]) -> Column:
    best = min(columns, key=lambda column: column.header.rank)
    # Dates often come in several forms, one of which is enough.
    rivals = [
        column.header.label
        for column in columns
        if DIMENSIONS[role] != "date" or column.header[1:] == best.header[1:]
    ]
    if len(rivals) > 1:
        raise InputError(
            f"{_listed(rivals)} may each be {role}: rename one, or give --columns {role}=HEADER."
        )
    return best


def _missing_message(missing: list[str], labels: Sequence[str]) -> str:
    message = (
        f"no column for {', '.join(missing)} among {_listed(labels)}. "
        f"Give --columns {','.join(f'{role}=HEADER' for role in missing)}"
    )
    if set(missing) <= {"e", "i", "node", "peri", "M", "z", "vz"}:
        message += f", or --columns {','.join(f'{role}=0' for role in missing)} to take zero"
    return message + "."


def _listed(labels: Sequence[str]) -> str:
    return ", ".join(repr(label.strip()[:30]) for label in labels[:24]) + ", …" * (len(labels) > 24)
