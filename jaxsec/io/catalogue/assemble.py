"""From a `Table` to a `Catalogue`: numbers, conversions, and what is wrong with each row."""

import math
import re
import warnings
from dataclasses import replace
from itertools import compress, islice

import numpy as np

from jaxsec.errors import InputError
from jaxsec.io.catalogue import statements
from jaxsec.io.catalogue.columns import Column, choose_columns
from jaxsec.io.catalogue.dates import julian_dates
from jaxsec.io.catalogue.elements import central_gm, read_elements
from jaxsec.io.catalogue.equator import is_equatorial, to_ecliptic
from jaxsec.io.catalogue.factors import settle_units
from jaxsec.io.catalogue.headers import BINARY, DIMENSIONS, STATE, parse_header
from jaxsec.io.catalogue.numbers import Notation, is_number
from jaxsec.io.catalogue.options import Options
from jaxsec.io.catalogue.table import Table
from jaxsec.io.catalogue.uncertainty import UncertaintyColumns
from jaxsec.io.catalogue.units import DEGREE
from jaxsec.orbits.catalogue import Catalogue, lacking
from jaxsec.orbits.dates import LEAST_JD

_SAMPLE_ROWS = 200
_OTHER_EQUINOX = re.compile(r"(?!.*2000).*(\d|date)")
_MISSING_ANGLES = (-999, -9999, -99999, 999, 9999, 99999, 999.9, 999.99, 999.999)


def to_catalogue(table: Table, options: Options) -> Catalogue:
    """The orbits of a table, with the centre and the units that it or the user states."""
    if not options.requests:
        _refuse_own_output(table)
    with np.errstate(all="ignore"):
        conversion = _Conversion(table, options)
        catalogue = conversion.catalogue()
    return to_ecliptic(catalogue) if conversion.is_equatorial else catalogue


class _Conversion:
    """A table's columns by role. Each row keeps the first problem that is found in it."""

    def __init__(self, table: Table, options: Options) -> None:
        self.name_places, self.columns, refusal = choose_columns(table.labels, options.requests)
        if refusal:
            table = replace(table, rows=islice(table.rows, _SAMPLE_ROWS))
        places = [column.place for column in self.columns.values() if column.place is not None]
        remarks = statements.remark_places(table)
        self.errors = UncertaintyColumns(table.labels, self.columns, options.factors)
        # A first column that means nothing else may hold the names.
        is_free = not (self.name_places or 0 in places or parse_header(table.labels[0]).role)
        self.text = table.cells({0, *self.name_places, *places, *remarks, *self.errors.places})
        self.lines, self.problems = self.text.lines, self.text.faults
        self.centres = None
        for place in remarks:
            label, cells = table.labels[place], list(self.text.column(place))
            table.notes.extend(statements.remarks(label, cells))
            self.centres = self.centres or statements.row_centres(label, cells)
        self.table = table = statements.with_conventions(table, self.cells("format"), self.problems)
        self.whole = np.ones(len(self.lines), bool)
        self.whole[list(self.problems)] = False
        if is_free and _are_names(self.sample(0)) and not _is_ignored("name", options):
            self.name_places = [0]
        if self.centres and options.centre:
            raise InputError(f"--centre {options.centre} contradicts the rows' own: drop it.")
        self.centre = None if self.centres else statements.settle_centre(table, options.centre)
        self.epoch_in_comment = False
        self.settle_times(options)
        if refusal:
            raise InputError(refusal + self.also_lacking(table, options))
        self.settle_units(options)
        if "tp" in self.columns:
            self.check_tp()
        is_dated = "epoch" in self.columns or self.centre == "sun"
        self.is_equatorial = is_equatorial(table, options.frame, is_dated, "x" in self.columns)
        sample = (cell for place in places for cell in self.sample(place))
        self.notation = Notation.detect(sample, options.decimal)

    def also_lacking(self, table: Table, options: Options) -> str:
        """What the next refusals would ask for, once the missing columns are there."""
        has_units = table.units or "speed" in options.factors
        needs = lacking(
            epoch="epoch" not in self.columns,
            centre=not self.centre,
            units="x" in self.columns and not (has_units or self.columns["x"].header.unit),
        )
        is_binary = self.columns.keys() & {"t", *BINARY} or self.centre in ("primary", "secondary")
        return (
            f" For orbits around the Sun, it also has {needs}." if needs and not is_binary else ""
        )

    def settle_units(self, options: Options) -> None:
        table, columns = self.table, self.columns
        given = self.commented_units(options) | options.factors
        self.factors = settle_units(columns, table.units, given)
        self.has_length = bool(self.factors.keys() & {"a", "q", "x"})
        angle = "x" in columns or columns["i"].header.unit or "angle" in given
        self.has_angle_unit = bool(angle or table.units)
        statements.warn_of_comments(table, self.has_length, self.has_angle_unit)
        if statements.has_jpl_fields(table):
            if options.factors.get("length", 1) != 1:
                warnings.warn("--units was used, but JPL's columns are in au.", stacklevel=2)
            # JPL's units, where nobody states others.
            self.factors = dict.fromkeys(("a", "q"), 1.0) | self.factors
            self.has_length = self.has_angle_unit = True

    def commented_units(self, options: Options) -> dict[str, float]:
        """Those that the comments state, where neither the headers nor the user do."""
        taken = {DIMENSIONS[role] for role, column in self.columns.items() if column.header.unit}
        # A binary's lengths are in its own units, whatever they are called.
        taken |= options.factors.keys() | (
            {"length", "speed"} if "epoch" not in self.columns else set()
        )
        used = {DIMENSIONS[role] for role in self.columns} - taken
        stated = {} if self.table.units else statements.units_in(self.table.notes)
        stated = {dimension: factor for dimension, factor in stated.items() if dimension in used}
        for dimension, usual, option in (
            ("length", 1.0, "--units km-s, or the units that they have"),
            ("angle", DEGREE, "--angles rad, or --angles deg"),
        ):
            if stated.get(dimension, usual) != usual:
                warnings.warn(
                    f"the {dimension}s were read in the unit that a comment states. To be sure, "
                    f"give {option}.",
                    stacklevel=2,
                )
        return stated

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
            elif "epoch" in columns and (
                self.table.centre or statements.has_jpl_fields(self.table)
            ):
                # Beside an epoch in the solar system it is something else, such as an arc's length.
                del columns["t"]
        origin = statements.time_origin_in(self.table.notes)
        for role in columns.keys() & {"epoch", "tp"} if origin else ():
            header, place, _ = columns[role]
            days = Notation().numbers(self.sample(place))[0]
            if "jd" not in header.label.lower() and (days < LEAST_JD).any():
                dated = header._replace(label=f"{header.label} (JD-{origin})")
                columns[role] = Column(dated, place)
        is_ignored = _is_ignored("epoch|mjd", options)
        if not (columns.keys() & {"epoch", "t"} or is_ignored) and (
            epoch := statements.epoch_in(self.table.notes)
        ):
            columns["epoch"] = Column(parse_header("epoch"), None, repr(epoch))
            self.epoch_in_comment = True
            if not {"mu", "a1"} <= columns.keys() and central_gm(self.centre) > 0:
                for role in BINARY:
                    columns.pop(role, None)

    def check_tp(self) -> None:
        """A date of perihelion that cannot be used is dropped, unless it is the only anomaly."""
        flags = {} if central_gm(self.centre) > 0 else {"--centre": "sun or barycentre"}
        flags |= {} if self.has_length else {"--units": "au or km"}
        needs = [f"Give {' and '.join(flags)} ({'; '.join(flags.values())})."] if flags else []
        if "epoch" not in self.columns:
            needs.append(
                "It needs an epoch: add that column, or give one for all rows, as in --columns "
                "epoch=2025-01-01."
            )
        if needs and not self.columns.keys() & {"M", "f", "lambda"}:
            lead = "a time of perihelion gives the mean anomaly only in the solar system."
            raise InputError(" ".join([lead, *needs]))
        if needs:
            del self.columns["tp"]

    def catalogue(self) -> Catalogue:
        is_state, epochs = "x" in self.columns, self.read("epoch")
        if is_state:
            columns, conics = [*map(self.need, STATE)], None
        else:
            gm = self.table.gm or central_gm(self.centre)
            columns, conics = read_elements(self, epochs, gm)
        values = np.stack(columns, axis=-1)
        del columns  # They are as large as the values.
        times = self.need("t") if "t" in self.columns else None
        equinoxes = np.array([bool(_OTHER_EQUINOX.match(cell)) for cell in self.cells("equinox")])
        self.flag(equinoxes, "equinox", "is not J2000")
        binaries = self.binaries()
        for row, centre in enumerate(self.centres or ()):
            if not centre:
                self.problems.setdefault(row, "its centre is not primary, secondary or barycentre")
        values[list(self.problems)] = np.nan
        if not is_state:
            _warn_of_angles(values, self.has_angle_unit)
        has_time = "t" in self.factors if "t" in self.columns else self.has_length
        catalogue = Catalogue(
            names=self.names(),
            lines=self.lines,
            problems=[self.problems.get(k, "") for k in range(len(values))],
            kind="states" if is_state else "elements",
            values=values,
            epochs=epochs,
            times=times,
            centre=self.centre,
            centres=np.array(self.centres) if self.centres else None,
            length_unit="au" if self.has_length else None,
            time_unit="d" if has_time else None,
            gm=self.table.gm,
            format=self.table.format,
            conics=conics,
            epoch_in_comment=self.epoch_in_comment,
            binaries=binaries,
        )
        uncertainty = self.errors.read(catalogue, self.numbers, self.factors, self.is_equatorial)
        return replace(catalogue, uncertainty=uncertainty)

    def binaries(self) -> dict[str, np.ndarray]:
        """Each row's own binary, as far as the table gives it."""
        found = {role: self.need(role) for role in BINARY if role in self.columns}
        for role, values in found.items():
            if role == "mu":
                complaint = "is outside (0, 1/2]: give the lighter member's share of the mass"
                self.flag((values <= 0) | (values > 0.5), role, complaint)
            elif role == "e1":
                self.flag((values < 0) | (values >= 1), role, "is outside [0, 1)")
            else:
                self.flag(values <= 0, role, "must be positive")
        return found

    def names(self) -> list[str]:
        names = [""] * len(self.lines)
        for cells in map(self.text.column, self.name_places):
            names = [name or cell.strip() for name, cell in zip(names, cells, strict=True)]
        return [name or f"line {n}" for name, n in zip(names, self.lines, strict=True)]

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
        header, cells = self.columns[role].header, self.cells(role)
        values, complaints = self.parsed(self.columns[role], cells)
        for k, complaint in complaints.items():
            if where[k]:
                self.problems.setdefault(k, _problem(header.label, cells[k], complaint))
        return np.where(where, values * self.factors.get(role, 1.0), np.nan)

    def parsed(self, column: Column, cells: list[str]) -> tuple[np.ndarray, dict[int, str]]:
        notation = Notation() if column.place is None else self.notation
        if DIMENSIONS.get(column.header.role) == "date":
            return julian_dates(cells, notation, column.header)
        return notation.numbers(cells)

    def numbers(self, column: Column) -> np.ndarray:
        """Any column in its own unit, with NaN and no problem where a cell is broken."""
        return self.parsed(column, self.text_of(column))[0]

    def cells(self, role: str) -> list[str]:
        return self.text_of(self.columns[role]) if role in self.columns else []

    def text_of(self, column: Column) -> list[str]:
        _, place, constant = column
        return [constant] * len(self.lines) if place is None else list(self.text.column(place))

    def flag(self, where: np.ndarray, role: str, complaint: str) -> None:
        if rows := [k for k in np.flatnonzero(where).tolist() if k not in self.problems]:
            label, cells = self.columns[role].header.label, self.cells(role)
            self.problems |= {k: _problem(label, cells[k], complaint) for k in rows}


def _is_ignored(keys: str, options: Options) -> bool:
    return any(re.match(f"(?i) *({keys}) *=", item) for item in options.requests)


def _are_names(cells: list[str]) -> bool:
    """Names differ from each other, and are not all numbers."""
    names = [cell.strip() for cell in cells if cell.strip()]
    return len(set(names)) == len(names) and not all(map(is_number, names))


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
