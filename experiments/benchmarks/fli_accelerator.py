"""Steps one after another in the default map, on the accelerator's branch run on the CPU.

No GPU is involved: this counts steps, and times nothing. With an argument n, the map has an n-th
of its cells along e, and the accelerator an n-th of its lanes.
"""

import sys
from unittest.mock import patch

import jax
import numpy as np
from _fli_peers import JUPITER

import jaxsec as js
from jaxsec.direct import queues
from jaxsec.direct.lanes import Outcome


def main(scale: int = 1) -> None:
    run, steps, lanes = queues._run, [], queues.ACCELERATOR_LANES // scale

    def counted(*arguments: object) -> Outcome:
        outcome = run(*arguments)
        steps.append(int(outcome.steps))
        return outcome

    a, e = np.linspace(6, 20, 300) / js.SUN_JUPITER.a1, np.linspace(0, 0.9, 900 // scale)
    with (
        patch.object(jax, "default_backend", lambda: "gpu"),
        patch.multiple(queues, _run=counted, ACCELERATOR_LANES=lanes),
    ):
        js.fli_map(JUPITER, a=a, e=e, central_mass="primary")
    print(f"{a.size} x {e.size} cells, {lanes:,} lanes, {len(steps)} call(s): {sum(steps):,} steps")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
