"""Several perturbers, the giant planets, and files as their states."""

import erfa
import jax
import numpy as np
import pytest
import rebound
from scipy.spatial.transform import Rotation

import jaxsec as js
from jaxsec.orbits import ephemeris
from jaxsec.orbits.motion import Pair
from jaxsec.secular.mean import Batch
from jaxsec.theories.choice import theory_of
from tests.reference import giant_state

GIANTS = js.GIANT_PLANETS
# Sedna's heliocentric elements at JD 2458600.5, from the Minor Planet Center.
SEDNA = "name,a,e,i,node,peri,M,epoch\nSedna,{a},{e},11.93,144.33,311.53,358.04,{epoch}\n"


def states_of(tmp_path, text, system=GIANTS, **options):
    (tmp_path / "orbits.csv").write_text(text)
    return js.catalogue_states(system, js.read_catalogue(tmp_path / "orbits.csv", **options))


def test_one_tilted_perturber_is_the_binary_in_another_frame():
    binary = js.System(2.0, 0.01, 1.5, 0.1)
    planets = js.Planets(2.0, [js.Perturber(0.01, 1.5, 0.1, 0.4, 1.0, 2.0, 0.7)])
    turn = np.kron(np.eye(2), Rotation.from_euler("ZXZ", [1.0, 0.4, 2.0]).as_matrix())
    state, t = np.asarray(js.Elements(11.0, 0.3, 0.5, 1, 2, 3).to_state(binary)), np.array([0, 3e5])
    own = js.propagate(binary, state, t + 0.7 / binary.n1)
    tilted = js.propagate(planets, turn @ state, t)
    np.testing.assert_allclose(tilted.states, own.states @ turn.T, atol=1e-5)
    assert (tilted.status, tilted.error) == (own.status, pytest.approx(own.error))


@pytest.mark.slow
def test_two_perturbers_against_rebound():
    bodies = [
        js.Perturber(1e-4, 1.0, 0.05, 0.1, 1, 2, 3),
        js.Perturber(3e-5, 2.3, 0.02, 0.05, 4, 5, 6),
    ]
    planets = js.Planets(1.0, bodies)
    sim = rebound.Simulation()
    sim.add(m=1 - 1.3e-4)
    for body in bodies:
        sim.add(
            m=body.mu, a=body.a1, e=body.e1, inc=body.i, Omega=body.node, omega=body.peri, M=body.M
        )
    sim.add(a=11.0, e=0.2, inc=0.6, Omega=1.0, omega=2.0)
    sim.move_to_com()
    t, states = np.linspace(0, 600, 64), []
    for time in t:
        sim.integrate(time)
        states.append(sim.particles[3].xyz + sim.particles[3].vxyz)
    mean, true = js.mean_elements(planets, states, t), js.Elements.from_state(1.0, states)
    assert (mean.status == js.Status.SECULAR).all()
    assert np.ptp(mean.elements.a) < min(np.ptp(true.a) / 50, 3 * 11 * mean.error[0])
    assert mean.node_rate.mean() == pytest.approx(np.polyfit(t, mean.elements.node, 1)[0], rel=2e-3)
    assert mean.peri_rate.mean() == pytest.approx(np.polyfit(t, mean.elements.peri, 1)[0], rel=5e-3)


def test_the_frame_is_the_plane_of_the_planets_angular_momentum():
    t = np.array([0.0])
    states = [giant_state(k, t) + ephemeris.sun_state(t) for k in range(4)]
    momentum = sum(
        gm * np.cross(*x.reshape(2, 3)) for gm, x in zip(ephemeris.GM_GIANTS, states, strict=True)
    )
    assert np.degrees(np.hypot(*momentum[:2]) / momentum[2]) < 0.015
    # The Sun balances the planets.
    balance = ephemeris.GM_GIANTS @ np.concatenate(states) + ephemeris.GM_SUN * ephemeris.sun_state(
        t
    )
    assert np.abs(balance / ephemeris.GM_SUN).max() < 2e-5


@pytest.mark.parametrize("index", range(4))
def test_the_mean_orbits_follow_the_ephemeris(index):
    t, body = np.linspace(-900, 900, 500), GIANTS.perturbers[index]
    true = js.Elements.from_state(GIANTS.gm, giant_state(index, t))
    lag = true.node + true.peri + true.M - body.peri - body.M - np.sqrt(GIANTS.gm / body.a1**3) * t
    assert np.abs(np.sin(lag / 2)).max() < 0.015
    assert np.mean(true.e) == pytest.approx(body.e1, abs=2e-3)


def test_sedna_is_secular_with_the_rates_of_an_n_body_integration(tmp_path):
    rows = states_of(tmp_path, SEDNA.format(a=478.9, e=0.8409, epoch=2458600.5), centre="sun")
    mean = js.mean_elements(GIANTS, rows.states[0], rows.t[0])
    assert mean.status == js.Status.SECULAR and GIANTS.perturbers[mean.perturber].name == "Neptune"
    assert mean.elements.a == pytest.approx(506.3, abs=0.2)
    rates = np.degrees([mean.peri_rate, mean.node_rate]) * 1e6
    np.testing.assert_allclose(rates, [0.2832, -0.1482], rtol=0.02)
    later = js.propagate(GIANTS, rows.states[0], rows.t[0] + np.array([0, 4e6]))
    assert later.status == js.Status.SECULAR and np.isfinite(later.states).all()
    node = js.Elements.from_state(GIANTS, later.mean).node
    assert np.degrees(node[1] - node[0]) == pytest.approx(4 * -0.1482, rel=0.02)


@pytest.mark.slow
def test_the_giant_planets_can_be_traced():
    def mean(state, t):
        return js.mean_elements(GIANTS, state, t).states

    state = js.Elements(262, 0.69, 0.2, 1, 2, 3).to_state(GIANTS)
    expected = mean(state, 19.0)
    np.testing.assert_allclose(jax.jit(mean)(state, 19.0), expected, rtol=1e-11)
    assert np.abs(mean(state, 25.0) / expected - 1).max() > 1e-8


def test_the_status_is_the_worst_over_the_planets():
    a, e = np.transpose(
        [(2.6, 0.1), (13.6, 0.38), (39.45, 0.1), (47.73, 0.2), (730, 0.93), (262, 0.69)]
    )
    mean = js.mean_elements(GIANTS, js.Elements(a, e, 0.2, 1, 2, 3).to_state(GIANTS), 19.0)
    labels = ["secular", "crossing", "resonant", "resonant", "resonant", "secular"]
    assert js.Status.labels(mean.status).tolist() == labels
    assert mean.resonance[2:4].tolist() == [[3, 2], [2, 1]]


def test_one_body_has_the_same_barycentric_orbit_at_every_epoch(tmp_path):
    t = np.array([-80.0, 3.0, 9.0, 60.0])
    true = js.Elements(300.0, 0.7, 0.3, 1, 2, 0.2 + np.sqrt(GIANTS.gm / 300**3) * t).to_state(
        GIANTS
    )
    earth, barycentric = erfa.epv00(erfa.DJ00, t * 365.25)
    sun = np.stack([barycentric["p"] - earth["p"], 365.25 * (barycentric["v"] - earth["v"])], 1)
    ecliptic = Rotation.from_euler("x", -84381.448 / 3600, degrees=True).as_matrix()
    states = np.reshape(true, (4, 2, 3)) @ ephemeris.FROM_ECLIPTIC - sun @ ecliptic.T
    rows = np.column_stack([states.reshape(4, 6), erfa.DJ00 + t * 365.25]).tolist()
    text = "x,y,z,vx,vy,vz,epoch\n" + "\n".join(",".join(map(repr, row)) for row in rows)
    found = states_of(tmp_path, text, centre="sun", units="au-yr")
    np.testing.assert_allclose(found.states, true, atol=1e-11)
    np.testing.assert_allclose(found.t, t)


def test_rows_that_cannot_be_placed_get_a_status(tmp_path):
    lines = [
        (400, 0.8, 2458600.5),
        (-400, 1.2, 2458600.5),
        (400, 0.8, 2400000.5),
        (400, "x", 2458600.5),
        (400, 0.8, ""),
    ]
    rows = [SEDNA.format(a=a, e=e, epoch=epoch).splitlines() for a, e, epoch in lines]
    found = states_of(tmp_path, "\n".join([rows[0][0], *(row[1] for row in rows)]), centre="sun")
    labels = ["ok", "unbound", "epoch_out_of_range", "invalid", "invalid"]
    assert js.Status.labels(found.status).tolist() == labels
    assert np.isfinite(found.states).all(1).tolist() == [True, False, False, False, False]


@pytest.mark.parametrize(
    ("text", "system", "options", "remedy"),
    [
        (SEDNA.format(a=400, e=0.8, epoch=2458600.5), GIANTS, {}, "--centre"),
        (SEDNA.format(a=400, e=0.8, epoch=2458600.5), js.SUN_JUPITER, {}, "giant-planets"),
        ("a,e,i,node,peri,M\n400,0.8,1,2,3,4", GIANTS, {"centre": "sun"}, "epoch="),
        ("x,y,z,vx,vy,vz,jd\n90,0,0,0,1,0,2458600.5", GIANTS, {"centre": "sun"}, "--units"),
        ("a (km),e,i,node,peri,M\n400,0.8,1,2,3,4", js.System(1, 0.1, 1), {}, "units"),
    ],
)
def test_what_a_table_leaves_open_is_asked_for(tmp_path, text, system, options, remedy):
    with pytest.raises(js.InputError, match=remedy):
        states_of(tmp_path, text, system, **options)


def test_a_table_is_converted_to_the_systems_units(tmp_path):
    text = "x (km),y (km),z (km),vx (km/s),vy (km/s),vz (km/s),t (h)\n65000,0,0,0,0.12,0,36"
    found = states_of(tmp_path, text, js.PLUTO_CHARON)
    np.testing.assert_allclose([*found.states[0], *found.t], [65000, 0, 0, 0, 0.12 * 86400, 0, 1.5])


def test_impossible_perturbers_are_named():
    with pytest.raises(js.InputError, match=r"mu = 0\.7"):
        js.Perturber(0.7, 1.0)
    with pytest.raises(js.InputError, match="1 to 8"):
        js.Planets(1.0, js.Perturber(0.1, 1.0))
    with pytest.raises(js.InputError, match="one binary"):
        js.normalize(GIANTS, 300, 0.5)


PAIR = js.Planets(
    1.0, [js.Perturber(1e-3, 0.4, 0.1, 0.05), js.Perturber(2e-3, 1.0, 0.08, 0.016, np.pi, 1, 2)]
)


@pytest.mark.slow
def test_a_body_in_resonance_with_the_planets_precession_is_not_secular():
    states = js.Elements(np.array([2.35, 6.1]), 0.05, 0.06, 1, 2, 3).to_state(PAIR)
    sim, largest = js.to_rebound(PAIR, states), np.zeros(2)
    sim.integrator, sim.dt = "whfast", 0.08
    for _ in range(50):
        sim.steps(20_000)
        largest = np.maximum(largest, [orbit.e for orbit in sim.orbits()[2:]])
    assert largest[0] > 0.3 and largest[1] < 0.1
    theory = theory_of(PAIR)
    verdict = Batch.of(theory, states, 0.0).judged().verdict
    assert verdict.status.tolist() == [js.Status.NOT_CONVERGED, js.Status.SECULAR]
    doubts = theory.doubts(np.asarray(states), theory.exterior_scene(2))[:, 0]
    assert doubts[0] > 0.3 and 0.005 < doubts[1] < 0.03


def test_the_mutual_modes_are_those_of_jupiter_and_saturn_in_the_textbook():
    """Murray & Dermott (1999), section 7.3, in degrees a year."""
    bodies = [js.Perturber(9.54786e-4, 5.202545), js.Perturber(2.85837e-4, 9.554841)]
    theory = theory_of(js.Planets(4 * np.pi**2, bodies))
    modes = [*theory.proper.apse.unfollowed, *theory.proper.pole.unfollowed]
    rates = np.degrees(modes) * theory.frequency
    np.testing.assert_allclose(rates, [9.63435e-4, 6.09908e-3, -7.06251e-3], rtol=5e-3)


def test_next_to_a_resonance_every_output_has_its_state():
    angles = np.radians([3.01, 241.649, 125.715, 135.398])
    state = js.Elements(47.928, 0.144, *angles).to_state(GIANTS)
    result = js.propagate(GIANTS, state, np.linspace(0, 1e5, 200))
    assert result.status == js.Status.SECULAR
    a, mean = (js.Elements.from_state(GIANTS, x).a for x in result[:2])
    assert np.abs(a / mean - 1).max() < 0.005


def test_a_retrograde_libration_whose_centre_drifts_is_not_lost():
    """In REBOUND its angle stays within 116 degrees of the centre for 1.5 Myr."""
    state = js.Elements(47.734243, 0.3, np.radians(170), 0.5, 1, np.radians(256.76293))
    result = js.propagate(GIANTS, state.to_state(GIANTS), [0, 4e5])
    assert result.status == js.Status.RESONANT and np.isnan(result.left_at)


def test_the_smallest_size_has_enough_harmonics_for_every_giant():
    for member, body in zip(theory_of(GIANTS)._outer.members, GIANTS.perturbers, strict=True):
        assert member.methods[0].closed.has_harmonics(Pair(body.mu, body.e1))


def test_a_resonances_perturber_has_a_name():
    assert js.resonance(GIANTS, 2, 1, 0.2, perturber="saturn").name == "2:1 with Saturn"
    with pytest.raises(js.InputError, match="choose from Jupiter"):
        js.resonance(GIANTS, 2, 1, 0.2, perturber="Pluto")
