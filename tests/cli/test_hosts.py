"""Tables about a member, about a planet, or with a binary for each row."""

# ruff: noqa: F811

from pathlib import Path

import erfa
import numpy as np
import pytest
import rebound
from numpy.testing import assert_allclose

import jaxsec as js
from jaxsec.cli import files
from tests.cli.test_commands import rows_of, run  # noqa: F401
from tests.cli.test_files import INPUTS, SIX, VECTORS, load

MOON = INPUTS / "moon.txt"
MEMBERS = {"primary": INPUTS / "pluto.txt", "secondary": INPUTS / "charon.txt"}
pytestmark = pytest.mark.filterwarnings("error")


def test_the_members_motion_gives_the_masses():
    with pytest.warns(UserWarning, match=r"869\.3 and 106\.1 .*headers state 872\.4 and 102\.271"):
        catalogue, system, _ = load(MOON, **MEMBERS)
    assert (system.gm / 86400**2, system.mu) == pytest.approx((975.4, 106.1 / 975.4))
    assert system.e1 < 1e-8
    assert "from their motion" in files.heading(catalogue, system)
    with pytest.warns(UserWarning, match=r"from --masses, but their motion gives 869\.3 and 106"):
        assert load(MOON, **MEMBERS, masses="872,106")[1].gm / 86400**2 == pytest.approx(978)


def rebound_state(gm, mu, a1, e1, t, host, a):
    """Of a body with e = 0.2, i = 30° and the other angles 1 rad, about that member."""
    sim = rebound.Simulation()
    sim.add(m=gm * (1 - mu))
    sim.add(m=gm * mu, a=a1, e=e1)
    sim.move_to_com()
    sim.integrate(t)
    centre = sim.com() if host is None else sim.particles[host]
    sim.add(primary=centre, a=a, e=0.2, inc=np.radians(30), Omega=1, omega=1, M=1)
    return [*sim.particles[2].xyz, *sim.particles[2].vxyz]


def test_each_row_may_have_its_own_binary_and_host(run):
    rows = [(1.0, 0.3, 1.0, 0.1, 0.7, 0, 0.1), (4.0, 0.1, 2.0, 0.5, 0.2, 1, 0.05)]
    rows += [(2.0, 0.5, 3.0, 0.0, 1.0, None, 30), (2.0, 0.7, 3.0, 0.0, 1.0, None, 30)]
    hosts, angles = {0: "primary", 1: "Secondary", None: "barycentre"}, [np.degrees(1.0)] * 3
    lines = [[*row[:5], hosts[row[5]], row[6], 0.2, 30, *angles] for row in rows]
    text = "\n".join(",".join(map(str, line)) for line in lines)
    Path("in.csv").write_text(f"gm,mu,a1,e1,t,host,{SIX}\n{text}")
    catalogue, system, found = load("in.csv")
    assert_allclose(found.states[:3], [rebound_state(*row) for row in rows[:3]], atol=1e-10)
    assert found.status[3] == js.Status.INVALID and "mu = '0.7'" in catalogue.problems[3]
    assert system.a1.tolist() == [1, 2, 3, 3]
    assert load("in.csv", rows="2-3")[1].gm.tolist() == [4, 2]


def test_a_tables_binaries_take_their_units_and_the_rest_from_a_preset(run):
    Path("in.csv").write_text(f"gm (Msun),mu,a1 (km),a (au){SIX[1:]}\n2,0.3,1.5e8,9,0,9,9,9,9")
    system = load("in.csv")[1]
    assert (system.gm[0], system.a1[0]) == pytest.approx((8 * np.pi**2, 1.5e11 / erfa.DAU), 1e-4)
    Path("in.csv").write_text(f"e1,{SIX}\n0.4,9,0,9,9,9,9")
    system = load("in.csv", system="kepler-16")[1]
    assert (system.mu, system.e1[0], system.time_unit) == (js.KEPLER_16.mu, 0.4, "yr")
    with pytest.raises(js.InputError, match="no gm, mu, a1"):
        load("in.csv")
    with pytest.raises(js.InputError, match="--e1 contradicts"):
        files.load(Path("in.csv"), [], "kepler-16", None, None, None, 0.1)


@pytest.mark.parametrize("centre", ["Jupiter (599)", "Jupiter Barycenter (5)"])
def test_a_horizons_table_about_a_planet_orbits_it_beside_the_sun(run, centre):
    """The Sun's state about Jupiter at this date is JPL's."""
    sun = np.array([-3.78441564, 3.34603786, 0.07077242, -4.912934e-3, -6.01512e-3, 1.348976e-4])
    moon = np.array([-0.07, 0.01, 0.03, -5e-4, -1.8e-3, -5e-4])
    head = VECTORS[: VECTORS.index("$$SOE")].replace("Sun (10)", centre)
    for name, state in (("moon", moon), ("sun", sun)):
        text = head if name == "moon" else head.replace("359001 Alder (2030 AA1)", "Sun (10)")
        row = "".join(f"{x:.15E}, " for x in state)
        Path(name).write_text(f"{text}$$SOE\n2459351.5, A.D. date, {row}\n$$EOE\n")
    truth = js.from_states(np.array([1, 9.547919e-4, 0]) * 0.01720209895**2, [sun, [0] * 6, moon])
    wanted = js.Elements.from_state(truth.system, truth.states, "secondary", truth.t)
    for options in ({}, {"system": "sun-jupiter"}, {"primary": Path("sun")}):
        _, system, rows = load("moon", **options)
        found = js.Elements.from_state(system, rows.states, "secondary", rows.t)
        assert_allclose(found.a / system.a1, wanted.a / truth.system.a1, rtol=1e-3)
        assert_allclose([found.e, found.i], [wanted.e, wanted.i], atol=1e-3)
        # The node, from the Sun's direction.
        turn = found.node - system.n1 * rows.t - (wanted.node - truth.system.n1 * truth.t)
        assert abs(np.sin(turn / 2)) < 2e-3
    with pytest.raises(js.InputError, match="leave --system out"):
        load("moon", system="giant-planets")


def test_a_moon_close_to_its_planet_draws_a_warning(run):
    Path("in.csv").write_text(f"{SIX},epoch\n421800,0.004,2,9,9,9,2459351.5")
    with pytest.warns(UserWarning, match="oblateness"):
        load("in.csv", centre="jupiter", units="km")


@pytest.mark.parametrize(
    ("options", "lines"),
    [({"rows": "3,1"}, [11, 8]), ({"rows": "2-"}, [10, 11]), ({"objects": ["alder"]}, [8])],
)
def test_rows_are_picked(options, lines):
    assert load(INPUTS.parent / "catalogues/mpc.txt", **options)[0].lines.tolist() == lines


@pytest.mark.parametrize("rows", ["0", "4", "3-1", "Alder"])
def test_rows_that_are_not_there_are_refused(rows):
    with pytest.raises(js.InputError, match="rows 1 to 3"):
        load(INPUTS.parent / "catalogues/mpc.txt", rows=rows)


def test_the_commands_give_elements_about_each_rows_host(run):
    Path("in.csv").write_text(
        f"gm,mu,a1,e1,host,{SIX}\n1,0.3,1,0.1,primary,0.03,0.1,20,1,2,3\n"
        "4,0.1,2,0.2,secondary,0.02,0.1,20,1,2,3\n2,0.1,3,0,barycentre,60,0.1,20,1,2,3"
    )
    run("mean", "in.csv")
    run("propagate", "in.csv", "--span", 2, "--outputs", 3)
    for table in (rows_of("mean.csv"), rows_of("propagate.csv")[2::3]):
        assert [row["host"] for row in table] == ["primary", "secondary", "barycentre"]
        assert [float(row["a"]) for row in table] == pytest.approx([0.03, 0.02, 60], rel=1e-3)
        assert [float(row["e"]) for row in table] == pytest.approx([0.1] * 3, abs=2e-3)
        assert {row["status"] for row in table} == {"secular"}


@pytest.mark.slow
def test_with_the_right_masses_a_moon_has_one_proper_e(run):
    with pytest.warns(UserWarning, match="headers state"):
        run("proper", MOON, "--primary", MEMBERS["primary"], "--secondary", MEMBERS["secondary"])
    assert [float(row["e"]) for row in rows_of("proper.csv")] == pytest.approx(
        [0.0048] * 3, abs=6e-5
    )
