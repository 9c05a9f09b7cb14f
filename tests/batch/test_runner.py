"""Checkpoints, devices and clusters all give the map that a plain run gives."""

import os
import shutil
import signal
import socket
import subprocess
import sys
import time
from dataclasses import replace

import numpy as np
import pytest
import xarray as xr

import jaxsec as js
from jaxsec.batch import runner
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
from jaxsec import runtime
from jaxsec.cli.main import main

runtime.usable_cores = lambda: 1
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


ON_TWO_DEVICES = """
from jaxsec.cli.main import main
from jaxsec.direct import fli

run, devices = fli._run_on_cpu, set()

def spy(*arguments):
    results = run(*arguments)
    devices.update(results[0].devices())
    return results

fli._run_on_cpu = spy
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


def test_a_cluster_that_loses_a_worker(plain):
    import distributed

    with (
        distributed.LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address="127.0.0.1:0",
            scheduler_kwargs={"dashboard": False},
        ) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        address, pid = client.run(os.getpid).popitem()

        def kill_a_worker(done, total):
            if done == 2:
                os.kill(pid, signal.SIGKILL)

        dataset = fli_map(
            JUPITER, **GRID, scheduler=cluster.scheduler_address, progress=kill_a_worker
        )
        assert address not in client.nthreads()
    xr.testing.assert_identical(dataset, plain)


def test_a_missing_scheduler_or_dask_is_named(monkeypatch):
    monkeypatch.setattr(runner, "_CONNECT_SECONDS", 0.2)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        for bad in (address, address + "x", address.replace("tcp", "tpc")):
            with pytest.raises(js.InputError, match="no Dask scheduler"):
                fli_map(**SMALL, scheduler=bad)
        monkeypatch.setitem(sys.modules, "distributed", None)
        with pytest.raises(js.InputError, match=r"\[cluster\]"):
            fli_map(**SMALL, scheduler=address)
