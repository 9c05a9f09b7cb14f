"""A file as bytes or as numbered lines, whatever its compression, encoding and line ends."""

import bz2
import codecs
import gzip
import io
import lzma
import re
import warnings
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO, NamedTuple

from jaxsec.errors import InputError

Line = tuple[int, str]
Progress = Callable[[int, int], None]

_UNPACKERS: dict[bytes, Callable] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh\d": bz2.open,
    rb"\xfd7zXZ": lzma.open,
}
# UTF-32's little-endian mark starts with UTF-16's, so the order matters.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_CONTROL = re.compile("[\x00-\x08\x0e-\x19\x1c-\x1f]")
_UNDECODED = re.compile("[\udc80-\udcff]")
_COLOUR_CODE = re.compile(r"\x1b\[[\d;]*m")
_INVISIBLE = str.maketrans("\xa0\u202f\u2009", "   ", "\ufeff\u200b\u200e\u200f")
_LINES_PER_REPORT = 20_000


class Source(NamedTuple):
    """An unpacked stream, its first bytes, and a function that reports how far it is read."""

    stream: BinaryIO
    start: bytes
    report: Callable[[], None]

    def lines(self, encoding: str | None) -> Iterator[Line]:
        """(number from 1, text without its line end)."""
        codec, warned = encoding_of(self.start, encoding), False
        sample = self.start.decode(codec, "replace").rstrip("\x00")
        if len(_CONTROL.findall(sample)) > len(sample) / 50:
            raise InputError("this is not a text file: save the table as CSV, or check --encoding.")
        with io.TextIOWrapper(self.stream, codec, errors="surrogateescape") as text:
            for number, line in enumerate(text, 1):
                if not line.isascii():
                    if undecoded := _UNDECODED.search(line):
                        if not warned:
                            _report_code_page(number, line, undecoded.start(), encoding)
                        line, warned = _as_western(line), True
                    line = line.translate(_INVISIBLE)
                if "\x1b" in line or "\x00" in line:
                    line = _COLOUR_CODE.sub("", line).replace("\x00", "")
                if number % _LINES_PER_REPORT == 0:
                    self.report()
                yield number, line.rstrip("\n\x1a")


@contextmanager
def opened(path: Path, progress: Progress | None = None) -> Iterator[Source]:
    """Whatever goes wrong within names the file. `progress` counts bytes as they are on disk."""
    report = progress or (lambda done, size: None)
    try:
        with path.open("rb") as file:
            stream = stored = file if file.seekable() else io.BytesIO(file.read())
            size = stored.seek(0, io.SEEK_END)
            for magic, unpack in _UNPACKERS.items():
                stream = unpack(stream) if re.match(magic, _start_of(stream)) else stream
            yield Source(stream, _start_of(stream), lambda: report(stored.tell(), size))
    except InputError as error:
        problem = str(error)
    except UnicodeError as error:
        problem = f"the text cannot be decoded ({error}): check --encoding."
    except (EOFError, OSError, zlib.error, lzma.LZMAError) as error:
        # gzip and bzip2 raise an OSError too, but with no reason from the system.
        if reason := getattr(error, "strerror", None):
            problem = f"cannot read it ({reason}): check the path."
        else:
            problem = f"the compressed data are damaged ({error}): fetch it again."
    else:
        report(size, size)
        return
    raise InputError(f"{path}: {problem}") from None


def _start_of(stream: BinaryIO) -> bytes:
    stream.seek(0)
    start = stream.read(4096)
    stream.seek(0)
    return start


def encoding_of(start: bytes, given: str | None) -> str:
    """The codec of a text that starts with these bytes."""
    marked = next((name for mark, name in _MARKS.items() if start.startswith(mark)), None)
    if given is not None:
        try:
            "".encode(given)
        except LookupError:
            raise InputError(f"--encoding {given} is unknown: try utf-8 or cp1252.") from None
        if marked and not codecs.lookup(given).name.startswith(marked):
            raise InputError(f"--encoding {given} contradicts the file's {marked} mark: drop it.")
        return marked or given
    if marked:
        return marked
    # In UTF-16 every other byte of ASCII text is zero.
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if abs(even - odd) > len(start) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8"


def _as_western(text: str) -> str:
    return _UNDECODED.sub(
        lambda byte: byte[0].encode("ascii", "surrogateescape").decode("cp1252", "replace"), text
    )


def _report_code_page(number: int, line: str, position: int, encoding: str | None) -> None:
    if encoding is not None:
        raise InputError(f"line {number} is not {encoding} text: give another --encoding.")
    excerpt = _as_western(line[max(position - 10, 0) : position + 15].strip())
    # Digits are the same in every code page, so a wrong guess can only misspell a name.
    warnings.warn(
        f"line {number} is not UTF-8 and was read as Windows-1252: {excerpt!r}. "
        "If names look wrong, give --encoding, such as cp1251 or mac-roman.",
        stacklevel=2,
    )
