"""The frame that a table states, and the way from the ICRF equator to the J2000 ecliptic."""

import math
import re
import warnings
from dataclasses import replace

import erfa
import numpy as np

from jaxsec.errors import InputError
from jaxsec.io.catalogue.table import Table
from jaxsec.orbits.catalogue import OBLIQUITY, Catalogue

_ROTATION = erfa.rx(OBLIQUITY, np.eye(3))
_ECLIPTIC = re.compile(r"(?i)eclip(?!tic l(?:at|on))|\becl_")
_EQUATOR = re.compile(r"(?i)equator\w*|\b(?:ICR[FS]\d?|[BGH]CRS|(?:eq_)?FK5|EME2000)\b")
_OTHER = re.compile(
    r"(?i)B1950|FK4\b|\b(?:super)?galactic|\bof.date|invariable|laplace|synodic|rotating|"
    r"\b(?:ITR[FS]\d*|TEME|[MT]OD|IAU_\w+|G(?:EO_)?APPT?)\b|\bbody.(?:fixed|mean|equator)|"
    r"(?:planet|mars|jupiter|saturn|uranus|neptune|pluto|sun|solar)\S* equator|"
    r"equinox\W+(?:of )?[BJ]?(?!2000)[12]\d{3}\b"
)
_KEYED = re.compile(
    r"(?im)(?:(?<![a-z])|ref(?:erence)?)(?:frame|plane|coord\w*(?: sys\w*)?|refsys|radec?sys|"
    r"(?=equinox))(?:\s*[:=]|(?=equinox\s*[:=]))(.*)"
)
# A title, or a sentence about the orbits themselves.
_PROSE = re.compile(
    r"(?im)^(?:\W*(?:\w+\W+){0,3}\w+\W*$|.*\b(?:elements|states?|vectors?|orbits|frame|"
    r"coordinates|positions|[BJ]\d{4})\b.*)"
)
_NO_FRAME = re.compile(r"(?i)(?:not|from) (?:the )?equator\w*|equatorial (?:radi|diam|bulge|ring)")
# In a sentence, most names of other frames may mean other things, such as a galactic tide.
_OTHER_IN_PROSE = re.compile(
    r"(?i)B1950|FK4\b|(?:ecliptic|equator|equinox) of date|"
    r"equinox\W+(?:of )?[BJ]?(?!2000)[12]\d{3}\b|"
    r"(?:galactic|synodic|rotating) (?:frame|coord)|(?:elements|states|vectors|orbits) (?:are )?"
    r"(?:in|(?:referred|relative) to) (?:the )?"
    r"(?:(?:invariable|laplace|galactic) plane|\w+'s equator)"
)
_UNKNOWN = re.compile(r"(?i)frame *[:=] *(?!.*(?:centr|inertial|2000))([^\W\d].{0,39})")
_SKY = re.compile(r"(?i)_?(?:ra|dec?|r\.a\.)(?:[_ (.]|deg|[hdms]$|[JB]\d{4}|$)")


def is_equatorial(table: Table, given: str | None, is_dated: bool, is_state: bool) -> bool:
    """By the format, else by the user, else by the comments. Other frames are refused.

    Only orbits with dates have these frames: a binary's are in its own.
    """
    if table.frame or table.units:
        stated = _frame_in(table.frame or "ecliptic", "convert the orbits to the J2000 ecliptic")
        if not (stated or given):
            raise InputError(
                f"the frame {table.frame!r} is unknown: give --frame ecliptic or --frame "
                "equatorial if it is one of those of J2000."
            )
        # The formats of others have no frame but their custom.
        if given and stated and given != stated and (table.frame or table.format != "Sorcha"):
            raise InputError(f"--frame {given} contradicts the file, which is {stated}: drop it.")
        if table.frame or table.format != "Sorcha":
            return (stated or given) == "equatorial"
    return (given or _frame_of_comments(table, is_dated, is_state)) == "equatorial"


def _frame_in(text: str, remedy: str) -> str | None:
    """The ICRF has an ecliptic too, so that word goes first."""
    if other := _OTHER.search(text):
        raise InputError(f"the file's frame, with {other[0]!r}, cannot be converted: {remedy}.")
    return "ecliptic" if _ECLIPTIC.search(text) else "equatorial" if _EQUATOR.search(text) else None


def _frame_of_comments(table: Table, is_dated: bool, is_state: bool) -> str | None:
    text = _NO_FRAME.sub("", "\n".join(table.notes))
    keyed, prose = "\n".join(_KEYED.findall(text)), "\n".join(_PROSE.findall(text))
    prose = " ".join(x for words in (_OTHER_IN_PROSE, _EQUATOR) for x in words.findall(prose))
    both, option = f"{keyed}\n{prose}", "give --frame ecliptic or --frame equatorial"
    # Beside positions on the sky, a frame may be theirs.
    has_sky = any(map(_SKY.match, table.labels)) and not re.search("(?i)equator", keyed)
    if not is_dated or (has_sky and not is_state):
        sign = _OTHER.search(both) or (not _ECLIPTIC.search(text) and _EQUATOR.search(both))
        if sign and (is_dated or sign.re is _EQUATOR or "1950" in sign[0]):
            warnings.warn(
                f"the file speaks of {sign[0]!r}, and its orbits were not turned. If they are in "
                f"that frame, convert them first, or {option}.",
                stacklevel=2,
            )
        return None
    planes = {word[:2].lower() for word in re.findall(r"(?im)^\W*(ecliptic|equatorial)\W*$", keyed)}
    if len(planes) > 1:
        raise InputError("the file has ecliptic and equatorial rows: save each apart.")
    remedy = f"convert them to the J2000 ecliptic, or {option} if that is not the orbits' frame"
    # "ICRS" names the axes of an ecliptic too, and so leaves the plane to the other comments.
    has_plane = _ECLIPTIC.search(keyed) or re.search("(?i)equator", keyed)
    frame = _frame_in(keyed if has_plane else both, remedy)
    if not has_plane and _ECLIPTIC.search(text):
        return "ecliptic"
    if frame == "equatorial" and (has_sky or not _EQUATOR.search(keyed)):
        warnings.warn(
            "the comments speak of the equator, so the orbits were turned from there to the "
            "ecliptic. Give --frame ecliptic if they were in it already, or --frame equatorial.",
            stacklevel=2,
        )
    elif frame is None and re.search(r"(?m)^\W*J2000\W*$", keyed) and is_state:
        warnings.warn(
            f"the frame J2000 was taken as the ecliptic, but in SPICE it is the equator: {option}.",
            stacklevel=2,
        )
    elif frame is None and (unknown := _UNKNOWN.search(text)):
        warnings.warn(
            f"the frame {unknown[1].strip()!r} is unknown, and was taken as the J2000 ecliptic: "
            f"convert the orbits first, or {option}.",
            stacklevel=2,
        )
    return frame


def to_ecliptic(catalogue: Catalogue) -> Catalogue:
    """The same orbits, given about the equator, as seen in the ecliptic frame."""
    values = catalogue.values.copy()
    if catalogue.kind == "states":
        return replace(catalogue, values=(values.reshape(-1, 2, 3) @ _ROTATION.T).reshape(-1, 6))
    i, node, peri = values[:, 2:5].T
    with np.errstate(invalid="ignore"):
        # The rows are the direction of pericentre, the one 90° ahead, and the orbit's normal.
        axes = erfa.rz(peri, erfa.rx(i, erfa.rz(node, np.eye(3)))) @ _ROTATION.T
        hx, hy, hz = axes[:, 2].T
        node = np.arctan2(hx, -hy)
        nodal = axes[:, :2, 0] * np.cos(node)[:, None] + axes[:, :2, 1] * np.sin(node)[:, None]
        values[:, 2] = np.arctan2(np.hypot(hx, hy), hz)
        values[:, 3] = node % math.tau
        values[:, 4] = np.arctan2(-nodal[:, 1], nodal[:, 0]) % math.tau
    return replace(catalogue, values=values)
