"""What the theories in closed form share: one binary, and one table for all orbits."""

from abc import abstractmethod

from jaxsec.batch.chunks import in_chunks
from jaxsec.batch.tracing import xp
from jaxsec.orbits.system import System
from jaxsec.secular.hamiltonian import Hamiltonian, Regime
from jaxsec.secular.lie_map import Generator, map_kernel
from jaxsec.secular.screening import shape_of
from jaxsec.secular.tables import TabulatedTerm
from jaxsec.secular.theory import Theory
from jaxsec.secular.verdict import Judged
from jaxsec.shapes import Mask, States, Values
from jaxsec.symbolic.multipoles import quadrupole_strength


class ClosedFormTheory(Theory):
    """Lengths are in the binary's a1."""

    system: System

    def __init__(self, system: System) -> None:
        self.system, self.length = system, system.a1
        self.rings = [(1 - system.e1, 1 + system.e1)]

    @property
    @abstractmethod
    def terms(self) -> tuple[TabulatedTerm]:
        """The secular Hamiltonian, for velocities in units of √kepler_gm."""

    def regimes(self, mean: Judged, t: Values, lasting: bool) -> list[Regime]:
        quadrupole = quadrupole_strength(self.system.mu, self.system.e1)
        hamiltonian = Hamiltonian(self.terms, quadrupole, self.rings[0][1])
        return [Regime(hamiltonian, xp.isfinite(mean.states).all(1))]


def transform_by(
    generator: Generator, direction: float, states: States, t: Values, active: Mask
) -> States:
    """The flow of one generator, on a batch. Orbits that are alike close share a chunk."""
    active = active & xp.isfinite(states).all(1)
    return in_chunks(map_kernel(generator, direction), active, states, t, by=shape_of(states)[2])
