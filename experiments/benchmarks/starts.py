"""Whole processes for one distant orbit, on two cores: with nothing compiled, and later.

    python experiments/benchmarks/starts.py [FOLDER]

FOLDER is a checkout of an earlier release. The two take turns, and the medians count.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
from _processes import keep_to_cores, run_python

ROUNDS, LATER = 5, 3
FIRST = """import jax, numpy as np, jaxsec as js
x = np.array([30, 0, 1, 0, 1.2, 0])
f = lambda x: js.propagate(js.SUN_JUPITER, x, [0, 1e6]).states[-1, 0]
"""
STARTS = {
    "jaxsec propagate": ["-m", "jaxsec", "propagate"],
    "js.propagate": ["-c", FIRST + "f(x)"],
    "its grad": ["-c", FIRST + "jax.grad(f)(x)"],
    "its vmap": ["-c", FIRST + "jax.vmap(f)(np.stack([x, 1.01 * x]))"],
}


def rounds(words: list[str], sources: list[Path | None]) -> np.ndarray:
    """Wall seconds (ROUNDS, 1 + LATER, sources). Each round begins with empty caches."""
    times = []
    for _ in range(ROUNDS):
        with tempfile.TemporaryDirectory() as root:
            runs = [(words, Path(root, str(k)), source) for k, source in enumerate(sources)]
            times.append([[run_python(*run)[0] for run in runs] for _ in range(1 + LATER)])
    return np.array(times)


keep_to_cores(2)
for name, words in STARTS.items():
    times = rounds(words, [None, *map(Path, sys.argv[1:])])
    for when, own in (("cold", times[:, :1]), ("later", times[:, 1:])):
        ours, *earlier = own.T
        shares = [f"{np.median(ours / x):.2f} of the earlier time" for x in earlier]
        print(f"{name}, {when}: {np.median(ours):.1f} s", *shares, sep="  ", flush=True)
