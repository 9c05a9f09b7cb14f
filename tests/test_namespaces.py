"""The public modules load on first use, like the other names."""

import subprocess
import sys


def test_they_can_be_the_first_names_that_a_process_uses():
    subprocess.run([sys.executable, "-c", "from jaxsec import symbols, terms"], check=True)


def test_the_theories_start_without_sympy():
    script = "import sys, jaxsec; jaxsec.propagate; sys.exit('sympy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0
