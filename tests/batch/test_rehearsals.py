import threading
import time

import jax
import numpy as np
import pytest

from jaxsec import runtime
from jaxsec.batch import rehearsals
from jaxsec.batch.chunks import in_chunks
from jaxsec.batch.kernels import Kernel
from jaxsec.batch.memory import few_kernels
from jaxsec.batch.rehearsals import rehearsing
from jaxsec.batch.tracing import first_lane, is_traced
from jaxsec.batch.workers import is_abandoned

ROWS, ALL = np.arange(3.0), np.ones(3, bool)


@pytest.fixture(autouse=True)
def two_cores(monkeypatch):
    monkeypatch.setattr(rehearsals, "usable_cores", lambda: 2)


def new_kernel(traces):
    def doubled(x):
        traces.append(threading.current_thread())
        return 2 * x

    kernel = Kernel.of(doubled)
    return lambda rows=ROWS: in_chunks(kernel, ALL, rows)


def test_a_later_kernel_is_compiled_by_another_thread_and_its_failure_is_dropped():
    first, later, done = new_kernel([]), new_kernel(traces := []), threading.Event()

    def stage():
        later()
        done.set()
        raise ValueError("a wrong guess")

    waits = len(runtime.compiling)
    with rehearsing(ROWS, stage):
        first()
        assert done.wait(60)
        np.testing.assert_array_equal(later(), 2 * ROWS)
    assert traces and threading.current_thread() not in traces
    assert len(runtime.compiling) == waits + 1


def test_nothing_is_rehearsed_for_known_kernels_traced_rows_or_in_a_long_run():
    known, begun = new_kernel([]), []
    known()

    def rehearsed(job, rows=ROWS):
        with rehearsing(rows, lambda: begun.append(job)):
            return job(rows)

    rehearsed(known)
    jax.vmap(lambda rows: rehearsed(new_kernel([]), rows))(ROWS[None])
    with few_kernels(1000):
        rehearsed(new_kernel([]))
    assert not begun
    rehearsed(new_kernel([]))
    assert len(begun) == 1


def test_a_rehearsal_that_nobody_waits_for_runs_no_more_kernels():
    later = new_kernel(traces := [])

    def stage():
        while not is_abandoned():
            time.sleep(0.01)
        later()

    with rehearsing(ROWS, stage):
        new_kernel([])()
    assert not traces


def test_the_first_lane_of_nested_vmaps_can_be_read():
    seen = []

    def row(x):
        seen.append(first_lane((x, ROWS)))
        return x

    jax.vmap(jax.vmap(row))(1 + np.arange(24.0).reshape(2, 3, 4))
    assert not is_traced(seen)
    np.testing.assert_array_equal(seen[0][0], [1, 2, 3, 4])
    np.testing.assert_array_equal(seen[0][1], ROWS)
