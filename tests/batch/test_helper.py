import os
import signal
import subprocess
import sys

import numpy as np
import pytest

from jaxsec.batch.helper import in_helper


def test_a_closure_runs_in_another_process_whatever_it_prints():
    factor = 3.0
    scaled, process = in_helper(lambda x: (print("aside") or factor * x, os.getpid()))(np.ones(2))
    np.testing.assert_array_equal(scaled, [3, 3])
    assert process != os.getpid()


def test_an_error_comes_back_and_the_helper_goes_on():
    before = in_helper(os.getpid)()
    with pytest.raises(np.linalg.LinAlgError, match="Singular"):
        in_helper(np.linalg.inv)(np.zeros((2, 2)))
    assert in_helper(os.getpid)() == before


def test_a_helper_that_has_died_is_reported_and_replaced():
    os.kill(before := in_helper(os.getpid)(), signal.SIGKILL)
    with pytest.raises((EOFError, OSError), match="helper process has ended"):
        in_helper(os.getpid)()
    assert in_helper(os.getpid)() != before


def test_the_helper_ends_with_a_caller_that_is_killed():
    """It shares the caller's error stream, which therefore closes only when both have ended."""
    script = "import os; from jaxsec.batch.helper import in_helper as h; h(int)(); os._exit(7)"
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, timeout=120)
    assert (run.returncode, run.stderr) == (7, b"")
