"""Osculating states to mean ones and back, for batches of any shape in the user's units."""

from collections.abc import Callable
from typing import NamedTuple

import jax
import numpy as np
from jax import Array

from jaxsec.batch.chunks import in_blocks, in_chunks
from jaxsec.batch.kernels import Kernel
from jaxsec.batch.tracing import Tree, constant, surely, xp
from jaxsec.display import as_html, as_text
from jaxsec.errors import InputError
from jaxsec.orbits.checks import as_instants, as_states, check_single_state
from jaxsec.orbits.elements import Elements
from jaxsec.secular import flow
from jaxsec.secular.following import in_regimes
from jaxsec.secular.hamiltonian import Regime
from jaxsec.secular.theory import Theory
from jaxsec.secular.verdict import Judged, Libration, demoted
from jaxsec.shapes import ArrayLike, Codes, Mask, Ratios, States, Values
from jaxsec.status import Status

# The search for a libration holds about 2 kB for each row.
_BLOCK = 20_000


class MeanOrbit(NamedTuple):
    """Mean orbits and the verdict on them. What could not be computed is NaN.

    The rates are those of Hamilton's averaged equations at the given time, in radians for each
    unit of time. `error` estimates the spread (max − min)/mean of the mean a along the true orbit
    and has no derivative. `resonance` (..., 2) is the p : q = n1 : n that disturbs the orbit most.
    `perturber` is the index of the one that sets the status and the resonance, if there are many.
    """

    states: States
    elements: Elements[Values]
    node_rate: Values
    peri_rate: Values
    longitude_rate: Values
    error: Values
    status: Codes
    resonance: Ratios
    perturber: Codes

    def __repr__(self) -> str:
        return as_text(self)

    def _repr_html_(self) -> str:
        return as_html(self)


class Batch(NamedTuple):
    """States as rows in a theory's own units, and whether it takes them."""

    theory: Theory
    shape: tuple[int, ...]
    states: States
    t: Values
    status: Codes

    @classmethod
    def of(cls, theory: Theory, states: ArrayLike, t: ArrayLike) -> "Batch":
        """From what a user gives."""
        states, t = as_states(states, theory.system), as_instants("t", t, theory.system)
        check_single_state(states)
        if not t.ndim and surely(~xp.isfinite(t)):
            raise InputError(f"t = {t} must be a finite number.")
        try:
            shape = np.broadcast_shapes(states.shape[:-1], t.shape)
        except ValueError:
            raise InputError(
                f"t has shape {t.shape} and states {states.shape}: give one time, or one for each."
            ) from None
        rows = xp.broadcast_to(states / theory.state_unit, (*shape, 6)).reshape(-1, 6)
        t = xp.broadcast_to(t * theory.frequency, shape).reshape(-1)
        status = xp.where(xp.isfinite(t), theory.screen(rows, t), Status.INVALID)
        return cls(theory, shape, rows, t, status)

    def accepted(self, status: Codes | None = None) -> Mask:
        """The rows whose `status`, by default their own, is OK. One state that is not raises."""
        status = constant(self.status if status is None else status)
        if not self.shape and surely(status != Status.OK):
            self.theory.refuse(np.asarray(constant(self.states[0])), Status(int(status[0])))
        return status == Status.OK

    def judged(self) -> Judged:
        """One state that is refused raises; in a batch it keeps its status."""
        mean = self.theory.judge(self.states, self.t, self.status)
        self.accepted(xp.where(mean.libration.librates, Status.OK, self.status))
        return mean

    def in_blocks(self, work: Callable[["Batch"], Tree], size: int = _BLOCK) -> Tree:
        """`work` on so many rows at a time, joined and `shaped`."""

        def block(states: States, t: Values, status: Codes) -> Tree:
            return work(self._replace(states=states, t=t, status=status))

        return self.shaped(in_blocks(block, size, self.states, self.t, self.status))

    def shaped(self, rows: Tree) -> Tree:
        """Results for the rows, in the shape in which the states were given."""
        return jax.tree.map(lambda x: x.reshape((*self.shape, *x.shape[1:])), rows)


def transform(theory: Theory, direction: float, states: ArrayLike, t: ArrayLike) -> States:
    """States (..., 6) mapped either way. A refused one is NaN, or an error if it is alone."""
    batch = Batch.of(theory, states, t)
    result = theory.transform(direction, batch.states, batch.t, batch.accepted())
    batch.accepted(xp.where(xp.isnan(result).any(1), Status.NOT_CONVERGED, Status.OK))
    return batch.shaped(result * theory.state_unit)


def mean_orbit(theory: Theory, states: ArrayLike, t: ArrayLike) -> MeanOrbit:
    """The mean orbits of osculating `states` (..., 6) at the times `t`."""
    return Batch.of(theory, states, t).in_blocks(_mean_of_rows)


def _mean_of_rows(batch: Batch) -> MeanOrbit:
    theory, speed = batch.theory, batch.theory.kepler_gm**0.5
    mean = batch.judged()
    found = xp.isfinite(mean.states).all(1)
    elements, nudged = in_chunks(
        Kernel.of(describe, size=256), found, mean.states / theory.kepler_unit
    )

    def rates(regime: Regime) -> Values:
        kernel = Kernel.by_row(flow.rates, regime.hamiltonian, size=16)
        return regime.apply(kernel, nudged, batch.t * speed)

    regimes = theory.regimes(mean._replace(states=nudged), batch.t, lasting=False)
    node, peri, longitude = in_regimes(regimes, rates).T * theory.frequency * speed
    elements = elements._replace(a=elements.a * theory.length)
    # A user's term may have no value on this orbit.
    verdict = mean.verdict._replace(status=demoted(mean.verdict.status, ~xp.isfinite(longitude)))
    states = mean.states * theory.state_unit
    return MeanOrbit(states, elements, node, peri, longitude, *verdict[:4])


def libration_of(theory: Theory, states: ArrayLike, t: ArrayLike) -> Libration:
    """The libration of osculating `states` (..., 6) at the times `t`."""
    batch = Batch.of(theory, states, t)
    # That a crossing orbit does not librate is an answer.
    batch.accepted(xp.where(batch.status == Status.CROSSING, Status.OK, batch.status))
    found = batch.in_blocks(lambda x: theory.judge(*constant((x.states, x.t)), x.status).libration)
    return found._replace(period=found.period / theory.frequency)


def describe(states: Array) -> tuple[Elements, Array]:
    """The elements of mean states (rows, 6) with gm = 1, and the states as `flow.nudged`."""
    return Elements.from_state(1.0, states), flow.nudged(states)
