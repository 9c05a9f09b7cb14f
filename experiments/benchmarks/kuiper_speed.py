"""Proper elements, libration and the resonant flow on one core, beside REBOUND's WHFast.

    python experiments/benchmarks/kuiper_speed.py [FILE] [--cold]

FILE has barycentric ecliptic elements in au. Without it the orbits are seeded. Times are CPU time.
`--cold` also runs `jaxsec proper` on two cores with nothing compiled, and then again on all
rows and on ten copies of them.
"""

import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np
from _processes import keep_to_cores, run_python, seconds

import jaxsec as js
from jaxsec.orbits import giants

sys.path.append(str(Path(__file__).parent.parent))
from _giants_nbody import simulation

GIANTS, PARTICLES, SHORT_RUN = js.GIANT_PLANETS, 100, 1e4
READING = "--centre barycentre --units au"


def seeded_file(folder: str) -> str:
    rng, path = np.random.default_rng(0), f"{folder}/seeded.csv"
    rows = rng.uniform(
        [39, 0, 0, 0, 0, 0, 2459400], [48, 0.2, 25, 360, 360, 360, 2459400], (1000, 7)
    )
    np.savetxt(path, rows, delimiter=",", header="a,e,i,node,peri,M,epoch", comments="")
    return path


def from_the_command_line(path: str, folder: str) -> None:
    header, *rows = Path(path).read_text().splitlines(keepends=True)
    Path(folder, "ten.csv").write_text("".join([header, *rows * 10]))
    for name, file in (("cold", path), ("again", path), ("ten times", f"{folder}/ten.csv")):
        words = ["-m", "jaxsec", "proper", str(Path(file).resolve())]
        taken, memory = run_python([*words, *READING.split()], Path(folder, "run"))
        print(f"jaxsec proper, {name}: {taken:.0f} s, {memory:.2f} GB", flush=True)


def on_one_core(path: str) -> None:
    keep_to_cores(1)
    states, t, _ = js.catalogue_states(
        GIANTS, js.read_catalogue(path, centre="barycentre", units="au")
    )
    found, own = js.libration(GIANTS, states, t), js.Elements.from_state(GIANTS, states)
    classical = np.flatnonzero(~found.librates & (own.a * (1 - own.e) > 35) & (own.e < 0.24))[:320]
    sim = simulation(*giants.massive_states(), states[classical[:PARTICLES]])

    def whfast() -> float:
        """For each particle and year. It is timed before and after each job."""
        return seconds(sim.steps, round(SHORT_RUN / sim.dt)) / PARTICLES / SHORT_RUN

    def beside(name: str, years: float, count: int, job: Callable, *arguments: object) -> None:
        before, ours, after = whfast(), seconds(job, GIANTS, *arguments) / count, whfast()
        theirs = years * (before + after) / 2
        print(
            f"{name}: {1e3 * ours:,.1f} ms; WHFast {theirs:.3g} s; ratio {theirs / ours:,.1f}",
            flush=True,
        )

    print(f"WHFast runs {PARTICLES} particles for {SHORT_RUN:,.0f} yr at 0.5 yr, and is scaled.")
    beside("libration, against 1 Myr", 1e6, len(t), js.libration, states, t)
    js.proper_elements(GIANTS, states[classical[:32]], t[classical[:32]])
    for count in (len(classical) // 10, len(classical)):
        rows = classical[:count]
        beside(
            f"proper elements of {count}, 100 Myr",
            1e8,
            count,
            js.proper_elements,
            states[rows],
            t[rows],
        )
    plutinos = states[(found.resonance == (3, 2)).all(1)][:2]
    js.propagate(GIANTS, plutinos, [0, 1.0], epoch=t[0])
    beside("resonant flow, 1 Myr", 1e6, 2, js.propagate, plutinos, t[0] + np.linspace(0, 1e6, 10))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        given = [word for word in sys.argv[1:] if word != "--cold"]
        file = given[0] if given else seeded_file(scratch)
        if "--cold" in sys.argv:
            from_the_command_line(file, scratch)
        on_one_core(file)
