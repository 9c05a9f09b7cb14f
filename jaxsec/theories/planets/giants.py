"""The giant planets as they move: their e and i are sums of secular modes."""

import numpy as np

from jaxsec.batch.tracing import xp
from jaxsec.orbits import ephemeris, giants
from jaxsec.orbits.motion import Motion
from jaxsec.secular.hamiltonian import Term
from jaxsec.secular.screening import shape_of
from jaxsec.secular.theory import Forcing, Proper
from jaxsec.shapes import Codes, Mask, States, Values
from jaxsec.status import Status
from jaxsec.theories.close.averages import Rings
from jaxsec.theories.planets.theory import PlanetsTheory

# An orbit that precesses more slowly than this, in radians a year, feels the modes' mean. They
# would force less than 1e-4 in e and i, and hold the solver to a thousandth of its step.
_SLOWEST = np.radians(0.02 / 3600)
# The years over which proper elements are defined, as AstDyS's are, or else the periods.
_SPAN, _PERIODS = 1e8, 4
# The weakest mode that is kept; and the terms in the square of Neptune's e and the products of two
# planets' masses, as a share of the rates.
_LEFT_OUT, _RATES_LEFT_OUT = 1e-4, 1e-3


class GiantsTheory(PlanetsTheory):
    """Every orbit takes Z1 from the rings. Only Neptune is close enough to need a torus."""

    _distant = ()

    def screen(self, states: States, t: Values) -> Codes:
        known = ephemeris.is_covered(t / self.frequency)
        return xp.where(known, super().screen(states, t), Status.EPOCH_OUT_OF_RANGE)

    @property
    def _averaged(self) -> Term:
        return Rings(self.motions)

    def _is_close(self, states: States) -> Mask:
        return np.ones(len(states), bool)

    def _proper(self, motions: Motion) -> Proper:
        apse = Forcing(tuple(motions.apse.frequencies[:3]), giants.APSE_NUMBERS)
        pole = Forcing(tuple(motions.pole.frequencies), giants.POLE_NUMBERS)
        return Proper(
            np.eye(3), apse, pole, _PERIODS, _SPAN * self.frequency, _LEFT_OUT, _RATES_LEFT_OUT
        )

    def _gain(self, states: States) -> Values:
        inverse_a, e, _ = shape_of(states)
        precession = self._hamiltonian().quadrupole * xp.divide(
            xp.power(inverse_a, 3.5), (1 - e**2) ** 2
        )
        return 1.0 * (precession * self.frequency > _SLOWEST)

    def _has_torus(self, index: int) -> bool:
        return index == self.outermost

    def _motions(self) -> Motion:
        fixed = super()._motions()
        return fixed._replace(
            frame=np.tile(np.eye(3), (len(self.bodies), 1, 1)),
            longitude=np.array([body.peri + body.M for body in self.bodies]),
            mean_square_e=giants.MEAN_SQUARE_E,
            apse=giants.APSE_MODES.padded(1 / self.frequency),
            pole=giants.POLE_MODES.padded(1 / self.frequency),
        )
