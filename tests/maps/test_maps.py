"""Grids, map files, figures and the two commands."""

import astropy.units as u
import jax
import numpy as np
import pytest
import xarray as xr
from typer.testing import CliRunner

import jaxsec as js
from jaxsec.cli.main import app
from jaxsec.io.figures import save_figure
from jaxsec.io.maps import load_map, save_map
from jaxsec.maps.fli_map import fli_map
from jaxsec.plots.maps import draw_fli, plot_map
from jaxsec.plots.style import new_figure
from tests.reference import DATA

SAVED = DATA / "map-v1.nc"


def run(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)


def test_the_default_map_is_the_papers_and_can_be_drawn_again(tmp_path):
    out = tmp_path / "map.nc"
    result = run("fli-map", "--cells", "48x48", "--out", out)
    assert "e1 = 0;" in result.stdout
    assert "100%" in result.stderr
    assert sorted(path.name for path in tmp_path.iterdir()) == ["map.nc", "map.png"]
    table = np.genfromtxt(DATA / "fli.csv", delimiter=",", names=True)
    regular = table[table["fli"] < 4]
    with xr.open_dataset(out) as dataset:
        cells = {"a": xr.DataArray(regular["a_au"]), "e": xr.DataArray(regular["e"])}
        values = dataset["fli"].sel(cells, method="nearest", tolerance=1e-12)
        np.testing.assert_allclose(values, regular["fli"], atol=0.01)
        assert dataset.attrs["central_mass"] == "primary"
    run("plot", out, "--out", tmp_path / "again.pdf")
    assert (tmp_path / "again.pdf").read_bytes().startswith(b"%PDF")


def test_any_two_elements_with_angles_in_degrees(tmp_path):
    options = "--system kepler-16 --a 0.9 --e 0.2 --i 10:50 --node 20 --M 0:90 --cells 3x2"
    run("fli-map", *options.split(), "--periods", 7, "--out", tmp_path / "map.nc")
    dataset = load_map(tmp_path / "map.nc")
    assert dataset["fli"].sizes == {"M": 2, "i": 3}
    state = js.Elements(0.9, 0.2, *np.radians([30, 20, 0, 90])).to_state(js.KEPLER_16)
    expected = js.fli(js.KEPLER_16, state, 7).values
    assert dataset["fli"].sel(i=30, M=90) == pytest.approx(expected, abs=1e-9)


def test_a_grid_takes_quantities_and_refuses_tracers():
    a, turns = np.array([4e4, 5e4]), np.array([0.0, 0.25])
    given = fli_map(js.PLUTO_CHARON, a=(a * u.km).to(u.au), M=turns * u.cycle, periods=1)
    expected = fli_map(js.PLUTO_CHARON, a=a, M=2 * np.pi * turns, periods=1)
    xr.testing.assert_allclose(given, expected, rtol=1e-9)
    with pytest.raises(js.InputError, match="a is traced"):
        jax.jit(lambda a: fli_map(js.PLUTO_CHARON, a=a))(a)


@pytest.mark.parametrize("command", [[], ["fli-map"], ["normal-form"], ["propagate"]])
def test_help_shows_no_value_after_a_flag(command):
    text = run(*command, "--help").stdout
    assert "Show this message" in text
    assert "bool" not in text.lower()


def test_the_default_range_scales_with_the_binary():
    dataset = fli_map(js.PLUTO_CHARON, e=[0.0, 0.1], periods=1)
    ends = dataset["a"].to_numpy()[[0, -1]] / js.PLUTO_CHARON.a1
    np.testing.assert_allclose(ends, np.array([6, 20]) / 5.2044)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--e 0:1", "e = 1 is not"),
        ("--a -1:4", "a = -1"),
        ("--a 6:nan", "finite"),
        ("--a 7:7", "rise or fall"),
        ("--i inf", "i = inf"),
        ("--a 6:9:50", "--cells"),
        ("--a 6 --e 0.1", "exactly two"),
        ("--a 6:7 --e 0:0.1 --i 0:5", "a, e, i"),
        ("--i 0:5 --M 0:5", "value of a"),
        ("--cells 1x5", "at least 2"),
        ("--cells 99999999999x99999999999", "at most 100,000,000"),
        ("--cells many", "300x900"),
        ("--periods 0", "periods = 0"),
        ("--central-mass sun", "total or primary"),
        ("--out map.png", ".nc"),
        ("--plot map.txt", ".png"),
    ],
)
def test_bad_options_are_refused_before_anything_is_written(
    options, message, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(js.InputError, match=message):
        run("fli-map", *options.split())
    assert not list(tmp_path.iterdir())


def test_a_saved_map_of_version_1_holds_all_that_is_needed_to_repeat_it():
    saved = load_map(SAVED)
    system = js.System(*(saved.attrs[key] for key in ("gm", "mu", "a1", "e1")))
    keys = ("central_mass", "periods", "tangent", "rtol", "max_steps")
    again = fli_map(system, a=saved["a"], e=saved["e"], **{key: saved.attrs[key] for key in keys})
    np.testing.assert_allclose(again["fli"], saved["fli"], atol=1e-3)


def test_added_variables_and_odd_names_survive_saving_and_drawing(tmp_path):
    dataset = load_map(SAVED).assign_attrs(name=r"$\nonsense$ α")
    dataset["remainder"] = xr.DataArray([1.0, 2.0], {"coarse_a": [6.0, 9.0]})
    save_map(dataset, tmp_path / "map.nc")
    xr.testing.assert_identical(load_map(tmp_path / "map.nc"), dataset)
    save_figure(plot_map(dataset), tmp_path / "map.png")


def test_files_that_are_not_maps_are_named(tmp_path):
    saved, path = load_map(SAVED), tmp_path / "map.nc"
    with pytest.raises(js.InputError, match="no file"):
        load_map(path)
    for content in (b"", b"a,e\n", SAVED.read_bytes()[:3000]):
        path.write_bytes(content)
        with pytest.raises(js.InputError, match="not a whole NetCDF"):
            load_map(path)
    for dataset, message in [
        (saved.drop_attrs(), "not a jaxsec map"),
        (saved.assign_attrs(format_version=2), "version 2"),
        (saved.drop_vars("status"), "lacks status"),
    ]:
        dataset.to_netcdf(path, engine="h5netcdf")
        with pytest.raises(js.InputError, match=message):
            load_map(path)


def test_the_panel_shows_the_cells_whatever_is_drawn_on_it():
    dataset, axes = load_map(SAVED), new_figure(4, 3).subplots()
    mesh = draw_fli(axes, dataset)
    axes.plot([0, 100], [-1, 2])
    assert axes.get_xlim() == (dataset["a"][0], dataset["a"][-1])
    assert axes.get_ylim() == (dataset["e"][0], dataset["e"][-1])
    np.testing.assert_array_equal(mesh.get_array().filled(np.nan), dataset["fli"])


def test_a_map_with_no_value_names_its_failures():
    dataset = load_map(SAVED)
    dataset["fli"][:], dataset["status"][:] = np.nan, js.Status.STEP_LIMIT
    assert [text.get_text() for text in plot_map(dataset).legends[0].texts] == ["step limit"]
    with pytest.raises(js.InputError, match="vmin = 5"):
        plot_map(dataset, vmin=5, vmax=3)
