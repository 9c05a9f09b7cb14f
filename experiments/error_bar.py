"""The estimated error against the true spread of the mean a, on 300 seeded random orbits.

    python experiments/error_bar.py [SEED]

The estimate's constants were fitted with other seeds than the default one.
"""

import sys
from collections import Counter

import numpy as np
from _common import new_figure, print_row, save, spread, true_states

import jaxsec as js
from jaxsec.secular.mean import Batch
from jaxsec.theories.choice import theory_of

SYSTEMS = [
    js.SUN_JUPITER,
    js.PLUTO_CHARON,
    js.KEPLER_16,
    js.System(1.0, 0.5, 1.0, 0.5, name="equal masses, e1 = 0.5"),
    js.System(1.0, 0.02, 1.0, 0.3, name="mu = 0.02, e1 = 0.3"),
]
ORBITS, REVOLUTIONS = 60, 30.3
# A close orbit's map is far slower, so it gets fewer states.
SAMPLES, CLOSE_SAMPLES = 256, 32


def sample_times(
    system: js.System, a: np.ndarray, e: np.ndarray, first: np.ndarray, count: int
) -> np.ndarray:
    """(orbits, count) from 0, even in the eccentric anomaly."""
    anomaly = np.linspace(0, 2 * np.pi * REVOLUTIONS, count)[1:] + 2 * np.pi + first[:, None]
    turns = (anomaly - e[:, None] * np.sin(anomaly) - first[:, None]) / (2 * np.pi)
    return system.period * (a[:, None] / system.a1) ** 1.5 * np.pad(turns, ((0, 0), (1, 0)))


def main(seed: int) -> None:
    rng, ratios, statuses = np.random.default_rng(seed), [], Counter[str]()
    near: list[bool] = []
    figure = new_figure(6, 5)
    axes = figure.subplots()
    for system in SYSTEMS:
        e = rng.uniform(0, 0.9, ORBITS)
        a = (
            system.a1
            * (1 + system.e1)
            * np.exp(rng.uniform(np.log(1.3), np.log(10), ORBITS))
            / (1 - e)
        )
        angles = np.arccos(rng.uniform(-1, 1, ORBITS)), *rng.uniform(0, 2 * np.pi, (3, ORBITS))
        states = np.asarray(js.Elements(a, e, *angles).to_state(system))
        batch = Batch.of(theory_of(system), states, 0.0)
        verdict = batch.judged().verdict
        statuses.update(js.Status.labels(verdict.status).tolist())
        secular, form = (
            verdict.status == js.Status.SECULAR,
            js.normalize(system, 3.3 * system.a1, 0.0),
        )
        close, true = a * (1 - e) < 3.6 * system.a1 * (1 + system.e1), np.full(ORBITS, np.nan)
        for rows, count in ((secular & ~close, SAMPLES), (secular & close, CLOSE_SAMPLES)):
            if rows.any():
                t = sample_times(system, a[rows], e[rows], angles[3][rows], count)
                mean = form.to_mean(true_states(system, states[rows], t), t)
                true[rows] = spread(js.Elements.from_state(system, mean).a)
        ratios.extend(verdict.error[secular] / true[secular])
        near.extend(close[secular])
        axes.loglog(true, verdict.error, ".", label=system.name)
    axes.axline((1e-8, 1e-8), (1e-3, 1e-3), color="0.5", lw=0.8, label="equal")
    axes.set(xlabel="true spread of the mean $a$", ylabel="estimated error")
    axes.legend()
    save(figure, "error-bar")
    print(dict(statuses))
    print_row(
        "orbits",
        "secular",
        "true spread at most 3 errors",
        "error over spread: least, median, largest",
    )
    for name, own in (("all", ratios), ("close", np.array(ratios)[near])):
        print_row(
            name,
            len(own),
            f"{np.mean(np.array(own) >= 1 / 3):.1%}",
            np.nanpercentile(own, [0, 50, 100]).round(2),
        )


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 2023)
