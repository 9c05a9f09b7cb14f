"""From a `Table` to a `Catalogue`: numbers, conversions, and what is wrong with each row."""

import math
import re
import warnings
from itertools import compress, islice

import numpy as np

from jaxsec.errors import InputError
from jaxsec.io.catalogue import statements
from jaxsec.io.catalogue.columns import Column, choose_columns
from jaxsec.io.catalogue.dates import julian_dates
from jaxsec.io.catalogue.equator import to_ecliptic
from jaxsec.io.catalogue.factors import settle_units
from jaxsec.io.catalogue.headers import DIMENSIONS, STATE, parse_header
from jaxsec.io.catalogue.numbers import Notation
from jaxsec.io.catalogue.options import Options
from jaxsec.io.catalogue.table import Table
from jaxsec.io.catalogue.units import DEGREE
from jaxsec.orbits.catalogue import GAUSSIAN_CONSTANT, Catalogue
from jaxsec.orbits.conics import hyperbolic_true_anomaly, true_anomaly_after

_GM = {"sun": GAUSSIAN_CONSTANT**2, "barycentre": 1.0013418 * GAUSSIAN_CONSTANT**2}
# 180° as it is rounded in radians, such as 3.1416, is still a planar orbit.
_PI_ROUNDING = 1e-5
_SAMPLE_ROWS = 200
_OTHER_EQUINOX = re.compile(r"(?!.*2000).*(\d|date)")
_MISSING_ANGLES = (-999, -9999, -99999, 999, 9999, 99999, 999.9, 999.99, 999.999)


def to_catalogue(table: Table, options: Options) -> Catalogue:
    """The orbits of a table, with the centre and the units that it or the user states."""
    if not options.requests:
        _refuse_own_output(table)
    with np.errstate(all="ignore"):
        catalogue = _Conversion(table, options).catalogue()
    return to_ecliptic(catalogue) if table.is_equatorial else catalogue


class _Conversion:
    """A table's columns by role. Each row keeps the first problem that is found in it."""

    def __init__(self, table: Table, options: Options) -> None:
        self.name_places, self.columns = choose_columns(table.labels, options.requests)
        places = [column.place for column in self.columns.values() if column.place is not None]
        remarks = statements.remark_places(table)
        self.text = table.cells({*self.name_places, *places, *remarks})
        self.lines, self.problems = self.text.lines, self.text.faults
        for place in remarks:
            table.notes.extend(statements.remarks(table.labels[place], self.text.column(place)))
        self.table = table = statements.with_conventions(table, self.cells("format"), self.problems)
        self.whole = np.ones(len(self.lines), bool)
        self.whole[list(self.problems)] = False
        self.centre = statements.settle_centre(table, options.centre)
        self.epoch_in_comment = False
        self.settle_times(options)
        self.factors = settle_units(self.columns, table.units, options.factors)
        self.has_length = bool(self.factors.keys() & {"a", "q", "x"})
        angle = "x" in self.columns or self.columns["i"].header.unit or "angle" in options.factors
        self.has_angle_unit = bool(angle or table.units)
        statements.warn_of_comments(table, self.has_length, self.has_angle_unit)
        if "tp" in self.columns:
            self.check_tp()
        sample = (cell for place in places for cell in self.sample(place))
        self.notation = Notation.detect(sample, options.decimal)

    def sample(self, place: int | None) -> list[str]:
        cells = () if place is None else compress(self.text.column(place), self.whole)
        return list(islice(cells, _SAMPLE_ROWS))

    def settle_times(self, options: Options) -> None:
        columns = self.columns
        if "t" in columns:
            if any(
                re.match(r" *\d+[-/]\w+[-/]\d", cell) for cell in self.sample(columns["t"].place)
            ):
                columns.setdefault("epoch", columns.pop("t"))
            elif self.table.centre and "epoch" in columns:
                # Beside an epoch in the solar system it is something else, such as an arc's length.
                del columns["t"]
        is_ignored = any(re.match(r"(?i) *(epoch|mjd) *=", item) for item in options.requests)
        if not (columns.keys() & {"epoch", "t"} or is_ignored) and (
            epoch := statements.epoch_in(self.table.notes)
        ):
            columns["epoch"] = Column(parse_header("epoch"), None, repr(epoch))
            self.epoch_in_comment = True

    def check_tp(self) -> None:
        """A date of perihelion that cannot be used is dropped, unless it is the only anomaly."""
        lacking = {} if self.centre else {"--centre": "sun or barycentre"}
        lacking |= {} if self.has_length else {"--units": "au or km"}
        if "epoch" in self.columns and not lacking:
            return
        if self.columns.keys() & {"M", "f", "lambda"}:
            del self.columns["tp"]
        elif "epoch" not in self.columns:
            raise InputError(
                "a time of perihelion needs an epoch: add that column, or give one for all rows, "
                "as in --columns epoch=2025-01-01."
            )
        else:
            raise InputError(
                "a time of perihelion gives the mean anomaly only in the solar system: give "
                f"{' and '.join(lacking)} ({'; '.join(lacking.values())})."
            )

    def catalogue(self) -> Catalogue:
        is_state, epochs = "x" in self.columns, self.read("epoch")
        columns, conics = ([*map(self.need, STATE)], None) if is_state else self.elements(epochs)
        values = np.stack(columns, axis=-1)
        del columns  # They are as large as the values.
        times = self.need("t") if "t" in self.columns else None
        equinoxes = np.array([bool(_OTHER_EQUINOX.match(cell)) for cell in self.cells("equinox")])
        self.flag(equinoxes, "equinox", "is not J2000")
        values[list(self.problems)] = np.nan
        if not is_state:
            _warn_of_angles(values, self.has_angle_unit)
        has_time = "t" in self.factors if "t" in self.columns else self.has_length
        return Catalogue(
            names=self.names(),
            lines=self.lines,
            problems=[self.problems.get(k, "") for k in range(len(values))],
            kind="states" if is_state else "elements",
            values=values,
            epochs=epochs,
            times=times,
            centre=self.centre,
            length_unit="au" if self.has_length else None,
            time_unit="d" if has_time else None,
            gm=self.table.gm,
            format=self.table.format,
            conics=conics,
            epoch_in_comment=self.epoch_in_comment,
        )

    def names(self) -> list[str]:
        names = [""] * len(self.lines)
        for cells in map(self.text.column, self.name_places):
            names = [name or cell.strip() for name, cell in zip(names, cells, strict=True)]
        return [name or f"line {n}" for name, n in zip(names, self.lines, strict=True)]

    def elements(self, epochs: np.ndarray) -> tuple[list[np.ndarray], np.ndarray | None]:
        """The six elements, and `Catalogue.conics`."""
        columns = self.columns
        e = self.need("e")
        self.flag(e < 0, "e", "is negative")
        bound, is_open = e < 1, e >= 1

        a = self.read("a")
        self.flag(bound & (a <= 0), "a", "must be positive where e < 1")
        q = self.read("q", np.isnan(a) | is_open)
        self.flag(bound & (q <= 0), "q", "must be positive")
        a = np.where(np.isnan(a) & (e != 1), q / (1 - e), a)
        self.flag(bound & ~np.isfinite(a), "a" if "a" in columns else "q", "is missing")

        i = self.need("i", bound)
        self.flag((i < 0) | (i > np.pi + _PI_ROUNDING), "i", "is outside 0 to 180 degrees")
        node = self.need("node", bound)
        if "peri" in columns:
            peri = self.need("peri", bound)
        else:
            peri = (self.need("varpi", bound) - node) % math.tau

        f, mean = self.need("f", bound & ("f" in columns)), self.read("M")
        gm = _GM.get(self.centre or "", math.nan)
        if "f" in columns:
            anomaly = 2 * np.arctan2(np.sqrt(1 - e) * np.sin(f / 2), np.sqrt(1 + e) * np.cos(f / 2))
            mean = (anomaly - e * np.sin(anomaly)) % math.tau
        elif "lambda" in columns:
            mean = (self.need("lambda", bound) - node - peri) % math.tau
        since = epochs - self.read("tp", np.isnan(mean) | is_open)
        mean = np.where(bound & np.isnan(mean), np.sqrt(gm / a**3) * since % math.tau, mean)
        if "M" not in columns and "tp" in columns:
            self.flag(bound & np.isnan(mean) & np.isnan(epochs), "epoch", "is missing")
        self.flag(bound & np.isnan(mean), "M" if "M" in columns else "tp", "is missing")

        conics = None
        if is_open.any():
            q = np.where(np.isnan(q), a * (1 - e), q)
            rows = is_open & np.isnan(f)
            # Near e = 1, q and tp keep digits that a and M have lost.
            f[rows] = true_anomaly_after(gm, q[rows], e[rows], since[rows])
            rows &= np.isnan(f) & ("M" in columns)
            f[rows] = hyperbolic_true_anomaly(e[rows], mean[rows])
            conics = np.where((is_open & (q > 0))[:, None], np.stack([q, f], -1), np.nan)
        return [a, e, np.minimum(i, np.pi), node, peri, mean], conics

    def need(self, role: str, where: np.ndarray | bool = True) -> np.ndarray:
        """`read`, with a problem for each blank `where` the value is needed."""
        values = self.read(role)
        self.flag(np.isnan(values) & where, role, "is missing")
        return values

    def read(self, role: str, where: np.ndarray | bool = True) -> np.ndarray:
        """A column in au, days or radians. It is NaN if blank, broken, absent or not `where`."""
        where = self.whole & where
        if role not in self.columns or not where.any():
            return np.full(len(where), np.nan)
        (header, place, _), cells = self.columns[role], self.cells(role)
        notation = Notation() if place is None else self.notation
        if DIMENSIONS[role] == "date":
            values, complaints = julian_dates(cells, notation, header)
        else:
            values, complaints = notation.numbers(cells)
        for k, complaint in complaints.items():
            if where[k]:
                self.problems.setdefault(k, _problem(header.label, cells[k], complaint))
        return np.where(where, values * self.factors.get(role, 1.0), np.nan)

    def cells(self, role: str) -> list[str]:
        if role not in self.columns:
            return []
        _, place, constant = self.columns[role]
        return [constant] * len(self.lines) if place is None else list(self.text.column(place))

    def flag(self, where: np.ndarray, role: str, complaint: str) -> None:
        if rows := [k for k in np.flatnonzero(where).tolist() if k not in self.problems]:
            label, cells = self.columns[role].header.label, self.cells(role)
            self.problems |= {k: _problem(label, cells[k], complaint) for k in rows}


def _problem(label: str, cell: str, complaint: str) -> str:
    return (
        f"{label} = {cell.strip()[:40]!r} {complaint}" if cell.strip() else f"{label} {complaint}"
    )


def _refuse_own_output(table: Table) -> None:
    symbols = {parse_header(label).symbol.lower() for label in table.labels}
    if {"status", "noderate", "perirate"} <= symbols:
        raise InputError(
            "this is a table of mean elements from `jaxsec mean`, and input must be osculating: "
            "give the file that it was made from, or --columns a=a to read it as osculating."
        )
    if {"status", "resonance", "leftat"} <= symbols:
        raise InputError(
            "this table is from `jaxsec propagate`, whose frame and times are not those of an "
            "input: give the file that it was made from, with a longer --span."
        )


def _warn_of_angles(values: np.ndarray, has_unit: bool) -> None:
    if marks := [mark for mark in _MISSING_ANGLES if (values[:, 3:] == mark * DEGREE).any()]:
        warnings.warn(
            f"an angle of {marks[0]:g} was taken as it stands: leave the cell blank if that marks "
            "a missing value.",
            stacklevel=2,
        )
    if has_unit or (np.abs(values[:, 2:5]) > math.tau * DEGREE).any():
        return
    angles = values[:, 2:5] / DEGREE
    if (np.abs(angles - np.round(angles)) > 1e-9).sum() >= 3:
        warnings.warn(
            "the angles were read as degrees, but none is above 2π: give --angles rad if they are "
            "radians, or --angles deg.",
            stacklevel=2,
        )
