"""Tables of results that are made by hand, so that every cell is known."""

import astropy.units as u
import numpy as np
import pytest

import jaxsec as js
from jaxsec.direct.fli import FLI
from jaxsec.direct.integrate import Trajectory
from jaxsec.io.paths import hosted_elements
from jaxsec.io.results import mean_columns, notes, orbit_columns, with_refused_rows
from jaxsec.orbits.catalogue import Catalogue
from jaxsec.secular.mean import MeanOrbit
from jaxsec.secular.propagation import Propagation
from tests.reference import DATA

PLUTO, S = js.PLUTO_CHARON, js.Status
ELEMENTS = ["a", "e", "i", "node", "peri", "M"]
# Of two orbits, the second has no numbers.
FIRST = np.array([1, np.nan])
STATUS, PAIRS, INDEX = (
    np.array([S.SECULAR, S.CROSSING]),
    np.array([[5, 1], [0, 0]]),
    np.zeros(2, int),
)
ORBIT = js.Elements(6e4, 0.25, np.pi / 6, 1.0, 2.0, np.pi / 2)
MEAN = MeanOrbit(
    None,
    js.Elements(*(x * FIRST for x in ORBIT)),
    *np.outer([-np.pi, np.pi, 2 * np.pi, 1e-3], FIRST),
    STATUS,
    PAIRS,
    INDEX,
)


def propagation():
    path = ORBIT._replace(a=np.outer(FIRST, [6e4, 7e4, 8e4]))
    states, mean = path.to_state(PLUTO), path._replace(e=0.5).to_state(PLUTO)
    return Propagation(states, mean, 1e-3 * FIRST, STATUS, PAIRS, INDEX, np.full(2, np.nan))


def catalogue(*problems):
    rows = np.arange(len(problems))
    return Catalogue(
        names=list(map(str, rows)),
        lines=rows,
        problems=problems,
        kind="states",
        values=None,
        epochs=rows * np.nan,
        format="",
    )


def test_mean_orbits_have_the_commands_columns_in_degrees_and_years():
    table = js.to_pandas(PLUTO, MEAN, names=["=Nix", "Styx"])
    written = mean_columns(PLUTO, catalogue("", ""), MEAN)
    assert list(table) == [name for name in written if name not in ("epoch", "line")]
    row = table.loc[0]
    assert row[["a", "q", "i", "M", "node_rate"]].tolist() == pytest.approx(
        [6e4, 4.5e4, 30, 90, -180 * 365.25]
    )
    assert row[["name", "status", "resonance"]].tolist() == [
        "=Nix",
        "secular",
        "5:1 with the binary",
    ]
    assert table.note.tolist() == ["", S.CROSSING.message]
    assert table.attrs["units"]["length"] == "km"


def test_a_path_has_a_row_for_each_orbit_and_time():
    result = propagation()
    table = js.to_pandas(PLUTO, result, [24, 48, 72] * u.h, names=["one", "two"])
    assert table.loc[(0, 2), ["t", "a", "e", "mean_e", "i"]].tolist() == pytest.approx(
        [3, 8e4, 0.25, 0.5, 30]
    )
    assert table.name.tolist() == ["one"] * 3 + ["two"] * 3
    assert table.note.tolist() == [""] * 3 + [S.CROSSING.message] * 3
    assert "t" not in js.to_pandas(PLUTO, result)
    direct = js.to_pandas(
        PLUTO, Trajectory(result.states, np.array([S.OK, S.COLLISION])), [0, 1, 2]
    )
    assert list(direct) == ["status", "t", *ELEMENTS, "note"]
    assert direct.loc[(0, 1), "a"] == pytest.approx(7e4)
    assert direct.loc[(1, 1), "note"] == S.COLLISION.message


def test_the_papers_mean_elements_are_about_the_primary():
    form = js.load_normal_form(DATA / "normal-form-paper-v1.npz")
    primary = form.system.gm * (1 - form.system.mu)
    mean = js.Elements(np.full((2, 3), 20.0), 0.5).to_state(primary)
    table = js.to_pandas(form, propagation()._replace(mean=mean))
    np.testing.assert_allclose(table.mean_a, 20)


def test_a_batch_of_any_shape_is_indexed_by_its_places():
    values = np.array([[1.0, 2, 3], [4, np.nan, 6]])
    table = js.to_pandas(PLUTO, FLI(values, np.where(values > 0, S.OK, S.ESCAPE)))
    assert table.loc[(1, 0)].tolist() == ["ok", 4, ""]
    assert table.loc[(1, 1), "note"] == S.ESCAPE.message
    given = js.to_pandas(PLUTO, js.Elements([1e8, 2e8] * u.m, i=40 * u.deg))
    np.testing.assert_allclose(given, [[1e5, 0, 40, 0, 0, 0], [2e5, 0, 40, 0, 0, 0]])
    assert js.to_pandas(PLUTO, ORBIT).shape == (1, 6)


def test_in_the_commands_tables_the_files_problem_comes_before_the_status():
    assert mean_columns(PLUTO, catalogue("", "no e"), MEAN)["note"].tolist() == ["", "no e"]
    assert mean_columns(PLUTO, catalogue("", ""), MEAN)["note"][1] == S.CROSSING.message
    result = propagation()
    elements = {"{}": js.Elements.from_state(PLUTO, result.states)}
    table = with_refused_rows(
        orbit_columns(PLUTO, np.arange(3.0), result, elements),
        catalogue("no e", "", "", ""),
        np.array([1, 2]),
        3,
        np.array([S.INVALID, *STATUS, S.UNBOUND]),
    )
    assert list(table)[-4:] == ["left_at", "epoch", "line", "note"]
    assert list(table["note"]) == ["no e", *[""] * 3, *[S.CROSSING.message] * 3, S.UNBOUND.message]


@pytest.mark.parametrize(
    ("call", "text"),
    [
        (lambda: js.to_pandas(MEAN, PLUTO), r"to_pandas\(system, result\)"),
        (lambda: js.to_pandas(PLUTO, np.ones(6)), "Elements.from_state"),
        (lambda: js.to_pandas(PLUTO, MEAN, [0, 1]), "leave them out"),
        (lambda: js.to_pandas(PLUTO, MEAN, names=["Nix"]), "1 names for 2 orbits"),
        (lambda: js.to_pandas(PLUTO, propagation(), [0, 1]), "2 times for 3 outputs"),
    ],
)
def test_what_makes_no_table_is_named(call, text):
    with pytest.raises(js.InputError, match=text):
        call()


def test_an_fli_curve_has_a_row_for_each_period():
    curves = FLI(np.array([[1.0, 2.0, 2.5], [1.5, np.nan, np.nan]]), np.array([S.OK, S.ESCAPE]))
    table = js.to_pandas(PLUTO, curves, names=["a", "b"])
    assert table.loc[(0, 2), ["name", "period", "fli"]].tolist() == ["a", 3, 2.5]
    assert table.loc[1, "note"].tolist() == ["", S.ESCAPE.message, S.ESCAPE.message]


def test_a_result_of_another_system_is_refused():
    with pytest.raises(js.InputError, match="its own system"):
        js.to_pandas(PLUTO, MEAN._replace(perturber=INDEX + 3))


def test_a_doubtful_row_with_numbers_says_what_to_doubt():
    doubtful = [S.LEFT_DOMAIN, S.RESONANT, S.NOT_CONVERGED, S.CLOSE_ENCOUNTER, S.STEP_LIMIT]
    texts = notes(np.array([S.SECULAR, *doubtful]), np.ones(6))
    assert texts[0] == "" and len({*texts}) == 6
    assert not any(word in S.CROSSING.message + S.UNBOUND.message for word in ("raise", "give"))


def test_an_asteroids_path_is_about_the_sun_and_not_the_barycentre():
    system = js.GIANT_PLANETS
    sim = js.to_rebound(system, np.empty((0, 6)), 10.0)
    sim.add(primary=sim.particles[0], a=2.5, e=0.1, inc=0.2)
    state = [[*sim.particles[-1].xyz, *sim.particles[-1].vxyz]]
    found = hosted_elements(system, np.array(state), np.array([10.0]), np.array(0))
    np.testing.assert_allclose(np.ravel(found[:3]), [2.5, 0.1, 0.2], atol=3e-4)
    assert abs(js.Elements.from_state(system, state).a[0] - 2.5) > 2e-3
