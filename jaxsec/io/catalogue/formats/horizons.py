"""JPL Horizons tables of elements or vectors, in CSV or in blocks of lines."""

import re
import warnings
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace

from jaxsec.errors import InputError
from jaxsec.io.catalogue.source import Line
from jaxsec.io.catalogue.table import Row, Table, miscount
from jaxsec.io.catalogue.units import unit_factors
from jaxsec.orbits.catalogue import PLANETS, Centre

_ELEMENTS = {"a": "A", "e": "EC", "i": "IN", "node": "OM", "peri": "W", "M": "MA"}
_VECTORS = {"x": "X", "y": "Y", "z": "Z", "vx": "VX", "vy": "VY", "vz": "VZ"}
_CENTRES: dict[str, Centre] = {"sun (10)": "sun", "solar system barycenter (0)": "barycentre"}
_SIGN = re.compile(r'[\s"]*(\$\$SOE|JPL/HORIZONS  |Target body name *:|API VERSION:)')
_SETTING = re.compile(r"([A-Z][A-Za-z -]+?) *:\s*([^{]*)")
_LABELLED = re.compile(r"([A-Za-z_]+) *= *(?![A-Za-z_]+ *=)(\S*)")
_DATE_LINE = re.compile(r"(\S+) += +(A\.D\.|B\.C\.)")
# A spreadsheet pads and quotes the lines around the table.
_PADDING = ' \t",;'


@dataclass
class _Output:
    """The lines from $$SOE to $$EOE, and the text, settings and column labels above them."""

    notes: list[str] = field(default_factory=list)
    settings: dict[str, str] = field(default_factory=dict)
    legend: list[str] = field(default_factory=list)
    body: list[Line] = field(default_factory=list)
    closed: bool = False

    def setting(self, name: str) -> str:
        if name not in self.settings:
            raise InputError(f"the Horizons header has no {name!r}: save the whole output.")
        return self.settings[name]


def is_horizons(head: Sequence[Line]) -> bool:
    return any(_SIGN.match(text) for _, text in head)


def read_horizons(lines: Iterable[Line]) -> list[Table]:
    """Every table in the file, about whichever centre."""
    parts = [_read_table(output) for output in _outputs(lines) if output.body]
    if not parts:
        raise InputError(
            "this Horizons output has no rows between $$SOE and $$EOE: ask it for a table of "
            "osculating elements or of vectors."
        )
    return parts


def _outputs(lines: Iterable[Line]) -> Iterator[_Output]:
    table, inside = _Output(), False
    for number, raw in lines:
        text = raw.strip(_PADDING)
        if not text:
            continue
        if inside:
            if not (text.startswith(("$$EOE", "*****")) or _SIGN.match(text)):
                table.body.append((number, text))
                continue
            yield replace(table, closed=text.startswith("$$EOE"))
            table, inside = _Output(), False
        table.notes.append(text)
        if text.startswith("$$SOE"):
            inside = True
        elif setting := _SETTING.match(text):
            table.settings[setting[1]] = " ".join(setting[2].strip(_PADDING).split())
        elif text.startswith("JD"):
            table.legend = [text]
        elif table.legend and not text.startswith("*"):
            table.legend.append(text)
    yield table


def _read_table(table: _Output) -> Table:
    origin = table.setting("Center body name")
    if (site := table.settings.get("Center-site name", "BODY CENTER")).upper() != "BODY CENTER":
        origin += f", {site}"
    if not (kind := table.settings.get("Output type", "GEOMETRIC")).upper().startswith("GEOMETRIC"):
        raise InputError(f"this Horizons table holds {kind}: ask for geometric states.")
    labels = re.findall(r"\w+", " ".join(table.legend))
    wanted = next((w for w in (_ELEMENTS, _VECTORS) if set(w.values()) <= set(labels)), None)
    if wanted is None:
        raise InputError(
            "this Horizons table has neither elements nor both position and velocity: ask for "
            "osculating elements, or for vectors with VEC_TABLE=2."
        )
    units = table.setting("Output units").split(",")[0].upper()
    if units not in ("AU-D", "KM-S", "KM-D"):
        raise InputError(f"the Horizons units {units!r} are unknown: ask for AU-D or KM-S.")
    rows, centre = _rows(table, ["JD", *wanted.values()]), centre_of(origin)
    frame = (_gm_of(table), _frame_of(table), origin)
    return Table("Horizons", ["name", "epoch", *wanted], rows, centre, units, table.notes, *frame)


def centre_of(body: str) -> Centre | None:
    """Of a name such as "Jupiter (599)". The Earth is too far from its barycentre with the Moon."""
    planet = re.search(r"\(([1-8])99\)$|\(([124-8])\)$", body)
    return PLANETS[int(planet[1] or planet[2]) - 1] if planet else _CENTRES.get(body.lower())


def _frame_of(table: _Output) -> str:
    """Horizons names the plane in the frame's line, or, before 2021, in a line of its own."""
    frame, plane = table.setting("Reference frame"), table.settings.get("Coordinate systm", "")
    both = f"{frame} {plane}".strip()
    if re.match("Ecliptic of J2000|(ICRF|J2000).* Ecliptic and Mean Equinox of Ref", both):
        return "ecliptic"
    if re.match("ICRF$|(ICRF|J2000).* Earth Mean Equator and Equinox of Ref", both):
        return "equatorial"
    raise InputError(
        f"the Horizons frame {both!r} cannot be used: ask for ICRF and the ecliptic plane."
    )


def _gm_of(table: _Output) -> float | None:
    text = table.settings.get("Keplerian GM") or table.settings.get("System GM")
    if text is None:
        return None
    found = re.match(r"(\d\.\d+E[+-]\d+) (au|km)\^3/([ds])", text, re.IGNORECASE)
    if not found:
        raise InputError(f"the Horizons GM {text!r} cannot be read: save the output unchanged.")
    factors = unit_factors(f"{found[2]}-{found[3]}")
    return float(found[1]) * factors["length"] ** 3 / factors["time"] ** 2


def _rows(table: _Output, labels: list[str]) -> list[Row]:
    name = table.settings.get("Target body name", "")
    delimiter = re.search(r"[,;\t]", table.legend[0])
    records = _csv_records(table, delimiter[0]) if delimiter else _block_records(table)
    rows: list[Row] = [
        (number, [name, *(record.get(label, "") for label in labels)], fault)
        for number, record, fault in records
    ]
    if not table.closed:
        number, cells, fault = rows[-1]
        warnings.warn(
            f"the Horizons table stops at line {table.body[-1][0]} with no $$EOE: rows may be "
            "missing.",
            stacklevel=2,
        )
        # Without its exponent a number would still read as one.
        if not all(re.search(r"E[+-]\d\d", cell) for cell in cells[2:]):
            rows[-1] = (number, cells, fault or "the row is cut short")
    return rows


def _csv_records(table: _Output, delimiter: str) -> Iterator[tuple[int, dict[str, str], str]]:
    labels = ["JD", *(label.strip(_PADDING) for label in table.legend[0].split(delimiter)[1:])]
    for number, text in table.body:
        cells = [cell.strip(_PADDING) for cell in text.split(delimiter)]
        fault = miscount(len(cells), len(labels))
        yield number, dict(zip(labels, cells, strict=False)), fault * (len(cells) != len(labels))


def _block_records(table: _Output) -> Iterator[tuple[int, dict[str, str], str]]:
    """A date line, then lines of "X = 1 Y = 2", or of bare numbers in the legend's order."""
    labels = " ".join(table.legend[1:]).split()
    records: list[tuple[int, dict[str, str], list[str]]] = []
    for number, text in table.body:
        if date := _DATE_LINE.match(text):
            records.append((number, {"JD": date[1]}, []))
            continue
        labelled = dict(_LABELLED.findall(text))
        if not records or labelled.keys() & records[-1][1].keys():
            records.append((number, {}, []))
        records[-1][1].update(labelled)
        records[-1][2].extend([] if labelled else text.split())
    for number, record, bare in records:
        if "JD" not in record:
            yield number, record, "the line with its date is missing or broken"
        elif len(record) > 1:
            yield number, record, ""
        else:
            fault = miscount(len(bare), len(labels))
            record.update(zip(labels, bare, strict=False))
            yield number, record, fault * (len(bare) != len(labels))
