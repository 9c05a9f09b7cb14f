"""Reading, planning and writing in `jaxsec proper`, on made-up MPC files, from a cold start.

Planning finds each row's host and screens its orbit. Random numbers then stand in for the proper
elements: they take the same memory, and have all their digits.
"""

import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from _processes import keep_to_cores, run_python

BLOCK = 20_000
LINE = (
    "{0:07d} 15.00  0.15 K2669 {1:9.5f}  {2:9.5f}  {3:9.5f}  {4:9.5f}  {5:9.7f}  0.20000000 "
    "{6:11.7f}  0 MPO000000   100  10 2000-2026 0.50 M-v 3Ek Nobody     0000 {7:28}20260101\n"
)


def write(path: Path, rows: int, distant: int) -> None:
    """Main-belt orbits, with `distant` ones beyond Neptune spread among them."""
    rng = np.random.default_rng(0)
    a = rng.uniform(2.1, 3.3, rows)
    a[rng.choice(rows, distant, replace=False)] = rng.uniform(40, 70, distant)
    angles, i, e = (
        rng.uniform(0, 360, (3, rows)),
        rng.uniform(0, 30, rows),
        rng.uniform(0, 0.2, rows),
    )
    with path.open("w") as file:
        for k, values in enumerate(zip(*angles, i, e, a, strict=True)):
            file.write(LINE.format(k, *values, f"object {k}"))


def stages() -> None:
    """Print the CPU seconds of each stage."""
    import jax

    import jaxsec as js
    from jaxsec.io.proper import proper_columns
    from jaxsec.io.table import write_table
    from jaxsec.secular.batch import Batch
    from jaxsec.secular.proper import blank_proper
    from jaxsec.theories.choice import theory_of

    system, marks = js.SOLAR_SYSTEM, [time.process_time()]
    catalogue = js.read_catalogue("orbits.txt")
    states, t, _ = js.catalogue_states(system, catalogue)
    marks.append(time.process_time())
    orbits = blank_proper(np.full(len(t), js.Status.SECULAR))
    for start in range(0, len(t), BLOCK):
        rows = slice(start, start + BLOCK)
        orbits.host[rows] = Batch.of(theory_of(system), states[rows], t[rows]).scene.host
    marks.append(time.process_time())
    rng = np.random.default_rng(0)
    for values in jax.tree.leaves(orbits._replace(libration=None)):
        if values.dtype == float:
            rng.random(out=values)
    write_table("proper.csv", proper_columns(system, catalogue, orbits))
    reading, planning, writing = np.diff([*marks, time.process_time()])
    print(f"reading {reading:.1f} s, planning {planning:.1f} s, writing {writing:.1f} s")


if __name__ == "__main__" and sys.argv[1:] == ["stages"]:
    stages()
elif __name__ == "__main__":
    keep_to_cores(1)
    for rows in (150_000, 1_500_000):
        with tempfile.TemporaryDirectory() as folder:
            write(Path(folder, "orbits.txt"), rows, rows // 300)
            _, memory = run_python([str(Path(__file__).resolve()), "stages"], Path(folder))
            times = Path(folder, "log").read_text().splitlines()[-1]
            print(f"{rows:,} rows: {times}; at most {memory:.2f} GB", flush=True)
