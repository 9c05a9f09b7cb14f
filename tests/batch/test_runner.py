"""Checkpoints, devices and clusters all give the map that a plain run gives."""

import json
import os
import shutil
import signal
import socket
import subprocess
import sys
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import jaxsec as js
from jaxsec.batch import cluster, runner
from jaxsec.cli.fli_map import resumable
from jaxsec.io.checkpoint import Checkpoint
from jaxsec.io.maps import load_map
from jaxsec.maps.fli_map import fli_map
from tests.reference import DATA

JUPITER = replace(js.SUN_JUPITER, e1=0.0)
GRID = {"a": np.linspace(10, 20, 96), "e": np.linspace(0, 0.4, 96), "central_mass": "primary"}
OPTIONS = ["fli-map", "--a", "10:20", "--e", "0:0.4", "--cells", "96x96"]
SMALL = {"system": JUPITER, "a": np.linspace(10, 20, 64), "e": np.linspace(0, 0.4, 64)}


@pytest.fixture(scope="module")
def plain():
    return fli_map(JUPITER, **GRID)


def chunks_found(folder, **settings):
    counts = []
    dataset = fli_map(
        **SMALL | {"periods": 2} | settings,
        checkpoint=Checkpoint(folder),
        progress=lambda done, total: counts.append(done),
    )
    return counts[0], dataset


# With many cores all chunks would end at once, and no signal could come between them.
ON_ONE_CORE = """
import signal
from jaxsec import runtime
from jaxsec.cli.main import main

runtime.usable_cores = lambda: 1
signal.signal(signal.SIGINT, signal.default_int_handler)  # A background job ignores it.
main()
"""


def test_resumes_after_ctrl_c_and_after_kill_9(plain, tmp_path):
    def saved():
        return {path: path.stat().st_mtime_ns for path in tmp_path.glob("*/*/chunk-*.npz")}

    command = [sys.executable, "-c", ON_ONE_CORE, *OPTIONS]
    for stop, code in ((signal.SIGINT, 130), (signal.SIGKILL, -9)):
        before = saved()
        with subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.PIPE, text=True) as process:
            while len(saved()) == len(before) and process.poll() is None:
                time.sleep(0.005)
            process.send_signal(stop)
            assert "Traceback" not in process.communicate()[1]
        assert process.returncode == code
        assert saved().items() > before.items()
    last = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True)
    assert "FLI map: 0%" not in last.stderr
    xr.testing.assert_equal(load_map(tmp_path / "fli-map.nc"), plain)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["fli-map.nc", "fli-map.png"]


def test_other_settings_never_reuse_or_remove_a_checkpoint(tmp_path):
    assert chunks_found(tmp_path)[0] == 0
    for change in [
        {"system": replace(JUPITER, mu=1e-3)},
        {"a": np.nextafter(SMALL["a"], 0)},
        {"M": 0.1},
        {"central_mass": "primary"},
        {"periods": 3},
        {"tangent": [1, 0, 0, 0, 0, 0]},
        {"rtol": 1e-8},
        {"max_steps": 1000},
    ]:
        assert chunks_found(tmp_path, **change)[0] == 0
    other = Checkpoint(tmp_path)
    fli_map(**SMALL, periods=1, checkpoint=other)
    other.remove()
    assert chunks_found(tmp_path)[0] == 4


def test_damaged_chunks_are_computed_again(tmp_path):
    _, whole = chunks_found(tmp_path)
    empty, cut, flipped, _ = tmp_path.glob("*/chunk-*.npz")
    empty.write_bytes(b"")
    cut.write_bytes(cut.read_bytes()[:500])
    content = bytearray(flipped.read_bytes())
    content[1000] ^= 1
    flipped.write_bytes(content)
    found, mended = chunks_found(tmp_path)
    assert found == 1
    xr.testing.assert_identical(mended, whole)


def test_a_saved_checkpoint_of_version_1_resumes(tmp_path):
    shutil.copytree(DATA / "checkpoint-v1", tmp_path / "saved")
    chunks = runner.run_chunks(
        lambda k: {"values": np.zeros(1)},
        2,
        {"a": np.array([6.0, 7.5])},
        checkpoint=Checkpoint(tmp_path / "saved"),
    )
    assert {k: chunk["values"].tolist() for k, chunk in chunks} == {0: [0.0], 1: [2.5, 3.5]}


def test_a_map_that_release_0_1_0_began_is_finished(tmp_path):
    shutil.copytree(DATA / "checkpoint-0.1.0", tmp_path / "saved")
    grid = {"a": np.linspace(2, 3, 33), "e": np.linspace(0, 0.1, 32), "periods": 3}
    system, checkpoint, counts = js.System(1.0, 0.001, 1.0), Checkpoint(tmp_path / "saved"), []
    resumed = fli_map(system, **grid, checkpoint=checkpoint, progress=lambda *x: counts.append(x))
    assert counts == [(1, 2), (2, 2)]
    # That release took other steps, so its cells are kept as they are, and agree to the tolerance.
    (saved,) = (DATA / "checkpoint-0.1.0").rglob("chunk-*.npz")
    assert np.isin(np.load(saved)["values"], resumed.fli).all()
    xr.testing.assert_allclose(resumed, fli_map(system, **grid), atol=1e-5, rtol=0)
    checkpoint.remove()
    assert not list(tmp_path.iterdir())


def test_a_later_release_resumes(tmp_path, monkeypatch):
    chunks_found(tmp_path)
    monkeypatch.setattr(js, "__version__", "9.0.0")
    found, dataset = chunks_found(tmp_path)
    assert (found, dataset.attrs["jaxsec"]) == (4, "9.0.0")


ON_TWO_DEVICES = """
from jaxsec.cli.main import main
from jaxsec.direct import queues

run, devices = queues._run, set()

def spy(*arguments):
    results = run(*arguments)
    devices.update(results[0].devices())
    return results

queues._run = spy
try:
    main()
finally:
    print(len(devices), "devices")
"""


def test_all_local_devices_work_on_the_map(plain, tmp_path):
    result = subprocess.run(
        [sys.executable, "-c", ON_TWO_DEVICES, *OPTIONS],
        cwd=tmp_path,
        env=os.environ | {"JAX_NUM_CPU_DEVICES": "2", "JAX_PLATFORMS": "cpu"},
        capture_output=True,
        text=True,
        check=True,
    )
    assert result.stdout.endswith("2 devices\n")
    xr.testing.assert_equal(load_map(tmp_path / "fli-map.nc"), plain)


@pytest.fixture(scope="module")
def client():
    import distributed

    with (
        distributed.LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address="127.0.0.1:0",
            scheduler_kwargs={"dashboard": False, "allowed_failures": 1},
        ) as local,
        distributed.Client(local, set_as_default=False) as client,
    ):
        yield client


def test_a_worker_of_another_version_is_refused(client, tmp_path):
    def pretend(version):
        js.__version__ = version

    client.run(pretend, "0.1.0")
    try:
        with pytest.raises(js.InputError, match=r"worker has jaxsec 0\.1\.0"):
            fli_map(**SMALL, scheduler=client.scheduler.address, checkpoint=Checkpoint(tmp_path))
    finally:
        client.run(pretend, js.__version__)
    assert not list(tmp_path.iterdir())


def test_a_task_keeps_to_its_workers_one_core(client):
    def cores(_):
        from jaxsec.batch.workers import local_workers

        names = [path.read_text() for path in Path("/proc/self/task").glob("*/comm")]
        return {"pool": len(local_workers()), "xla": sum("XLAEigen" in name for name in names)}

    fli_map(**SMALL, periods=1, scheduler=client.scheduler.address)
    found = dict(runner.run_chunks(cores, 2, {}, scheduler=client.scheduler.address))
    assert all(x["pool"] == 1 and x["xla"] <= 2 for x in found.values()), found


def test_a_cluster_that_loses_a_worker(client, plain):
    address, pid = client.run(os.getpid).popitem()

    def kill_a_worker(done, total):
        if done == 2:
            os.kill(pid, signal.SIGKILL)

    dataset = fli_map(JUPITER, **GRID, scheduler=client.scheduler.address, progress=kill_a_worker)
    assert address not in client.nthreads()
    xr.testing.assert_identical(dataset, plain)


def stopped_run(address, folder, message, last_chunk):
    """Chunk 1 calls `last_chunk` once chunk 0 is on disk, from where a later run must take it."""

    def task(k):
        while k and not any(folder.glob("*/*/chunk-0.npz")):
            time.sleep(0.01)
        return last_chunk() if k else {"by": np.array("the cluster")}

    with (
        pytest.raises(js.InputError, match=f"^[^\n]*{message}[^\n]*resumes[^\n]*$"),
        resumable(folder / "out.nc") as checkpoint,
    ):
        list(runner.run_chunks(task, 2, {}, checkpoint=checkpoint, scheduler=address))
    again = runner.run_chunks(lambda k: {"by": np.array("me")}, 2, {}, checkpoint=checkpoint)
    assert {k: chunk["by"] for k, chunk in again} == {0: "the cluster", 1: "me"}


def test_a_chunk_that_kills_its_workers_ends_in_one_line(client, tmp_path):
    client.wait_for_workers(2)
    stopped_run(client.scheduler.address, tmp_path, "killed every", lambda: os._exit(1))


def test_a_lost_scheduler_ends_in_one_line(tmp_path):
    card = tmp_path / "scheduler.json"
    dask = [sys.executable, "-m", "dask"]
    local = (
        f"--host 127.0.0.1 --no-dashboard --dashboard-address 127.0.0.1:0 --scheduler-file {card}"
    )
    with (
        subprocess.Popen([*dask, "scheduler", "--port", "0", *local.split()]) as scheduler,
        subprocess.Popen([*dask, "worker", "--no-nanny", "--nthreads=2", *local.split()]) as worker,
    ):
        try:
            while not (card.exists() and card.read_text().endswith("}")):
                assert scheduler.poll() is None
                time.sleep(0.05)
            address, pid = json.loads(card.read_text())["address"], scheduler.pid
            stopped_run(address, tmp_path, "was lost", lambda: os.kill(pid, signal.SIGKILL))
        finally:
            scheduler.kill()
            worker.kill()


def test_a_missing_scheduler_or_dask_is_named(monkeypatch):
    monkeypatch.setattr(cluster, "_CONNECT_SECONDS", 0.2)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        for bad in (address, address + "x", address.replace("tcp", "tpc")):
            with pytest.raises(js.InputError, match="no Dask scheduler"):
                fli_map(**SMALL, scheduler=bad)
        monkeypatch.setitem(sys.modules, "distributed", None)
        with pytest.raises(js.InputError, match=r"\[cluster\]"):
            fli_map(**SMALL, scheduler=address)
