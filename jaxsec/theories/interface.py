"""The theories with no settings. They start without loading SymPy."""

import math

import diffrax

from jaxsec.batch.chunks import with_effort
from jaxsec.batch.runner import Progress, Store
from jaxsec.orbits.checks import as_instants, as_states
from jaxsec.orbits.planets import Planets
from jaxsec.orbits.quantities import as_number
from jaxsec.orbits.system import System
from jaxsec.secular.batch import Batch
from jaxsec.secular.following import FEW, MAX_STEPS
from jaxsec.secular.mean import MeanOrbit, libration_of, mean_orbit
from jaxsec.secular.propagation import Propagation, propagation
from jaxsec.secular.proper import ProperOrbit, proper_orbit
from jaxsec.secular.verdict import Libration
from jaxsec.shapes import ArrayLike
from jaxsec.theories.choice import Extra, theory_of
from jaxsec.theories.long_runs import proper_in_chunks
from jaxsec.theories.planets.resonances import resonance_of
from jaxsec.theories.resonant.pendulum import Resonance, as_ratio


def mean_elements(
    system: System | Planets, states: ArrayLike, t: ArrayLike = 0.0, *, extra: Extra = None
) -> MeanOrbit:
    """The mean orbits of osculating `states` (..., 6) at the times `t`.

    Each orbit gets the method that serves it: the closed form if it is distant, all multipoles if
    it is close, and the resonant normal form if it librates. `extra` is a SymPy term to add to the
    averaged Hamiltonian. One state that is refused raises `InputError`; in a batch it has a status,
    and NaN for its numbers.
    """
    return mean_orbit(theory_of(system, extra), states, t)


def propagate(
    system: System | Planets,
    states: ArrayLike,
    times: ArrayLike,
    *,
    epoch: ArrayLike = 0.0,
    max_steps: int = MAX_STEPS,
    extra: Extra = None,
    solver: diffrax.AbstractSolver | None = None,
) -> Propagation:
    """Osculating `states` (..., 6) at `times[0]`, taken to all `times` (T,).

    The times run forward or backward. They are counted from `epoch`, of which each orbit may have
    its own. `max_steps` bounds the solver's steps for one orbit, which takes 7 to 20 for each
    period of precession or libration. Between outputs that are over 32 librations apart, those are
    averaged over: the amplitude is kept, and the phase is not. A `solver` of your own runs through
    `diffeqsolve`. The rest is as in `mean_elements`.
    """
    return propagation(theory_of(system, extra), states, times, epoch, max_steps, solver)


def proper_elements(
    system: System | Planets,
    states: ArrayLike,
    t: ArrayLike = 0.0,
    *,
    extra: Extra = None,
    checkpoint: Store | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> ProperOrbit:
    """The proper elements of osculating `states` (..., 6) at the times `t`.

    They are the free amplitudes and frequencies of the mean orbit along the secular flow: over
    100 Myr or more for the giant planets, and otherwise over 16 to 48 periods of precession.
    `checkpoint`, `scheduler` and `progress` are as in `fli_map`, the rest as in `mean_elements`.
    """
    theory, states = theory_of(system, extra), as_states(states, system)
    t = as_instants("t", t, system)
    # For so few orbits, the compiler would take a hundred times as long as they do.
    with with_effort("hasty" if math.prod(Batch.shape_of(system, states, t)) <= FEW else "usual"):
        if checkpoint is None and scheduler is None and progress is None:
            return proper_orbit(theory, states, t)
        return proper_in_chunks(system, states, t, extra, checkpoint, scheduler, progress)


def libration(system: System | Planets, states: ArrayLike, t: ArrayLike = 0.0) -> Libration:
    """Whether osculating `states` (..., 6) at the times `t` librate, with no integration.

    It tries every p : q = n1 : n with q up to 15 and p up to 40, outside a perturber, inside it and
    in its 1:1.
    """
    return libration_of(theory_of(system), states, t)


def resonance(
    system: System | Planets,
    p: int,
    q: int,
    e: float,
    i: float = 0.0,
    *,
    node: float = 0.0,
    peri: float = 0.0,
    perturber: int | str | None = None,
    multipole: int | None = None,
) -> Resonance:
    """The resonance p : q = n1 : n, for mean orbits of this e, i, node and pericentre.

    With p > q it lies outside the perturber, as Pluto's 3:2. With p < q it lies inside: the Hildas
    are in Jupiter's 2:3, and the Kirkwood gap called 3:1 is its 1:3. Trojans are in the 1:1.
    `perturber` is an index or a name, by default the outermost's. `multipole` is the formula's
    degree, by default two above the first that has the resonance. In lowest terms, p, q <= 100.
    """
    ratio = as_ratio(p, q)
    angles = {"i": i, "node": node, "peri": peri}
    i, node, peri = (as_number(name, value, "angle") for name, value in angles.items())
    return resonance_of(
        theory_of(system), ratio, (as_number("e", e), i, node, peri), perturber, multipole
    )
