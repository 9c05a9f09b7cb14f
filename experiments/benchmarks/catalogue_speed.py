"""`jaxsec proper --plot` on made-up MPC files, on two cores: the times and the memory.

The theory takes the first 2,000 rows, and 500 more from the first distant orbit on, so that its
compiled code is in memory. The other rows are read, planned (each one's host and screening),
written and drawn, with the results of those. Each file runs with nothing compiled, and then again.
"""

import sys
import tempfile
import time
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import numpy as np
from _processes import keep_to_cores, run_python

COMPUTED, WITH_DISTANT = 2_000, 500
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

    from jaxsec.cli import files, proper_runs
    from jaxsec.cli.main import main
    from jaxsec.io import figures
    from jaxsec.secular.batch import Batch
    from jaxsec.theories import long_runs

    taken, known, theory = Counter(), [], long_runs.proper_orbit
    wanted, has_distant = COMPUTED, False

    def timed(stage: str, job: Callable) -> Callable:
        def run(*arguments: object, **options: object) -> object:
            start, result = time.thread_time(), job(*arguments, **options)
            taken[stage] += time.thread_time() - start
            return result

        return run

    def planned(*given: object) -> object:
        nonlocal wanted, has_distant
        if not has_distant and np.linalg.norm(given[1][:, :3], axis=1).max() > 30:
            wanted, has_distant = max(wanted, 0) + WITH_DISTANT, True
        if wanted > 0 or not known:
            wanted -= len(given[1])
            known.append(timed("theory", theory)(*given))
            return known[-1]
        rows = np.arange(len(timed("planning", Batch.of)(*given).status))
        return jax.tree.map(lambda x: x.take(rows, 0, mode="wrap"), known[-1])

    long_runs.proper_orbit = planned
    for stage, module, name in (
        ("reading", files, "load"),
        ("writing", files, "write"),
        ("drawing", proper_runs, "figure_of"),
        ("drawing", figures, "save_figure"),
    ):
        setattr(module, name, timed(stage, getattr(module, name)))
    sys.argv[1:] = "proper", "orbits.txt", "--plot", "proper.png"
    with suppress(SystemExit):
        main()
    print(", ".join(f"{stage} {seconds:.0f} s" for stage, seconds in taken.items()))


if __name__ == "__main__" and sys.argv[1:] == ["stages"]:
    stages()
elif __name__ == "__main__":
    keep_to_cores(2)
    for rows in map(int, sys.argv[1:] or (150_000, 1_500_000)):
        with tempfile.TemporaryDirectory() as folder:
            write(Path(folder, "orbits.txt"), rows, rows // 300)
            for start in ("cold", "cached"):
                _, memory = run_python([str(Path(__file__).resolve()), "stages"], Path(folder))
                times = Path(folder, "log").read_text().splitlines()[-1]
                print(f"{rows:,} rows, {start}: {times}; at most {memory:.2f} GB", flush=True)
