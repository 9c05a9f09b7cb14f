"""The map of flips over e and i, beside direct integration. It takes about three minutes.

The octupole's strength is ε = a e1/(a1 η1²) = 0.05, and the orbits start with ω = 0 and Ω = 180°,
as in Lithwick & Naoz (2011). A true orbit flips if its angular momentum about z, averaged over one
period of the perturber, changes its sign.
"""

import numpy as np
from _common import new_figure, print_row, save
from _triples import true_spins
from matplotlib.colors import ListedColormap
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

import jaxsec as js

RATIO, E1, STRENGTH, KOZAI_TIMES = 0.3, 0.7, 0.05, 60
SYSTEM = js.System(1 + RATIO, RATIO / (1 + RATIO), 1.0, E1)
A = STRENGTH * (1 - E1**2) / E1
SPAN = KOZAI_TIMES * ((1 - E1**2) / A) ** 1.5 / RATIO
E, TILT = np.linspace(0.05, 0.82, 12), np.linspace(37.5, 142.5, 16)
ORBITS = js.Elements(A, E, np.radians(TILT)[:, None], np.pi, 0.0, np.pi)
MODELS = {
    "Octupole, first order": {"multipole": 3, "order": 1},
    "With Brown's term": {"multipole": 3, "order": 2},
    "jaxsec's default": {},
}
SAMPLES = 16  # in each period of the perturber


def true_flips() -> np.ndarray:
    periods = int(SPAN / SYSTEM.period)
    times = np.arange(periods * SAMPLES) * SYSTEM.period / SAMPLES
    spins = true_spins(RATIO, E1, np.reshape(ORBITS.to_state(1.0), (-1, 6)), times)
    means = spins.reshape(len(TILT), len(E), periods, SAMPLES).mean(-1)
    return (means * means[..., :1] < 0).any(-1)


def main() -> None:
    truth, states = true_flips(), ORBITS.to_state(SYSTEM, about="primary")
    figure = new_figure(11, 4.2)
    panels, colours = figure.subplots(1, 4, sharey=True), ListedColormap(["0.93", "#56B4E9"])
    panels[0].pcolormesh(E, TILT, truth, cmap=colours)
    panels[0].set(title="Direct integration", xlabel="first $e$", ylabel="first $i$ [degrees]")
    e, tilt = np.meshgrid(E, TILT)
    print(f"{truth.sum()} of {truth.size} true orbits flip.")
    print_row("model", "secular", "agree", "secular flips", "true", "all that agree")
    for axes, (name, model) in zip(panels[1:], MODELS.items(), strict=True):
        found = js.kozai(SYSTEM, states, span=SPAN, **model)
        secular, right = found.status == js.Status.SECULAR, found.flips == truth
        counts = secular, secular & right, secular & found.flips, secular & found.flips & right
        print_row(name, *(int(x.sum()) for x in (*counts, right)))
        axes.pcolormesh(E, TILT, found.flips, cmap=colours)
        axes.plot(e[~right], tilt[~right], "x", color="#A04000", ms=8)
        axes.plot(e[~secular], tilt[~secular], ".", color="k", ms=2.5)
        axes.set(title=f"{name}\n{right.mean():.0%} of all cells agree", xlabel="first $e$")
    keys = [
        Patch(color="#56B4E9", label=f"flips within {KOZAI_TIMES} Kozai times"),
        Line2D([], [], ls="", marker="x", color="#A04000", label="differs from the integration"),
        Line2D([], [], ls="", marker=".", color="k", label="not secular throughout"),
    ]
    figure.legend(handles=keys, loc="outside lower center", ncols=3, frameon=False)
    save(figure, "kozai-flips")


if __name__ == "__main__":
    main()
