"""What a table says of itself in any format: in its labels, a FORMAT column, or its comments."""

import re
import warnings
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from jaxsec.errors import InputError
from jaxsec.io.catalogue.dates import julian_dates
from jaxsec.io.catalogue.headers import REDUCED_DATE, Header, parse_header
from jaxsec.io.catalogue.numbers import Notation
from jaxsec.io.catalogue.options import CENTRES
from jaxsec.io.catalogue.table import Table
from jaxsec.io.catalogue.units import FACTORS
from jaxsec.orbits.catalogue import PLANETS, Centre

# Anyone's table may have `om` or `epoch_mjd`, and be barycentric. These fields are JPL's own.
_SBDB_FIELDS = {
    *("spkid", "full_name", "pdes", "orbit_id", "epoch.mjd", "epoch_cal", "tp_cal", "per_y"),
    *("moid_ld", "moid_jup", "t_jup", "sigma_om", "data_arc", "n_obs_used", "condition_code"),
}
_SORCHA_FORMAT = re.compile("(B?)(KEP|COM|CART)")
# A heliocentric distance or a barycentric date says nothing of the orbits.
_CENTRE = re.compile(
    r"(?<!not )(?<!from )\b(heliocentric|barycentric)\b(?![ _-]+(dist|julian|m?jd|date|dynamical|"
    r"time|coordinate time|radial|correction|lat|lon|ecliptic l))"
    r"|\b(?:cent(?:re|er)|origin)\W+(?:solar.system )?(sun|ssb|barycent(?:re|er))\b"
    r"|\b(geocentric|jovicentric)(?= (?:ecliptic |equatorial )?(?:elem|orbit|stat|vec))"
    r"|\b(?:cent(?:re|er)|origin|host|about)\s*[:=]\W*(?:the )?(barycent(?:re|er)|primary|"
    rf"secondary|(?:helio|geo)center|{'|'.join(PLANETS)})"
    r"(?: system| barycent\w+| \(\d+\))*\s*(?:[.,;]|$)",
    re.IGNORECASE,
)
_EPOCH = re.compile(
    rf"(?<![a-z])(?:epoch|(?:elements|states) at)(?P<lead>(?:[bh]?{REDUCED_DATE}|[\W_]|of|the|all|"
    r"for|i[ns]|at|osculat\w+|orbit\w*|elements|states|modified|julian|date|[bhm]?jd|tdb|tt|utc)*+)"
    r"(?P<date>[a-z]{3,9}\.? \d.{0,30}|\d.{0,40})",
    re.IGNORECASE,
)
_OTHER_EPOCH = re.compile(
    r"(?i)((equinox|equator|ecliptic) of (the )?(reference )?|(discovery|frame)[ _])epoch"
)
_PROPER = re.compile(r"(?im)^(?!.*osculating).*?\bproper elements")
# "lambdaN = 5.5 rad" and a diameter in km say nothing of the orbits.
_OTHER_UNIT = r"(?im)^(?!.*(?:diam|radius|radii|GM|= *\d)).*\b({})\b(?!/)"
_UNITS = re.compile(
    r"(?i)\b(?:units?|angles?|lengths?|positions?|velocities)\s*(?:[:=]|(?:are )?in\b)(.*)"
)
_TIME_ORIGIN = re.compile(
    rf"(?i:time.?origin|JDREF)\W+(?:JD\W*)?(24\d{{5}}(?:\.\d+)?)|{REDUCED_DATE}"
)


def has_jpl_fields(table: Table) -> bool:
    """Whether the table has the column names of JPL's Small-Body Database."""
    fields = {label.partition("(")[0].strip().lower() for label in table.labels}
    fields |= {re.sub("[. ]", "_", field) for field in fields}
    return {"e", "i", "om", "w"} <= fields and bool(fields & _SBDB_FIELDS)


def with_conventions(table: Table, forms: list[str], faults: dict[int, str]) -> Table:
    """The name of a table with SBDB's fields, or the centre and units of Sorcha's FORMAT, `forms`.

    A row whose FORMAT has another centre than the first gets a fault.
    """
    name = table.format
    if has_jpl_fields(table):
        return replace(table, format="SBDB" if name == "table" else name)
    forms = [form.strip().upper() for form in forms]
    known = list(filter(None, map(_SORCHA_FORMAT.fullmatch, dict.fromkeys(forms))))
    if not known:
        return table
    alike = [form[0] for form in known if form[1] == known[0][1]]
    for k, form in enumerate(forms):
        if form not in alike and k not in faults:
            faults[k] = f"FORMAT = {form!r} is unlike the first, {alike[0]}: save the row apart"
    centre: Centre = "barycentre" if known[0][1] else "sun"
    return replace(table, format="Sorcha" if name == "table" else name, centre=centre, units="au-d")


def centre_in(notes: Sequence[str]) -> Centre | None:
    """The centre that these lines name, if they name only one."""
    named = {CENTRES[m[m.lastindex or 0].lower()] for line in notes for m in _CENTRE.finditer(line)}
    return named.pop() if len(named) == 1 else None


def settle_centre(table: Table, given: Centre | None) -> Centre | None:
    """The format goes before the user, the user before a comment, and that before our guess.

    We may have misunderstood a comment.
    """
    if table.centre and given and table.centre != given:
        raise InputError(
            f"--centre {given} contradicts the file, whose centre is the {table.centre}: "
            "drop the option."
            + " Or ask for orbits about the centre of the Sun."
            * (table.centre in PLANETS)
        )
    text = " ".join([*table.labels, *table.notes])
    # These mark the models and the detections of the OSSOS Survey Simulator.
    is_simulator = re.search(r"\b(lambdaN|m_rand)\b", text)
    guess = "barycentre" if is_simulator else "sun" if has_jpl_fields(table) else None
    hinted = table.centre or centre_in(table.notes) or guess
    if given and hinted and given != hinted and {given, hinted} != {"sun", "primary"}:
        warnings.warn(
            f"--centre {given} was used, but the file suggests the {hinted}.", stacklevel=2
        )
    return given or hinted


def remark_places(table: Table) -> list[int]:
    return [k for k, label in enumerate(table.labels) if parse_header(label).role == "remark"]


def remarks(label: str, cells: Iterable[str]) -> list[str]:
    """A column such as `centre` or `frame`, as comments."""
    key = label.removesuffix(".code")
    return [f"{key}: {cell.strip()}" for cell in set(cells) if re.search("[A-Za-z]", cell)]


def row_centres(label: str, cells: list[str]) -> list[str] | None:
    """Each row's centre, or "", if the column names several."""
    named = {cell: centre_in(remarks(label, [cell])) or "" for cell in set(cells)}
    if len(centres := {*named.values()} - {""}) < 2:
        return None
    if not centres <= {"primary", "secondary", "barycentre"}:
        raise InputError(
            f"column {label!r} names several centres, {' and '.join(sorted(centres))}: save each "
            "apart."
        )
    return [named[cell] for cell in cells]


def units_in(notes: Sequence[str]) -> dict[str, float]:
    """The factor of each dimension for which lines such as "angles in radians" name one unit."""
    lines = (line for line in notes if not re.search(r"(?i)diam|radi[ui]|\bGM\b", line))
    stated = " ".join(found[1] for line in lines if (found := _UNITS.search(line)))
    words = {word.replace("/", "") for word in re.findall(r"[a-z/]{2,}", stated.lower())}
    factors = {
        dimension: {FACTORS[dimension][word] for word in words & FACTORS[dimension].keys()}
        for dimension in ("length", "speed", "angle")
    }
    return {dimension: found.pop() for dimension, found in factors.items() if len(found) == 1}


def time_origin_in(notes: Sequence[str]) -> str | None:
    """The Julian date in "time origin: 2450000" or "dates are JD-2450000", if there is one."""
    found = {m[1] or m[2] for line in notes for m in _TIME_ORIGIN.finditer(line)}
    return found.pop() if len(found) == 1 else None


def warn_of_comments(table: Table, has_length: bool, has_angle: bool) -> None:
    """Loose prose converts no numbers, but it may show that they are misread."""
    if not table.units and _PROPER.search("\n".join([*table.labels, *table.notes])):
        warnings.warn(
            "the file speaks of 'proper elements'. Orbits are taken as osculating: convert them "
            "first if they are not.",
            stacklevel=2,
        )
    for is_stated, words, remedy in (
        (has_length, r"km|kilomet\w+", "--units km-s, or the units that they have"),
        (has_angle, "rad|radians?", "--angles rad, or --angles deg"),
    ):
        if not is_stated and (
            found := re.search(_OTHER_UNIT.format(words), "\n".join(table.notes))
        ):
            warnings.warn(
                f"the comments speak of {found[1]}, but not clearly of the orbits: give {remedy}.",
                stacklevel=2,
            )


def epoch_in(notes: Sequence[str]) -> float | None:
    """The Julian date in a line such as "Epoch of elements: JD = 2453157.5", if there is one."""
    stated = (m for line in notes for m in _EPOCH.finditer(_OTHER_EPOCH.sub("", line)))
    found = {_date_at_start(m["lead"], m["date"]) for m in stated} - {None}
    if len(found) > 1:
        warnings.warn("the comments state several epochs, and none was used.", stacklevel=2)
    return found.pop() if len(found) == 1 else None


def _date_at_start(lead: str, text: str) -> float | None:
    """The longest run of words that is a date. "J2000" is none: it names a frame."""
    words = text.split()
    runs = [" ".join(words[:end]).rstrip(".,;)]'\"}") for end in range(len(words), 0, -1)]
    unit = "mjd" if re.search("(?i)mjd|modified", lead) else ""
    dates = julian_dates(runs, Notation(), Header(lead, "epoch", "epoch", unit))[0]
    # A small number after "epoch (MJD)" is rather that of the next column in a legend.
    found = (date for date, run in zip(dates, runs, strict=True) if re.search(r"\d{4}", run))
    return next((float(date) for date in found if np.isfinite(date)), None)
