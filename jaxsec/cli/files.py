"""What the commands that take an orbit file share."""

import re
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, TypeVar

import typer

import jaxsec as js
from jaxsec.cli.options import binary_from
from jaxsec.cli.progress import progress_bar
from jaxsec.errors import InputError

if TYPE_CHECKING:
    from jaxsec.io import results
    from jaxsec.orbits.catalogue import Catalogue
    from jaxsec.shapes import Codes

GIANT_PLANETS, SOLAR_SYSTEM = "giant-planets", "solar-system"
_NUMBERS = ("gm", "mu", "a1", "e1")
# Work on a smaller file, or a shorter table, is over before a progress bar could be read.
_LARGE_FILE, _LONG_TABLE = 5_000_000, 20_000
_Result = TypeVar("_Result")


def _option(meaning: str, panel: str = "Reading FILE") -> object:
    return typer.Option(help=meaning, rich_help_panel=panel)


File = Annotated[
    Path | None, typer.Argument(help="Orbits from the MPC, JPL or AstDyS, or a table.")
]
Objects = Annotated[
    list[str] | None,
    typer.Option(
        "--object",
        help="A name or a number; it may be repeated. It picks from FILE, or else asks JPL.",
        rich_help_panel="Reading FILE",
    ),
]
Rows = Annotated[str | None, _option("Only these, counted from 1, as in 1,5-9,200-.")]
Centre = Annotated[
    str | None,
    _option("sun, barycentre, a planet, or a binary's primary or secondary, if FILE does not say."),
]
Frame = Annotated[str | None, _option("ecliptic (the default) or equatorial.")]
Units = Annotated[str | None, _option("Such as au-d, au-yr or km-s, if the file does not say.")]
Angles = Annotated[str | None, _option("deg (the default) or rad.")]
Encoding = Annotated[str | None, _option("The code page, such as cp1250.")]
Decimal = Annotated[str | None, _option("The decimal mark: point or comma.")]
Columns = Annotated[str | None, _option("Such as a=size,node=0,epoch=2025-01-01.")]

_MEMBERS = "A binary from Horizons tables, about the same centre as FILE"
Primary = Annotated[
    Path | None, _option("The heavier member's, unless it is the centre.", _MEMBERS)
]
Secondary = Annotated[Path | None, _option("The lighter member's.", _MEMBERS)]
Masses = Annotated[
    str | None,
    _option(
        "Their GMs in km^3/s^2, as in 869.3,106.1. Default: --system's, or from their motion.",
        _MEMBERS,
    ),
]


def load(
    file: Path | None,
    outputs: list[Path | None],
    preset: str | None,
    *numbers: float | None,
    solar: str = GIANT_PLANETS,
    objects: list[str] | None = None,
    rows: str | None = None,
    primary: Path | None = None,
    secondary: Path | None = None,
    masses: str | None = None,
    **options: str | None,
) -> tuple["Catalogue", "js.System | js.Planets"]:
    """The chosen rows and what they orbit.

    `numbers` are --gm, --mu, --a1 and --e1, and `solar` is the default for orbits with epochs.
    """
    if file is None:
        if not objects:
            raise InputError("there are no orbits: give a FILE, or an object as in --object Sedna.")
        members = {"primary": primary, "secondary": secondary, "masses": masses}
        if flag := first_given(options | members | {"rows": rows}):
            raise InputError(f"--{flag} is for reading a file: give the FILE too, or drop it.")
        from jaxsec.io.catalogue.lookup import look_up

        system = system_from(preset or solar, None, *numbers)
        return look_up(objects), system
    if not (primary or secondary):
        if masses is not None:
            raise InputError("--masses is for --primary and --secondary: give their tables too.")
        catalogue = _picked(read(file, outputs, **options), objects, rows)
        if catalogue.binaries and (preset or "").lower() not in (GIANT_PLANETS, SOLAR_SYSTEM):
            return catalogue, _own_binaries(catalogue, preset, numbers, options.get("units"))
        return catalogue, system_from(preset, catalogue, *numbers, solar=solar)
    from jaxsec.io.catalogue.binary import read_around_binary

    encoding = options.pop("encoding", None)
    if flag := first_given(dict(zip(_NUMBERS, numbers, strict=True)) | options):
        raise InputError(f"--{flag} is not for a binary from Horizons tables: drop it.")
    for table in filter(None, (file, primary, secondary)):
        _protect(table, outputs)
    like = binary_from(preset, *numbers) if preset else None
    catalogue, binary = read_around_binary(file, primary, secondary, masses, like, encoding)
    return _picked(catalogue, objects, rows), binary


def _picked(catalogue: "Catalogue", objects: list[str] | None, rows: str | None) -> "Catalogue":
    """The rows of these objects, and of them those with these numbers."""
    catalogue = catalogue[objects] if objects else catalogue
    if rows is None:
        return catalogue
    chosen: dict[int, None] = {}
    for item in rows.split(","):
        span = re.fullmatch(r"\s*([0-9]{1,9})\s*(?:(-)\s*([0-9]{0,9})\s*)?", item)
        first = int(span[1]) if span else 0
        last = int(span[3] or len(catalogue)) if span and span[2] else first
        if not 1 <= first <= min(last, len(catalogue)):
            raise InputError(
                f"--rows {item.strip()} is not among the rows 1 to {len(catalogue)}: give numbers "
                "and ranges, as in 1,5-9, or a name with --object."
            )
        chosen |= dict.fromkeys(range(first - 1, min(last, len(catalogue))))
    return catalogue[list(chosen)]


def _own_binaries(
    catalogue: "Catalogue", preset: str | None, numbers: tuple[float | None, ...], units: str | None
) -> "js.System":
    """What the table leaves out comes from the options, or else from the preset."""
    from jaxsec.orbits.rows import own_binaries
    from jaxsec.orbits.units import name_of

    given = {key: x for key, x in zip(_NUMBERS, numbers, strict=True) if x is not None}
    if twice := next((key for key in given if key in catalogue.binaries), None):
        raise InputError(
            f"--{twice} contradicts the column {twice}: drop it, or ignore the column with "
            f"--columns {twice}="
        )
    if preset:
        like = binary_from(preset, *numbers)
        given = {key: getattr(like, key) for key in _NUMBERS}
        return own_binaries(catalogue, given, (like.length_unit, like.time_unit))
    length, *time = map(name_of, re.split(r"[-/, ]+", (units or "").strip()))
    return own_binaries(catalogue, given, (length, time[0]) if time else None)


def first_given(flags: Mapping[str, object]) -> str | None:
    """The name of an option that was given."""
    return next((name for name, value in flags.items() if value is not None), None)


def _protect(file: Path, outputs: list[Path | None]) -> None:
    if any(out and out.exists() and file.exists() and out.samefile(file) for out in outputs):
        raise InputError(f"the output would replace {file}: choose another name.")


def read(file: Path, outputs: list[Path | None], **options: str | None) -> "Catalogue":
    """The file's rows. No output may replace it."""
    _protect(file, outputs)
    with progress_bar("Reading") as report:
        large = file.is_file() and file.stat().st_size > _LARGE_FILE
        return js.read_catalogue(file, **options, progress=report if large else None)


def write(out: Path, table: "results.Columns") -> None:
    """The table as CSV, with a progress bar if it is long."""
    from jaxsec.io.table import write_table

    with progress_bar("Writing") as report:
        write_table(out, table, report if len(table["status"]) > _LONG_TABLE else None)


def system_from(
    preset: str | None,
    catalogue: "Catalogue | None",
    *numbers: float | None,
    solar: str = GIANT_PLANETS,
) -> "js.System | js.Planets":
    """A binary, or planets of the Solar System. `solar` is the default for a file with epochs."""
    changed = any(number is not None for number in numbers)
    if catalogue is not None and not (preset or changed):
        if isinstance(own := catalogue.system, js.System):
            return own
        preset = solar
    if (name := (preset or "").lower()) not in (GIANT_PLANETS, SOLAR_SYSTEM):
        return binary_from(preset, *numbers)
    if changed:
        raise InputError(f"--gm, --mu, --a1 and --e1 describe a binary, not {name}: drop them.")
    return js.GIANT_PLANETS if name == GIANT_PLANETS else js.SOLAR_SYSTEM


def heading(catalogue: "Catalogue", system: "js.System | js.Planets", more: str = "") -> str:
    """The start of a command's summary: a line that ends with `more`, and what was assumed."""
    count = "1 row" if len(catalogue) == 1 else f"{len(catalogue):,} rows"
    line = f"{count} ({catalogue.format}) around {system.name or 'the binary'}"
    return "\n".join([line + more, *catalogue.remarks])


def in_blocks(count: int, size: int, work: Callable[[slice], _Result]) -> _Result:
    """`work` on slices of the rows, with a progress bar if there are several; results joined."""
    import jax
    import numpy as np

    parts = []
    with progress_bar("Computing") as report:
        for start in range(0, max(count, 1), size):
            if count > size:
                report(start, count)
            parts.append(work(slice(start, start + size)))
        if count > size:
            report(count, count)
    return jax.tree.map(lambda *blocks: np.concatenate(blocks), *parts)


def status_counts(status: "Codes") -> str:
    """A line for each status that occurs."""
    import numpy as np

    counts = zip(*np.unique(status, return_counts=True), strict=True)
    return "\n".join(f"{count:>11,}  {js.Status(code)}" for code, count in counts)
