"""The integrations of a catalogue, in chunks that can be saved, resumed and sent to a cluster."""

from collections.abc import Sequence

import jax
import numpy as np

from jaxsec.batch.runner import Chunk, Progress, Store, run_groups
from jaxsec.orbits.system import System
from jaxsec.theories.long_runs import THEORY_VERSION, Rows, by_name, fill
from jaxsec.verify.methods import methods
from jaxsec.verify.nbody import Integration, Method
from jaxsec.verify.synthetic import Opinion, opinion_of

# So many particles share the cost of the planets. A close encounter would hold up the others.
_TOGETHER = 8
# The estimate of the time tries so many chunks.
_TRIALS = 64


class Verification:
    """Of bound `rows`. Those that `meets` marks can come close to a perturber."""

    def __init__(self, rows: Rows, meets: np.ndarray, span: float | None = None) -> None:
        self.rows, self.span, alike = rows, span, dict[Method, list[int]]()
        for row, method in enumerate(methods(rows, meets, span)):
            alike.setdefault(method, []).append(row)
        self.chunks: list[tuple[Method, list[int]]] = []
        for method, own in alike.items():
            alone = isinstance(rows.system, System) or method.integrator != "whfast"
            size = 1 if alone else _TOGETHER
            self.chunks += [(method, own[k : k + size]) for k in range(0, len(own), size)]

    def seconds(self) -> float:
        """The CPU time if no body leaves early."""
        tried = range(0, len(self.chunks), 1 + len(self.chunks) // _TRIALS)
        return len(self.chunks) * float(
            np.mean([Integration(*self._task([k])).seconds() for k in tried])
        )

    def run(
        self,
        checkpoint: Store | None = None,
        scheduler: str | None = None,
        progress: Progress | None = None,
    ) -> Opinion:
        """The arguments are those of `proper_elements`."""
        whole, count = Opinion.blank(len(self.rows.t)), len(self.chunks)
        settings = {"run": "verify", "theory": THEORY_VERSION, "columns": sorted(by_name(whole))}
        settings |= {"span": self.span, "plan": [[x.integrator, *own] for x, own in self.chunks]}
        settings |= self.rows.settings
        for k, chunk in run_groups(
            _chunk, 1, count, settings, checkpoint, scheduler, progress, self._task
        ):
            fill(whole, np.array(self.chunks[k][1]), chunk)
        return whole

    def _task(self, numbers: Sequence[int]) -> tuple:
        method, own = self.chunks[numbers[0]]
        system, states, _ = self.rows.picked(np.array(own))
        if isinstance(system, System):
            system = jax.tree.map(lambda x: float(np.ravel(x)[0]), system)
        return system, states, method


def _chunk(task: tuple) -> list[Chunk]:
    return [by_name(opinion_of(*task))]
