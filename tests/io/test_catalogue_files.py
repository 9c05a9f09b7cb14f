"""The MPC's and JPL's formats. Every sample holds invented objects."""

import bz2
import gzip
import json
import lzma
import re
import warnings
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from jaxsec.errors import InputError
from jaxsec.io.catalogue.read import read_catalogue
from jaxsec.orbits.elements import Elements

SAMPLES = Path(__file__).parent.parent / "data" / "catalogues"
MPC, SBDB, ELEMENTS, VECTORS = (
    (SAMPLES / name).read_text()
    for name in ("mpc.txt", "sbdb.csv", "horizons_elements.txt", "horizons_vectors.txt")
)
RECORDS = [line for line in MPC.splitlines() if "Invented" in line]
AU_KM = 149_597_870.7
pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "orbits"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_catalogue(path, **options)

    return read


def in_degrees(values):
    return np.concatenate([values[..., :2], np.degrees(values[..., 2:])], -1)


def test_mpc(read):
    found = read(MPC)
    assert found.names == ["(359001) Alder", "2031 AB1", "2031 CD2"]
    assert found.lines.tolist() == [8, 10, 11]
    # 2019 April 27, 2026 June 9 and 1999 December 31.
    assert found.epochs.tolist() == [2458600.5, 2461200.5, 2451543.5]
    expected = [478.9123456, 0.8412345, 11.92345, 144.56789, 301.23456, 12.34567]
    assert_allclose(in_degrees(found.values[0]), expected, rtol=1e-14)
    assert found.values[2, 0] == 1042.125
    assert (found.kind, found.centre, found.length_unit) == ("elements", "sun", "au")


@pytest.mark.parametrize("place", [0, 1, 3])
@pytest.mark.parametrize(
    ("broken", "problem"),
    [
        (RECORDS[0][:99], "stops at character 99"),
        ("not an orbit", "stops at character 12"),
        (RECORDS[0].replace("301.23", "301.2"), "fixed columns"),
        (RECORDS[0].replace("0.8412345", "0.84x2345"), "e = '0.84x2345' is not a finite number"),
        (RECORDS[0].replace("K194R", "K192V"), "epoch = 'K192V' is not a day"),
    ],
)
def test_a_broken_mpc_line_keeps_its_place(read, place, broken, problem):
    found = read("\n".join([*RECORDS[:place], broken, *RECORDS[place:]]))
    assert problem in found.problems[place]
    assert found.lines.tolist() == [1, 2, 3, 4]
    assert np.isnan(found.values[place]).all()
    assert_array_equal(np.delete(found.values, place, 0), read(MPC).values)


def test_an_mpc_line_without_a_readable_name_has_the_packed_one(read):
    assert read(RECORDS[1][:103]).names == ["K31A01B"]


def test_mpc_comets():
    found = read_catalogue(SAMPLES / "mpc_comets.txt")
    assert found.names == ["C/2031 A1 (Alder)", "999P/Birch", "C/2031 B2 (Cedar)"]
    assert found.problems == ["", "", ""]
    before_perihelion = 360 * 87.5 / (365.256898 * 50**1.5)
    expected = [[50, 0.75, 89.7, 281.8, 130.7, 360 - before_perihelion], [10, 0.4, 30, 20, 10, 0]]
    assert_allclose(in_degrees(found.values[:2]), expected, atol=1e-8, rtol=0)
    assert found.values[2, 1] == 1


@pytest.mark.parametrize("epoch", ["epoch_mjd", "epoch.mjd"])
def test_sbdb(read, epoch):
    found = read(SBDB.replace("epoch_mjd", epoch))
    assert (found.format, found.centre, found.length_unit) == ("SBDB", "sun", "au")
    assert found.names == ["359001 Alder (2030 AA1)", "(2031 AB1)", "C/2031 B2 (Cedar)"]
    assert found.epochs.tolist() == [2459600.5, 2459076.5, 2460000.5]
    expected = [44.1749093, 0.0750144, 2.1781865, 359.2433083, 3.5475989, 33.3648313]
    assert_allclose(in_degrees(found.values[0]), expected, rtol=1e-14)
    assert (found.values[2, 1], found.problems[2]) == (1, "")


def test_sbdb_q_and_tp_stand_in_for_a_and_m(read):
    expected = read(SBDB).values[:2]
    absent = SBDB.replace('"a"', '"other"').replace('"ma"', '"another"')
    blank = SBDB.replace("44.1749093", "").replace("303.3296176", "")
    for text in (absent, blank):
        assert_allclose(read(text).values[:2], expected, rtol=1e-6)


def test_sbdb_rows_of_another_equinox_are_not_read(read):
    assert read(SBDB.replace("J2000", "B1950", 1)).problems[0] == "equinox = 'B1950' is not J2000"


def test_horizons_elements_in_km(read):
    found = read(ELEMENTS)
    assert found.names == ["359001 Alder (2030 AA1)"] * 2
    assert (found.lines.tolist(), found.epochs.tolist()) == ([20, 25], [2460000.5, 2460001.5])
    assert_allclose(in_degrees(found.values[0]), [100, 0.25, 12.5, 130, 280, 30], rtol=1e-14)
    assert found.gm == pytest.approx(0.01720209895**2, rel=1e-10)


def test_horizons_blocks_without_labels(read):
    bare = re.sub(r" [A-Za-z]+ ?= ", " ", ELEMENTS)
    assert_array_equal(read(bare).values, read(ELEMENTS).values)


@pytest.mark.parametrize(
    ("units", "length", "speed"),
    [("AU-D", 1, 1), ("KM-D", 1 / AU_KM, 1 / AU_KM), ("KM-S", 1 / AU_KM, 86400 / AU_KM)],
)
def test_horizons_vectors(read, units, length, speed):
    text = VECTORS.replace("AU-D", units).replace("Sun (10)", "Solar System Barycenter (0)")
    found = read(text)
    assert (found.kind, found.centre, found.time_unit) == ("states", "barycentre", "d")
    expected = np.array([40, -30, 5, 1.5e-3, 2e-3, -2.5e-4]) * np.repeat([length, speed], 3)
    assert_allclose(found.values[0], expected, rtol=1e-14)


@pytest.mark.parametrize(
    "frame",
    ["ICRF", "ICRF/J2000.0\nCoordinate systm: Earth Mean Equator and Equinox of Reference Epoch"],
)
def test_equatorial_horizons_tables_are_rotated(read, frame):
    cos, sin = np.cos(np.radians(23.43929111111)), np.sin(np.radians(23.43929111111))
    rotation = np.kron(np.eye(2), [[1, 0, 0], [0, cos, sin], [0, -sin, cos]])
    for text in (VECTORS, ELEMENTS):
        given, turned = read(text).values, read(text.replace("Ecliptic of J2000.0", frame)).values
        if text is ELEMENTS:
            given, turned = (Elements(*values.T).to_state(1.0) for values in (given, turned))
        assert_allclose(turned, given @ rotation.T, rtol=1e-10)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("Sun (10)", "Earth (399)", "centred on Earth"),
        ("Sun (10)", "Jupiter Barycenter (5)", "centred on Jupiter"),
        ("BODY CENTER", "(user defined site below)", "user defined"),
        ("Ecliptic of J2000.0", "Ecliptic of B1950.0", "B1950"),
        ("Ecliptic of J2000.0", "FK4/B1950.0\nCoordinate systm: Ecliptic and Mean", "B1950"),
        ("Ecliptic of J2000.0", "ICRF/J2000.0\nCoordinate systm: Body Mean Equator", "Body Mean"),
        (" VX, VY, VZ,", "", "VEC_TABLE=2"),
        ("GEOMETRIC", "APPARENT", "geometric"),
        ("Output units", "", "no 'Output units'"),
        ("$$SOE", "No ephemeris for target", "no rows"),
    ],
)
def test_horizons_tables_that_cannot_be_used(read, old, new, message):
    with pytest.raises(InputError, match=message):
        read(VECTORS.replace(old, new))


def test_horizons_tables_joined_end_to_end(read):
    found = read(VECTORS + VECTORS.replace("Alder", "Birch").replace("AU-D", "KM-D"))
    assert [name.split()[1] for name in found.names] == ["Alder", "Alder", "Birch", "Birch"]
    assert_allclose(found.values[:2], found.values[2:] * AU_KM)
    for other in (VECTORS, ELEMENTS.replace("1.3271244", "1.3283915")):
        with pytest.raises(InputError, match="differs from the first"):
            read(ELEMENTS + other)


def test_horizons_api_answer(read):
    assert_array_equal(read(json.dumps({"result": VECTORS})).values, read(VECTORS).values)


@pytest.mark.parametrize(("text", "end"), [(VECTORS, "E-04"), (ELEMENTS, "E+10 AD")])
def test_a_horizons_number_cut_short_is_not_read(read, text, end):
    with pytest.warns(UserWarning, match="no ..EOE"):
        assert read(text[: text.rindex(end)]).problems == ["", "the row is cut short"]


@pytest.mark.parametrize("text", [MPC, SBDB, ELEMENTS, VECTORS], ids=range(4))
def test_compression_encodings_and_line_ends_change_nothing(read, text):
    expected = read(text)
    for content in (
        *(module.compress(text.encode()) for module in (gzip, bz2, lzma)),
        *(text.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32")),
        *(text.replace("\n", end) for end in ("\r\n", "\r")),
    ):
        found = read(content)
        assert (found.names, found.lines.tolist()) == (expected.names, expected.lines.tolist())
        assert_array_equal(found.values, expected.values)


@pytest.mark.parametrize("text", [MPC, VECTORS], ids=range(2))
def test_options_may_agree_with_a_file_but_not_contradict_it(read, text):
    assert read(text, centre="Sun", units="au-d", angles="deg").centre == "sun"
    for option in ({"centre": "barycenter"}, {"units": "km-s"}, {"decimal": "comma"}):
        with pytest.raises(InputError, match=f"--{next(iter(option))}"):
            read(text, **option)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"\n \n", "empty"),
        (bytes(range(256)), "not a text file"),
        (b"PK\x03\x04rest", "save it as CSV"),
        (gzip.compress(MPC.encode(), mtime=0)[:-20], "damaged"),
        (b"Dear reader,\nhere are the orbits.\n", "no line is a header"),
        (b'{"data": []}', "JSON"),
        (b"a,e,i,node,peri,M\n", "no orbits"),
    ],
    ids=range(7),
)
def test_files_without_orbits(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_paths_that_are_not_files(tmp_path):
    for path in (tmp_path, tmp_path / "absent"):
        with pytest.raises(InputError, match="check the path"):
            read_catalogue(path)


def test_a_long_file_is_whole_and_reports_progress(read):
    content, reports = "\n".join(RECORDS * 7000), []
    found = read(content, progress=lambda *report: reports.append(report))
    assert_array_equal(found.values, np.tile(read(MPC).values, (7000, 1)))
    assert 0 < reports[0][0] < len(content)
    assert reports[-1] == (len(content), len(content))


@pytest.mark.parametrize("sample", sorted(SAMPLES.iterdir()), ids=lambda path: path.name)
@given(st.floats(0, 1), st.integers(0, 40), st.text(',;"\n\t =#$.-e1', max_size=4))
def test_damage_gives_problems_or_an_input_error(tmp_path_factory, sample, where, lost, added):
    content, path = sample.read_bytes(), tmp_path_factory.getbasetemp() / "damaged"
    start = int(where * len(content))
    path.write_bytes(content[:start] + added.encode() + content[start + lost :])
    try:
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            found = read_catalogue(path)
    except InputError:
        return
    for values, problem in zip(found.values, found.problems, strict=True):
        assert np.isnan(values).all() if problem else np.isfinite(values).all() or values[1] >= 1
