"""The cache on disk and the state of the process. Both are set once, so tests start their own."""

import errno
import os
import subprocess
import sys
from types import SimpleNamespace

import jax
import pytest

import jaxsec as js
from jaxsec.batch import cache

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
    environment = {k: v for k, v in os.environ.items() if not ("JAX" in k and "CACHE" in k)}
    environment |= {"XDG_CACHE_HOME": str(home), "JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS": "0"}
    command = [sys.executable, "-W", "error::UserWarning", "-c", START + script]
    result = subprocess.run(
        command, env=environment | settings, capture_output=True, text=True, timeout=300
    )
    assert result.returncode == 0, result.stderr
    return result.stdout.strip()


def entries(folder):
    return sorted(folder.glob("*-cache"))


def test_a_damaged_entry_heals_and_a_whole_one_is_used(tmp_path):
    assert run(COMPILE, tmp_path) == "0"
    (entry,) = entries(tmp_path / "jaxsec")
    entry.write_bytes(entry.read_bytes()[:100])
    assert [run(COMPILE, tmp_path) for _ in range(2)] == ["0", "1"]


def test_the_longest_unused_make_room_and_other_files_stay(tmp_path):
    paths = [
        tmp_path / name for name in ("notes-cache", "0" * 64 + "-memory", "1" * 64 + "-memory")
    ]
    for date, path in enumerate(paths, start=1):
        with path.open("wb") as file:
            file.truncate(cache.MOST_BYTES * 2 // 3)
        os.utime(path, (date, date))
    planted = tmp_path / ("2" * 64 + "-memory")
    planted.touch()
    planted.chmod(0o666)
    cache._sweep(tmp_path)
    assert [path.exists() for path in (*paths, planted)] == [True, False, True, False]


@pytest.fixture
def opened(monkeypatch):
    """Open a folder as a new process would, and leave this one's cache alone."""
    settings = {}
    fresh = jax.config.values | {cache._FOLDER: None, "jax_enable_compilation_cache": True}
    config = SimpleNamespace(values=fresh, update=settings.__setitem__)
    monkeypatch.setattr(cache, "jax", SimpleNamespace(config=config))

    def opened(name):
        monkeypatch.setenv("JAXSEC_CACHE", str(name))
        folder = cache._open.__wrapped__()
        assert settings.get(cache._FOLDER) == (folder and str(folder))
        return folder

    return opened


def test_the_variable_names_the_folder_or_turns_the_cache_off(opened, tmp_path):
    assert opened("off") is None
    assert opened(folder := tmp_path / "new" / "one") == folder
    assert folder.stat().st_mode & 0o777 == 0o700


@pytest.mark.parametrize("shared", [".", "cache"])
def test_a_folder_that_others_can_write_or_replace_is_not_used(opened, tmp_path, shared):
    (tmp_path / "cache").mkdir()
    (tmp_path / shared).chmod(0o777)
    with pytest.warns(UserWarning, match="others can write.*JAXSEC_CACHE") as seen:
        assert opened(tmp_path / "cache") is None
    assert len(seen) == 1


def test_a_read_only_folder_costs_one_line(opened, tmp_path, monkeypatch):
    """The system's refusal is patched in, since no folder is read-only to root."""

    def refuse(**_):
        raise OSError(errno.EROFS, "Read-only file system")

    monkeypatch.setattr(cache.tempfile, "TemporaryFile", refuse)
    with pytest.warns(UserWarning, match="takes nothing new .Read-only") as seen:
        cache.write_entry(opened(tmp_path) / "entry", b"never")
    assert len(seen) == 1 and not [*tmp_path.iterdir()]


FULL = """
import resource, warnings
from jaxsec.orbits.kepler import eccentric_anomaly
from jaxsec.batch.memory import traced_once

{before}
warnings.simplefilter("always")
warnings.showwarning = lambda message, *_: print(message)
prepare_jax()
{after}
for count in (1, 2):
    traced_once(eccentric_anomaly, {{}})(jax.numpy.ones(count), 0.5)
"""


@pytest.mark.parametrize("when", ["before", "after"])
def test_a_full_disk_costs_one_line_and_leaves_no_files(tmp_path, when):
    limit = {"before": "", "after": "", when: "resource.setrlimit(resource.RLIMIT_FSIZE, (99, 99))"}
    (line,) = run(FULL.format(**limit), tmp_path).splitlines()
    assert "takes nothing new" in line
    assert {path.name for path in (tmp_path / "jaxsec").iterdir()} <= {".checked"}


def test_the_users_own_folder_is_used_whenever_it_is_named(tmp_path):
    early, late = tmp_path / "early", tmp_path / "late"
    run(COMPILE, tmp_path, JAX_COMPILATION_CACHE_DIR=str(early))
    assert list(tmp_path.iterdir()) == [early]
    rename = f"jax.config.update('jax_compilation_cache_dir', {str(late)!r})"
    run(COMPILE + rename + COMPILE, tmp_path)
    assert [len(entries(x)) for x in (early, late, tmp_path / "jaxsec")] == [1, 1, 1]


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
