"""From a file and its options to states in a system, and the remedies for what is refused."""

# ruff: noqa: F811

import re
from pathlib import Path

import numpy as np
import pytest
import rebound
from numpy.testing import assert_allclose

import jaxsec as js
from jaxsec.cli import files
from jaxsec.orbits.rows import element_states
from tests.cli.test_commands import rows_of, run  # noqa: F401
from tests.io.test_catalogue_files import AU_KM, ELEMENTS, MPC, SAMPLES, VECTORS

INPUTS = SAMPLES.parent / "inputs"
SIX, ROW = "a,e,i,node,peri,M", "64.5,0.25,24.5,80.5,20.5,350.5"
DATED = f"{SIX},epoch\n{ROW},2459000.5"
COMET = "q,e,i,node,peri,tp,epoch\n50,0.25,24.5,80.5,20.5,{},2459000.5"
STATE = "x,y,z,vx,vy,vz,epoch\n60,0,0,0,0.002,0.001,2459000.5"
SUN = {"centre": "sun", "units": "au"}
BINARY = {"system": "sun-jupiter"}
pytestmark = pytest.mark.filterwarnings("error")


def load(path, system=None, **options):
    catalogue, chosen = files.load(Path(path), [], system, None, None, None, None, **options)
    return catalogue, chosen, js.catalogue_states(chosen, catalogue)


@pytest.fixture
def complaint(tmp_path):
    """The error, warning or row's problem that a file and its options draw, or ""."""

    def complaint(content, options):
        (tmp_path / "orbits").write_bytes(content if type(content) is bytes else content.encode())
        try:
            catalogue, _, rows = load(tmp_path / "orbits", **options)
        except (js.InputError, UserWarning) as error:
            return str(error)
        assert any(catalogue.problems) or (rows.status == js.Status.OK).all()
        return " ".join(catalogue.problems).strip()

    return complaint


# The file, the options that fail, and each remedy in the message's own words. HEADER is "size".
OFFERED = [
    (f"{SIX}\n{ROW}", SUN, ["--columns epoch=2025-01-01", "--system sun-jupiter"]),
    (f"{SIX}\n{ROW}", {}, ["--system sun-jupiter"]),
    (f"{SIX}\n{ROW}", SUN | {"system": "giant-planets"}, ["--columns epoch=2025-01-01"]),
    (DATED, {}, ["--centre sun", "--centre barycentre"]),
    (DATED, BINARY | SUN, ["--system giant-planets", "--columns epoch="]),
    (MPC, BINARY, ["--system giant-planets", "--columns epoch="]),
    (STATE, {"centre": "sun"}, ["--units au-d"]),
    (STATE.replace("x,", "x (au),", 1), {"centre": "sun"}, ["--units"]),
    (COMET.format(2459100.5), {"centre": "sun"}, ["--units"]),
    (COMET.format(2459100.5), {"units": "au"}, ["--centre"]),
    (COMET.format(2459100.5).replace("epoch", "H"), SUN, ["--columns epoch=2025-01-01"]),
    (COMET.format(45000), SUN, ["--columns tp_mjd=tp"]),
    (DATED.replace("2459000.5", "45000"), SUN, ["--columns mjd=epoch"]),
    (f"{SIX}\n{ROW}", SUN | {"columns": "epoch=45000"}, ["--columns mjd=45000"]),
    (DATED.replace(",M,", ",size,"), SUN, ["--columns M=HEADER", "--columns M=0"]),
    (f"{SIX},inc\n{ROW},3".replace(",i,", ",incl,"), BINARY, ["--columns i="]),
    (ROW, BINARY, ["--columns a,e,i,node,peri,M"]),
    (f"{SIX}\n40,0.1,0.2,1.5,3.1,6.2", BINARY, ["--angles rad", "--angles deg"]),
    ("a,e,i (rad),node,peri,M\n40,0.1,0.2,20,30,40", BINARY, ["--angles"]),
    (f"{SIX}\n1,234;0;10;20;30;40".replace(",", ";", 5), BINARY, ["--decimal point"]),
    (f"name,{SIX}\nКлён,{ROW}".encode("cp1251"), BINARY, ["--encoding"]),
    ("m,a,e,i,Omega,omega\n0,40,0.1,10,20,30", BINARY, ["--columns M=0"]),
    (f"status,node_rate,peri_rate,{SIX}\nx,1,1,{ROW}", BINARY, ["--columns a=a"]),
]
# The values for the flags that a message names without one.
VALUES = {"--units": "au-d", "--centre": "sun", "--angles": "deg", "--encoding": "cp1251"}


@pytest.mark.parametrize(("content", "options", "remedies"), OFFERED, ids=range(len(OFFERED)))
def test_an_option_that_a_message_offers_works(complaint, content, options, remedies):
    message = complaint(content, options)
    for remedy in remedies:
        assert remedy in message
        flag, _, value = remedy.partition(" ")
        value = value.replace("HEADER", "size") + "incl" * (value == "i=") or VALUES[flag]
        assert complaint(content, options | {flag[2:]: value}) == ""


@pytest.mark.parametrize(
    "option", [{"centre": "barycentre"}, {"units": "km"}, {"angles": "rad"}, {"decimal": "comma"}]
)
def test_an_option_that_a_message_asks_to_drop(complaint, option):
    assert re.search(f"--{next(iter(option))} .*drop", complaint(MPC, option))
    assert complaint(MPC, {}) == ""


EDITS = [
    (DATED.replace("a,", "a (furlong),", 1), "write it in au", "furlong", "au"),
    (DATED.replace("node,peri", "omega,omega"), "call them node and", "omega,omega", "node,peri"),
    (DATED.replace("2459000.5", "01/02/2020"), "write YYYY-MM-DD", "01/02/2020", "2020-02-01"),
    (DATED.replace("2459000.5", "soon"), "write a Julian date", "soon", "2459000.5"),
    (DATED.replace("epoch", "mjd"), "subtract 2400000.5", "2459000.5", "59000"),
    (f"name,{DATED}".replace("\n", "\nTotal,"), "rename the object", "Total", "Alder"),
    (DATED.replace("M,", "M,inc,").replace(",2459", ",3,2459"), "rename one", "inc", "other"),
    (VECTORS.replace("Sun (10)", "Mars (499)"), "centre of the Sun", "Mars (499)", "Sun (10)"),
    (VECTORS.replace("GEOMETRIC", "APPARENT"), "ask for geometric", "APPARENT", "GEOMETRIC"),
    (VECTORS.replace("J2000.0", "B1950.0"), "ask for ICRF", "Ecliptic of B1950.0", "ICRF"),
    (VECTORS.replace("AU-D", "PC-Y"), "ask for AU-D", "PC-Y", "AU-D"),
]


@pytest.mark.parametrize(("content", "remedy", "old", "new"), EDITS, ids=range(len(EDITS)))
def test_an_edit_that_a_message_asks_for_works(complaint, content, remedy, old, new):
    assert remedy in complaint(content, SUN)
    assert complaint(content.replace(old, new), SUN) == ""


def test_the_remedies_for_a_system_with_no_units(tmp_path):
    path, numbers = tmp_path / "orbits", (39.5, 0.3, 1.0, None)
    path.write_text(f"a (au){SIX[1:]}\n{ROW}")
    with pytest.raises(js.InputError, match="--system sun-jupiter is in au"):
        js.catalogue_states(*files.load(path, [], None, *numbers)[::-1])
    with_preset = js.catalogue_states(*files.load(path, [], "sun-jupiter", *numbers)[::-1])
    path.write_text(f"{SIX}\n{ROW}")
    with_none = js.catalogue_states(*files.load(path, [], None, *numbers)[::-1])
    assert_allclose(with_none.states[0, :3], with_preset.states[0, :3])


def test_the_remedies_for_an_output_and_for_numbers_that_do_not_belong(tmp_path):
    path, none = SAMPLES / "mpc.txt", (None,) * 4
    with pytest.raises(js.InputError, match="choose another name"):
        files.load(path, [path], "giant-planets", *none)
    with pytest.raises(js.InputError, match="drop them"):
        files.load(path, [tmp_path / "other"], "giant-planets", 1.0, *none[1:])
    catalogue, system = files.load(path, [tmp_path / "other"], "giant-planets", *none)
    assert (catalogue.values[0, 0], system) == (478.9123456, js.GIANT_PLANETS)


def test_a_solar_table_with_no_epoch_is_not_taken_to_orbit_jupiter_alone():
    for name, options in (("no_epoch.csv", {"centre": "sun"}), ("ragged_header.dat", {})):
        with pytest.raises(js.InputError, match=r"no epoch.*--system"):
            load(INPUTS / name, **options)
    assert load(INPUTS / "ragged_header.dat", columns="epoch=2025-01-01")[1] is js.GIANT_PLANETS


def test_an_epoch_in_a_comment_does_not_bar_a_binary(complaint):
    assert complaint(f"# Epoch JD 2455212.1\n{SIX}\n{ROW}", {"system": "kepler-16"}) == ""


def test_a_comet_is_judged_about_the_barycentre():
    _, system, rows = load(INPUTS / "bound_comet.csv", **SUN)
    a, e = js.Elements.from_state(system, rows.states[0])[:2]
    assert (rows.status[0], a, e) == (
        js.Status.OK,
        pytest.approx(7937.6, rel=2e-5),
        pytest.approx(0.99244, abs=5e-6),
    )
    assert load(INPUTS / "bound_comet.csv", centre="barycentre", units="au")[2].status == [8]
    assert load(INPUTS / "old_comets.txt")[2].status.tolist() == [js.Status.UNBOUND] * 3


@pytest.mark.parametrize("e", [1.0, 1.000001, 1.3])
@pytest.mark.parametrize("days", [-4000.0, 30.0])
def test_open_orbits_are_where_rebound_takes_them(tmp_path, e, days):
    gm, q = 0.01720209895**2, 3.0
    simulation = rebound.Simulation()
    simulation.add(m=gm)
    simulation.add(a=q, inc=0.4, Omega=1.0, omega=2.0, f=0)
    # From a circle to the pericentre of the conic.
    simulation.particles[1].vxyz = np.multiply(simulation.particles[1].vxyz, (1 + e) ** 0.5)
    simulation.integrate(days)
    truth = simulation.particles[1]
    texts = [f"q,e,i,node,peri,tp,epoch\n{q},{e},0.4,1,2,{2459000.5 - days},2459000.5"]
    if e > 1.1:
        orbit = truth.orbit(primary=simulation.particles[0])
        texts.append(f"{SIX}\n{orbit.a},{e},0.4,1,2,{abs(orbit.n) * days}")
    for text in texts:
        (tmp_path / "comet").write_text(text)
        found = js.read_catalogue(tmp_path / "comet", angles="rad", **SUN)
        states = element_states(found, gm, 1.0, np.ones(1, bool))
        assert_allclose(states[0], [*truth.xyz, *truth.vxyz], rtol=1e-8)


GM = {"Pluto (999)": 869.3, "Charon (901)": 106.1, "Nix (902)": 0.0}
DAYS = [0, 1, 2, 17, 400]


@pytest.fixture(scope="module")
def moons():
    """States (days, 3, 6) in km and km/s, in a frame that is tilted against the binary."""
    simulation = rebound.Simulation()
    simulation.add(m=869.3)
    simulation.add(m=106.1, a=19596, e=0.02, inc=2.0, Omega=4.0, omega=1.0, M=2.0)
    simulation.add(a=48694, e=0.002, inc=2.0 + 0.05, Omega=4.0, M=1.0)
    states = []
    for day in DAYS:
        simulation.integrate(day * 86400)
        states.append([[*body.xyz, *body.vxyz] for body in simulation.particles])
    return np.array(states)


def horizons(name, centre, states, gm=True):
    text = VECTORS.replace("359001 Alder (2030 AA1)", name).replace("Sun (10)", centre)
    rows = "".join(
        f"{2460000.5 + day:.9f}, A.D. date, " + "".join(f"{x:.15E}, " for x in state) + "\n"
        for day, state in zip(DAYS, states, strict=False)
    )
    text = text[: text.index("$$SOE")].replace("AU-D", "KM-S") + f"$$SOE\n{rows}$$EOE\n"
    path = Path(name.split()[0])
    path.write_text(f" GM (km^3/s^2) = {GM[name]} +- 0.3\n" * gm + text)
    return path


def tables(states, centre, **options):
    pluto, charon, nix = (
        horizons(name, centre, states[:, k], **options) for k, name in enumerate(GM)
    )
    return nix, {"primary": pluto, "secondary": charon}


def test_horizons_tables_about_any_centre_give_one_orbit(moons, run):
    # An origin that accelerates, as the Earth does.
    far = moons + 1e9 * np.sin(np.arange(len(DAYS) * 6)).reshape(-1, 1, 6) * np.repeat([1, 1e-8], 3)
    nix, members = tables(far, "Earth (399)")
    _, system, rows = load(nix, **members)
    assert (system.a1, system.e1, system.mu) == pytest.approx((19596, 0.02, 106.1 / 975.4))
    assert_allclose(rows.t - rows.t[0], DAYS, atol=1e-6)
    # Our own integration, from the first row, passes through REBOUND's later ones.
    path = js.integrate(system, rows.states[0], rows.t[:4]).states
    assert_allclose(path, rows.states[:4], atol=0.01)

    nix, members = tables(moons - moons[:, :1], "Pluto (999)", gm=False)
    with pytest.raises(js.InputError, match=r"--masses 869\.3,106\.1.*--system pluto-charon"):
        load(nix, secondary=members["secondary"])
    for remedy in ({"masses": "869.3,106.1"}, {"system": "pluto-charon"}):
        assert_allclose(
            load(nix, secondary=members["secondary"], **remedy)[2].states, rows.states, atol=0.01
        )
    run("mean", nix, "--secondary", members["secondary"], "--system", "pluto-charon")
    table = rows_of("mean.csv")
    assert [float(row["i"]) for row in table] == pytest.approx([np.degrees(0.05)] * 5, rel=0.03)
    assert float(table[3]["epoch"]) == 2460017.5


def test_horizons_elements_serve_as_well_as_vectors(run):
    """The sample's body, at 100 au, with a planet on a circle at 5 au in the ecliptic."""
    Path("body").write_text(ELEMENTS)
    planet = ELEMENTS.replace("359001 Alder (2030 AA1)", "Jupiter (599)").replace(
        "EC= 2.5", "EC= 0.0"
    )
    planet = re.sub(r"IN= 1\.25\d", "IN= 0.000", planet).replace(
        "A = 1.495978707", "A = 0.0747989353"
    )
    Path("planet").write_text(planet.replace("0.0747989353000000E", "0.074798935350000E"))
    _, system, rows = load("body", secondary=Path("planet"), masses="1.3271244e11,1e-3")
    orbit = js.Elements.from_state(system, rows.states[0])
    assert (orbit.a / AU_KM, orbit.e, np.degrees(orbit.i)) == pytest.approx((100, 0.25, 12.5))


def test_horizons_tables_that_do_not_go_together(moons, run):
    nix, members = tables(moons, "Pluto Barycenter (9)")
    pluto, charon = members.values()
    text, right = charon.read_text(), load(nix, **members)[2].states
    faulty = {
        "later": text.replace("2460", "2461"),
        "two": text + pluto.read_text(),
        "no GM": re.sub("Keplerian GM.*", "", ELEMENTS),
    }
    for name, content in faulty.items():
        Path(name).write_text(content)
    # The options that fail, the message's words, and the change that they ask for.
    for options, message, remedy in [
        ({}, "--primary and --secondary", members),
        ({"secondary": charon}, "give both", {"primary": pluto}),
        ({"primary": charon, "secondary": pluto}, "swap", members),
        ({"primary": pluto, "secondary": nix}, "three bodies", {"secondary": charon}),
        (members | {"masses": "1,2"}, "the primary's first", {"masses": "869.3,106.1"}),
        (members | {"centre": "sun"}, "--centre is not for", {"centre": None}),
        (members | {"primary": INPUTS / "no_epoch.csv"}, "give Horizons tables", members),
        ({"masses": "869.3,106.1"}, "give their tables", members),
        (members | {"secondary": Path("later")}, "the same times", members),
        (members | {"secondary": Path("two")}, "save it apart", members),
        (members | {"secondary": Path("no GM")}, "save the whole output", members),
    ]:
        with pytest.raises(js.InputError, match=message):
            load(nix, **options)
        assert_allclose(load(nix, **options | remedy)[2].states, right)
    with pytest.warns(UserWarning, match="check their masses"):
        load(nix, **members, masses="1000,106")
    horizons("Charon (901)", "Pluto Barycenter (9)", moons[:3, 1])
    assert load(nix, **members)[2].status.tolist() == [0, 0, 0, 10, 10]
    horizons("Charon (901)", "Sun (10)", moons[:, 1])
    with pytest.raises(js.InputError, match="one centre"):
        load(nix, **members)


def test_propagate_leaves_the_verdict_on_crossing_orbits_to_the_theory(run, monkeypatch):
    Path("in.csv").write_text(f"{SIX}\n-2,1.1,9,0,0,0\n8,0.6,9,0,0,0\n60,0.1,9,0,0,0")
    asked, propagate = [], js.propagate
    monkeypatch.setattr(js, "propagate", lambda *a, **k: asked.append(a[1]) or propagate(*a, **k))
    run("propagate", "in.csv", "--system", "sun-jupiter", "--outputs", 3)
    assert_allclose(js.Elements.from_state(js.SUN_JUPITER, asked[0]).a, [8, 60])
    assert [row["status"] for row in rows_of("propagate.csv")] == [
        "unbound",
        "crossing",
        *["secular"] * 3,
    ]
    assert "`jaxsec proper`" in run("mean", "in.csv", "--system", "sun-jupiter")
