"""Maps of orbits about one member of a binary."""

import numpy as np
import pytest

import jaxsec as js
from jaxsec.maps import borders
from jaxsec.maps.centres import Centre
from jaxsec.maps.domain import cells_below, chaotic_cells
from tests.maps.test_maps import run

STARS = js.System(1.0, 0.3, 1.0, 0.2)


@pytest.mark.parametrize("about", ["primary", "secondary"])
def test_a_cell_is_the_orbit_about_that_member(about, tmp_path):
    options = f"--gm 1 --mu 0.3 --a1 1 --e1 0.2 --about {about} --cells 3x2 --i 0:40 --e 0.1"
    run("fli-map", *options.split(), "--periods", 5, "--out", tmp_path / "map.nc")
    dataset = js.load_map(tmp_path / "map.nc")
    a = float(dataset["a"][0])
    state = js.Elements(a, 0.1, np.radians(40)).to_state(STARS, about=about)
    assert dataset["fli"].sel(a=a, i=40) == pytest.approx(js.fli(STARS, state, 5).values, abs=1e-6)
    assert a < dataset.attrs["stability_limit"] < dataset["a"][-1]
    (legend,) = js.plot_map(dataset).legends
    assert legend.get_texts()[0].get_text() == "Holman & Wiegert's limit"


def test_holman_and_wiegerts_limit_is_that_of_their_paper():
    # α Centauri, with their a = 23.57 au, e = 0.516 and masses 1.12 and 0.95: 2.79 and 2.54 au.
    system = js.System(1.0, 0.95 / 2.07, 23.57, 0.516)
    limits = [Centre.of(system, x, "total").stability_limit for x in ("primary", "secondary")]
    assert limits == pytest.approx([2.79, 2.54], rel=0.03)
    moons = Centre.of(js.System(1.0, 1e-6, 1.0), "secondary", "total")
    assert 0.3 < moons.stability_limit / (1e-6 / 3) ** (1 / 3) < 0.5 and not moons.limit_is_fitted


@pytest.mark.parametrize("about", ["primary", "secondary"])
def test_orbits_on_the_hill_curve_have_the_jacobi_constant_of_l1(about):
    centre = Centre.of(js.System(1.0, 0.3, 1.0), about, "total")
    a = np.linspace(0.1, 0.4, 30)
    e = borders.hill_curve(centre, a, "L1")
    x, _, _, _, vy, _ = centre.states(js.Elements(a, e))[(e > 0.5) & (e < 1)].T
    jacobi = x**2 + 1.4 / abs(x + 0.3) + 0.6 / abs(x - 0.7) - (vy - x) ** 2
    assert len(x) > 1 and jacobi == pytest.approx(borders.lagrange_jacobi(0.3, "L1"), abs=0.02)


@pytest.mark.slow
def test_near_its_host_the_domain_is_secular_and_the_fli_is_keplerian(tmp_path):
    a, e = np.linspace(0.02, 0.045, 6), np.linspace(0, 0.3, 3)
    made = js.domain_map(js.System(1.0, 0.3, 1.0, 0.4), a=a, e=e, about="primary", periods=10)
    js.save_map(made, tmp_path / "domain.nc")
    dataset = js.load_map(tmp_path / "domain.nc")
    assert cells_below(dataset, "refined_border").all() and not chaotic_cells(dataset).any()
    np.testing.assert_allclose(dataset["fli"], dataset["kepler_fli"], atol=0.3)
    (legend,) = js.plot_domain(dataset).legends
    assert "secular border" in [text.get_text() for text in legend.get_texts()]


@pytest.mark.parametrize(
    ("system", "settings", "text"),
    [
        (STARS, {"about": "moon"}, "primary or secondary"),
        (STARS, {"about": "secondary", "central_mass": "primary"}, "its own mass"),
    ],
)
def test_a_bad_centre_is_named(system, settings, text):
    with pytest.raises(js.InputError, match=text):
        js.fli_map(system, **settings)
