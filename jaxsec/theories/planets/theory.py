"""The first-order theory of several perturbers: that of each one, in its own frame, added up."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from jaxsec.batch.tracing import xp
from jaxsec.orbits.planets import Planets, axes, rotated
from jaxsec.secular.flow import Terms
from jaxsec.secular.hamiltonian import Scales, SecularHamiltonian
from jaxsec.secular.lie_map import TO_MEAN
from jaxsec.secular.theory import Theory
from jaxsec.secular.verdict import LARGEST_ERROR, Verdict, demoted
from jaxsec.status import Status
from jaxsec.symbolic.multipoles import quadrupole_strength
from jaxsec.symbolic.refined.hamiltonian import secular_series
from jaxsec.symbolic.secular_table import tabulate
from jaxsec.theories.refined.generator import USUAL_DEGREE
from jaxsec.theories.refined.theory import refined_theory


class PlanetsTheory(Theory):
    """Lengths are in the outermost perturber's a1."""

    def __init__(self, planets: Planets) -> None:
        self.planets, self.gm = planets, planets.gm
        self.length = max(body.a1 for body in planets.perturbers)
        self.sizes = [body.a1 / self.length for body in planets.perturbers]
        self.frames = [axes(body.i, body.node, body.peri) for body in planets.perturbers]
        self.rings = [
            (size * (1 - body.e1), size * (1 + body.e1))
            for size, body in zip(self.sizes, planets.perturbers, strict=True)
        ]

    def screen(self, states: Any, t: Any) -> Any:
        status = super().screen(states, t)
        known = self.planets.is_known(t / self.frequency)
        return xp.where(known, status, Status.EPOCH_OUT_OF_RANGE)

    def transform(self, direction: float, states: Any, t: Any, active: Any) -> Any:
        """One perturber's map after another. To first order that is the map of their sum."""
        for index in range(len(self.sizes))[:: 1 if direction == TO_MEAN else -1]:
            e1, frame, anomaly = self.planets.orbit_at(index, t / self.frequency)
            own = rotated(frame, states) / self._unit(index)
            mapped = xp.full(own.shape, np.nan)
            for value in np.unique(e1):
                rows = active & (e1 == value)
                theory = refined_theory(replace(self.planets.binaries[index], e1=value))
                part = theory.transform(direction, own, anomaly, rows)
                mapped = xp.where(rows[:, None], part, mapped)
            states = rotated(np.swapaxes(frame, -1, -2), mapped * self._unit(index))
        return states

    def assess(self, states: Any, active: Any) -> Verdict:
        """The errors add up. The rest comes from the perturber with the worst status."""
        each = [
            refined_theory(binary).assess(rotated(frame, states) / self._unit(index), active)
            for index, (binary, frame) in enumerate(
                zip(self.planets.binaries, self.frames, strict=True)
            )
        ]
        every = Verdict(*(xp.stack(parts) for parts in zip(*each, strict=True)))
        worst = xp.argmax(every.status + xp.nan_to_num(every.error / (1 + every.error)), axis=0)
        rows, swing = xp.arange(len(worst)), every.swing.sum(0)
        # The perturbers also pull on each other, which changes their short-period terms.
        mutual = 10 * sum(body.mu for body in self.planets.perturbers) * (len(each) > 1)
        error, status = (
            every.error.sum(0) + mutual * swing,
            xp.take_along_axis(every.status, worst[None], 0)[0],
        )
        status = demoted(status, error > LARGEST_ERROR)
        return Verdict(error, status, every.resonance[worst, rows], worst, swing)

    @cached_property
    def terms(self) -> Terms:
        terms = []
        for index, body in enumerate(self.planets.perturbers):
            series = secular_series(body.mu, body.e1, USUAL_DEGREE, order=1, steps=None)
            if self.planets.precessing:
                series = replace(series, steady=series.steady.where(series.steady.power("h") == 0))
            size = self.sizes[index]
            scales = Scales(
                quadrupole_strength(body.mu, body.e1) * size**2,
                reach=self.rings[index][1],
                action=size**-0.5,
                energy=1 / size,
                frame=self.frames[index],
            )
            terms.append(SecularHamiltonian.compile(tabulate(series), scales))
        return tuple(terms)

    def _unit(self, index: int) -> np.ndarray:
        """One perturber's units of length and speed, in those of the whole."""
        return np.repeat([self.sizes[index], self.sizes[index] ** -0.5], 3)
