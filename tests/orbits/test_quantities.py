"""Units, masks and dates, against conversions done by hand."""

import datetime
import subprocess
import sys

import astropy.units as u
import jax
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from astropy.coordinates import Angle
from astropy.table import Column, MaskedColumn, QTable, Table
from astropy.time import Time, TimeDelta
from astropy.utils.masked import Masked

import jaxsec as js
from jaxsec.orbits.checks import as_floats, as_instants, as_number, as_states, as_times

AU, YEAR = 149597870.7, 365.25 * 86400  # km, s
SUN, GIANTS, BARE = js.SUN_JUPITER, js.GIANT_PLANETS, js.System(1.0, 0.1, 1.0)
NAMES = ["x", "y", "z", "vx", "vy", "vz"]


@pytest.mark.parametrize(
    "i",
    [
        40 * u.deg,
        Angle("40d"),
        [2400 * u.arcmin],
        Column([40], unit="deg"),
        MaskedColumn([40.0], unit="deg"),
        pd.Series([40 * u.deg], dtype=object),
    ],
)
def test_elements_take_quantities_however_they_are_held(i):
    state = js.Elements(100 * AU * u.km, 30 * u.percent, i).to_state(SUN)
    expected = js.Elements(100, 0.3, np.radians(40)).to_state(SUN)
    np.testing.assert_allclose(np.ravel(state), expected, atol=1e-12)


@pytest.mark.parametrize(
    "values",
    [
        np.ma.array([0.3, 0.0], mask=[False, True]),
        [0.3, np.ma.masked],
        MaskedColumn([0.3, 0.0], mask=[False, True]),
        MaskedColumn([30, 0], mask=[False, True], unit="%"),
        Masked([0.3, 0.0], [False, True]),
        Masked([30, 0] * u.percent, [False, True]),
        list(Masked([30, 0] * u.percent, [False, True])),
        pd.Series([0.3, None], dtype="Float64"),
        [0.3, pd.NA],
    ],
)
def test_a_masked_value_is_missing(values):
    np.testing.assert_allclose(as_floats("e", values), [0.3, np.nan])


def test_a_masked_orbit_is_invalid_and_the_others_go_on():
    e = MaskedColumn([0.3, 0.3, 0.3], mask=[False, True, False])
    states = np.ma.array(js.Elements(100 * u.au, e, 40 * u.deg).to_state(SUN))
    states[2, 5] = np.ma.masked
    table = js.to_pandas(SUN, js.mean_elements(SUN, states))
    assert table.status.tolist() == ["secular", "invalid", "invalid"]
    np.testing.assert_allclose(table.i, [40, np.nan, np.nan], rtol=1e-4)


def test_states_come_from_lists_and_tables_with_their_units_and_masks():
    expected = np.array([[30.0, 1, 2, 0.1, 1.2, 0.3], [40, 3, 4, 0.2, 1.1, np.nan]])
    sizes, units = np.repeat([AU, AU / YEAR], 3), [u.km] * 3 + [u.km / u.s] * 3
    metric = np.ma.array(np.nan_to_num(expected) * sizes, mask=np.isnan(expected))
    table = Table(metric, names=NAMES, units=units)[NAMES[::-1]]
    table["name"] = ["one", "two"]
    for states in (table, QTable(table), [[row[k] for k in NAMES] for row in QTable(table)]):
        np.testing.assert_allclose(as_states(states, SUN), expected)
    for row in (table[0], QTable(table)[0]):
        np.testing.assert_allclose(as_states(row, SUN), expected[0])
    frame = pd.DataFrame(expected, columns=NAMES)
    for states in (frame[NAMES[::-1]], pd.DataFrame(expected), metric / sizes):
        np.testing.assert_allclose(as_states(states), expected)
    np.testing.assert_allclose(as_states(frame[NAMES[::-1]].iloc[0]), expected[0])


@pytest.mark.parametrize(
    "times",
    [
        [0, 1] * u.kyr,
        [0, 1 * u.kyr],
        np.array([0, 365250], "timedelta64[D]"),
        np.array([0, 1000], "timedelta64[Y]"),
        [datetime.timedelta(0), datetime.timedelta(365250)],
        TimeDelta([0, 365250] * u.d),
    ],
)
def test_spans_of_time_are_converted(times):
    np.testing.assert_allclose(as_times(times, SUN), [0, 1000])
    np.testing.assert_allclose(as_times(times, js.PLUTO_CHARON), [0, 365250])


@pytest.mark.parametrize(
    "date",
    [
        np.datetime64("2020-01-01T12:00"),
        np.array(["2020-01-01T12:00"], "datetime64[ns]"),
        datetime.datetime(2020, 1, 1, 12),
        pd.Series(pd.to_datetime(["2020-01-01T14:00+02:00"])),
        Time("J2020", scale="tt"),
        [Time("2020-01-01T11:59:27.816", scale="tai")],
    ],
)
def test_dates_are_for_the_giant_planets_only(date):
    np.testing.assert_allclose(as_instants("t", date, GIANTS), 20, rtol=1e-12)
    with pytest.raises(js.InputError, match="only GIANT_PLANETS has a calendar"):
        as_instants("t", date, SUN)


def test_a_missing_date_is_nan():
    time = Time([2451545.0, 2451545.0], format="jd", scale="tt")
    time[1] = np.ma.masked
    for dates in (time, np.array(["2000-01-01T12", "NaT"], "datetime64[s]")):
        np.testing.assert_array_equal(as_instants("t", dates, GIANTS), [0, np.nan])


def test_systems_take_quantities_in_their_own_units():
    system = js.System(2 * u.M_sun, 10 * u.percent, AU * u.km, length_unit=u.au, time_unit="d")
    assert system.length_unit == "au" and system.a1 == pytest.approx(1)
    assert system.gm == pytest.approx(2 * 0.01720209895**2)
    body = js.Perturber(0.01, 1.0, i=90 * u.deg)
    planets = js.Planets(1 * u.km**3 / u.s**2, [body], length_unit="km", time_unit="d")
    assert (planets.gm, body.i) == pytest.approx((86400**2, np.pi / 2))


DATES = np.array(["2020", "2021"], "datetime64[D]")


@pytest.mark.parametrize(
    ("call", "text"),
    [
        (lambda: js.Elements(5 * u.au).to_state(BARE), "a is in AU, but the system has no length"),
        (lambda: js.Elements(5 * u.au).to_state(1.0), "no system is at hand"),
        (lambda: js.Elements(5).to_state(1 * u.M_sun), "gm is in solMass"),
        (lambda: js.Elements(5 * u.s).to_state(SUN), "a is in s, but must have a unit that"),
        (lambda: js.Elements(5, 3 * u.deg).to_state(SUN), "e is in deg, but must have no unit"),
        (lambda: js.Elements([5, 6], [0, 0, 0]).to_state(SUN), "shapes"),
        (lambda: js.Perturber(0.1, 5 * u.au), r"a1 is in AU.*to_value"),
        (lambda: js.System(1, 0.1, 1 * u.au, length_unit="cubits"), "'cubits' is unknown"),
        (lambda: as_number("a", np.ma.masked), "a = nan"),
        (lambda: as_floats("t", [0, 1] * u.kyr), "t is in kyr"),
        (lambda: as_floats("a", 2 * u.dex(u.au), "length", SUN), "dex"),
        (lambda: as_floats("a", np.array([1j])), "real numbers"),
        (lambda: as_floats("a", DATES, "length", GIANTS), "is a date"),
        (lambda: as_times([0, 1] * u.kyr), "no system is at hand"),
        (lambda: as_times(DATES - DATES[0], BARE), "has no time_unit"),
        (lambda: as_times(np.array([0, 1], "timedelta64[M]"), SUN), "no fixed length"),
        (lambda: as_times(DATES, GIANTS, epoch=DATES[0]), "leave the epoch out"),
        (lambda: as_states(np.ones(6) * u.au, SUN), "three lengths and three speeds"),
        (lambda: as_states([1 * u.au] * 6, SUN), "vx is in AU"),
        (lambda: as_states(pd.DataFrame(np.ones((1, 6)), columns=list("aeiOwM"))), "Elements"),
    ],
)
def test_what_cannot_be_converted_is_refused(call, text):
    with pytest.raises(js.InputError, match=text):
        call()


def test_a_quantity_beside_a_traced_number_keeps_its_unit():
    angles = jax.jit(lambda x: as_floats("i", [x, 180 * u.deg], "angle"))(1.0)
    np.testing.assert_allclose(angles, [1, np.pi])


def test_plain_numbers_load_neither_astropy_nor_pandas():
    script = (
        "import sys, numpy, jaxsec.orbits.quantities as q\n"
        "assert q.stripped('t', [numpy.timedelta64(48, 'h')], 'time', q.Units('', 'd')) == [2]\n"
        "assert not {'astropy', 'pandas', 'jax'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script], check=True)


def test_the_units_in_an_xarrays_attributes_are_honoured():
    system = js.SUN_JUPITER

    def stated(value, units):
        return xr.DataArray([value], attrs={"units": units})

    right = js.Elements([50.0], 0.1, np.radians(40), 2.0).to_state(system)
    for tilt in (stated(40, "degrees"), stated(2400.0, "arcmin").variable):
        size = stated(50 * 149_597_870.7, "kilometres")
        found = js.Elements(size, stated(0.1, "1"), tilt, stated(2.0, "radians")).to_state(system)
        np.testing.assert_allclose(found, right, rtol=1e-12)
    with pytest.raises(js.InputError, match="i is in gon_or_so"):
        js.Elements(50, 0.1, stated(40, "gon_or_so")).to_state(system)
    parts = np.asarray(right[0]) * np.repeat([1, 1 / 365.25], 3)
    names, units = ("x", "y", "z", "vx", "vy", "vz"), ["au"] * 3 + ["au day-1"] * 3
    table = xr.Dataset(dict(zip(names, map(stated, parts, units), strict=True)))
    assert js.Elements.from_state(system, table).e == pytest.approx([0.1])
