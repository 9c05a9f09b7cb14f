"""A stated frame, centre or origin of time goes before a guess, and is never ignored."""

# ruff: noqa: F811

import io
import json

import numpy as np
import pandas as pd
import pytest
from astropy import units as u
from astropy.table import Column, QTable, Table
from astropy.time import Time
from numpy.testing import assert_allclose

import jaxsec as js
from tests.io.test_catalogue_files import AU_KM, MPC, SAMPLES, in_degrees, read  # noqa: F401

INPUTS = SAMPLES.parent / "inputs"
VOTABLE = (INPUTS / "icrs.vot").read_text()
MPC_ORB = (INPUTS / "mpc_orb_equatorial.json").read_text()
# In the ecliptic, as seen from the equator.
STATE = {"x": 44.0, "y": 0.0, "z": 0.0, "vx": 0.0, "vy": 0.002379, "vz": 0.001031}
CSV = pd.DataFrame([STATE | {"epoch": 2460000.5}]).to_csv(index=False)
ORBIT = {"a": 40.0, "e": 0.1, "i": 10.0, "node": 20.0, "peri": 30.0, "M": 40.0}
pytestmark = pytest.mark.filterwarnings("error")


def tilt(found):
    row = found.values[0]
    return np.degrees(np.arctan2(row[5], row[4]) if found.kind == "states" else row[2])


def fits(columns=None, **header):
    file = io.BytesIO()
    Table([STATE | (columns or {"epoch": 2460000.5})], meta=header).write(file, format="fits")
    return file.getvalue()


EQUATORIAL = [
    VOTABLE,
    VOTABLE.encode("utf-16"),
    VOTABLE.replace('system="ICRS"', 'system="eq_FK5" equinox="J2000"'),
    VOTABLE.replace(' ref="c"', ""),
    VOTABLE.replace('"2400000"', '"MJD-origin"').replace("60000.5", "60000"),
    (INPUTS / "icrs.fits").read_bytes(),
    fits({"epoch": 10000.5}, RADECSYS="FK5", EQUINOX=2000.0, JDREF=2450000),
    fits({"TIME": 86400.0}, REFFRAME="ICRF", MJDREFI=59999, MJDREFF=0.0),
    MPC_ORB,
    MPC_ORB.replace('"MJD"', '"JD"').replace("60000.0", "2460000.5"),
    f"# Reference frame: ICRF\n{CSV}",
    CSV.replace("epoch", "epoch,frame").replace("2460000.5", "2460000.5,equatorial"),
    f"# frame: equatorial\n# time origin: JD 2400000\n{CSV}".replace("2460000.5", "60000.5"),
    json.dumps({"frame": "EME2000", "orbits": [STATE | {"epoch": 2460000.5}]}),
]


@pytest.mark.parametrize("content", EQUATORIAL, ids=range(len(EQUATORIAL)))
def test_a_stated_equator_and_origin_of_time_are_honoured(read, content):
    found = read(content)
    assert abs(tilt(found)) < 0.01
    assert found.epochs[0] == 2460000.5


ECLIPTIC = [
    VOTABLE.replace("ICRS", "ecl_FK5"),
    VOTABLE.replace(' ref="c"', "")
    .replace("<DATA>", '<FIELD name="RA" datatype="double" ref="c"/><DATA>')
    .replace("</TR>", "<TD>1</TD></TR>"),
    fits(RADESYS="ICRS", COMMENT="Ecliptic states"),
    MPC_ORB.replace("Equatorial", "Ecliptic"),
    f"# Orbits in the galactic tide, from Laplace's theory, mod 360\n{CSV}",
    f"# Frame: ICRF\n# Plane: ecliptic\n{CSV}",
]


@pytest.mark.parametrize("content", ECLIPTIC, ids=range(len(ECLIPTIC)))
def test_an_ecliptic_stays(read, content):
    assert tilt(read(content)) == pytest.approx(23.43, abs=0.02)


OTHERS = [
    VOTABLE.replace("ICRS", "galactic"),
    VOTABLE.replace("ICRS", "eq_FK4"),
    VOTABLE.replace('system="ICRS"', 'system="ecl_FK5" equinox="J1975"'),
    VOTABLE.replace("ICRS", "xy"),
    VOTABLE.replace("BARYCENTER", "TOPOCENTER"),
    VOTABLE.replace("BARYCENTER", "GEOCENTER"),
    fits(RADESYS="FK4"),
    fits(RADESYS="FK5", EQUINOX=1975.0),
    MPC_ORB.replace("Equatorial", "Invariable"),
    f"# Ecliptic of B1950\n{CSV}",
    f"# frame = ecliptic of date\n{CSV}",
]


@pytest.mark.parametrize("content", OTHERS, ids=range(len(OTHERS)))
def test_a_frame_that_cannot_be_converted_is_refused(read, content):
    with pytest.raises(js.InputError, match=r"frame|the Sun"):
        read(content)


def test_the_user_overrules_a_comment_but_not_the_format(read):
    assert abs(tilt(read(CSV, frame="equatorial"))) < 0.01
    assert tilt(read(f"# Frame: B1950\n{CSV}", frame="ecliptic")) > 23
    assert read(VOTABLE).centre == "barycentre"
    for content, frame in ((VOTABLE, "ecliptic"), (MPC, "equatorial")):
        with pytest.raises(js.InputError, match="contradicts"):
            read(content, frame=frame)


def test_what_a_comment_clearly_states_is_honoured(read):
    with pytest.warns(UserWarning, match="were turned"):
        assert abs(tilt(read(f"# heliocentric equatorial\n{CSV}"))) < 0.01
    with pytest.warns(UserWarning, match="'ours' is unknown"):
        read(f"# frame: ours\n{CSV}")
    text = pd.DataFrame([ORBIT | {"i": 0.5}]).to_csv(index=False)
    with pytest.warns(UserWarning, match="unit that a comment states"):
        assert read(f"# angles: radians\n{text}").values[0, 2] == 0.5
    assert read(f"# Units: au, au/yr\n{CSV}").values[0, 4] == pytest.approx(0.002379 / 365.25)


def test_a_frame_beside_positions_on_the_sky_may_be_theirs(read):
    text = pd.DataFrame([ORBIT | {"epoch": 2460000.5, "RA": 1, "Dec": 2}]).to_csv(index=False)
    with pytest.warns(UserWarning, match="not turned"):
        assert tilt(read(f"# RADESYS = ICRS\n{text}")) == pytest.approx(10)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("is_hidden", [False, True])
def test_a_link_is_refused_in_any_encoding(read, tmp_path, encoding, is_hidden):
    (tmp_path / "data").write_bytes(np.array([*STATE.values(), 60000.5], ">f8").tobytes())
    link = f"<BINARY><STREAM href='{(tmp_path / 'data').as_uri()}'/></BINARY>"
    rows = VOTABLE[VOTABLE.index("<TABLEDATA>") : VOTABLE.index("</DATA>")]
    text = VOTABLE.replace(rows, "&rows;" if is_hidden else link)
    entity = f'?><!DOCTYPE VOTABLE [<!ENTITY rows "{link.replace("<", "&#60;")}">]>'
    with pytest.raises(js.InputError, match="only links"):
        read(text.replace("?>", entity if is_hidden else "?>").encode(encoding))


def test_jpls_column_names_are_only_a_guess(read):
    text = (INPUTS / "sbdb_columns_barycentric.csv").read_text()
    for found in (read(text), read(text, centre="barycentre")):
        states = js.catalogue_states(js.GIANT_PLANETS, found).states
        assert js.Elements.from_state(js.GIANT_PLANETS, states).a == pytest.approx([39.45])
    bare = text.partition("\n")[2]
    assert read(bare).centre == "sun"
    with pytest.warns(UserWarning, match="barycentre was used"):
        assert read(bare, centre="barycentre").centre == "barycentre"
    with pytest.warns(UserWarning, match="--units was used"):
        assert read(bare, units="km").values[0, 0] == pytest.approx(39.45 / AU_KM)


def test_one_refusal_lists_all_that_is_missing(read):
    path = INPUTS / "names_in_mpc.fits"
    with pytest.raises(js.InputError, match=r"--centre.*--units.*--columns epoch="):
        js.read_catalogue(path)
    found = js.read_catalogue(path, centre="sun", units="au", columns="epoch=2025-01-01")
    assert found.names == ["2099 AA1", "2099 BB2"]
    with pytest.raises(js.InputError, match=r"no column for vz.*no epoch.*no centre.*no units"):
        read("x,y,z,vx,vy\n1,2,3,4,5")
    undated = read(pd.DataFrame([STATE]).to_csv(index=False))
    with pytest.raises(js.InputError, match=r"no epoch.*no centre.*no units"):
        js.catalogue_states(js.GIANT_PLANETS, undated)


@pytest.mark.parametrize("label", ["provID", "MPC", "Kennung"])
def test_names_are_kept(read, label):
    rows = [{label: name} | ORBIT for name in ("2099 AA1", "Alder")]
    assert read(pd.DataFrame(rows).to_csv(index=False)).names == ["2099 AA1", "Alder"]


def test_rows_are_picked_by_name_or_index(read):
    names = ["(588) Achilles", "90377 Sedna (2003 VB12)", "2003 VB1", "5880 Other"]
    rows = [{"name": name} | ORBIT | {"a": 40 + k} for k, name in enumerate(names)]
    found = read(pd.DataFrame(rows).to_csv(index=False))
    for key, a in [
        ("588", [40]),
        ("sedna", [41]),
        ("2003vb12", [41]),
        (["2003 VB1", "90377"], [42, 41]),
        (-1, [43]),
        (slice(1, 3), [41, 42]),
    ]:
        assert found[key].values[:, 0].tolist() == a
    assert found[found.values[:, 0] > 42].lines.tolist() == [5]
    with pytest.raises(js.InputError, match="no row is called '2003'"):
        found["2003"]


def _in_memory():
    radians = {key: np.radians(ORBIT[key]) for key in ("i", "node", "peri", "M")}
    units = {"a": "km"} | dict.fromkeys(radians, "rad")
    record = {"name": "Alder", **ORBIT, **radians, "a": 40 * AU_KM}
    table = QTable([record], units=units, meta={"centre": "sun"})
    table["epoch"] = Time([2460000.5], format="jd", scale="tt")
    frame = pd.DataFrame([record | {"epoch": pd.Timestamp("2023-02-25")}]).set_index("name")
    frame.attrs = {"units": units, "centre": "sun"}
    cells = frame.copy()
    cells["a"] = pd.Series([40 * u.au], frame.index, object)
    labelled = frame.rename(columns={key: f"{key} ({unit})" for key, unit in units.items()})
    labelled.attrs = {"centre": "sun"}
    plain = Table(table)
    plain["a"] = Column([40.0], description="Semi-major axis [au]")
    dataset = frame.to_xarray().assign_attrs(centre="sun")
    for key, unit in units.items():
        dataset[key].attrs["units"] = unit
    return table, plain, frame, cells, labelled, dataset


@pytest.mark.parametrize("form", range(6))
def test_a_table_in_memory_keeps_its_units(form):
    found = js.read_catalogue(_in_memory()[form])
    assert_allclose(in_degrees(found.values), [[*ORBIT.values()]])
    assert (found.names, found.centre, found.length_unit) == (["Alder"], "sun", "au")
    assert found.epochs[0] == 2460000.5


def test_a_blank_in_memory_spoils_one_row_and_other_things_are_refused():
    frame = pd.DataFrame([ORBIT, ORBIT | {"e": None}]).convert_dtypes()
    assert js.read_catalogue(frame).problems == ["", "e is missing"]
    for thing in (3.5, None, pd.DataFrame()):
        with pytest.raises(js.InputError, match="give"):
            js.read_catalogue(thing)
