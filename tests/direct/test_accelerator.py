"""The accelerator's branch, run on the CPU."""

import jax
import numpy as np
import pytest

import jaxsec as js
from experiments.benchmarks._fli_peers import JUPITER
from jaxsec.direct import integrate, queues


def as_accelerator(monkeypatch):
    monkeypatch.setattr(jax, "default_backend", lambda: "gpu")


def test_the_lanes_are_refilled_across_the_chunks_of_a_map(monkeypatch):
    """The default map, with a 256th of its cells, of its lanes and of a chunk."""
    a, e = np.linspace(6, 20, 19), np.linspace(0, 0.9, 56)
    grid = {"a": a / js.SUN_JUPITER.a1, "e": e, "central_mass": "primary"}
    expected, run, steps, counts = js.fli_map(JUPITER, **grid), queues._run, [], []

    def counted(*arguments):
        outcome = run(*arguments)
        steps.append(int(outcome.steps))
        return outcome

    as_accelerator(monkeypatch)
    monkeypatch.setattr(queues, "_run", counted)
    monkeypatch.setattr(queues, "_QUEUE", queues._QUEUE // 256)
    monkeypatch.setattr(queues, "ACCELERATOR_LANES", queues.ACCELERATOR_LANES // 256)
    dataset = js.fli_map(JUPITER, **grid, progress=lambda done, total: counts.append(total))
    assert (counts[0], len(steps)) == (34, 1)
    assert steps[0] <= 200_000
    regular = expected["fli"].to_numpy() < 4
    np.testing.assert_allclose(*(x["fli"].to_numpy()[regular] for x in (dataset, expected)))


@pytest.mark.parametrize(("orbits", "lanes"), [(1, 1), (1000, 1024)])
def test_integrate_takes_a_batch_at_once_and_pads_little(monkeypatch, orbits, lanes):
    sizes = []

    def spy(solving, rtol, binaries, states, starts, times):
        sizes.append(len(states))
        return np.zeros((*times.shape, 6)), np.zeros(len(states), int)

    as_accelerator(monkeypatch)
    monkeypatch.setattr(integrate, "_orbits", spy)
    js.integrate(JUPITER, np.ones((orbits, 6)), [0.0, 1.0])
    assert set(sizes) == {lanes}
