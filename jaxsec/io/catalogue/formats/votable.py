"""VOTables, with the frame and the origin of time that their COOSYS and TIMESYS state."""

import io
import re
from dataclasses import replace
from xml.parsers import expat

import erfa

from jaxsec.errors import InputError
from jaxsec.io.catalogue.formats import astro
from jaxsec.io.catalogue.headers import DIMENSIONS, parse_header
from jaxsec.io.catalogue.numbers import is_number
from jaxsec.io.catalogue.options import CENTRES, Options
from jaxsec.io.catalogue.source import encoding_of
from jaxsec.io.catalogue.table import Table

_Tag = dict[str, str]
_ORIGINS = {"MJD-origin": erfa.DJM0, "JD-origin": 0.0}
_OF_ORBIT = ("length", "speed", "angle")


def read_votable(content: bytes, options: Options) -> Table:
    """The first table of orbits. Its PARAMs and its description are notes."""
    from astropy import units
    from astropy.io import votable

    with astro.quietly("VOTable"):
        content = _as_utf8(content)
        tags = _tags(content)
    if any(key.endswith("href") for tag in tags["STREAM"] for key in tag):
        raise InputError("this VOTable only links to its data: save it with the data inside.")
    origins = {tag.get("ID"): _origin(tag) for tag in tags["TIMESYS"]}

    def origin_of(field: votable.tree.Field) -> float | None:
        """A lone TIMESYS is that of every date, unless the date's name says otherwise."""
        header = parse_header(field.name)
        is_date = DIMENSIONS.get(header.role) == "date" and not header.day_zero
        is_lone = is_date and len(origins) == 1 and "jd" not in header.symbol.lower()
        return origins.get(field.ref, next(iter(origins.values())) if is_lone else None)

    with astro.quietly("VOTable"):
        document = votable.parse(io.BytesIO(content), verify="ignore")
        stated = {}
        for param in (p for p in document.iter_fields_and_params() if hasattr(p, "value")):
            stated[param.name] = param.value
            if (origin := origin_of(param)) and is_number(str(param.value)):
                stated[param.name] = origin + units.Unit(param.unit or "d").to("d", param.value)
        tables = []
        for element in document.iter_tables():
            tables.append(table := element.to_table(use_names_over_ids=True))
            table.meta.update(stated)
            for name, field in zip(table.colnames, element.fields, strict=True):
                if (origin := origin_of(field)) is not None:
                    astro.count_from(table, name, origin)
    return _with_frame(astro.best_table("VOTable", tables, options), tags)


def _as_utf8(content: bytes) -> bytes:
    """The parsers then see the same text. astropy's knows no code pages."""
    declared = re.match(rb"""\s*<\?xml[^>]*encoding=["']([\w-]+)""", content)
    # A file that was saved again may keep the declaration of a wide encoding.
    is_narrow = declared and not re.match(rb"(?i)u(tf|cs)", declared[1])
    codec = declared[1].decode() if declared and is_narrow else encoding_of(content[:4096], None)
    text = content.decode(codec, "replace").lstrip("\ufeff \t\r\n")
    return re.sub(r"\A(<\?xml[^>]*>)?", '<?xml version="1.0"?>', text, count=1).encode()


def _tags(content: bytes) -> dict[str, list[_Tag]]:
    """The attributes of the elements that astropy would act on, or leave out."""
    tags: dict[str, list[_Tag]] = {name: [] for name in ("STREAM", "COOSYS", "TIMESYS", "FIELD")}

    def start(name: str, attributes: _Tag) -> None:
        if (found := tags.get(name.rpartition(":")[2])) is not None:
            found.append(attributes)

    parser = expat.ParserCreate()
    parser.StartElementHandler = start
    parser.Parse(content, True)
    return tags


def _origin(system: _Tag) -> float | None:
    if (text := system.get("timeorigin")) is None:
        return None
    if text not in _ORIGINS and not is_number(text):
        raise InputError(f"the timeorigin {text!r} is unknown: write it as a Julian date.")
    return _ORIGINS[text] if text in _ORIGINS else float(text)


def _with_frame(table: Table, tags: dict[str, list[_Tag]]) -> Table:
    """A COOSYS that the orbits refer to is theirs. One that nothing refers to is a comment."""
    roles = [(parse_header(tag.get("name", "")).role, tag.get("ref")) for tag in tags["FIELD"]]
    own = {ref for role, ref in roles if DIMENSIONS.get(role) in _OF_ORBIT}
    for system in sorted(tags["COOSYS"], key=lambda tag: tag.get("ID", "") not in own):
        frame, position = system.get("system", "ICRS"), system.get("refposition", "")
        frame += f" equinox {system['equinox']}" if "equinox" in system else ""
        if system.get("ID", "") in own:
            if position and position.lower() not in (*CENTRES, "unknown"):
                raise InputError(
                    f"the orbits are about the {position}: give them about the Sun, the barycentre "
                    "or a planet."
                )
            return replace(table, frame=frame, centre=CENTRES.get(position.lower(), table.centre))
        if system.get("ID", "") not in {ref for _, ref in roles}:
            table.notes.extend([f"frame: {frame}", f"centre: {position}"])
    return table
