"""What a method must provide: its mathematics, for one body and one perturber; gm = 1."""

from typing import Any, ClassVar, NamedTuple

import equinox as eqx
from jax import Array
from jax.tree_util import Partial

from jaxsec.orbits.motion import Pair as Pair
from jaxsec.secular.hamiltonian import Term
from jaxsec.secular.lie_map import lie_map
from jaxsec.shapes import Numbers


class Findings(NamedTuple):
    """What a method's harmonics say of a mean orbit. Sizes are shares of a."""

    error: Numbers  # the spread of the mean a that the map leaves
    forced: Numbers  # the part of it that comes from resonances
    held: Numbers  # whether the orbit is inside a resonance that matters
    resonance: Numbers  # (2,): the p : q = n1 : n that disturbs it most
    swing: Numbers  # the range of the osculating a
    nearness: Numbers  # the largest half-width of a resonance over the distance to it
    rate_error: Numbers  # the share of the precession rates in the orders that Z leaves out
    # The share of them that is lost to nearby resonances, in a series that otherwise converges.
    rate_doubt: Any = None


class ClosedForm(eqx.Module):
    """A method in the perturber's own frame: a1 = 1, with its pericentre on the +x axis.

    Each function takes a chunk: states (orbits, 6), and a `Pair` of arrays (orbits,). One instance
    has one size, and so one compilation.
    """

    lanes: ClassVar[int] = 16

    def serves(self, states: Array, pair: Pair) -> Array:
        """Whether this size is enough for each orbit. It must be cheap to compile."""
        raise NotImplementedError

    def generator(self, states: Array, anomaly: Array, pair: Pair) -> Array:
        """χ (orbits,), with the perturber at the mean `anomaly`."""
        raise NotImplementedError

    def findings(self, states: Array, pair: Pair) -> Findings:
        """For mean states."""
        raise NotImplementedError

    @property
    def term(self) -> Term:
        """The averaged Hamiltonian. It reads one orbit's `own.pair`."""
        raise NotImplementedError

    @property
    def shortcuts(self) -> tuple[Term, ...]:
        """Quicker forms of `term`. An orbit takes the first that `holds` all along its flow."""
        return ()

    def transform(self, states: Array, anomaly: Array, pair: Pair, direction: Array) -> Array:
        """The flow of χ: osculating states to mean ones (`direction` −1), or back (+1)."""
        return lie_map(Partial(_generator, self), None, direction, states, (anomaly, pair))


def _generator(method: ClosedForm, states: Array, given: tuple[Array, Pair]) -> Array:
    return method.generator(states, *given)
