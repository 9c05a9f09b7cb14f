"""What one column header means."""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

import erfa

from jaxsec.io.catalogue.units import NO_SUFFIXES, factor_of

_APSIS = ("peri", "perihelion", "pericentre", "pericenter", "periapsis", "periapse", "periastron")


def _of_apsis(*patterns: str) -> str:
    return " ".join(pattern.format(apsis) for pattern in patterns for apsis in _APSIS)


# Role: (dimension, spellings in lower case without punctuation, "of" and "the"). Where several
# columns give a name or an epoch, the earlier spelling is preferred.
_ROLES = {
    "name": (
        "text",
        "fullname name names objectname targetname object designation designationandname "
        "principaldesig desig des pdes body target label asteroid comet planet particle moon "
        "satellite objname mpc mpcname mpcdesignation mpcdesig provid provdesig "
        "provisionaldesignation unpackedprimaryprovisionaldesignation tno "
        "id objectid objid oid ssobjectid mpcid permid spkid number",
    ),
    "a": ("length", "a sma semimajoraxis semimajor semiaxis"),
    "q": ("length", "q qr " + _of_apsis("{}distance", "{}dist")),
    "e": ("number", "e ec ecc eccentricity"),
    "i": ("angle", "i in inc incl inclination"),
    "node": (
        "angle",
        "node om raan lan ascnode ascendingnode longnode longascnode longitudenode "
        "longitudeascendingnode longascendingnode bigomega capomega capom",
    ),
    "peri": ("angle", "peri w argp aop " + _of_apsis("arg{}", "argument{}")),
    "omega": ("angle", "omega"),
    "varpi": ("angle", "varpi pomega wbar omegabar " + _of_apsis("long{}", "longitude{}")),
    "M": ("angle", "m ma m0 meananomaly meananom manom"),
    "f": ("angle", "f nu ta trueanomaly trueanom"),
    "lambda": ("angle", "lambda l meanlongitude meanlong meanlon"),
    "tp": ("date", "tp tpjd tpmjd tperi tpcal " + _of_apsis("time{}", "{}time")),
    **{axis: ("length", f"{axis} r{axis} pos{axis} {axis}pos position{axis}") for axis in "xyz"},
    **{f"v{k}": ("speed", f"v{k} {k}dot vel{k} {k}vel velocity{k} d{k}dt") for k in "xyz"},
    "epoch": (
        "date",
        "epochjd epoch jdtdb jd jdtt jdut jdct juliandate datetimejd epochmjd mjd mjdtdb epochcal "
        "epochdate calendardate datetime date",
    ),
    "t": ("time", "t time"),
    "equinox": ("text", "equinox"),
    "format": ("text", "format"),
    "remark": (
        "text",
        "centre center origin origincode host about frame refframe referenceframe refplane "
        "referenceplane refsys coordsys",
    ),
    "gm": ("gm", "gm"),
    "mu": ("number", "mu"),
    "a1": ("length", "a1"),
    "e1": ("number", "e1"),
}
STATE = ("x", "y", "z", "vx", "vy", "vz")
BINARY = ("gm", "mu", "a1", "e1")
DIMENSIONS = {role: dimension for role, (dimension, _) in _ROLES.items()}
_SPELLINGS = {
    spelling: (role, rank)
    for role, (_, spellings) in _ROLES.items()
    for rank, spelling in enumerate(spellings.split())
}
_SYMBOLS = str.maketrans(
    {
        "Ω": "Omega",
        "ω": "omega",
        "ϖ": "varpi",
        "λ": "lambda",
        "ν": "nu",
        "μ": "mu",
        "°": " deg",
        "º": " deg",
    }
)
_BRACKETS = re.compile(r"[(\[{] *([^)\]}]*?) *[)\]}]")
_UNIT_SIGNS = ("%", "'", '"', "′", "″")
REDUCED_DATE = r"(?i:JD)(?:[_ ]?T[DT]B?)? *[-−] *(24\d{5}(?:\.\d+)?)"


class Header(NamedTuple):
    """`symbol` is the label without its unit, in its own letter case. `role` and `unit` may be
    empty, and the unit may be unknown."""

    label: str
    symbol: str
    role: str
    unit: str
    is_constant: bool = False

    @property
    def rank(self) -> int:
        return _SPELLINGS.get(self.symbol.lower(), ("", 0))[1]

    @property
    def day_zero(self) -> float:
        """The Julian date from which the column says that it counts, as "JD-2450000" does."""
        if stated := re.search(REDUCED_DATE, self.label):
            return float(stated[1])
        return erfa.DJM0 if "mjd" in self.symbol.lower() + self.unit else 0.0

    @property
    def unit_as_written(self) -> str:
        return " ".join(_BRACKETS.findall(self.label))


def words_of(text: str) -> list[str]:
    """The letters and digits of a label, with Greek spelled out."""
    # Normalising first would turn ϖ into π, and normalising last would miss the ohm sign.
    text = unicodedata.normalize("NFKC", text.translate(_SYMBOLS)).translate(_SYMBOLS)
    return [word for word in re.findall(r"[^\W_]+", text) if word.lower() not in ("of", "the")]


@lru_cache(maxsize=4096)
def parse_header(label: str, role: str = "") -> Header:
    """Read "a", "a (au)", "a_km" or "vx km/s". A `role` that is given holds for any label."""
    label = " ".join(label.split())
    words = words_of(_BRACKETS.sub(" ", label))
    bracketed = [
        text if text in _UNIT_SIGNS else "".join(words_of(text)).lower()
        for text in _BRACKETS.findall(label)
    ]
    cuts = range(len(words), 0, -1)
    for cut in cuts[1:] if role else cuts:
        symbol, suffix = "".join(words[:cut]), "".join(words[cut:]).lower()
        found = role or _role_of(symbol)
        # "Inclination (i)" repeats its symbol where a unit would stand.
        units = [t for t in bracketed if _role_of(t) not in (found, "omega") or _is_unit(t, found)]
        # "vx_kms (km s-1)" states one unit twice.
        stated = [suffix.removeprefix("in"), *units]
        factors = {factor_of(text, DIMENSIONS.get(found, "")) for text in stated if text}
        is_one = len(factors) == 1 and None not in factors and DIMENSIONS[found] != "date"
        unit = max(stated) if is_one else "".join(dict.fromkeys(stated))
        if found == "t" and "jd" in unit:
            found = "epoch"
        if found and (not suffix or (_is_unit(unit, found) and suffix not in NO_SUFFIXES)):
            return Header(label, symbol, found, "" if DIMENSIONS[found] == "text" else unit)
    return Header(label, "".join(words), role, "".join(bracketed))


def _role_of(symbol: str) -> str:
    return _SPELLINGS.get(symbol.lower(), ("", 0))[0]


def _is_unit(text: str, role: str) -> bool:
    return factor_of(text, DIMENSIONS.get(role, "")) is not None
