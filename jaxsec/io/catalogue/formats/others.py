"""Formats that we do not read, so that a refusal can name them."""

import re

from jaxsec.errors import InputError

_AS_CSV = "save it as CSV"
_BINARY = {
    rb"PK\x03\x04|\xd0\xcf\x11\xe0": "a workbook or a zip archive: save it as CSV, or unpack it",
    rb"7z\xbc\xaf|Rar!|\x28\xb5\x2f\xfd|\x1f\x9d|.{257}ustar": "an archive (7z, rar, zstd, Z or "
    "tar): unpack it",
    rb"PAR1": f"a Parquet file: {_AS_CSV}",
    rb"ARROW1": f"a Feather file: {_AS_CSV}",
    rb"\x89HDF|CDF[\x01\x02\x05]": f"an HDF5 or netCDF file: {_AS_CSV}",
    rb"#ASDF": f"an ASDF file: {_AS_CSV}",
    rb"\x93NUMPY": f"a NumPy array: {_AS_CSV}",
    rb"\x80[\x02-\x05]": f"a Python pickle: {_AS_CSV}",
    rb"SQLite format": "an SQLite database: save the table as CSV",
    rb"%PDF": "a PDF document: give its machine-readable table",
    rb"(NAIF/)?DAF/?": "a SPICE kernel: ask Horizons for a table of vectors",
    rb"REBOUND Binary": "a REBOUND archive: load it in Python, and call jaxsec.from_rebound",
}
_TEXT = {
    r"(?i)\A\s*(<\?xml.*\s*)?<(!doctype html|html|table)": "an HTML page: save its table as CSV",
    r"\A\s*<(\?xml|!|\w[^>]*>(?s:.*)</)": "XML, but no VOTable: save the orbits as CSV",
    r"\\begin\{(tabular|deluxetable|longtable)": f"a LaTeX table: {_AS_CSV}",
    r"(?m)^.{15}\d{4} \d\d \d\d\.[\d ]{6}\d\d \d\d ": "a list of MPC observations: give orbits",
    r"(?m)^1 \d{5}[UCS] .{61}\n2 ": "a two-line element set of an Earth satellite: give orbits "
    "around the Sun or a binary",
    r"(?m)^.{106}\d{8} [ \d]{3}\.\d{6} [ \d]{3}\.\d{6} ": "Lowell's astorb.dat: give the MPC's or "
    "JPL's file of the same objects",
    r"(?m)^[^,\n]+,e,[\d.]+,[\d.]+,": "an XEphem database: give the MPC's file of the same objects",
    r"(?im)^% *name .* sin ?\(?i\)? ": "a table of proper elements from AstDyS: give its "
    "osculating ones, such as allnum.cat",
}


def refuse_binary(start: bytes) -> None:
    for sign, message in _BINARY.items():
        if re.match(sign, start, re.DOTALL):
            raise InputError(f"this is {message}.")


def refuse_text(head: str) -> None:
    for sign, message in _TEXT.items():
        if re.search(sign, head):
            raise InputError(f"this is {message}.")
