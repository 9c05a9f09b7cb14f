"""The integrator, the step and the span for each orbit."""

import numpy as np

from jaxsec.orbits.giants import GiantPlanets
from jaxsec.orbits.motion import SECONDARY
from jaxsec.orbits.system import System
from jaxsec.secular.batch import Batch
from jaxsec.secular.screening import shape_of
from jaxsec.status import Status
from jaxsec.theories.choice import theory_of
from jaxsec.theories.long_runs import Rows
from jaxsec.verify.nbody import Method

# Years among the real planets: inside Uranus, as the asteroids' catalogues take, and beyond.
_INNER_SPAN, _OUTER_SPAN = 2e6, 2e7
# Otherwise so many periods of precession, and so many of the body's own at least.
_PERIODS, _LEAST_ORBITS = 24, 1000
# No span that the user did not ask for takes more. A step of IAS15 costs about 50 of the others.
_MOST_STEPS = {"whfast": 2e8, "mercurius": 1e8, "ias15": 1e7}
# Steps in the time of a circle at the pericentre's angular speed. A heavy binary needs more.
_STEPS_AMONG_PLANETS, _STEPS_IN_A_BINARY = 20, 40
# A fixed step cannot follow an orbit that Kozai's cycle takes beyond this.
_LARGEST_E = 0.85
# A terrestrial planet joins the Sun if the body stays so many times further out. That changes g
# by at most 0.1″ a year.
_JOINED, _TERRESTRIAL = 3.0, 1e-5


def methods(rows: Rows, meets: np.ndarray, span: float | None) -> list[Method]:
    """For bound orbits. Those that `meets` marks can come close to a perturber."""
    theory, system = theory_of(rows.system), rows.system
    batch, motions = Batch.of(theory, rows.states, rows.t), theory.motions
    (inverse_a, e, q), scene = shape_of(batch.states), batch.scene
    layout, is_binary = theory.layout(batch.states, scene), isinstance(system, System)
    meets = meets | (layout.status != Status.OK).any(1)
    # From here on times are in the user's unit.
    own, slower = 2 * np.pi / batch.frequency, scene.share**0.5
    e1 = np.asarray(motions.e1) * scene.e1[:, None]
    passes = (own * slower)[:, None] / np.asarray(motions.n1) * np.sqrt((1 - e1) ** 3 / (1 + e1))
    is_real, joined = isinstance(system, GiantPlanets), np.zeros(passes.shape, bool)
    if is_real:
        joined = (layout.mu < _TERRESTRIAL) & (q[:, None] > _JOINED * np.asarray(motions.a1))
    steps = _STEPS_IN_A_BINARY if is_binary else _STEPS_AMONG_PLANETS
    longest = np.where(joined, np.inf, passes).min(1) / steps

    normal = np.cross(batch.states[:, :3], batch.states[:, 3:])
    kozai = np.sqrt(np.maximum(1 - 5 / 3 * normal[:, 2] ** 2 * inverse_a, 0))
    highest = np.where(layout.outside.any(1) & (not is_real), np.maximum(e, kozai), e)
    highest = np.minimum(highest, np.maximum(e, _LARGEST_E))
    own_step = own * np.sqrt((1 - highest) ** 3 / (1 + highest) / inverse_a**3) / steps
    step = longest / 2 ** np.ceil(np.log2(longest / own_step)).clip(0)

    # Among planets, WHFast takes a particle about the barycentre, which suits no close one.
    is_nested = layout.outside.any(1) & (not is_real)
    adaptive = is_nested & ((highest >= _LARGEST_E) | (not is_binary))
    adaptive |= (meets & (layout.mu.max(1) > 0.01)) | (meets & (scene.host == SECONDARY))
    integrator = np.select([adaptive, meets], ["ias15", "mercurius"], "whfast")
    if span is not None:
        spans = np.full(len(step), span)
    else:
        spans = np.asarray(own) * np.fmax(
            _PERIODS / layout.precession.sum(1), _LEAST_ORBITS / inverse_a**1.5
        )
        if is_real:
            spans = np.where(scene.host >= len(motions.a1) - 1, _OUTER_SPAN, _INNER_SPAN)
        spans = np.minimum(spans, step * [_MOST_STEPS[name] for name in integrator])
    each = rows.t, scene.host, joined.sum(1), integrator, step, spans
    return [Method(*row) for row in zip(*(x.tolist() for x in each), strict=True)]
