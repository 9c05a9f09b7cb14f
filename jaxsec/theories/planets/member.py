"""One perturber among several: its closed form for distant orbits, and its torus for close ones."""

import numpy as np

from jaxsec.batch.chunks import SKIP, merged
from jaxsec.batch.tracing import possibly, repeated, xp
from jaxsec.orbits.planets import Perturber, axes, rotated
from jaxsec.secular.hamiltonian import Term
from jaxsec.secular.lie_map import TO_MEAN
from jaxsec.secular.tables import Scales, TabulatedTerm
from jaxsec.secular.verdict import Verdict
from jaxsec.shapes import Codes, Mask, States, Values
from jaxsec.symbolic.refined.hamiltonian import secular_series
from jaxsec.symbolic.secular_table import tabulate
from jaxsec.theories.close.method import CloseMethod
from jaxsec.theories.refined.theory import RefinedTheory, with_rates_judged


class Member:
    """States and times are in the units of the whole, as `body.a1` is. `closed` has its own."""

    def __init__(self, body: Perturber, closed: RefinedTheory, close: CloseMethod | None) -> None:
        self.body, self.closed, self.close = body, closed, close
        self.frame = axes(body.i, body.node, body.peri)
        self.unit = np.repeat([body.a1, body.a1**-0.5], 3)

    def transform(self, direction: float, states: States, t: Values, active: Mask) -> States:
        """The mean state chooses the method, so that both directions agree on it."""

        def attempt(mapped: States, grid: Codes, wanted: Mask) -> tuple[States, Codes, Mask]:
            if possibly(rows := wanted & (grid == SKIP)):
                own = self.closed.transform(direction, self._own(states), self._anomaly(t), rows)
                mapped = merged(rows, rotated(self.frame.T, own * self.unit), mapped)
            if self.close and possibly(rows := wanted & (grid != SKIP)):
                own = self.close.transform(direction, states, t, xp.where(rows, grid, SKIP))
                mapped = merged(rows, own, mapped)
            chosen = self._grid(mapped)
            return mapped, chosen, (chosen != grid) & xp.isfinite(mapped).all(1)

        tries = 2 if direction == TO_MEAN and self.close else 1
        return repeated(attempt, tries, np.full(states.shape, np.nan), self._grid(states), active)[
            0
        ]

    def assess(
        self, states: States, t: Values, active: Mask, start: States, exact: Mask
    ) -> Verdict:
        """What did not `start` on a torus keeps the closed form. `exact` rows have all of Z1."""
        first = self._grid(start)
        grid = xp.where(active & (first != SKIP), xp.maximum(first, self._grid(states)), SKIP)

        def closed_form() -> Verdict:
            verdict = self.closed.estimate(self._own(states), active & (grid == SKIP))
            return with_rates_judged(verdict._replace(rate_error=verdict.rate_error * ~exact))

        if not (self.close and possibly(grid != SKIP)):
            return closed_form()
        verdict = self.close.assess(states, t, grid)
        return (
            merged(grid != SKIP, verdict, closed_form())
            if possibly(active & (grid == SKIP))
            else verdict
        )

    def first_order(self) -> Term:
        """Z1 in closed form."""
        body = self.body
        series = secular_series(body.mu, body.e1, self.closed.degree, order=1, steps=None)
        scales = Scales(action=body.a1**-0.5, energy=1 / body.a1, frame=self.frame)
        return TabulatedTerm.compile(tabulate(series), scales)

    def _grid(self, states: States) -> Codes:
        return self.close.grid(states) if self.close else np.full(len(states), SKIP)

    def _own(self, states: States) -> States:
        return rotated(self.frame, states) / self.unit

    def _anomaly(self, t: Values) -> Values:
        return self.body.M + self.body.a1**-1.5 * t
