"""Clones have the distribution that their file states. Every orbit here is invented."""

# ruff: noqa: F811

import json
import sys
import types
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import jaxsec as js
from jaxsec.io.catalogue.lookup import look_up
from jaxsec.secular.proper import blank_proper
from tests.cli.test_commands import rows_of, run  # noqa: F401
from tests.io.test_catalogue_files import read  # noqa: F401

GM, EPOCH, COUNT = 0.01720209895**2, 2460000.5, 20_000
SUN = {"centre": "sun", "units": "au-yr"}
ORBIT = {"a": 44.0, "e": 0.1, "i": 10.0, "node": 20.0, "peri": 30.0, "M": 40.0, "epoch": EPOCH}
COMETARY = {"e": 0.1, "q": 39.6, "tp": EPOCH - 9000, "om": 20.0, "w": 30.0, "i": 10.0}
SIGMAS = np.array([1e-3, 1e-2, 5.0, 1e-4, 1e-2, 1e-5])
_ROOT = np.random.default_rng(1).normal(size=(6, 6))
_ROOT /= np.linalg.norm(_ROOT, axis=1, keepdims=True)
CORRELATION = _ROOT @ _ROOT.T
COVARIANCE = CORRELATION * np.outer(SIGMAS, SIGMAS)
pytestmark = pytest.mark.filterwarnings("error")


def assert_follows(draws, mean, sigmas):
    assert_allclose((draws.mean(0) - mean) / sigmas, 0, atol=0.03)
    assert_allclose(np.cov((draws / sigmas).T), CORRELATION, atol=0.04)


def cometary(drawn):
    a, e, i, node, peri, anomaly = drawn.values.T
    tp = drawn.epochs - anomaly / np.sqrt(GM / a**3)
    return np.stack([e, a * (1 - e), tp, *np.degrees([node, peri, i])], -1)


def sbdb(name="Alder", covariance=COVARIANCE, **changes):
    elements = [
        {"name": key, "value": str(value), "sigma": str(sigma)}
        for (key, value), sigma in zip(COMETARY.items(), SIGMAS, strict=True)
    ]
    orbit = {"epoch": str(EPOCH), "equinox": "J2000", "elements": elements}
    labels = ["e", "q", "tp", "node", "peri", "i"]
    if covariance is not None:
        data = covariance.astype(str).tolist()
        orbit["covariance"] = {"epoch": str(EPOCH), "labels": labels, "data": data} | changes
    return {"object": {"fullname": name}, "orbit": orbit}


@pytest.mark.parametrize("data", [COVARIANCE, COVARIANCE[np.tril_indices(6)]], ids=["mat", "vec"])
def test_jpls_covariance(read, data):
    drawn = js.clones(read(json.dumps(sbdb(covariance=data))), COUNT)
    assert_follows(cometary(drawn), [*COMETARY.values()], SIGMAS)


def test_jpls_covariance_is_at_the_epoch_of_its_fit(read):
    fit = COMETARY | {"q": 39.9}
    elements = [{"name": key, "value": str(value)} for key, value in fit.items()]
    found = read(json.dumps(sbdb(epoch=str(EPOCH - 3000), elements=elements)))
    drawn = js.clones(found, COUNT)
    assert (found.epochs[0], drawn.epochs[0], found.values[0, 0]) == (EPOCH, EPOCH - 3000, 44)
    assert_follows(cometary(drawn), [*fit.values()], SIGMAS)


def test_the_mpcs_covariance(read):
    order = [1, 0, 5, 3, 4, 2]
    matrix, values = COVARIANCE[np.ix_(order, order)], np.array([*COMETARY.values()])[order]
    fit = {
        "coefficient_names": ["q", "e", "i", "node", "argperi", "peri_time", "yarkovski"],
        "coefficient_values": [*values[:5], values[5] - 2400000.5, 1e-4],
        "covariance": {f"cov{j}{k}": matrix[j, k] for j, k in np.argwhere(np.triu(matrix))},
    }
    found = read(json.dumps({"COM": fit, "epoch_data": {"epoch": EPOCH - 2400000.5}}))
    assert_follows(cometary(js.clones(found, COUNT)), [*COMETARY.values()], SIGMAS)


@pytest.mark.parametrize("units", ["au-yr", "au"])
def test_a_cartesian_covariance_beside_elements(read, units):
    """As in the Dark Energy Survey's table, which states no units."""
    axes, sigmas = ["x", "y", "z", "vx", "vy", "vz"], np.repeat([1e-3, 1e-4], 3)
    state = np.array(js.Elements(44, 0.1, *np.radians([10, 20, 30, 40])).to_state(GM * 365.25**2))
    row = ORBIT | dict(zip(axes, state, strict=True)) | {"sigma_a": 9.0}
    for j, k in zip(*np.triu_indices(6), strict=True):
        row[f"Sigma_{axes[j]}_{axes[k]}"] = CORRELATION[j, k] * sigmas[j] * sigmas[k]
    rows = [row, row | {"Sigma_x_y": 1.0}, row | {"Sigma_z_z": -1e-9}, row | {"Sigma_x_z": None}]
    drawn = js.clones(read(pd.DataFrame(rows).to_csv(), centre="sun", units=units), COUNT)
    assert_follows(drawn.values[:COUNT] * np.repeat([1, 365.25], 3), state, sigmas)
    firsts = drawn[::COUNT]
    assert js.catalogue_states(js.GIANT_PLANETS, firsts).status.tolist() == [0, 10, 10, 10]
    assert ["not positive" in text for text in firsts.problems] == [False, True, True, False]


def test_states_beside_elements_may_be_in_another_frame(read):
    """The Dark Energy Survey's are equatorial, its elements ecliptic, and it says neither."""
    angles, tilt = np.radians([10, 20, 30, 40]), np.radians(23.4392911)
    x, y, z = np.reshape(js.Elements(44, 0.1, *angles).to_state(GM * 365.25**2), (2, 3)).T

    def table(turn):
        state = np.stack(
            [x, y * np.cos(turn) - z * np.sin(turn), y * np.sin(turn) + z * np.cos(turn)]
        )
        axes = dict(zip(["x", "y", "z", "vx", "vy", "vz"], state.T.ravel(), strict=True))
        row = ORBIT | axes | {f"sigma_{name}": 1e-9 for name in axes} | {"cov_x_y": 1e-20}
        return read(pd.DataFrame([row]).to_csv(), **SUN)

    drawn = js.Elements.from_state(GM, js.clones(table(tilt), 1).values[0])
    assert_allclose(drawn[2:], angles, atol=1e-6)
    with pytest.raises(js.InputError, match="not the elements' orbits"):
        js.clones(table(1.0), 1)


def test_sigmas_alone_are_drawn_independently_with_a_warning(read):
    row = ORBIT | {"e": 0.0, "a_err": 0.5, "e_e": 0.01, "sigma_i (arcsec)": 36.0}
    found = read(pd.DataFrame([row, row]).to_csv(index=False), **SUN)
    with pytest.warns(UserWarning, match="correlations.*missing.*node, peri, M have no sigma"):
        drawn, again, other, second = (
            js.clones(rows, COUNT, seed)
            for rows, seed in ((found, 0), (found, 0), (found, 1), (found[1], 0))
        )
    a, e, i, _, peri, anomaly = drawn.values.T
    signed = e * np.cos(peri - np.radians(30))
    assert [a.std(), signed.std(), np.degrees(i).std()] == pytest.approx([0.5, 0.01, 0.01], 0.02)
    assert abs(np.corrcoef(a, signed)[0, 1]) < 0.02 and (e >= 0).all()
    assert_allclose(np.cos(peri + anomaly), np.cos(np.radians(70)))
    assert_array_equal(drawn.values, again.values)
    assert_array_equal(drawn.values[COUNT:], second.values)
    assert (a != other.values[:, 0]).all() and (a[:COUNT] != a[COUNT:]).all()


def test_what_has_no_clones_is_refused(read):
    found = read(json.dumps(sbdb()))
    for arguments, text in [
        ((read(pd.DataFrame([ORBIT]).to_csv(), **SUN), 5), "no uncertainties"),
        ((found, 0), "count = 0"),
        ((found[[0, 0]], 4_000_000), "draw fewer"),
        ((found, 5, -1), "seed = -1"),
    ]:
        with pytest.raises(js.InputError, match=text):
            js.clones(*arguments)


@pytest.fixture
def jpl(monkeypatch):
    """astroquery with its transport patched: each name's reply, or the error that it raises."""
    sbdb_module, requests = map(pytest.importorskip, ("astroquery.jplsbdb", "requests"))
    replies = {
        "Alder": json.dumps(sbdb()),
        "588": json.dumps(sbdb("588 Birch", None)),
        "nobody": '{"message": "specified object was not found", "code": "200"}',
        "twin": '{"code": "300", "list": [{"pdes": "1", "name": "1 Twin"}, {"pdes": "2"}]}',
        "busy": "<html>Bad gateway</html>",
        "slow": requests.ReadTimeout(),
        "offline": requests.ConnectionError(),
    }

    def request(self, method, url, params, **_):
        assert (params["cov"], params["full-prec"]) == ("mat", "true")
        if isinstance(reply := replies[params["sstr"]], Exception):
            raise reply
        return types.SimpleNamespace(text=reply, status_code=502)

    monkeypatch.setattr(sbdb_module.SBDBClass, "_request", request)


def test_objects_by_name_come_with_their_uncertainty(jpl):
    found = look_up(["Alder", "588"])
    assert (found.names, found.centre) == (["Alder", "588 Birch"], "sun")
    with pytest.warns(UserWarning, match="correlations of 1 of the 2"):
        draws = cometary(js.clones(found, COUNT))
    assert_follows(draws[:COUNT], [*COMETARY.values()], SIGMAS)
    assert_allclose(np.cov((draws[COUNT:] / SIGMAS).T), np.eye(6), atol=0.04)


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("nobody", "not found"),
        ("twin", "ambiguous.*1 Twin; 2"),
        ("busy", "HTTP 502"),
        ("slow", "timed out"),
        ("offline", "check the network"),
    ],
)
def test_a_failed_look_up_is_one_line(jpl, name, text):
    with pytest.raises(js.InputError, match=f"^(?=.*'{name}').*{text}.*$"):
        look_up(["Alder", name])


def test_without_astroquery_the_error_says_how_to_get_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "astroquery.jplsbdb", None)
    with pytest.raises(js.InputError, match="pip install astroquery"):
        look_up(["Alder"])


def test_the_command_gives_each_object_its_clones_spreads_and_shares(run, jpl, monkeypatch):
    def osculating(system, states, t, **_):
        """In place of the theory: a is the osculating one, and beyond the nominal it librates."""
        a = np.asarray(js.Elements.from_state(system, states).a)
        is_held = a > a[0]
        orbits = blank_proper(np.where(is_held, js.Status.RESONANT, js.Status.SECULAR))
        return orbits._replace(a=a, resonance=np.outer(is_held, [7, 4]), perturber=3 + 0 * is_held)

    monkeypatch.setattr(js, "proper_elements", osculating)
    Path("in.json").write_text(json.dumps([sbdb(), sbdb("Birch", -COVARIANCE)]))
    options = ["--system", "giant-planets", "--clones", 400, "--clones-out", "clones.csv"]
    run("proper", "in.json", *options)
    (alder, birch), own = rows_of("proper.csv"), pd.read_csv("clones.csv")
    slopes = np.array([44, 1]) / 0.9
    assert float(alder["a_spread"]) == pytest.approx(
        np.sqrt(slopes @ COVARIANCE[:2, :2] @ slopes), 0.1
    )
    assert float(alder["a_spread"]) == pytest.approx(own.a[:400].std())
    share = float(alder["share_resonant"])
    assert share == pytest.approx(0.5, abs=0.08) == 1 - float(alder["share_secular"])
    assert alder["resonance_shares"] == f"7:4 with Neptune = {share:.4g}"
    assert (birch["status"], birch["share_invalid"], birch["clones"]) == ("invalid", "1.0", "0")
    assert "not positive" in birch["note"]
    assert own.clone[[0, 399, 400]].tolist() == [1, 400, 1]
    run("proper", "--object", "Alder", *options)
    # A batch of another size may round the clones' last digits differently.
    (alone,) = rows_of("proper.csv")
    assert float(alone.pop("a_spread")) == pytest.approx(float(alder.pop("a_spread")), rel=1e-12)
    assert alone == alder
    assert "give a FILE" in run("proper", code=2)
