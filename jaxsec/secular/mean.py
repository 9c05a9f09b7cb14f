"""Osculating states to mean ones and back, for batches of any shape in the user's units."""

from typing import NamedTuple

import numpy as np
from jax import Array

from jaxsec.batch.chunks import in_chunks
from jaxsec.batch.kernels import Kernel
from jaxsec.batch.rows import finite, merged, scaled
from jaxsec.carrying import Carrying
from jaxsec.orbits.elements import Elements
from jaxsec.secular import flow
from jaxsec.secular.batch import Batch as Batch
from jaxsec.secular.following import FEW, in_regimes
from jaxsec.secular.hamiltonian import Regime
from jaxsec.secular.theory import Theory
from jaxsec.secular.verdict import Judged, Libration, demoted, rate_share
from jaxsec.shapes import ArrayLike, Codes, Ratios, States, Values
from jaxsec.status import Status


class _MeanFields(NamedTuple):
    states: States
    elements: Elements[Values]
    node_rate: Values
    peri_rate: Values
    longitude_rate: Values
    error: Values
    status: Codes
    resonance: Ratios
    perturber: Codes


class MeanOrbit(Carrying, _MeanFields):
    """Mean orbits and the verdict on them. What could not be computed is NaN.

    The rates are those of Hamilton's averaged equations at the given time, in radians for each
    unit of time. `error` estimates the spread (max − min)/mean of the mean a along the true orbit
    and has no derivative. `resonance` (..., 2) is the p : q = n1 : n that disturbs the orbit most,
    or zeros if none matters. `perturber` is the index of the one that sets the status and the
    resonance, if there are many.

    The states are barycentric, and the elements are about the `host`, which does not unpack: 0 is
    the primary, −1 a binary's secondary, and k the primary with the k innermost perturbers.
    Nor does `rate_error`, the share of the precession by which its rates may be off. That is NaN
    for an orbit that librates, and in the paper's scheme.
    """

    host: Codes
    rate_error: Values


def transform(theory: Theory, direction: float, states: ArrayLike, t: ArrayLike) -> States:
    """States (..., 6) mapped either way. A refused one is NaN, or an error if it is alone."""
    batch = Batch.of(theory, states, t)
    result = theory.transform(direction, batch.states, batch.scene, batch.accepted())
    batch.accepted(merged(finite(result), Status.OK, Status.NOT_CONVERGED))
    return batch.shaped(batch.restored(result))


def mean_orbit(theory: Theory, states: ArrayLike, t: ArrayLike) -> MeanOrbit:
    """The mean orbits of osculating `states` (..., 6) at the times `t`."""
    return Batch.of(theory, states, t).in_blocks(_mean_of_rows)


def _mean_of_rows(batch: Batch) -> MeanOrbit:
    theory, speed = batch.theory, batch.theory.kepler_gm**0.5
    mean = batch.judged()
    found = finite(mean.states)
    elements, nudged = in_chunks(DESCRIBE, found, mean.states / theory.kepler_unit)

    def rates(regime: Regime) -> Values:
        kernel = Kernel.by_row(flow.rates, regime.hamiltonian, size=16 if len(found) > FEW else 1)
        return regime.apply(kernel, nudged, batch.scene.t)

    regimes = theory.regimes(mean._replace(states=nudged), batch.scene, "rates")
    node, peri, longitude = scaled(in_regimes(regimes, rates).T, batch.frequency * speed)
    elements = elements._replace(a=scaled(elements.a, batch.length))
    # A user's term may have no value on this orbit.
    verdict = mean.verdict._replace(status=demoted(mean.verdict.status, ~finite(longitude)))
    result = MeanOrbit(batch.restored(mean.states), elements, node, peri, longitude, *verdict[:4])
    return result._replace(host=batch.scene.host, rate_error=stated_rate_error(theory, mean))


def stated_rate_error(theory: Theory, mean: Judged) -> Values:
    share = rate_share(mean.verdict.error, mean.verdict.rate_error, theory.proper.rate_error)
    return merged(finite(mean.states) & ~mean.libration.librates, share, np.nan)


def libration_of(theory: Theory, states: ArrayLike, t: ArrayLike) -> Libration:
    """The libration of osculating `states` (..., 6) at the times `t`."""
    batch = Batch.of(theory, states, t)
    # That a crossing orbit does not librate is an answer.
    batch.accepted(merged(batch.status == Status.CROSSING, Status.OK, batch.status))
    return batch.in_blocks(_libration_of_rows)


def _libration_of_rows(batch: Batch) -> Libration:
    return as_reported(batch.theory.judge(batch.states, batch.scene, batch.status), batch)


def as_reported(mean: Judged, batch: Batch) -> Libration:
    """In the user's units."""
    found = batch.theory.libration(mean, batch.scene)
    return found._replace(period=scaled(found.period, 1 / batch.frequency))


def describe(states: Array) -> tuple[Elements, Array]:
    """The elements of mean states (rows, 6) with gm = 1, and the states as `flow.nudged`."""
    return Elements.from_state(1.0, states), flow.nudged(states)


DESCRIBE = Kernel.of(describe, size=64)
