"""Librations and their proper elements, against catalogues and REBOUND.

    python experiments/librating_orbits.py [widths] [secure] [neptune] [orders] [FILE ...]

A FILE of Trojans or Hildas is a CSV of heliocentric elements with the columns rebound_centre,
rebound_amplitude, rebound_period and rebound_g, and either astdys_da, astdys_e and astdys_sin_i or
rebound_e, rebound_sin_i and rebound_s. One with the column rebound_resonance is that of
kuiper_belt.py, for `orders`. It adds real objects to `neptune`, whose integrations take an
hour and are kept in out/.
"""

import sys

import numpy as np
import pandas as pd
from _common import ROOT, print_row
from _giants_nbody import fitted, history, signals, simulation, strongest_line

import jaxsec as js
from jaxsec.orbits import giants
from jaxsec.secular.verdict import Libration

GIANTS, (GM, PLANETS) = js.GIANT_PLANETS, giants.massive_states()
# The criterion of security was set on the seed 101.
SCATTERED_SEED, SCATTERED = 7, 1500
# Neptune's p, q and the range of e. The stated errors were set on the first of the seeded sets.
RESONANCES = (5, 2, (0.3, 0.43)), (2, 1, (0.12, 0.35)), (3, 2, (0.1, 0.3)), (5, 3, (0.12, 0.27))
RESONANCES += ((1, 1, (0.01, 0.1)),)
SETS = {"fitted": (11, (25,) * 4), "seeded": (5, (10, 4)), "tested": (12, (20,) * 4)}
# The rule for sidebands and the errors beside them were set on the seeds 13 to 15.
SETS |= {"trojans": (16, (0, 0, 0, 0, 40))}


def print_errors(name: str, differences: np.ndarray, stated: np.ndarray | None = None) -> None:
    """The median and the 90th percentile. A row with no number counts as the worst."""
    sizes = np.nan_to_num(np.abs(np.asarray(differences, float)), nan=1e9)
    covered = "" if stated is None else f"{np.mean(sizes <= 3 * np.asarray(stated)):.0%} within 3"
    print_row(name, *np.percentile(sizes, [50, 90]), covered)


def asteroids(path: str) -> None:
    given = pd.read_csv(path)
    rows = js.catalogue_states(GIANTS, js.read_catalogue(path, centre="sun", units="au"))
    ours = js.to_pandas(GIANTS, js.proper_elements(GIANTS, rows.states, rows.t))
    true, source = given.rebound_centre.notna(), "astdys" if "astdys_e" in given else "rebound"
    found = (ours.motion == "librating") & (ours.resonance == ours.resonance.mode()[0])
    print(f"{path}: {(found & true).sum()} of {true.sum()} found, {(found & ~true).sum()} false")
    ours, given = ours[true], given[true]
    print(ours.kind.value_counts().to_dict(), ours.insecure.value_counts().to_dict())
    apart = (ours.centre - given.rebound_centre + 180) % 360 - 180
    print_errors(f"centre (at most {apart.abs().max():.1f}), degrees", apart)
    print_errors("amplitude, degrees", ours.amplitude - given.rebound_amplitude)
    print_errors("period, relative", ours.period / given.rebound_period - 1)
    print_errors("e", ours.e - given[f"{source}_e"], ours.e_error)
    i, i_error = np.radians([ours.i, ours.i_error])
    print_errors("sin i", np.sin(i) - given[f"{source}_sin_i"], i_error * np.cos(i))
    for name in (x for x in "gs" if f"rebound_{x}" in given):
        true = given[f"rebound_{name}"]
        print_errors(f"{name}, relative", ours[name] / true - 1, ours[f"{name}_error"] / abs(true))
    if "astdys_da" in given:
        print_errors("amplitude of a, au", ours.a_amplitude - given.astdys_da)


def planets_at(t: float) -> np.ndarray:
    return history(simulation(GM, PLANETS, step=t / 100), t, 2)[1][-1] if t else PLANETS


def free_part(t: np.ndarray, signal: np.ndarray, modes: np.ndarray) -> tuple[float, float]:
    """The mean modulus of what the forced lines leave, and the frequency of its strongest line."""
    frequency = strongest_line(t, fitted(t, signal, modes)[1])
    forced = fitted(t, signal, [*modes, frequency])[0][:-1]
    left = signal - np.exp(1j * np.outer(t, modes)) @ forced
    return np.abs(left).mean(), strongest_line(t, left)


def integrated(name: str, states: np.ndarray, epoch: float, span: float = 4e7) -> dict:
    """At steps of a year. It takes some minutes."""
    if not (path := ROOT / "out" / f"librators-{name}.npz").exists():
        t, paths = history(simulation(GM, planets_at(epoch), states, step=1.0), span, 16_001)
        np.savez(path, S=states, t0=epoch, T=t, X=paths)
    return dict(np.load(path))


def seeded_librators(seed: int, counts: tuple[int, ...]) -> np.ndarray:
    """So many in each of `RESONANCES`, at amplitudes under 90°."""
    rng, chosen = np.random.default_rng(seed), []
    for (p, q, e), count in zip(RESONANCES, counts, strict=False):
        a = 30.11 * (p / q) ** (2 / 3) + rng.uniform(-0.15, 0.1, draws := max(60, 6 * count))
        shape = rng.uniform(*e, draws), np.radians(rng.uniform(1, 25, draws))
        states = js.Elements(a, *shape, *rng.uniform(0, 2 * np.pi, (3, draws))).to_state(GIANTS)
        found = js.libration(GIANTS, states)
        chosen.append(
            states[(found.resonance == (p, q)).all(1) & (found.amplitude < np.pi / 2)][:count]
        )
    return np.vstack(chosen)


def real_librators(path: str) -> tuple[np.ndarray, float]:
    given, rng = pd.read_csv(path), np.random.default_rng(0)
    rows = js.catalogue_states(GIANTS, js.read_catalogue(path, centre="barycentre", units="au"))
    picks = [
        rng.permutation(
            np.flatnonzero((given.rebound_resonance == x) & (given.rebound_amplitude < 90))
        )[:count]
        for x, count in (("3:2", 16), ("2:1", 10), ("5:3", 10))
    ]
    return rows.states[np.concatenate(picks)], float(rows.t[0])


def neptune(*paths: str) -> None:
    runs = {name: integrated(name, seeded_librators(*x), 0.0) for name, x in SETS.items()}
    if paths:
        runs["real"] = integrated("real", *real_librators(paths[0]))
    # A Trojan's s is so close to Neptune's that it takes ten times as long to tell them apart.
    lasting = ~js.proper_elements(GIANTS, runs["trojans"]["S"]).fleeting
    runs["lasting"] = integrated("lasting", runs["trojans"]["S"][lasting], 0.0, 4e8)
    for names in (["fitted"], ["seeded", "real"], ["tested"], ["trojans"], ["lasting"]):
        print("Sets:", *names)
        compare([runs[name] for name in names if name in runs])


def compare(runs: list[dict[str, np.ndarray]]) -> None:
    base, true = GIANTS.motion.base, []
    modes = [np.array([base[x] for x in names]) for names in (("g5", "g7", "g8"), ("s7", "s8"))]
    for run in runs:
        a, *both = (x.T for x in signals(np.array(GIANTS.gm), run["X"][::2, len(GM) :]))
        for own_a, apse, pole in zip(a, *both, strict=True):
            parts = map(free_part, [run["T"][::2]] * 2, (apse, pole), modes)
            true.append(np.concatenate([[own_a.mean()], *parts]))
    states = np.vstack([run["S"] for run in runs])
    t = np.concatenate([np.full(len(run["S"]), run["t0"]) for run in runs])
    ours, (a, e, g, sin_i, s) = js.proper_elements(GIANTS, states, t), np.transpose(true)
    p, q = ours.libration.resonance.T
    trojans = (p == q) & (p > 0)
    groups = {"beyond Neptune": ~trojans, "lasting Trojans": trojans & ~ours.fleeting}
    if trojans.any():
        stayed = np.abs(a - ours.a) < 0.1
        groups["of them that stay"] = groups["lasting Trojans"] & stayed
        for name, rows in (("lasting", ~ours.fleeting), ("fleeting", ours.fleeting)):
            print(
                f"Of {(trojans & rows).sum()} {name} Trojans, {stayed[trojans & rows].sum()} stay"
            )
    for name, rows in groups.items():
        if rows.any():
            print(f"{rows.sum()} {name}:", pd.Series(p / q)[rows].round(2).value_counts().to_dict())
            print(f"{ours.peri_librates[rows].sum()} Kozai, {ours.fleeting[rows].sum()} fleeting")
            print_errors("a, au", (ours.a - a)[rows], ours.a_error[rows])
            print_errors("e", (ours.e - e)[rows], ours.e_error[rows])
            print_errors("sin i", (np.sin(ours.i) - sin_i)[rows], ours.i_error[rows])
            print_errors("g, relative", (ours.g / g - 1)[rows], (ours.g_error / abs(g))[rows])
            print_errors("s, relative", (ours.s / s - 1)[rows], (ours.s_error / abs(s))[rows])


def anomaly_and_apse(gm: float, states: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    (a, apse, _), r = signals(np.array(gm), states), np.linalg.norm(states[..., :3], axis=-1)
    e_sin = (states[..., :3] * states[..., 3:]).sum(-1) / np.sqrt(gm * abs(a))
    return np.arctan2(e_sin, 1 - r / a) - e_sin, np.angle(apse)


def lasts(states: np.ndarray, found: Libration) -> np.ndarray:
    """Whether σ makes no full turn in ten periods. An orbit leaves the run once that is known."""
    (p, q), t, alive = found.resonance.T, 0.0, np.arange(len(states))
    angle, low, high = np.zeros((3, len(states)))
    bodies = np.vstack([PLANETS, states])
    while len(alive):
        times, paths = history(simulation(GM, bodies[:5], bodies[5:], step=1.0), 2e4, 41)
        anomaly, apse = anomaly_and_apse(GIANTS.gm, paths)
        planet = (anomaly + apse)[:, 1 + found.perturber[alive]]
        own = np.unwrap(p[alive] * anomaly[:, 5:] + q[alive] * (apse[:, 5:] - planet), axis=0)
        own += angle[alive] - own[0]
        angle[alive], t = own[-1], t + times[-1]
        low[alive], high[alive] = (
            np.minimum(low[alive], own.min(0)),
            np.maximum(high[alive], own.max(0)),
        )
        kept = ((high - low < 2 * np.pi) & (t < 10 * found.period))[alive]
        alive, bodies = alive[kept], np.vstack([paths[-1, :5], paths[-1, 5:][kept]])
    return high - low < 2 * np.pi


def secure() -> None:
    """Scattered orbits: a from 50 to 150 au, pericentres from 31 to 40 au, and i up to 40°."""
    rng = np.random.default_rng(SCATTERED_SEED)
    a, pericentre, i = rng.uniform([50, 31, 0], [150, 40, np.radians(40)], (SCATTERED, 3)).T
    angles = rng.uniform(0, 2 * np.pi, (3, SCATTERED))
    states = np.asarray(js.Elements(a, 1 - pericentre / a, i, *angles).to_state(GIANTS))
    states = states[js.libration(GIANTS, states).librates]
    found = js.libration(GIANTS, states)
    true = lasts(states, found)
    for name, rows in (("secure", ~found.insecure), ("insecure", found.insecure)):
        print(f"Of {SCATTERED:,}, {rows.sum()} are {name} librations; {true[rows].mean():.1%} last")


def orders(*paths: str) -> None:
    """Objects that Huang et al. put in a resonance with q >= 10, against 0.2 Myr of REBOUND.

    That is five librations or more. Over longer times their centres drift round with ω.
    """
    for path in paths:
        p, q = np.divmod(pd.read_csv(path).huang_class.to_numpy(), 100)
        high = (p >= 10) & (q >= 10) & (p > q)
        rows = js.catalogue_states(GIANTS, js.read_catalogue(path, centre="barycentre", units="au"))
        states, t, p, q = rows.states[high], float(rows.t[0]), p[high], q[high]
        run = history(simulation(GM, planets_at(t), states), 2e5, 801)[1]
        anomaly, apse = anomaly_and_apse(GIANTS.gm, run)
        angle = p * anomaly[:, 5:] + q * (apse[:, 5:] - (anomaly + apse)[:, 4:5])
        true = np.ptp(np.unwrap(angle, axis=0), axis=0) < 2 * np.pi
        ours = js.libration(GIANTS, states, t)
        found = (ours.resonance == np.column_stack([p, q])).all(1)
        labels = np.where(found, "found", js.Status.labels(ours.status))
        for name, own in (("librate", true), ("do not", ~true)):
            print(f"{own.sum()} {name}:", pd.Series(labels[own]).value_counts().to_dict())


def widths() -> None:
    """Jupiter on a circle. Orbits start at the centre's σ, across a, and run 6 small periods.

    The true width is the range of the a, smoothed over the line, of those that make no full turn.
    """
    print_row("p:q", "e", "width: ours, REBOUND's", "period: ours, REBOUND's")
    system = js.System(1.0, js.SUN_JUPITER.mu, 1.0)
    gm, binary = (
        np.array([1 - system.mu, system.mu]),
        np.outer([-system.mu, 1 - system.mu], [1, 0, 0, 0, 1, 0]),
    )
    for p, q, e in ((1, 3, 0.3), (2, 5, 0.3), (1, 2, 0.3), (2, 3, 0.25), (1, 1, 0.05)):
        found = js.resonance(system, p, q, e)
        (centre, *_), (period, *_) = found.centres, found.periods
        a = found.a + found.width * np.linspace(-0.7, 0.7, 141)
        # Along a libration √a (p η − q) is constant, and e is the given one at the centre.
        eta = (q + np.sqrt(found.a / a) * (p * np.sqrt(1 - e**2) - q)) / p
        own = js.Elements(a, np.sqrt(1 - np.minimum(eta, 1) ** 2), peri=centre / q)
        states = np.asarray(own.to_state(system, about="primary"))
        lines = round(6 * period / (2 * np.pi * p))
        sim = simulation(gm, binary, states, step=2 * np.pi * p / 480)
        t, paths = history(sim, 2 * np.pi * p * lines, 24 * lines + 1)
        paths = paths[:, 2:] - paths[:, :1]
        anomaly, apse = anomaly_and_apse(gm[0], paths)
        angle = np.unwrap(p * anomaly + q * (apse - t[:, None]), axis=0)
        swing, smoothed = (
            np.ptp(angle, axis=0),
            signals(gm[0], paths)[0][1:].reshape(lines, 24, -1).mean(1),
        )
        least = np.where(swing > 0.15, swing, np.inf).argmin()
        true = 2 * np.pi / abs(strongest_line(t, angle[:, least] - angle[:, least].mean()))
        width = f"{found.width:.4f}, {np.ptp(smoothed[:, swing < 2 * np.pi]):.4f}"
        print_row(f"{p}:{q}", str(e), width, f"{period:.1f}, {true:.1f}")


if __name__ == "__main__":
    (ROOT / "out").mkdir(exist_ok=True)
    files = [word for word in sys.argv[1:] if word.endswith(".csv")]
    kuiper = [path for path in files if "rebound_resonance" in pd.read_csv(path)]
    for part, arguments in ((widths, ()), (secure, ()), (neptune, kuiper), (orders, kuiper)):
        if part.__name__ in sys.argv or len(sys.argv) == 1:
            part(*arguments)
    for path in files:
        if path not in kuiper:
            asteroids(path)
