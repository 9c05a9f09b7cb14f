"""10,000 triples, each with its own system, beside the `kozai` package on one core.

Both follow the octupole's equations at first order, from the same mean orbits, for 100 Kozai times.
The peer takes the first 24, at its own tolerance and with none of its output. The truth for the
largest e is the peer's equations under SciPy's DOP853 at 1e-13, with an event at each peak.
"""

import time

import numpy as np
from _processes import keep_to_cores, seconds

keep_to_cores(1)

from kozai.vectorial import TripleVectorial  # noqa: E402
from scipy.integrate import solve_ivp  # noqa: E402

import jaxsec as js  # noqa: E402
from jaxsec.orbits.geometry import VectorOrbit  # noqa: E402

COUNT, SAMPLE, KOZAI_TIMES = 10_000, 24, 100
MODEL = {"multipole": 3, "order": 1}


def by_peer(triple: TripleVectorial) -> float:
    """The largest e at its steps."""
    largest = triple.e1
    triple.integrator_setup()
    while triple._t < triple.tstop:
        triple._step()
        largest = max(largest, triple.e1 * (triple._t <= triple.tstop))
    return largest


def by_events(triple: TripleVectorial) -> float:
    def peak(t: float, y: np.ndarray) -> float:
        return y[3:] @ triple._deriv(t, y)[3:]

    start, exact = np.r_[triple.jvec, triple.evec], {"rtol": 1e-13, "atol": 1e-13}
    run = solve_ivp(triple._deriv, (0, triple.tstop), start, "DOP853", events=peak, **exact)
    return np.linalg.norm(np.vstack([*run.y_events[0], *run.y.T])[:, 3:], axis=1).max()


def main() -> None:
    draw = np.random.default_rng(18).uniform
    host, mu, a1, e1 = (draw(*x, COUNT) for x in [(0.5, 2), (0.05, 0.5), (50, 500), (0.1, 0.7)])
    system = js.System(4 * np.pi**2 * host / (1 - mu), mu, a1, e1)
    a, tilt = a1 * (1 - e1) * draw(0.01, 0.08, COUNT), np.arccos(draw(-1, 1, COUNT))
    orbits = js.Elements(a, draw(0.05, 0.8, COUNT), tilt, *draw(0, 2 * np.pi, (3, COUNT)))
    states = np.asarray(orbits.to_state(system, about="primary"))
    span = KOZAI_TIMES * ((1 - e1**2) * a1 / a) ** 1.5 * (1 - mu) ** 0.5 / (mu * system.n1)

    first = seconds(lambda: js.kozai(system, states, span=span / 1e3, **MODEL))
    start = time.process_time()
    found = js.kozai(system, states, span=span, **MODEL)
    ours = (time.process_time() - start) / COUNT

    theirs, errors = 0.0, []
    for k in range(SAMPLE):
        one = js.System(system.gm[k], mu[k], a1[k], e1[k])
        mean = js.normalize(one, a[k], 0.0, about="primary", **MODEL).mean_elements(states[k])
        own = VectorOrbit.from_state(mean.elements.to_state(1.0))
        triple = TripleVectorial(a1=float(own.a), a2=a1[k], e2=e1[k], m1=host[k])
        triple.evec, triple.jvec = np.array(own.eccentricity), np.array(own.momentum)
        triple.tstop = KOZAI_TIMES * (float(own.a) / a[k]) ** 1.5
        true, start = by_events(triple), time.process_time()
        errors.append([found.e_max[k] - true, by_peer(triple) - true])
        theirs += (time.process_time() - start) / SAMPLE

    print(f"{np.isfinite(found.e_max).sum():,} triples, of which {found.flips.sum():,} flip.")
    print(f"jaxsec: {1e3 * ours:.2f} ms each, after a first call of {first:.0f} s.")
    print(f"kozai: {1e3 * theirs:.0f} ms each, or {theirs / ours:.0f} times as long.")
    for name, error in zip(("jaxsec", "kozai"), np.abs(errors).T, strict=True):
        print(f"{name}'s largest e is off by {np.median(error):.0e}, at worst {error.max():.0e}.")


if __name__ == "__main__":
    main()
