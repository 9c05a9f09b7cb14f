"""A batch of mean orbits along the flow, each in its own regime; gm = 1."""

from collections.abc import Callable, Sequence
from typing import TypeVar

import numpy as np
from jax import Array

from jaxsec.batch.chunks import in_chunks
from jaxsec.batch.kernels import Kernel
from jaxsec.batch.rows import finite, merged
from jaxsec.batch.solvers import Solving
from jaxsec.batch.tracing import constant, possibly
from jaxsec.secular import stepping
from jaxsec.secular.flow import unpacked
from jaxsec.secular.hamiltonian import Hamiltonian, Own, Point, Regime, Term
from jaxsec.secular.screening import cos_square
from jaxsec.shapes import Numbers, States, Values

MAX_STEPS, TOLERANCE = 200_000, 5e-10
# So few orbits are quicker one by one than in lanes that are mostly padding.
FEW = 6

Result = TypeVar("Result")


def in_regimes(regimes: Sequence[Regime], work: Callable[[Regime], Result]) -> Result:
    """Each row's result of `work` in its own regime. One that no row is in is not compiled."""
    first, *others = [regime for regime in regimes if possibly(regime.active)] or regimes[:1]
    result = work(first)
    for regime in others:
        result = merged(regime.active, work(regime), result)
    return result


def run(
    regimes: Sequence[Regime],
    states: States,
    elapsed: Values,
    max_steps: int = MAX_STEPS,
    tolerance: float = TOLERANCE,
    solving: Solving | None = None,
    least_steps: float = 0.0,
) -> stepping.Run:
    """From mean `states` (rows, 6) through the times `elapsed` (rows, T).

    With `solving`, that solver gives the outputs. What is watched on the way stays the same.
    """

    def work(regime: Regime) -> stepping.Run:
        if regime.fallback and solving is not None:
            return work(regime.fallback(regime.active))
        if regime.for_times:
            regime = regime._replace(own=regime.for_times(elapsed))
        limits = stepping.Limits(max_steps, elapsed.shape[1], tolerance, least_steps)

        # Lanes wait for each other, so orbits that precess alike go together.
        haste = regime.own.precession * (1 + cos_square(states) / 2) * constant(elapsed)[:, -1]

        def through(function: Callable, *tables: object) -> stepping.Run:
            size = 1 if len(states) <= FEW or regime.is_rare else regime.hamiltonian.terms[0].lanes
            kernel = Kernel.by_row(function, *tables, regime.hamiltonian, limits, size=size)
            return regime.apply(
                kernel, states, regime.own.scene.t, elapsed, by=abs(haste), times=True
            )

        result = through(stepping.follow)
        if regime.fallback:
            rest = regime.active & ~finite(result.outputs[:, -1]) & ~result.out_of_steps
            if possibly(rest):
                return merged(rest, work(regime.fallback(rest)), result)
        if solving is None:
            return result
        outputs, out_of_steps = through(stepping.solve, solving)  # type: ignore[misc]
        # Beyond the Hamiltonian's reach the tuned path stops, and so does this.
        beyond = ~finite(result.outputs, 2) & ~result.out_of_steps[:, None]
        return result._replace(outputs=merged(beyond, np.nan, outputs), out_of_steps=out_of_steps)

    result = in_regimes(regimes, work)
    return result._replace(extremes=constant(result.extremes[:, : elapsed.shape[1]]))


def as_states(y: Numbers) -> States:
    """The mean states of a run's y (..., 11)."""
    rows = y.reshape(-1, y.shape[-1])
    states = in_chunks(Kernel.of(_to_states, size=256), finite(rows), rows)
    return states.reshape(*y.shape[:-1], 6)


def _to_states(y: Array) -> Array:
    return unpacked(y).to_state()


def paces(regimes: Sequence[Regime], states: States) -> Values:
    """The scale of each orbit's slow frequencies."""

    def work(regime: Regime) -> Values:
        own, terms = constant(regime.own), regime.hamiltonian.terms
        if all(type(term).pace is Term.pace for term in terms):
            return merged(regime.active, own.precession, np.nan)
        kernel = Kernel.by_row(_pace, regime.hamiltonian, size=64)
        return regime._replace(own=own).apply(kernel, constant(states))

    return in_regimes(regimes, work)


def _pace(hamiltonian: Hamiltonian, own: Own, state: Array) -> Array:
    return hamiltonian.pace(Point.from_state(state), own)
