"""The finished chunks of a long run, kept on disk until its result is whole."""

import hashlib
import json
import shutil
import warnings
import zipfile
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path

import numpy as np

from jaxsec.io.atomic import atomic_path

FORMAT_VERSION = 1
# The first release counted its version among the settings.
_FIRST_RELEASE = {"jaxsec": "0.1.0"}


class Checkpoint:
    """A folder in which long runs save their chunks, and from which a stopped one resumes.

    Each set of settings has a subfolder named after their hash, so that one run never reads or
    removes another's chunks. Those of another version of the theory are left alone, with a warning.
    """

    def __init__(self, folder: str | Path) -> None:
        self.folder = Path(folder)
        self._used: set[Path] = set()

    def load(self, settings: Mapping[str, object]) -> Iterator[tuple[int, dict[str, np.ndarray]]]:
        """The numbers and arrays of the whole chunks that were saved under `settings`."""
        self._note_other_theories(settings)
        places = self._place(settings), self._place({**settings, **_FIRST_RELEASE})
        for path in (path for place in places for path in place.glob("chunk-*.npz")):
            # A damaged chunk fails its checksum, and is computed again.
            with suppress(OSError, ValueError, EOFError, RuntimeError, zipfile.BadZipFile):
                yield _read_chunk(path)

    def save(
        self, settings: Mapping[str, object], number: int, chunk: dict[str, np.ndarray]
    ) -> None:
        """Write one chunk, whole or not at all."""
        place = self._place(settings)
        if not (place / "settings.json").exists():
            with atomic_path(place / "settings.json") as temporary:
                temporary.write_text(_as_json(settings))
        with atomic_path(place / f"chunk-{number}.npz") as temporary:
            np.savez(temporary, **chunk)  # type: ignore[arg-type]

    def remove(self) -> None:
        """Delete the chunks of the runs made with this object, once those are saved."""
        while self._used:
            shutil.rmtree(self._used.pop(), ignore_errors=True)
        with suppress(OSError):
            self.folder.rmdir()

    def _note_other_theories(self, settings: Mapping[str, object]) -> None:
        for path in self.folder.glob("*/settings.json") if "theory" in settings else ():
            try:
                saved = json.loads(path.read_text())["settings"]
                is_alike, theory = saved.get("run") == settings["run"], saved.get("theory", 1)
            except (OSError, ValueError, LookupError, TypeError, AttributeError):
                continue
            if is_alike and theory != settings["theory"]:
                warnings.warn(
                    f"the chunks in {path.parent} come from version {theory} of the theory, and "
                    f"this is version {settings['theory']}: their rows are computed again. The old "
                    "files are left alone, and may be deleted.",
                    stacklevel=1,
                )

    def _place(self, settings: Mapping[str, object]) -> Path:
        place = self.folder / hashlib.sha256(_as_json(settings).encode()).hexdigest()[:32]
        self._used.add(place)
        return place


def _as_json(settings: Mapping[str, object]) -> str:
    content = {"format_version": FORMAT_VERSION, "settings": dict(settings)}
    return json.dumps(content, sort_keys=True, default=lambda array: array.tolist())


def _read_chunk(path: Path) -> tuple[int, dict[str, np.ndarray]]:
    with path.open("rb") as file, np.load(file) as arrays:
        return int(path.stem.removeprefix("chunk-")), dict(arrays)
