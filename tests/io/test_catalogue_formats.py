"""The tables that surveys, JPL, the MPC and AstDyS publish. Every sample is invented."""

# ruff: noqa: F811

import gzip
import json
import lzma
import subprocess
import sys

import numpy as np
import pytest
from astropy import units as u
from astropy.io import fits
from astropy.table import MaskedColumn, QTable, Table
from astropy.time import Time
from numpy.testing import assert_allclose, assert_array_equal

from jaxsec.errors import InputError
from jaxsec.io.catalogue.read import read_catalogue
from tests.io.test_catalogue_files import AU_KM, MPC, SAMPLES, in_degrees, read  # noqa: F401

INPUTS = SAMPLES.parent / "inputs"
CDS, OEF = ((SAMPLES / name).read_text() for name in ("survey.cds", "astdys.cat"))
ORBIT = [64.5, 0.25, 24.5, 80.125, 20.25, 350.5]
ROW = ",".join(map(str, ORBIT))
SIX = "a,e,i,node,peri,M"
WRITERS = ["ascii.ecsv", "fits", "votable", "ascii.mrt", "ascii.ipac"]
pytestmark = pytest.mark.filterwarnings("error")


def survey():
    """Three copies of ORBIT in odd units. The second has no e."""
    a, e, i, node, peri, mean = np.repeat([ORBIT], 3, 0).T
    return Table(
        {
            "name": ["Alder", "2031 AB1", "007"],
            "a": (a * u.au).to(u.Gm),
            "e": MaskedColumn(e, mask=[False, True, False]),
            "i": (i * u.deg).to(u.rad),
            "node": (node * u.deg).to(u.arcmin),
            "peri_deg": peri * u.deg,
            "ma": mean * u.deg,
            "epoch_mjd": [40000.0] * 3 * u.d,
        }
    )


@pytest.mark.parametrize("writer", WRITERS)
def test_astropy_tables_keep_their_units_and_masks(tmp_path, read, writer):
    table = survey()
    table["time"] = [1, 2, 3] * u.yr
    table.write(tmp_path / "table", format=writer)
    found = read(gzip.compress((tmp_path / "table").read_bytes()))
    assert (found.names, found.length_unit) == (["Alder", "2031 AB1", "007"], "au")
    assert_allclose(in_degrees(found.values[::2]), [ORBIT] * 2, rtol=1e-11)
    assert found.problems == ["", "e is missing", ""]
    assert found.epochs.tolist() == [2440000.5] * 3


@pytest.mark.parametrize("writer", ["ascii.ecsv", "fits"])
def test_quantities_times_and_masks_of_a_qtable(tmp_path, writer):
    state = [*([1.0, 2.0] * u.pc,) * 3, *([3.0, 4.0] * u.km / u.s,) * 3]
    table = QTable(state, names=["x", "y", "z", "vx", "vy", "vz"], masked=True)
    table["vz"] = MaskedColumn([3.0, 4.0], unit="km/s", mask=[False, True])
    table["epoch"] = Time(["2000-01-01T12:00", "2000-01-02T00:00"], scale="tt")
    table["colours"] = np.ones((2, 3))
    table.write(tmp_path / "table", format=writer)
    found = read_catalogue(tmp_path / "table")
    assert_allclose(found.values[0], [648000 / np.pi] * 3 + [3 * 86400 / AU_KM] * 3)
    assert (found.epochs.tolist(), found.problems[1][-7:]) == ([2451545, 2451545.5], "missing")


def test_the_orbits_are_found_among_fits_extensions(tmp_path):
    table = survey()
    del table["epoch_mjd"]
    table.meta.update(EPOCH=2459000.5, CENTER="SSB")
    units = [fits.PrimaryHDU(), *map(fits.table_to_hdu, (Table({"a": [1]}), table))]
    fits.HDUList(units).writeto(tmp_path / "table")
    found = read_catalogue(tmp_path / "table")
    assert (len(found), found.epochs[0], found.centre) == (3, 2459000.5, "barycentre")


def test_a_votable_in_a_code_page_with_its_epoch_in_a_param(read):
    fields = "".join(f'<FIELD name="{name}" datatype="double"/>' for name in SIX.split(","))
    cells = "".join(f"<TD>{cell}</TD>" for cell in ["Клён", *ORBIT])
    text = f"""<?xml version="1.0" encoding="windows-1251"?><VOTABLE version="1.3"><RESOURCE>
        <PARAM name="epoch" datatype="double" value="2459000.5"/><TABLE>
        <FIELD name="name" datatype="unicodeChar" arraysize="*"/>{fields}
        <DATA><TABLEDATA><TR>{cells}</TR></TABLEDATA></DATA></TABLE></RESOURCE></VOTABLE>"""
    found = read(text.encode("cp1251"))
    assert (found.names, found.epochs[0]) == (["Клён"], 2459000.5)
    assert_allclose(in_degrees(found.values), [ORBIT])


def test_ecsv_units():
    assert np.degrees(read_catalogue(INPUTS / "units_rad.ecsv").values[0, 2]) == pytest.approx(
        24.06, abs=0.005
    )
    assert read_catalogue(INPUTS / "units_km.ecsv").values[0, 0] == pytest.approx(262)


def test_a_cds_table_says_everything_in_its_descriptions(read):
    found = read(CDS)
    assert (found.centre, found.times, found.lines.tolist()) == ("barycentre", None, [22, 23, 24])
    assert found.problems == ["", "", "e is missing"]
    # 10,000 days after perihelion, of a period of 512 years about a mass of 1.0013418 Suns.
    mean = 360 * 10_000 / (512 * 365.256898) * 1.0013418**0.5
    assert_allclose(in_degrees(found.values[0]), [64, 0.25, 24.5, 80.1, 20.2, mean], rtol=1e-8)
    with pytest.raises(InputError, match="--centre sun contradicts"):
        read(CDS, centre="sun")
    reduced = read(CDS.replace("Modified Julian Date", "JD-2400000.0"))
    assert np.degrees(reduced.values[0, 5]) == pytest.approx(mean * 1.00005, rel=1e-8)


def test_a_cds_table_is_described_by_the_readme_beside_it(tmp_path, read):
    header, _, rows = CDS.rpartition("-\n")
    other = header[header.index("Byte-by") :].replace("survey.dat", "other.dat").replace("AU", "km")
    (tmp_path / "ReadMe").write_text(f"File Summary:\n{other}-\n{header}-\n(End)\n")
    (tmp_path / "survey.dat").write_text(rows)
    with pytest.raises(InputError, match="give the table"):
        read_catalogue(tmp_path / "ReadMe")
    found = read_catalogue(tmp_path / "survey.dat")
    assert (found.centre, found.lines.tolist()) == ("barycentre", [1, 2, 3])
    assert_array_equal(found.values, read(CDS).values)
    (tmp_path / "ReadMe").rename(tmp_path / "ReadMe.txt")
    (tmp_path / "survey.dat.xz").write_bytes(lzma.compress(rows.encode()))
    assert_array_equal(read_catalogue(tmp_path / "survey.dat.xz").values, found.values)


def test_a_line_that_astropy_rejects_spoils_no_other(read):
    text = (INPUTS / "units_rad.ecsv").read_text()
    row = text.splitlines()[-1]
    found = read(f"{text}{row.replace('0.69', 'many')}\n{row}\n{row[:9]}\n{row}")
    assert [bool(problem) for problem in found.problems] == [False, True, False, True, False]
    assert (found.lines.tolist(), found.values[4, 0]) == ([14, 15, 16, 17, 18], 262)
    assert [bool(p) for p in read(CDS.replace("64.0", "6x.0")).problems] == [True, False, True]


def test_other_formats_do_not_load_astropy():
    code = (
        "import sys, jaxsec as js; [js.read_catalogue(path) for path in sys.argv[1:]]; "
        "print({'astropy', 'pandas', 'jax'} & {*sys.modules})"
    )
    paths = [path for path in SAMPLES.iterdir() if path.suffix != ".cds"]
    assert subprocess.check_output([sys.executable, "-c", code, *paths], text=True) == "set()\n"


def test_the_mpcs_json_equals_its_fixed_width_files(read):
    found, fixed = (read_catalogue(SAMPLES / f"mpc_comets.{end}") for end in ("json", "txt"))
    assert (found.names, found.centre, found.format) == (fixed.names, "sun", "MPC")
    for field in ("values", "epochs", "conics"):
        assert_array_equal(getattr(found, field), getattr(fixed, field))

    keys = ("a", "e", "i", "Node", "Peri", "M")
    record = dict(zip(keys, ORBIT, strict=True), Principal_desig="2031 AB1", Epoch=2461200.5)
    # Long enough for a record to lie across two reads.
    records = [record | {"Number": "(359001)", "Name": "Alder"}, *[record] * 6000, {}]
    found = read(json.dumps(records, indent=0))
    assert found.names[:2] == read(MPC).names[:2]
    assert_array_equal(found.values[:-1], np.tile(read(MPC).values[1], (6001, 1)))
    assert found.problems[-1] == "e is missing"


def test_an_answer_of_the_mpcs_api(read):
    names = ["q", "e", "i", "node", "argperi", "peri_time"]
    orbit = {
        "COM": {"coefficient_names": names, "coefficient_values": [30, 0.5, 1, 2, 3, 40000]},
        "designation_data": {"unpacked_primary_provisional_designation": "2031 AB1"},
        "epoch_data": {"epoch": 40000, "timeform": "MJD"},
    }
    for answer in (orbit, [{"mpc_orb": [orbit]}, 200]):
        found = read(json.dumps(answer))
        assert (found.names, found.centre, found.epochs[0]) == (["2031 AB1"], "sun", 2440000.5)
        assert_allclose(in_degrees(found.values), [[60, 0.5, 1, 2, 3, 0]])


def test_sbdbs_json(read):
    fields = ["a", "e", "i", "om", "w", "ma"]
    query = {
        "signature": {"source": "NASA/JPL SBDB (Small-Body DataBase) Query API"},
        "fields": ["name", "epoch", *fields],
        "data": [["Alder", "2461200.5", *map(str, ORBIT)], [None] * 8, []],
    }
    elements = [{"name": k, "value": str(v)} for k, v in zip(fields, ORBIT, strict=True)]
    orbit = {"epoch": "2461200.5", "elements": elements, "covariance": {"epoch": "2451000.5"}}
    for answer in (query, {"object": {"fullname": "Alder"}, "orbit": orbit}):
        found = read(json.dumps(answer))
        assert (found.format, found.centre, found.length_unit) == ("SBDB", "sun", "au")
        assert (found.names[0], found.epochs[0]) == ("Alder", 2461200.5)
        assert_allclose(in_degrees(found.values[0]), ORBIT)
    assert read(json.dumps(query)).problems[1:] == [
        "e is missing",
        "the row has 0 cells for 8 columns",
    ]


def test_anyones_json_records(read):
    record = dict(zip(SIX.split(","), ORBIT, strict=True))
    whole = json.dumps([record] * 2, indent=2)
    for text in (whole, f"```json\n{whole}\n```", f"{json.dumps(record)}\n" * 2):
        assert_allclose(in_degrees(read(text).values), [ORBIT] * 2)
        assert read(text).centre is None


def test_jpls_comets(read):
    found = read_catalogue(INPUTS / "jpl_comet_layout.txt")
    assert found.names == ["901P/Alder", "902P/Birch 2", "C/2031 B2 (Cedar)"]
    assert (found.values[:, 1].tolist(), found.centre) == ([0.6, 0.5, 0.9], "sun")
    # MJD 57000 is 2014 December 9, and the perihelion 61.5 days later.
    mean = 360 - 360 * 61.5 / (365.256898 * 1.25**1.5)
    assert_allclose(in_degrees(found.values[0]), [1.25, 0.6, 12, 60, 100, mean], rtol=1e-8)
    # As a Julian date, 2390525.0 would be in 1832. This is 239 May 25, at MJD −591504.
    text = (INPUTS / "jpl_comet_layout.txt").read_text().replace("  57000", "-591504")
    ancient = read(text.replace("20150208.50000", " 2390525.00000"))
    assert ancient.values[0, 5] == 0


@pytest.mark.parametrize(
    ("title", "rule", "name"),
    [
        (" Num   Name     ", "------ ---------", "359001 Alder    "),
        ("Designation", "-" * 11, "2031 AB1   "),
    ],
)
def test_jpls_asteroids(read, title, rule, name):
    head = f"{title} Epoch  a    e    i    w     Node    M     H\n"
    head += f"{rule} ----- ---- ---- ---- ----- ------ ----- ----\n"
    row = f"{name} 40200 64.5 0.25 24.5 20.25 80.125 350.500 7.10\n"
    found = read(head + row + row.replace("20.25 ", ""))
    assert (found.names[0], found.epochs[0]) == (name.strip(), 2440200.5)
    assert_allclose(in_degrees(found.values[0]), ORBIT)
    assert "lacks" in found.problems[1]


def test_astdys_lines(read):
    found = read(OEF.replace("5.0E-02", ""))
    assert (found.names, found.centre, found.epochs[0]) == (["359001", "2031AB1"], "sun", 2460200.5)
    assert_allclose(in_degrees(found.values[0]), ORBIT)
    assert "cells" in found.problems[1]


def test_astdys_blocks_of_equinoctial_elements(read):
    # e = 0.5 toward ϖ = 90°, and i = 90° with the node at 180°.
    block = (
        "Alder\n! Equinoctial\n EQU 40 0.5 0 0 -1 100\n MJD 60200.0 TDT\n MAG 7 0.15\n COV 1 2\n"
    )
    found = read(OEF[: OEF.index("! Name")].replace("'1L'", "'ML'") + block * 2)
    assert (found.names, found.epochs.tolist()) == (["Alder"] * 2, [2460200.5] * 2)
    assert_allclose(in_degrees(found.values[1]), [40, 0.5, 90, 180, 270, 10])


def test_sorchas_format_column(read):
    found = read_catalogue(INPUTS / "sorcha_bkep.csv")
    assert (found.centre, found.length_unit, found.values[0, 0]) == ("barycentre", "au", 506)
    with pytest.raises(InputError, match="--centre sun contradicts"):
        read_catalogue(INPUTS / "sorcha_bkep.csv", centre="sun")
    rows = "".join(f"x {form} 1 2 3 4 5 6 60200\n" for form in ("CART", "BCART", "CART"))
    found = read(f"ObjID FORMAT x y z xdot ydot zdot epochMJD_TDB\n{rows}")
    assert (found.centre, found.time_unit, found.values[2].tolist()) == ("sun", "d", [*range(1, 7)])
    assert [problem[:16] for problem in found.problems] == ["", "FORMAT = 'BCART'", ""]
    assert read(f"{SIX},format\n{ROW},survey").centre is None


@pytest.mark.parametrize("name", ["tabs_aligned.des", "ragged_header.dat"])
def test_headers_that_are_spaced_unlike_their_rows(name):
    found = read_catalogue(INPUTS / name)
    assert_allclose(in_degrees(found.values), [ORBIT, [70.5, 0.25, 4.5, *ORBIT[3:]]])


@pytest.mark.parametrize(
    ("comment", "epoch", "centre"),
    [
        ("Epoch of elements: JD = 2453157.50000\n# lambdaN = 5.4", 2453157.5, "barycentre"),
        ("Heliocentric elements at epoch MJD 40000 (TDB), equinox J2000", 2440000.5, "sun"),
        ("epoch: 2000-01-01T12:00, centre: SSB", 2451545.0, "barycentre"),
        ("Osculation epoch 2000 Jan 1.5; r is the heliocentric distance", 2451545.0, None),
        ("Ecliptic of epoch J2000, made on 2020-04-24", np.nan, None),
        ("7: epoch (MJD) 8: H", np.nan, None),
        ("Epoch 2000.0, heliocentric and barycentric", np.nan, None),
    ],
)
def test_what_a_comment_states(read, comment, epoch, centre):
    found = read(f"# {comment}\n{SIX}\n{ROW}")
    assert_array_equal(found.epochs, epoch)
    assert found.centre == centre


def test_a_comment_yields_to_columns_and_to_the_user(read):
    comment = "# Heliocentric, epoch 2459000.5\n"
    assert read(f"{comment}{SIX},epoch\n{ROW},2451545").epochs == 2451545
    assert np.isnan(read(f"{comment}{SIX},t\n{ROW},7").epochs)
    assert np.isnan(read(f"{comment}{SIX}\n{ROW}", columns="epoch=").epochs)
    with pytest.warns(UserWarning, match="suggests the sun"):
        assert read(f"{comment}{SIX}\n{ROW}", centre="barycentre").centre == "barycentre"
    with pytest.warns(UserWarning, match="several epochs"):
        assert np.isnan(read(f"{comment}{SIX}\n{ROW}\n# Epoch 2459400.5\n{ROW}").epochs).all()


def test_modified_dates_are_decided_for_the_whole_column():
    found = read_catalogue(INPUTS / "tp_mjd.csv", centre="barycentre", units="au")
    days = 56386.4 - np.array([49608.8, 62220.9, 104395.3])
    expected = 360 * days / (365.256898 * 64.5**1.5) * 1.0013418**0.5 % 360
    assert_allclose(np.degrees(found.values[:, 5]), expected, rtol=1e-8)
    found = read_catalogue(INPUTS / "jd_under_mjd.csv", centre="sun", units="au")
    assert np.degrees(found.values[0, 5]) == pytest.approx(359.925, abs=5e-4)
    assert "is a Julian date" in found.problems[1]


def test_ancient_dates_are_in_the_julian_calendar(read):
    found = read_catalogue(INPUTS / "old_comets.txt")
    assert (found.problems, found.names[2]) == ([""] * 3, "C/-146 A1")
    # Meeus, Astronomical Algorithms, chapter 7, and the two sides of the reform.
    dates = {"837 04 10.3": 2026871.8, "-123 12 31": 1676496.5, "-1000 02 29": 1355866.5}
    dates |= {"1582 Oct 4": 2299159.5, "1582 Oct 15": 2299160.5, "1582-10-14": 2299159.5}
    found = read(f"{SIX},epoch\n" + "".join(f"{ROW},{date}\n" for date in dates))
    assert_allclose(found.epochs, list(dates.values()), rtol=0, atol=1e-8)


@pytest.mark.parametrize(
    ("content", "name"),
    [
        ((INPUTS / "system.xml").read_bytes(), "XML, but no VOTable"),
        (b"<!DOCTYPE html>\n<html></html>", "HTML page"),
        (b"PAR1\x15\x04", "Parquet"),
        (b"\x89HDF\r\n", "HDF5"),
        (b"DAF/SPK ", "SPICE"),
        (b"\\begin{tabular}{ll}\na & e \\\\", "LaTeX"),
        (b"     K31A01B  C2031 01 02.12345 01 02 03.45 +01 02 03.4", "MPC observations"),
        (
            b"% Name   mag.   a (AU)   e    sin I   n (deg/yr)\n1 7 40 0.1 0.1 1.4",
            "proper elements",
        ),
        (b'{"message": "specified object was not found", "code": "200"}', "JSON holds no orbits"),
        (b'[{"a": 40, "e": 0.1}, {"a": 4', "cut short"),
        (b"SIMPLE  =                    T", "FITS file is damaged"),
        (b'<VOTABLE><STREAM href="elsewhere"/></VOTABLE>', "only links"),
        (b"Alder b is a planet of two stars.\nIt has 1 moon.", "none of the formats"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_not_read_is_named(read, content, name):
    with pytest.raises(InputError, match=name):
        read(content)
