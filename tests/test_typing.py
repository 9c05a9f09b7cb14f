"""A type checker, and so an editor, can follow the public names."""

import re
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parent.parent
SCRIPT = """\
import jaxsec as js

state = js.Elements(30, 0.3, i=0.5).to_state(js.SUN_JUPITER)
result = js.propagate(js.SUN_JUPITER, state, [0, 1000])
reveal_type(result.states)
reveal_type(js.Elements.from_state(js.SUN_JUPITER, result.states).a)
result.staets
js.propagate("sun-jupiter", state, [0, 1000])
js.propogate
"""
# Reading these libraries would take ten times as long as the rest.
SKIPPED = "astropy dask diffrax distributed equinox jax matplotlib pandas rich sympy typer xarray"
SETTINGS = f"""\
[mypy]
follow_imports = silent
mypy_path = {ROOT}
[mypy-{",".join(f"{name}.*" for name in SKIPPED.split())}]
follow_imports = skip
follow_imports_for_stubs = True
"""


def test_mypy_knows_the_results_and_rejects_mistakes(tmp_path):
    assert (ROOT / "jaxsec/py.typed").is_file()
    (tmp_path / "script.py").write_text(SCRIPT)
    (tmp_path / "mypy.ini").write_text(SETTINGS)
    command = [sys.executable, "-m", "mypy", "script.py"]
    output = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True).stdout
    said = {int(line): text for line, text in re.findall(r"script.py:(\d+): (.*)", output)}
    assert sorted(said) == [5, 6, 7, 8, 9], output
    assert "ndarray" in said[5] and "ndarray" in said[6]
    assert 'has no attribute "staets"' in said[7]
    assert "[arg-type]" in said[8] and '"propogate"' in said[9]
