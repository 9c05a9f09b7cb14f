"""How long a newcomer waits: whole processes on two cores, with nothing compiled.

    python experiments/benchmarks/cold_start.py [FILE] [--earlier FOLDER]

FILE has barycentric ecliptic elements in au. Without it the orbits are seeded. FOLDER is a checkout
of an earlier release, which then runs the same jobs. On a busy machine, trust the CPU times.
"""

import argparse
import resource
import tempfile
from pathlib import Path

import numpy as np
from _processes import keep_to_cores, run_python
from kuiper_speed import READING, seeded_file

ROUNDS = 7
IMPORTS = ["-c", "import jax, diffrax, sympy, matplotlib.pyplot"]
KEPLER_16_B = """import jaxsec as js
state = js.Elements(0.7048, 0.0069, 0.005, 1.0, 2.0, 3.0).to_state(js.KEPLER_16)
assert js.proper_elements(js.KEPLER_16, state).status == js.Status.SECULAR
"""


def cold(words: list[str], source: Path | None = None) -> np.ndarray:
    """Wall and CPU seconds."""
    before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    with tempfile.TemporaryDirectory() as folder:
        wall, _ = run_python(words, Path(folder), source)
    return np.array([wall, sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before])


def report(job: str, ours: np.ndarray, peer: str, theirs: np.ndarray) -> None:
    print(f"{job}, against {peer}:")
    for clock, own, other in zip(("wall", "CPU"), ours, theirs, strict=True):
        print(f"  {clock}: {own:.1f} s and {other:.1f} s, ratio {own / other:.2f}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", nargs="?", type=Path)
    parser.add_argument("--earlier", type=Path)
    given = parser.parse_args()
    keep_to_cores(2)
    rounds = np.array([[cold(x) for x in (["-c", KEPLER_16_B], IMPORTS)] for _ in range(ROUNDS)])
    first, imports = np.median(rounds, 0)
    report("Kepler-16 b", first, "the imports", imports)
    print("  wall, in each round:", (rounds[:, 0, 0] / rounds[:, 1, 0]).round(1), flush=True)
    with tempfile.TemporaryDirectory() as folder:
        file = Path(given.file or seeded_file(folder)).resolve()
        words = ["-m", "jaxsec", "proper", str(file), *READING.split()]
        catalogue = cold(words)
        print("jaxsec proper: {:.0f} s wall, {:.0f} s CPU".format(*catalogue), flush=True)
        again = [run_python(words, Path(folder, "kept"))[0] for _ in range(2)][1]
        print(f"  with all compiled: {again:.0f} s wall", flush=True)
        if given.earlier:
            earlier = cold(["-c", KEPLER_16_B], given.earlier)
            report("Kepler-16 b", first, "the earlier release", earlier)
            report("jaxsec proper", catalogue, "the earlier release", cold(words, given.earlier))


if __name__ == "__main__":
    main()
