"""What a table says of itself in any format: in its labels, a FORMAT column, or its comments."""

import re
import warnings
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from jaxsec.errors import InputError
from jaxsec.io.catalogue.dates import julian_dates
from jaxsec.io.catalogue.headers import parse_header
from jaxsec.io.catalogue.numbers import Notation
from jaxsec.io.catalogue.options import CENTRES
from jaxsec.io.catalogue.table import TEXT, Table
from jaxsec.orbits.catalogue import Centre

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
    r"|\b(?:cent(?:re|er)|origin)\W+(?:solar.system )?(sun|ssb|barycent(?:re|er))\b",
    re.IGNORECASE,
)
_EPOCH = re.compile(
    r"(?<![a-z])epoch((?:[\W_]|of|the|all|for|is|at|osculat\w+|orbit\w*|elements|states|"
    r"modified|julian|date|m?jd|tdb|tt|utc)*)([a-z]{3,9}\.? \d.{0,30}|\d.{0,40})",
    re.IGNORECASE,
)


def with_conventions(table: Table, forms: np.ndarray | None, faults: np.ndarray) -> Table:
    """The centre and units of SBDB's fields, or of Sorcha's FORMAT column, `forms`.

    A row whose FORMAT has another centre than the first gets a fault.
    """
    fields = {label.partition("(")[0].strip().lower() for label in table.labels}
    fields |= {re.sub("[. ]", "_", field) for field in fields}
    name = table.format
    if {"e", "i", "om", "w"} <= fields and fields & _SBDB_FIELDS and table.centre != "barycentre":
        return replace(table, format="SBDB" if name == "table" else name, centre="sun", units="au")
    if forms is None:
        return table
    forms = np.strings.upper(np.strings.strip(forms))
    known = list(filter(None, map(_SORCHA_FORMAT.fullmatch, dict.fromkeys(forms.tolist()))))
    if not known:
        return table
    alike = [form[0] for form in known if form[1] == known[0][1]]
    for k in np.flatnonzero(~np.isin(forms, alike) & (faults == "")):
        faults[k] = f"FORMAT = {forms[k]!r} is unlike the first, {alike[0]}: save the row apart"
    centre: Centre = "barycentre" if known[0][1] else "sun"
    return replace(table, format="Sorcha" if name == "table" else name, centre=centre, units="au-d")


def centre_in(notes: Sequence[str]) -> Centre | None:
    """The centre that these lines name, if they name only one."""
    named = {CENTRES[(m[1] or m[3]).lower()] for line in notes for m in _CENTRE.finditer(line)}
    return named.pop() if len(named) == 1 else None


def settle_centre(table: Table, given: Centre | None) -> Centre | None:
    """The user may overrule a comment, which we may have misunderstood, but not the format."""
    if table.centre and given and table.centre != given:
        raise InputError(
            f"--centre {given} contradicts the file, whose centre is the {table.centre}: "
            "drop the option."
        )
    text = " ".join([*table.labels, *table.notes])
    # These mark the models and the detections of the OSSOS Survey Simulator.
    is_simulator = re.search(r"\b(lambdaN|m_rand)\b", text)
    hinted = table.centre or centre_in(table.notes) or ("barycentre" if is_simulator else None)
    if given and hinted and given != hinted:
        warnings.warn(
            f"--centre {given} was used, but the file suggests the {hinted}.", stacklevel=2
        )
    if not table.units and re.search(r"(?i)\bequatorial (frame|elem|stat|vec|plane)", text):
        warnings.warn(
            "the file speaks of an equatorial frame. Orbits around the Sun are taken as ecliptic: "
            "rotate them first.",
            stacklevel=2,
        )
    return given or hinted


def epoch_in(notes: Sequence[str]) -> float | None:
    """The Julian date in a line such as "Epoch of elements: JD = 2453157.5", if there is one."""
    found = {_date_at_start(*m.groups()) for line in notes for m in _EPOCH.finditer(line)} - {None}
    if len(found) > 1:
        warnings.warn("the comments state several epochs, and none was used.", stacklevel=2)
    return found.pop() if len(found) == 1 else None


def _date_at_start(lead: str, text: str) -> float | None:
    """The longest run of words that is a date. "J2000" is none: it names a frame."""
    words = text.split()
    runs = [" ".join(words[:end]).rstrip(".,;)]'\"}") for end in range(len(words), 0, -1)]
    header = parse_header("mjd" if re.search("(?i)mjd|modified", lead) else "epoch")
    dates = julian_dates(np.array(runs, TEXT), Notation(), header)[0]
    # A small number after "epoch (MJD)" is rather that of the next column in a legend.
    found = (date for date, run in zip(dates, runs, strict=True) if re.search(r"\d{4}", run))
    return next((float(date) for date in found if np.isfinite(date)), None)
