"""The stated errors of seeded orbits about one member, against direct integration.

Each orbit has its own binary: a mass ratio from 1e-6 to 1, e1 up to 0.7, and either host. The first
table is for the mean a. The second is for proper elements, of those orbits whose integration over
48 periods of precession takes at most 120,000 revolutions. Fewer periods would not resolve the slow
pericentre of a retrograde orbit. The short periods, which would add to a mean modulus, are cut off.

    python experiments/interior_orbits.py [SEED [COUNT]]
"""

import sys

import jax
import numpy as np
from _common import print_row, spread
from _triples import true_paths
from scipy.signal import resample

import jaxsec as js
from jaxsec.orbits.geometry import VectorOrbit
from jaxsec.secular import secular_resonances
from jaxsec.secular.analysis import analysed
from jaxsec.secular.batch import Batch
from jaxsec.theories.choice import theory_of

SEED, COUNT = (int(x) for x in [*sys.argv[1:], *["1", "240"][len(sys.argv) - 1 :]])
SAMPLES, PERIODS, MOST_REVOLUTIONS = 20, 48, 120_000
OUTPUTS, KEPT = 16_384, 2048

rng = np.random.default_rng(SEED)
ratio, e1 = 10 ** rng.uniform(-6, 0, COUNT), rng.uniform(0, 0.7, COUNT)
is_moon, e = rng.random(COUNT) < 0.5, rng.uniform(0, 0.6, COUNT)
mu, pull = ratio / (1 + ratio), np.where(is_moon, 1 / ratio, ratio)
# From a tenth of the way to all of the way to where orbits stop being stable.
widest = (1 - e1) * np.minimum(0.4 * (3 * pull) ** (-1 / 3), 0.75 / (1 + e))
a = widest * 10 ** rng.uniform(-1, 0, COUNT)
angles = np.arccos(rng.uniform(-1, 1, COUNT)), *rng.uniform(0, 2 * np.pi, (3, COUNT))
# About the host, with its gm = 1 and the perturber's pericentre on the +x axis.
start, n1 = np.asarray(js.Elements(a, e, *angles).to_state(1.0)), np.sqrt(1 + pull)


def barycentric(rows: np.ndarray, paths: np.ndarray, t: np.ndarray) -> tuple[js.System, np.ndarray]:
    """The binaries (rows, 1) of these orbits, and their `paths` (rows, T, 6) in them."""
    system = js.System(1 + pull[rows, None], mu[rows, None], 1.0, e1[rows, None])
    apart = js.Elements(1.0, system.e1, M=system.n1 * t).to_state(system)
    lever = np.where(is_moon[rows], 1 - mu[rows], -mu[rows])[:, None, None]
    return system, np.where(is_moon[rows, None, None], [-1, -1, 1] * 2, 1) * paths + lever * apart


def report(name: str, true: np.ndarray, stated: np.ndarray) -> None:
    true = np.nan_to_num(true, nan=np.inf)
    within, excess = np.mean(true <= 3 * stated), np.median(stated / true)
    print_row(name, len(true), f"{within:.1%}", f"{excess:.1f}", np.median(true))


every = np.arange(COUNT)
binaries, states = barycentric(every, start[:, None], np.zeros((COUNT, 1)))
first = Batch.of(theory_of(binaries), states, 0.0)
verdict = first.judged().verdict
labels, counts = np.unique(js.Status.labels(verdict.status), return_counts=True)
print(dict(zip(labels, counts.tolist(), strict=True)))
print(f"{np.mean((first.scene.host < 0) == is_moon):.0%} have the host that they were given.")
rows = np.flatnonzero(verdict.status == js.Status.SECULAR)

span = 2 * np.pi * np.maximum(30 * a**1.5, 2.3 / n1)[rows, None]
t = span * np.append(0, np.sort(rng.random(SAMPLES - 1)))
binaries, states = barycentric(rows, true_paths(pull[rows], e1[rows], start[rows], t), t)
batch = Batch.of(theory_of(binaries), states, t)
mean = batch.theory.transform(-1.0, batch.states, batch.scene, batch.status == js.Status.OK)
spreads = spread(np.reshape(js.Elements.from_state(1.0, mean).a, t.shape))
print_row("secular orbits", "count", "within 3 errors", "stated over true", "true, median")
report("spread of the mean a", spreads, verdict.error[rows])

span = PERIODS * 2 * np.pi / (0.75 * pull * (a / (1 - e1**2)) ** 1.5)
rows = rows[(span < MOST_REVOLUTIONS * 2 * np.pi * a**1.5)[rows]]
t = span[rows, None] * np.arange(OUTPUTS) / OUTPUTS
paths = VectorOrbit.from_state(true_paths(pull[rows], e1[rows], start[rows], t, 1e-12))
theory = theory_of(js.SUN_JUPITER)
table = secular_resonances.table(theory.proper)
given = jax.device_put((theory.proper.frame, np.zeros(1), np.zeros(1), table))
analyse = jax.jit(lambda path, span: analysed(*given, path, span, 0.0, 0.0)[0][:4])
vectors = resample(np.concatenate([paths.eccentricity, paths.momentum], -1), KEPT, axis=1)
true = np.array([analyse(*x) for x in zip(vectors, span[rows] * (1 - 1 / KEPT), strict=True)])
found = js.proper_elements(*barycentric(rows, start[rows, None], np.zeros((len(rows), 1))))
secular = found.status[:, 0] == js.Status.SECULAR
print(f"{secular.sum()} of these {len(rows)} stay secular along the flow.")
for name, column in zip("eigs", true.T, strict=True):
    value, stated = (getattr(found, x)[:, 0] for x in (name, f"{name}_error"))
    scale = np.abs(true[:, 2:]).max(1) if name in "gs" else 1
    report(f"proper {name}", (abs(value - column) / scale)[secular], (stated / scale)[secular])
