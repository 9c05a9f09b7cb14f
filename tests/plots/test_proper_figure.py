"""The figure of proper elements, on made-up results."""

import numpy as np
import pytest
from matplotlib.figure import Figure
from typer.testing import CliRunner

import jaxsec as js
from jaxsec.cli.main import app
from jaxsec.secular.proper import blank_proper

SUN, URANUS, NEPTUNE = js.SOLAR_SYSTEM, 6, 7


def orbits(a, e=0.1, i=0.2, status=js.Status.SECULAR, ratio=(0, 0), perturber=0):
    """Those that librate have only mean elements, and those that cross have none."""
    a, e, i, status, perturber = np.broadcast_arrays(np.asarray(a, float), e, i, status, perturber)
    blank, ratio = blank_proper(status), np.broadcast_to(ratio, (len(a), 2))
    held = ratio[:, 0] > 0
    known = np.where(held | (status == js.Status.CROSSING), np.nan, 1)
    common = {"resonance": ratio, "perturber": perturber}
    return blank._replace(
        **{"a": a * known, "e": e * known, "i": i * known, "e_error": 0.01 * known},
        **{"a_error": 0.02 * known, "i_error": 0.03 * known},
        mean=blank.mean._replace(a=a, e=e, i=i),
        libration=blank.libration._replace(amplitude=np.where(held, 1.0, np.nan), **common),
        **common,
    )


def caption(figure):
    return " ".join(figure.legends[0].get_title().get_text().split())


def test_the_points_are_a_against_e_and_sin_i_and_the_caption_counts_the_rest():
    result = orbits([2.2, 2.6, 3.0, 9.0], [0.1, 0.2, 0.3, 0.4], status=[1, 1, 1, 7])
    figure = js.plot_proper(SUN, result, a=(2, 2.8))
    top, bottom = figure.axes
    assert top.lines[0].get_xydata().tolist() == [[2.2, 0.1], [2.6, 0.2]]
    assert bottom.lines[0].get_ydata() == pytest.approx(np.sin(0.2))
    assert (top.get_ylabel(), top.get_xlim()) == ("proper $e$", (2, 2.8))
    assert caption(figure) == "Drawn: 2 of 4 orbits. Left out: 1 crossing, 1 outside the ranges."


def test_mean_elements_are_called_so_and_each_planet_has_its_own_tick():
    result = orbits([56.2, 87.9], status=3, ratio=(5, 1), perturber=[URANUS, NEPTUNE])
    top = js.plot_proper(SUN, result).axes[0]
    assert top.get_ylabel() == "proper or mean $e$" and top.lines[0].get_mfc() == "none"
    ticks = {
        tick.get_text(): tick.get_position()[0] for tick in top.child_axes[0].get_xticklabels()
    }
    assert ticks == pytest.approx({"5:1 Uranus": 56.2, "5:1 Neptune": 88.0}, abs=0.2)


def test_an_empty_figure_says_why():
    figure = js.plot_proper(SUN, orbits([30.0, 30.1], status=7))
    assert "2 crossing" in " ".join(figure.axes[0].texts[0].get_text().split())


def test_a_crowd_is_a_density_and_each_belt_has_its_column(tmp_path):
    rng = np.random.default_rng(0)
    a = np.append(rng.uniform(2.1, 3.3, 50_000), rng.uniform(40, 48, 500))
    figure = js.plot_proper(SUN, orbits(a, rng.uniform(0, 0.3, len(a))))
    belt, kuiper = figure.axes[:2]
    assert belt.collections[0].get_array().sum() == 50_000 and belt.get_xlim()[1] < 3.5
    assert len(kuiper.lines[0].get_xdata()) == 500
    figure.savefig(tmp_path / "both.pdf")
    assert (tmp_path / "both.pdf").stat().st_size < 1e6


def test_own_axes_take_error_bars_and_names():
    figure = Figure()
    axes = figure.subplots()
    drawn = js.plot_proper(SUN, orbits([2.2, 2.6]), errors=True, labels=["", "$x^"], axes=axes)
    assert drawn is figure and [text.get_text() for text in axes.texts] == [r"\$x^"]
    np.testing.assert_allclose(axes.collections[1].get_segments()[0], [[2.2, 0.09], [2.2, 0.11]])
    figure.draw_without_rendering()


@pytest.mark.parametrize(
    "options", [{"a": (3, 2)}, {"e": 0.3}, {"labels": ["one"]}, {"labels": {9: "x"}}, {"axes": 1}]
)
def test_bad_options_are_refused(options):
    with pytest.raises(js.InputError, match=next(iter(options))):
        js.plot_proper(SUN, orbits([2.2, 2.6]), **options)


def test_a_saved_table_is_drawn_again(tmp_path):
    names, table = ["(4) Vesta", "(8) Flora", "NA"], tmp_path / "proper.csv"
    result = orbits(
        [2.36, 2.2, 39.4], status=[1, 1, 3], ratio=[(0, 0), (0, 0), (3, 2)], perturber=7
    )
    js.to_pandas(SUN, result, names=names).to_csv(table)
    words = ["plot", str(table), "--out", str(tmp_path / "x.svg"), "--system", "solar-system"]
    run = CliRunner().invoke(app, [*words, "--a", "2:3", "--label", "vesta", "--errors"])
    assert run.exit_code == 0
    text = (tmp_path / "x.svg").read_text(encoding="utf-8")
    assert "vesta" in text and "Drawn: 2 of 3 orbits" in text
    for wrong, reason in ((["--label", "Ceres"], "0 rows"), (["--a", "2-3"], "range of a")):
        assert reason in str(CliRunner().invoke(app, words + wrong).exception)
    table.write_text("a,e\n1,2\n")
    assert "not a table" in str(CliRunner().invoke(app, words).exception)
