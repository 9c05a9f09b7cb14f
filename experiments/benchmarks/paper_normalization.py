"""The CPU time and memory that the paper's scheme takes for its six examples and its map."""

import resource
import sys
import time
import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import jax
import numpy as np

from jaxsec.errors import DivergenceWarning
from jaxsec.orbits.system import SUN_JUPITER
from jaxsec.symbolic.expressions import to_expression
from jaxsec.symbolic.paper.normalize import normalize_paper
from jaxsec.symbolic.paper.truncation import book_keeping_exponent
from jaxsec.theories.paper.generator import compile_generators, generator_value

CIRCULAR = replace(SUN_JUPITER, e1=0.0)
EXAMPLES = [
    partial(normalize_paper, SUN_JUPITER, 50, 0.1, nu=3, order=2, multipole=2, steps=3),
    partial(normalize_paper, SUN_JUPITER, 30, 0.15, nu=4, order=2, multipole=2, steps=4),
    partial(normalize_paper, SUN_JUPITER, 50, 0.7, nu=20, order=2, multipole=3, steps=4),
    partial(normalize_paper, CIRCULAR, 20, 0.4, nu=8, order=2, multipole=3, steps=6, planar=True),
    partial(normalize_paper, CIRCULAR, 30, 0.5, nu=10, order=2, multipole=3, steps=10, planar=True),
    partial(normalize_paper, CIRCULAR, 8, 0.1, nu=3, order=3, multipole=5, steps=6, planar=True),
]


def timed(label: str, job: Callable[[], Any]) -> Any:
    """Run `job`, and print its CPU time and the most memory that the process has held."""
    start = time.process_time()
    result = job()
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    megabytes = peak / (1e6 if sys.platform == "darwin" else 1e3)
    print(f"{label:<46}{time.process_time() - start:6.2f} s {megabytes:6.0f} MB")
    return result


def remainder_map() -> None:
    for e in np.linspace(0, 0.9, 20):
        steps = min(book_keeping_exponent(CIRCULAR.mu, e), 7)
        normalize_paper(CIRCULAR, np.linspace(6, 20, 100), e, multipole=3, steps=steps, planar=True)


def main() -> None:
    warnings.simplefilter("ignore", DivergenceWarning)
    results = [timed(f"example {k}", job) for k, job in enumerate(EXAMPLES, 1)]
    timed("example 1, exact", partial(EXAMPLES[0], exact=True))
    timed("remainder map, 100 x 20", remainder_map)
    remainder = results[2].remainder
    timed(f"example 3, {len(remainder)} terms to SymPy", partial(to_expression, remainder))
    row = jax.tree.map(lambda x: x[-1], compile_generators(results[2], SUN_JUPITER))
    state = np.array([9, 0, 1, 0, 0.3, 0.1])
    gradient = jax.jit(jax.grad(generator_value, argnums=1))
    timed("example 3, compiling a generator's gradient", partial(gradient, row, state, 0.0))


if __name__ == "__main__":
    main()
