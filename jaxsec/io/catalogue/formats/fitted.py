"""Single orbits with their covariances, in JSON: JPL's SBDB and the MPC's mpc_orb."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, combinations_with_replacement
from typing import Any

import erfa
import numpy as np

from jaxsec.io.catalogue.headers import STATE
from jaxsec.io.catalogue.table import Row, Table

_Record = dict[str, Any]

_COMETARY = ("q", "e", "i", "node", "peri", "tp")
_OURS = {"om": "node", "w": "peri", "ma": "M", "argperi": "peri", "peri_time": "tp"}
_BROKEN = (LookupError, TypeError, AttributeError, ValueError)


def _labels(roles: Sequence[str], more: Sequence[str] = ()) -> list[str]:
    pairs = [f"cov_{j}_{k}" for j, k in combinations_with_replacement(roles, 2)]
    sigmas = [f"sigma_{role}" for role in (*roles, *more)]
    return ["name", "epoch", *roles, *more, *sigmas, *pairs]


def _rows(records: Iterable[_Record], labels: Sequence[str]) -> Iterator[Row]:
    for number, record in enumerate(records, 1):
        cells = ["" if (cell := record.get(label)) is None else str(cell) for label in labels]
        yield number, cells, record.get("fault", "")


def sbdb_table(answers: Iterable[_Record]) -> Table:
    """A row for each answer of the API. One with no orbit, such as "not found", has no values."""
    fit = [f"fit_{role}" for role in (*_COMETARY, "epoch")]
    labels = [*_labels(_COMETARY, ("a", "M")), "equinox", *fit]
    return Table("SBDB", labels, _rows(map(_sbdb_object, answers), labels), "sun", "au")


def _sbdb_object(answer: _Record) -> _Record:
    try:
        orbit = answer["orbit"]
        record = orbit | {"name": answer["object"].get("fullname")}
        for element in orbit["elements"]:
            role = _OURS.get(element["name"], element["name"])
            record |= {role: element["value"], f"sigma_{role}": element.get("sigma")}
    except _BROKEN:
        return {}
    try:
        return record | _sbdb_covariance(orbit["covariance"], record)
    except _BROKEN:
        return record


def _sbdb_covariance(given: _Record, record: _Record) -> _Record:
    """It is at the epoch of the fit, and has its own elements if that is not the orbit's."""
    found, roles = {}, [_OURS.get(label, label) for label in given["labels"]]
    if float(given["epoch"]) != float(record["epoch"]):
        own = {_OURS.get(part["name"], part["name"]): part["value"] for part in given["elements"]}
        found = {f"fit_{role}": own[role] for role in _COMETARY} | {"fit_epoch": given["epoch"]}
    matrix = np.array(given["data"], dtype=float)
    if matrix.ndim == 1:
        # The upper triangle by columns, of the matrix or of its root. The sigmas tell which.
        lower = np.zeros((len(roles), len(roles)))
        lower[np.tril_indices(len(roles))] = matrix
        sigmas = np.array([float(record[f"sigma_{role}"]) for role in roles[:6]])
        matrix = next(
            (
                form
                for form in (lower + np.tril(lower, -1).T, lower.T @ lower)
                if (np.abs(np.log10(np.abs(np.diag(form)[:6]) / sigmas**2)) < 1).all()
            ),
            np.zeros(0),
        )
    return found | {f"cov_{roles[j]}_{roles[k]}": matrix[j, k] for j, k in np.ndindex(6, 6)}


def mpc_table(answers: Iterable[_Record]) -> Table:
    """The mpc_orb format, alone or as the MPC's API wraps it. The first orbit sets the frame."""
    records = map(_mpc_orbit, answers)
    first = next(records)
    frame = first.get("frame", "")

    def checked(record: _Record) -> _Record:
        if (own := record.get("frame", frame)) != frame:
            record["fault"] = f"its frame, {own}, is not the first row's: save it apart"
        return record

    labels = _labels(STATE if "x" in first else _COMETARY)
    rows = _rows(map(checked, chain([first], records)), labels)
    labels = [f"{label} (MJD)" if label in ("epoch", "tp") else label for label in labels]
    return Table("MPC", labels, rows, "sun", "au-d", frame=frame)


def _mpc_orbit(answer: _Record) -> _Record:
    try:
        orbit = answer["mpc_orb"][0] if "mpc_orb" in answer else answer
        fit, names = orbit.get("COM") or orbit["CAR"], orbit.get("designation_data") or {}
        roles = [_OURS.get(name, name) for name in fit["coefficient_names"]]
        record = dict(zip(roles, fit["coefficient_values"], strict=False))
        record["epoch"] = orbit["epoch_data"]["epoch"]
        if orbit["epoch_data"].get("timeform") == "JD":
            dates = [role for role in ("epoch", "tp") if float(record.get(role, 0)) > 2e6]
            record |= {role: float(record[role]) - erfa.DJM0 for role in dates}
        system = orbit.get("system_data") or {}
        plane = system.get("refplane") or system.get("refsys") or "Ecliptic"
        record["frame"] = f"{plane} {system.get('refframe') or 'ICRF'}"
        sigmas = zip(roles, fit.get("coefficient_uncertainties") or (), strict=False)
        record |= {f"sigma_{role}": sigma for role, sigma in sigmas}
        entries = fit.get("covariance") or {}
        for j, k in np.ndindex(6, 6):
            record[f"cov_{roles[j]}_{roles[k]}"] = entries.get(f"cov{min(j, k)}{max(j, k)}")
        keys = ("name", "unpacked_primary_provisional_designation", "permid")
        return record | {"name": next(filter(None, map(names.get, keys)), None)}
    except _BROKEN:
        return {}
