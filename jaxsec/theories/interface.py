"""Mean elements and propagation with no settings. They start without loading SymPy."""

from typing import Any

from jaxsec.secular.mean import MeanOrbit, mean_orbit
from jaxsec.secular.propagation import MAX_STEPS, Propagation, propagation
from jaxsec.theories.choice import theory_of


def mean_elements(system: Any, states: Any, t: Any = 0.0) -> MeanOrbit:
    """The mean orbits of osculating `states` (..., 6) at the times `t`, by the refined scheme.

    `system` is a `System` or a `Planets`. Each orbit chooses its own truncation. One state that
    is refused raises `InputError`; in a batch it has a status, and NaN for its numbers.
    """
    return mean_orbit(theory_of(system), states, t)


def propagate(
    system: Any, states: Any, times: Any, *, epoch: Any = 0.0, max_steps: int = MAX_STEPS
) -> Propagation:
    """Osculating `states` (..., 6) at `times[0]`, taken to all `times` (T,) by the refined scheme.

    The times run forward or backward. They are counted from `epoch`, of which each orbit may have
    its own. `max_steps` bounds the solver's steps for one orbit, which takes about 20 for each
    period of precession. The rest is as in `mean_elements`.
    """
    return propagation(theory_of(system), states, times, epoch, max_steps)
