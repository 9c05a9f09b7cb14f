"""Traces and tables that a later process takes from the disk."""

import functools
import os
import shutil
import subprocess
import sys
from pathlib import Path

import jax
import numpy as np
import pytest
from jax.tree_util import Partial

import jaxsec as js
from jaxsec.batch import kernels, memory
from jaxsec.orbits import kepler
from jaxsec.orbits.kepler import eccentric_anomaly, equation_of_centre
from jaxsec.secular import stepping
from jaxsec.symbolic.refined.table import refined_table
from tests.compiling import compilations


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setattr(memory, "cache_folder", lambda: tmp_path)
    return tmp_path


def later_process(function, *arrays):
    return memory.traced_once(kernels._apply, {})(Partial(function), *arrays)


def test_a_trace_is_made_once_and_again_if_it_is_damaged(folder, monkeypatch):
    traces, export = [], memory._exported
    monkeypatch.setattr(memory, "_exported", lambda *x: traces.append(1) or export(*x))
    mean, e = np.array([0.3, 2.0]), np.array([0.5, 0.9])
    for _ in range(2):
        anomaly = later_process(eccentric_anomaly, mean, e)
        np.testing.assert_allclose(anomaly - e * np.sin(anomaly), mean)
    assert len(traces) == 1
    (entry,) = folder.iterdir()
    entry.write_bytes(entry.read_bytes()[:-9])
    np.testing.assert_array_equal(later_process(eccentric_anomaly, mean, e), anomaly)
    assert len(traces) == 2


def test_a_released_kernel_comes_back_from_the_disk(folder):
    run = functools.partial(memory.traced_once(kernels._apply, {}), Partial(eccentric_anomaly))
    first = float(run(0.3, 0.5))
    for beyond, count in ((10_000, 0), (0, 1)):
        memory.release_kernels(beyond)
        with compilations() as compiled:
            assert float(run(0.3, 0.5)) == first
        assert len(compiled) == count and len([*folder.iterdir()]) == 1


def test_a_long_run_frees_the_kernel_that_was_unused_longest(folder):
    run = functools.partial(memory.traced_once(kernels._apply, {}), Partial(eccentric_anomaly))
    memory.release_kernels()
    with memory.few_kernels(2):
        for size in (1, 2, 1, 3):
            run(np.ones(size), 0.5)
    for size, count in ((1, 0), (3, 0), (2, 1)):
        with compilations() as compiled:
            run(np.ones(size), 0.5)
        assert len(compiled) == count


def test_another_function_shape_setting_or_source_is_another_entry(folder, monkeypatch):
    x = np.full(2, 0.1)
    later_process(equation_of_centre, x, x, x)
    later_process(eccentric_anomaly, x, x)
    later_process(eccentric_anomaly, x[:1], x[:1])
    with jax.default_matmul_precision("highest"):
        later_process(eccentric_anomaly, x, x)
    monkeypatch.setattr(memory, "_software", lambda: "edited")
    later_process(eccentric_anomaly, x, x)
    monkeypatch.setattr(stepping, "_LONGEST_STEP", 0.4)
    later_process(eccentric_anomaly, x, x)
    assert len(list(folder.iterdir())) == 6


def test_a_function_that_was_replaced_in_memory_leaves_no_stale_trace(folder, monkeypatch):
    with monkeypatch.context() as patched:
        patched.setattr(kepler, "equation_of_centre", lambda *_: 0.0)
        name = memory._place(eccentric_anomaly)
    assert name != memory._place(eccentric_anomaly) == memory._place(eccentric_anomaly)


EDITED = """
import pathlib, sys, jaxsec.orbits.kepler as kepler
from jaxsec.batch.memory import traced_once

path = pathlib.Path(kepler.__file__)
if "return 2 * jnp.arctan(" in path.read_text():
    path.write_text(path.read_text().replace("return 2 * jnp.arctan(", "return 20 * jnp.arctan("))
print(traced_once(kepler.equation_of_centre, {})(0.0, 1.0, 0.0))
"""


def test_source_that_changes_after_the_import_leaves_no_stale_trace(tmp_path):
    shutil.copytree(Path(js.__file__).parent, tmp_path / "jaxsec")
    environment = os.environ | {"JAXSEC_CACHE": str(tmp_path / "cache"), "PYTHONPATH": ""}
    values = [
        float(
            subprocess.check_output([sys.executable, "-c", EDITED], env=environment, cwd=tmp_path)
        )
        for _ in range(2)
    ]
    np.testing.assert_allclose(values, [np.pi / 2, 5 * np.pi])
    assert len(list(tmp_path.rglob("*-memory"))) == 1


def doubled(x):
    return 2 * x


def test_a_users_function_is_never_kept(folder):
    disguised = functools.wraps(jax.numpy.sin)(lambda x: 2 * x)
    for function in (jax.jit(doubled), jax.jit(functools.partial(doubled)), disguised):
        assert later_process(function, np.ones(1)) == 2
    assert later_process(doubled, np.ones(1)) == 2 and later_process(lambda x: -x, 1.0) == -1
    assert memory.recalled(doubled, 2) == 4 and not list(folder.iterdir())


def test_a_table_is_read_back_and_not_made_again(folder):
    table = memory.recalled(refined_table, 4, 1, 2)
    refined_table.cache_clear()
    np.testing.assert_equal(memory.recalled(refined_table, 4, 1, 2), table)
    assert refined_table.cache_info().misses == 0


def test_a_later_process_can_run_a_trace_that_calls_lapack(tmp_path):
    script = (
        "import jax, numpy as np; from jaxsec.batch.memory import traced_once;"
        "assert (traced_once(jax.numpy.linalg.solve, {})(2 * np.eye(2), np.ones(2)) == 0.5).all()"
    )
    environment = os.environ | {"JAXSEC_CACHE": str(tmp_path)}
    for _ in range(2):
        subprocess.run([sys.executable, "-c", script], env=environment, check=True)
    assert len(list(tmp_path.rglob("*-memory"))) == 1


def test_a_process_whose_source_has_changed_reads_no_entry_either(folder, monkeypatch):
    assert memory._place(eccentric_anomaly).parent == folder
    monkeypatch.setattr(memory, "source_stamps", dict)
    assert memory._place(eccentric_anomaly) is None
