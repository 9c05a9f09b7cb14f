"""`propagate`, `normal-form`, `mean` and `domain`, as a user runs them."""

import csv
import subprocess
import sys
import warnings
from pathlib import Path

import numpy as np
import pytest

import jaxsec as js
from jaxsec.cli.main import main
from jaxsec.maps import borders
from jaxsec.maps.domain import CHAOTIC, cells_below

TABLE = """name,a,e,i,node,peri,M
=far,262,0.69,24,90,293,3
$\\bad{$,263,0.5,10,0,0,0
centaur,21.1,0.61,10,0,0,0
broken,many,0.1,10,0,0,0
comet,-50,1.2,10,0,0,0
"""
SOLAR = ["--system", "giant-planets", "--centre", "barycentre", "--columns", "epoch=2020-01-01"]


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("warnings.formatwarning", warnings.formatwarning)

    def command(*words, code=0):
        monkeypatch.setattr(sys, "argv", ["jaxsec", *map(str, words)])
        with pytest.raises(SystemExit) as stop:
            main()
        printed = capsys.readouterr()
        assert stop.value.code == code, printed.err
        return printed.err if code else printed.out

    return command


def rows_of(name):
    with Path(name).open(encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


def test_help_loads_no_heavy_library():
    code = (
        "import sys, jaxsec.cli.main; print({'jax', 'sympy', 'numpy', 'xarray'} & {*sys.modules})"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


@pytest.mark.parametrize("imports", ["jax, jaxsec as js", "jaxsec as js, jax"])
def test_a_fresh_process_has_float64(imports, monkeypatch):
    monkeypatch.delenv("JAX_ENABLE_X64", raising=False)
    code = f"import {imports}; print(jax.numpy.zeros(1).dtype)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "float64"


def test_propagate_needs_no_arguments(run):
    assert "Status: secular" in run("propagate")
    rows = rows_of("propagate.csv")
    assert len(rows) == 1001 and float(rows[0]["i"]) == pytest.approx(10)
    a, direct = (np.array([float(row[key]) for row in rows]) for key in ("a", "direct_a"))
    assert 0 < np.abs(a - direct).max() < 1e-3 * np.ptp(direct)
    assert Path("propagate.png").read_bytes().startswith(b"\x89PNG")


def test_propagate_takes_a_scheme_and_a_long_backward_span(run):
    words = "--scheme paper --multipole 3 --steps 3 --span -1e6 --outputs 5 --out a/b.csv"
    assert "Not compared" in run("propagate", *words.split())
    rows = rows_of("a/b.csv")
    assert float(rows[-1]["t"]) == -1e6 and "direct_a" not in rows[0]


@pytest.mark.parametrize(
    ("words", "text"),
    [
        ("propagate --e 1.5", "e = 1.5"),
        ("propagate --a nan", "a = nan"),
        ("propagate --mu 0.7", "mu = 0.7"),
        ("propagate --a 6 --e 0.5", "pericentre"),
        ("propagate --i 200", "--i 200"),
        ("propagate --planar --i 40", "--planar"),
        ("propagate --a 1e200", "1e+200"),
        ("propagate --a1 1e200", "1e+200"),
        ("propagate --mu 0.5 --scheme paper", "refined"),
        ("mean in.csv --out t.png --plot t.png", "both"),
        ("propagate --span inf", "--span"),
        ("propagate --span 1e9 --compare", "1,000,000"),
        ("propagate --system mars", "sun-jupiter"),
        ("propagate --plot x.gif", ".png"),
        ("propagate --scheme best", "refined"),
        ("normal-form --a 8.26147", "2:1"),
        ("normal-form --multipole 50", "20"),
        ("normal-form --generator 40", "generator = 40"),
        ("normal-form --format word", "latex"),
        ("mean missing.csv", "missing.csv"),
        ("domain --hill L4", "L1 or L2"),
        ("domain --a 10", "two"),
        ("resonance 3.5:2", "whole numbers"),
        ("resonance 1:1 --format text", "no series"),
        ("resonance 3:0", "q = 0"),
        ("resonance 1001:1", "up to 100"),
        ("resonance 3:2 --e 1", "e = 1"),
        ("resonance 3:2 --perturber mars", "Neptune"),
        ("domain --separatrices 2:1,1:2", "exterior"),
        ("fli-map --a 9 --e 0:0.5 --i 0:90 --separatrices 2:1", "range of a"),
    ],
)
def test_bad_input_is_one_line(run, words, text):
    message = run(*words.split(), code=2)
    assert text in message and message.count("\n") == 1


@pytest.mark.parametrize("scheme", ["refined", "paper"])
def test_the_python_formula_runs_and_equals_the_compiled_one(run, scheme):
    printed = run("normal-form", "--scheme", scheme, "--format", "python", "--save", "form.npz")
    form, module = js.load_normal_form("form.npz"), {}
    exec(printed, module)
    values = {str(symbol): value for symbol, value in form.parameters.items()}
    values |= {"a": 30, "e": 0.2, "eta": 0.96**0.5, "i": 0.5, "h": 1, "g": 2, "delta_L": 0}
    code = module["Z"].__code__
    found = module["Z"](*(values[name] for name in code.co_varnames[: code.co_argcount]))
    state = js.Elements(30, 0.2, 0.5, 1, 2).to_state(values.get("GM_0", values["GM"]))
    assert found == pytest.approx(form.evaluate_hamiltonian(state), rel=1e-11)
    latex = run("normal-form", "--load", "form.npz", "--format", "latex")
    assert latex.startswith(form.latex()) and f"{form.remainders[-1]:.3e}" in latex


def test_a_generator_in_python_has_its_hansen_coefficients_as_numbers(run):
    module, form = {}, js.normalize(js.SUN_JUPITER, 30, 0.15, multipole=2, order=1)
    exec(run("normal-form", "--multipole", 2, "--generator", 1, "--format", "python"), module)
    values = {str(symbol): value for symbol, value in form.parameters.items()}
    values |= {"a": 30, "e": 0.2, "eta": 0.96**0.5, "i": 0.5, "h": 1, "g": 2, "f": 0, "ell": 0}
    found = module["chi_1"](**values, n=(values["GM"] / 30**3) ** 0.5, M_1=3 * values["n_1"])
    state = js.Elements(30, 0.2, 0.5, 1, 2).to_state(js.SUN_JUPITER)
    assert found == pytest.approx(form.evaluate_generator(1, state, 3.0), rel=1e-10)


def test_an_orbit_that_the_theory_cannot_follow_is_said_to_be_so(run):
    printed = run("propagate", "--a", 5.6, "--e", 0, "--multipole", 12)
    assert "gives no orbit" in printed and "nan" not in printed.split()


def test_mean_keeps_every_row_in_its_place(run):
    Path("in.csv").write_text(TABLE)
    assert "2  secular" in run("mean", "in.csv", *SOLAR, "--plot", "mean.pdf")
    rows = rows_of("mean.csv")
    assert ",".join(rows[0]).startswith("name,status,error,a,e,i,node,peri,M,node_rate,peri_rate,")
    assert [row["status"] for row in rows] == [
        "secular",
        "secular",
        "crossing",
        "invalid",
        "unbound",
    ]
    assert [row["line"] for row in rows] == ["2", "3", "4", "5", "6"]
    assert rows[0]["name"] == "'=far" and "many" in rows[3]["note"] and rows[2]["a"] == ""
    assert "crosses Saturn's" in rows[2]["note"] and rows[0]["host"] == "barycentre"
    assert float(rows[0]["node_rate"]) == pytest.approx(-3.9e-7, rel=0.05)
    assert "would replace" in run("mean", "in.csv", *SOLAR, "--out", "in.csv", code=2)


def test_rates_are_in_degrees_a_year_for_a_system_in_days(run):
    Path("moons.txt").write_text("name a e i node peri M\nHydra 64738 0.006 0.24 0 0 0")
    run("mean", "moons.txt", "--system", "pluto-charon")
    # Brozović & Jacobson (2024) give about 14 years for Hydra's node.
    assert -360 / float(rows_of("mean.csv")[0]["node_rate"]) == pytest.approx(14, abs=0.5)


def test_propagate_takes_the_same_files(run):
    Path("in.csv").write_text(TABLE)
    run("propagate", "in.csv", *SOLAR, "--outputs", 3, "--span", 2e6)
    rows = rows_of("propagate.csv")
    assert [row["line"] for row in rows] == list("222333456")
    turn = float(rows[2]["mean_node"]) - float(rows[0]["mean_node"])
    assert turn == pytest.approx(-3.9e-7 * 2e6, rel=0.05)
    assert "jaxsec propagate" in run("mean", "propagate.csv", "--centre", "barycentre", code=2)
    Path("in.csv").write_text("a,e,i,node,peri,M\n-2,1.1,0,0,0,0")
    assert "1  unbound" in run("propagate", "in.csv", "--system", "sun-jupiter")


def test_resonance_prints_numbers_and_a_formula_that_runs(run):
    printed, module = (
        run(
            "resonance",
            "6:4",
            "--e",
            0.25,
            "--i",
            15.6,
            "--peri",
            90,
            "--format",
            "python",
            "--multipole",
            2,
        ),
        {},
    )
    exec(printed, module)
    assert "Z" in module and "# 3:2 with Neptune" in printed and "Mean a: 39.4" in printed
    assert printed.count("Stable centre at 18") + printed.count("Stable centre at 179") == 1
    assert Path("resonance.png").read_bytes().startswith(b"\x89PNG")


def test_proper_gives_one_answer_for_each_row(run):
    Path("in.csv").write_text(TABLE + "cold,44.0,0.05,3,40,50,60\nplutino,39.45,0.25,8,0,90,200\n")
    printed = run("proper", "in.csv", *SOLAR, "--plot", "proper.png")
    rows = {row["name"]: row for row in rows_of("proper.csv")}
    assert "1 librate" in printed and "arcseconds a year" in printed
    assert rows["cold"]["status"] == "secular" and 0.3 < float(rows["cold"]["g"]) < 0.5
    assert (rows["plutino"]["resonance"], rows["plutino"]["motion"]) == (
        "3:2 with Neptune",
        "librating",
    )
    assert 1e4 < float(rows["plutino"]["period"]) < 3e4
    assert (
        all(row["a"] or row["note"] for row in rows.values()) and "many" in rows["broken"]["note"]
    )
    assert sorted(path.name for path in Path().iterdir()) == ["in.csv", "proper.csv", "proper.png"]


def test_the_domain_is_saved_and_drawn_again(run):
    run("domain", "--cells", "30x20", "--hill", "l2")
    dataset = js.load_map("domain.nc")
    assert dataset["remainder"].shape == (20, 100) and dataset.attrs["hill"] == "L2"
    assert (dataset["refined_border"].fillna(0) <= dataset["hill_curve"]).all()
    assert (dataset["hill_curve"] <= dataset["crossing_curve"] + 0.02).all()
    below = cells_below(dataset, "refined_border")
    assert below.sum() > 60 and (dataset["fli"].where(below, 0) < CHAOTIC).all()
    remainder = dataset["remainder"].interp(a_star=18.0)
    edge = dataset["paper_border"].interp(a_border=18.0)
    assert remainder.sel(e_star=edge - 0.1, method="nearest") < 1e-2
    assert remainder.sel(e_star=edge + 0.1, method="nearest") > 1e-2
    run("plot", "domain.nc", "--out", "again.png")
    assert Path("again.png").read_bytes() == Path("domain.png").read_bytes()


def test_the_lagrangian_points_have_their_known_jacobi_constants():
    # The Earth–Moon values of every textbook, and the equal-mass L1 at the centre.
    assert borders.lagrange_jacobi(0.0121506, "L1") == pytest.approx(3.18834, abs=1e-5)
    assert borders.lagrange_jacobi(0.0121506, "L2") == pytest.approx(3.17216, abs=1e-5)
    assert borders.lagrange_jacobi(0.5, "L1") == pytest.approx(4)


TRIPLE = ["--gm", 1, "--mu", 0.3, "--a1", 1, "--multipole", 2, "--order", 1]


def test_kozai_reports_and_draws_one_orbit(run):
    text = run("kozai", *TRIPLE, "--a", 2e-4, "--e", 0.001, "--i", 60)
    assert " to 0.76376" in text and "i: 39.23 to 60.00" in text and "Flips: none" in text
    assert Path("kozai.png").stat().st_size > 20_000
    assert "--a" in run("kozai", *TRIPLE, code=2)
    assert "--radius" in run("kozai", *TRIPLE, "--a", 2e-4, "--j2", 0.01, code=2)


def test_kozai_makes_a_table_of_a_file(run):
    Path("in.csv").write_text("name,a,e,i,node,peri,M\nb,2e-4,0.3,60,0,90,9\nc,x,0.1,5,0,0,0\n")
    run("kozai", "in.csv", *TRIPLE, "--centre", "primary")
    good, bad = csv.DictReader(Path("kozai.csv").read_text().splitlines())
    assert (good["status"], good["host"], bad["status"]) == ("secular", "primary", "invalid")
    assert float(good["i_max"]) == pytest.approx(60, abs=0.01) and good["librates"] == "True"


def test_normal_form_about_a_member_prints_saves_and_loads(run):
    text = run("normal-form", "--about", "primary", "--a", 0.5, "--save", "inner.npz")
    assert "about='primary'" in text and "n_1" in text.splitlines()[0]
    assert run("normal-form", "--load", "inner.npz") == text
    assert "--a" in run("normal-form", "--about", "primary", code=2)
