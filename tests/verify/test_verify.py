"""REBOUND's second opinion, against true orbits from heyoka, and through the command."""

import json

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import jaxsec as js
from jaxsec.cli.main import app
from jaxsec.theories.long_runs import Rows
from jaxsec.verify import runs
from jaxsec.verify.synthetic import Fate
from tests.reference import DATA


def verification(system, states, meets=False, span=None):
    states = np.reshape(np.asarray(states), (-1, 6))
    rows = Rows(system, states, np.zeros(len(states)))
    return runs.Verification(rows, np.broadcast_to(meets, len(states)), span)


def true_case(file, name):
    cases = json.loads((DATA / file).read_text())
    return next(x for x in cases if x["name"] == name)


@pytest.mark.slow
def test_a_planet_and_a_moon_in_their_own_binaries_get_the_true_frequencies(tmp_path, monkeypatch):
    cases = (
        true_case("binaries.json", "like Kepler-16 b"),
        true_case("triples.json", "like the Moon"),
    )
    mu, e1, g, s = ([case[key] for case in cases] for key in ("mu", "e1", "g", "s"))
    work = verification(js.System(1.0, mu, 1.0, e1), [case["states"][0] for case in cases])
    found = work.run(js.Checkpoint(tmp_path))
    np.testing.assert_allclose([found.orbits.g, found.orbits.s], [g, s], rtol=2e-3)
    assert found.orbits.e[0] == pytest.approx(cases[0]["free_e"], rel=2e-3)
    assert np.sin(found.orbits.i[0]) == pytest.approx(cases[0]["free_sin_i"], rel=2e-3)
    assert found.orbits.host.tolist() == [1, -1] and not found.orbits.libration.librates.any()
    monkeypatch.setattr(runs, "opinion_of", None)
    np.testing.assert_array_equal(work.run(js.Checkpoint(tmp_path)).orbits.g, found.orbits.g)


def test_a_trojan_librates_with_the_period_of_linear_theory():
    system = js.System(1.0, 1e-3, 1.0)
    state = js.Elements(1.0, 0.01, 0.02, M=np.radians(66)).to_state(system)
    orbits = verification(system, state, meets=True, span=1e4).run().orbits
    found = orbits.libration
    # The angle moves at 3/2 of the offset of a.
    assert orbits.a_amplitude == pytest.approx(
        found.amplitude * 2 * np.pi / found.period / 1.5, 0.2
    )
    assert found.resonance.tolist() == [[1, 1]] and not found.transient
    np.testing.assert_allclose(np.degrees([found.centre, found.amplitude]), [[60], [7]], atol=2)
    assert found.period == pytest.approx(2 * np.pi / np.sqrt(27 / 4 * 1e-3), rel=0.01)


def test_a_centaur_wanders_or_leaves_and_a_plutino_librates():
    giants, neptune = js.GIANT_PLANETS, js.GIANT_PLANETS.perturbers[3]
    # At pericentre, a quarter turn from Neptune, σ is 180°.
    peri = neptune.peri + neptune.M + np.pi / 2
    states = js.Elements([8.5, 39.45], [0.4, 0.25], 0.17, 0, peri).to_state(giants)
    found = verification(giants, states, meets=True, span=1.2e5).run()
    assert found.fate[0] != Fate.STAYS and 0 < found.stayed[0] <= 1.2e5
    assert np.isnan(found.orbits.e[0]) and found.fate[1] == Fate.STAYS
    libration = found.orbits.libration
    assert libration.resonance[1].tolist() == [3, 2] and libration.perturber[1] == 3
    assert abs(np.degrees(libration.centre[1]) - 180) < 10 and 1.5e4 < libration.period[1] < 2.5e4
    # So short a span cannot tell the free plane from the forced one, and the error must say so.
    assert abs(found.orbits.i[1] - 0.17) < 3 * found.orbits.i_error[1]


def proper(folder, *options):
    (folder / "in.csv").write_text(
        "name,a,e,i,node,peri,M\nfar,12.3,0.1,10,0,0,0\ncrosser,1.5,0.4,5,0,0,90\nbroken,,,,,,\n"
    )
    words = ["proper", str(folder / "in.csv"), "--out", str(folder / "out.csv"), *options]
    return CliRunner().invoke(app, [*words, "--gm", "1", "--mu", "0.1", "--a1", "1"])


def test_the_command_integrates_the_doubted_rows_or_those_that_are_picked(tmp_path):
    result = proper(tmp_path, "--verify")
    assert result.exit_code == 0, result.exception
    table = pd.read_csv(tmp_path / "out.csv")
    assert table.method.tolist() == ["theory", "rebound", "theory"]
    assert table.fate[1] == "escapes" and 0 < table.stayed[1] < table.span[1]
    assert "1 of 3 rows. That takes about" in result.stderr

    result = proper(tmp_path, "--verify", "--rows", "1", "--span", "1e6")
    (row,) = pd.read_csv(tmp_path / "out.csv").itertuples()
    assert (row.method, row.fate, row.stayed, row.theory_g) == ("rebound", "stays", 1e6, table.g[0])
    for name in "aeigs":
        assert 0 < abs(getattr(row, name) / getattr(row, f"theory_{name}") - 1) < 5e-3
    assert "The theory has numbers for 1 of those" in result.stdout
    assert sorted(path.name for path in tmp_path.iterdir()) == ["in.csv", "out.csv"]


@pytest.mark.parametrize("options", [["--span", "5"], ["--verify", "--span", "-5"]])
def test_a_bad_span_is_named(tmp_path, options):
    assert "--span" in str(proper(tmp_path, *options).exception)
