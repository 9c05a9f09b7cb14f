"""What the commands that take an orbit file share."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, TypeVar

import typer

import jaxsec as js
from jaxsec.cli.options import binary_from
from jaxsec.cli.progress import progress_bar
from jaxsec.errors import InputError

if TYPE_CHECKING:
    from jaxsec.orbits.catalogue import Catalogue
    from jaxsec.shapes import Codes

GIANT_PLANETS = "giant-planets"
# Work on a smaller file is over before a progress bar could be read.
_LARGE_FILE = 5_000_000
_Result = TypeVar("_Result")


def _option(meaning: str, panel: str = "Reading FILE") -> object:
    return typer.Option(help=meaning, rich_help_panel=panel)


Centre = Annotated[str | None, _option("sun or barycentre, if the file does not say.")]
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
        "Their GMs in km^3/s^2, as in 869.3,106.1. Default: --system's, or the tables'.", _MEMBERS
    ),
]


def load(
    file: Path,
    outputs: list[Path | None],
    preset: str | None,
    *numbers: float | None,
    primary: Path | None = None,
    secondary: Path | None = None,
    masses: str | None = None,
    **options: str | None,
) -> tuple["Catalogue", "js.System | js.Planets"]:
    """The file's rows and what they orbit. `numbers` are --gm, --mu, --a1 and --e1."""
    if not (primary or secondary):
        if masses is not None:
            raise InputError("--masses is for --primary and --secondary: give their tables too.")
        catalogue = read(file, outputs, **options)
        return catalogue, system_from(preset, catalogue, *numbers)
    from jaxsec.io.catalogue.binary import read_around_binary

    encoding = options.pop("encoding", None)
    if flag := first_given(dict(zip(("gm", "mu", "a1", "e1"), numbers, strict=True)) | options):
        raise InputError(f"--{flag} is not for a binary from Horizons tables: drop it.")
    for table in filter(None, (file, primary, secondary)):
        _protect(table, outputs)
    like = binary_from(preset, *numbers) if preset else None
    return read_around_binary(file, primary, secondary, masses, like, encoding)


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


def system_from(
    preset: str | None, catalogue: "Catalogue | None", *numbers: float | None
) -> "js.System | js.Planets":
    """A binary or the giant planets. They are the default for a file with epochs."""
    changed = any(number is not None for number in numbers)
    if catalogue is not None and not (preset or changed):
        from jaxsec.orbits.rows import default_system

        return default_system(catalogue)
    if (preset or "").lower() != GIANT_PLANETS:
        return binary_from(preset, *numbers)
    if changed:
        raise InputError(
            f"--gm, --mu, --a1 and --e1 describe a binary, not {GIANT_PLANETS}: drop them."
        )
    return js.GIANT_PLANETS


def heading(catalogue: "Catalogue", system: "js.System | js.Planets") -> str:
    """The first line of a command's summary."""
    return f"{len(catalogue):,} rows ({catalogue.format}) around {system.name or 'the binary'}"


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
