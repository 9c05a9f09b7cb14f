"""A catalogue in chunks: what travels, what is stored, and what the user is told meanwhile."""

import json
import pickle
import shutil
import threading
from itertools import groupby

import jax
import numpy as np
import pytest

import jaxsec as js
from jaxsec.batch import runner, workers
from jaxsec.cli import progress
from jaxsec.secular.proper import blank_proper
from jaxsec.theories import long_runs
from tests.reference import DATA

SYSTEM = js.System(1.0, 1e-3, 1.0)
RELEASE = DATA / "release-0.2.0"


@pytest.fixture
def no_theory(monkeypatch):
    """Each row's proper a is its x times its mu."""

    def proper_orbit(theory, states, t):
        return blank_proper(np.ones(len(t), int))._replace(a=states[:, 0] * theory.system.mu)

    monkeypatch.setattr(long_runs, "proper_orbit", proper_orbit)


@pytest.mark.parametrize("rows", [1000, 10_000])
def test_a_task_carries_its_own_rows_and_binaries(rows, no_theory, monkeypatch):
    sizes = []

    def cluster(task, groups, address, given):
        for group in groups:
            sizes.append(len(pickle.dumps((task, given(group)))))
            yield group, task(given(group))

    monkeypatch.setattr(runner, "run_on_dask", cluster)
    states, mu = (
        np.random.default_rng(0).random((2, rows // 2, 6)),
        np.linspace(0.1, 0.5, rows // 2),
    )
    found = js.proper_elements(js.System(1.0, mu, 1.0), states, scheduler="here")
    np.testing.assert_array_equal(found.a, states[..., 0] * mu)
    assert 88 * rows < sum(sizes) < 150 * rows


def test_chunks_are_stored_by_name_and_another_theory_computes_anew(
    tmp_path, no_theory, monkeypatch
):
    def found():
        counts, checkpoint = [], js.Checkpoint(tmp_path)
        settings = {"checkpoint": checkpoint, "progress": lambda done, _: counts.append(done)}
        js.proper_elements(SYSTEM, np.ones((40, 6)), **settings)
        return counts[0]

    assert [found(), found()] == [0, 3]
    assert {"a", "mean.e", "libration.period", "host"} <= {*np.load(next(tmp_path.rglob("*.npz")))}
    monkeypatch.setattr(long_runs, "THEORY_VERSION", long_runs.THEORY_VERSION + 1)
    with pytest.warns(UserWarning, match="computed again"):
        assert found() == 0


def test_many_rows_wait_on_the_disk_and_are_computed_once(tmp_path, no_theory, monkeypatch):
    events, theory = [], long_runs.proper_orbit
    monkeypatch.setattr(long_runs, "_MANY_ROWS", 99)
    monkeypatch.setattr(long_runs, "release_all", lambda: events.append(0))
    monkeypatch.setattr(
        long_runs, "proper_orbit", lambda *x: events.append(len(x[2])) or theory(*x)
    )
    states = np.random.default_rng(0).random((100, 6))
    found = js.proper_elements(SYSTEM, states, checkpoint=js.Checkpoint(tmp_path))
    np.testing.assert_array_equal(found.a, states[:, 0] * SYSTEM.mu)
    assert sum(events) == 100 and events[-1] == 0


def test_the_zones_come_one_by_one_and_a_chunk_samples_all_of_its_own():
    a = np.sort(np.random.default_rng(0).uniform(2.1, 3.3, 4000))
    a[::50], a[1::50] = 44.0, 5.2
    states = np.array(js.Elements(a, 0.1, M=a * 100).to_state(js.SOLAR_SYSTEM))
    states[7] = np.nan
    zones = long_runs._members(long_runs.Rows(js.SOLAR_SYSTEM, states, 0 * a), 16)
    assert sorted(np.concatenate([rows for zone in zones for rows in zone])) == [*range(4000)]
    assert [len(zone) for zone in zones[:3]] == [240, 5, 5]
    assert {*a[np.concatenate(zones[1])], *a[np.concatenate(zones[2])]} == {5.2, 44.0}
    assert min(np.ptp(a[rows]) for rows in zones[0]) > 0.9


def test_a_huge_catalogue_frees_the_kernels_between_its_zones(tmp_path, monkeypatch):
    a, events, steps = np.resize([2.5, 2.6, 44.0], 120), [], []

    def theory(plan, states, t):
        events.append(round(np.linalg.norm(states[:, :3], axis=1).max(), -1))
        return blank_proper(np.zeros(len(t), int))._replace(a=states[:, 0])

    monkeypatch.setattr(long_runs, "_MANY_ROWS", 99)
    monkeypatch.setattr(long_runs, "release_all", lambda: events.append("freed"))
    monkeypatch.setattr(long_runs, "proper_orbit", theory)
    states = np.asarray(js.Elements(a, 0.01, M=np.arange(120)).to_state(js.SOLAR_SYSTEM))
    settings = {"checkpoint": js.Checkpoint(tmp_path), "progress": lambda *x: steps.append(x)}
    np.testing.assert_array_equal(
        js.proper_elements(js.SOLAR_SYSTEM, states, **settings).a, states[:, 0]
    )
    assert [x for x, _ in groupby(events)] == ["freed", 0, "freed", 40, "freed"]
    assert steps == sorted(steps) and steps[-1] == (8, 8)


def test_proper_elements_that_release_0_2_0_began_equal_a_fresh_run(tmp_path):
    folder = shutil.copytree(RELEASE / "checkpoint", tmp_path / "saved")
    before = {path: path.read_bytes() for path in folder.glob("*/*")}
    states = js.Elements(np.array([60.3, 1.2, 70.1, 80.7, 90.2]), 0.2, 0.3).to_state(1.0)
    with pytest.warns(UserWarning, match="version 1 of the theory.*left alone"):
        resumed = js.proper_elements(SYSTEM, states, checkpoint=(saved := js.Checkpoint(folder)))
    assert np.isfinite(resumed.g).sum() == 4
    jax.tree.map(np.testing.assert_array_equal, resumed, js.proper_elements(SYSTEM, states))
    saved.remove()
    assert {path: path.read_bytes() for path in folder.glob("*/*")} == before


def test_maps_of_release_0_2_0_open_and_resume(tmp_path):
    checkpoint, counts = js.Checkpoint(shutil.copytree(RELEASE / "checkpoint", tmp_path / "x")), []
    grid = {"a": np.linspace(2, 3, 33), "e": np.linspace(0, 0.1, 32), "periods": 3}
    resumed = js.fli_map(
        SYSTEM, **grid, checkpoint=checkpoint, progress=lambda *x: counts.append(x)
    )
    assert counts == [(1, 2), (2, 2)]
    saved = js.load_map(RELEASE / "map.nc").fli
    np.testing.assert_allclose(saved, resumed.fli[::31, ::16], atol=1e-6, equal_nan=False)


@pytest.mark.parametrize("scheme", ["refined", "paper"])
def test_a_normal_form_of_release_0_2_0_gives_the_numbers_that_it_gave(scheme):
    form = js.load_normal_form(RELEASE / f"normal-form-{scheme}.npz")
    saved = json.loads((RELEASE / "numbers.json").read_text())
    state, own = np.array(saved["state"]), saved[scheme]
    np.testing.assert_allclose(form.to_mean(state) - state, own["mean"] - state, atol=1e-11)
    assert form.evaluate_hamiltonian(state) == pytest.approx(own["hamiltonian"], rel=1e-12)


def test_a_worker_starts_no_pool_of_its_own(monkeypatch):
    def threads(_):
        return {
            thread for _, thread in workers.run_locally(lambda _: threading.get_ident(), [0, 1])
        }

    monkeypatch.setattr(workers, "usable_cores", lambda: 4)
    assert threading.get_ident() not in threads(None)
    nested = workers.run_locally(lambda _: threads(None) == {threading.get_ident()}, [0, 1])
    assert [alone for _, alone in nested] == [True, True]


def test_one_slow_chunk_holds_up_no_other(monkeypatch):
    monkeypatch.setattr(workers, "usable_cores", lambda: 2)
    rest_done, order = threading.Event(), []
    for k, _ in runner.run_chunks(lambda k: {"x": k or rest_done.wait(30)}, 9, {}):
        order.append(k)
        if len(order) == 8:
            rest_done.set()
    assert order == [*range(1, 9), 0]


def test_the_workers_wait_for_a_slow_caller(monkeypatch):
    monkeypatch.setattr(workers, "usable_cores", lambda: 2)
    begun = []
    for taken, _ in enumerate(workers.run_locally(begun.append, range(100))):
        threading.Event().wait(0.002)
        assert len(begun) <= taken + 16
    assert len(begun) == 100


def test_groups_begin_and_end_small():
    groups = runner._groups(list(range(200)), 16, 2, tapered=True)
    assert [k for group in groups for k in group] == list(range(200))
    assert [len(groups[0]), max(map(len, groups)), len(groups[-1])] == [1, 16, 1]


def test_the_time_left_leaves_out_the_compilation(monkeypatch, capsys):
    with progress.progress_bar("Work") as report:
        for now, done in ((0, 0), (100, 1), (100.1, 2), (153, 3)):
            monkeypatch.setattr(progress, "compiling", [50 * progress.usable_cores()] * (done > 2))
            monkeypatch.setattr(progress.time, "monotonic", lambda now=now: now)
            report(done, 203)
    assert capsys.readouterr().err.splitlines()[-1] == "Work: 1%, about 10 min left"
