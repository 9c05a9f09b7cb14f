"""Osculating states to mean ones and back, for batches of any shape in the user's units."""

from functools import partial
from typing import Any, NamedTuple

import jax
import numpy as np

from jaxsec.batch.chunks import Kernel, in_chunks
from jaxsec.batch.tracing import constant, surely, xp
from jaxsec.errors import InputError
from jaxsec.orbits.checks import as_floats, as_states, check_single_state
from jaxsec.orbits.elements import Elements
from jaxsec.secular import flow
from jaxsec.secular.lie_map import TO_MEAN
from jaxsec.secular.screening import screen
from jaxsec.secular.theory import Theory
from jaxsec.secular.verdict import Verdict, demoted
from jaxsec.status import Status


class MeanOrbit(NamedTuple):
    """Mean orbits and the verdict on them. What could not be computed is NaN.

    The rates are those of Hamilton's secular equations at the given time, in radians for each
    unit of time. `error` estimates the spread (max − min)/mean of the mean a along the true orbit
    and has no derivative. `resonance` (..., 2) is the p : q = n1 : n that disturbs the orbit most.
    `perturber` is the index of the one that sets the status and the resonance, if there are many.
    """

    states: Any
    elements: Elements
    node_rate: Any
    peri_rate: Any
    longitude_rate: Any
    error: Any
    status: Any
    resonance: Any
    perturber: Any


class Batch(NamedTuple):
    """States as rows in a theory's own units, and whether it takes them."""

    shape: tuple[int, ...]
    states: Any
    t: Any
    status: Any

    @classmethod
    def of(cls, theory: Theory, states: Any, t: Any) -> "Batch":
        """One state that is refused raises; in a batch it keeps its status."""
        states, t = as_states(states), as_floats("t", t)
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
        status, finite = theory.screen(rows, t), xp.isfinite(t)
        status = xp.where(finite, status, Status.INVALID)
        if not shape and surely(status != Status.OK):
            theory.refuse(constant(rows[0]), Status(int(status[0])))
        return cls(shape, rows, t, status)

    def shaped(self, rows: Any) -> Any:
        """Results for the rows, in the shape in which the states were given."""
        return rows.reshape((*self.shape, *rows.shape[1:]))


def transform(theory: Theory, direction: float, states: Any, t: Any) -> Any:
    """States (..., 6) mapped either way. A refused one is NaN, or an error if it is alone."""
    batch = Batch.of(theory, states, t)
    result = theory.transform(direction, batch.states, batch.t, batch.status == Status.OK)
    if not batch.shape and surely(xp.isnan(result).any()):
        theory.refuse(constant(batch.states[0]), Status.NOT_CONVERGED)
    return batch.shaped(result * theory.state_unit)


def judged_mean(theory: Theory, batch: Batch) -> tuple[Any, Verdict]:
    """The mean states of a batch, and the verdict on each."""
    taken = batch.status == Status.OK
    mean = theory.transform(TO_MEAN, batch.states, batch.t, taken)
    # Where the map fails, the osculating orbit still tells why.
    mapped = screen(mean, theory.rings) == Status.OK
    verdict = theory.assess(xp.where(mapped[:, None], mean, batch.states), taken)
    status = demoted(verdict.status, ~mapped)
    verdict = verdict._replace(status=xp.where(taken, status, batch.status))
    return xp.where(mapped[:, None], mean, np.nan), verdict


def mean_orbit(theory: Theory, states: Any, t: Any) -> MeanOrbit:
    """The mean orbits of osculating `states` (..., 6) at the times `t`."""
    batch = Batch.of(theory, states, t)
    mean, verdict = judged_mean(theory, batch)
    speed = theory.kepler_gm**0.5
    elements, rates = in_chunks(
        Kernel.of(_describe, theory.terms),
        xp.isfinite(mean).all(1),
        mean / theory.kepler_unit,
    )
    node, peri, longitude = rates.T * theory.frequency * speed
    result = MeanOrbit(
        mean * theory.state_unit,
        elements._replace(a=elements.a * theory.length),
        node,
        peri,
        longitude,
        *verdict[:4],
    )
    return jax.tree.map(batch.shaped, result)


def _describe(terms: flow.Terms, states: Any) -> tuple[Elements, Any]:
    return Elements.from_state(1.0, states), jax.vmap(partial(flow.rates, terms))(states)
