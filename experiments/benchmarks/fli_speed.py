"""`js.fli` against heyoka, REBOUND and `solver=`: warm, on one core, each with its accuracy."""

from pathlib import Path

import diffrax
import numpy as np
from _fli_peers import JUPITER, Method, by_heyoka, by_rebound, paper_cells
from _processes import keep_to_cores, seconds

import jaxsec as js

# The slow methods get every so-many-th cell.
SPARSE = 37
ROUNDS = 9


def report(
    methods: dict[str, Method], timed: np.ndarray, checked: tuple, rounds: int
) -> np.ndarray:
    """Print a row for each, and return the CPU times (rounds, methods) of an orbit of `timed`.

    The methods take turns, because the machine's speed may change.
    """
    states, truth = checked
    results, known = [method(states) for method in methods.values()], np.isfinite(truth)
    times = np.array([[seconds(x, timed) for x in methods.values()] for _ in range(rounds)])
    times /= len(timed)
    for name, values, usual in zip(methods, results, np.median(times, 0), strict=True):
        close = (np.abs(values - truth) < 0.01)[truth < 4].mean()
        right = ((values < 4) == (truth < 4))[known & np.isfinite(values)].mean()
        lost = np.isnan(values[known]).mean()
        print(f"{name:16}{1e6 * usual:10.0f}{close:14.2%}{right:14.2%}{lost:12.2%}")
    return times


def compare(system: js.System, planar: bool, timed: np.ndarray, checked: tuple) -> None:
    print(f"{'':16}{'µs/orbit':>10}{'within 0.01':>14}{'side of 4':>14}{'no value':>12}")
    methods = {
        "jaxsec": lambda states: js.fli(system, states).values,
        "heyoka": by_heyoka(system, planar, 1e-7, 3000),
    }
    shares = np.percentile(np.divide(*report(methods, timed, checked, ROUNDS).T), [50, 0, 100])
    print("jaxsec takes {:.2f} of heyoka's time, from {:.2f} to {:.2f}".format(*shares))


def main() -> None:
    keep_to_cores(1)
    print("Planar, circular: timed on 96 x 96 cells, checked on the 48 x 48 reference map")
    reference = Path(__file__).parents[2] / "tests" / "data" / "fli.csv"
    truth = np.genfromtxt(reference, delimiter=",", names=True)["fli"]
    timed, checked = paper_cells(96, 96), paper_cells(48, 48)
    compare(JUPITER, True, timed, (checked, truth))
    print(f"On every {SPARSE}th cell:")
    few = timed[::SPARSE], (checked[::SPARSE], truth[::SPARSE])
    slow = {
        "REBOUND": by_rebound,
        "solver=Dopri8()": lambda x: js.fli(JUPITER, x, solver=diffrax.Dopri8()).values,
    }
    report(slow, *few, 1)

    print("\nSpatial, elliptic: 48 x 48 cells at i = 30°, checked against heyoka at tol = 1e-15")
    system = js.System(gm=1.0, mu=JUPITER.mu, a1=1.0, e1=js.SUN_JUPITER.e1)
    elements = js.Elements.from_state(1 - system.mu, checked)
    states = np.asarray(elements._replace(i=np.pi / 6, node=1.0, peri=2.0).to_state(system))
    compare(system, False, states, (states, by_heyoka(system, False, 1e-15, 10**5)(states)))


if __name__ == "__main__":
    main()
