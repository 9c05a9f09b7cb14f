"""Read a file of orbits, in the format that its content shows."""

import math
import os
import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import chain, islice
from pathlib import Path

import numpy as np

from jaxsec.errors import InputError
from jaxsec.io.catalogue.assemble import to_catalogue
from jaxsec.io.catalogue.formats import (
    astdys,
    astro,
    horizons,
    jpl,
    memory,
    mpc,
    others,
    plain,
    records,
    votable,
)
from jaxsec.io.catalogue.options import Options
from jaxsec.io.catalogue.source import Progress, Source, opened
from jaxsec.io.catalogue.table import Table
from jaxsec.orbits.catalogue import PLANETS, Catalogue

_HEAD_LINES = 1000
# GMs this close, as those of two minor planets are, give the same orbit to the digits that count.
_SAME_GM = 1e-7


def read_catalogue(
    path: str | Path | object,
    *,
    centre: str | None = None,
    units: str | None = None,
    angles: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    columns: str | None = None,
    frame: str | None = None,
    progress: Progress | None = None,
) -> Catalogue:
    """The orbits in a file of the MPC, JPL or AstDyS, or in a table, compressed or not.

    A table may be plain text, JSON, ECSV, FITS, VOTable, CDS/MRT or IPAC. In place of the `path`
    may stand a pandas or astropy table, with its units and metadata. The options say what the
    file does not, and are refused where they contradict it. A broken row is reported in
    `Catalogue.problems`; a file that cannot be used raises `InputError`.

    Args:
        centre: "sun", "barycentre", a planet such as "jupiter", or a binary's "primary" or
            "secondary".
        units: A length and a time, such as "au-d" or "km-s", or a length alone.
        angles: "deg", the default, or "rad".
        encoding: The code page of a file that is not Unicode.
        decimal: "point" or "comma".
        columns: "a=size,M=0" names a column's header or gives it one value. "name,a,e,…" lists
            the columns of a table that has no header.
        frame: "ecliptic", the default, or "equatorial", both of J2000.
        progress: Called with the bytes read so far and the size of the file.
    """
    options = Options.parse(centre, units, angles, decimal, columns, frame)
    if not isinstance(path, str | os.PathLike):
        return _orbits([memory.read_memory(path, options)], options)
    with opened(Path(path), progress) as source:
        return _orbits(tables_in(Path(path), source, encoding, options), options)


def _orbits(tables: list[Table], options: Options) -> Catalogue:
    for table in tables:
        if table.origin and not table.centre:
            raise InputError(
                f"this Horizons table is centred on {table.origin}: ask for the centre of the "
                "Sun (500@10), the solar system barycentre (500@0) or a moon's planet. For another "
                "binary, give its members' tables with --primary and --secondary."
            )
    catalogue = joined([to_catalogue(table, options) for table in tables])
    if catalogue.centre not in PLANETS:
        return catalogue
    from jaxsec.orbits.moons import as_moons

    return as_moons(catalogue)


def tables_in(path: Path, source: Source, encoding: str | None, options: Options) -> list[Table]:
    """The file's table. Only Horizons' outputs, joined end to end, make several."""
    others.refuse_binary(source.start)
    if source.start.startswith(b"SIMPLE  ="):
        return [astro.read_fits(source.stream.read(), options)]
    # XML states its own encoding.
    if re.search(r"<(\w+:)?VOTABLE\b", source.start.replace(b"\0", b"").decode("latin-1")):
        return [votable.read_votable(source.stream.read(), options)]
    rest = source.lines(encoding)
    head = list(islice(rest, _HEAD_LINES))
    lines, text = chain(head, rest), "\n".join(line[:2000] for _, line in head).strip("\n")
    if not text.strip():
        raise InputError("the file is empty: give one with orbits.")
    if records.is_json(text):
        return records.read_json(lines)
    if form := astro.text_format(text):
        return [astro.read_text(form, [*lines], options)]
    if horizons.is_horizons(head):
        return horizons.read_horizons(lines)
    for reader in (mpc.read_mpc, jpl.read_elements, astdys.read_oef):
        if table := reader(head, lines):
            return [table]
    if not options.labels and (description := astro.description_beside(path)):
        return [astro.read_text("CDS", [*description, *lines], options)]
    others.refuse_text(text)
    return [plain.read_plain(head, lines, options)]


def joined(parts: Sequence[Catalogue]) -> Catalogue:
    """The rows of all the parts, which must be of one kind."""
    first = parts[0]
    for part in parts:
        same_gm = math.isclose(part.gm or 0, first.gm or 0, rel_tol=_SAME_GM)
        if (part.kind, part.centre) != (first.kind, first.centre) or not same_gm:
            raise InputError(
                f"the table at line {part.lines[0]} differs from the first in its type, centre "
                "or Keplerian GM: save it apart, or ask for vectors about one centre."
            )
    if len(parts) == 1:
        return first
    conics = [np.full((len(p), 2), np.nan) if p.conics is None else p.conics for p in parts]
    return replace(
        first,
        names=[name for part in parts for name in part.names],
        problems=[problem for part in parts for problem in part.problems],
        lines=np.concatenate([part.lines for part in parts]),
        values=np.concatenate([part.values for part in parts]),
        epochs=np.concatenate([part.epochs for part in parts]),
        conics=np.concatenate(conics) if any(p.conics is not None for p in parts) else None,
    )
