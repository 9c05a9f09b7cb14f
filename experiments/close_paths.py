"""Paths of close orbits against REBOUND, over a few periods of precession.

    python experiments/close_paths.py [SEED]

The orbits are seeded, and reach to where secular motion ends. Each is compared for as long as it
is called secular: over the whole span, or up to its `left_at`. The eccentricity vectors are
averaged over short parts of the span, which removes the short periods. The fit's roughness was set
on seed 1. It takes a quarter of an hour, and keeps the integrations in out/.
"""

import sys

import numpy as np
from _common import ROOT, print_row

import jaxsec as js
from jaxsec.io.paths import hosted_elements
from jaxsec.verify.nbody import Integration, Method

COUNT, PARTS, SAMPLES, FAR_OFF = 200, 64, 32, 0.03
CIRCUMBINARY = js.System(1.0, 0.23, 1.0, 0.16)
# The system, the host, the ranges of a, e and i, WHFast's step and the span.
ZONES = {
    "Kuiper belt": (js.GIANT_PLANETS, 4, [(37, 48), (0, 0.2), (0, 0.4)], 1.0, 1e7),
    "main belt": (js.GIANT_PLANETS, 0, [(2.0, 3.5), (0, 0.3), (0, 0.6)], 0.05, 1e5),
    "inside Jupiter": (js.SUN_JUPITER, 0, [(2.0, 3.6), (0, 0.3), (0, 1.2)], 0.05, 1e5),
    "circumbinary": (CIRCUMBINARY, 1, [(3, 5), (0, 0.25), (0, 3.1)], 0.1, 5e3),
}


def smoothed(elements: js.Elements) -> np.ndarray:
    """The eccentricity vectors (orbits, PARTS, 3)."""
    pericentres = np.asarray(js.Elements(1.0, 0.0, *elements[2:5]).to_state(1.0))[..., :3]
    return (elements.e[..., None] * pericentres).reshape(COUNT, PARTS, -1, 3).mean(2)


def compare(name: str, seed: int) -> tuple[np.ndarray, np.ndarray]:
    """The largest error in e of each orbit while it is secular, and what `rate_error` foretells."""
    (system, host, ranges, step, span), rng = ZONES[name], np.random.default_rng(seed)
    a, e, i = rng.uniform(*np.transpose(ranges), (COUNT, 3)).T
    states = np.asarray(js.Elements(a, e, i, *rng.uniform(0, 6.28, (3, COUNT))).to_state(system))
    t = np.linspace(0, span, PARTS * SAMPLES)
    store = ROOT / f"out/close-paths-{name.replace(' ', '-')}-{seed}.npy"
    if not store.exists():
        store.parent.mkdir(exist_ok=True)
        # About one member of a binary, Jacobi's coordinates take one body at a time.
        groups = states[:, None] if system is js.SUN_JUPITER else [states]
        runs = [Integration(system, x, Method(0.0, host, 0, "whfast", step, span)) for x in groups]
        np.save(
            store, np.vstack([x.sampled(t, lambda x: np.isnan(x[..., 0])).bodies for x in runs])
        )
    true = smoothed(js.Elements(*map(np.asarray, js.Elements.from_state(1.0, np.load(store)))))
    path = js.propagate(system, states, np.append(0, t.reshape(2 * PARTS, -1).mean(1)))
    ours = smoothed(hosted_elements(system, path.mean[:, 1:], path.t[:, 1:], path.host))
    until = np.where(path.status == js.Status.SECULAR, span, path.left_at)
    until[js.mean_elements(system, states).status != js.Status.SECULAR] = np.nan
    counts = t[SAMPLES - 1 :: SAMPLES] <= until[:, None]
    errors = np.nan_to_num(np.linalg.norm(ours - true, axis=2), nan=1.0)
    travelled = np.linalg.norm(np.diff(ours, axis=1, prepend=ours[:, :1]), axis=2).cumsum(1)
    foretold = path.rate_error[:, None] * travelled
    return tuple(np.where(counts, x, 0).max(1)[counts.any(1)] for x in (errors, foretold))


if __name__ == "__main__":
    print_row(
        "errors of e", "orbits", "median", "90th percentile", f"over {FAR_OFF}",
        "of them within 3 stated", "false alarms",
    )  # fmt: skip
    for name in ZONES:
        errors, stated = compare(name, int(sys.argv[1]) if sys.argv[1:] else 2)
        far = errors > FAR_OFF
        counts = far, far & (errors <= 3 * stated), ~far & (stated > FAR_OFF)
        print_row(
            name, len(errors), *np.percentile(errors, [50, 90]), *map(np.count_nonzero, counts)
        )
