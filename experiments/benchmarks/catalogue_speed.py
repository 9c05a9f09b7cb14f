"""`read_catalogue` and `jaxsec mean` from a cold start, on made-up MPC files."""

import tempfile
from pathlib import Path

import numpy as np
from _processes import run_python

LINE = (
    "{0:07d} 15.00  0.15 K2669 {1:9.5f}  {2:9.5f}  {3:9.5f}  {4:9.5f}  {5:9.7f}  0.20000000 "
    "{6:11.7f}  0 MPO000000   100  10 2000-2026 0.50 M-v 3Ek Nobody     0000 {7:28}20260101\n"
)
JOBS = {
    "read_catalogue": ["-c", "import jaxsec; jaxsec.read_catalogue('orbits.txt')"],
    "jaxsec mean": ["-m", "jaxsec", "mean", "orbits.txt"],
}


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


if __name__ == "__main__":
    for rows, distant in ((492, 492), (1_500_000, 5000)):
        with tempfile.TemporaryDirectory() as folder:
            write(Path(folder, "orbits.txt"), rows, distant)
            print(f"{rows:,} rows, {distant:,} beyond Neptune")
            for job, words in JOBS.items():
                seconds, memory = run_python(words, Path(folder))
                print(f"  {job}: {seconds:.0f} s, {memory:.2f} GB")
