"""What a file says of its units, dates, centre and frame, in whichever place it says it."""

# ruff: noqa: F811

import io
import json

import numpy as np
import pandas as pd
import pytest
from astropy import units as u
from astropy.io import fits
from astropy.table import Column, Table
from astropy.time import Time
from astropy.utils import iers
from numpy.testing import assert_allclose, assert_array_equal

from tests.io.test_catalogue_files import AU_KM, in_degrees, read  # noqa: F401
from tests.io.test_catalogue_formats import ORBIT, ROW, SIX

EPOCH = 2459000.5
RECORD = dict(zip(SIX.split(","), ORBIT, strict=True), epoch=EPOCH)
pytestmark = pytest.mark.filterwarnings("error")


def written(writer, **columns):
    """The orbit as astropy writes it, with these columns in place of its own."""
    table = Table({key: [value] for key, value in RECORD.items()})
    for key in ("i", "node", "peri", "M"):
        table[key].unit = "deg"
    for key, column in columns.items():
        table[key] = column
    file = io.StringIO() if "ascii" in writer else io.BytesIO()
    table.write(file, format=writer)
    return file.getvalue()


def assert_is_the_orbit(found):
    assert_allclose(in_degrees(found.values[0]), ORBIT, rtol=1e-7)
    assert_allclose(found.epochs[0], EPOCH, rtol=0, atol=1e-7)


@pytest.mark.parametrize("writer", ["ascii.ecsv", "fits", "votable", "ascii.mrt"])
@pytest.mark.parametrize(
    "columns",
    [
        {"a": Column([64.5 * AU_KM], description="Semi-major axis [km]")},
        {"i": Column(np.radians([24.5]), description="Inclination in radians")},
        {"epoch": Column([59000.5], description="Epoch (BJD-2400000)")},
    ],
    ids=lambda columns: " ".join(columns),
)
def test_units_and_descriptions_of_columns(read, writer, columns):
    assert_is_the_orbit(read(written(writer, **columns)))


@pytest.mark.parametrize("writer", ["ascii.ecsv", "ascii.mrt"])
def test_scaled_units_keep_their_digits(read, writer):
    mean = ([350.5] * u.deg).to(u.cycle)
    assert_is_the_orbit(read(written(writer, e=[25] * u.percent, M=mean)))


@pytest.mark.parametrize("writer", ["ascii.ecsv", "fits"])
@pytest.mark.parametrize("scale", ["utc", "tai", "tcb"])
def test_a_time_column_becomes_tt(read, writer, scale):
    with iers.conf.set_temp("auto_download", False), iers.conf.set_temp("auto_max_age", None):
        epoch = getattr(Time([EPOCH], format="jd", scale="tt"), scale)
        content = written(writer, epoch=epoch)
    assert_is_the_orbit(read(content))


def test_datetimes_and_logarithms(read):
    a, epoch = ([64.5] * u.au).to(u.dex(u.au)), np.array(["2020-05-31"], "datetime64[ns]")
    assert_is_the_orbit(read(written("ascii.ecsv", a=a, epoch=epoch)))


def test_the_epoch_in_a_fits_files_primary_header(read):
    file, table = io.BytesIO(), fits.table_to_hdu(Table([RECORD])[SIX.split(",")])
    fits.HDUList([fits.PrimaryHDU(header=fits.Header({"EPOCH": EPOCH})), table]).writeto(file)
    assert_is_the_orbit(read(file.getvalue()))


def test_an_uncertainty_is_no_eccentricity(read):
    assert_is_the_orbit(read(written("ascii.mrt", e_mag=[0.1] * u.mag, e_a=[0.1] * u.au)))


def test_a_column_is_asked_for_by_its_name_without_its_unit(read):
    content = written("ascii.ecsv", a=[0], my_size=([64.5] * u.au).to(u.pc))
    assert_is_the_orbit(read(content, columns="a=my_size"))


@pytest.mark.parametrize(
    ("key", "label", "cell"),
    [
        ("a", "a (10^6 km)", 64.5 * AU_KM / 1e6),
        ("a", "a [Mm]", 64.5 * AU_KM / 1e3),
        ("a", "a_km (kilometres)", 64.5 * AU_KM),
        ("e", "e (%)", 25),
        ("i", "i (')", 24.5 * 60),
        ("epoch", "epoch (JD-2400000)", 59000.5),
        ("epoch", "epoch [BJD_TDB - 2450000]", 9000.5),
    ],
)
def test_plain_headers_take_any_unit(read, key, label, cell):
    record = {label if name == key else name: value for name, value in RECORD.items()}
    text = pd.DataFrame([record | {label: cell}]).to_csv(index=False)
    assert_is_the_orbit(read(text, angles="deg"))


@pytest.mark.parametrize(
    ("comment", "epoch"),
    [
        ("Epoch: JD - 2400000 = 59000.5", EPOCH),
        ("Epoch (BJD-2450000): 9000.5", EPOCH),
        ("Epoch of the elements, in TDB: 2459000.5", EPOCH),
        ("Elements at JD 2459000.5, ecliptic and equinox of epoch JD 2451545.0", EPOCH),
        ("7: epoch (JD-2400000)", np.nan),
        ("Discovery epoch 2003-11-14", np.nan),
    ],
)
def test_epochs_in_comments(read, comment, epoch):
    assert_array_equal(read(f"# {comment}\n{SIX}\n{ROW}").epochs, epoch)


@pytest.mark.parametrize(
    ("label", "cell", "centre"),
    [("origin.code", "SUN", "sun"), ("centre", "SSB", "barycentre"), ("centre", "180", None)],
)
def test_a_column_may_name_the_centre(read, label, cell, centre):
    assert read(f"{SIX},{label},frame\n{ROW},{cell},ecliptic").centre == centre


@pytest.mark.parametrize(
    ("text", "word"),
    [
        (f"# Frame: ICRF\n{SIX}\n{ROW}", "ICRF"),
        (f"{SIX},frame\n{ROW},equatorial", "equatorial"),
        (f"# Ecliptic of B1950\n{SIX}\n{ROW}", "B1950"),
        (f"# Synthetic proper elements\n{SIX}\n{ROW}", "proper"),
    ],
    ids=range(4),
)
def test_signs_of_other_orbits_draw_a_warning(read, text, word):
    with pytest.warns(UserWarning, match=f"{word}.*convert them"):
        read(text)


def test_harmless_comments_draw_none(read):
    read(f"# Frame: ICRF, ecliptic\n# D: diameter in km\n# Neptune = 5.5 rad\n{SIX}\n{ROW}")


@pytest.mark.parametrize("orient", ["columns", "index", "split", "table", "lists", "wrapped"])
def test_json_as_pandas_writes_it(read, orient):
    records = [RECORD | {"name": "Alder"}, RECORD | {"name": "Birch", "e": None}]
    frame = pd.DataFrame(records)
    others = {"lists": frame.to_dict("list"), "wrapped": {"count": 2, "orbits": records}}
    found = read(json.dumps(others[orient]) if orient in others else frame.to_json(orient=orient))
    assert_is_the_orbit(found)
    assert (found.names, found.problems[1][-7:]) == (["Alder", "Birch"], "missing")
