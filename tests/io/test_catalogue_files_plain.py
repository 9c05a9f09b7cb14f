"""Plain tables, as people save them."""

# ruff: noqa: F811

import re

import numpy as np
import pytest
from numpy.testing import assert_allclose

from jaxsec.errors import InputError
from tests.io.test_catalogue_files import AU_KM, SAMPLES, in_degrees, read  # noqa: F401

CLEAN = (SAMPLES / "elements.csv").read_text(encoding="utf-8")
HEADER, BODY = CLEAN.split("\n", 1)
NAMES = ["Alder", "2031 AB1", "Érable"]
VALUES = [
    [478.912, 0.8412, 11.92, 144.56, 301.23, 12.345],
    [64.5, 0.25, 24.5, 80.125, 20.25, 350.5],
    [1042.125, 0.031, 150.25, 359.75, 7.5, 181],
]
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")
SIX = "a,e,i,node,peri,M"
pytestmark = pytest.mark.filterwarnings("error")

SAVED = {
    "clean": CLEAN,
    "semicolons": "sep=;\n" + EUROPEAN,
    "grouped": EUROPEAN.replace("1042", "1.042"),
    "quoted decimal commas": re.sub(r"(\d+)\.(\d+)", r'"\1,\2"', CLEAN),
    "tabs": EUROPEAN.replace(";", "\t"),
    "runs of tabs": CLEAN.replace(",", "\t").replace("Alder", "Alder\t\t"),
    "spaces": CLEAN.replace(",", " "),
    "spaces and decimal commas": EUROPEAN.replace(";", "   "),
    "spaces and notes": f"{HEADER},note\n".replace(",", " ")
    + BODY.replace(",", " ").replace("\n", " seen twice\n"),
    "spaces and units": "name a (au) e i deg node peri M epoch\n" + BODY.replace(",", " "),
    "padded": CLEAN.replace(",", "\xa0, ").replace("\n", ",,\n,,,\n\n"),
    "title": "Orbits: a, e and i of 3 objects\n1.5,2.5,3.5\n\n" + CLEAN + "# The end\n",
    "savetxt": f"# {HEADER}\n" + BODY.replace(",", " "),
    "markdown": re.sub("(?m)^(.+)$", r"|\1|", f"{HEADER}\n---,---\n{BODY}").replace(",", " | "),
    "unit row": f"{HEADER}\n,au,,deg,deg,deg,deg,\n{BODY}",
    "repeated header": CLEAN.replace("Érable", f"{HEADER}\nÉrable"),
    "fortran": CLEAN.replace("64.5", "0.645D+02"),
    **{
        header: f"{header}\n{BODY}"
        for header in (
            HEADER.upper(),
            "Object,sma,ecc,inc,om,w,ma,JD",
            "id,a,e,inc,Omega,omega,M,epoch",
            "name,a (au),e (-),i [°],Ω,ω,M_deg,epoch (TDB)",
            "Name,Semi-major axis (a),Eccentricity,Incl.,Long. of asc. node,Arg. of peri.,M,Date",
        )
    },
}


@pytest.mark.parametrize("text", SAVED.values(), ids=SAVED)
def test_every_way_of_saving_gives_the_same_orbits(read, text):
    found = read(text)
    assert (found.names, found.problems, found.centre) == (NAMES, [""] * 3, None)
    assert_allclose(in_degrees(found.values), VALUES, rtol=1e-14)
    assert found.epochs.tolist() == [2458600.5, 2461200.5, 2451543.5]


def test_code_pages(read):
    with pytest.warns(UserWarning, match="line 4 .* --encoding"):
        assert read(CLEAN.encode("cp1252")).names == NAMES
    assert (
        read(CLEAN.replace("Érable", "Клён").encode("cp1251"), encoding="cp1251").names[2] == "Клён"
    )


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("q,Q,e,E,i,node,peri,M", "20,60,0.5,7,10,100,50,30"),
        ("m,a,e,i,omega,Omega,M", "0,40,0.5,10,50,100,30"),
        ("a,e,i,node,varpi,L", "40,0.5,10,100,150,180"),
        # E = 0.92220072 solves Kepler's equation for M = 30° and e = 0.5.
        ("m,a,e,inc,Omega,omega,f", "0,40,0.5,10,100,50,81.41133838"),
        ("a_km,e,i (rad),node (deg),w deg,M/deg", f"{40 * AU_KM},0.5,0.174532925,100,50,30"),
    ],
)
def test_other_elements_are_converted(read, header, row):
    found = read(f"{header}\n{row}")
    assert_allclose(in_degrees(found.values[0]), [40, 0.5, 10, 100, 50, 30], rtol=1e-7)
    assert found.names == ["line 2"]
    assert np.isnan(found.epochs[0])


def test_units_of_states(read):
    row = "\n1,2,3,4,5,6,7"
    bare = read("x,y,z,vx,vy,vz,t" + row)
    assert (bare.kind, bare.length_unit, bare.time_unit) == ("states", None, None)
    assert (bare.values.tolist(), bare.times.tolist()) == ([[1, 2, 3, 4, 5, 6]], [7])
    for found in (
        read("x,y,z,vx,vy,vz,t" + row, units="km-s"),
        read("x [km],y_km,z,vx km/s,vy (km s^-1),vz_kms,time (s)" + row),
    ):
        assert (found.length_unit, found.time_unit) == ("au", "d")
        assert_allclose(found.values[0] * AU_KM, [1, 2, 3, 4 * 86400, 5 * 86400, 6 * 86400])
        assert_allclose(found.times, 7 / 86400)


def test_columns_by_hand(read):
    found = read(
        "who,size (km),e,tilt\nAlder,3,0.5,10", columns="name=who,a=size,i=TILT,node=0,peri=5,M=0"
    )
    assert found.names == ["Alder"]
    assert_allclose(in_degrees(found.values[0]), [3 / AU_KM, 0.5, 10, 0, 5, 0])
    assert read("40 0.5", columns="a,e,i=0,node=0,peri=0,M=0").values[0, 1] == 0.5
    for text in (BODY, "A title\n" + EUROPEAN):
        assert_allclose(in_degrees(read(text, columns=HEADER).values), VALUES)


def test_angles_that_look_like_radians(read):
    text = f"{SIX}\n40,0.1,0.2,1.5,3.1,6.2"
    with pytest.warns(UserWarning, match="--angles rad"):
        read(text)
    assert read(text, angles="rad").values.tolist() == [[40, 0.1, 0.2, 1.5, 3.1, 6.2]]


@pytest.mark.parametrize(
    ("header", "options", "message"),
    [
        ("a,e,i,node,peri", {}, "--columns M=0"),
        ("a,e,i,omega,omega,M", {}, "--columns node="),
        ("a,e,i,Omega,om,M", {}, "--columns node="),
        ("a,e,i,omega,varpi,M", {}, "--columns node="),
        ("Q,e,i,node,peri,M", {}, "no column for a"),
        (SIX + ",inc", {}, "--columns i="),
        ("a (furlong),e,i,node,peri,M", {}, "unit of column 'a .furlong.'"),
        ("a,e,i (rad),node,peri,M", {}, "--angles"),
        ("a (km),e,i,node,peri,M", {"units": "au-d"}, "--units contradicts"),
        ("a,e,i (deg),node,peri,M", {"angles": "rad"}, "--angles contradicts"),
        ("x (km),y,z,vx,vy,vz", {}, "'vx' has no unit.*--units"),
        ("q,e,i,node,peri,tp", {}, "needs an epoch"),
        ("q,e,i,node,peri,tp,epoch", {}, "--centre and --units"),
        (f"name,status,error,{SIX},node_rate,peri_rate", {}, "mean elements"),
        (f"status,error,t,{SIX},resonance,left_at", {}, "jaxsec propagate"),
        (f"{SIX}\n1,0,0,0,0,0\na,e,i,peri,node,M", {}, "line 3 starts a table"),
        (SIX, {"columns": "a=size"}, "no such header"),
        (SIX, {"columns": "size=a"}, "KEY=HEADER"),
        *((SIX, {key: "odd"}, f"--{key} odd") for key in ("centre", "units", "angles", "encoding")),
    ],
)
def test_what_is_ambiguous_names_its_remedy(read, header, options, message):
    with pytest.raises(InputError, match=message):
        read(header + "\n" + ",".join("1" * len(header.split(","))), **options)


@pytest.mark.parametrize(
    ("row", "problem"),
    [
        ("x,40,-0.1,1,2,3,4,7", "e = '-0.1' is negative"),
        ("x,40,0.1,181,2,3,4,7", "i = '181' is outside"),
        ("x,0,0.1,1,2,3,4,7", "a = '0' must be positive"),
        ("x,40,0.1,1,inf,3,4,7", "node = 'inf' is not a finite number"),
        ("x,4_0,0.1,1,2,3,4,7", "a = '4_0' is not a finite number"),
        ("x,40,0.1,1,2,,4,7", "peri is missing"),
        ("x,40,NaN,1,2,3,4,7", "e = 'NaN' is missing"),
        ('x,"1,234",0.1,1,2,3,4,7', "--decimal"),
        ("x,40,0.1,2,3,4,7", "7 cells for 8 columns"),
        ("x,40,5,0.1,1,2,3,4,7", "9 cells for 8 columns"),
        ('x,"40,0.1,1,2,3,4', "7 cells for 8 columns"),
    ],
)
def test_a_broken_row_keeps_its_place(read, row, problem):
    good = '"a, ""b""",40,0.1,10,20,30,40,7'
    found = read(f"name,{SIX},H\n{row}\n\n{good}\n{good}")
    assert problem in found.problems[0]
    assert np.isnan(found.values[0]).all()
    assert (found.problems[1:], found.lines.tolist()) == (["", ""], [2, 4, 5])
    assert found.names[1] == 'a, "b"'


def test_unbound_rows_keep_their_eccentricity(read):
    found = read(f"{SIX}\n-5,1.2,10,20,30,40\n,1,10,20,30,")
    assert (found.problems, found.values[:, 1].tolist()) == (["", ""], [1.2, 1])


def test_a_surplus_value_is_not_taken_for_part_of_a_name(read):
    found = read("name a e i node peri M\nMoon 2 40 0.1 10 20 30 50\nAlder 40 0.1 0 20 30 50 7")
    assert found.names == ["Moon 2", "Alder"]
    assert found.problems == ["", "the row has 8 cells for 7 columns"]


def test_odd_names(read):
    cells = ['"two\nlines"', "#12", "=1+1", '5" wide', '"stray', "NA", ""]
    found = read(f"name,{SIX}\n" + "".join(f"{cell},40,0.1,10,20,30,40\n" for cell in cells))
    assert found.names == ["two\nlines", "#12", "=1+1", '5" wide', '"stray', "NA", "line 9"]
    assert not any(found.problems)


def test_a_number_that_reads_two_ways_follows_the_option(read):
    text = "a;e;i;node;peri;M\n1,234;0;10;20;30;40"
    assert [read(text, decimal=mark).values[0, 0] for mark in ("point", "comma")] == [1234, 1.234]


@pytest.mark.parametrize(
    ("cell", "expected"),
    [
        *((noon, 2451545.0) for noon in ("2451545", "51544.5", "J2000", "20000101.5")),
        *((noon, 2451545.0) for noon in ("2000-01-01T13:00+01:00", "1/1/2000 12:00 PM")),
        *((day, 2451575.5) for day in ("01.02.2000", "2000-Feb-01", "1 February 2000", "K0021")),
        *((unclear, np.nan) for unclear in ("01/02/2000", "36526", "2000.5", "2000-02-30")),
    ],
)
def test_epochs(read, cell, expected):
    found = read(f"{SIX},epoch\n40,0.1,10,20,30,40,{cell}")
    assert_allclose(found.epochs, expected, rtol=0, atol=1e-8)
    assert bool(found.problems[0]) == np.isnan(expected)


@pytest.mark.parametrize(("other", "expected"), [("13/01", 2451575.5), ("01/13", 2451545.5)])
def test_other_rows_show_whether_the_day_comes_first(read, other, expected):
    rows = "".join(f"40,0.1,10,20,30,40,{day}/2000\n" for day in ("01/02", other))
    assert read(f"{SIX},epoch\n{rows}").epochs.tolist() == [expected, 2451556.5]
