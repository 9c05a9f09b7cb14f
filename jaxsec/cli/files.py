"""What the commands that take an orbit file share."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from jaxsec.cli.options import binary_from
from jaxsec.cli.progress import progress_bar
from jaxsec.errors import InputError

if TYPE_CHECKING:
    from jaxsec.orbits.catalogue import Catalogue

GIANT_PLANETS = "giant-planets"
# Work on a smaller file is over before a progress bar could be read.
_LARGE_FILE = 5_000_000


def _option(meaning: str) -> Any:
    return typer.Option(help=meaning, rich_help_panel="Reading FILE")


Centre = Annotated[str | None, _option("sun or barycentre, if the file does not say.")]
Units = Annotated[str | None, _option("Such as au-d, au-yr or km-s, if the file does not say.")]
Angles = Annotated[str | None, _option("deg (the default) or rad.")]
Encoding = Annotated[str | None, _option("The code page, such as cp1250.")]
Decimal = Annotated[str | None, _option("The decimal mark: point or comma.")]
Columns = Annotated[str | None, _option("Such as a=size,node=0,epoch=2025-01-01.")]


def read(file: Path, outputs: list[Path | None], **options: str | None) -> "Catalogue":
    """The file's rows. No output may replace it."""
    from jaxsec.io.catalogue.read import read_catalogue

    if any(out and out.exists() and file.exists() and out.samefile(file) for out in outputs):
        raise InputError(f"the output would replace {file}: choose another name.")
    with progress_bar("Reading") as report:
        large = file.is_file() and file.stat().st_size > _LARGE_FILE
        return read_catalogue(file, **options, progress=report if large else None)


def system_from(preset: str | None, catalogue: "Catalogue | None", *numbers: float | None) -> Any:
    """A binary or the giant planets. They are the default for a file with epochs."""
    import numpy as np

    changed = any(number is not None for number in numbers)
    dated = catalogue is not None and bool(np.isfinite(catalogue.epochs).any())
    if (preset or "").lower() != GIANT_PLANETS and (preset or changed or not dated):
        return binary_from(preset, *numbers)
    if changed:
        raise InputError(f"--gm, --mu, --a1 and --e1 describe a binary, not {GIANT_PLANETS}.")
    from jaxsec.orbits.giants import GIANT_PLANETS as giants

    return giants


def in_blocks(count: int, size: int, work: Callable[[slice], Any]) -> Any:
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


def status_counts(status: Any) -> str:
    """A line for each status that occurs."""
    import numpy as np

    from jaxsec.status import Status

    counts = zip(*np.unique(status, return_counts=True), strict=True)
    return "\n".join(f"{count:>11,}  {Status(code)}" for code, count in counts)
