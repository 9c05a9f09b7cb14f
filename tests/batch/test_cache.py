"""The cache on disk and the state of the process. Both are set once, so tests start their own."""

import os
import subprocess
import sys

import jax
import pytest

import jaxsec as js
from jaxsec.batch.cache import MOST_BYTES

START = """
import sys, jax, jaxsec
from jaxsec.batch.cache import prepare_jax

hits = []
jax.monitoring.register_event_listener(lambda name, **_: hits.append(name.endswith("cache_hits")))
"""
COMPILE = """
prepare_jax()
assert float(jax.jit(lambda x: 3 * x + 1)(2.0)) == 7
print(sum(hits))
"""


def run(script, home, **settings):
    """JAX's warnings about its cache are errors here."""
    environment = {k: v for k, v in os.environ.items() if not ("JAX_" in k and "CACHE" in k)}
    environment |= {"XDG_CACHE_HOME": str(home), "JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS": "0"}
    command = [sys.executable, "-W", "error::UserWarning", "-c", START + script]
    result = subprocess.run(
        command, env=environment | settings, capture_output=True, text=True, timeout=300
    )
    assert result.returncode == 0, result.stderr
    return result.stdout.strip()


def test_a_damaged_entry_heals_and_the_longest_unused_make_room(tmp_path):
    assert run(COMPILE, tmp_path) == "0"
    (entry,) = (tmp_path / "jaxsec").iterdir()
    entry.write_bytes(entry.read_bytes()[:100])
    old, newer = entry.with_name("old-cache"), entry.with_name("newer-cache")
    for date, path in enumerate((old, newer), start=1):
        with path.open("wb") as file:
            file.truncate(MOST_BYTES * 2 // 3)
        os.utime(path, (date, date))
    assert run(COMPILE, tmp_path) == "0"
    assert (old.exists(), newer.exists()) == (False, True)
    os.utime(entry, (0, 0))
    assert run(COMPILE, tmp_path) == "1"
    assert entry.stat().st_mtime > newer.stat().st_mtime


def test_the_users_own_folder_is_used_whenever_it_is_named(tmp_path):
    early, late = tmp_path / "early", tmp_path / "late"
    run(COMPILE, tmp_path, JAX_COMPILATION_CACHE_DIR=str(early))
    assert list(tmp_path.iterdir()) == [early]
    rename = f"jax.config.update('jax_compilation_cache_dir', {str(late)!r})"
    run(COMPILE + rename + COMPILE, tmp_path)
    assert [len(list(x.iterdir())) for x in (early, late, tmp_path / "jaxsec")] == [1, 1, 1]


FORK = """
import multiprocessing

def work(_):
    return jaxsec.integrate(jaxsec.SUN_JUPITER, [30, 0, 0, 0, 1, 0], [0, 1])

def check(_):
    prepare_jax()

with multiprocessing.get_context("fork").Pool(1) as pool:
    pool.map(check, [0])
jax.numpy.ones(1)
with multiprocessing.get_context("fork").Pool(1) as pool:
    try:
        pool.map(work, [0])
    except jaxsec.InputError as error:
        print(error)
"""


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_a_worker_forked_after_jax_has_run_is_refused(tmp_path):
    assert '"spawn"' in run(FORK, tmp_path, JAX_ENABLE_COMPILATION_CACHE="0")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("name", ["fli", "integrate"])
def test_single_precision_is_refused(name):
    arguments = js.SUN_JUPITER, [30, 0, 0, 0, 1.1, 0.1], 1 if name == "fli" else [0, 1]
    with jax.enable_x64(False), pytest.raises(js.InputError, match="float64"):
        getattr(js, name)(*arguments)
